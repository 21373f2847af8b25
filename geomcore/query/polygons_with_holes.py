"""Triangulate 2D polygons with holes, and find which way their outlines run.

A *ring*, or loop, is a closed outline given by its (n, 2) positions. Rings are triangulated by
manifold3d, or by constrained Delaunay triangulation if there are very many holes.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from geomcore.numeric.arrays import all_set, any_set, flags_at, indices, offsets_of, rows_of, where
from geomcore.numeric.chains import successors
from geomcore.numeric.grouping import components
from geomcore.runtime.array_types import Array, Ints
from geomcore.runtime.cancel import checkpoint

#: manifold3d tests every point for each hole. Beyond this many tests, Delaunay is quicker.
_MAX_HOLE_TESTS = 10_000_000
#: A super-triangle round the unit square, from which Delaunay insertion starts.
_FRAME = [(-9.1, -8.3), (10.7, -7.9), (0.3, 11.3)]
#: Fewer loops than this are quick for a sweep line along either axis.
_MANY_LOOPS = 200


def windings_if_disjoint(loops: list[Array], boundaries: list[Array]) -> Array | None:
    """1 for each loop that has the region on its left, else -1. None if loops cross or touch.

    `boundaries` are the boundary loops of the region that `loops` enclose by the even-odd rule.
    """
    count = sum(map(len, loops))
    if len(boundaries) != len(loops) or sum(map(len, boundaries)) != count:
        return None
    offsets, others = (offsets_of(np.array([*map(len, rings)])) for rings in (loops, boundaries))
    firsts = first_equals(np.concatenate(loops + boundaries))
    starts = firsts[count:]
    if starts.max() >= count:
        return None
    following, ends = successors(offsets), starts.take(successors(others))
    forwards = following.take(starts) == ends
    if not (
        all_set(forwards | (following.take(ends) == starts)) and all_set(flags_at(starts, count))
    ):
        return None
    backwards = np.logical_or.reduceat(flags_at(starts[~forwards], count), offsets[:-1])
    return np.where(backwards, -1.0, 1.0)


def first_equals(positions: Array, planes: Array | None = None) -> Ints:
    """For each of the (n, 2) positions, the first that equals it and has the same plane."""
    keys = np.ascontiguousarray(positions, np.float64).view(np.complex128)[:, 0]
    order, fresh = keys.argsort(kind="stable"), np.zeros(len(keys), np.bool_)
    if planes is not None and any_set(planes):
        order = order.take(planes.take(order).argsort(kind="stable"))
        fresh[1:] = np.diff(planes.take(order)) != 0
    keys, firsts = keys.take(order), np.empty(len(keys), np.int32)
    fresh[1:] |= keys[1:] != keys[:-1]
    firsts[order] = order.take(np.maximum.accumulate(indices(len(keys)) * fresh))
    return firsts


def stand_in_a_column(loops: list[Array]) -> bool:
    """Whether there are many loops, and they overlap far more in x than in y.

    A sweep line would then take quadratic time, unless the loops first go through `quarter_turn`.
    """
    if len(loops) < _MANY_LOOPS:
        return False
    positions, starts = np.concatenate(loops), offsets_of(np.array([*map(len, loops)]))[:-1]
    sizes = np.maximum.reduceat(positions, starts) - np.minimum.reduceat(positions, starts)
    in_x, in_y = sizes.sum(axis=0) * np.ptp(positions, axis=0)[::-1]
    return bool(in_x > 4 * in_y)


def quarter_turn(loops: list[Array], way: int) -> list[Array]:
    """Rotate loops by exactly 90 degrees: clockwise if `way` is 1, counter-clockwise if -1."""
    return [loop[:, ::-1] * (way, -way) for loop in loops]


def triangulate_rings(
    positions: Array, offsets: Array, region_offsets: Sequence[int] | Array | None = None
) -> Array:
    """Triangulate polygons with holes. Returns rows of three indices into the (n, 2) positions.

    Outer rings run counter-clockwise and holes clockwise. `offsets` divides the positions into
    rings, and `region_offsets` the rings into regions that are triangulated separately.
    """
    import manifold3d

    x, y = positions.T
    following = successors(offsets)
    is_hole = np.bincount(rows_of(offsets), x * y[following] - y * x[following]) < 0
    holes, starts = [0, *np.cumsum(is_hole).tolist()], offsets.tolist()
    triangles = [np.zeros((0, 3), np.int32)]
    for first, last in pairwise([0, len(is_hole)] if region_offsets is None else region_offsets):
        checkpoint()
        start, stop, found = starts[first], starts[last], None
        if (holes[last] - holes[first]) * (stop - start) > _MAX_HOLE_TESTS:
            found = _delaunay_triangles(positions[start:stop], following[start:stop] - start)
        if found is None:
            rings = [positions[a:b] for a, b in pairwise(starts[first : last + 1])]
            found = manifold3d.triangulate(rings)
        triangles.append(found.astype(np.int32) + start)
    return np.concatenate(triangles)


def _delaunay_triangles(positions: Array, following: Array) -> Array | None:
    """A constrained Delaunay triangulation. None if rings cross, or touch but at a shared point."""
    from geomcore.query.delaunay import triangulate

    scaled = (positions - positions.min(axis=0)) / np.ptp(positions, axis=0).max()
    _, firsts, unique_points = np.unique(
        scaled.round(11) @ (1, 1j), return_index=True, return_inverse=True
    )
    count, constraints = len(firsts), np.column_stack([unique_points, unique_points[following]])
    points = np.column_stack([np.vstack([scaled[firsts], _FRAME]), np.ones(count + 3)])
    tails, pairs = np.full((2, 3 + 6 * count), -1, np.int32)
    tails[:3] = count + indices(3)
    fixed = np.zeros(len(tails), np.bool_)
    if (
        triangulate(points, 0, _coarse_to_fine(scaled[firsts]), constraints, tails, pairs, fixed)
        >= 0
    ):
        return None

    # Find each ring's half-edges. The region is on their left, and their twins are outside it.
    after, constrained = successors(3 * indices(len(tails) // 3 + 1)), where(fixed)
    keys = tails[constrained].astype(np.int64) * count + tails[after[constrained]]
    order = np.argsort(keys)
    leaving = constrained[order[np.searchsorted(keys[order], constraints @ (count, 1))]]
    free = where(~fixed & (pairs >= 0))
    patches, patch_count = components(len(tails) // 3, free // 3, pairs[free] // 3)
    inside = flags_at(patches[leaving // 3], patch_count)[patches]
    if inside[pairs[leaving] // 3].any():
        return None
    # Where rings touch, the corners at that point form one fan for each ring's use of it.
    fans, fan_count = components(len(tails), free, after[pairs[free]])
    owners = np.full(fan_count, -1, np.int32)
    owners[fans[leaving]] = indices(len(positions))
    triangles = owners[fans].reshape(-1, 3)[inside]
    return triangles if triangles.min() >= 0 else None


def _coarse_to_fine(positions: Array) -> Array:
    """An insertion order: ever larger random samples, each sorted along a Morton (Z-order) curve.

    This keeps the flips few, and the walks from one point to the next short.
    """
    rounds = np.log2(np.random.default_rng(0).random(len(positions)) + 1e-12) // 2
    x, y = (positions.T * (2**20 - 1)).astype(np.int64)
    along = np.zeros_like(x)
    for bit in range(20):
        along |= (x >> bit & 1 | (y >> bit & 1) << 1) << 2 * bit
    return np.lexsort((along, rounds))
