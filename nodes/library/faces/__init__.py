"""The Faces nodes. `inset` and `bridge` stand apart from `basic`, as they are slow to import.

May import what `nodes.library` may.
"""
