"""Adding any node from the 3D view, wired in and holding the pick.

`planning` works out, from a node's declared sockets, where it goes and what it holds, and `wiring`
puts it there. `quick` chooses the nodes of commands such as Fill and Merge. `adder` runs those
plans in the window, and has the commands and their menus.

May import the shared modules of `tools`, `gizmos.adjust`, `draw`, `canvas.search_entries`, `model`,
`widgets`, `nodes` and `geomcore`.
"""
