"""Stanford PLY, as text or in either byte order.

- `elements`: parses the header and the body into columns of numbers. It knows nothing of meshes.
- `read`: turns those columns into a mesh and its attributes.
- `write`: the writer, and the header comments that let a mesh be read back as it was.

May import `common`, `files` and `output` of geomcore.io, and the layers below it.
"""
