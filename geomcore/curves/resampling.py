"""Resample, trim and reverse curves. An amount that varies is read at each curve's first point."""

from __future__ import annotations

import numpy as np

from geomcore.curves._replace_curves import enumerate_rows, replace_curves
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.curve_places import places_of, with_places
from geomcore.mesh.mesh import with_polylines
from geomcore.mesh.polylines import Polylines
from geomcore.numeric.arrays import each, flags_at, indices, rows_of, where
from geomcore.query.curve_frames import Paths, require_paths
from geomcore.runtime.array_types import Amount, Array, Selection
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
    steps = np.clip(steps, np.where(paths.closed, 3, 1), 1e18)
    sizes = steps + ~paths.closed
    check_size(int(sizes.sum()), 0)
    sizes = sizes.astype(np.int32)
    curves, numbers = enumerate_rows(sizes)
    distances = numbers / steps[curves] * paths.lengths[curves]
    return replace_curves(mesh, paths, sizes, paths.closed, *paths.locate(curves, distances))


def trim_curves(mesh: Mesh, start: Amount, end: Amount, mode: str = "factor") -> Mesh:
    """Keep a stretch of each curve. One that has nothing left goes.

    On a closed curve, a stretch that starts after its end runs on through the first point.
    """
    paths = require_paths(mesh)
    lengths, counts = paths.lengths, np.diff(paths.offsets)
    low, high = (_per_curve(mesh, paths, value) for value in (start, end))
    if mode == "factor":
        low, high = low * lengths, high * lengths
    elif mode == "from_ends":
        low, high = low, np.maximum(lengths - high, low)
    low, high = np.clip(low, 0, lengths), np.clip(high, 0, lengths)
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
    curves, numbers = enumerate_rows(sizes)
    along = np.where(whole, 0, first - paths.firsts)[curves] + numbers
    places, shares = paths.firsts[curves] + along % counts[curves], np.zeros(len(curves))
    for at, distances in ((numbers == 0, low), (numbers == sizes[curves] - 1, high)):
        at &= ~whole[curves]
        places[at], shares[at] = paths.locate(curves[at], distances[curves[at]])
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
    require_paths(mesh)
    offsets, points = mesh.topology.curves
    curves, places = rows_of(offsets), indices(len(points))
    chosen = flags_at(curves[each(selection, mesh.point_count)[points]], mesh.curve_count)
    opposite = (offsets[:-1] + offsets[1:] - 1)[curves] - places
    points = points[np.where(chosen[curves], opposite, places)]
    return with_polylines(mesh, Polylines.of(offsets, points), indices(mesh.curve_count))


def _per_curve(mesh: Mesh, paths: Paths, value: Amount) -> Array:
    """A value for each curve, read at its first point."""
    return np.asarray(each(value, mesh.point_count)[paths.points[paths.firsts]], np.float64)
