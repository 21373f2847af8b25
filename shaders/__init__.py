"""GLSL sources, which `app.render` reads through `importlib.resources`.

- model.vert, faces.frag: the model's faces.
- overlay.vert, overlay.frag, wide_lines.geom: edges, points, overlays and depth-only passes.
- screen.vert with backdrop.frag or ground.frag: the background and the grid.
- instancing.glsl and shadows.glsl are included by the others.

May import nothing.
"""
