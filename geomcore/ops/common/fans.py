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
from geomcore.numeric.arrays import gather, indices, rows_of, where
from geomcore.numeric.vec3 import cross, dot, offset, row
from geomcore.numeric.vectors import dots, unit
from geomcore.runtime.array_types import (
    Array,
    Flags,
    FlagsOut,
    FloatRows,
    FloatRowsOut,
    Floats,
    FloatsOut,
    Ints,
)
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import kernel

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
        return gather(self.corners, self.offsets[:-1])

    @property
    def lasts(self) -> Ints:
        """The last corner of each fan."""
        return gather(self.corners, self.offsets[1:] - 1)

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
    if not glued.any():  # Then the edges need not be found.
        corners = where(chosen)
        return Fans(indices(len(corners) + 1), corners, np.zeros(len(corners), np.bool_))
    next_in_fan = np.where(glued, topology.corner_pairs, -1).take(topology.corner_prev)
    return Fans(*_walk_fans(chosen, glued, next_in_fan))


@kernel(cost=1)
def _walk_fans(chosen: Flags, glued: Flags, next_in_fan: Ints) -> tuple[Ints, Ints, Flags]:
    offsets, corners = new_ints(len(next_in_fan) + 1, 0), new_ints(len(next_in_fan), 0)
    closed, seen = new_flags(len(next_in_fan)), new_flags(len(next_in_fan))
    count = filled = 0
    # Open fans go first, so that any corner left over is in a closed one.
    for sweep in range(2):
        for first in range(len(next_in_fan)):
            if not chosen[first] or seen[first] or (sweep == 0 and glued[first]):
                continue
            corner = first
            while corner >= 0 and not seen[corner]:
                seen[corner], corners[filled] = True, corner
                filled += 1
                corner = next_in_fan[corner]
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
    def between(cls, leads: Array, trails: Array, fronts: Array) -> Wedges:
        """From unit directions, and a normal that tells which side is the front."""
        normals, sines = np.array(fronts, np.float64, order="C"), np.empty(len(leads))
        _open_wedges.spread(len(leads), leads, trails, normals, sines)
        return cls(leads, trails, normals, sines)

    @classmethod
    def of_corners(cls, mesh: Mesh, face_normals: Array) -> Wedges:
        """A wedge for each corner, which leads towards the next corner of its face."""
        leads, trails = np.empty((mesh.corner_count, 3)), np.empty((mesh.corner_count, 3))
        arrays = mesh.positions, mesh.face_offsets, mesh.corner_points
        _corner_sides.spread(mesh.face_count, *arrays, leads, trails)
        normals, sines = gather(face_normals, mesh.topology.corner_faces), np.empty(len(leads))
        _open_wedges.spread(len(leads), leads, trails, normals, sines)
        return cls(leads, trails, normals, sines)

    def take(self, chosen: Array) -> Wedges:
        return Wedges(*(gather(array, chosen) for array in self))

    @property
    def from_leads(self) -> FloatRows:
        """The unit direction into the wedge, perpendicular to its lead."""
        return unit(np.cross(self.normals, self.leads))

    @property
    def from_trails(self) -> FloatRows:
        """The unit direction into the wedge, perpendicular to its trail."""
        return unit(np.cross(self.trails, self.normals))

    @property
    def angles(self) -> Floats:
        """In radians, from 0 to a full turn."""
        return np.asarray(np.arctan2(self.sines, dots(self.leads, self.trails)) % (2 * np.pi))

    def nearest(self, chosen: Array, vectors: Array) -> tuple[FloatRows, Flags]:
        """The closest point of each chosen wedge to a vector, both measured from the wedge's tip.

        Also returns whether each vector's projection onto the wedge's plane falls inside it.
        """
        places, covered = np.empty(vectors.shape), np.empty(len(vectors), np.bool_)
        _closest_points.spread(len(vectors), self, chosen, vectors, places, covered)
        return places, covered


@kernel(cost=2)
def _corner_sides(
    start: int,
    stop: int,
    positions: FloatRows,
    face_offsets: Ints,
    corner_points: Ints,
    leads: FloatRowsOut,
    trails: FloatRowsOut,
) -> None:
    for face in range(start, stop):
        first, last = face_offsets[face], face_offsets[face + 1] - 1
        for corner in range(first, last + 1):
            ahead = corner + 1 if corner < last else first
            side = offset(positions, corner_points[corner], corner_points[ahead])
            length = math.sqrt(dot(side, side))
            for axis in range(3):
                component = side[axis] / (length if length > 0 else 1.0)
                leads[corner, axis], trails[ahead, axis] = component, -component


@kernel(cost=3)
def _open_wedges(
    start: int,
    stop: int,
    leads: FloatRows,
    trails: FloatRows,
    normals: FloatRowsOut,
    sines: FloatsOut,
) -> None:
    """Find signed sines and normals. A nearly straight wedge keeps the normal that it has."""
    for wedge in range(start, stop):
        turn = cross(row(leads, wedge), row(trails, wedge))
        sine = math.sqrt(dot(turn, turn))
        sines[wedge] = -sine if dot(turn, row(normals, wedge)) < 0 else sine
        if sine > NEARLY_STRAIGHT:
            for axis in range(3):
                normals[wedge, axis] = turn[axis] / sines[wedge]


@kernel(cost=5)
def _closest_points(
    start: int,
    stop: int,
    wedges: Wedges,
    chosen: Ints,
    vectors: FloatRows,
    places: FloatRowsOut,
    covered: FlagsOut,
) -> None:
    leads, trails, normals, sines = wedges
    for item in range(start, stop):
        wedge, vector = chosen[item], row(vectors, item)
        lead, trail, normal = row(leads, wedge), row(trails, wedge), row(normals, wedge)
        past, short = dot(cross(lead, vector), normal) >= 0, dot(cross(vector, trail), normal) >= 0
        covered[item] = (past and short) if sines[wedge] > 0 else (past or short)
        if covered[item]:
            base, way, reach = vector, normal, -dot(vector, normal)
        else:
            way = lead if dot(vector, lead) > dot(vector, trail) else trail
            base, reach = (0.0, 0.0, 0.0), max(dot(vector, way), 0.0)
        for axis in range(3):
            places[item, axis] = base[axis] + reach * way[axis]


def side_vectors(mesh: Mesh) -> FloatRows:
    """The vector from each corner to the next in its face."""
    places = mesh.positions.take(mesh.corner_points, axis=0)
    return places.take(mesh.topology.corner_next, axis=0) - places
