"""Split faces along diagonals between selected points."""

from __future__ import annotations

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, flags_at, where
from geomcore.numeric.pair_table import find_pair, insert_pair, table_size
from geomcore.ops.common.from_corner_loops import from_corner_loops, old_edges
from geomcore.ops.results import NewEdges
from geomcore.query.tessellate import project_face, turn_direction
from geomcore.runtime.array_types import Flags, FloatRows, Floats, Ints, IntsOut, Selection
from geomcore.runtime.intrinsics import new_flags, new_floats, new_ints
from geomcore.runtime.kernel import kernel, subroutine

#: The search for crossings keeps one bounding box for each run of this many sides.
_BLOCK = 256


def split_faces(mesh: Mesh, selection: Selection = True) -> NewEdges:
    """In every face, join each selected point to the next selected one, unless they are neighbours.

    A cut that would leave its face, or double an edge, is skipped with a warning.
    """
    chosen = each(selection, mesh.point_count)[mesh.corner_points]
    room = np.zeros(np.count_nonzero(chosen), np.int32)
    lows, highs = (np.append(ends, room) for ends in mesh.edge_points.T)
    cuts, refused = _find_cuts(
        mesh.positions, mesh.face_offsets, mesh.corner_points, chosen, lows, highs, mesh.edge_count
    )
    if refused.any():
        warn(
            f"skipped {counted(int(refused.sum()), 'cut')} that would leave the face or double an "
            f"edge (see face {mesh.topology.corner_faces[where(refused)[0]]})"
        )
    return cut_between(mesh, cuts)


def cut_between(mesh: Mesh, cuts: Ints) -> NewEdges:
    """Cut off the piece of a face from each corner to `cuts[corner]`, where that is not -1.

    The pieces of one face must not overlap, and must leave it three corners.
    """
    offsets, corners = _trace_pieces(
        mesh.face_offsets, mesh.topology.corner_next, cuts, int((cuts >= 0).sum())
    )
    result = from_corner_loops(mesh, offsets, corners)
    added = result.topology.corner_edges[old_edges(mesh, offsets, corners) < 0]
    return NewEdges(result, flags_at(added, result.edge_count))


@subroutine
def _heads_inside(xy: Floats, size: int, a: int, b: int) -> bool:
    """Whether the line from corner a to corner b starts into the face."""
    before, after = (a + size - 1) % size, (a + 1) % size
    left_of_before, left_of_after = (
        turn_direction(xy, before, a, b) > 0,
        turn_direction(xy, a, after, b) > 0,
    )
    if turn_direction(xy, before, a, after) > 0:
        return left_of_before and left_of_after
    return left_of_before or left_of_after


@subroutine
def _is_crossed(xy: Floats, size: int, boxes: Floats, a: int, b: int) -> bool:
    """Whether the diagonal from corner a to corner b crosses a side or passes through a corner."""
    for block in range((size + _BLOCK - 1) // _BLOCK):
        apart = False
        for axis in range(2):
            u, v = xy[2 * a + axis], xy[2 * b + axis]
            apart = (
                apart
                or max(u, v) < boxes[4 * block + axis]
                or min(u, v) > boxes[4 * block + 2 + axis]
            )
        for i in range(block * _BLOCK, 0 if apart else min((block + 1) * _BLOCK, size)):
            j = (i + 1) % size
            side = turn_direction(xy, a, b, i)
            if (
                side * turn_direction(xy, a, b, j) < 0
                and turn_direction(xy, i, j, a) * turn_direction(xy, i, j, b) < 0
            ):
                return True
            between = 0.0
            for axis in range(2):
                between += (xy[2 * i + axis] - xy[2 * a + axis]) * (
                    xy[2 * i + axis] - xy[2 * b + axis]
                )
            if side == 0 and between < 0:
                return True
    return False


@kernel(cost=8)
def _find_cuts(
    positions: FloatRows,
    face_offsets: Ints,
    corner_points: Ints,
    chosen: Flags,
    lows: IntsOut,
    highs: IntsOut,
    edge_count: int,
) -> tuple[Ints, Flags]:
    """For each corner, the corner to cut to or -1, and whether its cut was refused.

    `lows` and `highs` hold the ends of the `edge_count` edges, with room for the cuts after them.
    """
    cuts, refused = new_ints(len(chosen), -1), new_flags(len(chosen))
    edges = new_ints(table_size(len(lows)), -1)
    for edge in range(edge_count):
        insert_pair(edges, lows, highs, edge)
    most = 0
    for face in range(len(face_offsets) - 1):
        most = max(most, face_offsets[face + 1] - face_offsets[face])
    xy, boxes, selected = (
        new_floats(2 * most),
        new_floats(4 * (most // _BLOCK + 1)),
        new_ints(most, 0),
    )

    for face in range(len(face_offsets) - 1):
        first, size, count = face_offsets[face], face_offsets[face + 1] - face_offsets[face], 0
        for i in range(size):
            if chosen[first + i]:
                selected[count] = i
                count += 1
        if count < 2 or count == size:
            continue
        project_face(positions, corner_points, first, size, xy)
        convex = True
        for i in range(size):
            convex = convex and turn_direction(xy, i, (i + 1) % size, (i + 2) % size) >= 0
            box = 4 * (i // _BLOCK)
            for axis in range(2):
                u, v = xy[2 * i + axis], xy[2 * ((i + 1) % size) + axis]
                low, high = (
                    (u, u) if i % _BLOCK == 0 else (boxes[box + axis], boxes[box + 2 + axis])
                )
                boxes[box + axis], boxes[box + 2 + axis] = min(low, v), max(high, v)
        for k in range(1 if count == 2 else count):
            a, b = selected[k], selected[(k + 1) % count]
            if (b - a) % size == 1 or (a - b) % size == 1:
                continue
            p, q = corner_points[first + a], corner_points[first + b]
            if (
                find_pair(edges, lows, highs, min(p, q), max(p, q)) < 0
                and _heads_inside(xy, size, a, b)
                and _heads_inside(xy, size, b, a)
                and (convex or not _is_crossed(xy, size, boxes, a, b))
            ):
                cuts[first + a] = first + b
                lows[edge_count], highs[edge_count] = min(p, q), max(p, q)
                insert_pair(edges, lows, highs, edge_count)
                edge_count += 1
            else:
                refused[first + a] = True
    return cuts, refused


@kernel(cost=1)
def _trace_pieces(
    face_offsets: Ints, corner_next: Ints, cuts: Ints, cut_count: int
) -> tuple[Ints, Ints]:
    """The faces after the cuts, as CSR offsets and old corners."""
    offsets = new_ints(len(face_offsets) + cut_count, 0)
    corners = new_ints(len(cuts) + 2 * cut_count, 0)
    at = done = 0
    for face in range(len(face_offsets) - 1):
        start = face_offsets[face]
        for cut in range(face_offsets[face], face_offsets[face + 1]):
            if cuts[cut] < 0:
                continue
            start = corner = cut
            while corner != cuts[cut]:
                corners[at] = corner
                at, corner = at + 1, corner_next[corner]
            corners[at] = corner
            at, done = at + 1, done + 1
            offsets[done] = at
        corner = start
        while True:  # What is left of the face.
            corners[at] = corner
            at, corner = at + 1, corner_next[corner] if cuts[corner] < 0 else cuts[corner]
            if corner == start:
                break
        done += 1
        offsets[done] = at
    return offsets, corners
