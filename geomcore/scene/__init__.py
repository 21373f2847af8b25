"""What a mesh may hold beyond its own elements: instances, materials and images.

- `instances`: instanced meshes, as prototypes with matrices, and how they are realised.
- `instance_measure`: their bounds, area, volume and problems, without realising them.
- `materials`: material names on faces, and each material's properties.
- `images`: references to image files, and decoding them.

May import `geomcore.query`, `geomcore.mesh`, `geomcore.numeric`, `geomcore.runtime` and
`geomcore.errors`.
"""
