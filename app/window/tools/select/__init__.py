"""Picking: selecting points, edges, faces and copies in the 3D view.

`picker` has hover, click, box, loop and ring selection, and `brush` picks by dragging. `regions`
finds what a lasso or the brush covers, and `spread` makes picks from a pick, such as linked or
similar. `entries` lists those commands.

`fill_input` stores a pick in a node's
selection input, `doubts` leads from a warning to its pick, and `upgrade` gives old picks their
history. `go_to_source` jumps from a face to the node that made it.

May import the shared modules of `tools`, `model`, `tasks`, `widgets`, `nodes` and `geomcore`; not
`gizmos` or `draw`.
"""
