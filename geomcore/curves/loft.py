"""Loft: a surface of quads through a sequence of curves.

1. Subdivide each curve until it has as many points as the one with most.
2. Align each curve with the one before, so that the surface does not twist. That sets its direction
   and, if it is closed, its first point, by circular cross-correlation with an FFT.
3. Reverse closed curves if their signed volume says that the faces would look inward.
4. Join each curve to the next with quads, and cap the ends of a tube.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from geomcore.curves._quad_grid import QuadGrid
from geomcore.curves._surface_history import segment_ranges
from geomcore.curves.fill import source_positions
from geomcore.curves.surface_builder import (
    NO_FACES,
    Charted,
    CurvePoints,
    FaceBatch,
    Skinned,
    build_surface,
    curve_points_of,
    without_loose_points,
)
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources
from geomcore.mesh.curve_places import places_between, places_of
from geomcore.numeric import vec3
from geomcore.numeric.arrays import all_set, any_set, gather, indices, sizes_of, where
from geomcore.numeric.vec3 import combined, dot, minus, offset, row
from geomcore.numeric.vectors import cross, unit
from geomcore.ops.common.new_face_attributes import planar_uvs
from geomcore.runtime.array_types import Array, Flags, FloatRows, FloatRowsOut, FloatsOut, Ints
from geomcore.runtime.cancel import checkpoint
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import kernel
from geomcore.runtime.limits import check_size

#: One thread measures a block of rings with about this many points.
_BLOCK = 1 << 15


def loft_curves(mesh: Mesh, closed: bool = False, caps: bool = True, align: bool = True) -> Skinned:
    """Join the curves in their order. A curve of no size becomes a tip.

    Every curve keeps its points, and gets more between them to match the one that has most. The
    faces between two curves take the attributes of the first.
    """
    curves = curve_points_of(mesh)
    sizes = sizes_of(curves.offsets)
    count, width, tips = len(sizes), int(sizes.max()), sizes == 1
    if count < 2 + closed:
        raise MeshloomError(
            f"a {'closed ' if closed else ''}loft needs at least {2 + closed} curves, "
            f"not {count}; Join puts them in one mesh"
        )
    if tips.all():
        raise MeshloomError("the curves have no length")
    tube = bool(curves.closed.any())
    if tube and (lines := where(~curves.closed & ~tips)).size:
        raise MeshloomError(
            f"curve {lines[0]} is open and curve {curves.closed.argmax()} is closed; "
            "a loft needs all of one kind"
        )
    check_size(count * width, 4 * count * width + 2 * width)

    stops = _equal_rings(mesh.positions, curves, tube)
    positions = source_positions(mesh, stops.sources())
    if align:
        orders = np.tile(indices(width), (count, 1))
        orders[~tips] = _align(positions.reshape(count, width, 3)[~tips], tube)
        order = (orders + indices(count)[:, None] * width).ravel()
        stops, positions = stops.picked(order), gather(positions, order)
    block = _BLOCK // width + 1
    sums = np.zeros((-(-count // block), width))
    across, moments = np.empty(count), np.empty((count, 9))
    _measure_rings.spread(len(positions), positions, block, sums, across, moments)
    along = sums.sum(axis=0)
    if tube and _volume(moments, closed) < 0:
        order = (indices(count)[:, None] * width + -indices(width) % width).ravel()
        stops, positions, along = stops.picked(order), gather(positions, order), along[::-1]

    near, left, merged = indices(count - (not closed)), indices(width - (not tube)), None
    us, vs = _cumulative_fractions(along[: len(left)]), _cumulative_fractions(across[: len(near)])
    bands, columns = (near, (near + 1) % count), (left, (left + 1) % width)
    side = QuadGrid(width, bands, columns, (vs[:-1], vs[1:]), (us[:-1], us[1:]))
    if any_set(tips):
        merged = indices(count * width)
        merged.reshape(count, width)[tips] = where(tips)[:, None] * width

    def cap(ring: int) -> FaceBatch:
        if closed or tips[ring] or not (caps and tube):
            return NO_FACES
        points = indices(width) + ring * width
        return FaceBatch(np.array([width]), points, planar_uvs(positions.take(points, 0)))

    def curves_of(last_cap: int) -> Array:
        counts = [len(left)] * len(near) + [len(start.sizes), len(end.sizes)]
        return np.append(near, (0, last_cap)).repeat(counts)

    start, end, charted = cap(0).reversed(), cap(count - 1), None
    if (places := places_of(mesh)) is not None:
        # For picks, U is the parameter of the first curve that has a size, and V crosses each band.
        places = places_between(places, *stops.picked(indices(width) + tips.argmin() * width))
        if ranges := segment_ranges(places, np.array([0, width]), np.array([tube])):
            chart = partial(side.coordinates, (np.zeros(1), np.ones(1)), ranges)
            charted = Charted(chart, partial(curves_of, 0))
    skin = build_surface(
        mesh,
        stops.sources,
        positions,
        side,
        start,
        end,
        owners=[(mesh, partial(curves_of, count - 1))],
        charted=charted,
        merged=merged,
    )
    return skin if merged is None else without_loose_points(skin)


class _Stops(NamedTuple):
    """New points, each a share of the way from one old point to another."""

    starts: Array
    ends: Array
    shares: Array

    def picked(self, order: Array) -> _Stops:
        return _Stops(*(gather(values, order) for values in self))

    def sources(self) -> Sources:
        new = where(self.shares > 0)
        return Sources(self.starts, Blend.between(new, *(values[new] for values in self)))


def _equal_rings(positions: Array, curves: CurvePoints, closed: bool) -> _Stops:
    """The points of each curve in turn, with more between them to match the one that has most."""
    sizes = sizes_of(curves.offsets)
    width = int(sizes.max())
    if all_set(sizes == width):
        return _Stops(curves.points, curves.points, np.zeros(len(curves.points)))
    starts = curves.points[curves.offsets[:-1, None] + indices(width) % sizes[:, None]]
    ends, shares = starts.copy(), np.zeros_like(starts, np.float64)
    for size in np.unique(sizes[(sizes > 1) & (sizes < width)]):
        alike = sizes == size
        subdivided = _subdivide(positions, starts[alike, :size], width, closed)
        starts[alike], ends[alike], shares[alike] = subdivided
    return _Stops(starts.ravel(), ends.ravel(), shares.ravel())


def _cumulative_fractions(lengths: Array) -> Array:
    """From 0 to 1 along the last axis, in steps that are in proportion to the lengths."""
    sums = np.zeros((*lengths.shape[:-1], lengths.shape[-1] + 1))
    np.add.accumulate(lengths + ~lengths.any(axis=-1, keepdims=True), -1, out=sums[..., 1:])
    return np.asarray(sums / sums[..., -1:])


def _subdivide(positions: Array, points: Array, width: int, closed: bool) -> tuple[Array, ...]:
    """Add points along each row of `points`, by length, until it has `width`.

    Returns, for old and new points alike, the ends of its segment and its fraction along that.
    """
    checkpoint()
    points = np.hstack([points, points[:, :1]]) if closed else points
    total = width - (not closed)
    steps, rows = indices(points.shape[1]), indices(len(points))[:, None]
    wanted = np.rint(
        _cumulative_fractions(np.linalg.norm(np.diff(positions[points], axis=1), axis=2)) * total
    )
    # Each point takes the slot nearest to its arc length, if that leaves all others one.
    slots = steps + np.minimum(np.maximum.accumulate(wanted - steps, axis=1), total - steps[-1])
    taken = np.zeros((len(points), total + 1), np.int32)
    taken[rows, slots.astype(np.int32)] = 1
    segments = taken.cumsum(axis=1)[:, :width] - 1
    ends = np.minimum(segments + 1, steps[-1])
    firsts = slots[rows, segments]
    shares = (indices(width) - firsts) / np.maximum(slots[rows, ends] - firsts, 1)
    return points[rows, segments], points[rows, ends], shares


def _align(ring_positions: Array, closed: bool) -> Array:
    """For each curve, the order of its points that lies closest to the curve before."""
    width = ring_positions.shape[1]
    centres = ring_positions.mean(axis=1)
    arms, forwards = ring_positions - centres[:, None], indices(width)
    if not closed:
        ahead, back = (np.vecdot(arms[:-1], arms[1:, ::way]).sum(axis=1) for way in (1, -1))
        return np.where(_directions(ahead - back)[:, None] < 0, forwards[::-1], forwards)
    normals = unit(cross(arms, np.roll(arms, -1, axis=1)).sum(axis=1))
    old, new, ways = normals[:-1], normals[1:], np.diff(centres, axis=0)
    agreements, passing = np.vecdot(old, new), np.vecdot(old, ways) * np.vecdot(new, ways)
    # Round a tight bend, only the direction from one centre to the next can tell.
    agreements = np.where((np.abs(agreements) < 0.7) & (passing != 0), passing, agreements)
    directions, rows = _directions(agreements)[:, None], indices(len(ring_positions))[:, None]
    arms, normals = arms[rows, directions * forwards], normals * directions
    # Tilt each curve into the next one's plane, then try every start at once.
    halfway = unit(normals[:-1] + normals[1:])[:, None]
    before = arms[:-1] - 2 * np.vecdot(arms[:-1], halfway)[..., None] * halfway
    spectra = np.vecdot(np.fft.rfft(before, axis=1), np.fft.rfft(arms[1:], axis=1))
    fits = np.fft.irfft(spectra, width)
    best = fits >= (fits.max(axis=1) - 1e-9 * np.ptp(fits, axis=1))[:, None]
    return np.asarray(
        directions * (forwards + _choose_starts(best.ravel(), width)[:, None]) % width
    )


def _directions(agreements: Array) -> Array:
    """1 or -1 for each curve, given how each after the first agrees with the one before.

    The first keeps its own direction, as does one that neither agrees nor disagrees.
    """
    signs = np.append(0, np.sign(agreements))
    turns = np.cumsum(signs < 0)
    return np.asarray(1 - 2 * ((turns - np.maximum.accumulate(turns * (signs == 0))) % 2))


@kernel(cost=0.3)
def _choose_starts(best: Flags, width: int) -> Ints:
    """The first point of each curve, given flags for its best shifts against the one before.

    Among equally good starts the lowest wins, so a curve keeps its own if it can.
    """
    starts = new_ints(len(best) // width + 1, 0)
    for ring in range(len(starts) - 1):
        for start in range(width):
            if best[ring * width + (start + width - starts[ring]) % width]:
                starts[ring + 1] = start
                break
    return starts


@kernel(cost=4)
def _measure_rings(
    start: int,
    stop: int,
    positions: FloatRows,
    block: int,
    along: FloatRowsOut,
    across: FloatsOut,
    moments: FloatRowsOut,
) -> None:
    """Sum the lengths of the edges in each column and across each band, as if all were closed.

    `along` has a row for each `block` of rings, and a chunk takes the blocks that start among its
    points. A ring's `moments` are its centre, its doubled area vector, and 8 times the area vector
    halfway to the next ring.
    """
    width, count = along.shape[1], len(across)
    low, high = -(-start // (block * width)), -(-stop // (block * width))
    for ring in range(low * block, min(high * block, count)):
        first, beyond, own = ring * width, (ring + 1) % count * width, ring // block
        origin, rise = row(positions, first), offset(positions, first, beyond)
        arm = middle = arms = area = between = (0.0, 0.0, 0.0)
        total = 0.0
        for column in range(width):
            step = column + 1 if column + 1 < width else 0
            ahead = offset(positions, first, first + step)
            edge, rung = minus(ahead, arm), offset(positions, first + step, beyond + step)
            along[own, column] += math.sqrt(dot(edge, edge))
            total += math.sqrt(dot(rung, rung))
            halfway = combined(ahead, 2.0, minus(rung, rise), 1.0)
            area = minus(area, vec3.cross(ahead, arm))
            between = minus(between, vec3.cross(halfway, middle))
            arms, arm, middle = combined(arms, 1.0, ahead, 1.0), ahead, halfway
        across[ring], centre = total, combined(origin, 1.0, arms, 1 / width)
        for axis in range(3):
            moments[ring, axis], moments[ring, 3 + axis] = centre[axis], area[axis]
            moments[ring, 6 + axis] = between[axis]


def _volume(moments: Array, closed: bool) -> float:
    """A multiple of the volume within the rings, which is negative if their faces look inward."""
    ahead = np.concatenate([moments[1:], moments[:1]])
    # Simpson's rule, which is exact between parallel rings.
    areas = moments[:, 3:6] + moments[:, 6:] + ahead[:, 3:6]
    slices = np.vecdot(areas, ahead[:, :3] - moments[:, :3])
    return float(slices.sum() if closed else slices[:-1].sum())
