"""Number a bevel's new points, and make its faces.

New points are numbered from the mesh's point count: the anchors, then those along the spans, then
those inside patches.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import (
    gather,
    indices,
    offsets_of,
    renumbered,
    rows_of,
    take_rows,
    where,
)
from geomcore.ops.bevel.rings import Rings
from geomcore.runtime.array_types import Array, Flags, IntRows, Ints


class Faces(NamedTuple):
    sizes: Array
    points: Array
    #: For each corner, the old corner in whose face it reads its values.
    homes: Array


class Layout(NamedTuple):
    segments: int
    #: The points along each span, both anchors included. Of a straight one only those count.
    span_points: IntRows
    curved: Flags
    #: The spans whose inner points are their own, rather than their twin's.
    leaders: Ints
    #: Whether each ring is filled by a patch, and the spans of those that are.
    patched: Flags
    patch_spans: Ints
    #: Which points of each such span's grid are its own, and the numbers of them all.
    grid_owned: Flags
    grid_points: Array


def lay_out(mesh: Mesh, rings: Rings, segments: int) -> Layout:
    count, owners = len(rings.owners), rings.owners
    patched = (rings.sizes > 2) & (rings.bevel_counts != 1)
    twinned = (rings.sizes == 2)[owners]
    curved = rings.on_edges | twinned | patched[owners]
    seconds = twinned & (rings.following < indices(count))
    leaders = where(curved & ~seconds)
    free = mesh.point_count + count
    points = np.zeros((count, segments + 1), np.int32)
    points[:, 0], points[:, -1] = mesh.point_count + indices(count), rings.following
    points[:, -1] += mesh.point_count
    inner = indices(len(leaders) * (segments - 1)).reshape(len(leaders), segments - 1)
    points[leaders, 1:-1] = free + inner
    points[seconds] = points[rings.following[seconds], ::-1]

    spans, half = where(patched[owners]), segments // 2
    owned = np.ones((len(spans), half, half), np.bool_)
    firsts = np.searchsorted(spans, rings.offsets[owners[spans]])
    if segments % 2 == 0:  # Neighbours share a rib, and all share the centre.
        owned[:, :, -1] = False
        owned[firsts, -1, -1] = True
    grids = (free + inner.size + renumbered(owned.ravel())).reshape(owned.shape)
    if segments % 2 == 0:
        grids[:, :, -1] = grids[np.searchsorted(spans, rings.preceding[spans]), -1, :]
        grids[:, -1, -1] = free + inner.size + renumbered(owned.ravel())[(firsts + 1) * half**2 - 1]
    return Layout(segments, points, curved, leaders, patched, spans, owned, grids)


def old_faces(mesh: Mesh, rings: Rings, layout: Layout) -> tuple[Faces, Ints]:
    """The mesh's faces with their corners moved or cut off, and each new corner's old edge."""
    steps = gather(np.where(layout.curved, layout.segments, 1), rings.cuts)
    runs = offsets_of(steps + 1)
    homes = rows_of(runs)
    moved = np.where(rings.leaving < 0, mesh.corner_points, mesh.point_count + rings.leaving)
    points, edges = moved[homes], mesh.topology.corner_edges[homes]
    # A face runs through its span backwards, and leaves from the span's first anchor.
    remaining = runs[1:][homes] - 1 - indices(len(homes))
    extra = where(remaining)
    spans = rings.cuts[homes[extra]]
    points[extra] = layout.span_points[spans, np.where(layout.curved[spans], remaining[extra], -1)]
    edges[extra] = -1
    return Faces(np.diff(runs[mesh.face_offsets]), points, homes), edges


def strips(mesh: Mesh, rings: Rings, layout: Layout) -> Faces:
    """The quads along each bevelled edge. Each belongs to the nearer of the edge's two faces."""
    topology = mesh.topology
    sides = where((rings.crossings >= 0) & (topology.corner_pairs > indices(mesh.corner_count)))
    pairs = topology.corner_pairs[sides]
    # Both rows start in the face of `sides`.
    tails = layout.span_points[rings.crossings[sides], ::-1]
    heads = layout.span_points[rings.crossings[pairs]]
    points = np.stack([heads[:, :-1], tails[:, :-1], tails[:, 1:], heads[:, 1:]], axis=2)
    near = 2 * indices(layout.segments) < layout.segments
    at_tails = np.where(near, sides[:, None], topology.corner_next[pairs, None])
    at_heads = np.where(near, topology.corner_next[sides, None], pairs[:, None])
    homes = np.stack([at_heads, at_tails, at_tails, at_heads], axis=2)
    return Faces(np.full(points.size // 4, 4), points.ravel(), homes.ravel())


def patches(rings: Rings, layout: Layout) -> list[Faces]:
    """A grid of quads at each anchor and, for an odd number of segments, a polygon amid them."""
    spans, half = layout.patch_spans, layout.segments // 2
    before = rings.preceding[spans]
    grids = np.empty((len(spans), half + 1, half + 1), np.int32)
    grids[:, :, 0] = layout.span_points[spans, : half + 1]
    grids[:, 0, :] = layout.span_points[before, ::-1][:, : half + 1]
    grids[:, 1:, 1:] = layout.grid_points
    made = []
    if layout.segments % 2:
        sizes = rings.sizes[layout.patched]
        homes = rings.start_corners[rings.offsets[:-1][layout.patched]]
        made.append(Faces(sizes, grids[:, -1, -1], homes.repeat(sizes)))
        bridges = grids[np.searchsorted(spans, rings.following[spans]), :, -1]
        grids = np.concatenate([grids, bridges[:, None]], axis=1)
    corners = grids[:, :-1, :-1], grids[:, 1:, :-1], grids[:, 1:, 1:], grids[:, :-1, 1:]
    homes = np.where(
        np.tri(grids.shape[1] - 1, half, dtype=np.bool_),
        rings.start_corners[spans, None, None],
        rings.end_corners[before, None, None],
    )
    return [*made, Faces(np.full(homes.size, 4), np.stack(corners, 3).ravel(), homes.repeat(4))]


def ends(rings: Rings, layout: Layout) -> list[Faces]:
    """What closes a lone bevel's end: triangles to a single anchor, or a polygon through more."""
    lone = (rings.bevel_counts == 1) & (rings.sizes > 2)
    spans = where(rings.on_edges & (lone & (rings.sizes == 3))[rings.owners])
    rows = layout.span_points[spans]
    tips = np.broadcast_to(layout.span_points[rings.preceding[spans], :1], rows[:, 1:].shape)
    homes = np.where(
        2 * indices(layout.segments) < layout.segments,
        rings.end_corners[rings.preceding[spans], None],
        rings.start_corners[rings.following[spans], None],
    )
    points = np.stack([rows[:, :-1], rows[:, 1:], tips], axis=2).ravel()
    triangles = Faces(np.full(homes.size, 3), points, homes.repeat(3))

    wide = where(lone & (rings.sizes > 3))
    offsets, spans = take_rows(rings.offsets, wide)
    runs = offsets_of(np.where(layout.curved[spans], layout.segments, 1))
    places = rows_of(runs)
    points = layout.span_points[spans[places], indices(len(places)) - runs[places]]
    sizes = np.diff(runs[offsets])
    homes = rings.start_corners[rings.offsets[wide]].repeat(sizes)
    return [triangles, Faces(sizes, points, homes)]
