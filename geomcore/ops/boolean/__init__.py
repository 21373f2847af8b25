"""Operations on solids: booleans (`boolean`), cutting with a plane (`bisect`) and `convex_hull`.

The private modules serve `boolean`: `_flat_fans`, `_presplit_slivers` and `_bisect_edges` prepare
its triangles, `_manifold3d` wraps the library that cuts them, and `_rebuild_polygons` and
`_recut_holes` turn the result into polygons. May import `ops.offset`, `ops.remesh`, `ops.repair`
and the layers below them.
"""
