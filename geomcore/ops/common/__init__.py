"""Helpers that several families of operations share.

- Offsetting: `fans` orders the corners round a point, `mitres` finds where offset edges or faces
  meet, and `offset_limits` clamps an offset before a face overlaps itself.
- Attributes: `face_interpolation` samples them inside a face, `new_face_attributes` gives new
  faces UVs and normals, and `refit_normals` updates stored normals. `history_places` says where
  new faces lie, for picks.
- Connectivity: `boundary_loops`, `submesh`, `merge_faces`, `dissolve_valence2`,
  `from_corner_loops` and `planar_fill`. `edge_rules` says when an edge may collapse or flip.
- `curve_passthrough` takes a mesh's curves through operations that work on faces.
- `chosen_copies` reads a selection of instances.

May import `ops.results` and the layers below `ops`, but no family of operations.
"""
