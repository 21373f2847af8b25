"""Cut projected charts until none lies over itself.

Every face of a chart looks at the plane that it is projected on. So the number of faces that cover
a place is the winding number of the chart's border round it, and only the border need be tested.
Two faces *clash* if their border segments meet, or if one's segment lies within the chart. A chart
with a clash is cut halfway between the two faces, by steps over the surface, and its pieces are
tested again.
"""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import flags_at, gather, indices, renumbered, where
from geomcore.numeric.pair_table import hash_pair
from geomcore.numeric.vec3 import dot, minus, row
from geomcore.ops.uv.project import Planes
from geomcore.runtime.array_types import FloatRows, FloatRowsOut, IntRows, IntRowsOut, Ints, IntsOut
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import inlined, kernel

#: A cut parts a chart at random, as quicksort does, so few need this many rounds. Those that do
#: fall apart into single faces.
_MOST_ROUNDS = 48
#: Segments meet if they come within this share of their length.
_TOUCH = 1e-6


def border_segments(mesh: Mesh, sides: Ints, side_planes: Ints, planes: Planes) -> FloatRows:
    """Half-edges projected on their planes, unshifted: u and v of the start, then of the end."""
    segments, ahead = np.empty((len(sides), 4)), mesh.topology.corner_next[sides]
    ends = mesh.corner_points[sides], mesh.corner_points[ahead]
    _project_segments(mesh.positions, *ends, side_planes, planes, segments)
    return segments


@kernel(cost=3)
def _project_segments(
    positions: FloatRows, starts: Ints, ends: Ints, own: Ints, planes: Planes, out: FloatRowsOut
) -> None:
    origins, rights, ups, _ = planes
    for i in range(len(own)):
        origin, right, up = row(origins, own[i]), row(rights, own[i]), row(ups, own[i])
        a, b = minus(row(positions, starts[i]), origin), minus(row(positions, ends[i]), origin)
        out[i, 0], out[i, 1] = dot(a, right), dot(a, up)
        out[i, 2], out[i, 3] = dot(b, right), dot(b, up)


def part_overlaps(mesh: Mesh, across: Ints, charts: Ints, planes: Planes) -> tuple[Ints, int]:
    """Each face's piece of its chart, and the number of pieces.

    `across` is the face that each half-edge is joined to, or -1. Chart `i` lies on plane `i`.
    """
    pieces, count = charts.copy(), len(planes.origins)
    # The half-edges of the pieces that are in doubt, and the faces on either side of them.
    sides, here, there = indices(mesh.corner_count), mesh.topology.corner_faces, across
    for _ in range(_MOST_ROUNDS):
        own = gather(pieces, here)
        border = sides[gather(pieces, there, -1) != own]
        clashes = _find_clashes(mesh, border, pieces, count, charts, planes)
        failed = clashes[:, 0] >= 0
        if not failed.any():
            return pieces, count
        doubtful = where(gather(failed, own))
        sides, here, there = sides[doubtful], here[doubtful], there[doubtful]
        count = _cut_between(mesh.face_offsets, across, clashes[failed], count, pieces)
    pieces[here] = count + here
    used = flags_at(pieces, count + mesh.face_count)
    return renumbered(used)[pieces], int(used.sum())


@kernel(cost=1)
def _cut_between(
    face_offsets: Ints, across: Ints, clashes: IntRows, count: int, pieces: IntsOut
) -> int:
    """Make a new piece of the faces nearer the second of each clash. Returns the new count."""
    queue, reached = new_ints(len(pieces), 0), new_flags(len(pieces))
    for clash in range(len(clashes)):
        first, second = clashes[clash, 0], clashes[clash, 1]
        queue[0], queue[1], pieces[second] = first, second, count + clash
        reached[first] = reached[second] = True
        done, found = 0, 2
        while done < found:
            face, done = queue[done], done + 1
            for other in across[face_offsets[face] : face_offsets[face + 1]]:
                if other >= 0 and not reached[other] and pieces[other] == pieces[first]:
                    queue[found], pieces[other], reached[other] = other, pieces[face], True
                    found += 1
    return count + len(clashes)


def _find_clashes(
    mesh: Mesh, sides: Ints, pieces: Ints, count: int, charts: Ints, planes: Planes
) -> IntRows:
    """Two faces that clash for each piece, or -1, given the half-edges on the pieces' borders."""
    faces = mesh.topology.corner_faces[sides]
    segments = border_segments(mesh, sides, charts[faces], planes)
    order = np.lexsort((np.minimum(segments[:, 0], segments[:, 2]), pieces[faces]))
    sides, clashes = sides[order], np.full((count, 2), -1, np.int32)
    ends = mesh.corner_points[sides], mesh.corner_points[mesh.topology.corner_next[sides]]
    _sweep(segments[order], *ends, faces[order], pieces, clashes)
    return clashes


@inlined
def _beside(segments: FloatRows, line: int, other: int) -> bool:
    """Whether one segment lies clearly to one side of another's line, or beyond one of its ends."""
    x, y = segments[line, 0], segments[line, 1]
    dx, dy = segments[line, 2] - x, segments[line, 3] - y
    ax, ay = segments[other, 0] - x, segments[other, 1] - y
    bx, by = segments[other, 2] - x, segments[other, 3] - y
    squared = dx * dx + dy * dy
    slack, a_left, b_left = _TOUCH * squared, dx * ay - dy * ax, dx * by - dy * bx
    a_along, b_along = dx * ax + dy * ay, dx * bx + dy * by
    return bool(
        max(min(a_left, b_left), -max(a_left, b_left), -max(a_along, b_along)) > slack
        or min(a_along, b_along) > squared + slack
    )


@inlined
def _winding(segments: FloatRows, top: int, other: int) -> int:
    """What one segment adds to the winding number just above the middle of another."""
    x, y = (segments[top, 0] + segments[top, 2]) / 2, (segments[top, 1] + segments[top, 3]) / 2
    ax, ay, bx, by = segments[other, 0], segments[other, 1], segments[other, 2], segments[other, 3]
    if (ax <= x) == (bx <= x) or ay + (by - ay) * (x - ax) / (bx - ax) < y:
        return 0
    return 1 if bx < ax else -1


@inlined
def _offer(clashes: IntRowsOut, piece: int, a: int, b: int) -> None:
    """Keep the clash that has the highest hash, which is as good as one at random."""
    first, second = clashes[piece, 0], clashes[piece, 1]
    if a != b and (first < 0 or hash_pair(a, b) & 0xFFFFF > hash_pair(first, second) & 0xFFFFF):
        clashes[piece, 0], clashes[piece, 1] = a, b


@kernel(cost=30)
def _sweep(
    segments: FloatRows, starts: Ints, ends: Ints, faces: Ints, pieces: Ints, clashes: IntRowsOut
) -> None:
    """Find the clashes among segments that are sorted by piece, and then by their left end.

    A segment that runs leftwards has its face below it, so nothing may cover the place above it.
    """
    windings, covers = new_ints(len(faces), 0), new_ints(len(faces), -1)
    for one in range(len(faces)):
        piece, run = pieces[faces[one]], segments[one, 0] - segments[one, 2]
        slack = _TOUCH * (abs(run) + abs(segments[one, 1] - segments[one, 3]))
        right = max(segments[one, 0], segments[one, 2]) + slack
        for other in range(one + 1, len(faces)):
            if pieces[faces[other]] != piece or min(segments[other, 0], segments[other, 2]) > right:
                break
            for top, cover in ((one, other), (other, one)):
                step = _winding(segments, top, cover)
                windings[top] += step
                if step > 0 and faces[cover] != faces[top]:
                    covers[top] = faces[cover]
            shared = int(starts[one] == starts[other] or starts[one] == ends[other])
            shared += int(ends[one] == starts[other] or ends[one] == ends[other])
            if shared != 1 and not (_beside(segments, one, other) or _beside(segments, other, one)):
                _offer(clashes, piece, faces[one], faces[other])
        if run > slack and windings[one] > 0 and covers[one] >= 0:
            _offer(clashes, piece, faces[one], covers[one])
