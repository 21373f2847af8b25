"""Four ways to navigate one mesh, each in the terms of a well-known data structure.

They are `half_edges`, `radial_edges`, `split_points` and `polygons`, and `view` is their base
class. Each reads an `editing.store.Store`, and copies nothing.

May import the rest of `editing` except `editor`, and all that `editing` may.
"""
