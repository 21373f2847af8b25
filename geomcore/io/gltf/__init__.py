"""glTF 2.0, as JSON (.gltf) and in one binary file (.glb).

- `read`: walks the scene's nodes and makes one mesh. It uses `document` (checked JSON and buffers),
  `_accessors` (arrays), `_primitives` (meshes) and `_materials`.
- `images`: finds the images that a file embeds or names.
- `write`: turns a mesh into nodes, meshes and materials. `_builder` collects and serialises them.

May import `common`, `files` and `output` of geomcore.io, and the layers below it.
"""
