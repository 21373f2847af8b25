"""Places within a region, and finding the elements that lie at them.

A place is given on *axes*: `u` and `v` of the source's chart, `w` across a band of new faces, and
`w1`, `w2`... across the bands that it grew from. A `Shape` limits some of them, as in
"u 0..0.25, v 0.5". It has no limit on the others, so a loop or a ring stays whole.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import NamedTuple, TypeAlias

import numpy as np

from geomcore.numeric.arrays import where
from geomcore.runtime.array_types import Array, Flags

#: Coordinates are stored with five decimals, and are the same if they differ by less than this.
TOLERANCE = 1.5e-5
#: How far a line may lie from the one that was picked, and still be taken for it.
REACH = 0.13

Ranges: TypeAlias = Mapping[str, tuple[float, float]]


class Grade(IntEnum):
    """How well what was found agrees with what was picked."""

    EXACT = 0
    #: Counts have changed, and the nearest elements are clearly those meant.
    FITS = 1
    #: Two places match equally, or the elements there are of a very different size.
    ROUGH = 2
    #: A name has more than one meaning, or a part of the pick is gone.
    DOUBT = 3
    LOST = 4


class Span(NamedTuple):
    """The extent and the centre of each of some elements, on one axis."""

    lows: Array
    highs: Array
    middles: Array

    def take(self, rows: Array) -> Span:
        return Span(self.lows[rows], self.highs[rows], self.middles[rows])

    @property
    def flat(self) -> Flags:
        return np.asarray(self.highs - self.lows <= TOLERANCE)

    @property
    def extent(self) -> tuple[float, float]:
        return float(self.lows.min()), float(self.highs.max())


Spans: TypeAlias = Mapping[str, Span]


class Shape(NamedTuple):
    """A box on some axes. An element is in it if its centre is, and it is as flat as the box."""

    ranges: Ranges
    #: If there is one, a polygon that limits the first two axes on which the box is not flat.
    outline: tuple[tuple[float, float], ...] = ()

    @classmethod
    def parse(cls, text: str) -> Shape:
        """Raises `ValueError` for text that `format` does not give."""
        box, _, corners = text.partition(" in ")
        ranges = {}
        for axis, ends in (part.split() for part in box.split(",") if box != "all"):
            low, _, high = ends.partition("..")
            ranges[axis] = float(low), float(high or low)
            if not -1e30 <= ranges[axis][0] <= ranges[axis][1] <= 1e30:
                raise ValueError(text)
        outline = tuple((float(a), float(b)) for a, b in (c.split("/") for c in corners.split()))
        shape = cls(ranges, outline)
        if outline and not (len(shape.wide_axes) > 1 and np.isfinite(outline).all()):
            raise ValueError(text)
        return shape

    def format(self, decimals: int = 5) -> str:
        def number(value: float) -> str:
            return f"{round(value, decimals) + 0.0:.12g}"

        box = ", ".join(
            f"{axis} " + "..".join(dict.fromkeys(map(number, ends)))
            for axis, ends in self.ranges.items()
        )
        corners = " ".join(f"{number(a)}/{number(b)}" for a, b in self.outline)
        return f"{box} in {corners}" if corners else box or "all"

    @property
    def wide_axes(self) -> list[str]:
        return [axis for axis, (low, high) in self.ranges.items() if high - low > TOLERANCE]

    def contains(self, spans: Spans, count: int) -> Flags:
        """Flag the elements in the shape, or on its border."""
        inside = np.ones(count, np.bool_)
        for axis, (low, high) in self.ranges.items():
            span = spans[axis]
            if high - low > TOLERANCE:
                inside &= (span.middles >= low - TOLERANCE) & (span.middles <= high + TOLERANCE)
            else:
                inside &= (span.lows >= low - TOLERANCE) & (span.highs <= high + TOLERANCE)
        if self.outline:
            rows = where(inside)
            inside[rows] = self._sides(spans, rows)[0]
        return inside

    def _sides(self, spans: Spans, rows: Array) -> tuple[Array, Array]:
        """Whether centres lie in or on the outline, and whether on it."""
        x, y = (spans[axis].middles[rows] for axis in self.wide_axes[:2])
        inside, on = np.zeros((2, len(rows)), np.bool_)
        for (ax, ay), (bx, by) in zip(self.outline, np.roll(self.outline, 1, axis=0), strict=True):
            left = (bx - ax) * (y - ay) - (by - ay) * (x - ax)
            inside ^= ((ay > y) != (by > y)) & ((left > 0) == (by > ay))
            between = (x - ax) * (x - bx) + (y - ay) * (y - by) <= 0
            on |= between & (np.abs(left) <= TOLERANCE * math.hypot(bx - ax, by - ay))
        return inside | on, on

    def stretched(self, old: Ranges, new: Ranges) -> Shape:
        """The shape that lies in one box as this one does in another."""

        def mover(axis: str) -> Callable[[float], float]:
            (a, b), (c, d) = old.get(axis, (0, 1)), new[axis]
            if b - a <= TOLERANCE:
                return lambda x: x + (c + d) / 2 - a
            return lambda x: c + (x - a) * (d - c) / (b - a)

        moves = {axis: mover(axis) for axis in self.ranges}
        ranges = {a: (moves[a](low), moves[a](high)) for a, (low, high) in self.ranges.items()}
        shape = Shape(ranges)
        if not self.outline or shape.wide_axes != self.wide_axes:
            return shape
        x, y = (moves[axis] for axis in self.wide_axes[:2])
        return Shape(ranges, tuple((x(a), y(b)) for a, b in self.outline))

    def find_exactly(self, spans: Spans, count: int) -> Flags | None:
        """The elements in the shape, if they reach to its sides and no further."""
        if not (inside := self.contains(spans, count)).any():
            return None
        for axis in self.wide_axes:
            (low, high), (lows, highs, _) = self.ranges[axis], spans[axis]
            if (inside & ((lows < low - TOLERANCE) | (highs > high + TOLERANCE))).any():
                return None
            if not (inside & (lows <= low + TOLERANCE)).any():
                return None
            if not (inside & (highs >= high - TOLERANCE)).any():
                return None
        return None if self.outline and self._sides(spans, where(inside))[1].any() else inside

    def find_nearest(self, spans: Spans, count: int, bounds: Ranges) -> tuple[Flags, Grade]:
        """The elements that come nearest to filling the shape, in a region of these bounds."""
        found, grade, wide = np.ones(count, np.bool_), Grade.FITS, self.wide_axes
        for axis in wide:
            (low, high), span = self.ranges[axis], spans[axis]
            found &= (span.highs >= low - TOLERANCE) & (span.lows <= high + TOLERANCE)
        for axis in [axis for axis in self.ranges if axis not in wide]:
            found, clear = _on_nearest_line(spans[axis], found, self.ranges[axis][0], bounds[axis])
            grade = grade if clear else Grade.ROUGH
        if self.outline and (inside := found & self.contains(spans, count)).any():
            found = inside
            grade = Grade.ROUGH if self._sides(spans, where(found))[1].any() else grade
        elif self.outline:
            grade = Grade.ROUGH
        for axis in wide:
            found, clear = _within(spans[axis], found, *self.ranges[axis])
            grade = grade if clear else Grade.ROUGH
        return found, grade if found.any() else Grade.LOST


def _on_nearest_line(
    span: Span, found: Flags, value: float, bounds: tuple[float, float]
) -> tuple[Flags, bool]:
    """Keep the flat elements that are nearest to a value, and say whether they clearly are."""
    if not (found := found & span.flat).any():
        return found, False
    lines = span.middles[found]
    line = float(lines[(gaps := np.abs(lines - value)).argmin()])
    gap, others = abs(line - value), gaps[np.abs(lines - line) > 2 * TOLERANCE]
    to_border = min(abs(line - end) for end in bounds) <= TOLERANCE
    clear = gap <= REACH and gap <= 0.7 * others.min(initial=1) and not to_border
    return found & (np.abs(span.middles - line) <= 2 * TOLERANCE), clear or gap <= 2 * TOLERANCE


def _within(span: Span, found: Flags, low: float, high: float) -> tuple[Flags, bool]:
    """Keep the elements whose centres lie in a range, or else those that span its middle."""
    inside = found & (span.middles >= low - TOLERANCE) & (span.middles <= high + TOLERANCE)
    ties = inside & ~span.flat
    ties &= (span.middles <= low + TOLERANCE) | (span.middles >= high - TOLERANCE)
    if ties.any() and (inside & ~ties).any():
        inside &= ~ties
    if not inside.any():
        middle = (low + high) / 2
        inside = found & (span.lows <= middle + TOLERANCE) & (span.highs >= middle - TOLERANCE)
    if not inside.any():
        return inside, False
    first, last = span.take(inside).extent
    return inside, not ties.any() and 0.5 < (last - first) / (high - low) < 1.9
