"""Split a mesh's curves where they meet another mesh's faces."""

from __future__ import annotations

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.exact._bvh_kernels import find_contacts
from geomcore.exact.classify import NO_CURVES, classify_points
from geomcore.exact.point_location import Place
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, transfer_attributes
from geomcore.mesh.curve_places import with_ends_apart, with_last_places
from geomcore.mesh.polylines import Polylines
from geomcore.numeric.arrays import flags_at, indices, offsets_of, renumbered, rows_of
from geomcore.numeric.vectors import lengths
from geomcore.ops.results import NewPoints
from geomcore.query.bvh import TriangleBVH
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import check_size


def cut_curves(mesh: Mesh, cutter: Mesh, tolerance: float, keep: Place | None = None) -> NewPoints:
    """Split curves where they cross or touch faces, and where they start or stop running in them.

    Each piece gets an end point of its own at a cut, and those are the selection. `keep` leaves
    only the pieces that `classify_points` gives that `Place`.
    """
    if not mesh.curve_count:
        raise MeshloomError(NO_CURVES)
    if not cutter.face_count:
        raise MeshloomError("the cutter has no faces")
    curves = mesh.topology.curves
    owners, path = rows_of(curves.offsets), mesh.positions[curves.points]
    steps = lengths(np.diff(path, axis=0)) * (owners[1:] == owners[:-1])
    size = max(np.abs(path).max(), np.abs(cutter.positions).max())
    reach = max(min(tolerance, 4 * size), 1e-12 * size, 1e-14 * steps.sum(), 1e-100)
    # One distance runs along all the curves, with gaps that keep their contacts apart.
    distances = np.r_[0, np.cumsum(steps + 16 * reach * (owners[1:] != owners[:-1]))]
    cuts = _cut_distances(curves, path, distances, cutter, reach)

    # A stop is an old point or a cut: an index into `curves.points`, and a fraction of the way on.
    at = np.maximum(np.searchsorted(distances, cuts + reach, side="right") - 1, 0)
    between = cuts - distances[at] > reach
    between &= ~flags_at(curves.offsets[1:] - 1, len(path))[at]
    inner = at[between]
    stops = np.r_[indices(len(path)), inner]
    shares = np.r_[np.zeros(len(path)), (cuts[between] - distances[inner]) / steps[inner]]
    is_cut = np.r_[flags_at(at[~between], len(path)), np.ones(len(inner), np.bool_)]
    order = np.lexsort((shares, stops))
    stops, shares, is_cut = stops[order], shares[order], is_cut[order]
    offsets, members = _pieces(owners[stops], is_cut, curves.closed)
    stops, shares, is_cut = stops[members], shares[members], is_cut[members]
    firsts, seconds = curves.points[stops], curves.points[stops + (shares > 0)]
    sources = owners[stops[offsets[:-1]]]

    if keep is not None:
        a, b = mesh.positions[firsts], mesh.positions[seconds]
        positions = a + shares[:, None] * (b - a)
        middles = (offsets[:-1] + offsets[1:]) // 2
        found = classify_points(cutter, (positions[middles - 1] + positions[middles]) / 2, reach)
        kept = np.repeat(found == keep, np.diff(offsets))
        offsets, sources = offsets_of(np.diff(offsets)[found == keep]), sources[found == keep]
        firsts, seconds, shares, is_cut = firsts[kept], seconds[kept], shares[kept], is_cut[kept]

    stays = ~flags_at(curves.points, mesh.point_count)
    stays[mesh.corner_points] = stays[firsts[~is_cut]] = True
    count, numbers = int(stays.sum()), renumbered(stays)
    check_size(count + int(is_cut.sum()), mesh.corner_count)
    ends = count + indices(int(is_cut.sum()))
    points = numbers[firsts]
    points[is_cut] = ends
    firsts, seconds, shares = firsts[is_cut], seconds[is_cut], shares[is_cut]
    main = np.r_[np.flatnonzero(stays), np.where(shares > 0.5, seconds, firsts)]
    result = transfer_attributes(
        mesh,
        mesh.face_offsets,
        numbers[mesh.corner_points],
        points=Sources(main, Blend.between(ends, firsts, seconds, shares)),
        curves=Polylines.of(offsets, points),
        curve_sources=sources,
    )
    result = with_ends_apart(with_last_places(result, mesh, firsts, seconds, shares), count)
    return NewPoints(result, flags_at(ends, result.point_count))


def _cut_distances(
    curves: Polylines, path: Array, distances: Array, cutter: Mesh, reach: float
) -> Array:
    """The distances at which a contact begins or ends. Those that overlap count as one."""
    tree = TriangleBVH(cutter).tree
    margins = np.resize(np.repeat([-reach, reach], 3), tree.boxes.shape[1])
    tree = tree._replace(boxes=tree.boxes + margins)
    starts = curves.segments()
    segments = path[starts], path[starts + 1] - path[starts], distances[starts]
    found = np.empty((2 * len(starts) + 64, 2))
    while (count := find_contacts(tree, *segments, reach, found)) > len(found):
        check_size(count, 0)
        found = np.empty((count, 2))
    if not count:
        return np.empty(0)
    lows, highs = found[np.argsort(found[:count, 0])].T
    highs = np.maximum.accumulate(highs)
    apart = lows[1:] - highs[:-1] > 2 * reach
    lows, highs = lows[np.r_[True, apart]], highs[np.r_[apart, True]]

    # A stretch that runs on through a closed curve's start does not end there.
    long = highs - lows > 2 * reach
    owners = np.searchsorted(distances[curves.offsets[:-1]], lows + reach, side="right") - 1
    at_start = lows - distances[curves.offsets[owners]] <= reach
    at_end = distances[curves.offsets[owners + 1] - 1] - highs <= reach
    leaves, arrives = (flags_at(owners[long & at], curves.curve_count) for at in (at_start, at_end))
    seam = (curves.closed & leaves & arrives)[owners]
    return np.asarray(np.r_[lows[~(seam & at_start)], highs[long & ~(seam & at_end)]])


def _pieces(owners: Array, is_cut: Array, closed: Array) -> tuple[Array, Array]:
    """The stops of each piece, as a ragged array. Clears `is_cut` at the ends of open curves."""
    offsets = offsets_of(np.bincount(owners))
    firsts, lasts = offsets[:-1], offsets[1:] - 1
    is_cut[firsts] = is_cut[lasts] = closed & (is_cut[firsts] | is_cut[lasts])
    # A closed curve is read from a cut, so that its old start is no second one.
    stops, origins = indices(len(owners)), firsts.copy()
    cuts = stops[is_cut & closed[owners]][::-1]
    origins[owners[cuts]] = cuts
    turns, starts = (origins - firsts)[owners], firsts[owners]
    turned = np.where(
        turns > 0, starts + (stops - starts + turns) % (lasts - firsts)[owners], stops
    )
    splits = is_cut[turned] & ~flags_at(np.r_[firsts, lasts], len(owners))
    before = offsets_of(1 + splits)
    return np.sort(np.r_[before[offsets], before[:-1][splits] + 1]), np.repeat(turned, 1 + splits)
