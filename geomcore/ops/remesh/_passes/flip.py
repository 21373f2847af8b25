"""One pass of edge flips on triangles. No triangle takes part in two.

The points are named as in the drawing in `edge_rules`. The pass needs no `judge_sides`, because
every edge that it would refuse is a feature edge (see `dividing_edges`), and those never flip.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geomcore.mesh.triangle_list import next_corner, previous_corner, triangle_mesh
from geomcore.numeric.arrays import indices, where
from geomcore.numeric.grouping import group_sums
from geomcore.numeric.pair_table import find_pair, insert_pair, table_size
from geomcore.numeric.vec3 import dot, row
from geomcore.numeric.vectors import unit
from geomcore.ops.common.edge_rules import judge_flip
from geomcore.ops.remesh._passes.feature_curves import FREE
from geomcore.ops.remesh._passes.working_triangles import (
    DEGENERATE,
    WorkingTriangles,
    normal_and_quality,
)
from geomcore.query.seams import fans_between
from geomcore.runtime.array_types import FloatRows, Floats, FloatsOut, Ints, IntsOut
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import kernel, subroutine

#: The cosine of the sharpest fold that a flip may make where there was none.
_LEAST_COSINE = 0.7


class _Triangles(NamedTuple):
    """The mesh before the pass."""

    positions: FloatRows
    corner_points: Ints
    corner_pairs: Ints


class _EdgeEnds(NamedTuple):
    """Each edge's lower and higher point, followed by room for one new edge for each candidate."""

    edge_lows: IntsOut
    edge_highs: IntsOut


class _Valences(NamedTuple):
    """How many triangles each fan has over its ideal. Feature edges divide a point's fans."""

    corner_fans: Ints
    fan_excess: FloatsOut


class _Sources(NamedTuple):
    """For each new corner, the old corner that it copies, and the old half-edge that it has."""

    corners: IntsOut
    #: -1 on a flipped edge.
    sides: IntsOut


def flip_pass(triangles: WorkingTriangles, *, even_valences: bool) -> WorkingTriangles:
    """Flip edges, other than feature edges, where that improves the worse of their triangles.

    With `even_valences`, some quality is given up to bring valences nearer to six.
    """
    mesh, topology, features = triangles.mesh, triangles.mesh.topology, triangles.features()
    fans, excess = mesh.corner_points, np.zeros(mesh.point_count)
    if even_valences:
        fans, count = fans_between(mesh, features)
        excess = _excess_triangles(triangles, fans, count)
    sides = topology.edge_corner[where(~features)]
    corners, side_sources = indices(mesh.corner_count), indices(mesh.corner_count)
    flips = _flip(
        sides,
        _Triangles(mesh.positions, mesh.corner_points, topology.corner_pairs),
        _EdgeEnds(*(np.pad(ends, (0, len(sides))) for ends in mesh.edge_points.T)),
        even_valences,
        _Valences(fans, excess),
        _Sources(corners, side_sources),
    )
    if not flips:
        return triangles
    return replace(
        triangles,
        mesh=triangle_mesh(mesh.positions, mesh.corner_points[corners]),
        source_triangles=triangles.source_triangles[corners],
        side_sources=np.where(side_sources < 0, -1, triangles.side_sources[side_sources]),
    )


def _excess_triangles(triangles: WorkingTriangles, fans: Ints, count: int) -> Floats:
    """How many more triangles each fan has than it would if their angles were 60 degrees."""
    mesh = triangles.mesh
    angles = np.zeros(mesh.corner_count)
    on_curves = where(triangles.point_feature_curves[mesh.corner_points] != FREE)
    ahead, behind = (
        unit(
            mesh.positions[mesh.corner_points[to[on_curves]]]
            - mesh.positions[mesh.corner_points[on_curves]]
        )
        for to in (mesh.topology.corner_next, mesh.topology.corner_prev)
    )
    angles[on_curves] = np.arccos(np.einsum("ij,ij->i", ahead, behind).clip(-1, 1))
    ideal = np.full(count, 6.0)
    ideal[fans[on_curves]] = np.rint(group_sums(fans, count, angles) * 3 / np.pi)[fans[on_curves]]
    return np.asarray(np.bincount(fans, minlength=count) - np.maximum(ideal, 1))


@subroutine
def _improves(positions: FloatRows, a: int, b: int, c: int, d: int, required: float) -> bool:
    """Whether (c, a, d) and (d, b, c) are `required` times as good as (a, b, c) and (b, a, d)."""
    pa, pb, pc, pd = row(positions, a), row(positions, b), row(positions, c), row(positions, d)
    left, left_quality = normal_and_quality(pa, pb, pc)
    right, right_quality = normal_and_quality(pb, pa, pd)
    lower, lower_quality = normal_and_quality(pc, pa, pd)
    upper, upper_quality = normal_and_quality(pd, pb, pc)
    old_quality = min(left_quality, right_quality)
    if min(lower_quality, upper_quality) <= max(required * old_quality, DEGENERATE):
        return False
    fold = dot(left, right) if old_quality > DEGENERATE else 1.0
    facing = left if left_quality > right_quality else right
    return dot(lower, upper) >= min(fold, _LEAST_COSINE) and (
        fold < 0 or min(dot(lower, facing), dot(upper, facing)) > 0
    )


@kernel(cost=12)
def _flip(
    sides: Ints,
    triangles: _Triangles,
    edges: _EdgeEnds,
    even_valences: bool,
    valences: _Valences,
    sources: _Sources,
) -> int:
    """Try the edge of each half-edge in `sides`, fill in `sources`, and count the flips."""
    positions, points, pairs = triangles
    lows, highs = edges
    fans, excess = valences
    corners, side_sources = sources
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
        if not _improves(positions, points[ab], points[ba], c, d, required):
            continue
        if judge_flip(c, d, find_pair(table, lows, highs, min(c, d), max(c, d)) >= 0, False):
            continue
        lows[edge_count + flips], highs[edge_count + flips] = min(c, d), max(c, d)
        insert_pair(table, lows, highs, edge_count + flips)
        flips += 1
        for side, other in ((ab, ba), (ba, ab)):
            corners[next_corner(side)] = previous_corner(other)
            side_sources[side], side_sources[next_corner(side)] = next_corner(other), -1
            excess[fans[side]] -= 1
            excess[fans[previous_corner(side)]] += 1
            touched[side // 3] = True
    return flips
