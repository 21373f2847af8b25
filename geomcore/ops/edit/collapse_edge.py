"""Edge collapse on polygon meshes. A *run* is a connected set of selected edges.

Each face is held as a doubly linked loop of corners. For one run after another:

1. Mark the corners at the run's points, by writing their point `p` as `-1 - p`.
2. In each face, find the stretches of *absorbed* corners: the marked ones, and spikes between two.
   A stretch would become one corner at the merged point, and a face that is all absorbed would go.
3. Judge the fan of those new corners by `edge_rules`. Then relink the loops, or undo the marks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, CornerMerge, Sources, transfer_attributes
from geomcore.mesh.topology import Ragged
from geomcore.numeric.arrays import (
    each,
    flags_at,
    gather,
    indices,
    offsets_of,
    renumbered,
    sizes_of,
    take_rows,
    where,
)
from geomcore.numeric.grouping import components, find, group_by, group_sizes, unite
from geomcore.ops.common.edge_rules import COLLAPSE_REFUSALS, judge_collapse
from geomcore.ops.results import NewPoints
from geomcore.runtime.array_types import Array, Flags, FlagsOut, Ints, IntsOut, Selection
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import kernel, subroutine


class _Adjacency(NamedTuple):
    """The mesh before any collapse."""

    point_corners: Ragged
    corner_faces: Ints
    non_manifold_points: Flags
    #: The faces that visit a point twice already.
    keyhole_faces: Flags


class _CornerLoops(NamedTuple):
    """The faces as linked corners, which each collapse updates."""

    corner_points: IntsOut
    corner_next: IntsOut
    corner_prev: IntsOut
    #: The old corner whose edge leaves each corner.
    side_sources: IntsOut


class _Fan(NamedTuple):
    """Scratch space for the corners that one collapse would leave at the merged point."""

    #: New corner `i` stands for the absorbed corners from `firsts[i]` to `lasts[i]`.
    firsts: IntsOut
    lasts: IntsOut
    #: A union-find forest over the new corners, in which each set is a wing.
    wings: IntsOut
    #: For each point, how many sides would join it to the merged point. Zero between runs.
    point_uses: IntsOut
    #: For each point, the new corner of the first such side.
    point_first_uses: IntsOut


def collapse_edges(mesh: Mesh, selection: Selection = True) -> NewPoints:
    """Merge each connected run of selected edges into one point, at the mean of its points.

    Faces that fall below three corners go, and so do the points that only they used. Runs are
    taken in order. One that would make a manifold surface non-manifold, or remove a whole island,
    is skipped with a warning; see `edge_rules`.
    """
    topology = mesh.topology
    chosen = each(selection, mesh.edge_count)
    ends = mesh.edge_points[where(chosen)]
    point_runs, count = components(mesh.point_count, ends[:, 0], ends[:, 1])
    runs = where(flags_at(point_runs[ends[:, 0]], count))
    if not len(runs):
        return NewPoints(mesh, np.zeros(mesh.point_count, np.bool_))
    all_offsets, all_members = group_by(point_runs, count)
    run_offsets, members = take_rows(all_offsets, runs)
    members = all_members[members]

    keyholes = flags_at(topology.corner_faces[topology.repeated_corners], mesh.face_count)
    points, side_sources = mesh.corner_points.copy(), indices(mesh.corner_count)
    alive, refusals = _collapse_runs(
        Ragged(run_offsets, members),
        _Adjacency(
            topology.point_corners, topology.corner_faces, topology.non_manifold_points, keyholes
        ),
        _CornerLoops(
            points, topology.corner_next.copy(), topology.corner_prev.copy(), side_sources
        ),
    )
    for code, reason in COLLAPSE_REFUSALS.items():
        if len(refused := where(refusals == code)):
            warn(
                f"skipped {counted(len(refused), 'run')} of edges: collapsing would {reason} "
                f"(see point {members[run_offsets[refused[0]]]})"
            )
    done_offsets, merged = take_rows(run_offsets, where(refusals == 0))
    return _rebuild(mesh, points, alive, side_sources, done_offsets, members[merged])


def _rebuild(
    mesh: Mesh, points: Ints, alive: Flags, side_sources: Ints, run_offsets: Ints, members: Ints
) -> NewPoints:
    """The mesh of the corners that are `alive`. Each run's first point survives, at its mean."""
    topology = mesh.topology
    corners, points = where(alive), points[alive]
    sizes = group_sizes(topology.corner_faces[alive], mesh.face_count)
    kept = (group_sizes(points, mesh.point_count) > 0) | ~topology.used_points
    numbers = renumbered(kept)
    survivors = members[run_offsets[:-1]]
    offsets, sources = take_rows(run_offsets, where(kept[survivors]))
    merged = numbers[survivors[kept[survivors]]]

    def corner_sources() -> Sources:
        point_runs = np.full(mesh.point_count, -1, np.int32)
        point_runs[members] = survivors.repeat(sizes_of(run_offsets))
        corner_runs = gather(point_runs, mesh.corner_points)
        moved = where(corner_runs >= 0)
        nexts = topology.corner_next[moved]
        links = where(corner_runs[moved] == corner_runs[nexts])
        ranks = np.empty(mesh.corner_count, np.int32)
        ranks[moved] = indices(len(moved))
        return Sources(corners, merge=CornerMerge(moved, links, ranks[nexts[links]]))

    def edge_sources() -> Array:
        return topology.corner_edges[side_sources[corners]]

    result = transfer_attributes(
        mesh,
        offsets_of(sizes[sizes > 0]),
        gather(numbers, points),
        points=Sources(where(kept), Blend.means(merged, offsets, members[sources])),
        faces=where(sizes),
        corners=corner_sources,
        edges=edge_sources,
    )
    return NewPoints(result, flags_at(merged, result.point_count))


@subroutine
def _same_loop(points: Ints, one_way: Ints, other_way: Ints, a: int, b: int) -> bool:
    """Whether two faces have the same points, walking from a and b until the merged point."""
    while points[a] == points[b] and points[a] >= 0:
        a, b = one_way[a], other_way[b]
    return bool(points[a] < 0 and points[b] < 0)


@subroutine
def _is_absorbed(points: Ints, after: Ints, before: Ints, corner: int) -> bool:
    """Whether a corner is at a merging point (marked below 0), or is a spike between two."""
    return bool(points[corner] < 0 or max(points[before[corner]], points[after[corner]]) < 0)


@subroutine
def _judge_run(
    loops: _CornerLoops, fan: _Fan, count: int, pinches_face: bool, was_non_manifold: bool
) -> int:
    """Gather the facts for `judge_collapse` from a fan of `count` corners. Returns its verdict."""
    points, after, before, _ = loops
    firsts, lasts, wings, uses, first_uses = fan
    faces_coincide = crowds_edge = splits_fan = False
    for i in range(count):
        wings[i] = i
    for i in range(count):
        for side in (before[firsts[i]], after[lasts[i]]):
            point = points[side]
            uses[point] += 1
            if uses[point] == 1:
                first_uses[point] = i
                continue
            j = first_uses[point]
            unite(wings, i, j)
            ahead = after[lasts[i]]
            if uses[point] > 2:
                crowds_edge = True
            if i != j and (
                _same_loop(points, after, after, ahead, after[lasts[j]])
                or _same_loop(points, after, before, ahead, before[firsts[j]])
            ):
                faces_coincide = True
    for i in range(count):
        uses[points[before[firsts[i]]]] = uses[points[after[lasts[i]]]] = 0
        if not (splits_fan or faces_coincide or crowds_edge):  # Those rules come first.
            splits_fan = find(wings, i) != 0
    return judge_collapse(
        pinches_face, count, faces_coincide, crowds_edge, splits_fan, was_non_manifold
    )


@kernel(cost=3)
def _collapse_runs(runs: Ragged, adjacency: _Adjacency, loops: _CornerLoops) -> tuple[Flags, Ints]:
    """Collapse each row of points in `runs`, at the cost of its neighbourhood alone.

    Returns which corners are left, and each run's refusal code.
    """
    run_offsets, members = runs
    (point_offsets, point_corners), corner_faces, non_manifold, keyholes = adjacency
    points, after, before, side_sources = loops
    alive: FlagsOut = new_flags(len(points))
    for corner in range(len(points)):
        alive[corner] = True
    refusals = new_ints(len(run_offsets) - 1, 0)
    uses, first_uses = new_ints(len(non_manifold), 0), new_ints(len(non_manifold), 0)
    visited_by = new_ints(len(keyholes), -1)
    most = 0
    for run in range(len(refusals)):
        size = 0
        for point in members[run_offsets[run] : run_offsets[run + 1]]:
            size += point_offsets[point + 1] - point_offsets[point]
        most = max(most, size)
    inside, firsts, lasts = new_ints(most, 0), new_ints(most, 0), new_ints(most, 0)
    fan = _Fan(firsts, lasts, new_ints(most, 0), uses, first_uses)

    for run in range(len(refusals)):
        size, was_non_manifold = 0, False
        for point in members[run_offsets[run] : run_offsets[run + 1]]:
            was_non_manifold = was_non_manifold or non_manifold[point]
            for corner in point_corners[point_offsets[point] : point_offsets[point + 1]]:
                if alive[corner]:
                    points[corner] = -1 - point
                    inside[size] = corner
                    size += 1

        count, pinches_face = 0, False
        for corner in inside[:size]:
            if not _is_absorbed(points, after, before, before[corner]):
                last = corner
                while _is_absorbed(points, after, before, after[last]):
                    last = after[last]
                firsts[count], lasts[count] = corner, last
                count += 1
                face = corner_faces[corner]
                pinches_face = pinches_face or (visited_by[face] == run and not keyholes[face])
                visited_by[face] = run
        refusals[run] = _judge_run(loops, fan, count, pinches_face, was_non_manifold)

        if refusals[run]:
            for corner in inside[:size]:
                points[corner] = -1 - points[corner]
            continue
        for corner in inside[:size]:
            alive[corner] = False
            if _is_absorbed(points, after, before, after[corner]):
                alive[after[corner]] = False
        for i in range(count):
            survivor, ahead = firsts[i], after[lasts[i]]
            alive[survivor], side_sources[survivor] = True, side_sources[lasts[i]]
            after[survivor], before[ahead] = ahead, survivor
            points[survivor] = members[run_offsets[run]]
    return alive, refusals
