"""Weld points that lie close together (merge by distance).

Points are visited in order. Each joins the earliest *leader* within the distance, or else becomes
a leader itself. Leaders are looked up in a spatial hash grid, and `merge_points` then merges each
group at its mean. Closeness does not chain. With a distance of 1:

    x         0.0   0.8   1.6   2.4
    point      0     1     2     3
    leader     0     0     2     2      2 is near 1, but 1 is not a leader
"""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, indices
from geomcore.numeric.pair_table import hash_pair, table_size
from geomcore.numeric.vec3 import dot, offset, row
from geomcore.ops.common.curve_passthrough import join_curves_at
from geomcore.ops.edit.merge_points import merge_points
from geomcore.ops.results import NewPoints
from geomcore.runtime.array_types import Flags, FloatRows, Floats, Ints, IntsOut, Selection
from geomcore.runtime.intrinsics import new_floats
from geomcore.runtime.kernel import inlined, kernel


def weld_points(mesh: Mesh, distance: float, selection: Selection = True) -> NewPoints:
    """Merge each selected point into the first one within `distance` that has not itself merged.

    So a dense mesh thins out, rather than running together into a single point.
    """
    welded, merged = merge_points(mesh, find_weld_leaders(mesh.positions, distance, selection))
    return NewPoints(join_curves_at(welded, merged), merged)


def find_weld_leaders(positions: FloatRows, distance: float, selection: Selection = True) -> Ints:
    """For each point, the leader that `weld_points` merges it into, which may be itself."""
    if not len(positions):
        return indices(0)
    low, high = _bounds(positions).reshape(2, 3)
    extent = float((high - low).max())
    distance = min(distance, 2 * extent)
    # With wide cells, most points search only one. The grid is shifted by an odd amount, so that
    # round coordinates do not fall between two cells.
    spacing = extent / len(positions) ** 0.5
    cell = max(6 * distance, min(spacing, 16 * distance), extent * 2**-40) or 1.0
    chosen = each(selection, len(positions))
    leaders, links = indices(len(positions)), np.empty(len(positions), np.int32)
    heads = np.full(table_size(len(positions) // 2), -1, np.int32)
    _find_leaders(positions, chosen, low - 1.4321 * cell, cell, distance, heads, links, leaders)
    return leaders


@kernel(cost=1)
def _bounds(positions: FloatRows) -> Floats:
    low = high = row(positions, 0)
    for point in range(len(positions)):
        x, y, z = row(positions, point)
        low = min(low[0], x), min(low[1], y), min(low[2], z)
        high = max(high[0], x), max(high[1], y), max(high[2], z)
    bounds = new_floats(6)
    for axis in range(3):
        bounds[axis], bounds[3 + axis] = low[axis], high[axis]
    return bounds


@inlined
def _bucket(heads: Ints, x: int, y: int, z: int) -> int:
    """Hash a grid cell. The cells of each 8 by 8 by 8 block stay close in memory, for speed."""
    block = hash_pair(((x >> 3) & 0xFFFFFFFF) * 0x2C1B3C6D + (y >> 3), z >> 3)
    return (block + (x & 7) + 19 * (y & 7) + 8 * (z & 7)) & (len(heads) - 1)


@kernel(cost=8)
def _find_leaders(
    positions: FloatRows,
    chosen: Flags,
    origin: Floats,
    cell: float,
    distance: float,
    heads: IntsOut,
    links: IntsOut,
    leaders: IntsOut,
) -> None:
    """Fill in `leaders`. Each bucket of the grid is a linked list, through `heads` and `links`.

    Only leaders enter the grid. They are more than `distance` apart, so no cell can fill up.
    """
    reach = distance / cell
    for point in range(len(chosen)):
        if not chosen[point]:
            continue
        x = (positions[point, 0] - origin[0]) / cell
        y = (positions[point, 1] - origin[1]) / cell
        z = (positions[point, 2] - origin[2]) / cell
        home = _bucket(heads, int(x), int(y), int(z))
        # A leader at the very same place has no earlier one in reach, or it would not lead.
        other = heads[home]
        while other >= 0 and row(positions, other) != row(positions, point):
            other = links[other]
        if other >= 0:
            leaders[point] = other
            continue
        for i in range(int(x - reach), int(x + reach) + 1):
            for j in range(int(y - reach), int(y + reach) + 1):
                for k in range(int(z - reach), int(z + reach) + 1):
                    other = heads[_bucket(heads, i, j, k)]
                    while other >= 0:
                        gap = offset(positions, point, other)
                        if other < leaders[point] and dot(gap, gap) <= distance * distance:
                            leaders[point] = other
                        other = links[other]
        if leaders[point] == point:
            links[point], heads[home] = heads[home], point
