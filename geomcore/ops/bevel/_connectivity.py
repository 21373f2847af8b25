"""Bevel, step 4: number the new points, and list the faces of the result.

New points follow the mesh's own: the anchors, then those along the spans, then those inside
patches. The faces are the trimmed old ones, the strips, and the caps, which are either patches or
close the end of a lone bevelled edge. A strip of three segments::

        one old face
    a-------------------a
    +-------------------+      a   anchors
    +-------------------+      +   the inner points of the span at either end
    a-------------------a
        the other old face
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
    sizes_of,
    take_rows,
    where,
)
from geomcore.ops.bevel._anchor_loops import AnchorLoops
from geomcore.runtime.array_types import Array, Flags, IntRows, Ints


class FaceList(NamedTuple):
    """Some faces of the result, with their corners in order."""

    sizes: Array
    #: For each corner, its point, and the old corner in whose face its attributes are sampled.
    points: Array
    source_corners: Array


class PointNumbering(NamedTuple):
    """The indices that the new points have in the result."""

    segments: int
    #: The points along each span, both anchors included. A straight span uses only those two.
    span_points: IntRows
    #: Whether each span follows the profile, rather than being one straight edge.
    curved: Flags
    #: The curved spans that own their inner points. The second of two twins uses the first's.
    primary_spans: Ints
    #: Whether each loop is filled by a patch, and the spans of those that are.
    patched: Flags
    patch_spans: Ints
    #: Which points of each such span's grid are its own, and the numbers of them all.
    grid_owned: Flags
    grid_points: Array


def number_points(mesh: Mesh, loops: AnchorLoops, segments: int) -> PointNumbering:
    """Give an index to each anchor, each inner point of a span and each point inside a patch."""
    count, owners = len(loops.span_loops), loops.span_loops
    patched = (loops.sizes > 2) & (loops.bevel_counts != 1)
    twinned, in_patches = (loops.sizes == 2).take(owners), patched.take(owners)
    curved, numbers = loops.on_edges | twinned | in_patches, indices(count)
    seconds = twinned & (loops.following < numbers)
    primary_spans, spans = where(curved & ~seconds), where(in_patches)
    points = np.zeros((count, segments + 1), np.int32)
    points[:, 0], points[:, -1] = mesh.point_count + numbers, mesh.point_count + loops.following
    half = segments // 2
    owned = np.ones((len(spans), half, half), np.bool_)
    grids = np.empty(owned.shape, np.int32)
    if segments == 1:
        return PointNumbering(1, points, curved, primary_spans, patched, spans, owned, grids)

    free = mesh.point_count + count
    inner = indices(len(primary_spans) * (segments - 1)).reshape(-1, segments - 1)
    points[primary_spans, 1:-1] = free + inner
    points[seconds] = points[loops.following[seconds], ::-1]
    firsts = spans.searchsorted(loops.offsets[owners[spans]])
    if segments % 2 == 0:  # Neighbours share a rib, and all share the centre.
        owned[:, :, -1] = False
        owned[firsts, -1, -1] = True
    grids[:] = (free + inner.size + renumbered(owned.ravel())).reshape(owned.shape)
    if segments % 2 == 0:
        centres = grids[firsts, -1, -1]
        grids[:, :, -1] = grids[spans.searchsorted(loops.preceding[spans]), -1, :]
        grids[:, -1, -1] = centres
    return PointNumbering(segments, points, curved, primary_spans, patched, spans, owned, grids)


def cut_old_faces(
    mesh: Mesh, loops: AnchorLoops, numbering: PointNumbering
) -> tuple[FaceList, Ints]:
    """The mesh's faces with their corners moved or cut off, and each new corner's old edge."""
    moved = np.where(loops.leaving < 0, mesh.corner_points, mesh.point_count + loops.leaving)
    edges = mesh.topology.corner_edges
    if loops.cuts.max() < 0:
        return FaceList(mesh.topology.face_sizes, moved, indices(len(moved))), edges
    runs = offsets_of(gather(np.where(numbering.curved, numbering.segments, 1), loops.cuts) + 1)
    source_corners = rows_of(runs)
    points, edges = moved.take(source_corners), edges.take(source_corners)
    # A face runs through its span backwards, and leaves from the span's first anchor.
    remaining = runs[1:].take(source_corners) - 1 - indices(len(source_corners))
    extra = where(remaining > 0)
    spans = loops.cuts[source_corners[extra]]
    points[extra] = numbering.span_points[
        spans, np.where(numbering.curved[spans], remaining[extra], -1)
    ]
    edges[extra] = -1
    return FaceList(sizes_of(runs.take(mesh.face_offsets)), points, source_corners), edges


def strip_sides(mesh: Mesh, loops: AnchorLoops) -> Ints:
    """The lower of the two half-edges of each bevelled edge."""
    return where((loops.crossings >= 0) & (mesh.topology.corner_pairs > indices(mesh.corner_count)))


def make_strips(mesh: Mesh, loops: AnchorLoops, numbering: PointNumbering) -> FaceList:
    """The quads along each bevelled edge. Each belongs to the nearer of the edge's two faces."""
    topology = mesh.topology
    sides = strip_sides(mesh, loops)
    pairs, following = topology.corner_pairs.take(sides), topology.corner_next
    # Both rows start in the face of `sides`.
    tails = numbering.span_points.take(loops.crossings.take(sides), axis=0)[:, ::-1]
    heads = numbering.span_points.take(loops.crossings.take(pairs), axis=0)
    points = _quads(heads[:, :-1], tails[:, :-1], tails[:, 1:], heads[:, 1:])
    near = 2 * indices(numbering.segments) < numbering.segments
    at_tails = np.where(near, sides[:, None], following.take(pairs)[:, None])
    at_heads = np.where(near, following.take(sides)[:, None], pairs[:, None])
    source_corners = _quads(at_heads, at_tails, at_tails, at_heads)
    return FaceList(np.full(len(points) // 4, 4), points, source_corners)


def _quads(a: Array, b: Array, c: Array, d: Array) -> Ints:
    """Interleave four arrays of one shape, as the corners of quads."""
    corners = np.empty((*a.shape, 4), np.int32)
    corners[..., 0], corners[..., 1], corners[..., 2], corners[..., 3] = a, b, c, d
    return corners.ravel()


def make_patches(loops: AnchorLoops, numbering: PointNumbering) -> list[FaceList]:
    """A grid of quads at each anchor and, for an odd number of segments, a central polygon."""
    spans, half = numbering.patch_spans, numbering.segments // 2
    if not len(spans):
        return []
    before = loops.preceding.take(spans)
    grids = np.empty((len(spans), half + 1, half + 1), np.int32)
    grids[:, :, 0] = numbering.span_points.take(spans, axis=0)[:, : half + 1]
    grids[:, 0, :] = numbering.span_points.take(before, axis=0)[:, ::-1][:, : half + 1]
    grids[:, 1:, 1:] = numbering.grid_points
    made = []
    if numbering.segments % 2:
        sizes = loops.sizes[numbering.patched]
        source_corners = loops.start_corners[loops.offsets[:-1][numbering.patched]]
        made.append(FaceList(sizes, grids[:, -1, -1], source_corners.repeat(sizes)))
        if not half:
            return made
        bridges = grids[spans.searchsorted(loops.following[spans]), :, -1]
        grids = np.concatenate([grids, bridges[:, None]], axis=1)
    points = _quads(grids[:, :-1, :-1], grids[:, 1:, :-1], grids[:, 1:, 1:], grids[:, :-1, 1:])
    source_corners = np.where(
        np.tri(grids.shape[1] - 1, half, dtype=np.bool_),
        loops.start_corners[spans, None, None],
        loops.end_corners[before, None, None],
    )
    return [*made, FaceList(np.full(source_corners.size, 4), points, source_corners.repeat(4))]


def close_ends(loops: AnchorLoops, numbering: PointNumbering) -> list[FaceList]:
    """The caps at points where only one edge is bevelled.

    A loop of three spans gets a triangle fan to the far anchor, and a longer loop one polygon.
    """
    lone = (loops.bevel_counts == 1) & (loops.sizes > 2)
    if not lone.any():
        return []
    spans = where(loops.on_edges & (lone & (loops.sizes == 3))[loops.span_loops])
    rows = numbering.span_points[spans]
    tips = np.broadcast_to(numbering.span_points[loops.preceding[spans], :1], rows[:, 1:].shape)
    source_corners = np.where(
        2 * indices(numbering.segments) < numbering.segments,
        loops.end_corners[loops.preceding[spans], None],
        loops.start_corners[loops.following[spans], None],
    )
    points = np.stack([rows[:, :-1], rows[:, 1:], tips], axis=2).ravel()
    triangles = FaceList(np.full(source_corners.size, 3), points, source_corners.repeat(3))

    wide = where(lone & (loops.sizes > 3))
    offsets, spans = take_rows(loops.offsets, wide)
    runs = offsets_of(np.where(numbering.curved[spans], numbering.segments, 1))
    places = rows_of(runs)
    points = numbering.span_points[spans[places], indices(len(places)) - runs[places]]
    sizes = np.diff(runs[offsets])
    source_corners = loops.start_corners[loops.offsets[wide]].repeat(sizes)
    return [triangles, FaceList(sizes, points, source_corners)]
