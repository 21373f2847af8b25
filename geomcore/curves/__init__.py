"""Curves (polylines), and the surfaces that are made from them.

- Making curves: `primitives`, `from_edges`, and `outlines` for the SVG and font readers.
- Editing curves: `resampling` (with trim and reverse), `fillet` and `offset`.
- Surfaces from curves: `fill`, `sweep`, `loft` and `lathe`. They share `surface_builder`.
  `_quad_grid` joins rings of points, and `planar_region` makes the flat faces within outlines.
  `_surface_history` names the faces for picks.

May import `ops` and the layers below it, but not `editing`.
"""
