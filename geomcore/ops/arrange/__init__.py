"""Operations that copy, place and take apart whole meshes.

`instancing` and `instancing_on_curves` place instances (with `_placements`), `scatter` puts random
points on a surface (with `_surface_sampling`), `mirror` adds a reflection, and `separate` splits a
mesh up.
`batches` keeps many pieces apart within one mesh.
`part_tree` names and parents parts, `part_selection` finds them, and `part_pieces` divides and
restores their table. `prototype_flags` selects by part or material without realising instances.
May import every other package of `ops`, and the layers below `ops`.
"""
