"""Shrink runs of edges to points."""

from __future__ import annotations

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Fusion, Sources, transfer_attributes
from geomcore.numeric.arrays import (
    each,
    flags_at,
    gather,
    indices,
    offsets_of,
    renumbered,
    take_rows,
    where,
)
from geomcore.numeric.grouping import components, find, group_by, group_sizes, unite
from geomcore.ops.results import NewPoints
from geomcore.runtime.array_types import Array, Flags, FlagsOut, Ints, IntsOut, Selection
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import kernel, subroutine

#: Why a run is left alone, by the code that `_judge_run` returns.
REFUSALS = {
    1: "leave nothing of that part of the mesh",
    2: "pinch the surface to a point",
    3: "lay faces on top of each other",
}
VANISHES, PINCHES, DOUBLES = REFUSALS


def collapse_edges(mesh: Mesh, selection: Selection = True) -> NewPoints:
    """Merge each connected run of selected edges into one point, at the mean of its points.

    Faces that fall below three corners go, and so do the points that only they used. Runs are
    taken in order. One that would make a manifold surface non-manifold, or remove a whole part,
    is skipped with a warning.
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
    points, leaving = mesh.corner_points.copy(), indices(mesh.corner_count)
    alive, refusals = _collapse_runs(
        run_offsets,
        members,
        *topology.point_corners,
        topology.corner_faces,
        topology.non_manifold_points,
        keyholes,
        points,
        topology.corner_next.copy(),
        topology.corner_prev.copy(),
        leaving,
    )
    for code, reason in REFUSALS.items():
        if len(refused := where(refusals == code)):
            warn(
                f"skipped {counted(len(refused), 'run')} of edges: collapsing would {reason} "
                f"(see point {members[run_offsets[refused[0]]]})"
            )
    done_offsets, merged = take_rows(run_offsets, where(refusals == 0))
    return _rebuild(mesh, points, alive, leaving, done_offsets, members[merged])


def _rebuild(
    mesh: Mesh, points: Ints, alive: Flags, leaving: Ints, run_offsets: Ints, members: Ints
) -> NewPoints:
    topology = mesh.topology
    corners, points = where(alive), points[alive]
    sizes = group_sizes(topology.corner_faces[alive], mesh.face_count)
    kept = (group_sizes(points, mesh.point_count) > 0) | ~topology.used_points
    numbers = renumbered(kept)
    heirs = members[run_offsets[:-1]]
    offsets, sources = take_rows(run_offsets, where(kept[heirs]))
    merged = numbers[heirs[kept[heirs]]]

    def corner_sources() -> Sources:
        point_runs = np.full(mesh.point_count, -1, np.int32)
        point_runs[members] = np.repeat(heirs, np.diff(run_offsets))
        corner_runs = gather(point_runs, mesh.corner_points)
        moved = where(corner_runs >= 0)
        nexts = topology.corner_next[moved]
        links = where(corner_runs[moved] == corner_runs[nexts])
        ranks = np.empty(mesh.corner_count, np.int32)
        ranks[moved] = indices(len(moved))
        return Sources(corners, fusion=Fusion(moved, links, ranks[nexts[links]]))

    def edge_sources() -> Array:
        return topology.corner_edges[leaving[corners]]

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
    count: int,
    firsts: Ints,
    lasts: Ints,
    lenient: bool,
    points: Ints,
    after: Ints,
    before: Ints,
    uses: IntsOut,
    first_uses: IntsOut,
    wings: IntsOut,
) -> int:
    """Test the fan that a merge would make; returns 0 or a key of `REFUSALS`.

    The fan has a corner for each stretch of absorbed corners, from `firsts[i]` to `lasts[i]`.
    `uses` is scratch space by point, zero before and after. A `lenient` run is non-manifold
    already, and need not come out any better.
    """
    refusal = VANISHES if count == 0 else 0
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
            if (uses[point] > 2 and not lenient) or (
                i != j
                and (
                    _same_loop(points, after, after, ahead, after[lasts[j]])
                    or _same_loop(points, after, before, ahead, before[firsts[j]])
                )
            ):
                refusal = DOUBLES
    for i in range(count):
        uses[points[before[firsts[i]]]] = uses[points[after[lasts[i]]]] = 0
        if not (refusal or lenient) and find(wings, i) != 0:
            refusal = PINCHES
    return refusal


@kernel(cost=3)
def _collapse_runs(
    run_offsets: Ints,
    members: Ints,
    point_offsets: Ints,
    point_corners: Ints,
    corner_faces: Ints,
    non_manifold: Flags,
    keyholes: Flags,
    points: IntsOut,
    after: IntsOut,
    before: IntsOut,
    leaving: IntsOut,
) -> tuple[Flags, Ints]:
    """Collapse run after run in linked rings of corners, so each costs only its neighbourhood.

    Updates each corner's point, and the corner whose edge now leaves it. Returns which corners
    are left, and each run's refusal.
    """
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
    wings = new_ints(most, 0)

    for run in range(len(refusals)):
        size, lenient = 0, False
        for point in members[run_offsets[run] : run_offsets[run + 1]]:
            lenient = lenient or non_manifold[point]
            for corner in point_corners[point_offsets[point] : point_offsets[point + 1]]:
                if alive[corner]:
                    points[corner] = -1 - point
                    inside[size] = corner
                    size += 1

        count, pinched = 0, False
        for corner in inside[:size]:
            if not _is_absorbed(points, after, before, before[corner]):
                last = corner
                while _is_absorbed(points, after, before, after[last]):
                    last = after[last]
                firsts[count], lasts[count] = corner, last
                count += 1
                face = corner_faces[corner]
                pinched = pinched or (visited_by[face] == run and not keyholes[face])
                visited_by[face] = run
        refusals[run] = (
            PINCHES
            if pinched
            else _judge_run(
                count, firsts, lasts, lenient, points, after, before, uses, first_uses, wings
            )
        )

        if refusals[run]:
            for corner in inside[:size]:
                points[corner] = -1 - points[corner]
            continue
        for corner in inside[:size]:
            alive[corner] = False
            if _is_absorbed(points, after, before, after[corner]):
                alive[after[corner]] = False
        for i in range(count):
            heir, ahead = firsts[i], after[lasts[i]]
            alive[heir], leaving[heir] = True, leaving[lasts[i]]
            after[heir], before[ahead] = ahead, heir
            points[heir] = members[run_offsets[run]]
    return alive, refusals
