"""The document, its file format, fields, and the evaluator."""
