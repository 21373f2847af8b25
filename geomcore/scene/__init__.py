"""What a wire carries beside the mesh: instances, materials, images, parts and credits.

`instances` has the instanced mesh and `join_models`; `instance_domain` treats its copies as
elements, and `instance_measure` measures it. `materials`, `parts`, `images` and `credits` define
records that are stored as whole-mesh attributes. `tables` reads and writes those on any model, and
`merging` combines them in a join.
`instance_queries` casts rays at copies.

May import `query`, `mesh`, `numeric`, `runtime` and `errors`.
"""
