"""One pass of edge collapses on triangles.

No point takes part in two collapses, so the adjacency need not be updated during the pass. A
collapsed triangle is only flagged as dead, and dropped at the end. A point's *ring* is its corners,
and its *rim* the other points of their triangles.

For speed, the pass does not gather the facts for `edge_rules.judge_collapse`. It has three tests
that together are stricter, and the same as those rules on a closed manifold without features:

- `collapsible_ends` leaves out an edge that joins two feature curves, such as two boundaries.
- `_meets_link_condition`, which also refuses to close a hole of three edges.
- `_collapse` never folds two feature edges into one, as removing a lone triangle would.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.mesh.topology import Ragged
from geomcore.mesh.triangle_list import next_corner, previous_corner, triangle_mesh
from geomcore.numeric.arrays import each, shortened, where
from geomcore.numeric.grouping import find
from geomcore.numeric.vec3 import Triple, cross, dot, minus, row
from geomcore.ops.remesh._passes.feature_curves import FREE, PINNED
from geomcore.ops.remesh._passes.working_triangles import (
    DEGENERATE,
    WorkingTriangles,
    normal_and_quality,
)
from geomcore.runtime.array_types import (
    Array,
    Flags,
    FlagsOut,
    FloatRows,
    FloatRowsOut,
    IntRows,
    IntRowsOut,
    Ints,
    IntsOut,
)
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import inlined, kernel, subroutine

#: The cosine of the largest angle by which one collapse may turn a triangle's normal.
_LEAST_COSINE = 0.4
#: A triangle may lose at most half its quality if that takes it below this.
_POOR_QUALITY = 0.1
#: A hub, a point with more triangles than this, gets only a few tries in a pass, because each try
#: visits them all.
_HUB_VALENCE, _HUB_TRIES = 32, 8


class Collapsed(NamedTuple):
    triangles: WorkingTriangles
    #: The rows of the candidates that were collapsed.
    done: Ints
    #: The old points that remain.
    kept_points: Flags


class _Candidates(NamedTuple):
    """The edges to try: their two points, where those would merge, and the order of the rows."""

    ends: IntRows
    targets: FloatRows
    order: Ints


class _Limits(NamedTuple):
    """See `collapse_pass`."""

    window: int
    spare_triangles: int
    longest_squared: float


class _Triangles(NamedTuple):
    """The mesh, which each collapse updates."""

    positions: FloatRowsOut
    corner_points: IntsOut
    corner_edges: Ints
    #: What each edge has for its source. Edges that became one all get that of the one that stays.
    edge_sources: IntsOut
    dead_triangles: FlagsOut
    kept_points: FlagsOut


def collapsible_ends(triangles: WorkingTriangles, considered: Flags | bool = True) -> IntRows:
    """The ends of the edges that can collapse with no point leaving its feature curve.

    The freer end comes first: a free point before one on a curve, and that before a pinned one.
    """
    ends = np.empty((triangles.mesh.edge_count, 2), np.int32)
    flags = triangles.features(), each(considered, len(ends))
    curves = triangles.point_feature_curves
    return ends[: _list_collapsible(triangles.mesh.edge_points, curves, *flags, ends)]


@kernel(cost=1)
def _list_collapsible(
    edge_points: IntRows,
    point_feature_curves: Ints,
    features: Flags,
    considered: Flags,
    ends: IntRowsOut,
) -> int:
    count = 0
    for edge in range(len(edge_points)):
        a, b = edge_points[edge, 0], edge_points[edge, 1]
        # How free each end is: 2 if free, 1 on a feature curve, 0 if pinned.
        first = int(point_feature_curves[a] == FREE) + int(point_feature_curves[a] != PINNED)
        second = int(point_feature_curves[b] == FREE) + int(point_feature_curves[b] != PINNED)
        if considered[edge] and max(first, second) + int(features[edge]) >= 2:
            ends[count, 0], ends[count, 1] = (b, a) if first < second else (a, b)
            count += 1
    return count


def cheapest_first(costs: Array) -> Array:
    """The order of ascending cost, to within 1%.

    This sort on 16 bits takes linear time, and keeps neighbours of like cost together.
    """
    keys = np.empty(len(costs), np.float32)
    np.divide(costs, costs.max(initial=0) or 1, out=keys, casting="same_kind")
    return _sort_by_high_bits(keys.view(np.int32))


@kernel(cost=0.5)
def _sort_by_high_bits(keys: Ints) -> Ints:
    """A counting sort on the upper half of each key. Negative keys count as zero."""
    low, high = 0x7FFF, 0
    for key in keys:
        if key >> 16 > 0:
            low, high = min(low, key >> 16), max(high, key >> 16)
    # The first place is for zero, and the rest span only the values that occur.
    places, order = new_ints(max(high - low, 0) + 3, 0), new_ints(len(keys), 0)
    for key in keys:
        places[max((key >> 16) - low + 1, 0) + 1] += 1
    for bucket in range(1, len(places)):
        places[bucket] += places[bucket - 1]
    for item in range(len(keys)):
        bucket = max((keys[item] >> 16) - low + 1, 0)
        order[places[bucket]] = item
        places[bucket] += 1
    return order


def collapse_pass(
    triangles: WorkingTriangles,
    ends: IntRows,
    targets: FloatRows,
    order: Array,
    *,
    window: int,
    spare_triangles: int,
    longest: float = math.inf,
) -> Collapsed:
    """Merge the first of each pair of `ends` into the second, and move that to its target.

    A collapse is refused if it would change the surface's topology, merge two feature curves, turn
    a triangle over, or stretch an edge beyond `longest`. The pass stops when `spare_triangles` are
    gone, or when `window` candidates have been collapsed or put off by a neighbour's collapse.
    """
    mesh = triangles.mesh
    edited = _Triangles(
        mesh.positions.copy(),
        mesh.corner_points.copy(),
        mesh.topology.corner_edges,
        triangles.edge_sources().copy(),
        np.zeros(mesh.face_count, np.bool_),
        np.ones(mesh.point_count, np.bool_),
    )
    done = _collapse(
        _Candidates(ends, targets, order),
        _Limits(window, spare_triangles, longest * longest),
        edited,
        mesh.topology.point_corners,
        triangles.features(),
    )
    rows = where(done)
    if len(rows):
        curves = triangles.point_feature_curves.astype(np.int32)
        source_triangles, side_sources = np.empty((2, mesh.corner_count), np.int32)
        count = _drop_dead(
            edited, triangles.source_triangles, curves, side_sources, source_triangles
        )
        left = mesh.point_count - len(rows)
        triangles = WorkingTriangles(
            triangle_mesh(
                shortened(edited.positions, left), shortened(edited.corner_points, count)
            ),
            curves[:left],
            source_triangles[:count],
            side_sources[:count],
            triangles.source_edge_curves,
        )
    return Collapsed(triangles, rows, edited.kept_points)


@kernel(cost=0.7)
def _drop_dead(
    triangles: _Triangles,
    old_source_triangles: Ints,
    point_feature_curves: IntsOut,
    side_sources: IntsOut,
    source_triangles: IntsOut,
) -> int:
    """Compact the kept points and the living triangles in place. Returns the count of corners."""
    positions, points, edges, sources, dead, kept = triangles
    numbers, count = new_ints(len(kept), 0), 0
    for point in range(len(kept)):
        positions[count, 0], positions[count, 1], positions[count, 2] = row(positions, point)
        numbers[point], point_feature_curves[count] = count, point_feature_curves[point]
        count += int(kept[point])
    count = 0
    for triangle in range(len(dead)):
        if not dead[triangle]:
            for corner in range(3 * triangle, 3 * triangle + 3):
                points[count], side_sources[count] = numbers[points[corner]], sources[edges[corner]]
                source_triangles[count] = old_source_triangles[corner]
                count += 1
    return count


@inlined
def _list_rim(ring: Ints, points: Ints, dead: Flags, rim: IntsOut) -> int:
    """List the two other points of each living triangle of a ring. Returns the list's length."""
    count = 0
    for corner in ring:
        rim[count], rim[count + 1] = points[next_corner(corner)], points[previous_corner(corner)]
        count += 0 if dead[corner // 3] else 2
    return count


@inlined
def _meets_link_condition(
    a: int, b: int, rim_a: Ints, rim_b: Ints, marks: IntsOut, mark: int
) -> bool:
    """Whether `a` and `b` share no neighbour but the tips of the edge's own triangles.

    See `edge_rules`. `marks` is scratch space by point, and must not yet hold `mark` or `mark + 1`.
    """
    for other in rim_a:
        marks[other] = mark
    marks[b] = 0
    surplus = 0
    for other in rim_b:
        shared = int(marks[other] == mark)
        marks[other] += shared
        surplus += shared - int(other == a)
    # If both ends have a triangle on the tips, as on a tetrahedron, the two would coincide.
    return surplus == 0 and not (
        _spans_marks(rim_a, marks, mark + 1) and _spans_marks(rim_b, marks, mark + 1)
    )


@inlined
def _spans_marks(rim: Ints, marks: Ints, mark: int) -> bool:
    """Whether a triangle has `mark` on both its points on the rim."""
    count = 0
    for i in range(0, len(rim), 2):
        count += int(marks[rim[i]] == mark) * int(marks[rim[i + 1]] == mark)
    return count > 0


@subroutine
def _keeps_shape(
    ring: Ints,
    rim: Ints,
    partner: int,
    target: Triple,
    longest_squared: float,
    positions: FloatRows,
    points: Ints,
    dead: Flags,
) -> bool:
    """Whether one end can move to the target without spoiling the triangles that remain round it.

    None may turn too far, become a sliver, or get too long an edge.
    """
    start = row(positions, points[ring[0]])
    if start == target:
        return True
    for i in range(0, len(rim), 2):
        ahead, behind = rim[i], rim[i + 1]
        if ahead == partner or behind == partner:
            continue
        b, c = row(positions, ahead), row(positions, behind)
        old_side, new_side = minus(b, start), minus(b, target)
        if dot(new_side, new_side) > max(longest_squared, 1.1 * dot(old_side, old_side)):
            return False
        if _is_clearly_sound(old_side, minus(c, start), new_side, minus(c, target)):
            continue
        old_normal, old_quality = normal_and_quality(start, b, c)
        new_normal, new_quality = normal_and_quality(target, b, c)
        if old_quality < DEGENERATE:
            old_normal = _ring_normal(ring, positions, points, dead)
            if new_quality >= DEGENERATE and dot(old_normal, new_normal) < 0:
                return False
        elif dot(old_normal, new_normal) < _LEAST_COSINE or new_quality < min(
            _POOR_QUALITY, old_quality / 2
        ):
            return False
    return True


@inlined
def _is_clearly_sound(old_b: Triple, old_c: Triple, new_b: Triple, new_c: Triple) -> bool:
    """Whether a triangle with these sides passes `_keeps_shape` with room to spare.

    Most do, and this needs no roots or quotients.
    """
    old, new = cross(old_b, old_c), cross(new_b, new_c)
    agreement, old_size, new_size = dot(old, new), dot(old, old), dot(new, new)
    # The sum of all three squared sides is at most three times that of two.
    old_sides = 3 * (dot(old_b, old_b) + dot(old_c, old_c))
    new_sides = 3 * (dot(new_b, new_b) + dot(new_c, new_c))
    return (
        agreement * abs(agreement) > 1.01 * _LEAST_COSINE**2 * old_size * new_size
        and 11 * old_size > DEGENERATE**2 * old_sides * old_sides
        and 11 * new_size > _POOR_QUALITY**2 * new_sides * new_sides
    )


@subroutine
def _ring_normal(ring: Ints, positions: FloatRows, points: Ints, dead: Flags) -> Triple:
    """The sum of the normals of the first few triangles round a point, weighted by quality."""
    x = y = z = 0.0
    for corner in ring[:_HUB_VALENCE]:
        if not dead[corner // 3]:
            b, c = (
                row(positions, points[next_corner(corner)]),
                row(positions, points[previous_corner(corner)]),
            )
            normal, quality = normal_and_quality(row(positions, points[corner]), b, c)
            x, y, z = x + quality * normal[0], y + quality * normal[1], z + quality * normal[2]
    return x, y, z


@inlined
def _folding_edges(
    corner: int, partner: int, points: Ints, edges: Ints, merged: IntsOut
) -> tuple[int, int]:
    """The two edges that become one if a corner merges with `partner`; -1 if its triangle stays."""
    if points[next_corner(corner)] == partner:
        side = previous_corner(corner)
    elif points[previous_corner(corner)] == partner:
        side = corner
    else:
        return -1, -1
    return find(merged, edges[side]), find(merged, edges[next_corner(corner)])


@kernel(cost=30)
def _collapse(
    candidates: _Candidates,
    limits: _Limits,
    triangles: _Triangles,
    point_corners: Ragged,
    feature_edges: Flags,
) -> Flags:
    """Make the pass, and return which candidates collapsed."""
    ends, targets, order = candidates
    window, spare_triangles, longest_squared = limits
    positions, points, edges, edge_sources, dead, kept = triangles
    ring_offsets, rings = point_corners
    done, touched = new_flags(len(ends)), new_flags(len(positions))
    marks, tries = new_ints(len(positions), 0), new_ints(len(positions), 0)
    merged = new_ints(len(edge_sources), 0)  # A union-find forest of the edges that became one.
    for edge in range(len(merged)):
        merged[edge] = edge
    valence = 0
    for point in range(len(positions)):
        valence = max(valence, ring_offsets[point + 1] - ring_offsets[point])
    rims = new_ints(4 * valence, 0)

    for candidate in order:
        if window <= 0 or spare_triangles <= 0:
            break
        a, b = ends[candidate, 0], ends[candidate, 1]
        ring_a = rings[ring_offsets[a] : ring_offsets[a + 1]]
        ring_b = rings[ring_offsets[b] : ring_offsets[b + 1]]
        if max(len(ring_a), len(ring_b)) > _HUB_VALENCE:
            hub = a if len(ring_a) > len(ring_b) else b
            tries[hub] += 1
            if tries[hub] > _HUB_TRIES:
                continue
        if touched[a] or touched[b]:
            window -= 1
            continue

        target = row(targets, candidate)
        rim_a = rims[: _list_rim(ring_a, points, dead, rims)]
        rest = rims[len(rim_a) :]
        rim_b = rest[: _list_rim(ring_b, points, dead, rest)]
        allowed = (
            _meets_link_condition(a, b, rim_a, rim_b, marks, 2 * candidate + 1)
            and _keeps_shape(ring_a, rim_a, b, target, longest_squared, positions, points, dead)
            and _keeps_shape(ring_b, rim_b, a, target, longest_squared, positions, points, dead)
        )
        for corner in ring_a:
            if allowed and not dead[corner // 3]:
                lost, stays = _folding_edges(corner, b, points, edges, merged)
                allowed = lost < 0 or not (feature_edges[lost] and feature_edges[stays])
        if not allowed:
            continue

        for corner in ring_a:
            if not dead[corner // 3]:
                lost, stays = _folding_edges(corner, b, points, edges, merged)
                points[corner] = b
                if lost >= 0:
                    if feature_edges[lost] or edge_sources[stays] < 0:
                        lost, stays = stays, lost
                    merged[lost] = stays
                    dead[corner // 3] = True
                    spare_triangles -= 1
        positions[b, 0], positions[b, 1], positions[b, 2] = target
        done[candidate] = touched[a] = touched[b] = True
        kept[a], window = False, window - 1

    for edge in range(len(merged)):
        edge_sources[edge] = edge_sources[find(merged, edge)]
    return done
