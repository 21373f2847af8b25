"""The one formula of twist, taper and bend: turn and scale within a plane, by a share of a height.

Its arithmetic takes single numbers in the kernel, and whole columns until that is compiled. Both
give the same bits.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from geomcore.numeric.periodic import LONG, cos_sin_of_degrees
from geomcore.numeric.vectors import cos_sin
from geomcore.runtime.array_types import FloatRows, Floats, FloatsOut
from geomcore.runtime.kernel import inlined, kernel
from geomcore.runtime.parallel import in_chunks


class Axis(NamedTuple):
    """A coordinate of a plane: the dot product with a unit vector, less that of the origin."""

    x: float
    y: float
    z: float
    origin: float


class Warp(NamedTuple):
    """What happens to a point whose share is 1. The share grows from 0 at the height `low`."""

    u: Axis
    v: Axis
    low: float
    span: float
    #: The point first slides back along `u`. It then turns from `u` to `v`, and moves outwards.
    slide: float = 0.0
    degrees: float = 0.0
    growth: float = 0.0


def warp_points(points: FloatRows, heights: Floats, warp: Warp) -> FloatRows:
    moved, is_long = np.empty(points.shape), len(points) >= LONG

    @np.errstate(all="ignore")
    def by_columns(start: int, stop: int) -> None:
        share = _share(heights[start:stop], warp)
        turn = cos_sin_of_degrees if is_long else cos_sin
        cos, sin = turn(warp.degrees * share) if warp.degrees else (1.0, 0.0)
        x, y, z = points[start:stop].T
        for axis, values in enumerate(_warped(x, y, z, share, cos, sin, warp)):
            moved[start:stop, axis] = values

    def by_kernel(start: int, stop: int) -> None:
        _warp_rows(points[start:stop].ravel(), heights[start:stop], warp, moved[start:stop].ravel())

    in_chunks(len(points), by_kernel if is_long and _warp_rows.runs_at_once else by_columns)
    return moved


@inlined
def _share(height: Any, warp: Warp) -> Any:
    return np.minimum(np.maximum((height - warp.low) / warp.span, 0.0), 1.0)


@inlined
def _warped(x: Any, y: Any, z: Any, share: Any, cos: Any, sin: Any, warp: Warp) -> tuple[Any, ...]:
    u, v, slide = warp.u, warp.v, warp.slide * share
    along = x * u.x + y * u.y + z * u.z - u.origin - slide
    across = x * v.x + y * v.y + z * v.z - v.origin
    # A slight bend has a far centre, which would magnify the rounding of `cos - 1`.
    gain = (-sin * sin / (1 + cos) if abs(warp.degrees) < 1 else cos - 1) + warp.growth * share
    du, dv = along * gain - across * sin - slide, along * sin + across * gain
    return x + (du * u.x + dv * v.x), y + (du * u.y + dv * v.y), z + (du * u.z + dv * v.z)


@kernel(cost=30)
def _warp_rows(points: Floats, heights: Floats, warp: Warp, out: FloatsOut) -> None:
    """The points are flat, so that Numba knows their stride and can vectorise the loop."""
    for row in range(len(heights)):
        share, at = _share(heights[row], warp), 3 * row
        cos, sin = cos_sin_of_degrees(warp.degrees * share)
        x, y, z = _warped(points[at], points[at + 1], points[at + 2], share, cos, sin, warp)
        out[at], out[at + 1], out[at + 2] = x, y, z
