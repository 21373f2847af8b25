"""glTF 2.0, as JSON (.gltf) and in one binary file (.glb).

- `read`: makes one model of a scene. `document` has the checked JSON and buffers, and `_accessors`
  the arrays. `_nodes` walks the tree, and `_parts` makes parts of it. `_meshes` builds meshes from
  `_primitives`, and `_tints` finds the coloured copies among them. `_materials` uses `_textures`.
  `_passthrough` sorts extras and extensions, and `_repeats` finds prototypes that are subtrees.
- `images`: finds the images that a file embeds or names.
- `write`: writes the tree that `_write_nodes` plans, with `_write_meshes` and `_write_materials`.
  `_builder` collects and serialises the file.

May import `common`, `files` and `output` of geomcore.io, and the layers below it.
"""
