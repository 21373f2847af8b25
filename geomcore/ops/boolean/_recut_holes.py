"""Redraw the cuts that join a hole to its face's outline, so that they need no extra points.

A face cannot have a hole, so merging its pieces leaves a few faces with *cuts* between them. A cut
along an old diagonal ends at a point `x` that the shape does not need:

    +-----------+        +-----------+
    |         / |        |          /|
    | +-----x-+ |        | +-------+ |
    | | hole  | |   ->   | | hole  | |
    | +-x-----+ |        | +-------+ |
    | /         |        |/          |
    +-----------+        +-----------+

1. Find the new points at which a cut ends within a straight edge.
2. Take the boundary loops of each group of faces with such a cut, leaving those points out.
3. Triangulate the loops as a polygon with holes, and merge the triangles again.
"""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import transfer_attributes
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import flags_at, offsets_of, rows_of, take_rows, where
from geomcore.numeric.grouping import first_members, group_by, group_sums, split_by_value
from geomcore.numeric.vectors import unit
from geomcore.ops.common.boundary_loops import boundary_sides, find_boundary_loops
from geomcore.ops.common.merge_faces import merge_across
from geomcore.ops.common.planar_fill import flat_uvs
from geomcore.query import measure
from geomcore.query.polygons_with_holes import triangulate_rings
from geomcore.runtime.array_types import Array, Flags


def recut_holes(mesh: Mesh, owners: Array, candidates: Flags) -> Mesh:
    """Cut up anew each group of faces that has a cut ending within a straight edge.

    `owners` gives the group of each face. Points among the `candidates` that only such a cut needed
    are left unused; no candidate may be on a boundary. Edge attributes are not preserved. The mesh
    is returned unchanged if a face would collapse or the surface would open.
    """
    topology, points = mesh.topology, mesh.corner_points
    corner_owners = owners[topology.corner_faces]
    inner = (corner_owners == corner_owners[topology.corner_pairs]) & (topology.corner_pairs >= 0)
    needless = candidates & flags_at(points[inner], mesh.point_count)
    if needless.any():
        needless &= _straight_points(mesh, ~inner)
    if not needless.any():
        return mesh
    stuck = flags_at(corner_owners[inner & needless[points]], int(owners.max()) + 1)[owners]
    triangles = _triangulate_groups(mesh, owners, where(stuck), needless)
    others = where(~stuck[topology.corner_faces] & ~needless[points])
    sizes = np.bincount(topology.corner_faces[others], minlength=mesh.face_count)[~stuck]
    if triangles is None or sizes.min(initial=3) < 3:
        return mesh

    corners = np.append(others, triangles)
    offsets = offsets_of(np.append(sizes, np.full(len(triangles) // 3, 3)))
    order = np.argsort(corner_owners[corners[offsets[:-1]]], kind="stable")
    offsets, places = take_rows(offsets, order)
    corners = corners[places]
    faces = topology.corner_faces[corners[offsets[:-1]]]
    cut = transfer_attributes(mesh, offsets, points[corners], faces=faces, corners=corners)
    if (cut.topology.corner_pairs < 0).sum() != (topology.corner_pairs < 0).sum():
        return mesh
    inner = corner_owners[corners] == corner_owners[corners[cut.topology.corner_pairs]]
    return merge_across(cut, inner[cut.topology.edge_corner]).mesh


def _straight_points(mesh: Mesh, sides: Flags) -> Flags:
    """The points that exactly two of these half-edges leave, in opposite directions."""
    starts = mesh.corner_points[sides]
    stops = mesh.corner_points[mesh.topology.corner_next[sides]]
    pulls = group_sums(
        starts, mesh.point_count, unit(mesh.positions[stops] - mesh.positions[starts])
    )
    two = np.bincount(starts, minlength=mesh.point_count) == 2
    return np.asarray(two & (np.einsum("ij,ij->i", pulls, pulls) < measure.FLAT))


def _triangulate_groups(mesh: Mesh, owners: Array, faces: Array, needless: Flags) -> Array | None:
    """Corners of triangles that cover each group of these faces; None if an outline collapses."""
    # With points of its own, each group has its outlines as boundary loops.
    offsets, corners = take_rows(mesh.face_offsets, faces)
    groups: Array = np.unique(owners[faces], return_inverse=True)[1]
    count, groups = int(groups.max()) + 1, groups[rows_of(offsets)]
    points, firsts = split_by_value(mesh.corner_points[corners], mesh.point_count, groups)
    places = mesh.positions[mesh.corner_points[corners[firsts]]]
    apart = Mesh(places, Topology(len(places), offsets, points))
    loops = find_boundary_loops(apart, boundary_sides(apart))
    order = group_by(groups[loops.corners[loops.offsets[:-1]]], count)[1]
    loops = loops.take(order)
    kept = ~needless[mesh.corner_points[corners[loops.corners]]]
    loop_offsets, outline = offsets_of(kept)[loops.offsets], loops.corners[kept]
    if np.diff(loop_offsets).min() < 3:
        return None

    normals = unit(group_sums(groups[offsets[:-1]], count, measure.area_vectors(apart)))
    # A boundary loop runs against its faces, so it is seen from behind and its triangles reversed.
    flat = flat_uvs(places[points[outline]], groups[outline], -normals)
    first_loops = first_members(groups[outline[loop_offsets[:-1]]], count)
    found = triangulate_rings(flat, loop_offsets, np.append(first_loops, len(loop_offsets) - 1))
    triangles = corners[outline[found[:, ::-1]]]
    ends = mesh.corner_points[triangles]
    return np.asarray(triangles[(ends != np.roll(ends, 1, axis=1)).all(axis=1)].ravel())
