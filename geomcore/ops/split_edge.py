"""Add points along edges."""

from __future__ import annotations

import numpy as np

from geomcore.arrays import (
    Amount,
    Array,
    Flags,
    Ints,
    IntsOut,
    Selection,
    each,
    indices,
    offsets_of,
    rows_of,
    where,
)
from geomcore.kernel import kernel, new_flags, new_ints
from geomcore.limits import check_size
from geomcore.lineage import Blend, Sources, carry, extended
from geomcore.mesh import Mesh
from geomcore.ops.cut_faces import from_corner_loops
from geomcore.ops.results import NewPoints


def split_edges(
    mesh: Mesh,
    selection: Selection = True,
    cuts: int = 1,
    factor: Amount = 0.5,
    triangulate: bool = False,
) -> NewPoints:
    """Put `cuts` points on each selected edge, in every face that uses it.

    The middle of the cuts lies `factor` of the way from the edge's lower point to its higher.
    With `triangulate`, triangles that gained points are cut into triangles again.
    """
    topology = mesh.topology
    chosen = each(selection, mesh.edge_count)
    edges, cut_sides = where(chosen), chosen[topology.corner_edges]
    check_size(
        mesh.point_count + len(edges) * cuts, mesh.corner_count + int(cut_sides.sum()) * cuts
    )
    if not (len(edges) and cuts):
        return NewPoints(mesh, np.zeros(mesh.point_count, np.bool_))

    evenly = np.arange(1, cuts + 1) / (cuts + 1)
    middles = each(factor, mesh.edge_count)[edges, None]
    shares = (evenly + (middles - 0.5) * 2 * np.minimum(evenly, 1 - evenly)).ravel()
    result = insert_points(mesh, chosen.astype(np.int32) * cuts, shares)
    if triangulate:
        result = _retriangulate(result, topology.face_sizes == 3, mesh.point_count)
    return NewPoints(result, indices(result.point_count) >= mesh.point_count)


def insert_points(mesh: Mesh, counts: Array, shares: Array) -> Mesh:
    """Put `counts` points on each edge. Their `shares` ascend from the edge's lower point."""
    topology = mesh.topology
    lows, highs = mesh.edge_points.repeat(counts, axis=0).T
    points = Sources(
        extended(mesh.point_count, np.where(shares <= 0.5, lows, highs)),
        Blend.between(mesh.point_count + indices(len(shares)), lows, highs, shares),
    )

    # Each old corner is followed by the new corners on its side, which it may pass backwards.
    runs = offsets_of(1 + counts[topology.corner_edges])
    sides = rows_of(runs)
    steps = indices(len(sides)) - runs[sides]
    added = where(steps)
    starts, steps = sides[added], steps[added]
    ends = topology.corner_next[starts]
    forward = mesh.corner_points[starts] <= mesh.corner_points[ends]
    edges = topology.corner_edges[starts]
    new_points = offsets_of(counts)[edges] + np.where(forward, steps - 1, counts[edges] - steps)
    corner_points = mesh.corner_points[sides]
    corner_points[added] = mesh.point_count + new_points

    def corners() -> Sources:
        # Blending from the lower point in every face gives both sides of an edge equal bits.
        low, high = np.where(forward, starts, ends), np.where(forward, ends, starts)
        main = sides.copy()
        main[added] = np.where(shares[new_points] <= 0.5, low, high)
        return Sources(main, Blend.between(added, low, high, shares[new_points]))

    return carry(
        mesh,
        runs[mesh.face_offsets],
        corner_points,
        points=points,
        corners=corners,
        edges=lambda: topology.corner_edges[sides],
    )


def _retriangulate(mesh: Mesh, triangles: Array, old_point_count: int) -> Mesh:
    sizes = mesh.topology.face_sizes
    check_size(0, mesh.corner_count + 2 * int((sizes - 3)[triangles].sum()))
    offsets = offsets_of(np.where(triangles, 3, sizes).repeat(np.where(triangles, sizes - 2, 1)))
    corners = np.empty(offsets[-1], np.int32)
    _cut_triangles(mesh.face_offsets, triangles, mesh.corner_points >= old_point_count, corners)
    return from_corner_loops(mesh, offsets, corners)


@kernel(cost=1.5)
def _cut_triangles(face_offsets: Ints, triangles: Flags, added: Flags, out: IntsOut) -> None:
    """Clip ears off triangles that have extra corners on their sides; copy the other faces.

    Which corners are straight is known without measuring, so no sliver can come of rounding.
    """
    most = 0
    for face in range(len(triangles)):
        most = max(most, face_offsets[face + 1] - face_offsets[face])
    after, before, queue = new_ints(most, 0), new_ints(most, 0), new_ints(most, 0)
    straight = new_flags(most)
    at = 0
    for face in range(len(triangles)):
        first = face_offsets[face]
        size = face_offsets[face + 1] - first
        if size == 3 or not triangles[face]:
            for i in range(size):
                out[at + i] = first + i
            at += size
            continue
        head = tail = 0  # The queue is a ring of the corners that are not straight.
        for i in range(size):
            after[i], before[i], straight[i] = (
                (i + 1) % size,
                (i + size - 1) % size,
                added[first + i],
            )
            if not straight[i]:
                queue[tail] = i
                tail += 1
        left = size
        while left >= 3:
            b = queue[head % size]
            a, c = before[b], after[b]
            head += 1
            if left > 3 and tail - head + int(straight[a]) + int(straight[c]) < 3:
                queue[tail % size] = b  # Clipping it would leave a line.
                tail += 1
                continue
            out[at], out[at + 1], out[at + 2] = first + a, first + b, first + c
            at, left = at + 3, left - 1
            after[a], before[c] = c, a
            for i in (a, c):
                if straight[i]:
                    straight[i] = False
                    queue[tail % size] = i
                    tail += 1
