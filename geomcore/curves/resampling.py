"""Resample, trim and reverse curves. An amount that varies is read at each curve's first point."""

from __future__ import annotations

import numpy as np

from geomcore.curves._replace_curves import replace_curves
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.curve_places import places_of, with_places
from geomcore.mesh.mesh import with_polylines
from geomcore.mesh.polylines import Polylines
from geomcore.numeric.arrays import any_set, each, indices, offsets_of, repeated, sizes_of, where
from geomcore.query.curve_frames import Paths, require_curves, require_paths, rows_before
from geomcore.runtime.array_types import (
    Amount,
    Array,
    Flags,
    Floats,
    FloatsOut,
    Ints,
    IntsOut,
    Selection,
)
from geomcore.runtime.kernel import kernel
from geomcore.runtime.limits import check_size

TRIM_MODES = ("factor", "distance", "from_ends")


def resample_by_count(mesh: Mesh, count: Amount) -> Mesh:
    """Give each curve `count` points, equally far apart along it. A closed one gets at least 3."""
    paths = require_paths(mesh)
    return _resample_evenly(mesh, paths, _per_curve(mesh, paths, count) - ~paths.closed)


def resample_by_length(mesh: Mesh, length: Amount) -> Mesh:
    """Cut each curve into the fewest equal steps that are no longer than `length`."""
    paths = require_paths(mesh)
    longest = _per_curve(mesh, paths, length)
    if (longest <= 0).any():
        raise MeshloomError("'length' must be more than 0")
    return _resample_evenly(mesh, paths, np.ceil(paths.lengths / longest - 1e-9))


def _resample_evenly(mesh: Mesh, paths: Paths, steps: Array) -> Mesh:
    steps = np.minimum(np.maximum(steps, 1 + 2 * paths.closed), 1e18)
    sizes = steps + ~paths.closed
    check_size(int(sizes.sum()), 0)
    sizes = sizes.astype(np.int32)
    offsets = offsets_of(sizes)
    curves, distances = np.empty(offsets[-1], np.int32), np.empty(offsets[-1])
    _space_evenly.spread(len(curves), offsets, steps, paths.lengths, curves, distances)
    return replace_curves(mesh, paths, sizes, paths.closed, *paths.locate(curves, distances))


@kernel(cost=0.2)
def _space_evenly(
    start: int,
    stop: int,
    offsets: Ints,
    steps: Floats,
    lengths: Floats,
    curves: IntsOut,
    distances: FloatsOut,
) -> None:
    for curve in range(rows_before(offsets, start), rows_before(offsets, stop)):
        first, count, length = offsets[curve], steps[curve], lengths[curve]
        for point in range(first, offsets[curve + 1]):
            curves[point], distances[point] = curve, (point - first) / count * length


def trim_curves(mesh: Mesh, start: Amount, end: Amount, mode: str = "factor") -> Mesh:
    """Keep a stretch of each curve. One that has nothing left goes.

    On a closed curve, a stretch that starts after its end runs on through the first point.
    """
    paths = require_paths(mesh)
    lengths, counts = paths.lengths, sizes_of(paths.offsets)
    low, high = (_per_curve(mesh, paths, value) for value in (start, end))
    if mode == "factor":
        low, high = low * lengths, high * lengths
    elif mode == "from_ends":
        low, high = low, np.maximum(lengths - high, low)
    low, high = (np.minimum(np.maximum(end, 0), lengths) for end in (low, high))
    wraps, margin = paths.closed & (low > high), 1e-9 * lengths
    whole = (low == 0) & (high == lengths)
    alive = whole | (high - low + wraps * lengths > 2 * margin)

    # The old places within the stretch are those after `first`, up to `last`.
    every = indices(len(lengths))
    first = paths.locate(every, low + margin)[0]
    last = paths.locate(every, high - margin)[0] + wraps * counts
    first += wraps & (low + margin >= lengths)
    last -= wraps & (high <= margin)
    closed = paths.closed & whole
    sizes = np.where(whole, counts, (last - first + 2) * alive)
    offsets, first = offsets_of(sizes), np.where(whole, paths.firsts, first)
    places, shares = repeated(first - offsets[:-1], sizes), np.zeros(offsets[-1])
    places += indices(len(places))
    if any_set(wraps):
        starts = repeated(paths.firsts, sizes)
        places = starts + (places - starts) % repeated(counts, sizes)
    cut = where(~whole & (sizes > 0))
    for at, distances in ((offsets[cut], low), (offsets[cut + 1] - 1, high)):
        places[at], shares[at] = paths.locate(cut, distances[cut])
    result = replace_curves(mesh, paths, sizes, closed, places, shares)
    return _with_old_ends(result, mesh, paths, where(sizes > 0), ~whole)


def _with_old_ends(result: Mesh, mesh: Mesh, paths: Paths, curves: Array, cut: Array) -> Mesh:
    """Give the ends of trimmed curves parameters that do not depend on where they were cut.

    Those of an open curve keep its old ones. Those of a closed one lie a period either side of 0.
    """
    old, new = places_of(mesh), places_of(result)
    if old is None or new is None or not len(curves):
        return result
    (along, periods), new, made = old[paths.points].T, new.copy(), Paths.of(result)
    ways = np.sign(np.bincount(paths.curves, np.sign(along[paths.following] - along)))[curves]
    periods = (periods[paths.firsts] * (paths.closed & cut))[curves]
    starts, ends = made.points[made.firsts], made.points[made.lasts]
    low, high = new[np.where(ways > 0, starts, ends), 0], new[np.where(ways > 0, ends, starts), 0]
    before_seam = (low >= high)[made.curves] & (new[made.points, 0] >= low[made.curves])
    new[made.points, 0] -= periods[made.curves] * before_seam
    new[made.points, 1] *= periods[made.curves] == 0
    for points, places, side in ((starts, paths.firsts, -1), (ends, paths.lasts, 1)):
        new[points, 0] = np.where(periods > 0, side * ways * periods, along[places[curves]])
    return with_places(result, new)


def reverse_curves(mesh: Mesh, selection: Selection = True) -> Mesh:
    """Reverse each curve that has a selected point. No point moves or changes its number."""
    require_curves(mesh)
    offsets, points = mesh.topology.curves
    if isinstance(selection, np.ndarray) and selection.ndim:
        chosen = np.logical_or.reduceat(selection[points], offsets[:-1])
    else:
        chosen = each(selection, mesh.curve_count)
    points = points.copy()
    _reverse_rows.spread(len(points), offsets, chosen, points)
    return with_polylines(mesh, Polylines.of(offsets, points), indices(mesh.curve_count))


@kernel(cost=0.1)
def _reverse_rows(start: int, stop: int, offsets: Ints, chosen: Flags, items: IntsOut) -> None:
    for row in range(rows_before(offsets, start), rows_before(offsets, stop)):
        low, high = offsets[row], offsets[row + 1] - 1
        while chosen[row] and low < high:
            items[low], items[high] = items[high], items[low]
            low, high = low + 1, high - 1


def _per_curve(mesh: Mesh, paths: Paths, value: Amount) -> Array:
    """A value for each curve, read at its first point."""
    return np.asarray(each(value, mesh.point_count)[paths.points[paths.firsts]], np.float64)
