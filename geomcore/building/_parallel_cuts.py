"""Cut faces of any outline into parallel strips. Their neighbours get the new points too.

1. Give each corner a *level*, which places it among the cuts of all faces: 2k + 1 on cut k, and 2k
   just before it.
2. Insert a point wherever an edge passes a cut.
3. Sweep along each cut, and join consecutive corners on it wherever the face lies on both sides.
4. Trace the pieces between those chords.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.building.axes import corner_heights
from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import flags_at, indices, offsets_of, rows_of, take_rows, where
from geomcore.ops.boolean.bisect import trace_pieces
from geomcore.ops.common.from_corner_loops import from_corner_loops
from geomcore.ops.edit.split_edge import insert_points
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import check_size

#: A corner this near to a cut, as a fraction of its face's length, is on it.
_NEAR = 3e-7
#: The narrowest strip, as such a fraction.
NARROWEST = 4 * _NEAR


class FaceExtents(NamedTuple):
    """For each face: the direction to measure in, its normal, and its start and length that way."""

    directions: Array
    normals: Array
    lows: Array
    lengths: Array


class Strips(NamedTuple):
    mesh: Mesh
    #: For each new face, the old one, and how many of that one's cuts lie before it.
    faces: Array
    ranks: Array


def cut_strips(mesh: Mesh, extents: FaceExtents, faces: Array, shares: Array) -> Strips:
    """Cut across face `faces[i]` at the fraction `shares[i]` of its length, for each `i`.

    The cuts must be sorted by face, then by fraction. A face whose outline crosses itself at a cut
    stays whole, with a warning.
    """
    if not len(faces):
        return Strips(mesh, indices(mesh.face_count), np.zeros(mesh.face_count, np.int32))
    keys = 2.0 * faces + shares
    mesh = _insert_crossings(mesh, shares, *_levels(mesh, extents, keys))
    levels = _levels(mesh, extents, keys)[1]
    offsets, corners = _trace_strips(mesh, extents, levels)
    starts, levels = offsets[:-1], levels[corners]
    owners = mesh.topology.corner_faces[corners[starts]]
    ranks = (np.minimum.reduceat(levels, starts) + 1) // 2
    ranks -= offsets_of(np.bincount(faces, minlength=mesh.face_count))[owners]
    order = np.lexsort([ranks, owners])
    offsets, items = take_rows(offsets, order)
    return Strips(from_corner_loops(mesh, offsets, corners[items]), owners[order], ranks[order])


def _levels(mesh: Mesh, extents: FaceExtents, keys: Array) -> tuple[Array, Array]:
    """Each corner's fraction of the way along its face, and its level."""
    faces = mesh.topology.corner_faces
    heights = corner_heights(mesh, extents.directions) - extents.lows[faces]
    heights = np.clip(heights / np.where(extents.lengths > 0, extents.lengths, 1)[faces], 0, 1)
    corner_keys = 2.0 * faces + heights
    before = np.searchsorted(keys, corner_keys - _NEAR)
    return heights, 2 * before + (np.append(keys, np.inf)[before] <= corner_keys + _NEAR)


def _insert_crossings(mesh: Mesh, cuts: Array, heights: Array, levels: Array) -> Mesh:
    """Put a point wherever a cut crosses an edge. Cuts from both sides that meet share one."""
    topology, following = mesh.topology, mesh.topology.corner_next
    firsts = (np.minimum(levels, levels[following]) + 1) // 2
    counts = np.maximum(np.maximum(levels, levels[following]) // 2 - firsts, 0)
    total = int(counts.sum())
    check_size(mesh.point_count + total, mesh.corner_count + 3 * total)
    offsets = offsets_of(counts)
    sides = rows_of(offsets)
    ends = following[sides]
    crossed = cuts[firsts[sides] + indices(total) - offsets[sides]]
    shares = (crossed - heights[sides]) / (heights[ends] - heights[sides])
    shares = np.where(mesh.corner_points[sides] <= mesh.corner_points[ends], shares, 1 - shares)
    edges = topology.corner_edges[sides]
    keys = 2.0 * edges + shares
    order = np.argsort(keys, kind="stable")
    order = order[np.diff(keys[order], prepend=-1) > _NEAR / 3]
    return insert_points(mesh, np.bincount(edges[order], minlength=mesh.edge_count), shares[order])


def _trace_strips(mesh: Mesh, extents: FaceExtents, levels: Array) -> tuple[Array, Array]:
    """The offsets and corners of the pieces, once every crossing of a cut has a corner."""
    topology, points = mesh.topology, mesh.corner_points
    along = corner_heights(mesh, np.cross(extents.directions, extents.normals))
    corners = where(levels & 1)
    level, position = levels[corners], along[corners]
    before, after = topology.corner_prev[corners], topology.corner_next[corners]
    comes, goes = np.sign(levels[before] - level), np.sign(levels[after] - level)
    # What passing each corner adds to the layers of face just above the cut and just below it,
    # and to the number of sides that run along it.
    above = (comes > 0).astype(np.int32) - (goes > 0)
    below = (goes < 0).astype(np.int32) - (comes < 0)
    level_in = (comes == 0) * np.sign(along[before] - position)
    sides = level_in + (goes == 0) * np.sign(along[after] - position)
    order = np.lexsort([above + below, position, level])
    above, below, sides = (np.cumsum(steps[order])[:-1] for steps in (above, below, sides))
    starts, stops = corners[order[:-1]], corners[order[1:]]
    apart = points[starts] != points[stops]
    faces = topology.corner_faces[starts]
    tangled = flags_at(faces[apart & ((above >> 1 != 0) | (below >> 1 != 0))], mesh.face_count)
    if tangled.any():
        warn(
            f"left {counted(int(tangled.sum()), 'face')} whole, as the outline crosses itself "
            f"(see face {tangled.argmax()})"
        )
    inside = apart & (above == 1) & (below == 1) & (sides == 0) & ~tangled[faces]
    inside &= (topology.corner_next[starts] != stops) & (topology.corner_prev[starts] != stops)
    from_above = (comes > 0) | (level_in < 0)
    return trace_pieces(mesh, corners, from_above, starts[inside], stops[inside])
