"""Arrange flat charts in the unit square."""

from __future__ import annotations

import numpy as np

from geomcore.arrays import Array, FloatRows, FloatRowsOut
from geomcore.errors import warn
from geomcore.kernel import kernel


def pack_charts(uvs: Array, charts: Array, count: int, margin: float) -> Array:
    """Scale all charts alike and move them apart, by `margin` of the square's side.

    `charts` numbers the chart of each row of `uvs`. A chart may be turned, but is never mirrored.
    """
    lows, highs = np.full((2, count), np.inf), np.full((2, count), -np.inf)
    for axis in range(2):
        np.minimum.at(lows[axis], charts, uvs[:, axis])
        np.maximum.at(highs[axis], charts, uvs[:, axis])
    sizes, uvs = (highs - lows).T, uvs - lows.T[charts]
    tall = sizes[:, 1] > sizes[:, 0]
    lying = np.stack([uvs[:, 1], sizes[charts, 0] - uvs[:, 0]], axis=1)
    uvs = np.where(tall[charts, None], lying, uvs)
    sizes[tall] = sizes[tall, ::-1]

    widest = 0.4 / np.ceil(np.sqrt(count))
    if margin > widest:
        warn(f"the margin was narrowed to {widest:.2g}, to leave room for the charts")
        margin = widest
    order = np.argsort(-sizes[:, 1], kind="stable")
    places = np.empty((count, 2))
    places[order], side = _arrange(sizes[order], margin)
    return np.asarray(np.clip((uvs + places[charts]) / side, 0, 1))


def _arrange(sizes: Array, margin: float) -> tuple[Array, float]:
    """The lower corner of each box, and the side of the square.

    The gap is a share of the side, which in turn depends on the gap. So a side is guessed, and
    raised until everything fits.
    """
    places = np.empty_like(sizes)
    side = max(float(np.sqrt(sizes.prod(axis=1).sum())), sizes.max() / (1 - margin)) or 1.0
    while _shelve(sizes + margin * side, side * (1 + 1e-12), places) > side * (1 + 1e-12):
        side *= 1.01
    return places + margin * side / 2, side


@kernel(cost=10)
def _shelve(sizes: FloatRows, width: float, places: FloatRowsOut) -> float:
    """Put boxes of falling height on shelves, stacked where they fit. Returns the height."""
    floor = ceiling = left = right = top = 0.0
    for box in range(len(sizes)):
        wide, high = sizes[box, 0], sizes[box, 1]
        if box == 0 or top + high > ceiling or left + wide > width:
            left, top = right, floor
            if box == 0 or left + wide > width:
                floor, left, right, top = ceiling, 0.0, 0.0, ceiling
                ceiling = floor + high
        places[box, 0], places[box, 1] = left, top
        right, top = max(right, left + wide), top + high
    return ceiling
