"""Clamp an offset: how far the corners of a face can move before the face overlaps itself."""

from __future__ import annotations

import math

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.vec3 import Triple, cross, dot, offset
from geomcore.numeric.vectors import dots, unit
from geomcore.ops.common._face_geometry import FaceGeometry
from geomcore.ops.common.fans import Wedges, side_vectors
from geomcore.runtime.array_types import Array, Flags, FloatRows, Floats, FloatsOut
from geomcore.runtime.kernel import kernel, subroutine

#: Stopping just short of a collision leaves every face some area.
_SHORT = 1 - 1e-5
_ROUNDS = 6
#: A face with more corners is checked only for collapsing sides: crossings take quadratic time.
_LARGEST_SEARCHED = 512


def safe_fractions(
    mesh: Mesh, wedges: Wedges, normals: Array, groups: Array, leaving: Array, arriving: Array
) -> Floats:
    """The fraction of its move, up to 1, that each group of corners can make without a collision.

    A collision is a side of a face shrinking to nothing, or a corner crossing a side of its face.
    The groups that move in a face are all scaled back to just before its first collision, which
    keeps its margin even. That affects their other faces, so it is repeated a few times.

    `leaving` and `arriving` are each corner's move as an end of its outgoing and of its incoming
    side; they differ where the corner is cut off. `groups` is -1 for a corner that stays.
    `normals` are the face normals.
    """
    topology = mesh.topology
    sides = side_vectors(mesh)
    directions, following = unit(sides), topology.corner_next
    side_lengths = dots(sides, directions)
    at_starts, at_ends = dots(leaving, directions), -dots(arriving[following], directions)
    # Only the corners of small faces and reflex corners are tested for crossing a side. In a
    # larger convex face, a side shrinks to nothing before any corner can cross another.
    small = (topology.face_sizes <= 4)[topology.corner_faces]
    tested = small | (wedges.sines < -1e-9)
    fractions = np.ones(groups.max() + 2)
    geometry = FaceGeometry(mesh.positions, mesh.face_offsets, mesh.corner_points, normals)
    for _ in range(_ROUNDS):
        own = fractions[groups]
        shrinkage = at_starts * own + at_ends * own[following]
        fits = np.divide(
            side_lengths,
            shrinkage,
            np.full(len(own), np.inf),
            where=shrinkage > side_lengths * _SHORT,
        )
        times = np.minimum.reduceat(fits, mesh.face_offsets[:-1])
        moves = leaving * own[:, None], arriving * own[:, None]
        _first_collisions.spread(len(times), geometry, tested, *moves, times)
        if times.min() > 1:
            break
        np.minimum.at(fractions, groups, own * np.minimum(times * _SHORT, 1)[topology.corner_faces])
    return fractions[:-1]


@subroutine
def _difference(a: FloatRows, i: int, b: FloatRows, j: int) -> Triple:
    return b[j, 0] - a[i, 0], b[j, 1] - a[i, 1], b[j, 2] - a[i, 2]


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


@kernel(cost=20)
def _first_collisions(
    start: int,
    stop: int,
    geometry: FaceGeometry,
    tested: Flags,
    leaving: FloatRows,
    arriving: FloatRows,
    times: FloatsOut,
) -> None:
    """Lower each face's time to when a `tested` corner first crosses one of its sides."""
    positions, face_offsets, corner_points, normals = geometry
    for face in range(start, stop):
        first, last = face_offsets[face], face_offsets[face + 1]
        if last - first > _LARGEST_SEARCHED:
            continue
        normal = (normals[face, 0], normals[face, 1], normals[face, 2])
        for corner in range(first, last):
            for tail in range(first, last if tested[corner] else first):
                head = tail + 1 if tail + 1 < last else first
                point, a, b = corner_points[corner], corner_points[tail], corner_points[head]
                if point != a and point != b:
                    time = _collision_time(
                        offset(positions, a, b),
                        _difference(leaving, tail, arriving, head),
                        offset(positions, a, point),
                        _difference(leaving, tail, leaving, corner),
                        normal,
                    )
                    times[face] = min(times[face], time)
