"""Operations that copy, place and take apart whole meshes.

`instancing` and `instancing_on_curves` place instances, `scatter` puts random points on a surface
(with `_surface_sampling`), `mirror` adds a reflection, and `separate` splits a mesh up.
May import every other package of `ops`, and the layers below `ops`.
"""
