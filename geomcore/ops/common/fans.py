"""The corners round a point, in order, and the wedge of surface that each one covers."""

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

    offsets: Ints
    corners: Ints
    closed: Flags

    @property
    def firsts(self) -> Ints:
        return gather(self.corners, self.offsets[:-1])

    @property
    def lasts(self) -> Ints:
        return gather(self.corners, self.offsets[1:] - 1)

    def by_corner(self, corner_count: int) -> Ints:
        """The fan of each corner of the mesh; -1 for those in none."""
        fans = np.full(corner_count, -1, np.int32)
        fans[self.corners] = rows_of(self.offsets)
        return fans


def two_sided(mesh: Mesh) -> Flags:
    """The half-edges that have exactly one partner, which runs the other way."""
    pairs = mesh.topology.corner_pairs
    return np.asarray((pairs >= 0) & (mesh.corner_points.take(pairs) != mesh.corner_points))


def ordered_fans(mesh: Mesh, chosen: Array, glued: Array) -> Fans:
    """Sort the chosen corners into fans that reach across glued half-edges.

    A glued half-edge must be `two_sided`, and its partner glued too.
    """
    topology = mesh.topology
    if not glued.any():  # Then the edges need not be found.
        corners = where(chosen)
        return Fans(indices(len(corners) + 1), corners, np.zeros(len(corners), np.bool_))
    turns = np.where(glued, topology.corner_pairs, -1).take(topology.corner_prev)
    return Fans(*_walk_fans(chosen, glued, turns))


@kernel(cost=1)
def _walk_fans(chosen: Flags, glued: Flags, turns: Ints) -> tuple[Ints, Ints, Flags]:
    offsets, corners = new_ints(len(turns) + 1, 0), new_ints(len(turns), 0)
    closed, seen = new_flags(len(turns)), new_flags(len(turns))
    count = filled = 0
    # Open fans go first, so that any corner left over is in a closed one.
    for sweep in range(2):
        for first in range(len(turns)):
            if not chosen[first] or seen[first] or (sweep == 0 and glued[first]):
                continue
            corner = first
            while corner >= 0 and not seen[corner]:
                seen[corner], corners[filled] = True, corner
                filled += 1
                corner = turns[corner]
            closed[count], offsets[count + 1] = sweep == 1, filled
            count += 1
    return offsets[: count + 1], corners[:filled], closed[:count]


class Wedges(NamedTuple):
    """Angles that open counter-clockwise from a leading direction to a trailing one."""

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
        leads, trails = np.empty((mesh.corner_count, 3)), np.empty((mesh.corner_count, 3))
        arrays = mesh.positions, mesh.face_offsets, mesh.corner_points
        _corner_sides.spread(mesh.face_count, *arrays, leads, trails)
        normals, sines = gather(face_normals, mesh.topology.corner_faces), np.empty(len(leads))
        _open_wedges.spread(len(leads), leads, trails, normals, sines)
        return cls(leads, trails, normals, sines)

    def take(self, chosen: Array) -> Wedges:
        return Wedges(*(gather(part, chosen) for part in self))

    @property
    def from_leads(self) -> FloatRows:
        """The direction into the wedge, square to its lead."""
        return unit(np.cross(self.normals, self.leads))

    @property
    def from_trails(self) -> FloatRows:
        return unit(np.cross(self.trails, self.normals))

    @property
    def angles(self) -> Floats:
        return np.asarray(np.arctan2(self.sines, dots(self.leads, self.trails)) % (2 * np.pi))

    def nearest(self, chosen: Array, arms: Array) -> tuple[FloatRows, Flags]:
        """The place in each chosen wedge that is nearest to an arm from its tip, and whether the
        arm lies over or under the wedge."""
        places, covered = np.empty(arms.shape), np.empty(len(arms), np.bool_)
        _nearest_places.spread(len(arms), *self, chosen, arms, places, covered)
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
                part = side[axis] / (length if length > 0 else 1.0)
                leads[corner, axis], trails[ahead, axis] = part, -part


@kernel(cost=3)
def _open_wedges(
    start: int,
    stop: int,
    leads: FloatRows,
    trails: FloatRows,
    normals: FloatRowsOut,
    sines: FloatsOut,
) -> None:
    """`normals` start as the fronts."""
    for wedge in range(start, stop):
        turn = cross(row(leads, wedge), row(trails, wedge))
        sine = math.sqrt(dot(turn, turn))
        sines[wedge] = -sine if dot(turn, row(normals, wedge)) < 0 else sine
        if sine > NEARLY_STRAIGHT:
            for axis in range(3):
                normals[wedge, axis] = turn[axis] / sines[wedge]


@kernel(cost=5)
def _nearest_places(
    start: int,
    stop: int,
    leads: FloatRows,
    trails: FloatRows,
    normals: FloatRows,
    sines: Floats,
    chosen: Ints,
    arms: FloatRows,
    places: FloatRowsOut,
    covered: FlagsOut,
) -> None:
    for item in range(start, stop):
        wedge, arm = chosen[item], row(arms, item)
        lead, trail, normal = row(leads, wedge), row(trails, wedge), row(normals, wedge)
        past, short = dot(cross(lead, arm), normal) >= 0, dot(cross(arm, trail), normal) >= 0
        covered[item] = (past and short) if sines[wedge] > 0 else (past or short)
        if covered[item]:
            base, way, reach = arm, normal, -dot(arm, normal)
        else:
            way = lead if dot(arm, lead) > dot(arm, trail) else trail
            base, reach = (0.0, 0.0, 0.0), max(dot(arm, way), 0.0)
        for axis in range(3):
            places[item, axis] = base[axis] + reach * way[axis]


def side_vectors(mesh: Mesh) -> FloatRows:
    """From each corner to the next in its face."""
    places = mesh.positions.take(mesh.corner_points, axis=0)
    return places.take(mesh.topology.corner_next, axis=0) - places
