"""The Look nodes: `shading` sets normals and colours, `material` materials, and `uv` makes UVs.

May import what `nodes.library` may.
"""
