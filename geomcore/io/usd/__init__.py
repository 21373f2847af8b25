"""Universal Scene Description, for writing only. It needs the `usd` extra (the `pxr` package).

- `write`: saves a layer as .usda, .usdc or .usdz. It imports the other modules on first use.
- `_layer`: builds the layer: meshes, curves, points, primvars and instances.
- `_materials`: UsdPreviewSurface networks.
- `_prims`: a thin wrapper for authoring prim specs.

May import `common` and `output` of geomcore.io, and the layers below it.
"""
