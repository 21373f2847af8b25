"""Cut faces of any outline into parallel strips. Their neighbours get the new points too.

A corner's *level* places it among the cuts of all faces: 2k + 1 on cut k, and 2k just before it.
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

#: A corner this near to a cut, as a share of its face's length, is on it.
_NEAR = 3e-7
#: The narrowest strip, as such a share.
NARROWEST = 4 * _NEAR


class Ruler(NamedTuple):
    """For each face: the way to measure, its normal, and its extent that way."""

    directions: Array
    normals: Array
    lows: Array
    lengths: Array


class Strips(NamedTuple):
    mesh: Mesh
    #: For each new face, the old one, and how many of that one's cuts lie before it.
    faces: Array
    ranks: Array


def cut_strips(mesh: Mesh, ruler: Ruler, faces: Array, shares: Array) -> Strips:
    """Make each cut in its face, a share of the way along. They come in ascending order."""
    if not len(faces):
        return Strips(mesh, indices(mesh.face_count), np.zeros(mesh.face_count, np.int32))
    keys = 2.0 * faces + shares
    mesh = _with_crossings(mesh, shares, *_levels(mesh, ruler, keys))
    levels = _levels(mesh, ruler, keys)[1]
    offsets, corners = _pieces(mesh, ruler, levels)
    starts, levels = offsets[:-1], levels[corners]
    owners = mesh.topology.corner_faces[corners[starts]]
    ranks = (np.minimum.reduceat(levels, starts) + 1) // 2
    ranks -= offsets_of(np.bincount(faces, minlength=mesh.face_count))[owners]
    order = np.lexsort([ranks, owners])
    offsets, places = take_rows(offsets, order)
    return Strips(from_corner_loops(mesh, offsets, corners[places]), owners[order], ranks[order])


def _levels(mesh: Mesh, ruler: Ruler, keys: Array) -> tuple[Array, Array]:
    """Each corner's share of the way along its face, and its level."""
    faces = mesh.topology.corner_faces
    heights = corner_heights(mesh, ruler.directions) - ruler.lows[faces]
    heights = np.clip(heights / np.where(ruler.lengths > 0, ruler.lengths, 1)[faces], 0, 1)
    places = 2.0 * faces + heights
    before = np.searchsorted(keys, places - _NEAR)
    return heights, 2 * before + (np.append(keys, np.inf)[before] <= places + _NEAR)


def _with_crossings(mesh: Mesh, cuts: Array, heights: Array, levels: Array) -> Mesh:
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
    places = 2.0 * edges + shares
    order = np.argsort(places, kind="stable")
    order = order[np.diff(places[order], prepend=-1) > _NEAR / 3]
    return insert_points(mesh, np.bincount(edges[order], minlength=mesh.edge_count), shares[order])


def _pieces(mesh: Mesh, ruler: Ruler, levels: Array) -> tuple[Array, Array]:
    """Join the corners on each cut wherever the face lies on both sides of it."""
    topology, points = mesh.topology, mesh.corner_points
    along = corner_heights(mesh, np.cross(ruler.directions, ruler.normals))
    corners = where(levels & 1)
    level, place = levels[corners], along[corners]
    before, after = topology.corner_prev[corners], topology.corner_next[corners]
    comes, goes = np.sign(levels[before] - level), np.sign(levels[after] - level)
    # What passing each corner adds to the layers of face just above the cut and just below it,
    # and to the number of sides that run along it.
    above = (comes > 0).astype(np.int32) - (goes > 0)
    below = (goes < 0).astype(np.int32) - (comes < 0)
    level_in = (comes == 0) * np.sign(along[before] - place)
    sides = level_in + (goes == 0) * np.sign(along[after] - place)
    order = np.lexsort([above + below, place, level])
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
