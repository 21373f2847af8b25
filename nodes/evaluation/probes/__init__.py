"""Questions that the window asks of a graph, beside its result.

`picking` makes picks, `face_provenance` finds the node that made a face, and `field_probe` computes
a field to look at. May import what `nodes.evaluation` may.
"""
