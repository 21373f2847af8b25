"""Remove degenerate faces, duplicate faces and loose points, leaving the visible surface as is."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import flags_at, where
from geomcore.numeric.grouping import components, first_members
from geomcore.ops.common.merge_faces import merge_faces
from geomcore.ops.common.submesh import keep_faces
from geomcore.ops.edit.delete import delete
from geomcore.ops.edit.merge_points import merge_points
from geomcore.query import measure
from geomcore.query.validation import degenerate_faces, doubled_faces


def clean_up(
    mesh: Mesh, *, degenerate: bool = True, doubled: bool = True, loose: bool = True
) -> Mesh:
    """Remove each kind of fault whose flag is set.

    `degenerate` covers edges without length and faces without area, `doubled` faces that repeat an
    earlier one, and `loose` points on no face or curve.
    """
    if doubled:
        mesh = delete(mesh, doubled_faces(mesh), "face")
    if degenerate:
        ends = mesh.edge_points[where(measure.edge_lengths(mesh) == 0)]
        steps = mesh.topology.curves.segment_points()
        ends = np.vstack([ends, steps[~np.diff(mesh.positions[steps], axis=1).any(axis=(1, 2))]])
        groups, count = components(mesh.point_count, ends[:, 0], ends[:, 1])
        mesh = _without_slivers(merge_points(mesh, first_members(groups, count)[groups]).mesh)
    if loose and not mesh.topology.used_points.all():
        mesh = keep_faces(mesh, np.ones(mesh.face_count, np.bool_), mesh.topology.on_curves)
    return mesh


def _without_slivers(mesh: Mesh) -> Mesh:
    """A face without area joins the neighbour on its longest edge, so that no crack opens."""
    slivers, topology = degenerate_faces(mesh), mesh.topology
    if not slivers.any():
        return mesh
    faces = topology.corner_faces
    lengths = measure.edge_lengths(mesh)[topology.corner_edges]
    longest = np.maximum.reduceat(lengths, mesh.face_offsets[:-1])
    sides = where(slivers[faces] & (lengths == longest[faces]))
    sides = sides[first_members(faces[sides], mesh.face_count)[slivers]]
    mesh = merge_faces(mesh, flags_at(topology.corner_edges[sides], mesh.edge_count))
    return delete(mesh, degenerate_faces(mesh), "face")
