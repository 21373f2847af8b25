"""One pass of edge collapses. No point takes part in two, so adjacency need not be kept up."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.mesh.triangle_list import next_corner, previous_corner, triangle_mesh
from geomcore.numeric.arrays import each, flags_at, gather, renumbered, where
from geomcore.numeric.grouping import find
from geomcore.numeric.vec3 import Triple, dot, minus, row
from geomcore.ops.remesh._passes.feature_curves import FREE, PINNED
from geomcore.ops.remesh._passes.working_triangles import DEGENERATE, WorkingTriangles, shape_of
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
from geomcore.runtime.kernel import kernel, subroutine

#: The cosine of the furthest that one collapse may turn a triangle.
_LEAST_AGREEMENT = 0.4
#: A triangle may lose at most half its quality if that takes it below this.
_POOR = 0.1
#: A point with more faces than this gets only a few tries in a pass, as each visits them all.
_HUB, _HUB_TRIES = 32, 8


class Collapsed(NamedTuple):
    draft: WorkingTriangles
    #: The rows of the candidates that were collapsed.
    done: Ints
    #: The old points that remain.
    kept_points: Flags


def collapsible_ends(draft: WorkingTriangles, considered: Flags | bool = True) -> IntRows:
    """The edges that can collapse without a point leaving its line, the freer end first."""
    ends = np.empty((draft.mesh.edge_count, 2), np.int32)
    flags = draft.features(), each(considered, len(ends))
    return ends[: _list_collapsible(draft.mesh.edge_points, draft.point_lines, *flags, ends)]


@kernel(cost=1)
def _list_collapsible(
    edge_points: IntRows, point_lines: Ints, features: Flags, considered: Flags, ends: IntRowsOut
) -> int:
    count = 0
    for edge in range(len(edge_points)):
        a, b = edge_points[edge, 0], edge_points[edge, 1]
        first = int(point_lines[a] == FREE) + int(point_lines[a] != PINNED)
        second = int(point_lines[b] == FREE) + int(point_lines[b] != PINNED)
        if considered[edge] and max(first, second) + int(features[edge]) >= 2:
            ends[count, 0], ends[count, 1] = (b, a) if first < second else (a, b)
            count += 1
    return count


def cheapest_first(costs: Array) -> Array:
    """Sort to within 1%, which takes linear time and keeps neighbours together."""
    scaled = (np.maximum(costs, 0) / (costs.max(initial=0) or 1)).astype(np.float32)
    return np.argsort((np.abs(scaled).view(np.uint32) >> 16).astype(np.uint16), kind="stable")


def collapse_pass(
    draft: WorkingTriangles,
    ends: IntRows,
    targets: FloatRows,
    order: Array,
    *,
    window: int,
    spare_triangles: int,
    longest: float = math.inf,
) -> Collapsed:
    """Merge the first of each pair of `ends` into the second, and move that to its target.

    A collapse is refused if it would change the surface's topology, merge two lines, turn a
    triangle over, or stretch an edge beyond `longest`. The pass stops when `spare_triangles` are
    gone, or when `window` candidates have been collapsed or put off by a neighbour's collapse.
    """
    mesh = draft.mesh
    positions, corner_points = mesh.positions.copy(), mesh.corner_points.copy()
    corner_edges, sources = mesh.topology.corner_edges.copy(), draft.edge_sources()
    dead = np.zeros(mesh.face_count, np.bool_)
    offsets, rings = mesh.topology.point_corners
    faces, edges = (positions, corner_points, dead), (corner_edges, sources, draft.features())
    limits = window, spare_triangles, longest * longest
    done = _collapse(ends, targets, order, *limits, offsets, rings, *faces, *edges)
    rows = where(done)
    kept = ~flags_at(ends[rows, 0], mesh.point_count)
    if len(rows):
        homes, side_sources = np.empty_like(corner_points), corner_edges
        count = _drop_dead(
            dead, renumbered(kept), sources, draft.homes, corner_points, side_sources, homes
        )
        draft = WorkingTriangles(
            triangle_mesh(gather(positions, where(kept)), corner_points[:count]),
            draft.point_lines[kept],
            homes[:count],
            side_sources[:count],
            draft.source_lines,
        )
    return Collapsed(draft, rows, kept)


@kernel(cost=0.6)
def _drop_dead(
    dead: Flags,
    numbers: Ints,
    sources: Ints,
    old_homes: Ints,
    points: IntsOut,
    edges: IntsOut,
    homes: IntsOut,
) -> int:
    """Close up the corners that are left, with new point `numbers` and their edges' `sources`."""
    count = 0
    for triangle in range(len(dead)):
        if not dead[triangle]:
            for corner in range(3 * triangle, 3 * triangle + 3):
                points[count], edges[count] = numbers[points[corner]], sources[edges[corner]]
                homes[count] = old_homes[corner]
                count += 1
    return count


@subroutine
def _keeps_topology(
    a: int, b: int, ring_a: Ints, ring_b: Ints, points: Ints, dead: Flags, marks: IntsOut, mark: int
) -> bool:
    """Whether the ends share no neighbour but the tips of the edge's own triangles.

    This is the link condition of Dey and others, "Topology Preserving Edge Contraction" (1999).
    """
    for corner in ring_a:
        if not dead[corner // 3]:
            marks[points[next_corner(corner)]] = marks[points[previous_corner(corner)]] = mark
    marks[b] = 0
    surplus = 0
    for corner in ring_b:
        if not dead[corner // 3]:
            for other in (points[next_corner(corner)], points[previous_corner(corner)]):
                surplus -= int(other == a)
                if marks[other] == mark:
                    marks[other] = mark + 1
                    surplus += 1
    # If both ends have a triangle on the tips, as on a tetrahedron, the two would coincide.
    return surplus == 0 and not (
        _spans_marks(ring_a, points, dead, marks, mark + 1)
        and _spans_marks(ring_b, points, dead, marks, mark + 1)
    )


@subroutine
def _spans_marks(ring: Ints, points: Ints, dead: Flags, marks: Ints, mark: int) -> bool:
    count = 0
    for corner in ring:
        both = (
            marks[points[next_corner(corner)]] == mark
            and marks[points[previous_corner(corner)]] == mark
        )
        count += int(both and not dead[corner // 3])
    return count > 0


@subroutine
def _keeps_shape(
    ring: Ints,
    partner: int,
    target: Triple,
    longest_squared: float,
    positions: FloatRows,
    points: Ints,
    dead: Flags,
) -> bool:
    """Whether the triangles that remain round one end can follow it to the target."""
    start = row(positions, points[ring[0]])
    if start == target:
        return True
    for corner in ring:
        ahead, behind = points[next_corner(corner)], points[previous_corner(corner)]
        if dead[corner // 3] or ahead == partner or behind == partner:
            continue
        b, c = row(positions, ahead), row(positions, behind)
        old_side, new_side = minus(b, start), minus(b, target)
        if dot(new_side, new_side) > max(longest_squared, 1.1 * dot(old_side, old_side)):
            return False
        old_normal, old_quality = shape_of(start, b, c)
        new_normal, new_quality = shape_of(target, b, c)
        if old_quality < DEGENERATE:
            old_normal = _ring_normal(ring, positions, points, dead)
            if new_quality >= DEGENERATE and dot(old_normal, new_normal) < 0:
                return False
        elif dot(old_normal, new_normal) < _LEAST_AGREEMENT or new_quality < min(
            _POOR, old_quality / 2
        ):
            return False
    return True


@subroutine
def _ring_normal(ring: Ints, positions: FloatRows, points: Ints, dead: Flags) -> Triple:
    """Which way the first few triangles round a point face."""
    x = y = z = 0.0
    for corner in ring[:_HUB]:
        if not dead[corner // 3]:
            b, c = (
                row(positions, points[next_corner(corner)]),
                row(positions, points[previous_corner(corner)]),
            )
            normal, quality = shape_of(row(positions, points[corner]), b, c)
            x, y, z = x + quality * normal[0], y + quality * normal[1], z + quality * normal[2]
    return x, y, z


@subroutine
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
    ends: IntRows,
    targets: FloatRows,
    order: Ints,
    window: int,
    spare_triangles: int,
    longest_squared: float,
    ring_offsets: Ints,
    rings: Ints,
    positions: FloatRowsOut,
    points: IntsOut,
    dead: FlagsOut,
    edges: IntsOut,
    sources: Ints,
    features: Flags,
) -> Flags:
    done, touched = new_flags(len(ends)), new_flags(len(positions))
    marks, tries = new_ints(len(positions), 0), new_ints(len(positions), 0)
    merged = new_ints(len(sources), 0)
    for edge in range(len(merged)):
        merged[edge] = edge

    for candidate in order:
        if window <= 0 or spare_triangles <= 0:
            break
        a, b = ends[candidate, 0], ends[candidate, 1]
        ring_a = rings[ring_offsets[a] : ring_offsets[a + 1]]
        ring_b = rings[ring_offsets[b] : ring_offsets[b + 1]]
        if max(len(ring_a), len(ring_b)) > _HUB:
            hub = a if len(ring_a) > len(ring_b) else b
            tries[hub] += 1
            if tries[hub] > _HUB_TRIES:
                continue
        if touched[a] or touched[b]:
            window -= 1
            continue

        target = row(targets, candidate)
        allowed = (
            _keeps_shape(ring_a, b, target, longest_squared, positions, points, dead)
            and _keeps_shape(ring_b, a, target, longest_squared, positions, points, dead)
            and _keeps_topology(a, b, ring_a, ring_b, points, dead, marks, 2 * candidate + 1)
        )
        for corner in ring_a:
            if allowed and not dead[corner // 3]:
                lost, stays = _folding_edges(corner, b, points, edges, merged)
                allowed = lost < 0 or not (features[lost] and features[stays])
        if not allowed:
            continue

        for corner in ring_a:
            if not dead[corner // 3]:
                lost, stays = _folding_edges(corner, b, points, edges, merged)
                points[corner] = b
                if lost >= 0:
                    if features[lost] or sources[stays] < 0:
                        lost, stays = stays, lost
                    merged[lost] = stays
                    dead[corner // 3] = True
                    spare_triangles -= 1
        positions[b, 0], positions[b, 1], positions[b, 2] = target
        done[candidate] = touched[a] = touched[b] = True
        window -= 1

    for corner in range(len(edges)):
        edges[corner] = find(merged, edges[corner])
    return done
