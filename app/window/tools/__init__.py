"""Picking in the viewport, and the tools that turn a pick into a node."""
