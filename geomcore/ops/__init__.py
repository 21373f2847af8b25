"""Whole-mesh operations: one algorithm to a module, each from meshes to a new mesh."""
