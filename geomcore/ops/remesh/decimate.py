"""Simplify by quadric error (Garland and Heckbert, "Surface Simplification Using Quadric Error
Metrics", 1997).

A point's quadric measures squared distance to the planes that it stands for, as x·Ax + 2b·x + c.
Its row holds A (xx, xy, xz, yy, yz, zz), b and c. Since x is taken from the point itself and not
from the origin, small errors stay exact anywhere in space.
"""

from __future__ import annotations

import math

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.triangle_list import next_corner
from geomcore.numeric.arrays import gather, where
from geomcore.numeric.vec3 import Triple, cross, dot, minus, offset, row
from geomcore.ops.common.curve_passthrough import with_curves_of, without_curves
from geomcore.ops.remesh._passes.collapse import cheapest_first, collapse_pass, collapsible_ends
from geomcore.ops.remesh._passes.feature_curves import PINNED, dividing_edges
from geomcore.ops.remesh._passes.source_surface import Original
from geomcore.ops.remesh._passes.working_triangles import WorkingTriangles
from geomcore.ops.remesh._surface_triangles import surface_triangles
from geomcore.runtime.array_types import (
    Flags,
    FloatRows,
    FloatRowsOut,
    Floats,
    FloatsOut,
    IntRows,
    Ints,
)
from geomcore.runtime.intrinsics import new_floats
from geomcore.runtime.kernel import inlined, kernel

#: How much more it costs to move a line sideways than to move the surface beside it.
_LINE_WEIGHT = 4.0
#: A pull to the middle of an edge, which settles the directions in which the error is level.
_CENTRING = 1e-4
#: Where no collapse has an error, as on a plane, this makes the short edges go first.
_LENGTH_COST = 1e-9
#: A pass removes about a fifth of the triangles, so this is only reached if it is stuck.
_MOST_PASSES = 300


def decimate_faces(mesh: Mesh, ratio: float) -> Mesh:
    """Collapse edges until a share of the triangles is left.

    Topology does not change. Points on borders, seams and the lines between materials merge only
    along them. Those that remain on a border, or where lines meet, do not move.
    """
    if ratio >= 1 or not mesh.face_count:
        return mesh
    if mesh.curve_count:
        return with_curves_of(decimate_faces(without_curves(mesh), ratio), mesh)
    goal = round(max(ratio, 0) * (mesh.corner_count - 2 * mesh.face_count))
    mesh = surface_triangles(mesh)
    if mesh.face_count <= goal:
        return mesh
    original = Original(mesh, dividing_edges(mesh))
    draft = original.draft()
    on_lines = draft.features().take(mesh.topology.corner_edges)
    quadrics = _first_quadrics(mesh.positions, mesh.corner_points, on_lines).reshape(-1, 10)
    for _ in range(_MOST_PASSES):
        count = draft.mesh.face_count
        draft, quadrics = _collapse_cheapest(draft, quadrics, count - goal)
        if not goal < draft.mesh.face_count < count:
            break
    if draft.mesh.face_count > goal:
        warn(
            f"kept {counted(draft.mesh.face_count, 'triangle')} instead of {goal:,}, "
            "because the shape, its borders or its seams need them"
        )
    return original.finish(draft)


def _collapse_cheapest(
    draft: WorkingTriangles, quadrics: FloatRows, spare: int
) -> tuple[WorkingTriangles, FloatRows]:
    ends, positions = collapsible_ends(draft), draft.mesh.positions
    targets, costs = np.empty((len(ends), 3)), np.empty(len(ends))
    movable = draft.point_lines != PINNED
    movable[draft.mesh.edge_points[where(draft.mesh.topology.edge_uses != 2)]] = False
    _plan.spread(len(ends), positions, quadrics, draft.point_lines, movable, ends, targets, costs)
    # Looking only at the cheapest keeps close to the order of a priority queue.
    window = max(min(len(ends) // 6, spare), len(ends) // 50, 1)
    draft, done, kept = collapse_pass(
        draft, ends, targets, cheapest_first(costs), window=window, spare_triangles=spare
    )
    _merge(positions, ends[done], targets[done], quadrics)
    return draft, gather(quadrics, where(kept))


@inlined
def _add_plane(quadrics: FloatsOut, point: int, normal: Triple, weight: float) -> None:
    (x, y, z), at = normal, 10 * point
    for column, product in enumerate((x * x, x * y, x * z, y * y, y * z, z * z)):
        quadrics[at + column] += weight * product


@kernel(cost=4)
def _first_quadrics(positions: FloatRows, points: Ints, on_lines: Flags) -> Floats:
    """The planes of each point's triangles, and planes that stand upright on its lines."""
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
            if on_lines[side]:
                upright = cross(offset(positions, start, end), normal)
                _add_plane(quadrics, start, upright, _LINE_WEIGHT)
                _add_plane(quadrics, end, upright, _LINE_WEIGHT)
    return quadrics


@inlined
def _error_at(
    positions: FloatRows, quadrics: FloatRows, point: int, place: Triple
) -> tuple[float, Triple]:
    """The value of one point's quadric at a place, and half its gradient."""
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
    """The step to the least error, from a place with this slope. `x`, `y` and `z` are A's rows."""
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
def _plan(
    start: int,
    stop: int,
    positions: FloatRows,
    quadrics: FloatRows,
    point_lines: Ints,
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
        if point_lines[a] == point_lines[b] and dot(slope, half) > 0:
            target, rise = row(positions, a), rise - 4 * dot(slope, half)
        if movable[b]:
            step = _best_step(x, y, z, slope)
            least = _rise(x, y, z, slope, step)
            if least <= rise:
                target = middle[0] + step[0], middle[1] + step[1], middle[2] + step[2]
                rise = least
        costs[edge] = error + rise + _LENGTH_COST * dot(along, along) * dot(along, along)
        targets[edge, 0], targets[edge, 1], targets[edge, 2] = target


@kernel(cost=2)
def _merge(positions: FloatRows, ends: IntRows, targets: FloatRows, quadrics: FloatRowsOut) -> None:
    """Add the first end's quadric to the second's, and take it from the target."""
    for edge in range(len(ends)):
        a, b = ends[edge, 0], ends[edge, 1]
        error, slope = _joint_error(positions, quadrics, a, b, row(targets, edge))
        for column in range(6):
            quadrics[b, column] += quadrics[a, column]
        quadrics[b, 6], quadrics[b, 7], quadrics[b, 8] = slope
        quadrics[b, 9] = error
