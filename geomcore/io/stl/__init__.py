"""STL, as text or binary.

- `read`: detects the encoding, reads facets, colours and solids' names, and welds the corners.
- `write`: triangulates a mesh and writes it.

May import `common` and `output` of geomcore.io, and the layers below it.
"""
