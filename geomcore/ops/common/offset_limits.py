"""How far the corners of faces can move before a face runs over itself."""

from __future__ import annotations

import math

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.vec3 import Triple, cross, dot, offset
from geomcore.numeric.vectors import dots, unit
from geomcore.ops.common.fans import Wedges, side_vectors
from geomcore.runtime.array_types import Array, Flags, FloatRows, Floats, FloatsOut, Ints
from geomcore.runtime.kernel import kernel, subroutine

#: Stopping just short of a collision leaves every face some area.
_SHORT = 1 - 1e-5
_ROUNDS = 6
#: In a larger face only neighbouring corners are kept apart, because all pairs would be too many.
_LARGEST_SEARCHED = 512


def safe_shares(
    mesh: Mesh, wedges: Wedges, normals: Array, groups: Array, leaving: Array, arriving: Array
) -> Floats:
    """The share of its move, up to 1, that each group of corners can make.

    `leaving` and `arriving` move each corner as the end of either of its sides; they differ where
    the corner is cut off. `groups` is -1 for a corner that stays. `normals` are the faces'. All
    that move in one face are held back alike, which keeps its margin even.
    """
    topology = mesh.topology
    sides = side_vectors(mesh)
    directions, following = unit(sides), topology.corner_next
    spans = dots(sides, directions)
    at_starts, at_ends = dots(leaving, directions), -dots(arriving[following], directions)
    # In a larger convex face, a side shrinks to nothing before any corner can cross another.
    small = (topology.face_sizes <= 4)[topology.corner_faces]
    probes = small | (wedges.sines < -1e-9)
    shares = np.ones(groups.max() + 2)
    for _ in range(_ROUNDS):
        own = shares[groups]
        eaten = at_starts * own + at_ends * own[following]
        fits = np.divide(spans, eaten, np.full(len(own), np.inf), where=eaten > spans * _SHORT)
        times = np.minimum.reduceat(fits, mesh.face_offsets[:-1])
        arrays = mesh.positions, mesh.face_offsets, mesh.corner_points, normals, probes
        moves = leaving * own[:, None], arriving * own[:, None]
        _first_collisions.spread(len(times), *arrays, *moves, times)
        if times.min() > 1:
            break
        np.minimum.at(shares, groups, own * np.minimum(times * _SHORT, 1)[topology.corner_faces])
    return shares[:-1]


@subroutine
def _gap(a: FloatRows, i: int, b: FloatRows, j: int) -> Triple:
    return b[j, 0] - a[i, 0], b[j, 1] - a[i, 1], b[j, 2] - a[i, 2]


@subroutine
def _collision(side: Triple, stretch: Triple, arm: Triple, drift: Triple, normal: Triple) -> float:
    """When the point at `arm + t * drift` leaves a face through `side + t * stretch`, or 2."""
    c = dot(cross(side, arm), normal)
    b = dot(cross(side, drift), normal) + dot(cross(stretch, arm), normal)
    a = dot(cross(stretch, drift), normal)
    if c <= 1e-9 * dot(side, side) or b * b < 4 * a * c:
        return 2.0
    divisor = math.sqrt(b * b - 4 * a * c) - b
    if divisor <= c:
        return 2.0
    t = 2 * c / divisor
    side = (side[0] + t * stretch[0], side[1] + t * stretch[1], side[2] + t * stretch[2])
    along = (dot(arm, side) + t * dot(drift, side)) * _SHORT
    return t if -1e-9 * dot(side, side) <= along <= dot(side, side) else 2.0


@kernel(cost=20)
def _first_collisions(
    start: int,
    stop: int,
    positions: FloatRows,
    face_offsets: Ints,
    corner_points: Ints,
    normals: FloatRows,
    probes: Flags,
    leaving: FloatRows,
    arriving: FloatRows,
    times: FloatsOut,
) -> None:
    for face in range(start, stop):
        first, last = face_offsets[face], face_offsets[face + 1]
        if last - first > _LARGEST_SEARCHED:
            continue
        normal = (normals[face, 0], normals[face, 1], normals[face, 2])
        for corner in range(first, last):
            for tail in range(first, last if probes[corner] else first):
                head = tail + 1 if tail + 1 < last else first
                point, a, b = corner_points[corner], corner_points[tail], corner_points[head]
                if point != a and point != b:
                    time = _collision(
                        offset(positions, a, b),
                        _gap(leaving, tail, arriving, head),
                        offset(positions, a, point),
                        _gap(leaving, tail, leaving, corner),
                        normal,
                    )
                    times[face] = min(times[face], time)
