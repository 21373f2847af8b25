"""Find a selection again, by position, after a mesh's topology has changed.

`describe` records where the selected elements lie, and `find` matches that on another mesh. Both
first scale the mesh to fill the unit cube, so its size and position do not matter.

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
from geomcore.numeric.arrays import flags_at, indices, where
from geomcore.numeric.grouping import group_by
from geomcore.numeric.noise import uniform
from geomcore.query import measure
from geomcore.query.bvh import TriangleBVH
from geomcore.query.selection_queries import grow_flags
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import Array, Flags, Ints
from geomcore.runtime.cancel import checkpoint

_MAX_TRIANGLES = 120
_MAX_SAMPLES = 1000


class Found(NamedTuple):
    """The elements that match a description."""

    flags: Flags
    #: Whether the match is unambiguous. If not, `flags` is a best guess.
    sure: bool


def describe(mesh: Mesh, domain: Domain, chosen: Flags) -> dict[str, Any]:
    """Record where the chosen points, edges or faces lie, as data that JSON can hold."""
    low, high = measure.bounds(mesh)
    axes = high - low > 1e-6 * (high - low).max()
    mesh = _in_unit_cube(mesh, axes)
    if domain == "face":
        return {"axes": axes.tolist(), **_describe_faces(mesh, chosen)}
    ends = mesh.edge_points[chosen] if domain == "edge" else where(chosen)[:, None]
    points, rows = np.unique(ends[:_MAX_SAMPLES], return_inverse=True)
    return {
        "axes": axes.tolist(),
        "points": _rounded_list(mesh.positions[points]),
        "valences": measure.valences(mesh)[points].tolist(),
        "edges": rows.ravel().tolist() if domain == "edge" else [],
        "whole": len(ends) <= _MAX_SAMPLES,
    }


def find(mesh: Mesh, domain: Domain, description: dict[str, Any]) -> Found:
    """Select the elements of a mesh that match what `describe` recorded."""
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


def _rounded_list(values: Array) -> list[Any]:
    return [round(x, 4) if x % 1 else int(x) for x in values.ravel().tolist()]


def _as_positions(numbers: list[float]) -> Array:
    return np.array(numbers, np.float64).reshape(-1, 3).clip(-1, 2)


def _describe_faces(mesh: Mesh, chosen: Flags) -> dict[str, Any]:
    """The chosen faces and those around them: as triangles, or if they are many, as samples."""
    sizes, areas = mesh.topology.face_sizes - 2, measure.face_areas(mesh)
    near = grow_flags(mesh, chosen, "face", 1)
    if sizes[near].sum() <= _MAX_TRIANGLES:
        triangles = mesh.corner_points[triangle_corners(mesh)]
        groups = [triangles[flags.repeat(sizes)] for flags in (chosen, near & ~chosen)]
        points, rows = np.unique(np.concatenate(groups), return_inverse=True)
        positions, count = mesh.positions[points], len(groups[0])
        reach = 0.4 * float(
            measure.edge_lengths(mesh)[
                mesh.topology.corner_edges[chosen[mesh.topology.corner_faces]]
            ].mean()
        )
    else:
        neighbouring = near & ~chosen
        samples = [_sample(flags) for flags in (chosen, neighbouring, ~near)]
        positions, count = measure.centres(mesh, "face")[np.concatenate(samples)], len(samples[0])
        rows, reach = np.zeros(0, np.intp), 3 * float(np.sqrt(areas[chosen].sum() / count))
    return {
        "points": _rounded_list(positions),
        "triangles": rows.ravel().tolist(),
        # The chosen triangles, or samples, come first.
        "chosen": count,
        "reach": round(reach, 6),
        "share": round(float(areas[chosen].sum() / (areas.sum() or 1)), 9),
    }


def _sample(flags: Flags) -> Ints:
    members = where(flags)
    if len(members) <= _MAX_SAMPLES:
        return members
    # A regular stride would line up with the rows of a grid.
    return members.take((uniform(0, np.arange(_MAX_SAMPLES)) * len(members)).astype(int))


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
