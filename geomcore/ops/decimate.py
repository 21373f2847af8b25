"""Simplify by quadric error (Garland and Heckbert, "Surface Simplification Using Quadric Error
Metrics", 1997).

A point's quadric measures squared distance to the planes that it stands for, as x·Ax + 2b·x + c.
Its row holds A (xx, xy, xz, yy, yz, zz), b and c. Since x is taken from the point itself and not
from the origin, small errors stay exact anywhere in space.
"""

from __future__ import annotations

import math

import numpy as np

from geomcore import measure
from geomcore.arrays import (
    Array,
    Flags,
    FloatRows,
    FloatRowsOut,
    FloatsOut,
    IntRows,
    Ints,
    unit,
    where,
)
from geomcore.curves.beside_faces import with_curves_of, without_curves
from geomcore.errors import counted, warn
from geomcore.grouping import group_sums
from geomcore.kernel import kernel, subroutine
from geomcore.measure import Triple, cross, dot
from geomcore.mesh import Mesh
from geomcore.ops.drafting.collapse import cheapest_first, collapse_pass, collapsible_ends
from geomcore.ops.drafting.draft import Draft
from geomcore.ops.drafting.features import PINNED, dividing_edges
from geomcore.ops.drafting.original import Original
from geomcore.ops.surface_triangles import surface_triangles
from geomcore.proximity import minus, row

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
    quadrics = _first_quadrics(draft)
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


def _collapse_cheapest(draft: Draft, quadrics: FloatRows, spare: int) -> tuple[Draft, FloatRows]:
    ends, positions = collapsible_ends(draft), draft.mesh.positions
    targets, costs = np.empty((len(ends), 3)), np.empty(len(ends))
    movable = draft.point_lines != PINNED
    movable[draft.mesh.edge_points[draft.mesh.topology.edge_uses != 2]] = False
    _plan.spread(len(ends), positions, quadrics, draft.point_lines, movable, ends, targets, costs)
    # Looking only at the cheapest keeps close to the order of a priority queue.
    window = max(min(len(ends) // 6, spare), len(ends) // 50, 1)
    draft, done, kept = collapse_pass(
        draft, ends, targets, cheapest_first(costs), window=window, spare_triangles=spare
    )
    _merge(positions, ends[done], targets[done], quadrics)
    return draft, quadrics[kept]


def _first_quadrics(draft: Draft) -> FloatRows:
    """The planes of each point's triangles, and planes that stand upright on its lines."""
    mesh, topology = draft.mesh, draft.mesh.topology
    quadrics, normals = np.zeros((mesh.point_count, 10)), measure.face_normals(mesh)

    def add(planes: Array, weights: Array, *point_columns: Array) -> None:
        rows, columns = np.triu_indices(3)
        products = planes[:, rows] * planes[:, columns] * weights[:, None]
        for points in point_columns:
            quadrics[:, :6] += group_sums(points, mesh.point_count, products)

    add(normals, measure.face_areas(mesh), *mesh.corner_points.reshape(-1, 3).T)
    sides = where(draft.features()[topology.corner_edges])
    starts, ends = mesh.corner_points[sides], mesh.corner_points[topology.corner_next[sides]]
    along = mesh.positions[ends] - mesh.positions[starts]
    weights = _LINE_WEIGHT * np.einsum("ij,ij->i", along, along)
    add(unit(np.cross(along, normals[sides // 3])), weights, starts, ends)
    return quadrics


@subroutine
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


@subroutine
def _joint_error(
    positions: FloatRows, quadrics: FloatRows, a: int, b: int, place: Triple
) -> tuple[float, Triple]:
    first, u = _error_at(positions, quadrics, a, place)
    second, v = _error_at(positions, quadrics, b, place)
    return first + second, (u[0] + v[0], u[1] + v[1], u[2] + v[2])


@subroutine
def _best_place(positions: FloatRows, quadrics: FloatRows, a: int, b: int) -> Triple:
    start, end, q = row(positions, a), row(positions, b), quadrics
    middle = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2, (start[2] + end[2]) / 2
    xx, xy, xz = q[a, 0] + q[b, 0], q[a, 1] + q[b, 1], q[a, 2] + q[b, 2]
    yy, yz, zz = q[a, 3] + q[b, 3], q[a, 4] + q[b, 4], q[a, 5] + q[b, 5]
    pull = _CENTRING * (xx + yy + zz)
    x, y, z = (xx + pull, xy, xz), (xy, yy + pull, yz), (xz, yz, zz + pull)
    determinant = dot(x, cross(y, z))
    if not 0 < determinant < math.inf:
        return middle
    _, slope = _joint_error(positions, quadrics, a, b, middle)
    return (
        middle[0] - dot(cross(y, z), slope) / determinant,
        middle[1] - dot(cross(z, x), slope) / determinant,
        middle[2] - dot(cross(x, y), slope) / determinant,
    )


@kernel(cost=40)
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
        target = row(positions, b)
        cost, _ = _joint_error(positions, quadrics, a, b, target)
        if point_lines[a] == point_lines[b]:
            other, _ = _joint_error(positions, quadrics, a, b, row(positions, a))
            if other < cost:
                target, cost = row(positions, a), other
        if movable[b]:
            place = _best_place(positions, quadrics, a, b)
            other, _ = _joint_error(positions, quadrics, a, b, place)
            if other <= cost:
                target, cost = place, other
        along = minus(row(positions, a), row(positions, b))
        costs[edge] = cost + _LENGTH_COST * dot(along, along) * dot(along, along)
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
