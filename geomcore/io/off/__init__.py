"""Geomview's Object File Format (OFF).

- `read`: parses text OFF, and builds the mesh for either encoding.
- `_binary`: parses binary OFF, with PLY's table reader.
- `write`: writes text OFF.

May import `common`, `output` and `ply.elements` of geomcore.io, and the layers below it.
"""
