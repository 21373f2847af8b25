"""Soft selection: weights that fall off with the distance from some chosen points."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, suggest
from geomcore.mesh import Mesh
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import each, indices, rows_of, where
from geomcore.numeric.grouping import group_by
from geomcore.numeric.heaps import drop_least, push
from geomcore.numeric.vec3 import cross, dot, offset
from geomcore.numeric.vectors import lengths
from geomcore.query.selection_frame import curve_segments
from geomcore.runtime.array_types import (
    Array,
    FloatRows,
    Floats,
    FloatsOut,
    Ints,
    IntsOut,
    Selection,
)
from geomcore.runtime.kernel import kernel, subroutine

#: The weight for a nearness, which is 1 at a chosen point and 0 at the radius.
FALLOFFS: dict[str, Callable[[Array], Array]] = {
    "smooth": lambda near: near * near * (3 - 2 * near),
    "sphere": lambda near: np.sqrt(near * (2 - near)),
    "root": np.sqrt,
    "sharp": np.square,
    "linear": np.asarray,
    "constant": np.ones_like,
}

#: Up to so many pairs of points, measuring them all is faster than building a tree.
_FEW_PAIRS = 2_000_000
#: Paths cross the faces that have up to so many corners, and go round larger ones.
_MOST_CORNERS = 8


class _Faces(NamedTuple):
    """The faces' corners, and the corners at each point."""

    face_offsets: Ints
    corner_points: Ints
    corner_faces: Ints
    fan_offsets: Ints
    fan_corners: Ints


def soft_weights(
    mesh: Mesh,
    chosen_points: Selection,
    radius: float,
    falloff: str = "smooth",
    connected: bool = False,
) -> Floats:
    """A weight for each point: 1 if it is flagged as chosen, falling to 0 at `radius` from those.

    The distance is straight or, if `connected`, along the faces and the curves.
    """
    if falloff not in FALLOFFS:
        raise MeshloomError(f"there is no falloff {falloff!r}{suggest(falloff, FALLOFFS)}")
    chosen = each(chosen_points, mesh.point_count)
    weights = chosen.astype(np.float64)
    if radius > 0 and chosen.any() and not chosen.all():
        measure = _surface_distances if connected else _straight_distances
        points, distances = measure(mesh, chosen, radius)
        within = distances < radius
        weights[points[within]] = FALLOFFS[falloff](1 - distances[within] / radius)
    return weights


def within_box(positions: Array, low: Array, high: Array) -> Array:
    """The indices of the positions that lie between two corners."""
    found = where((positions[:, 0] >= low[0]) & (positions[:, 0] <= high[0]))
    for axis in (1, 2):
        values = positions[found, axis]
        found = found[(values >= low[axis]) & (values <= high[axis])]
    return found


def _straight_distances(mesh: Mesh, chosen: Array, radius: float) -> tuple[Array, Array]:
    """Some points, among them all that are within the radius, and their distances."""
    seeds = mesh.positions[chosen]
    points = within_box(mesh.positions, seeds.min(axis=0) - radius, seeds.max(axis=0) + radius)
    points = points[~chosen[points]]
    places = mesh.positions.take(points, axis=0)
    if len(seeds) <= 4 or len(seeds) * len(points) <= _FEW_PAIRS:
        few, many = sorted((seeds, places), key=len)
        columns, squares = np.ascontiguousarray(many.T), np.full(len(points), np.inf)
        for index, place in enumerate(few):
            apart = np.square(columns - place[:, None]).sum(axis=0)
            if few is seeds:
                np.minimum(squares, apart, out=squares)
            else:
                squares[index] = apart.min()
        return points, np.sqrt(squares)
    from geomcore.query.bvh import TriangleBVH  # It is slow to import.

    count = len(seeds)  # Each becomes a triangle without area.
    tree = TriangleBVH(
        Mesh(seeds, Topology(count, 3 * indices(count + 1), indices(count).repeat(3)))
    )
    found, _ = tree.locate(places, radius)
    near = found >= 0
    return points[near], lengths(places[near] - seeds[tree.triangles[found[near], 0] // 3])


def _surface_distances(mesh: Mesh, chosen: Array, radius: float) -> tuple[Array, Array]:
    """As `_straight_distances`, along the surface."""
    topology, offsets, points = mesh.topology, mesh.face_offsets, mesh.corner_points
    if len(segments := curve_segments(mesh)):  # They count as faces of two corners.
        offsets = np.append(offsets, offsets[-1] + 2 + 2 * indices(len(segments)))
        points = np.append(points, segments)
        fans, faces = group_by(points, mesh.point_count), rows_of(offsets)
    else:
        fans, faces = topology.point_corners, topology.corner_faces
    distances = np.where(chosen, 0.0, np.inf)
    room = _MOST_CORNERS * len(points) + mesh.point_count
    heap = np.empty(room), np.empty(room, np.int32)
    sources = indices(mesh.point_count)
    _march(mesh.positions, _Faces(offsets, points, faces, *fans), radius, distances, sources, *heap)
    reached = where((distances < radius) & ~chosen)
    return reached, distances[reached]


@kernel(cost=0.5)
def _march(
    positions: FloatRows,
    faces: _Faces,
    radius: float,
    distances: FloatsOut,
    sources: IntsOut,
    keys: FloatsOut,
    items: IntsOut,
) -> None:
    """Spread distances from the points that have 0, by Dijkstra's method with paths over faces."""
    face_offsets, corner_points, corner_faces, fan_offsets, fan_corners = faces
    size = 0
    for point in range(len(distances)):
        if distances[point] == 0:
            push(keys, items, size, 0.0, point)
            size += 1
    while size:
        so_far, point = keys[0], items[0]
        size -= 1
        drop_least(keys, items, size)
        if so_far > distances[point]:
            continue
        for slot in range(fan_offsets[point], fan_offsets[point + 1]):
            corner = fan_corners[slot]
            start = face_offsets[corner_faces[corner]]
            count = face_offsets[corner_faces[corner] + 1] - start
            stride, stop = 1, start + count
            if count > _MOST_CORNERS:
                stride, stop = count - 2, start
            for step in range(1, count, stride):
                target = corner_points[start + (corner - start + step) % count]
                old = distances[target]
                if old <= so_far:
                    continue
                arm = offset(positions, point, target)
                best = so_far + math.sqrt(dot(arm, arm))
                for other_corner in range(start, stop):
                    other = corner_points[other_corner]
                    # Distances from two sources would unfold to a third that is not there.
                    if distances[other] <= so_far and sources[other] == sources[point]:
                        base = offset(positions, point, other)
                        best = min(best, _across(base, arm, so_far, distances[other]))
                best = max(best, so_far)
                if best < old and best < radius and size < len(keys):
                    distances[target], sources[target] = best, sources[point]
                    push(keys, items, size, best, target)
                    size += 1


@subroutine
def _across(
    base: tuple[float, float, float], arm: tuple[float, float, float], here: float, there: float
) -> float:
    """The distance at the end of `arm`, given those at the start and the end of `base`.

    The source is unfolded into the triangle's plane. It is infinite if the way misses `base`.
    """
    length = math.sqrt(dot(base, base))
    if length == 0:
        return math.inf
    normal = cross(base, arm)
    x, y = dot(base, arm) / length, math.sqrt(dot(normal, normal)) / length
    along = (here * here - there * there + length * length) / (2 * length)
    if here * here <= along * along:
        return math.inf
    behind = math.sqrt(here * here - along * along)
    if not 0 <= along + (x - along) * behind / (behind + y) <= length:
        return math.inf
    return math.sqrt((x - along) ** 2 + (y + behind) ** 2)
