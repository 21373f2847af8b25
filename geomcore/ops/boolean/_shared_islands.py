"""Find the islands that both inputs of a boolean have, triangle for triangle.

What becomes of them is known without cutting. That matters for a fan, whose every triangle would be
compared with every one of its twin.
"""

from __future__ import annotations

import numpy as np

from geomcore.numeric.arrays import flags_at, indices
from geomcore.numeric.grouping import components, split_by_value
from geomcore.ops.boolean._manifold3d import Triangles
from geomcore.runtime.array_types import Array


def split_off_shared(a: Triangles, b: Triangles) -> list[Triangles]:
    """What only `a` has, what only `b` has, and the islands of `a` that they share, if any."""
    positions = np.concatenate([a.positions, b.positions])
    places = split_by_value(np.zeros(len(positions), np.int32), 1, positions)[0]
    corners = places[np.concatenate([a.points, b.points + len(a.positions)])]
    corners = np.take_along_axis(corners, (corners.argmin(axis=1)[:, None] + indices(3)) % 3, 1)
    kinds, firsts = split_by_value(corners[:, 0], len(positions), corners[:, 1:])
    of_a, of_b = np.split(kinds, [len(a.points)])
    in_a = _whole_islands(a, flags_at(of_b, len(firsts))[of_a])
    in_b = _whole_islands(b, flags_at(of_a[in_a], len(firsts))[of_b])
    if not in_a.any() or not np.array_equal(np.unique(of_a[in_a]), np.unique(of_b[in_b])):
        return [a, b]
    return [
        Triangles(own.positions, own.points[rows], own.labels[rows])
        for own, rows in ((a, ~in_a), (b, ~in_b), (a, in_a))
    ]


def _whole_islands(surface: Triangles, flags: Array) -> Array:
    """Flag the triangles of the islands that have only flagged ones."""
    positions, points, _ = surface
    islands, count = components(len(positions), points[:, :2].ravel(), points[:, 1:].ravel())
    islands = islands[points[:, 0]]
    return np.asarray(~flags_at(islands[~flags], count)[islands])
