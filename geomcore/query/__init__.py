"""Measure and search meshes. Nothing here changes one.

- `measure`: normals, areas, volumes, centres, bounds and valences.
- `bvh`: ray casting and closest points.
- `tessellate`: the triangles of each face, by ear clipping.
- `polygons_with_holes`, `delaunay`: triangles for regions that have holes.
- `draw_buffers`: vertex and index buffers, and what to refill in them when points move.
- `tangents`: MikkTSpace tangents, for normal maps.
- `selection_queries`, `edge_loops`, `seams`: dihedral angles, islands, edge loops and rings, seams.
- `edge_paths`: the edges along the sides of a polygon through a mesh's points.
- `shortest_path`: the shortest path between points, edges or faces.
- `surface`: single places on the surface, and straight paths between them.
- `selection_frame`: a selection's centre and orientation.
- `brush_reach`: the points that a brush's stroke reaches.
- `face_charts`: where faces lie in the coordinates that picks use.
- `selection_matching`: find a pick again after the topology has changed.
- `orientation`, `validation`: inconsistent winding, non-manifold elements and other faults.
- `curve_frames`: arc lengths, tangents and rotation-minimising frames along curves.

May import `geomcore.mesh`, `geomcore.numeric`, `geomcore.runtime` and `geomcore.errors`.
"""
