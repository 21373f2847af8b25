"""The edges that lie along the sides of a polygon through some of a mesh's points."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import flags_at, gather, where
from geomcore.runtime.array_types import Array

#: How much longer than its side a path may be: along an open border, and over the surface.
_BORDER_DETOUR, _SURFACE_DETOUR = 1.9, 1.2


def half_edges_among(mesh: Mesh, points: Sequence[int]) -> list[tuple[int, int]]:
    """The start and the end of each side of a face that joins two of some points."""
    among = flags_at(np.array(points, np.intp), mesh.point_count)
    corners = where(gather(among, mesh.corner_points))
    faces = np.searchsorted(mesh.face_offsets, corners, side="right")
    following = np.where(
        corners + 1 < mesh.face_offsets[faces], corners + 1, mesh.face_offsets[faces - 1]
    )
    starts, ends = mesh.corner_points[corners], mesh.corner_points[following]
    return [*zip(starts[among[ends]].tolist(), ends[among[ends]].tolist(), strict=True)]


def are_joined(mesh: Mesh, points: Sequence[int]) -> list[bool]:
    """Whether each point has an edge to the next, and the last to the first. -1 is no point."""
    edges = {*half_edges_among(mesh, [point for point in points if point >= 0])}
    sides = zip(points, [*points[1:], *points[:1]], strict=True)
    return [(a, b) in edges or (b, a) in edges for a, b in sides]


def along_sides(
    mesh: Mesh, points: Sequence[int], wanted: Sequence[bool]
) -> list[tuple[int, ...] | None]:
    """For each `wanted` side, the points between its ends on the shortest path of edges.

    A path keeps to an open border if it can, and passes no point twice. It is None if there is
    none near the side. Other sides, and those with an end of -1, get no points.
    """
    paths: list[tuple[int, ...] | None] = []
    taken, border = {*points}, None
    sides = zip(points, [*points[1:], *points[:1]], wanted, are_joined(mesh, points), strict=True)
    for start, end, is_wanted, joined in sides:
        path: tuple[int, ...] | None = ()
        if is_wanted and not joined and start != end and min(start, end) >= 0:
            border = mesh.edge_points[mesh.topology.edge_uses == 1] if border is None else border
            path = _shortest_path(mesh, border, start, end, taken, _BORDER_DETOUR)
            path = path or _shortest_path(
                mesh, mesh.edge_points, start, end, taken, _SURFACE_DETOUR
            )
            taken.update(path or ())
        paths.append(path)
    return paths


def _shortest_path(
    mesh: Mesh, edges: Array, start: int, end: int, blocked: Collection[int], detour: float
) -> tuple[int, ...] | None:
    """The inner points of a path that is at most `detour` times as long as the straight line.

    This is the A* search, among the edges that start near enough.
    """
    positions = mesh.positions
    limit = detour * math.dist(positions[start], positions[end])
    arms = positions[edges[:, 0]] - (positions[start] + positions[end]) / 2
    edges = edges[np.einsum("ij,ij->i", arms, arms) <= (limit / 2) ** 2]
    reaches = np.linalg.norm(positions[edges][:, :, None] - positions[[start, end]], axis=3)
    neighbours = defaultdict(list)
    for a, b in edges[(reaches.sum(axis=2) <= limit).all(axis=1)].tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    before: dict[int, int] = {}
    queue = [(0.0, 0.0, start, start)]
    while queue and end not in before:
        _, length, point, previous = heapq.heappop(queue)
        if point in before:
            continue
        before[point] = previous
        for other in neighbours[point]:
            if other not in before and (other == end or other not in blocked):
                so_far = length + math.dist(positions[point], positions[other])
                if (least := so_far + math.dist(positions[other], positions[end])) <= limit:
                    heapq.heappush(queue, (least, so_far, other, point))
    if end not in before:
        return None
    path = [before[end]]
    while path[-1] != start:
        path.append(before[path[-1]])
    return tuple(path[-2::-1])
