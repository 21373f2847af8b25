"""Panels that look into the model and the evaluation."""
