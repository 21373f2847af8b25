"""The Faces nodes. `inset` and `bridge` stand apart from `basic`, as they are slow to import.
`_drawn` has the corners of Create Face's face.

May import what `nodes.library` may.
"""
