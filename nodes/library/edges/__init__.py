"""The Edges nodes. `bevel` and `loop_cut` stand apart from `basic`, as they are slow to import.

May import what `nodes.library` may.
"""
