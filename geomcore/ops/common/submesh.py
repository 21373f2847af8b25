"""Keep a subset of a mesh's faces, curves or points, and renumber them."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import transfer_attributes
from geomcore.mesh.mesh import with_polylines
from geomcore.numeric.arrays import all_set, gather, renumbered, take_rows, where
from geomcore.numeric.grouping import group_sizes
from geomcore.runtime.array_types import Array, Flags


def keep_faces(mesh: Mesh, kept: Array, more_points: Flags | bool = False) -> Mesh:
    """Keep the flagged faces, their points, and any flagged `more_points`, all in their order."""
    faces = where(kept)
    offsets, corners = take_rows(mesh.face_offsets, faces)
    corner_points = gather(mesh.corner_points, corners)
    points = np.logical_or(group_sizes(corner_points, mesh.point_count), more_points)
    if not all_set(points):
        corner_points = gather(renumbered(points), corner_points)
    return transfer_attributes(
        mesh, offsets, corner_points, points=where(points), faces=faces, corners=corners
    )


def keep_curves(mesh: Mesh, kept: Array) -> Mesh:
    """Keep the flagged curves. The points that only the others used go too."""
    curves = where(kept)
    fewer = with_polylines(mesh, mesh.topology.curves.picked(curves), curves)
    return without_abandoned_points(fewer, mesh.topology.on_curves)


def without_abandoned_points(mesh: Mesh, used_before: Flags) -> Mesh:
    """Drop the points that have lost their last face. Those on curves or that never had one stay.

    `used_before` flags the points of `mesh` that had a face before the operation.
    """
    kept = mesh.topology.used_points | mesh.topology.on_curves | ~used_before
    if kept.all():
        return mesh
    return transfer_attributes(
        mesh, mesh.face_offsets, gather(renumbered(kept), mesh.corner_points), points=where(kept)
    )
