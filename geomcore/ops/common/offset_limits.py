"""Clamp an offset: how far the corners of a face can move before the face overlaps itself."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.vec3 import Triple, cross, dot, minus, offset, row
from geomcore.ops.common._face_geometry import FaceGeometry
from geomcore.ops.common.fans import Wedges
from geomcore.runtime.array_types import Array, FloatRows, Floats, FloatsOut, Ints
from geomcore.runtime.kernel import inlined, kernel, subroutine

#: Stopping just short of a collision leaves every face some area.
_SHORT = 1 - 1e-5
_ROUNDS = 6
#: A face with more corners is checked only for collapsing sides: crossings take quadratic time.
_LARGEST_SEARCHED = 512


class CornerMoves(NamedTuple):
    """Displacements, and the corners that make them."""

    vectors: FloatRows
    #: The group of each vector. The vectors of a group are scaled back together.
    groups: Ints
    #: Each corner's vector as an end of its outgoing and of its incoming side, or -1 if it stays.
    #: They differ where the corner is cut off.
    leaving: Ints
    arriving: Ints


def safe_fractions(mesh: Mesh, wedges: Wedges, normals: Array, moves: CornerMoves) -> Floats:
    """The fraction of its moves, up to 1, that each group can make without a collision.

    A collision is a side of a face shrinking to nothing, or a corner crossing a side of its face.
    The groups that move in a face are all scaled back to just before its first collision, which
    keeps its margin even. That affects their other faces, so it is repeated a few times.
    `normals` are the face normals.
    """
    fractions, times = np.ones(moves.groups.max() + 1), np.empty(mesh.face_count)
    geometry = FaceGeometry(mesh.positions, mesh.face_offsets, mesh.corner_points, normals)
    scaled_back = moves
    for _ in range(_ROUNDS):
        _first_collisions.spread(
            len(times), geometry, wedges.leads, wedges.sines, scaled_back, times
        )
        if times.min() > 1:
            break
        shares = np.minimum(times * _SHORT, 1)[mesh.topology.corner_faces]
        held = (shares < 1) & (moves.leaving >= 0)
        groups = moves.groups[moves.leaving[held]]
        np.minimum.at(fractions, groups, fractions[groups] * shares[held])
        scaled_back = moves._replace(vectors=moves.vectors * fractions[moves.groups, None])
    return fractions


@inlined
def _move(vectors: FloatRows, index: int) -> Triple:
    return (0.0, 0.0, 0.0) if index < 0 else row(vectors, index)


@subroutine
def _collision_time(
    side: Triple, stretch: Triple, arm: Triple, drift: Triple, normal: Triple
) -> float:
    """The time `t` at which a moving point leaves a face through a moving side; 2 if it does not.

    From the side's start, the point is at `arm + t * drift` and the side's end at
    `side + t * stretch`.
    """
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


@kernel(cost=8)
def _first_collisions(
    start: int,
    stop: int,
    geometry: FaceGeometry,
    directions: FloatRows,
    sines: Floats,
    moves: CornerMoves,
    times: FloatsOut,
) -> None:
    """The time of each face's first collision, where the moves are complete at 1."""
    positions, face_offsets, points, normals = geometry
    vectors, _, leaving, arriving = moves
    for face in range(start, stop):
        first, last = face_offsets[face], face_offsets[face + 1]
        time, perimeter, fastest = 2.0, 0.0, 0.0
        for tail in range(first, last):
            head, direction = tail + 1 if tail + 1 < last else first, row(directions, tail)
            u, v = _move(vectors, leaving[tail]), _move(vectors, arriving[head])
            length = dot(offset(positions, points[tail], points[head]), direction)
            shrinkage = dot(u, direction) - dot(v, direction)
            if shrinkage > length * _SHORT:
                time = min(time, length / shrinkage)
            perimeter, fastest = perimeter + length, max(fastest, dot(u, u), dot(v, v))
        # No corner is in time to cross a side with which it spans a larger parallelogram than this.
        reach, normal = 4 * math.sqrt(fastest) * perimeter + 8 * fastest, row(normals, face)
        for corner in range(
            first, last if fastest and last - first <= _LARGEST_SEARCHED else first
        ):
            # In a large convex face, a side shrinks to nothing before a corner can cross another.
            for tail in range(first, last if last - first <= 4 or sines[corner] < -1e-9 else first):
                head = tail + 1 if tail + 1 < last else first
                point, a, b = points[corner], points[tail], points[head]
                if point in (a, b):
                    continue
                side, arm = offset(positions, a, b), offset(positions, a, point)
                if dot(cross(side, arm), normal) <= reach:
                    u = _move(vectors, leaving[tail])
                    stretch = minus(_move(vectors, arriving[head]), u)
                    drift = minus(_move(vectors, leaving[corner]), u)
                    time = min(time, _collision_time(side, stretch, arm, drift, normal))
        times[face] = time
