"""Brush strokes, which a graph stores by their places in the regions of a mesh's history.

- `strokes`: a stroke as data, and its line of text.
- `surface`: finding strokes on the mesh as it is now, and laying one over another.
- `record`: from a path in space to a stroke.

May import what `nodes.picks` may.
"""
