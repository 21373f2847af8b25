"""Keep a subset of a mesh's faces, curves or points, and renumber them."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import transfer_attributes
from geomcore.mesh.mesh import with_polylines
from geomcore.numeric.arrays import all_set, each, gather, offsets_of, renumbered, where
from geomcore.runtime.array_types import Array, Flags, FlagsOut, Ints, IntsOut
from geomcore.runtime.kernel import kernel


def keep_faces(mesh: Mesh, kept: Array, more_points: Flags | bool = False) -> Mesh:
    """Keep the flagged faces, their points, and any flagged `more_points`, all in their order."""
    faces = where(kept)
    offsets = offsets_of(gather(mesh.topology.face_sizes, faces))
    corners, corner_points = np.empty(offsets[-1], np.int32), np.empty(offsets[-1], np.int32)
    points = each(more_points, mesh.point_count).astype(np.bool_)
    old = mesh.face_offsets, mesh.corner_points
    _take_faces.spread(len(faces), faces, *old, offsets, corners, corner_points, points)
    if not all_set(points):
        corner_points = gather(renumbered(points), corner_points)
    return transfer_attributes(
        mesh, offsets, corner_points, points=where(points), faces=faces, corners=corners
    )


@kernel(cost=0.3)
def _take_faces(
    start: int,
    stop: int,
    faces: Ints,
    old_offsets: Ints,
    old_points: Ints,
    offsets: Ints,
    corners: IntsOut,
    points: IntsOut,
    used: FlagsOut,
) -> None:
    """List some faces' old corners and points, and flag those points."""
    for face in range(start, stop):
        shift = old_offsets[faces[face]] - offsets[face]
        for corner in range(offsets[face], offsets[face + 1]):
            point = old_points[corner + shift]
            corners[corner], points[corner], used[point] = corner + shift, point, True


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
