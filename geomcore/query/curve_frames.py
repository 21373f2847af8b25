"""Arc lengths, tangents and rotation-minimising (parallel transport) frames along curves.

Values here are given for each *place*: one curve's use of a point. Places run curve by curve, and
a closed curve does not repeat its first. A line and a triangle's outline::

    offsets    [0, 2, 5]
    points     [0, 1,  2, 3, 4]
    following  [1, 1,  3, 4, 2]
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.numeric import vectors
from geomcore.numeric.arrays import all_set, gather, rows_of
from geomcore.numeric.vec3 import Triple, combined, cross, dot, normalised, offset, row
from geomcore.runtime.array_types import (
    Array,
    Flags,
    FloatRows,
    FloatRowsOut,
    Floats,
    FloatsOut,
    Ints,
    IntsOut,
)
from geomcore.runtime.kernel import kernel, subroutine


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
        positions = mesh.positions if is_identity(points, mesh) else gather(mesh.positions, points)
        return cls(offsets, curves.closed, points, positions)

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
        places = np.arange(1, len(self.points) + 1, dtype=np.int32)
        places[self.lasts] = np.where(self.closed, self.firsts, self.lasts)
        return places

    @cached_property
    def preceding(self) -> Ints:
        """The place before. The start of an open curve has itself."""
        places = np.arange(-1, len(self.points) - 1, dtype=np.int32)
        places[self.firsts] = np.where(self.closed, self.lasts, self.firsts)
        return places

    @cached_property
    def _measures(self) -> tuple[Floats, Floats, Floats]:
        count = len(self.points)
        measures = np.empty(count), np.empty(count), np.empty(len(self.closed))
        _measure_steps(self.offsets, self.closed, self.positions, *measures)
        return measures

    @property
    def steps(self) -> Floats:
        """The length of the segment to the next place; 0 at the end of an open curve."""
        return self._measures[0]

    @property
    def sums(self) -> Floats:
        """The sum of all earlier `steps`, those of earlier curves too."""
        return self._measures[1]

    @property
    def lengths(self) -> Floats:
        """Each curve's length, including the segment that closes it."""
        return self._measures[2]

    @cached_property
    def distances(self) -> Floats:
        """The arc length from the start of its curve to each place."""
        return self._distances_in(np.ones(len(self.closed)))

    @cached_property
    def factors(self) -> Floats:
        """`distances` as fractions of their curve's length."""
        return self._distances_in(self.lengths)

    def _distances_in(self, units: Floats) -> Floats:
        out = np.empty(len(self.points))
        _scale_distances.spread(len(out), self.offsets, self.sums, units, out)
        return out

    @cached_property
    def _directions(self) -> tuple[FloatRows, FloatRows]:
        both = np.empty(self.positions.shape), np.empty(self.positions.shape)
        _find_directions.spread(len(self.points), self.offsets, self.closed, self.positions, *both)
        return both

    @property
    def leaving(self) -> FloatRows:
        """The unit direction of the next segment that has a length; +Y on a curve with none.

        Past the last such segment of an open curve, it is that segment's direction.
        """
        return self._directions[0]

    @cached_property
    def arriving(self) -> FloatRows:
        """`leaving` at the place before."""
        return self.leaving.take(self.preceding, 0)

    @property
    def tangents(self) -> FloatRows:
        """The unit bisector of `arriving` and `leaving`; `arriving` where a curve doubles back."""
        return self._directions[1]

    @cached_property
    def normals(self) -> FloatRows:
        """Rotation-minimising normals, by parallel transport. Each curve's first is upright.

        Transported round a closed curve, a normal comes back twisted. That angle is undone evenly
        along the curve's length.
        """
        out = np.empty(self.positions.shape)
        _transport_normals.spread(
            len(out), self.offsets, self.closed, *self._directions, self.factors, out
        )
        return out

    def locate(self, curves: Array, distances: Array) -> tuple[Array, Floats]:
        """For arc lengths along curves: the place before each, and the fraction of its segment.

        A distance beyond an end counts as that end.
        """
        found = np.empty(len(curves), np.int32), np.empty(len(curves))
        _locate.spread(
            len(curves), self.offsets, self.closed, *self._measures, curves, distances, *found
        )
        return found


def is_identity(points: Ints, mesh: Mesh) -> bool:
    """Whether `points` lists all of a mesh's points in order, as the places of new curves do."""
    return len(points) == mesh.point_count and all_set(points[1:] > points[:-1])


def require_curves(mesh: Mesh, name: str = "mesh") -> None:
    """Raise `MeshloomError`, naming the input, if the mesh has no curves."""
    if not mesh.curve_count:
        raise MeshloomError(f"{name!r} has no curves; Edges To Curves makes them from edges")


def require_paths(mesh: Mesh, name: str = "mesh") -> Paths:
    """`Paths.of`, after `require_curves`."""
    require_curves(mesh, name)
    return Paths.of(mesh)


def upright_normals(tangents: FloatRows) -> FloatRows:
    """The unit vectors perpendicular to the tangents and nearest to +Y; for a vertical one, +Z."""
    vertical = np.hypot(tangents[:, 0], tangents[:, 2]) < 1e-9
    up = np.where(vertical[:, None], (0.0, 0.0, 1.0), (0.0, 1.0, 0.0))
    return vectors.unit(vectors.cross(vectors.cross(tangents, up), tangents))


@subroutine
def rows_before(offsets: Ints, item: int) -> int:
    """How many rows of a ragged array start before an item.

    A kernel that is spread over items takes the rows that start in its chunk.
    """
    low, high = 0, len(offsets) - 1
    while low < high:
        middle = (low + high) // 2
        if offsets[middle] < item:
            low = middle + 1
        else:
            high = middle
    return low


@kernel(cost=1)
def _measure_steps(
    offsets: Ints,
    closed: Flags,
    positions: FloatRows,
    steps: FloatsOut,
    sums: FloatsOut,
    lengths: FloatsOut,
) -> None:
    total = 0.0
    for curve in range(len(closed)):
        first, last = offsets[curve], offsets[curve + 1] - 1
        beyond = first if closed[curve] else last
        for place in range(first, last + 1):
            x, y, z = offset(positions, place, place + 1 if place < last else beyond)
            step = math.sqrt(x * x + y * y + z * z)
            steps[place], sums[place] = step, total
            total += step
        lengths[curve] = sums[last] - sums[first] + steps[last]


@kernel(cost=0.2)
def _scale_distances(
    start: int, stop: int, offsets: Ints, sums: Floats, units: Floats, out: FloatsOut
) -> None:
    for curve in range(rows_before(offsets, start), rows_before(offsets, stop)):
        base, size = sums[offsets[curve]], units[curve] if units[curve] > 0 else 1.0
        for place in range(offsets[curve], offsets[curve + 1]):
            out[place] = (sums[place] - base) / size


@kernel(cost=3)
def _find_directions(
    start: int,
    stop: int,
    offsets: Ints,
    closed: Flags,
    positions: FloatRows,
    leaving: FloatRowsOut,
    tangents: FloatRowsOut,
) -> None:
    for curve in range(rows_before(offsets, start), rows_before(offsets, stop)):
        first, last = offsets[curve], offsets[curve + 1] - 1
        beyond, way = first if closed[curve] else last, (0.0, 1.0, 0.0)
        # Past the last segment with a length, a closed curve goes on to its first such.
        for i in range(last - first):
            place = first + i if closed[curve] else last - 1 - i
            step = offset(positions, place, place + 1)
            if dot(step, step) > 0:
                way = normalised(step)
                break
        for place in range(last, first - 1, -1):
            x, y, z = offset(positions, place, place + 1 if place < last else beyond)
            size = math.sqrt(x * x + y * y + z * z)
            if size > 0:
                way = x / size, y / size, z / size
            leaving[place, 0], leaving[place, 1], leaving[place, 2] = way
        before = row(leaving, last if closed[curve] else first)
        for place in range(first, last + 1):
            after = row(leaving, place)
            x, y, z = before[0] + after[0], before[1] + after[1], before[2] + after[2]
            size = math.sqrt(x * x + y * y + z * z)
            way = (x / size, y / size, z / size) if size > 1e-8 else before
            tangents[place, 0], tangents[place, 1], tangents[place, 2] = way
            before = after


@subroutine
def _upright_normal(tangent: Triple) -> Triple:
    """One of `upright_normals`."""
    vertical = tangent[0] * tangent[0] + tangent[2] * tangent[2] < 1e-18
    up = (0.0, 0.0, 1.0) if vertical else (0.0, 1.0, 0.0)
    return normalised(cross(cross(tangent, up), tangent))


@subroutine
def _transport(vector: Triple, before: Triple, after: Triple) -> Triple:
    """Apply the least rotation from `before` to `after` to a vector perpendicular to `before`."""
    x, y, z = before[0] + after[0], before[1] + after[1], before[2] + after[2]
    if x * x + y * y + z * z <= 1e-16:
        x, y, z = cross(before, _upright_normal(before))
    share = 2 * (vector[0] * x + vector[1] * y + vector[2] * z) / (x * x + y * y + z * z)
    return vector[0] - share * x, vector[1] - share * y, vector[2] - share * z


@kernel(cost=4)
def _transport_normals(
    start: int,
    stop: int,
    offsets: Ints,
    closed: Flags,
    leaving: FloatRows,
    tangents: FloatRows,
    factors: Floats,
    normals: FloatRowsOut,
) -> None:
    for curve in range(rows_before(offsets, start), rows_before(offsets, stop)):
        first, last = offsets[curve], offsets[curve + 1] - 1
        tangent = row(tangents, first)
        upright = normal = _upright_normal(tangent)
        for place in range(first, last + 1):
            normals[place, 0], normals[place, 1], normals[place, 2] = normal
            way, ahead = row(leaving, place), row(tangents, place + 1 if place < last else first)
            normal = _transport(_transport(normal, tangent, way), way, ahead)
            # At a hairpin, rounding tilts the normal, and the tilt would stay.
            normal, tangent = combined(normal, 1.0, ahead, -dot(normal, ahead)), ahead
        gap = math.atan2(dot(normal, cross(tangent, upright)), dot(normal, upright))
        if closed[curve] and gap != 0:
            gap = gap if gap < math.pi - 1e-9 else -math.pi
            for place in range(first, last + 1):
                normal, angle = row(normals, place), gap * factors[place]
                side = cross(row(tangents, place), normal)
                normal = combined(normal, math.cos(angle), side, -math.sin(angle))
                normals[place, 0], normals[place, 1], normals[place, 2] = normal


@kernel(cost=1.5)
def _locate(
    start: int,
    stop: int,
    offsets: Ints,
    closed: Flags,
    steps: Floats,
    sums: Floats,
    lengths: Floats,
    curves: Ints,
    distances: Floats,
    places: IntsOut,
    shares: FloatsOut,
) -> None:
    place = -1
    for query in range(start, stop):
        curve, distance = curves[query], distances[query]
        first, high = offsets[curve], offsets[curve + 1] - (1 if closed[curve] else 2)
        goal = sums[first] + distance
        # Most queries lie just after the one before, so gallop from there, and then bisect.
        place, stride = place if first <= place <= high and sums[place] <= goal else first, 1
        while place + stride <= high and sums[place + stride] <= goal:
            place, stride = place + stride, 2 * stride
        while stride > 1:
            stride //= 2
            if place + stride <= high and sums[place + stride] <= goal:
                place += stride
        share = (distance - (sums[place] - sums[first])) / (steps[place] if steps[place] > 0 else 1)
        places[query] = place
        shares[query] = 1.0 if distance >= lengths[curve] else min(max(share, 0.0), 1.0)
