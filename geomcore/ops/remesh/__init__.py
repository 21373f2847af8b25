"""Operations that cover a surface with new faces.

`decimate` simplifies by quadric error and `isotropic` makes even triangles; both are built from
`_passes`. `subdivide` has Catmull-Clark, Loop and linear subdivision. `triangulate` and
`tris_to_quads` go between polygons and triangles, and `dual` swaps faces and points.

May import the lower layers of `ops` (`attributes`, `bevel`, `create`, `extrude`, `uv`, `edit`,
`common` and `results`), and `scene`, `query`, `mesh`, `numeric`, `runtime` and `errors`.
"""
