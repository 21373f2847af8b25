"""Fans, the corners round a point in order, and wedges, the angle that each corner covers.

Two quads make an open fan of the corners 0 and 1 at the point P::

    +-------B-------+
    |       |       |      wedge 0 opens from its lead, towards A, to its trail, towards B
    |     1 | 0     |      wedge 1 opens from B to C
    C-------P-------A

A *side* is a half-edge of a face. The caller says which sides are *glued*, here those between P
and B. A fan is walked by crossing from each corner's incoming side to its opposite half-edge,
until a side is not glued or the fan closes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import any_set, indices, rows_of, where
from geomcore.numeric.vec3 import Triple, combined, cross, dot, normalised, offset, row, scaled
from geomcore.ops.common._face_geometry import FaceGeometry
from geomcore.runtime.array_types import (
    Array,
    Flags,
    FloatRows,
    FloatRowsOut,
    Floats,
    FloatsOut,
    Ints,
)
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import inlined, kernel, subroutine

#: A corner whose sine is below this, about 10 degrees from straight, has no plane of its own.
NEARLY_STRAIGHT = 0.17


class Fans(NamedTuple):
    """Runs of corners that follow each other counter-clockwise round a point.

    An open fan begins with the side that leaves its first corner, and ends with the side that
    arrives at its last.
    """

    #: CSR offsets of each fan in `corners`.
    offsets: Ints
    corners: Ints
    #: Whether each fan goes all the way round its point.
    closed: Flags

    @property
    def firsts(self) -> Ints:
        """The first corner of each fan."""
        return self.corners.take(self.offsets[:-1])

    @property
    def lasts(self) -> Ints:
        """The last corner of each fan."""
        return self.corners.take(self.offsets[1:] - 1)

    @property
    def open(self) -> Fans:
        """The open fans, which come before the closed ones."""
        count = len(self.closed) - np.count_nonzero(self.closed)
        offsets = self.offsets[: count + 1]
        return Fans(offsets, self.corners[: offsets[-1]], self.closed[:count])

    def by_corner(self, corner_count: int) -> Ints:
        """The fan of each corner of the mesh; -1 for those in none."""
        fans = np.full(corner_count, -1, np.int32)
        fans[self.corners] = rows_of(self.offsets)
        return fans


def two_sided(mesh: Mesh) -> Flags:
    """Flag the half-edges of manifold edges whose two faces are wound consistently."""
    pairs = mesh.topology.corner_pairs
    return np.asarray((pairs >= 0) & (mesh.corner_points.take(pairs) != mesh.corner_points))


def ordered_fans(mesh: Mesh, chosen: Array, glued: Array) -> Fans:
    """Sort the flagged corners into fans that reach across the half-edges flagged as `glued`.

    A glued half-edge must be `two_sided`, and its opposite half-edge glued too.
    """
    topology = mesh.topology
    if not any_set(glued):  # Then the edges need not be found.
        corners = where(chosen)
        return Fans(indices(len(corners) + 1), corners, np.zeros(len(corners), np.bool_))
    return Fans(*_walk_fans(chosen, glued, topology.corner_prev, topology.corner_pairs))


@kernel(cost=1)
def _walk_fans(chosen: Flags, glued: Flags, before: Ints, pairs: Ints) -> tuple[Ints, Ints, Flags]:
    offsets, corners = new_ints(len(pairs) + 1, 0), new_ints(len(pairs), 0)
    closed, seen = new_flags(len(pairs)), new_flags(len(pairs))
    count = filled = 0
    # Open fans go first, so that any corner left over is in a closed one.
    for sweep in range(2):
        for first in range(len(pairs)):
            if not chosen[first] or seen[first] or (sweep == 0 and glued[first]):
                continue
            corner = first
            while corner >= 0 and not seen[corner]:
                seen[corner], corners[filled] = True, corner
                filled += 1
                corner = pairs[before[corner]] if glued[before[corner]] else -1
            closed[count], offsets[count + 1] = sweep == 1, filled
            count += 1
    return offsets[: count + 1], corners[:filled], closed[:count]


class Wedges(NamedTuple):
    """Angles that open counter-clockwise from a leading direction to a trailing one."""

    #: Unit vectors from the tip.
    leads: FloatRows
    trails: FloatRows
    normals: FloatRows
    #: Negative where the angle is reflex.
    sines: Floats

    @classmethod
    def of_corners(cls, mesh: Mesh, face_normals: Array) -> Wedges:
        """A wedge for each corner, which leads towards the next corner of its face."""
        count = mesh.corner_count
        arrays = np.empty((count, 3)), np.empty((count, 3)), np.empty((count, 3)), np.empty(count)
        geometry = FaceGeometry(mesh.positions, mesh.face_offsets, mesh.corner_points, face_normals)
        _corner_wedges.spread(mesh.face_count, geometry, *arrays)
        return cls(*arrays)

    def nearest(self, chosen: Array, vectors: Array) -> FloatRows:
        """The closest point of each chosen wedge to a vector, both measured from its tip."""
        places = np.empty(vectors.shape)
        _closest_points.spread(len(vectors), self, chosen, vectors, places)
        return places


#: One row of `Wedges`, for kernels: its lead, trail, normal and sine.
Wedge = tuple[Triple, Triple, Triple, float]


@inlined
def wedge_at(wedges: Wedges, index: int) -> Wedge:
    leads, trails, normals, sines = wedges
    return row(leads, index), row(trails, index), row(normals, index), sines[index]


@subroutine
def wedge_between(lead: Triple, trail: Triple, front: Triple) -> Wedge:
    """From unit directions, and a normal for the front, which a nearly straight wedge keeps."""
    turn = cross(lead, trail)
    size = math.sqrt(dot(turn, turn))
    sine = -size if dot(turn, front) < 0 else size
    if size > NEARLY_STRAIGHT:
        front = turn[0] / sine, turn[1] / sine, turn[2] / sine
    return lead, trail, front, sine


@subroutine
def closest_in_wedge(wedge: Wedge, vector: Triple) -> tuple[Triple, bool]:
    """The closest point of a wedge to a vector, both measured from the wedge's tip.

    Also returns whether the vector's projection onto the wedge's plane falls inside it.
    """
    lead, trail, normal, sine = wedge
    past, short = dot(cross(lead, vector), normal) >= 0, dot(cross(vector, trail), normal) >= 0
    if (past and short) if sine > 0 else (past or short):
        return combined(vector, 1.0, normal, -dot(vector, normal)), True
    way = lead if dot(vector, lead) > dot(vector, trail) else trail
    return scaled(way, max(dot(vector, way), 0.0)), False


@kernel(cost=4)
def _corner_wedges(
    start: int,
    stop: int,
    geometry: FaceGeometry,
    leads: FloatRowsOut,
    trails: FloatRowsOut,
    normals: FloatRowsOut,
    sines: FloatsOut,
) -> None:
    positions, face_offsets, points, face_normals = geometry
    for face in range(start, stop):
        first, last, front = face_offsets[face], face_offsets[face + 1] - 1, row(face_normals, face)
        lead = normalised(offset(positions, points[last], points[first]))
        for corner in range(first, last + 1):
            ahead = points[corner + 1 if corner < last else first]
            trail = -lead[0], -lead[1], -lead[2]
            lead = normalised(offset(positions, points[corner], ahead))
            _, _, normal, sines[corner] = wedge_between(lead, trail, front)
            leads[corner, 0], leads[corner, 1], leads[corner, 2] = lead
            trails[corner, 0], trails[corner, 1], trails[corner, 2] = trail
            normals[corner, 0], normals[corner, 1], normals[corner, 2] = normal


@kernel(cost=4)
def _closest_points(
    start: int, stop: int, wedges: Wedges, chosen: Ints, vectors: FloatRows, places: FloatRowsOut
) -> None:
    for item in range(start, stop):
        place, _ = closest_in_wedge(wedge_at(wedges, chosen[item]), row(vectors, item))
        places[item, 0], places[item, 1], places[item, 2] = place
