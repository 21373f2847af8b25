"""GLSL sources, which `app.render` reads through `importlib.resources`.

- model.vert, faces.frag: the model's faces.
- marks.vert, marks.frag, wide_lines.geom: edges, points, overlays and depth-only passes.
- screen.vert with backdrop.frag or ground.frag: the background and the grid.
- copies.glsl (instancing) and shadows.glsl (shadow maps) are included by the others.

May import nothing.
"""
