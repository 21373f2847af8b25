"""The Edges nodes. `bevel`, `knife` and `loop_cut` stand apart from `basic`, being slow to import.

May import what `nodes.library` may.
"""
