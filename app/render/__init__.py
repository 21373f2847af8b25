"""The OpenGL renderer, for the viewport and for headless pictures.

Preparing a model needs no OpenGL, and can run in any thread:

- `drawable`: a whole model, as a `draw_batch` for each instance group (`_instancing`).
- `_shading_inputs`, `color_map`, `_materials`, `_textures`: the values that the shaders read.
- `_environment`: the studio that lights materials.
- `overlay_primitives`: unlit points, lines and triangles. `_overlays` and `highlights` make them.
- `cage`: the edited mesh's edges and points.
- `_buffer_cache`: reuses the arrays that did not change, so that they are not uploaded again.
- `display`: the user's display options. `camera`: the view.

Drawing needs a current context:

- `renderer`: the passes of a frame. It uses `_uploads`, `_programs`, `_shadows` and
  `_transparency`.
- `picture`: renders to an image without a window.

The GLSL is in the top-level `shaders` package.

May import geomcore and `app.system`, but not Qt.
"""
