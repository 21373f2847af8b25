"""Universal Scene Description. It needs the `usd` extra (the `pxr` package).

- `write`: saves a layer as .usda, .usdc or .usdz. It imports the other modules on first use.
- `_layer`: builds the layer's tree. `_gprims` adds meshes, curves and points, `_instancers` copies,
  `_primvars` attributes, `_materials` UsdPreviewSurface networks, and `_user_data` a part's data.
- `_prototypes`: the tinted variants of prototypes, which show copies' colours.
- `_prims`: a thin wrapper for authoring prim specs.
- `read`: reads a stage by way of another process, `_read_worker`, which alone imports the rest.
- `_read_layers`: opens layers and packages, on local paths only.
- `_read_scene`: walks the stage, for parts and instances. `_read_instancers`: the copies.
- `_read_gprims`: one prim as a mesh, from `_read_geometry`, `_read_primvars` and its materials.
- `_read_materials`: UsdPreviewSurface networks. `_read_textures`: their images.
- `_read_values`: checked values, and the warnings.

May import `common`, `files`, `output` and `remote_files` of geomcore.io, and the layers below it.
"""
