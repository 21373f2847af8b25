"""One pass of edge flips. No triangle takes part in two."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geomcore.mesh.triangle_list import next_corner, previous_corner, triangle_mesh
from geomcore.numeric.arrays import indices, where
from geomcore.numeric.grouping import group_sums
from geomcore.numeric.pair_table import find_pair, insert_pair, table_size
from geomcore.numeric.vec3 import dot, row
from geomcore.numeric.vectors import unit
from geomcore.ops.remesh._passes.feature_curves import FREE
from geomcore.ops.remesh._passes.working_triangles import DEGENERATE, WorkingTriangles, shape_of
from geomcore.query.seams import fans_between
from geomcore.runtime.array_types import FloatRows, Floats, FloatsOut, Ints, IntsOut
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import kernel, subroutine

#: The cosine of the sharpest fold that a flip may make where there was none.
_LEAST_AGREEMENT = 0.7


def flip_pass(draft: WorkingTriangles, *, even_valences: bool) -> WorkingTriangles:
    """Turn edges that are on no line, where that makes better triangles.

    With `even_valences`, some quality is given up to bring points nearer to six triangles.
    """
    mesh, topology, features = draft.mesh, draft.mesh.topology, draft.features()
    fans, excess = mesh.corner_points, np.zeros(mesh.point_count)
    if even_valences:
        fans, count = fans_between(mesh, features)
        excess = _excess_triangles(draft, fans, count)
    sides = topology.edge_corner[where(~features)]
    # Row `i` of the result is a copy of old corner `corners[i]`, but has the side of `bases[i]`.
    corners, bases = indices(mesh.corner_count), indices(mesh.corner_count)
    lows, highs = (np.pad(ends, (0, len(sides))) for ends in mesh.edge_points.T)
    surface = mesh.positions, mesh.corner_points, topology.corner_pairs
    if not _flip(sides, *surface, lows, highs, even_valences, fans, excess, corners, bases):
        return draft
    return replace(
        draft,
        mesh=triangle_mesh(mesh.positions, mesh.corner_points[corners]),
        homes=draft.homes[corners],
        side_sources=np.where(bases < 0, -1, draft.side_sources[bases]),
    )


def _excess_triangles(draft: WorkingTriangles, fans: Ints, count: int) -> Floats:
    """How many more triangles each fan has than it would if their angles were 60 degrees."""
    mesh = draft.mesh
    angles = np.zeros(mesh.corner_count)
    lined = where(draft.point_lines[mesh.corner_points] != FREE)
    ahead, behind = (
        unit(
            mesh.positions[mesh.corner_points[to[lined]]]
            - mesh.positions[mesh.corner_points[lined]]
        )
        for to in (mesh.topology.corner_next, mesh.topology.corner_prev)
    )
    angles[lined] = np.arccos(np.einsum("ij,ij->i", ahead, behind).clip(-1, 1))
    ideal = np.full(count, 6.0)
    ideal[fans[lined]] = np.rint(group_sums(fans, count, angles) * 3 / np.pi)[fans[lined]]
    return np.asarray(np.bincount(fans, minlength=count) - np.maximum(ideal, 1))


@subroutine
def _improves(positions: FloatRows, a: int, b: int, c: int, d: int, required: float) -> bool:
    """Whether (c, a, d) and (d, b, c) are `required` times as good as (a, b, c) and (b, a, d)."""
    pa, pb, pc, pd = row(positions, a), row(positions, b), row(positions, c), row(positions, d)
    left, left_quality = shape_of(pa, pb, pc)
    right, right_quality = shape_of(pb, pa, pd)
    lower, lower_quality = shape_of(pc, pa, pd)
    upper, upper_quality = shape_of(pd, pb, pc)
    old_quality = min(left_quality, right_quality)
    if min(lower_quality, upper_quality) <= max(required * old_quality, DEGENERATE):
        return False
    fold = dot(left, right) if old_quality > DEGENERATE else 1.0
    facing = left if left_quality > right_quality else right
    return dot(lower, upper) >= min(fold, _LEAST_AGREEMENT) and (
        fold < 0 or min(dot(lower, facing), dot(upper, facing)) > 0
    )


@kernel(cost=12)
def _flip(
    sides: Ints,
    positions: FloatRows,
    points: Ints,
    pairs: Ints,
    lows: IntsOut,
    highs: IntsOut,
    even_valences: bool,
    fans: Ints,
    excess: FloatsOut,
    corners: IntsOut,
    bases: IntsOut,
) -> int:
    """`lows` and `highs` hold the ends of the edges, and room for one more for each side."""
    edge_count = len(lows) - len(sides)
    table = new_ints(table_size(edge_count + len(points) // 6 + 1), -1)
    for edge in range(edge_count):
        insert_pair(table, lows, highs, edge)
    touched = new_flags(len(points) // 3)
    flips = 0
    for ab in sides:
        ba = pairs[ab]
        if touched[ab // 3] or touched[ba // 3]:
            continue
        ca, db = previous_corner(ab), previous_corner(ba)
        c, d = points[ca], points[db]
        required = 1.01
        if even_valences:
            gain = excess[fans[ab]] + excess[fans[ba]] - excess[fans[ca]] - excess[fans[db]] - 2
            required = 0.5 if gain > 0 else 1.01 if gain == 0 else 2.0
        if c == d or not _improves(positions, points[ab], points[ba], c, d, required):
            continue
        if find_pair(table, lows, highs, min(c, d), max(c, d)) >= 0:
            continue
        lows[edge_count + flips], highs[edge_count + flips] = min(c, d), max(c, d)
        insert_pair(table, lows, highs, edge_count + flips)
        flips += 1
        for side, other in ((ab, ba), (ba, ab)):
            corners[next_corner(side)] = previous_corner(other)
            bases[side], bases[next_corner(side)] = next_corner(other), -1
            excess[fans[side]] -= 1
            excess[fans[previous_corner(side)]] += 1
            touched[side // 3] = True
    return flips
