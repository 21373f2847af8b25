"""The Look nodes: `shading` sets normals and colours, `material` materials, and `uv` makes UVs.
`painting` has the brush's node.

May import what `nodes.library` may.
"""
