"""The panel that edits the inputs of a node."""
