"""GLSL sources, which `app.render` reads through `importlib.resources`.

- model.vert, faces.frag: the model's faces.
- overlay.vert, overlay.frag, wide_lines.geom: edges, points, overlays and depth-only passes.
- screen.vert with backdrop.frag or ground.frag: the background and the grid.
- screen.vert with layers.frag: the layers of transparency.
- The .glsl files are included by the others: colors, instancing, material, paint and shadows.

`FLAG(name)` becomes true or false when `app.render` compiles a variant of a program.

May import nothing.
"""
