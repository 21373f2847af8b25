"""Whole-mesh operations, one algorithm to a module. They return new meshes and change no input.

The families, from the top layer down:

- `arrange`: instancing, scattering, mirroring and separating.
- `boolean`: union, difference and intersection, bisecting by a plane, and the convex hull.
- `deform`: moving points only: transforms, deformers, smoothing and shrinkwrap.
- `offset`: inset, solidify and wireframe.
- `remesh`: subdivision, decimation, isotropic remeshing, triangulation, quads and the dual.
- `repair`: welding, filling holes, orienting faces and cleaning up.
- `attributes`: storing attributes, colours and normals.
- `bevel`: chamfering and rounding edges and points.
- `create`: primitives, and adding one face.
- `extrude`: extruding faces, edges and points.
- `uv`: UV projection, unwrapping and chart packing.
- `edit`: local changes of connectivity, such as split, collapse, flip, dissolve and bridge.
- `common`: helpers that several families share.
- `results`: a mesh paired with a selection of its new elements.

A family imports only families of a lower layer; pyproject.toml lists the layers.
May import `scene`, `query`, `mesh`, `numeric`, `runtime` and `errors`.
"""
