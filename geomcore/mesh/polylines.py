"""Curves: chains of a mesh's points, which need no faces.

A curve is a row of point indices, and it is closed if it ends where it began. A line and a
triangle's outline::

    offsets  [0, 2, 6]
    points   [0, 1,  2, 3, 4, 2]

Values that vary along it, such as a radius, are attributes of its points. So whatever moves points
or stores values on them works on curves too. Values of a whole curve are on the domain "curve", so
whatever cuts or drops curves also returns each new curve's *source*: the old one that it is from.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.numeric.arrays import (
    any_set,
    each,
    flags_at,
    frozen,
    indices,
    offsets_of,
    repeated,
    rows_of,
    sizes_of,
    take_rows,
    where,
)
from geomcore.runtime.array_types import Array, Flags, IntRows, Ints


class Polylines(NamedTuple):
    """A mesh's curves, as a ragged array of point indices."""

    offsets: Ints
    points: Ints

    @classmethod
    def of(cls, offsets: Array, points: Array) -> Polylines:
        """Make curves from any integer arrays, which are converted to read-only int32."""
        return cls(
            frozen(np.ascontiguousarray(offsets, np.int32)),
            frozen(np.ascontiguousarray(points, np.int32)),
        )

    @classmethod
    def in_order(cls, sizes: Array, closed: Array | bool) -> Polylines:
        """Curves that take the points 0, 1, 2 and so on: `sizes[i]` of them for curve `i`."""
        firsts = offsets_of(sizes)
        if not any_set(closed):
            return cls.of(firsts, indices(firsts[-1]))
        offsets, loops = offsets_of(sizes + closed), each(closed, len(sizes))
        points = indices(offsets[-1]) - repeated(offsets[:-1] - firsts[:-1], sizes_of(offsets))
        points[offsets[1:][loops] - 1] = firsts[:-1][loops]
        return cls.of(offsets, points)

    @property
    def curve_count(self) -> int:
        return len(self.offsets) - 1

    @property
    def closed(self) -> Flags:
        return np.asarray(self.points[self.offsets[:-1]] == self.points[self.offsets[1:] - 1])

    def segments(self) -> Ints:
        """The indices into `points` at which a segment starts. It ends at the next index."""
        return where(~flags_at(self.offsets[1:] - 1, len(self.points)))

    def segment_points(self) -> IntRows:
        """The two points of each segment."""
        starts = self.segments()
        return np.stack([self.points[starts], self.points[starts + 1]], axis=1)

    def picked(self, curves: Array) -> Polylines:
        """The curves with the given indices."""
        offsets, slots = take_rows(self.offsets, curves)
        return Polylines.of(offsets, self.points[slots])

    def with_segments(self, kept: Array) -> tuple[Polylines, Ints]:
        """The flagged segments as curves, and their sources. A curve is cut where one is gone."""
        gone = self.segments()[~kept] + 1
        count = int(self.points.max(initial=0)) + 1
        offsets = self.offsets + np.searchsorted(gone, self.offsets)
        marked = Polylines.of(offsets, np.insert(self.points, gone, count))
        return marked.renumbered(np.append(indices(count), -1))

    def opened(self) -> tuple[Ints, Ints]:
        """Offsets and points, without the repeated end of a closed curve."""
        closed = self.closed
        if not any_set(closed):
            return self.offsets.copy(), self.points.copy()
        repeats = flags_at(self.offsets[1:][closed] - 1, len(self.points))
        return offsets_of(sizes_of(self.offsets) - closed), self.points[~repeats]

    def renumbered(self, numbers: Array) -> tuple[Polylines, Ints]:
        """The curves with each point `p` replaced by `numbers[p]`, and their sources.

        A curve is cut where that is -1. A point that repeats the one before it is dropped, and so
        is a curve with one point left.
        """
        if not self.curve_count:
            return self, indices(0)
        points = numbers[self.points]
        if not any_set(points < 0) and not any_set(points[1:] == points[:-1]):
            return Polylines.of(self.offsets, points), indices(self.curve_count)
        curves = rows_of(self.offsets)
        # Rotate a closed curve to start at a cut, so that it is not cut at its old start too.
        gone = np.flatnonzero(points < 0)
        cuts = self.offsets[:-1].copy()
        cuts[curves[gone]] = gone
        shifts = np.where(self.closed, cuts - self.offsets[:-1], 0)[curves]
        starts, spans = self.offsets[curves], sizes_of(self.offsets)[curves] - 1
        slots = indices(len(points))
        points = points[np.where(shifts > 0, starts + (slots - starts + shifts) % spans, slots)]

        pieces = np.cumsum((points < 0) | (slots == starts))
        repeats = (points == np.roll(points, 1)) & (slots != starts)
        kept = (points >= 0) & ~repeats
        sizes = np.bincount(pieces[kept], minlength=len(points) + 1)
        kept &= sizes[pieces] > 1
        offsets = offsets_of(sizes[sizes > 1])
        return Polylines.of(offsets, points[kept]), curves[kept][offsets[:-1]]


NO_CURVES = Polylines.of(np.zeros(1), np.zeros(0))


def join_polylines(curves: list[Polylines], firsts: Array) -> Polylines:
    """Concatenate sets of curves, adding `firsts[i]` to the point indices of set `i`."""
    if not any(item.curve_count for item in curves):
        return NO_CURVES
    sizes = np.concatenate([sizes_of(item.offsets) for item in curves])
    points = [item.points + first for item, first in zip(curves, firsts, strict=False)]
    return Polylines.of(offsets_of(sizes), np.concatenate(points))
