"""Extrusion of `faces`, `edges` and `points`.

`side_faces` builds the quads between the old elements and the moved ones, for faces, edges and
inset. `_regions` groups selected faces into the regions that move as one.

May import `ops.edit`, `ops.common`, `ops.results` and the layers below `ops`.
"""
