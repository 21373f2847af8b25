"""Find the points that are each other's mirror images, across a plane through the origin."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import indices, take_rows, where
from geomcore.numeric.grouping import group_means
from geomcore.ops.deform.soft import within_box
from geomcore.ops.repair.weld import find_weld_leaders
from geomcore.runtime.array_types import Array, Ints

#: How far from its place a mirror image may be, as a share of the mesh's size.
_TOLERANCE = 2e-5


def plane_tolerance(mesh: Mesh) -> float:
    """How near a point must be to a plane, or to a mirror image's place, to count as there."""
    some = mesh.positions[:: mesh.point_count // 4096 + 1]
    return _TOLERANCE * float(np.ptp(some, axis=0).max()) if len(some) else 0.0


def mirror_partners(mesh: Mesh, axis: int, points: Array) -> Ints:
    """The mirror image of each of some points: itself if it is on the plane, and -1 if it has none.

    Points that lie in one place, as after an extrusion by 0, are told apart by their neighbours.
    """
    if not len(points):
        return indices(0)
    tolerance, folded = plane_tolerance(mesh), mesh.positions.copy()
    np.abs(folded[:, axis], out=folded[:, axis])
    own = folded.take(points, axis=0)
    near = within_box(folded, own.min(axis=0) - 2 * tolerance, own.max(axis=0) + 2 * tolerance)
    on_plane = folded[near, axis] <= tolerance
    partners = np.full(mesh.point_count, -1, np.int32)
    partners[near[on_plane]] = near[on_plane]
    near, above = near[~on_plane], mesh.positions[:, axis] > 0
    crowded = _pair_up(near, folded.take(near, axis=0), above, tolerance, partners)
    if len(crowded):
        lean = _towards_neighbours(mesh, crowded)
        lean[~above[crowded], axis] *= -1
        _pair_up(crowded, folded[crowded] + 0.37 * lean, above, tolerance, partners)
    return np.asarray(partners[points])


def _pair_up(points: Array, places: Array, above: Array, tolerance: float, partners: Ints) -> Array:
    """Pair the points that are alone on their side at a place. Returns those that have a choice."""
    leaders, up = find_weld_leaders(places, tolerance), above[points]
    ups, downs = (np.bincount(leaders[side], minlength=len(points))[leaders] for side in (up, ~up))
    single = where((ups == 1) & (downs == 1))
    members = np.empty((2, len(points)), np.int32)
    members[up[single].astype(np.intp), leaders[single]] = points[single]
    partners[points[single]] = members[(~up[single]).astype(np.intp), leaders[single]]
    return np.asarray(points[ups * downs > 1])


def _towards_neighbours(mesh: Mesh, points: Array) -> Array:
    """For each point, the mean of the edges that leave it."""
    topology, positions = mesh.topology, mesh.positions
    offsets, slots = take_rows(topology.point_corners.offsets, points)
    corners = topology.point_corners.items[slots]
    owners = indices(len(points)).repeat(np.diff(offsets))
    ahead, behind = (
        positions[mesh.corner_points[step[corners]]]
        for step in (topology.corner_next, topology.corner_prev)
    )
    return group_means(owners, len(points), (ahead + behind) / 2 - positions[points[owners]])
