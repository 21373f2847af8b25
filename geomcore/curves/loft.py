"""Loft: a surface of quads through a sequence of curves.

1. Subdivide each curve until it has as many points as the one with most.
2. Align each curve with the one before, so that the surface does not twist. That sets its direction
   and, if it is closed, its first point, by circular cross-correlation with an FFT.
3. Reverse closed curves if their signed volume says that the faces would look inward.
4. Join each curve to the next with quads, and cap the ends of a tube.
"""

from __future__ import annotations

import numpy as np

from geomcore.curves._surface_history import places_along, segment_ranges
from geomcore.curves.surface_builder import (
    NO_FACES,
    Charted,
    FaceBatch,
    Skinned,
    build_surface,
    curve_points_of,
    quad_uvs,
    quads,
    without_loose_points,
)
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources
from geomcore.numeric.arrays import indices, where
from geomcore.numeric.vectors import unit
from geomcore.ops.common.new_face_attributes import planar_uvs
from geomcore.runtime.array_types import Array, Flags, Ints
from geomcore.runtime.cancel import checkpoint
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import kernel
from geomcore.runtime.limits import check_size


def loft_curves(mesh: Mesh, closed: bool = False, caps: bool = True, align: bool = True) -> Skinned:
    """Join the curves in their order. A curve of no size becomes a tip.

    Every curve keeps its points, and gets more between them to match the one that has most. The
    faces between two curves take the attributes of the first.
    """
    curves = curve_points_of(mesh)
    sizes = np.diff(curves.offsets)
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

    starts = curves.points[curves.offsets[:-1, None] + indices(width) % sizes[:, None]]
    ends, shares = starts.copy(), np.zeros_like(starts, np.float64)
    for size in np.unique(sizes[~tips & (sizes < width)]):
        alike = sizes == size
        subdivided = _subdivide(mesh.positions, starts[alike, :size], width, tube)
        starts[alike], ends[alike], shares[alike] = subdivided
    ring_positions = mesh.positions[starts]
    ring_positions += (mesh.positions[ends] - ring_positions) * shares[..., None]
    orders = np.tile(indices(width), (count, 1))
    if align:
        orders[~tips] = _align(ring_positions[~tips], tube)
    rows = indices(count)[:, None]
    if tube and _volume(ring_positions[rows, orders], closed) < 0:
        orders = orders[:, -indices(width)]
    starts, ends, shares = (values[rows, orders].ravel() for values in (starts, ends, shares))
    ring_positions = ring_positions[rows, orders]

    rings = indices(count * width).reshape(count, width)
    rings[tips] = rings[tips, :1]
    near, left = indices(count - (not closed)), indices(width - (not tube))
    far, right = (near + 1) % count, (left + 1) % width
    us = _cumulative_fractions(
        np.linalg.norm(ring_positions[:, right] - ring_positions[:, left], axis=2).sum(axis=0)
    )
    vs = _cumulative_fractions(
        np.linalg.norm(ring_positions[far] - ring_positions[near], axis=2).sum(axis=1)
    )[:, None]
    behind, ahead = rings[near], rings[far]
    side = quads(
        [behind[:, left], behind[:, right], ahead[:, right], ahead[:, left]],
        (us[:-1], us[1:]),
        (vs[:-1], vs[1:]),
    )

    def cap(row: int) -> FaceBatch:
        if closed or tips[row] or not (caps and tube):
            return NO_FACES
        return FaceBatch(np.array([width]), rings[row], planar_uvs(ring_positions[row]))

    new = where(shares > 0)
    sources = Sources(starts, Blend.between(new, starts[new], ends[new], shares[new]))
    start, end = cap(0).reversed(), cap(-1)
    counts = np.r_[np.full(len(near), len(left)), len(start.sizes), len(end.sizes)]
    owners = [(mesh, lambda: np.r_[near, 0, count - 1].repeat(counts))]
    # For picks, U is the parameter of the first curve that has a size, and V crosses each band.
    first = (values.reshape(count, width)[tips.argmin()] for values in (starts, ends, shares))
    along = segment_ranges(places_along(mesh, *first), np.array([0, width]), np.array([tube]))
    charted = along and Charted(
        lambda: quad_uvs((len(near), len(left)), along, (np.zeros(1), np.ones(1))),
        lambda: np.r_[near, 0, 0].repeat(counts),
    )
    positions = ring_positions.reshape(-1, 3)
    skin = build_surface(mesh, sources, positions, side, start, end, owners=owners, charted=charted)
    return without_loose_points(skin) if tips.any() else skin


def _cumulative_fractions(lengths: Array) -> Array:
    """From 0 to 1 along the last axis, in steps that are in proportion to the lengths."""
    sums = np.insert(np.cumsum(lengths + ~lengths.any(axis=-1, keepdims=True), axis=-1), 0, 0, -1)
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
    normals = unit(np.cross(arms, np.roll(arms, -1, axis=1)).sum(axis=1))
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
    for row in range(len(starts) - 1):
        for start in range(width):
            if best[row * width + (start + width - starts[row]) % width]:
                starts[row + 1] = start
                break
    return starts


def _volume(rings: Array, closed: bool) -> float:
    """A multiple of the volume within the rings, which is negative if their faces look inward."""
    centres = rings.mean(axis=1)
    arms = rings - centres[:, None]
    areas = np.cross(arms, np.roll(arms, -1, axis=1)).sum(axis=1)
    middles = arms + np.roll(arms, -1, axis=0)
    between = np.cross(middles, np.roll(middles, -1, axis=1)).sum(axis=1)
    # Simpson's rule, which is exact between parallel rings.
    slices = np.vecdot(areas + between + np.roll(areas, -1, 0), np.roll(centres, -1, 0) - centres)
    return float(slices.sum() if closed else slices[:-1].sum())
