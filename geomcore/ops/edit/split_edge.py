"""Split edges: insert points along them, in every face that uses them."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, append_sources, transfer_attributes
from geomcore.numeric.arrays import each, gather, indices, offsets_of, rows_of, where
from geomcore.ops.common.from_corner_loops import from_corner_loops
from geomcore.ops.results import NewPoints
from geomcore.runtime.array_types import (
    Amount,
    Array,
    Flags,
    Floats,
    FloatsOut,
    Ints,
    IntsOut,
    Selection,
)
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import kernel
from geomcore.runtime.limits import check_size


class _Corners(NamedTuple):
    """The corners of the mesh before the split."""

    corner_points: Ints
    corner_next: Ints
    corner_edges: Ints


class _NewCorners(NamedTuple):
    """The corners after the split, and where their attributes come from."""

    corner_points: IntsOut
    #: The nearest old corner to each.
    main: IntsOut
    #: The arrays of a `Blend`, with two sources and weights for each inserted corner.
    targets: IntsOut
    sources: IntsOut
    weights: FloatsOut


def split_edges(
    mesh: Mesh,
    selection: Selection = True,
    cuts: int = 1,
    factor: Amount = 0.5,
    triangulate: bool = False,
    *,
    slid: bool = True,
) -> NewPoints:
    """Put `cuts` points on each selected edge, in every face that uses it.

    The middle of the cuts lies `factor` of the way from the edge's lower point to its higher.
    With `triangulate`, triangles that gained points are cut into triangles again.
    Cuts that are `slid` count as evenly spaced in history; others are where they lie.
    """
    topology = mesh.topology
    chosen = each(selection, mesh.edge_count)
    edges, cut_sides = where(chosen), gather(chosen, topology.corner_edges)
    check_size(
        mesh.point_count + len(edges) * cuts,
        mesh.corner_count + int(np.count_nonzero(cut_sides)) * cuts,
    )
    if not (len(edges) and cuts):
        return NewPoints(mesh, np.zeros(mesh.point_count, np.bool_))

    evenly = np.arange(1, cuts + 1) / (cuts + 1)
    middles = each(factor, mesh.edge_count)[edges, None]
    shares = (evenly + (middles - 0.5) * 2 * np.minimum(evenly, 1 - evenly)).ravel()
    even = slid and bool((middles != 0.5).any())
    result = insert_points(mesh, chosen.astype(np.int32) * cuts, shares, evenly if even else None)
    if triangulate:
        result = _retriangulate(result, topology.face_sizes == 3, mesh.point_count)
    return NewPoints(result, indices(result.point_count) >= mesh.point_count)


def insert_points(mesh: Mesh, counts: Array, shares: Array, places: Array | None = None) -> Mesh:
    """Insert `counts[edge]` points on each edge, and append them to the mesh's points.

    `shares` has each new point's fraction of the way from its edge's lower point, edge by edge and
    ascending within each. `places` are the shares for history, if every edge has the same ones.
    """
    topology = mesh.topology
    lows, highs = mesh.edge_points.repeat(counts, axis=0).T
    points = Sources(
        append_sources(mesh.point_count, np.where(shares <= 0.5, lows, highs)),
        Blend.between(mesh.point_count + indices(len(shares)), lows, highs, shares),
    )

    runs = offsets_of(1 + gather(counts, topology.corner_edges))
    added = runs[-1] - mesh.corner_count

    def lay_out(shares: Array) -> tuple[Array, Sources]:
        corner_points, main = np.empty(runs[-1], np.int32), np.empty(runs[-1], np.int32)
        blend = Blend(
            np.empty(added, np.int32),
            np.arange(0, 2 * added + 1, 2, dtype=np.int32),
            np.empty(2 * added, np.int32),
            np.empty(2 * added),
        )
        _lay_sides.spread(
            mesh.corner_count,
            _Corners(mesh.corner_points, topology.corner_next, topology.corner_edges),
            runs,
            offsets_of(counts),
            shares,
            mesh.point_count,
            _NewCorners(corner_points, main, blend.targets, blend.sources, blend.weights),
        )
        return corner_points, Sources(main, blend)

    corner_points, corners = lay_out(shares)
    if places is not None:
        repeats = len(shares) // len(places)
        corners = replace(corners, history=lambda: lay_out(np.tile(places, repeats))[1])
    return transfer_attributes(
        mesh,
        runs[mesh.face_offsets],
        corner_points,
        points=points,
        corners=corners,
        edges=lambda: gather(topology.corner_edges, rows_of(runs)),
    )


@kernel(cost=0.8)
def _lay_sides(
    start: int,
    stop: int,
    old: _Corners,
    runs: Ints,
    edge_cuts: Ints,
    shares: Floats,
    point_count: int,
    out: _NewCorners,
) -> None:
    """Write each old corner, followed by the corners that are inserted on its half-edge.

    `runs` are CSR offsets into the new corners for each old one, and `edge_cuts` into `shares` for
    each edge. A half-edge that leaves its edge's higher point meets the cuts in reverse.
    """
    points, corner_next, corner_edges = old
    new_points, main, targets, sources, weights = out
    for corner in range(start, stop):
        at, edge = runs[corner], corner_edges[corner]
        new_points[at], main[at] = points[corner], corner
        # Blending from the lower point in every face gives both sides of an edge equal bits.
        low, high, cut, step = corner, corner_next[corner], edge_cuts[edge], 1
        if points[low] > points[high]:
            low, high, cut, step = high, low, edge_cuts[edge + 1] - 1, -1
        for new in range(at + 1, runs[corner + 1]):
            row, share = new - corner - 1, shares[cut]
            new_points[new], main[new] = point_count + cut, low if share <= 0.5 else high
            targets[row], sources[2 * row], sources[2 * row + 1] = new, low, high
            weights[2 * row], weights[2 * row + 1] = 1 - share, share
            cut += step


def _retriangulate(mesh: Mesh, triangles: Array, old_point_count: int) -> Mesh:
    sizes = mesh.topology.face_sizes
    check_size(0, mesh.corner_count + 2 * int((sizes - 3)[triangles].sum()))
    offsets = offsets_of(np.where(triangles, 3, sizes).repeat(np.where(triangles, sizes - 2, 1)))
    corners = np.empty(offsets[-1], np.int32)
    _cut_triangles(mesh.face_offsets, triangles, mesh.corner_points >= old_point_count, corners)
    return from_corner_loops(mesh, offsets, corners)


@kernel(cost=1.5)
def _cut_triangles(face_offsets: Ints, triangles: Flags, added: Flags, out: IntsOut) -> None:
    """Ear clipping of the triangles that have extra corners on their sides; copy other faces.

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
