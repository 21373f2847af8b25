"""2D outlines, as SVG drawings and fonts describe them, and their conversion to curves."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.polylines import Polylines
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import indices, offsets_of, sizes_of
from geomcore.runtime.array_types import Array


class Outline(NamedTuple):
    #: (n, 2), with the second axis up the page. A closed one does not repeat its first.
    points: Array
    closed: bool


class Pen:
    """Collects outlines, flattening each Bézier piece into `segments` straight ones.

    Its methods have the names of the pen protocol that font libraries call.
    """

    def __init__(self, segments: int) -> None:
        self.segments = segments
        #: The points of all outlines. A Bézier piece's end holds the place of each of its points.
        self._points: list[Sequence[float]] = []
        #: For each outline. `_shapes` has the number of its shape.
        self._starts: list[int] = []
        self._closed: list[bool] = []
        self._shapes: list[int] = []
        self._shape_count = 1
        #: By degree: where each Bézier piece's points go, and all their control points.
        self._pieces: dict[int, tuple[list[int], list[Sequence[float]]]] = {}

    def moveTo(self, point: Sequence[float]) -> None:
        self._starts.append(len(self._points))
        self._closed.append(False)
        self._shapes.append(self._shape_count - 1)
        self._points.append(point)

    def lineTo(self, *points: Sequence[float]) -> None:
        if self._closed[-1]:  # After a close, drawing goes on from where that outline began.
            self.moveTo(self._points[self._starts[-1]])
        self._points += points

    def curveTo(self, *controls: Sequence[float]) -> None:
        """A Bézier piece of any degree."""
        self.lineTo(*controls[-1:] * self.segments)
        firsts, points = self._pieces.setdefault(len(controls), ([], []))
        firsts.append(len(self._points) - self.segments)
        points += self._points[firsts[-1] - 1], *controls

    qCurveTo = curveTo

    def closePath(self) -> None:
        self._closed[-1] = True

    def next_shape(self) -> None:
        """Start another shape, such as a glyph. One pen for many is quicker than one for each."""
        self._shape_count += 1

    def outlines(self) -> list[Outline]:
        """The outlines, without repeated points. One that ends where it began is closed."""
        return [outline for shape in self.shapes() for outline in shape]

    def shapes(self) -> list[list[Outline]]:
        """The `outlines` of each shape."""
        found: list[list[Outline]] = [[] for _ in range(self._shape_count)]
        if not self._points:
            return found
        points, offsets = self._flattened(), np.array([*self._starts, len(self._points)])
        if not np.isfinite(points).all():
            raise ValueError("a coordinate is not finite")
        starts = offsets[:-1]
        extents = np.maximum.reduceat(points, starts) - np.minimum.reduceat(points, starts)
        near, steps = 1e-9 * extents.max(axis=1), np.abs(points[1:] - points[:-1])
        kept = np.empty(len(points), np.bool_)
        kept[1:] = np.maximum(*steps.T) > near.repeat(sizes_of(offsets))[1:]
        kept[starts] = True
        points, offsets = points.compress(kept, 0), offsets_of(kept)[offsets]
        meeting = np.abs(points[offsets[:-1]] - points[offsets[1:] - 1]).max(axis=1) <= near
        for (start, stop), meets, closed, shape in zip(
            pairwise(offsets.tolist()), meeting.tolist(), self._closed, self._shapes, strict=True
        ):
            if meets and stop - start > 2:
                stop, closed = stop - 1, True
            if stop - start > 1:
                found[shape].append(Outline(points[start:stop], closed and stop - start > 2))
        return found

    def _flattened(self) -> Array:
        """The points, with the Bézier pieces evaluated by de Casteljau's algorithm."""
        points, steps = np.array(self._points, np.float64), np.arange(self.segments - 1)
        shares = (steps[:, None, None] + 1) * (1 / self.segments)
        for degree, (firsts, controls) in self._pieces.items():
            rows = np.array(controls, np.float64).reshape(-1, 1, degree + 1, 2)
            for _ in range(degree):
                rows = (1 - shares) * rows[:, :, :-1] + shares * rows[:, :, 1:]
            points[np.array(firsts)[:, None] + steps] = rows[:, :, 0]
        return points


def filled_boundaries(outlines: Sequence[Outline], *, even_odd: bool = False) -> list[Outline]:
    """The boundary loops of the filled outlines, by the non-zero or the even-odd rule.

    Outsides run counter-clockwise and holes clockwise, and nothing crosses.
    """
    from manifold3d import CrossSection

    if not (loops := [outline.points for outline in outlines if len(outline.points) > 2]):
        return []
    area = (CrossSection.even_odd if even_odd else CrossSection.non_zero)(loops)
    return [Outline(loop, True) for loop in area.to_polygons()]


def outlines_to_curves(outlines: Sequence[Outline]) -> Mesh:
    """A mesh of the outlines as curves in XZ, readable from above: up the page is -Z."""
    sizes = np.array([len(outline.points) for outline in outlines], np.int32)
    flat = np.concatenate([np.empty((0, 2)), *(outline.points for outline in outlines)])
    closed = np.array([outline.closed for outline in outlines], bool)
    lay_on_the_ground(flat, positions := np.empty((len(flat), 3)))
    return curves_in_order(positions, sizes, closed)


def lay_on_the_ground(flat: Array, positions: Array) -> None:
    """Write the positions in XZ of points on the page."""
    positions[:, 0], positions[:, 1] = flat[:, 0], 0
    np.subtract(0.0, flat[:, 1], out=positions[:, 2])


def curves_in_order(positions: Array, sizes: Array, closed: Array | bool) -> Mesh:
    """A mesh of curves that take the positions in turn."""
    curves = Polylines.in_order(sizes, closed)
    return Mesh(positions, Topology(len(positions), indices(1), indices(0), curves))
