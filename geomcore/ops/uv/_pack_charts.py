"""Pack UV charts into the unit square.

Shelf packing of their bounding boxes works for any number. If there are not too many, they are also
dropped by their outlines onto a horizon (skyline packing), and the tighter layout is kept.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from geomcore.errors import warn
from geomcore.numeric.arrays import offsets_of, rows_of
from geomcore.runtime.array_types import Array, FlagsOut, FloatRows, FloatRowsOut, Floats, Ints
from geomcore.runtime.cancel import checkpoint
from geomcore.runtime.intrinsics import new_floats
from geomcore.runtime.kernel import kernel

#: With more charts than this, only shelf packing is used.
_MOST_DROPPED = 1000
#: Outlines are measured in about this many columns across the square.
_COLUMNS = 320


class _Layout(NamedTuple):
    """Where the charts lie in a square whose side is `side`, in their own units."""

    #: The lower corner of each chart's box.
    places: Array
    #: The charts that are turned by half a turn within their box.
    inverted: Array
    side: float


class Placement(NamedTuple):
    """Each chart's move into the unit square: a UV goes to `matrix @ uv + shift`."""

    matrices: Array
    shifts: Array


def pack_charts(uvs: Array, corner_next: Ints, charts: Array, count: int, margin: float) -> Array:
    """Scale all charts alike and move them apart, by at least `margin` of the square's side.

    Each corner has a UV, the next corner of its face, and a chart. A chart may be turned, but is
    never mirrored.
    """
    matrices, shifts = place_charts(uvs, uvs[corner_next], charts, count, margin)
    return np.asarray(
        np.clip(np.einsum("nij,nj->ni", matrices[charts], uvs) + shifts[charts], 0, 1)
    )


def place_charts(starts: Array, ends: Array, charts: Array, count: int, margin: float) -> Placement:
    """How `pack_charts` moves each chart, given closed loops of segments round it."""
    lows, highs = np.full((2, count), np.inf), np.full((2, count), -np.inf)
    for axis in range(2):
        np.minimum.at(lows[axis], charts, starts[:, axis])
        np.maximum.at(highs[axis], charts, starts[:, axis])
    sizes, segments = (highs - lows).T, np.array([starts, ends]) - lows.T[charts]
    tall = sizes[:, 1] > sizes[:, 0]
    lying = np.stack([segments[..., 1], sizes[charts, 0] - segments[..., 0]], axis=2)
    segments = np.where(tall[charts, None], lying, segments)
    matrices = np.where(tall[:, None, None], [[0.0, 1.0], [-1.0, 0.0]], [[1.0, 0.0], [0.0, 1.0]])
    shifts = np.where(tall[:, None], np.array([-lows[1], highs[0]]).T, -lows.T)
    sizes[tall] = sizes[tall, ::-1]

    widest = 0.4 / math.ceil(math.sqrt(count))
    if margin > widest:
        warn(f"the margin was narrowed to {widest:.2g}, to leave room for the charts")
        margin = widest
    layout = _pack_on_shelves(sizes, margin)
    if 1 < count <= _MOST_DROPPED:
        layout = _pack_by_outlines(layout, segments, charts, sizes, margin)
    matrices[layout.inverted] *= -1
    shifts = np.where(layout.inverted[:, None], sizes - shifts, shifts)
    return Placement(matrices / layout.side, (shifts + layout.places) / layout.side)


def _descending_order(values: Array) -> Array:
    """The order from largest to smallest, in which rounding does not reorder equals."""
    return np.argsort(-(values / (values.max() or 1)).round(6), kind="stable")


def _pack_on_shelves(sizes: Array, margin: float) -> _Layout:
    """Shelf packing. The gap grows with the square's side, so the side is raised until all fit."""
    order = _descending_order(sizes[:, 1])
    ordered, corners, places = sizes[order], np.empty(sizes.shape), np.empty(sizes.shape)
    side = max(math.sqrt(sizes.prod(axis=1).sum()), sizes.max() / (1 - margin)) or 1.0
    while _shelve(ordered + margin * side, side * (1 + 1e-9), corners) > side * (1 + 1e-9):
        side *= 1.01
    places[order] = corners + margin * side / 2
    return _Layout(places, np.zeros(len(sizes), np.bool_), side)


@kernel(cost=10)
def _shelve(sizes: FloatRows, width: float, places: FloatRowsOut) -> float:
    """Put boxes of falling height on shelves, stacked where they fit. Returns the height."""
    floor = ceiling = left = right = top = 0.0
    for box in range(len(sizes)):
        wide, high = sizes[box, 0], sizes[box, 1]
        if top + high > ceiling or left + wide > width:
            left, top = right, floor
            if left + wide > width:
                floor, left, right, top = ceiling, 0.0, 0.0, ceiling
        places[box, 0], places[box, 1] = left, top
        right, top = max(right, left + wide), top + high
        ceiling = max(ceiling, top)
    return ceiling


def _pack_by_outlines(
    layout: _Layout, segments: Array, charts: Array, sizes: Array, margin: float
) -> _Layout:
    """Search for a smaller square, dropping each chart where it comes to rest lowest.

    After Lévy, Petitjean, Ray and Maillot, "Least squares conformal maps", 2002.
    """
    step, gap = layout.side / _COLUMNS, margin * _COLUMNS
    sizes = sizes / step
    # A chart is centred in its columns, so that half a turn just reverses them.
    widths = np.floor(sizes[:, 0] + 1e-6).astype(np.int32) + 1
    insets = np.stack([(widths - sizes[:, 0]) / 2, np.zeros(len(sizes))], axis=1)
    offsets = offsets_of(widths)
    outlines = _outlines(segments / step + insets[charts], charts, offsets)
    order, reach = _descending_order(sizes.prod(axis=1)), math.ceil(gap)
    too_few, enough = max(int(widths.max()) + reach - 1, _COLUMNS // 2), _COLUMNS
    drop = _drop if _drop.runs_at_once else _drop_with_numpy
    while enough - too_few > 2:
        checkpoint()
        columns = (too_few + enough) // 2
        places, inverted = np.empty((len(order), 2)), np.empty(len(order), np.bool_)
        drop(outlines, offsets, sizes[:, 1], order, columns - reach, gap, places, inverted)
        if (places[:, 1] + sizes[:, 1]).max() + gap > columns:
            too_few = columns
        else:
            enough = columns
            layout = _Layout((places + insets + gap / 2) * step, inverted, columns * step)
    return layout


def _outlines(ends: Array, charts: Array, offsets: Ints) -> Array:
    """The lowest and the highest v in each unit column. `offsets` gives each chart's columns."""
    backwards = ends[0, :, 0] > ends[1, :, 0]
    ends[:, backwards] = ends[::-1, backwards]
    firsts, lasts = ends[..., 0].astype(np.int32)
    runs = offsets_of(lasts - firsts + 1)
    sides = rows_of(runs)
    columns = firsts[sides] + np.arange(len(sides)) - runs[sides]
    (x0, y0), (x1, y1) = ends[:, sides].transpose(0, 2, 1)
    slots = offsets[charts[sides]] + columns
    outlines = np.stack([np.full(offsets[-1], np.inf), np.full(offsets[-1], -np.inf)])
    for border in (columns, columns + 1):
        heights = y0 + (y1 - y0) * np.clip((border - x0) / np.maximum(x1 - x0, 1e-12), 0, 1)
        np.minimum.at(outlines[0], slots, heights)
        np.maximum.at(outlines[1], slots, heights)
    return outlines.T.copy()


def _drop_with_numpy(
    outlines: Array,
    offsets: Ints,
    heights: Array,
    order: Array,
    columns: int,
    gap: float,
    places: Array,
    inverted: Array,
) -> None:
    """`_drop`, which is ten times slower than this until it is compiled."""
    reach = math.ceil(gap)
    horizon = np.zeros(columns + 2 * reach)
    for chart in order:
        outline = outlines[offsets[chart] : offsets[chart + 1]].T
        ways, width = np.array([outline, heights[chart] - outline[::-1, ::-1]]), outline.shape[1]
        under = sliding_window_view(horizon[reach : reach + columns], width)
        rests = (under - ways[:, :1]).max(axis=2).clip(min=0)
        way, left = divmod(int(rests.round(4).argmin()), len(under))
        places[chart], inverted[chart] = (left, rests[way, left]), way
        for start in range(left, left + 2 * reach + 1):
            covered = horizon[start : start + width]
            np.maximum(covered, ways[way, 1] + rests[way, left] + gap, out=covered)


@kernel(cost=15)
def _drop(
    outlines: FloatRows,
    offsets: Ints,
    heights: Floats,
    order: Ints,
    columns: int,
    gap: float,
    places: FloatRowsOut,
    inverted: FlagsOut,
) -> None:
    """Drop each chart, upright or inverted, where it rests lowest."""
    reach = math.ceil(gap)
    horizon, underside = new_floats(columns + 2 * reach), new_floats(columns)
    for chart in order:
        first, last, height = offsets[chart], offsets[chart + 1] - 1, heights[chart]
        width, bar, best_left, best_rest = last + 1 - first, math.inf, 0, 0.0
        for way in range(2):
            for i in range(width):
                underside[i] = height - outlines[last - i, 1] if way else outlines[first + i, 0]
            touching = 0  # The column that ruled out one place mostly rules out the next.
            for left in range(columns - width + 1):
                rest, i = max(horizon[reach + left + touching] - underside[touching], 0.0), 0
                while rest < bar and i < width:
                    if horizon[reach + left + i] - underside[i] > rest:
                        rest, touching = horizon[reach + left + i] - underside[i], i
                    i += 1
                if rest < bar:
                    # A later place must be lower in four decimals, so rounding decides nothing.
                    bar, best_left, best_rest = (round(rest * 1e4) - 0.5) / 1e4, left, rest
                    inverted[chart] = way == 1
        places[chart, 0], places[chart, 1] = best_left * 1.0, best_rest
        for i in range(width):
            top = height - outlines[last - i, 0] if inverted[chart] else outlines[first + i, 1]
            for column in range(best_left + i, best_left + i + 2 * reach + 1):
                horizon[column] = max(horizon[column], top + best_rest + gap)
