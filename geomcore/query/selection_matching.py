"""Describe chosen elements by where they lie, and find that place on a mesh with other faces.

Both meshes are first stretched to fill the unit cube, so their sizes do not matter. A description
holds only numbers and lists, and its size is bounded however much is chosen.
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
from geomcore.query.selection_queries import grown
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import Array, Flags, Ints
from geomcore.runtime.cancel import checkpoint

_MOST_TRIANGLES = 120
_MOST_SAMPLES = 1000


class Found(NamedTuple):
    flags: Flags
    #: Whether the place is there beyond doubt.
    sure: bool


def describe(mesh: Mesh, domain: Domain, chosen: Flags) -> dict[str, Any]:
    low, high = measure.bounds(mesh)
    axes = high - low > 1e-6 * (high - low).max()
    mesh = _in_unit_cube(mesh, axes)
    if domain == "face":
        return {"axes": axes.tolist(), **_describe_faces(mesh, chosen)}
    ends = mesh.edge_points[chosen] if domain == "edge" else where(chosen)[:, None]
    points, rows = np.unique(ends[:_MOST_SAMPLES], return_inverse=True)
    return {
        "axes": axes.tolist(),
        "points": _short(mesh.positions[points]),
        "valences": measure.valences(mesh)[points].tolist(),
        "edges": rows.ravel().tolist() if domain == "edge" else [],
        "whole": len(ends) <= _MOST_SAMPLES,
    }


def find(mesh: Mesh, domain: Domain, description: dict[str, Any]) -> Found:
    mesh = _in_unit_cube(mesh, np.array(description["axes"], np.bool_))
    if domain == "face":
        return _find_faces(mesh, description)
    points, sure = _find_points(mesh, _rows(description["points"]), description["valences"])
    sure = sure and bool(description["whole"])
    if domain == "point":
        return Found(flags_at(points, mesh.point_count), sure)
    paths = _paths(mesh, points[np.reshape(description["edges"], (-1, 2))])
    return Found(
        flags_at(np.array([e for path in paths for e in path], int), mesh.edge_count),
        sure and all(paths),
    )


def _in_unit_cube(mesh: Mesh, axes: Array) -> Mesh:
    """Only the given axes count, so that a flat sheet is still found once it has bumps."""
    low, high = measure.bounds(mesh)
    sizes = np.where(axes & (high > low), high - low, np.inf)
    return Mesh((mesh.positions - low) / sizes, mesh.topology)


def _short(values: Array) -> list[Any]:
    return [round(x, 4) if x % 1 else int(x) for x in values.ravel().tolist()]


def _rows(numbers: list[float]) -> Array:
    return np.array(numbers, np.float64).reshape(-1, 3).clip(-1, 2)


def _describe_faces(mesh: Mesh, chosen: Flags) -> dict[str, Any]:
    """The chosen faces and those around them: as triangles, or if they are many, as samples."""
    sizes, areas = mesh.topology.face_sizes - 2, measure.face_areas(mesh)
    near = grown(mesh, chosen, "face", 1)
    if sizes[near].sum() <= _MOST_TRIANGLES:
        triangles = mesh.corner_points[triangle_corners(mesh)]
        parts = [triangles[flags.repeat(sizes)] for flags in (chosen, near & ~chosen)]
        points, rows = np.unique(np.concatenate(parts), return_inverse=True)
        places, count = mesh.positions[points], len(parts[0])
        reach = 0.4 * float(
            measure.edge_lengths(mesh)[
                mesh.topology.corner_edges[chosen[mesh.topology.corner_faces]]
            ].mean()
        )
    else:
        rim = near & ~chosen
        samples = [_sample(flags) for flags in (chosen, rim, ~near)]
        places, count = measure.centres(mesh, "face")[np.concatenate(samples)], len(samples[0])
        rows, reach = np.zeros(0, np.intp), 3 * float(np.sqrt(areas[chosen].sum() / count))
    return {
        "points": _short(places),
        "triangles": rows.ravel().tolist(),
        # The chosen triangles, or samples, come first.
        "chosen": count,
        "reach": round(reach, 6),
        "share": round(float(areas[chosen].sum() / (areas.sum() or 1)), 9),
    }


def _sample(flags: Flags) -> Ints:
    members = where(flags)
    if len(members) <= _MOST_SAMPLES:
        return members
    # A regular stride would line up with the rows of a grid.
    return members.take((uniform(0, np.arange(_MOST_SAMPLES)) * len(members)).astype(int))


def _dots(places: Array) -> TriangleBVH:
    return TriangleBVH(Mesh.from_faces(places, indices(len(places)).repeat(3).reshape(-1, 3)))


def _find_faces(mesh: Mesh, description: dict[str, Any]) -> Found:
    """A face is taken if it is close to the chosen ones, and closer than to those around them."""
    places, triangles = _rows(description["points"]), np.reshape(description["triangles"], (-1, 3))
    old = TriangleBVH(Mesh.from_faces(places, triangles)) if len(triangles) else _dots(places)
    hits = old.nearest(measure.centres(mesh, "face"))
    flags = (hits.faces < description["chosen"]) & (hits.distances <= description["reach"])
    areas = measure.face_areas(mesh)
    share, wanted = areas[flags].sum() / (areas.sum() or 1), description["share"]
    return Found(flags, bool(len(triangles) and 0.7 * wanted <= share <= 1.4 * wanted))


def _find_points(mesh: Mesh, places: Array, valences: list[int]) -> tuple[Ints, bool]:
    hits = _dots(mesh.positions).nearest(places)
    points = hits.faces
    # A neighbour that is as near as the nearest makes it a toss-up.
    slots = np.full(mesh.point_count, -1)
    slots[points] = indices(len(points))
    ends = np.concatenate([mesh.edge_points, mesh.edge_points[:, ::-1]])
    found, neighbours = ends[slots[ends[:, 0]] >= 0].T
    gaps = np.linalg.norm(mesh.positions[neighbours] - places[slots[found]], axis=1)
    tied = (gaps <= hits.distances[slots[found]] + 2e-4) & (hits.distances[slots[found]] > 2e-4)
    alike = np.array_equal(measure.valences(mesh)[points], valences)
    return points, alike and not tied.any() and len(np.unique(points)) == len(points)


def _paths(mesh: Mesh, pairs: Array) -> list[list[int]]:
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
