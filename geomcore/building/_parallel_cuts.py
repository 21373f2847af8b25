"""Cut faces of any outline into parallel strips. Their neighbours get the new points too.

1. Give each corner a *level*, which places it among the cuts of all faces: 2k + 1 on cut k, and 2k
   just before it.
2. Insert a point wherever an edge passes a cut.
3. Sweep along each cut, and join consecutive corners on it wherever the face lies on both sides.
4. Trace the pieces between those chords.

Where every cut crosses its face just once, as in any convex face, two loops do steps 3 and 4.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import (
    any_set,
    flags_at,
    indices,
    offsets_of,
    repeated,
    rows_of,
    take_rows,
    where,
)
from geomcore.numeric.vec3 import cross, dot, offset, row
from geomcore.ops.boolean.bisect import trace_pieces
from geomcore.ops.common.from_corner_loops import from_corner_loops
from geomcore.ops.edit.split_edge import insert_points
from geomcore.runtime.array_types import Array, FloatRows, FloatRowsOut, Floats, Ints, IntsOut
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import kernel
from geomcore.runtime.limits import check_size

#: A corner this near to a cut, as a fraction of its face's length, is on it.
_NEAR = 3e-7
#: The narrowest strip, as such a fraction.
NARROWEST = 4 * _NEAR


class FaceExtents(NamedTuple):
    """For each face: the direction to measure in, its normal, and its start and length that way."""

    directions: FloatRows
    normals: FloatRows
    lows: Floats
    lengths: Floats


class _Cuts(NamedTuple):
    #: The faces that have any.
    faces: Ints
    #: For each face of the mesh, into `shares`.
    offsets: Ints
    shares: Floats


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
    face_cuts = offsets_of(np.bincount(faces, minlength=mesh.face_count))
    cuts = _Cuts(where(face_cuts[1:] > face_cuts[:-1]), face_cuts, shares)
    extents = FaceExtents(*map(np.ascontiguousarray, extents))
    mesh = _insert_crossings(mesh, shares, *_levels(mesh, extents, cuts)[::2])
    _, along, levels = _levels(mesh, extents, cuts)
    partners = np.full(mesh.corner_count, -1, np.int32)
    firsts = np.full(mesh.face_count + len(faces), -1, np.int32)
    if _pair_crossings(mesh.face_offsets, face_cuts, levels, along, partners, firsts):
        offsets, corners = _walk_strips(mesh.topology.corner_next, partners, firsts, len(faces))
        runs = face_cuts + indices(len(face_cuts))
        owners = rows_of(runs)
        ranks = indices(len(owners)) - runs.take(owners)
        return Strips(from_corner_loops(mesh, offsets, corners), owners, ranks)
    offsets, corners = _trace_strips(mesh, along, levels)
    starts, levels = offsets[:-1], levels[corners]
    owners = mesh.topology.corner_faces[corners[starts]]
    ranks = (np.minimum.reduceat(levels, starts) + 1) // 2 - face_cuts[owners]
    order = np.lexsort([ranks, owners])
    offsets, items = take_rows(offsets, order)
    return Strips(from_corner_loops(mesh, offsets, corners[items]), owners[order], ranks[order])


def _levels(mesh: Mesh, extents: FaceExtents, cuts: _Cuts) -> tuple[Array, Array, Array]:
    """Each corner's fraction of the way along its face, its place along the cuts, and its level."""
    places = np.zeros((2, mesh.corner_count))
    levels = repeated(2 * cuts.offsets[:-1], mesh.topology.face_sizes)
    arrays = mesh.positions, mesh.face_offsets, mesh.corner_points
    _find_levels.spread(len(cuts.faces), *arrays, extents, cuts, places, levels)
    return places[0], places[1], levels


@kernel(cost=2)
def _find_levels(
    start: int,
    stop: int,
    positions: FloatRows,
    offsets: Ints,
    points: Ints,
    extents: FaceExtents,
    cuts: _Cuts,
    places: FloatRowsOut,
    levels: IntsOut,
) -> None:
    directions, normals, lows, lengths = extents
    faces, face_cuts, shares = cuts
    for face in faces[start:stop]:
        direction, end = row(directions, face), face_cuts[face + 1]
        sideways = cross(direction, row(normals, face))
        for corner in range(offsets[face], offsets[face + 1]):
            arm = offset(positions, points[offsets[face]], points[corner])
            height = min(max((dot(arm, direction) - lows[face]) / lengths[face], 0.0), 1.0)
            low, high = face_cuts[face], end
            while low < high:
                middle = (low + high) // 2
                if shares[middle] < height - _NEAR:
                    low = middle + 1
                else:
                    high = middle
            places[0, corner], places[1, corner] = height, dot(arm, sideways)
            levels[corner] = 2 * low + int(low < end and shares[low] <= height + _NEAR)


def _insert_crossings(mesh: Mesh, cuts: Array, heights: Array, levels: Array) -> Mesh:
    """Put a point wherever a cut crosses an edge. Cuts from both sides that meet share one."""
    topology, following = mesh.topology, mesh.topology.corner_next
    next_levels = levels.take(following)
    firsts = (np.minimum(levels, next_levels) + 1) >> 1
    counts = np.maximum((np.maximum(levels, next_levels) >> 1) - firsts, 0)
    total = int(counts.sum())
    check_size(mesh.point_count + total, mesh.corner_count + 3 * total)
    offsets = offsets_of(counts)
    sides = rows_of(offsets).astype(np.intp)
    ends, lows = following[sides], heights[sides]
    crossed = cuts[(firsts - offsets[:-1])[sides] + np.arange(total)]
    shares = (crossed - lows) / (heights.take(ends) - lows)
    backwards = mesh.corner_points[sides] > mesh.corner_points.take(ends)
    np.subtract(1, shares, out=shares, where=backwards)
    edges = topology.corner_edges[sides]
    keys = 2.0 * edges + shares
    order = keys.argsort(kind="stable")
    keys, distinct = keys[order], np.ones(total, np.bool_)
    distinct[1:] = keys[1:] - keys[:-1] > _NEAR / 3
    order = order[distinct]
    return insert_points(mesh, np.bincount(edges[order], minlength=mesh.edge_count), shares[order])


@kernel(cost=1)
def _pair_crossings(
    offsets: Ints, face_cuts: Ints, levels: Ints, along: Floats, partners: IntsOut, firsts: IntsOut
) -> bool:
    """Whether every cut crosses its face exactly once, so that each side lies in one strip.

    If so, `partners` has the other end of each corner's chord, and `firsts` each strip's first
    corner. Both start as -1. Strips are numbered face by face.
    """
    crossings, paired = new_ints(len(firsts), -1), 0
    for face in range(len(face_cuts) - 1):
        first, stop = offsets[face], offsets[face + 1]
        if face_cuts[face] == face_cuts[face + 1]:
            firsts[face + face_cuts[face]] = first
            continue
        for corner in range(first, stop):
            level = levels[corner]
            after = levels[corner + 1 if corner + 1 < stop else first]
            strip = face + (min(level, after) + 1) // 2
            if strip != face + max(level, after) // 2:
                return False
            if firsts[strip] < 0:
                firsts[strip] = corner
            if level & 1:
                before = levels[corner - 1 if corner > first else stop - 1]
                other, crossings[level // 2] = crossings[level // 2], corner
                if (before < level) == (after < level):
                    return False
                if other >= 0:
                    width = (along[corner] - along[other]) * (after - level)
                    if partners[other] >= 0 or width <= 0:
                        return False
                    partners[other], partners[corner], paired = corner, other, paired + 1
    return bool(paired == face_cuts[len(face_cuts) - 1])


@kernel(cost=0.5)
def _walk_strips(corner_next: Ints, partners: Ints, firsts: Ints, cuts: int) -> tuple[Ints, Ints]:
    """The offsets and corners of the strips: along sides, and across each chord that they meet."""
    offsets, out = new_ints(len(firsts) + 1, 0), new_ints(len(partners) + 2 * cuts, 0)
    filled = 0
    for strip in range(len(firsts)):
        corner = firsts[strip]
        while filled == offsets[strip] or corner != firsts[strip]:
            out[filled], corner, filled = corner, corner_next[corner], filled + 1
            if partners[corner] >= 0:
                out[filled], corner, filled = corner, partners[corner], filled + 1
        offsets[strip + 1] = filled
    return offsets, out


def _trace_strips(mesh: Mesh, along: Array, levels: Array) -> tuple[Array, Array]:
    """The offsets and corners of the pieces, once every crossing of a cut has a corner."""
    topology, points = mesh.topology, mesh.corner_points
    corners = (levels & 1).nonzero()[0]
    level, position = levels[corners], along[corners]
    before = topology.corner_prev[corners].astype(np.intp)
    after = topology.corner_next[corners].astype(np.intp)
    comes, goes = np.sign(levels[before] - level), np.sign(levels[after] - level)
    # What passing each corner adds to the layers of face just above the cut and just below it,
    # and to the number of sides that run along it.
    above = (comes > 0).astype(np.int32) - (goes > 0)
    below = (goes < 0).astype(np.int32) - (comes < 0)
    level_in = (comes == 0) * np.sign(along[before] - position)
    sides = level_in + (goes == 0) * np.sign(along[after] - position)
    order = np.lexsort([above + below, position, level])
    above, below, sides = (np.add.accumulate(steps[order[:-1]]) for steps in (above, below, sides))
    starts, stops = corners[order[:-1]], corners[order[1:]]
    apart = points[starts] != points[stops]
    faces = topology.corner_faces[starts]
    tangled = flags_at(faces[apart & ((above >> 1 != 0) | (below >> 1 != 0))], mesh.face_count)
    if any_set(tangled):
        warn(
            f"left {counted(int(tangled.sum()), 'face')} whole, as the outline crosses itself "
            f"(see face {tangled.argmax()})"
        )
    inside = apart & (above == 1) & (below == 1) & (sides == 0) & ~tangled[faces]
    inside &= (topology.corner_next[starts] != stops) & (topology.corner_prev[starts] != stops)
    from_above = (comes > 0) | (level_in < 0)
    return trace_pieces(mesh, corners, from_above, starts[inside], stops[inside])
