"""What the author of a node uses to declare it.

- `registry`: the `@node` and `@field_node` decorators, `NodeType`, and lookup by name.
- `sockets`: the types of inputs and outputs, which check, convert and parse values.
- `handles`: how a number or a vector may be dragged in the 3D view.
- `naming`: how a node names the faces that it makes, for picks.
- `size_list`: the socket for a list of tagged sizes, which Split Tiles takes.
- `tweak_list`: the socket for an Edit node's tweaks.

May import `nodes.fields`, `nodes.hashing`, `nodes.walk` and `geomcore`.
"""
