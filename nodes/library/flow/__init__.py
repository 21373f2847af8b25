"""The Flow nodes: parameters, groups, loops and switches, which are all in `basic`.

`_batch` runs the group of a For Each once over all pieces, where `_piecewise` says that its nodes
allow that. `_piece_values` has the fields that stand for one value in each piece, and
`_primitives` makes a primitive for each.

May import what `nodes.library` may, and `nodes.picks` and `nodes.walk`.
"""
