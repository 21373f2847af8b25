"""2D outlines, as SVG drawings and fonts describe them, and their conversion to curves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.polylines import Polylines
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import indices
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
        self._outlines: list[tuple[list[Sequence[float]], bool]] = []

    def moveTo(self, point: Sequence[float]) -> None:
        self._outlines.append(([point], False))

    def lineTo(self, *points: Sequence[float]) -> None:
        if self._outlines[-1][1]:  # After a close, drawing goes on from where that outline began.
            self.moveTo(self._outlines[-1][0][0])
        self._outlines[-1][0].extend(points)

    def curveTo(self, *controls: Sequence[float]) -> None:
        """A Bézier piece of any degree."""
        points, closed = self._outlines[-1]
        shares = np.linspace(0, 1, self.segments + 1)[1:, None, None]
        rows = np.array([points[0 if closed else -1], *controls], np.float64)[None]
        while rows.shape[1] > 1:
            rows = (1 - shares) * rows[:, :-1] + shares * rows[:, 1:]
        self.lineTo(*rows[:, 0].tolist())

    qCurveTo = curveTo

    def closePath(self) -> None:
        self._outlines[-1] = self._outlines[-1][0], True

    def outlines(self) -> list[Outline]:
        """The outlines, without repeated points. One that ends where it began is closed."""
        found = []
        for listed, closed in self._outlines:
            points = np.array(listed, np.float64)
            if not np.isfinite(points).all():
                raise ValueError("a coordinate is not finite")
            near = 1e-9 * np.ptp(points, axis=0).max()
            points = points[np.abs(np.diff(points, axis=0, prepend=math.inf)).max(axis=1) > near]
            if len(points) > 2 and np.abs(points[0] - points[-1]).max() <= near:
                points, closed = points[:-1], True
            if len(points) > 1:
                found.append(Outline(points, closed and len(points) > 2))
        return found


def filled_boundaries(outlines: Sequence[Outline], *, even_odd: bool = False) -> list[Outline]:
    """The boundary loops of the filled outlines, by the non-zero or the even-odd rule.

    Outsides run counter-clockwise and holes clockwise, and nothing crosses.
    """
    from manifold3d import CrossSection

    if not (loops := [outline.points for outline in outlines if len(outline.points) > 2]):
        return []
    area = (CrossSection.even_odd if even_odd else CrossSection.non_zero)(loops)
    return [Outline(np.array(loop), True) for loop in area.to_polygons()]


def outlines_to_curves(outlines: Sequence[Outline]) -> Mesh:
    """A mesh of the outlines as curves in XZ, readable from above: up the page is -Z."""
    sizes = np.array([len(outline.points) for outline in outlines], np.int32)
    flat = np.concatenate([np.empty((0, 2)), *(outline.points for outline in outlines)])
    curves = Polylines.in_order(sizes, np.array([outline.closed for outline in outlines], bool))
    positions = np.column_stack([flat[:, 0], np.zeros(len(flat)), 0.0 - flat[:, 1]])
    return Mesh(positions, Topology(len(flat), indices(1), indices(0), curves))
