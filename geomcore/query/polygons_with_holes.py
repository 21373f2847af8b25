"""Flat regions that have holes: which way their rings run, and triangles that cover them."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from geomcore.numeric.arrays import flags_at, indices, offsets_of, rows_of, where
from geomcore.numeric.chains import successors
from geomcore.numeric.grouping import components
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint

#: manifold3d looks at every point for each hole. Beyond this many looks, Delaunay is quicker.
_MOST_LOOKS = 10_000_000
#: A triangle round the unit square.
_FRAME = [(-9.1, -8.3), (10.7, -7.9), (0.3, 11.3)]
#: Fewer loops than this are quick to sweep either way.
_MANY_LOOPS = 200


def ways_if_apart(loops: list[Array], rims: list[Array]) -> Array | None:
    """1 for each loop that has the region on its left, else -1. None if loops cross or touch.

    `rims` are those of the loops' region by the even-odd rule. All are rows of (n, 2) places.
    """
    if len(rims) != len(loops):
        return None

    def sides(rings: list[Array]) -> tuple[Array, Array, Array]:
        places = np.concatenate(rings) @ (1, 1j)
        offsets, order = offsets_of(np.array([len(ring) for ring in rings])), np.argsort(places)
        return places[order], places[successors(offsets)[order]], rows_of(offsets)[order]

    (starts, ends, owners), (rim_starts, rim_ends, _) = sides(loops), sides(rims)
    if not (
        np.array_equal(starts, rim_starts)
        and np.diff(starts).all()
        and np.array_equal(np.sort(starts + ends), np.sort(rim_starts + rim_ends))
    ):
        return None
    return np.where(np.bincount(owners, ends != rim_ends) > 0, -1.0, 1.0)


def stand_in_a_column(loops: list[Array]) -> bool:
    """Whether many loops overlap far more in x than in y. Sweeping them would then be quadratic,
    unless they are first `turned`."""
    if len(loops) < _MANY_LOOPS:
        return False
    places, starts = np.concatenate(loops), offsets_of(np.array([*map(len, loops)]))[:-1]
    sizes = np.maximum.reduceat(places, starts) - np.minimum.reduceat(places, starts)
    in_x, in_y = sizes.sum(axis=0) * np.ptp(places, axis=0)[::-1]
    return bool(in_x > 4 * in_y)


def turned(loops: list[Array], way: int) -> list[Array]:
    """Loops after an exact quarter turn, one way (1) or the other (-1)."""
    return [loop[:, ::-1] * (way, -way) for loop in loops]


def ring_triangles(places: Array, offsets: Array, region_offsets: Array | None = None) -> Array:
    """Triangles that cover the counter-clockwise rings of (n, 2) places, less the clockwise ones.

    `offsets` parts the places into rings, and `region_offsets` the rings into separate regions.
    """
    import manifold3d

    x, y = places.T
    following = successors(offsets)
    is_hole = np.bincount(rows_of(offsets), x * y[following] - y * x[following]) < 0
    holes, starts = [0, *np.cumsum(is_hole).tolist()], offsets.tolist()
    triangles = [np.zeros((0, 3), np.int32)]
    for first, last in pairwise([0, len(is_hole)] if region_offsets is None else region_offsets):
        checkpoint()
        start, stop, found = starts[first], starts[last], None
        if (holes[last] - holes[first]) * (stop - start) > _MOST_LOOKS:
            found = _delaunay_triangles(places[start:stop], following[start:stop] - start)
        if found is None:
            rings = [places[a:b] for a, b in pairwise(starts[first : last + 1])]
            found = manifold3d.triangulate(rings)
        triangles.append(found.astype(np.int32) + start)
    return np.concatenate(triangles)


def _delaunay_triangles(places: Array, following: Array) -> Array | None:
    """None if rings cross, or touch elsewhere than at a place that both have."""
    from geomcore.query.delaunay import triangulate

    scaled = (places - places.min(axis=0)) / np.ptp(places, axis=0).max()
    _, firsts, spots = np.unique(scaled.round(11) @ (1, 1j), return_index=True, return_inverse=True)
    count, borders = len(firsts), np.column_stack([spots, spots[following]])
    points = np.column_stack([np.vstack([scaled[firsts], _FRAME]), np.ones(count + 3)])
    tails, pairs = np.full((2, 3 + 6 * count), -1, np.int32)
    tails[:3] = count + indices(3)
    fixed = np.zeros(len(tails), np.bool_)
    if triangulate(points, 0, _coarse_to_fine(scaled[firsts]), borders, tails, pairs, fixed) >= 0:
        return None

    # Find the side that leaves each place. Those that run the other way look outward.
    after, rims = successors(3 * indices(len(tails) // 3 + 1)), where(fixed)
    keys = tails[rims].astype(np.int64) * count + tails[after[rims]]
    order = np.argsort(keys)
    leaving = rims[order[np.searchsorted(keys[order], borders @ (count, 1))]]
    free = where(~fixed & (pairs >= 0))
    patches, patch_count = components(len(tails) // 3, free // 3, pairs[free] // 3)
    inside = flags_at(patches[leaving // 3], patch_count)[patches]
    if inside[pairs[leaving] // 3].any():
        return None
    # Where rings touch, the corners of one spot fall into a fan for each of its places.
    fans, fan_count = components(len(tails), free, after[pairs[free]])
    owners = np.full(fan_count, -1, np.int32)
    owners[fans[leaving]] = indices(len(places))
    triangles = owners[fans].reshape(-1, 3)[inside]
    return triangles if triangles.min() >= 0 else None


def _coarse_to_fine(places: Array) -> Array:
    """Ever larger random samples, each along a Z curve: few flips, and short walks between them."""
    rounds = np.log2(np.random.default_rng(0).random(len(places)) + 1e-12) // 2
    x, y = (places.T * (2**20 - 1)).astype(np.int64)
    along = np.zeros_like(x)
    for bit in range(20):
        along |= (x >> bit & 1 | (y >> bit & 1) << 1) << 2 * bit
    return np.lexsort((along, rounds))
