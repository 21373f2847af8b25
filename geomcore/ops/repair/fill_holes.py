"""Close holes with faces."""

from __future__ import annotations

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import extended, transfer_attributes
from geomcore.numeric.arrays import each, flags_at, indices, rows_of, where
from geomcore.numeric.grouping import first_members
from geomcore.ops.common.boundary_loops import BoundaryLoops, border_sides, find_boundary_loops
from geomcore.ops.common.new_face_attributes import with_new_face_attributes
from geomcore.ops.common.planar_fill import fill_rings, flat_uvs
from geomcore.ops.results import NewFaces
from geomcore.query import measure
from geomcore.query.validation import located
from geomcore.runtime.array_types import Array, Selection


def fill_holes(mesh: Mesh, selection: Selection = True, max_sides: int = 0) -> NewFaces:
    """Append one face for each border loop with a selected edge and at most `max_sides`, if not 0.

    A new face takes its values from the faces round it, and gets fresh UVs.
    """
    topology, border = mesh.topology, border_sides(mesh)
    chosen = each(selection, mesh.edge_count)[topology.corner_edges] & border
    rims = find_boundary_loops(mesh, border)
    _warn_of_open_ends(mesh, chosen, rims)
    sizes = np.diff(rims.offsets)
    wanted = rims.touching(chosen) & (sizes <= (min(max_sides, mesh.corner_count) or sizes))
    faces = topology.corner_faces[rims.sides]
    firsts = faces[rims.offsets[:-1]]
    mixed = flags_at(rows_of(rims.offsets)[faces != firsts.repeat(sizes)], rims.loop_count)
    if (lone := wanted & ~mixed & (topology.face_sizes[firsts] == sizes)).any():
        warn(
            f"skipped {counted(int(lone.sum()), 'border')} round a single face, which filling "
            f"would only double (see face {firsts[lone][0]})"
        )
    rims = rims.take(where(wanted & ~lone))
    lids = rims.as_faces(mesh)
    return _with_lids(
        mesh, lids, rims.corners, rims.sides, lids.topology.corner_faces, measure.face_normals(lids)
    )


def cap_section(mesh: Mesh, border: Array, normal: Array) -> NewFaces:
    """Close the flagged half-edges, which lie in one plane. A loop within another is a hole."""
    rims = find_boundary_loops(mesh, border)
    _warn_of_open_ends(mesh, border, rims)
    lids, corners, sides = rims.as_faces(mesh), rims.corners, rims.sides
    areas = measure.area_vectors(lids) @ normal
    if areas.sum() < 0:
        normal, areas = -normal, -areas
    if (areas < 0).any():
        rings = np.split(lids.corner_points, rims.offsets[1:-1])
        filled = fill_rings(mesh.positions, rings, normal)
        steps = matching_sides(filled, lids)
        at_points = first_members(lids.corner_points, mesh.point_count)[filled.corner_points]
        corners = corners[np.where(steps < 0, at_points, steps)]
        lids, sides = filled, np.where(steps < 0, -1, sides[steps])
    return _with_lids(
        mesh, lids, corners, sides, np.zeros(lids.corner_count, np.int32), normal[None]
    )


def matching_sides(mesh: Mesh, other: Mesh) -> Array:
    """For each half-edge, one of `other` from and to the same point numbers, or -1."""
    if not other.corner_count:
        return np.full(mesh.corner_count, -1)
    wanted, known = (
        m.corner_points.astype(np.int64) << 32 | m.corner_points[m.topology.corner_next]
        for m in (mesh, other)
    )
    order = np.argsort(known, kind="stable")
    found = order.take(np.searchsorted(known[order], wanted), mode="clip")
    return np.where(known[found] == wanted, found, -1)


def _warn_of_open_ends(mesh: Mesh, border: Array, rims: BoundaryLoops) -> None:
    if len(left := where(border & ~flags_at(rims.sides, mesh.corner_count))):
        place = located(mesh, "point", np.unique(mesh.corner_points[left]))
        warn(f"left {counted(len(left), 'edge')} open that no closed loop runs along: {place}")


def _with_lids(
    mesh: Mesh, lids: Mesh, corners: Array, sides: Array, charts: Array, normals: Array
) -> NewFaces:
    """Append faces, given the source of each corner and side, and the UV chart of each corner."""
    if not lids.face_count:
        return NewFaces(mesh, np.zeros(mesh.face_count, np.bool_))
    topology = mesh.topology
    edges = topology.corner_edges
    result = transfer_attributes(
        mesh,
        np.append(mesh.face_offsets[:-1], mesh.corner_count + lids.face_offsets),
        np.append(mesh.corner_points, lids.corner_points),
        faces=extended(mesh.face_count, topology.corner_faces[corners[lids.face_offsets[:-1]]]),
        corners=extended(mesh.corner_count, corners),
        edges=lambda: np.append(edges, np.where(sides < 0, -1, edges[sides])),
    )
    result = with_new_face_attributes(
        result,
        slice(mesh.corner_count, None),
        lambda _: flat_uvs(mesh.positions[lids.corner_points], charts, normals),
    )
    return NewFaces(result, indices(result.face_count) >= mesh.face_count)
