r"""Decimation: simplify a mesh by collapsing the edges that change its shape the least.

The method is Garland and Heckbert's, "Surface Simplification Using Quadric Error Metrics" (1997),
in passes instead of with a priority queue::

    p---c---q        p---c---q
    |\ / \ /|        | \ | / |      m's quadric is the sum of a's and b's.
    | a---b |   ->   |   m   |      m goes where that sum is least,
    |/ \ / \|        | / | \ |      and its value there is the cost.
    r---d---s        r---d---s

1. Triangulate, and find the feature edges: boundaries, seams and edges between materials.
2. Give each point a quadric: the weighted sum of squared distances to its triangles' planes, and
   to planes that stand upright on its feature edges.
3. Find each edge's target and cost. An end that may not move is itself the target. Collapse the
   cheapest edges, no point twice, where topology and shape allow (`_passes.collapse`). Repeat until
   few enough triangles are left.
4. Transfer the attributes from the closest places on the input (`_passes.source_surface`).

A quadric is x·Ax + 2b·x + c, and its row holds A (xx, xy, xz, yy, yz, zz), b and c. x is measured
from the point itself and not from the origin, so that rounding does not swamp a small error.
"""

from __future__ import annotations

import math

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.triangle_list import next_corner
from geomcore.numeric.arrays import where
from geomcore.numeric.vec3 import Triple, cross, dot, minus, offset, row
from geomcore.ops.common.curve_passthrough import with_curves_of, without_curves
from geomcore.ops.remesh._passes.collapse import cheapest_first, collapse_pass, collapsible_ends
from geomcore.ops.remesh._passes.feature_curves import PINNED, dividing_edges
from geomcore.ops.remesh._passes.source_surface import SourceSurface
from geomcore.ops.remesh._passes.working_triangles import WorkingTriangles
from geomcore.ops.remesh._surface_triangles import surface_triangles
from geomcore.runtime.array_types import (
    Flags,
    FlagsOut,
    FloatRows,
    FloatRowsOut,
    Floats,
    FloatsOut,
    IntRows,
    Ints,
)
from geomcore.runtime.intrinsics import new_floats
from geomcore.runtime.kernel import inlined, kernel

#: How much more it costs to move a feature curve sideways than to move the surface beside it.
_FEATURE_WEIGHT = 4.0
#: Regularises A: a pull to the edge's middle, which decides where the error alone does not.
_CENTRING = 1e-4
#: Where no collapse has an error, as on a plane, this makes the short edges go first.
_LENGTH_COST = 1e-9
#: A pass removes about a fifth of the triangles, so this is only reached if it is stuck.
_MOST_PASSES = 300


def decimate_faces(mesh: Mesh, ratio: float) -> Mesh:
    """Collapse edges until `ratio` of the triangles are left. Warns if it cannot get there.

    Topology does not change. Points on boundaries, seams and edges between materials merge only
    along them. Those that remain on a boundary, or where such feature curves meet, do not move.
    """
    if ratio >= 1 or not mesh.face_count:
        return mesh
    if mesh.curve_count:
        return with_curves_of(decimate_faces(without_curves(mesh), ratio), mesh)
    goal = round(max(ratio, 0) * (mesh.corner_count - 2 * mesh.face_count))
    mesh = surface_triangles(mesh)
    if mesh.face_count <= goal:
        return mesh
    source = SourceSurface(mesh, dividing_edges(mesh))
    triangles = source.working_triangles()
    on_features = triangles.features().take(mesh.topology.corner_edges)
    quadrics = _initial_quadrics(mesh.positions, mesh.corner_points, on_features).reshape(-1, 10)
    movable = triangles.point_feature_curves != PINNED
    movable[mesh.edge_points[where(mesh.topology.edge_uses != 2)]] = False
    for _ in range(_MOST_PASSES):
        count = triangles.mesh.face_count
        triangles = _collapse_cheapest(triangles, quadrics, movable, count - goal)
        if not goal < triangles.mesh.face_count < count:
            break
    if triangles.mesh.face_count > goal:
        warn(
            f"kept {counted(triangles.mesh.face_count, 'triangle')} instead of {goal:,}, "
            "because the shape, its borders or its seams need them"
        )
    return source.finish(triangles)


def _collapse_cheapest(
    triangles: WorkingTriangles, quadrics: FloatRowsOut, movable: FlagsOut, spare: int
) -> WorkingTriangles:
    """One pass, which stops once `spare` triangles are gone.

    The first rows of `quadrics` and `movable` are the points', both before and after.
    """
    ends, positions = collapsible_ends(triangles), triangles.mesh.positions
    targets, costs = np.empty((len(ends), 3)), np.empty(len(ends))
    quadrics, movable = quadrics[: len(positions)], movable[: len(positions)]
    _plan_collapses.spread(
        len(ends),
        positions,
        quadrics,
        triangles.point_feature_curves,
        movable,
        ends,
        targets,
        costs,
    )
    # Looking only at the cheapest keeps close to the order of a priority queue.
    window = max(min(len(ends) // 6, spare), len(ends) // 50, 1)
    triangles, done, kept = collapse_pass(
        triangles, ends, targets, cheapest_first(costs), window=window, spare_triangles=spare
    )
    _merge_quadrics(positions, ends, targets, done, kept, quadrics, movable)
    return triangles


@inlined
def _add_plane(quadrics: FloatsOut, point: int, normal: Triple, weight: float) -> None:
    (x, y, z), at = normal, 10 * point
    for column, product in enumerate((x * x, x * y, x * z, y * y, y * z, z * z)):
        quadrics[at + column] += weight * product


@kernel(cost=4)
def _initial_quadrics(positions: FloatRows, points: Ints, on_features: Flags) -> Floats:
    """Each point's quadric, from its triangles' planes and those upright on its feature edges."""
    quadrics = new_floats(10 * len(positions))
    for first in range(0, len(points), 3):
        a, b, c = points[first], points[first + 1], points[first + 2]
        x, y, z = cross(offset(positions, a, b), offset(positions, a, c))
        size = math.sqrt(x * x + y * y + z * z)
        for side in range(first, first + 3 if size > 0 else first):
            normal, start, end = (
                (x / size, y / size, z / size),
                points[side],
                points[next_corner(side)],
            )
            _add_plane(quadrics, start, normal, size / 2)
            if on_features[side]:
                upright = cross(offset(positions, start, end), normal)
                _add_plane(quadrics, start, upright, _FEATURE_WEIGHT)
                _add_plane(quadrics, end, upright, _FEATURE_WEIGHT)
    return quadrics


@inlined
def _error_at(
    positions: FloatRows, quadrics: FloatRows, point: int, place: Triple
) -> tuple[float, Triple]:
    """The value of one point's quadric at a place, and its *slope*: half its gradient."""
    x, q = minus(place, row(positions, point)), quadrics
    linear = (q[point, 6], q[point, 7], q[point, 8])
    slope = (
        q[point, 0] * x[0] + q[point, 1] * x[1] + q[point, 2] * x[2] + linear[0],
        q[point, 1] * x[0] + q[point, 3] * x[1] + q[point, 4] * x[2] + linear[1],
        q[point, 2] * x[0] + q[point, 4] * x[1] + q[point, 5] * x[2] + linear[2],
    )
    return dot(slope, x) + dot(linear, x) + q[point, 9], slope


@inlined
def _joint_error(
    positions: FloatRows, quadrics: FloatRows, a: int, b: int, place: Triple
) -> tuple[float, Triple]:
    first, u = _error_at(positions, quadrics, a, place)
    second, v = _error_at(positions, quadrics, b, place)
    return first + second, (u[0] + v[0], u[1] + v[1], u[2] + v[2])


@inlined
def _best_step(x: Triple, y: Triple, z: Triple, slope: Triple) -> Triple:
    """The step to the quadric's minimum, by Cramer's rule. `x`, `y` and `z` are A's rows."""
    pull = _CENTRING * (x[0] + y[1] + z[2])
    x, y, z = (x[0] + pull, x[1], x[2]), (y[0], y[1] + pull, y[2]), (z[0], z[1], z[2] + pull)
    determinant = dot(x, cross(y, z))
    if not 0 < determinant < math.inf:
        return 0.0, 0.0, 0.0
    return (
        -dot(cross(y, z), slope) / determinant,
        -dot(cross(z, x), slope) / determinant,
        -dot(cross(x, y), slope) / determinant,
    )


@inlined
def _rise(x: Triple, y: Triple, z: Triple, slope: Triple, step: Triple) -> float:
    """How much the error grows over a step."""
    return dot((dot(x, step), dot(y, step), dot(z, step)), step) + 2 * dot(slope, step)


@kernel(cost=20)
def _plan_collapses(
    start: int,
    stop: int,
    positions: FloatRows,
    quadrics: FloatRows,
    point_feature_curves: Ints,
    movable: Flags,
    ends: IntRows,
    targets: FloatRowsOut,
    costs: FloatsOut,
) -> None:
    """Find where each edge should collapse to, and at what cost."""
    for edge in range(start, stop):
        a, b = ends[edge, 0], ends[edge, 1]
        along, target, q = offset(positions, a, b), row(positions, b), quadrics
        half = along[0] / 2, along[1] / 2, along[2] / 2
        middle = minus(target, half)
        error, slope = _joint_error(positions, quadrics, a, b, middle)
        x = q[a, 0] + q[b, 0], q[a, 1] + q[b, 1], q[a, 2] + q[b, 2]
        y = x[1], q[a, 3] + q[b, 3], q[a, 4] + q[b, 4]
        z = x[2], y[2], q[a, 5] + q[b, 5]
        rise = _rise(x, y, z, slope, half)
        if point_feature_curves[a] == point_feature_curves[b] and dot(slope, half) > 0:
            target, rise = row(positions, a), rise - 4 * dot(slope, half)
        if movable[b]:
            step = _best_step(x, y, z, slope)
            least = _rise(x, y, z, slope, step)
            if least <= rise:
                target = middle[0] + step[0], middle[1] + step[1], middle[2] + step[2]
                rise = least
        costs[edge] = error + rise + _LENGTH_COST * dot(along, along) * dot(along, along)
        targets[edge, 0], targets[edge, 1], targets[edge, 2] = target


@kernel(cost=0.7)
def _merge_quadrics(
    positions: FloatRows,
    ends: IntRows,
    targets: FloatRows,
    done: Ints,
    kept: Flags,
    quadrics: FloatRowsOut,
    movable: FlagsOut,
) -> None:
    """Add each first end's quadric to the second's, and recentre the sum on the target.

    Then close up the rows of the points that are kept.
    """
    for edge in done:
        a, b = ends[edge, 0], ends[edge, 1]
        error, slope = _joint_error(positions, quadrics, a, b, row(targets, edge))
        for column in range(6):
            quadrics[b, column] += quadrics[a, column]
        quadrics[b, 6], quadrics[b, 7], quadrics[b, 8] = slope
        quadrics[b, 9] = error
    count = 0
    for point in range(len(kept)):
        if kept[point]:
            for column in range(10):
                quadrics[count, column] = quadrics[point, column]
            movable[count], count = movable[point], count + 1
