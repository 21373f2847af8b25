"""Picking: selecting points, edges, faces and copies in the 3D view.

`picker` has hover, click, box, loop and ring selection. `fill_input` stores a pick in a node's
selection input, `doubts` leads from a warning to its pick, and `upgrade` gives old picks their
history. `go_to_source` jumps from a face to the node that made it.

May import the shared modules of `tools`, `model`, `tasks`, `widgets`, `nodes` and `geomcore`; not
`gizmos` or `draw`.
"""
