"""Winding numbers of many points, with a uniform grid of the triangles as the rays see them.

All the rays are parallel, so each is a point in the plane across them, and meets only triangles
that are listed in its cell of that plane. The same cell lists all that are near the ray's origin.
Slivers and crowds of small triangles do not suit a grid, and are left to the BVH.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.exact._bvh_kernels import RAY, crossing
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import gather, offsets_of, sizes_of
from geomcore.numeric.grouping import group_by
from geomcore.numeric.triangle_queries import nearest_on_triangle
from geomcore.numeric.vec3 import cross, minus, normalised, row
from geomcore.query.bvh import squared_reach
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import Flags, FlagsOut, FloatRows, IntRows, Ints, IntsOut
from geomcore.runtime.kernel import kernel

#: The limits on the mean number of cells for a triangle, and of triangles in a point's cell.
_MOST_CELLS, _MOST_TRIANGLES = 32, 128
_ACROSS = normalised(cross(RAY, (0.0, 1.0, 0.0)))
#: Rows are the axes of *ray space*: two across the rays, and one along them.
_AXES = np.array([_ACROSS, cross(RAY, _ACROSS), RAY])


class _Grid(NamedTuple):
    #: The triangles in each cell, as a ragged array.
    offsets: Ints
    members: Ints
    #: The points of each triangle, and its bounds in ray space, widened by the tolerance.
    triangles: IntRows
    lows: FloatRows
    highs: FloatRows
    positions: FloatRows


def windings_by_grid(mesh: Mesh, points: FloatRows, tolerance: float) -> tuple[Ints, Flags] | None:
    """Each point's winding number, and whether it is on the surface. None if no grid suits."""
    if not (len(points) and tolerance < 1e100):
        return None
    triangles = mesh.corner_points.take(triangle_corners(mesh))
    a, b, c = (mesh.positions @ _AXES.T).take(triangles.T, 0)
    margin = 1.01 * tolerance + 1e-11 * np.abs(mesh.positions).max() + 1e-100
    lows, highs = np.minimum(np.minimum(a, b), c) - margin, np.maximum(np.maximum(a, b), c) + margin
    side = math.isqrt(len(triangles)) + 1
    ranges = [(lows[:, axis].min(), highs[:, axis].max()) for axis in range(2)]

    def cells_along(axis: int, places: FloatRows) -> Ints:
        low, high = ranges[axis]
        steps = (places[:, axis] - low) * (side / (high - low))
        return np.asarray(np.fmin(np.fmax(steps, 0), side - 1).astype(np.int32))

    left, bottom = cells_along(0, lows), cells_along(1, lows)
    widths = cells_along(0, highs) - left + 1
    counts = widths * (cells_along(1, highs) - bottom + 1)
    if counts.sum(dtype=np.int64) > min(_MOST_CELLS * len(triangles), 1 << 30):
        return None
    firsts = offsets_of(counts)
    covered, owners = np.empty((2, firsts[-1]), np.int32)
    _list_cells.spread(len(counts), firsts, bottom * side + left, widths, side, covered, owners)
    offsets, order = group_by(covered, side * side)
    with np.errstate(over="ignore", invalid="ignore"):
        places = points @ _AXES.T
        cells = cells_along(1, places) * side + cells_along(0, places)
    if sizes_of(offsets).take(cells).mean() > _MOST_TRIANGLES:
        return None
    grid = _Grid(offsets, gather(owners, order), triangles, lows, highs, mesh.positions)
    windings, near = np.zeros(len(points), np.int32), np.zeros(len(points), np.bool_)
    reach = squared_reach(tolerance)
    _search_cells.spread(len(points), grid, points, places, cells, reach, windings, near)
    return windings, near


@kernel(cost=0.3)
def _list_cells(
    start: int,
    stop: int,
    offsets: Ints,
    first_cells: Ints,
    widths: Ints,
    side: int,
    cells: IntsOut,
    owners: IntsOut,
) -> None:
    """List the rectangle of cells that each triangle covers."""
    for triangle in range(start, stop):
        first, width = first_cells[triangle], widths[triangle]
        for entry in range(offsets[triangle], offsets[triangle + 1], width):
            for step in range(width):
                cells[entry + step], owners[entry + step] = first + step, triangle
            first += side


@kernel(cost=15)
def _search_cells(
    start: int,
    stop: int,
    grid: _Grid,
    points: FloatRows,
    places: FloatRows,
    cells: Ints,
    reach: float,
    windings: IntsOut,
    near: FlagsOut,
) -> None:
    """`places` are the points in ray space, and `reach` is a squared distance."""
    offsets, members, triangles, lows, highs, positions = grid
    for query in range(start, stop):
        (u, v, depth), point = row(places, query), row(points, query)
        for entry in range(offsets[cells[query]], offsets[cells[query] + 1]):
            t = members[entry]
            within = (lows[t, 0] <= u) & (u <= highs[t, 0]) & (lows[t, 1] <= v) & (v <= highs[t, 1])
            if within & (depth <= highs[t, 2]):
                a = minus(row(positions, triangles[t, 0]), point)
                b = minus(row(positions, triangles[t, 1]), point)
                c = minus(row(positions, triangles[t, 2]), point)
                windings[query] += crossing(a, b, c)
                if depth >= lows[t, 2] and nearest_on_triangle(a, b, c)[0] < reach:
                    near[query] = True
