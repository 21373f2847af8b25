"""Points, lines and triangles of one colour, drawn over the model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from geomcore.query import measure
from geomcore.runtime.array_types import Array
from geomcore.runtime.parallel import in_chunks

Shape = Literal["points", "lines", "triangles"]
Rgba = tuple[float, float, float, float]


@dataclass(frozen=True, eq=False)
class Marks:
    shape: Shape
    #: As in a `Piece`.
    centre: Array
    radius: float
    positions: Array
    color: Rgba
    #: A point's or line's width, in points.
    width: float = 1
    #: What the model hides is drawn too, more faintly.
    through: bool = False
    #: The positions to use, in order; all of them if None.
    rows: Array | None = None
    copies: Array | None = None


def localised(points: Array) -> tuple[Array, float, Array]:
    """A ball round the points, as centre and radius, and their places within it."""
    if not len(points):
        return np.zeros(3), 1.0, np.empty((0, 3), np.float32)
    ends = measure.extremes(points)
    low, high = ends.min(axis=0), ends.max(axis=0)
    centre, radius = (low + high) / 2, float(np.linalg.norm(high - low)) / 2 or 1.0
    local = np.empty(points.shape, np.float32)

    def fill(start: int, stop: int) -> None:
        for axis in range(3):  # NumPy is slow to broadcast along rows of three.
            local[start:stop, axis] = (points[start:stop, axis] - centre[axis]) / radius

    in_chunks(len(points), fill)
    return centre, radius, local
