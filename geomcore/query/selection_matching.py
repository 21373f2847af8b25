"""Find a selection again, by position, after a mesh's topology has changed.

A pick of the first release describes where its elements lay, and `find` matches that on another
mesh. Both meshes are scaled to fill the unit cube, so their size and position do not matter.

- Points: each is matched to the nearest new point.
- Edges: their ends are matched as points, and joined by shortest paths.
- Faces: the description has the selected faces and some unselected ones, as triangles or as sampled
  centres. A new face is selected if the nearest of those to its centre is selected, and is close.

A description holds only numbers and lists, and its size is bounded however much is selected.
"""

from __future__ import annotations

import heapq
from typing import Any, NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import flags_at, indices
from geomcore.numeric.grouping import group_by
from geomcore.query import measure
from geomcore.query.bvh import TriangleBVH
from geomcore.runtime.array_types import Array, Flags, Ints
from geomcore.runtime.cancel import checkpoint


class Found(NamedTuple):
    """The elements that match a description."""

    flags: Flags
    #: Whether the match is unambiguous. If not, `flags` is a best guess.
    sure: bool


def find(mesh: Mesh, domain: Domain, description: dict[str, Any]) -> Found:
    """Select the elements of a mesh that match a description."""
    mesh = _in_unit_cube(mesh, np.array(description["axes"], np.bool_))
    if domain == "face":
        return _find_faces(mesh, description)
    points, sure = _find_points(mesh, _as_positions(description["points"]), description["valences"])
    sure = sure and bool(description["whole"])
    if domain == "point":
        return Found(flags_at(points, mesh.point_count), sure)
    paths = _shortest_paths(mesh, points[np.reshape(description["edges"], (-1, 2))])
    return Found(
        flags_at(np.array([e for path in paths for e in path], int), mesh.edge_count),
        sure and all(paths),
    )


def _in_unit_cube(mesh: Mesh, axes: Array) -> Mesh:
    """Scale to the unit cube and flatten the axes not flagged, so that a sheet may gain bumps."""
    low, high = measure.bounds(mesh)
    sizes = np.where(axes & (high > low), high - low, np.inf)
    return Mesh((mesh.positions - low) / sizes, mesh.topology)


def _as_positions(numbers: list[float]) -> Array:
    return np.array(numbers, np.float64).reshape(-1, 3).clip(-1, 2)


def _point_bvh(positions: Array) -> TriangleBVH:
    """A BVH of points, each as a degenerate triangle: a hit's face is the point's index."""
    return TriangleBVH(Mesh.from_faces(positions, indices(len(positions)).repeat(3).reshape(-1, 3)))


def _find_faces(mesh: Mesh, description: dict[str, Any]) -> Found:
    """A face is taken if it is close to the chosen ones, and closer than to those around them."""
    positions, triangles = (
        _as_positions(description["points"]),
        np.reshape(description["triangles"], (-1, 3)),
    )
    old = (
        TriangleBVH(Mesh.from_faces(positions, triangles))
        if len(triangles)
        else _point_bvh(positions)
    )
    hits = old.nearest(measure.centres(mesh, "face"))
    flags = (hits.faces < description["chosen"]) & (hits.distances <= description["reach"])
    areas = measure.face_areas(mesh)
    share, wanted = areas[flags].sum() / (areas.sum() or 1), description["share"]
    return Found(flags, bool(len(triangles) and 0.7 * wanted <= share <= 1.4 * wanted))


def _find_points(mesh: Mesh, targets: Array, valences: list[int]) -> tuple[Ints, bool]:
    hits = _point_bvh(mesh.positions).nearest(targets)
    points = hits.faces
    # A neighbour that is as near as the nearest makes the match ambiguous.
    slots = np.full(mesh.point_count, -1)
    slots[points] = indices(len(points))
    ends = np.concatenate([mesh.edge_points, mesh.edge_points[:, ::-1]])
    found, neighbours = ends[slots[ends[:, 0]] >= 0].T
    gaps = np.linalg.norm(mesh.positions[neighbours] - targets[slots[found]], axis=1)
    tied = (gaps <= hits.distances[slots[found]] + 2e-4) & (hits.distances[slots[found]] > 2e-4)
    alike = np.array_equal(measure.valences(mesh)[points], valences)
    return points, alike and not tied.any() and len(np.unique(points)) == len(points)


def _shortest_paths(mesh: Mesh, pairs: Array) -> list[list[int]]:
    """The edges of a shortest path between each pair of points, by A*."""
    ends, positions = mesh.edge_points.ravel(), mesh.positions
    offsets, slots = group_by(ends, mesh.point_count)
    lengths = measure.edge_lengths(mesh)

    def path(start: int, goal: int) -> list[int]:
        arrivals: dict[int, int] = {}
        queue = [(0.0, 0.0, start, -1)]
        while queue and goal not in arrivals:
            checkpoint()
            _, walked, point, slot = heapq.heappop(queue)
            if point in arrivals:
                continue
            arrivals[point] = slot
            out = slots[offsets[point] : offsets[point + 1]]
            steps = walked + lengths[out // 2]
            ahead = steps + np.linalg.norm(positions[ends[out ^ 1]] - positions[goal], axis=1)
            for entry in zip(
                ahead.tolist(), steps.tolist(), ends[out ^ 1].tolist(), out.tolist(), strict=True
            ):
                heapq.heappush(queue, entry)
        edges = []
        while (slot := arrivals.get(goal, -1)) >= 0:
            edges.append(slot // 2)
            goal = int(ends[slot])
        return edges

    return [path(start, goal) for start, goal in pairs.tolist()]
