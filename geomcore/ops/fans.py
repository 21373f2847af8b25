"""The corners round a point, in order, and the wedge of surface that each one covers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.arrays import Array, Flags, FloatRows, Floats, Ints, rows_of, unit
from geomcore.kernel import kernel, new_flags, new_ints
from geomcore.mesh import Mesh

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
        return self.corners[self.offsets[:-1]]

    @property
    def lasts(self) -> Ints:
        return self.corners[self.offsets[1:] - 1]

    def by_corner(self, corner_count: int) -> Ints:
        """The fan of each corner of the mesh; -1 for those in none."""
        fans = np.full(corner_count, -1, np.int32)
        fans[self.corners] = rows_of(self.offsets)
        return fans


def two_sided(mesh: Mesh) -> Flags:
    """The half-edges that have exactly one partner, which runs the other way."""
    pairs = mesh.topology.corner_pairs
    return np.asarray((pairs >= 0) & (mesh.corner_points[pairs] != mesh.corner_points))


def ordered_fans(mesh: Mesh, chosen: Array, glued: Array) -> Fans:
    """Sort the chosen corners into fans that reach across glued half-edges.

    A glued half-edge must be `two_sided`, and its partner glued too.
    """
    topology = mesh.topology
    turns = np.where(glued, topology.corner_pairs, -1)[topology.corner_prev]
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


def dots(a: Array, b: Array) -> Floats:
    return np.asarray(np.einsum("...i,...i->...", a, b))


def lengths(vectors: Array) -> Floats:
    return np.sqrt(dots(vectors, vectors))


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
        turns = np.cross(leads, trails)
        sines = lengths(turns) * np.where(dots(turns, fronts) < 0, -1, 1)
        own = np.abs(sines)[:, None] > NEARLY_STRAIGHT
        return cls(leads, trails, np.divide(turns, sines[:, None], fronts.copy(), where=own), sines)

    @classmethod
    def of_corners(cls, mesh: Mesh, face_normals: Array) -> Wedges:
        topology = mesh.topology
        leads = unit(side_vectors(mesh))
        trails = -leads.take(topology.corner_prev, axis=0)
        return cls.between(leads, trails, face_normals.take(topology.corner_faces, axis=0))

    def take(self, chosen: Array) -> Wedges:
        return Wedges(*(part.take(chosen, axis=0) for part in self))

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

    def cover(self, arms: Array) -> Flags:
        """Whether an arm from each wedge's tip lies over or under it."""
        past_lead = dots(np.cross(self.leads, arms), self.normals) >= 0
        short_of_trail = dots(np.cross(arms, self.trails), self.normals) >= 0
        return np.where(self.sines > 0, past_lead & short_of_trail, past_lead | short_of_trail)

    def nearest(self, arms: Array) -> FloatRows:
        """The place in each wedge that is nearest to an arm from its tip."""
        on_lead, on_trail = dots(arms, self.leads)[:, None], dots(arms, self.trails)[:, None]
        rays = np.where(on_lead > on_trail, self.leads, self.trails)
        return np.where(
            self.cover(arms)[:, None],
            arms - self.normals * dots(arms, self.normals)[:, None],
            rays * np.maximum(np.maximum(on_lead, on_trail), 0),
        )


def side_vectors(mesh: Mesh) -> FloatRows:
    """From each corner to the next in its face."""
    places = mesh.positions.take(mesh.corner_points, axis=0)
    return places.take(mesh.topology.corner_next, axis=0) - places
