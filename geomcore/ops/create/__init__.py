"""Operations that make new geometry.

`primitives` has the box, grid, line and polygon, `round_primitives` the spheres, cone and torus,
and `create_face` appends a single face. May import `ops.edit` and the layers below it.
"""
