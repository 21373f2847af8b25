"""Arc lengths, tangents and rotation-minimising (parallel transport) frames along curves.

Values here are given for each *place*: one curve's use of a point. Places run curve by curve, and
a closed curve does not repeat its first. A line and a triangle's outline::

    offsets    [0, 2, 5]
    points     [0, 1,  2, 3, 4]
    following  [1, 1,  3, 4, 2]
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import indices, rows_of
from geomcore.numeric.vectors import dots, unit
from geomcore.runtime.array_types import Array, Flags, FloatRows, Floats, Ints


@dataclass(frozen=True)
class Paths:
    """A mesh's curves, with measures for each place that are computed on first use."""

    #: Curve `i` has the places from `offsets[i]` up to `offsets[i + 1]`.
    offsets: Ints
    #: For each curve.
    closed: Flags
    #: The mesh's point at each place, and where it is.
    points: Ints
    positions: FloatRows

    @classmethod
    def of(cls, mesh: Mesh) -> Paths:
        curves = mesh.topology.curves
        offsets, points = curves.opened()
        return cls(offsets, curves.closed, points, mesh.positions[points])

    @property
    def firsts(self) -> Ints:
        return self.offsets[:-1]

    @property
    def lasts(self) -> Ints:
        return self.offsets[1:] - 1

    @cached_property
    def curves(self) -> Ints:
        """The curve of each place."""
        return rows_of(self.offsets)

    @cached_property
    def following(self) -> Ints:
        """The next place. The end of an open curve has itself."""
        places = indices(len(self.points)) + 1
        places[self.lasts] = np.where(self.closed, self.firsts, self.lasts)
        return places

    @cached_property
    def preceding(self) -> Ints:
        """The place before. The start of an open curve has itself."""
        places = indices(len(self.points)) - 1
        places[self.firsts] = np.where(self.closed, self.lasts, self.firsts)
        return places

    @cached_property
    def steps(self) -> Floats:
        """The length of the segment to the next place; 0 at the end of an open curve."""
        return np.asarray(np.linalg.norm(self.positions[self.following] - self.positions, axis=1))

    @cached_property
    def distances(self) -> Floats:
        """The arc length from the start of its curve to each place."""
        return self.sums_before(self.steps)

    @cached_property
    def lengths(self) -> Floats:
        """Each curve's length, including the segment that closes it."""
        return self.distances[self.lasts] + self.steps[self.lasts]

    @cached_property
    def factors(self) -> Floats:
        """`distances` as fractions of their curve's length."""
        return self.distances / np.where(self.lengths > 0, self.lengths, 1)[self.curves]

    @cached_property
    def leaving(self) -> FloatRows:
        """The unit direction of the next segment that has a length; +Y on a curve with none.

        Past the last such segment of an open curve, it is that segment's direction.
        """
        count, moves = len(self.points), self.steps > 0
        ahead = np.minimum.accumulate(np.where(moves, indices(count), count)[::-1])[::-1]
        behind = np.maximum.accumulate(np.where(moves, indices(count), -1))
        spare = np.where(self.closed, ahead[self.firsts], behind[self.lasts])[self.curves]
        chosen = np.where(ahead <= self.lasts[self.curves], ahead, spare)
        steps = (self.positions[self.following] - self.positions).take(chosen, 0, mode="clip")
        return np.where((self.lengths > 0)[self.curves, None], unit(steps), (0.0, 1.0, 0.0))

    @cached_property
    def arriving(self) -> FloatRows:
        """`leaving` at the place before."""
        return self.leaving[self.preceding]

    @cached_property
    def tangents(self) -> FloatRows:
        """The unit bisector of `arriving` and `leaving`; `arriving` where a curve doubles back."""
        sums = self.arriving + self.leaving
        return unit(np.where((dots(sums, sums) > 1e-16)[:, None], sums, self.arriving))

    def sums_before(self, values: Array) -> Floats:
        """For each place, the sum of the values at its curve's earlier places."""
        sums = np.concatenate([[0.0], np.cumsum(values)])
        return np.asarray(sums[:-1] - sums[self.firsts][self.curves])

    def locate(self, curves: Array, distances: Array) -> tuple[Array, Floats]:
        """For arc lengths along curves: the place before each, and the fraction of its segment.

        A distance beyond an end counts as that end.
        """
        starts = np.concatenate([[0.0], np.cumsum(self.steps)])
        places = np.searchsorted(starts, starts[self.firsts][curves] + distances, "right") - 1
        final = np.maximum(self.lasts - ~self.closed, self.firsts)
        places = np.clip(places, self.firsts[curves], final[curves])
        steps = self.steps[places]
        shares = (distances - self.distances[places]) / np.where(steps > 0, steps, 1)
        return places, np.where(distances >= self.lengths[curves], 1.0, np.clip(shares, 0, 1))


def require_paths(mesh: Mesh, name: str = "mesh") -> Paths:
    """`Paths.of`, but raises `MeshloomError`, naming the input, if the mesh has no curves."""
    if not mesh.curve_count:
        raise MeshloomError(f"{name!r} has no curves; Edges To Curves makes them from edges")
    return Paths.of(mesh)


class Frames(NamedTuple):
    """A right-handed orthonormal frame at each place: the X, Y and Z axes for a shape put there.

    On a flat counter-clockwise outline, the sides point outward and the normals up.
    """

    sides: FloatRows
    tangents: FloatRows
    normals: FloatRows


def frames_along(paths: Paths) -> Frames:
    """Rotation-minimising frames, by parallel transport. Each curve starts with an upright normal.

    Transported round a closed curve, a frame comes back twisted. That angle is undone evenly along
    the curve's length.
    """
    tangents, following = paths.tangents, paths.following
    # Any normal will do as a reference: the angles between neighbours' references add up.
    normals = upright_normals(tangents)
    sides = np.cross(tangents, normals)
    transported = _transport(
        _transport(normals, tangents, paths.leaving), paths.leaving, tangents[following]
    )
    twists = np.arctan2(dots(transported, sides[following]), dots(transported, normals[following]))
    angles = paths.sums_before(twists)
    gaps = (angles[paths.lasts] + twists[paths.lasts] + np.pi) % (2 * np.pi) - np.pi
    angles -= (gaps * paths.closed)[paths.curves] * paths.factors
    normals = normals * np.cos(angles)[:, None] + sides * np.sin(angles)[:, None]
    return Frames(np.cross(tangents, normals), tangents, normals)


def upright_normals(tangents: FloatRows) -> FloatRows:
    """The unit vectors perpendicular to the tangents and nearest to +Y; for a vertical one, +Z."""
    vertical = np.hypot(tangents[:, 0], tangents[:, 2]) < 1e-9
    up = np.where(vertical[:, None], (0.0, 0.0, 1.0), (0.0, 1.0, 0.0))
    return unit(np.cross(np.cross(tangents, up), tangents))


def _transport(vectors: FloatRows, before: FloatRows, after: FloatRows) -> FloatRows:
    """Apply the least rotation from `before` to `after` to vectors perpendicular to `before`."""
    halfway = before + after
    back = dots(halfway, halfway) <= 1e-16
    halfway[back] = np.cross(before[back], upright_normals(before[back]))
    halfway = unit(halfway)
    return np.asarray(vectors - 2 * dots(vectors, halfway)[:, None] * halfway)
