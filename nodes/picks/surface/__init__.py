"""Picks of places on the surface, which need not be elements of the mesh: see `places`.

May import what `nodes.picks` may.
"""
