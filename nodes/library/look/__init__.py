"""The Look nodes: `shading` sets normals, colours and materials, and `uv` makes UVs.

May import what `nodes.library` may.
"""
