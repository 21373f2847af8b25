"""Wavefront OBJ, with its MTL material libraries.

- `read`: a kernel scans vertices, faces and lines, and a mesh is built from them.
- `statements`: the rarer statements, parsed in Python: objects, groups, materials and polypaint.
- `mtl`: finds and reads material libraries, with `_mtl_statements` and `_mtl_material`.
- `write`: the writer, with `_mtl_write`.

May import `common`, `files` and `output` of geomcore.io, and the layers below it.
"""
