"""The passes that decimation and isotropic remeshing share.

`working_triangles` holds bare triangles, which `collapse`, `split` and `flip` change in whole
passes, without crossing the `feature_curves`. They have no attributes, which would blur from pass
to pass. Each corner only remembers a nearby triangle of the input, on its own side of every seam.
At the end, `source_surface` searches from there for the closest point on the input, and transfers
the attributes from it.

May import `ops.common`, `query`, `mesh`, `numeric` and `runtime`.
"""
