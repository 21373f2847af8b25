"""The graph as an immutable value, and its `.mloom` file. Nothing here runs a node.

- `graph`: `Graph`, `Node`, `Link` and `Expr`.
- `parameters`: a graph's named inputs.
- `annotations`: frames, notes and reroutes on the canvas.
- `load` and `save`: the JSON file format.
- `paths`: relative paths, and detecting that a file has changed.
- `scope`: resolving a graph's groups and files, and the sockets that each node has.

A group is a graph that another uses as one node. The root graph holds all of its file's groups.

May import `nodes.declare`, `nodes.fields`, `nodes.hashing`, `nodes.walk` and `geomcore`.
"""
