"""Bevel: the names and places of the new faces, which do not depend on the width or segments.

A strip is a band on the side of its edge that is in the higher-numbered face. A cap is a patch at
its point's corner in the highest-numbered face. See `ops.common.history_places`.
"""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.history import with_across
from geomcore.numeric.arrays import indices, where
from geomcore.ops.bevel._anchor_loops import AnchorLoops
from geomcore.ops.bevel._connectivity import FaceList, PointNumbering, strip_sides
from geomcore.ops.common.history_places import polygon_places, with_patch_places
from geomcore.runtime.array_types import Array


def history_corners(
    mesh: Mesh, loops: AnchorLoops, numbering: PointNumbering, faces: FaceList, first_new: int
) -> Array:
    """The old corner whose place each corner takes. The new faces' start at `first_new`."""
    topology = mesh.topology
    heads = topology.corner_pairs[strip_sides(mesh, loops)]
    tails = topology.corner_next[heads]
    strips = np.stack([heads, tails, tails, heads], 1).repeat(numbering.segments, axis=0).ravel()
    # The sources of a cap's corners are all among those at which its loop's spans start and end.
    bases = np.zeros(mesh.corner_count, np.int32)
    bases[loops.start_corners] = bases[loops.end_corners] = _base_corners(loops)[loops.span_loops]
    caps = bases[faces.source_corners[first_new + len(strips) :]]
    return np.concatenate([faces.source_corners[:first_new], strips, caps])


def with_bevel_places(
    result: Mesh, loops: AnchorLoops, numbering: PointNumbering, first_new: int
) -> Mesh:
    """Record where each corner lies across its strip, or in its cap."""
    segments, count = numbering.segments, int(loops.on_edges.sum()) // 2
    first_cap = first_new + 4 * count * segments

    def across() -> Array:
        rows = 1 - (indices(segments)[:, None] + np.array([0, 0, 1, 1])) / segments
        return np.tile(rows.ravel().astype(np.float32), count)

    if count:
        result = with_across(result, slice(first_new, first_cap), across)
    if first_cap == result.corner_count:
        return result
    return with_patch_places(result, slice(first_cap, None), lambda: _in_caps(loops, numbering))


def _base_corners(loops: AnchorLoops) -> Array:
    return np.maximum.reduceat(loops.start_corners, loops.offsets[:-1])


def _in_caps(loops: AnchorLoops, numbering: PointNumbering) -> Array:
    """The places of the caps' corners, in the order of `make_patches` and then `close_ends`.

    The grids of a patch lie side by side, apart, from its base corner on. Its central polygon lies
    above them.
    """
    segments, spans = numbering.segments, numbering.patch_spans
    half, odd = divmod(segments, 2)
    high, owners = half + odd, loops.span_loops[spans]
    firsts = np.zeros(len(loops.points), np.int32)
    at_bases = where(loops.start_corners == _base_corners(loops)[loops.span_loops])
    firsts[loops.span_loops[at_bases]] = at_bases
    sizes = loops.sizes[owners, None]
    ranks = (spans - firsts[owners])[:, None] % sizes

    i, j = np.indices((high, half)).reshape(2, -1, 1)
    along, up = (i + np.array([0, 1, 1, 0])).ravel(), (j + np.array([0, 0, 1, 1])).ravel()
    along = (ranks + along / (2 * high)) / (sizes - 0.5)
    grids = np.stack(np.broadcast_arrays(along, up / high), axis=2).reshape(-1, 2)
    centres = np.zeros((0, 2))
    if odd:
        turned = indices(len(spans)) - (spans - loops.offsets[owners]) + ranks[:, 0]
        centres = polygon_places(loops.sizes[numbering.patched])[turned]
        if half:
            centres[:, 1] = 1 - (1 - centres[:, 1]) / (2 * high)

    lone = loops.sizes[loops.bevel_counts == 1]
    along = (indices(segments)[:, None] + np.array([0, 1, 0.5])).ravel() / segments
    fan = np.stack([along, np.tile([0, 0, 1], segments)], axis=1)
    fans = np.tile(fan, (int(np.count_nonzero(lone == 3)), 1))
    return np.concatenate([centres, grids, fans, polygon_places(lone[lone > 3] + segments - 1)])
