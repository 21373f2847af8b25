"""Make polygons with attributes out of the pieces that a mesh's triangles were cut into."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, transfer_attributes
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import (
    flags_at,
    indices,
    offsets_of,
    renumbered,
    rows_of,
    take_rows,
    where,
)
from geomcore.numeric.chains import successors
from geomcore.numeric.grouping import first_members, group_by
from geomcore.numeric.vec3 import row
from geomcore.ops.boolean._manifold3d import Triangles
from geomcore.ops.boolean._recut_holes import recut_faces
from geomcore.ops.common.merge_faces import merge_across, without_straight_points
from geomcore.runtime.array_types import Array, Flags, FlagsOut, FloatRows, IntRows, Ints, IntsOut
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import kernel

#: A point this close to a side, beside its coordinates, is on it. Ten times manifold3d's margin.
_PRECISION = 1e-11


def restore_faces(mesh: Mesh, triangles: IntRows, pieces: Triangles) -> tuple[Mesh, Ints]:
    """Merge the pieces of each face. Returns them, and the face of `mesh` that each came from.

    `triangles` are corners of `mesh`, and a piece's label is its row there. Faces and points keep
    their order; new points come last.
    """
    piece_offsets, order = group_by(pieces.labels, len(triangles))
    points, frames = (
        pieces.points.take(order, axis=0).ravel(),
        triangles.take(pieces.labels.take(order), axis=0),
    )
    old_points = np.full(len(pieces.positions), mesh.point_count, np.int32)
    origins = _coinciding(
        mesh.positions, mesh.corner_points, frames, pieces.positions, points, old_points
    )
    owners = mesh.topology.corner_faces.take(frames[:, 0])

    # Most faces come back whole. Merging needs to see only the others, and their neighbours.
    whole = ~flags_at(mesh.topology.corner_faces[mesh.topology.repeated_corners], mesh.face_count)
    loops = _whole_faces(mesh.face_offsets, piece_offsets, frames, origins, points, whole)
    near = flags_at(points[~whole.take(owners).repeat(3)], len(old_points))
    whole[owners[where(near.take(points)) // 3]] = False
    sizes, faces = mesh.topology.face_sizes[whole], where(whole)
    corners = loops[whole.take(mesh.topology.corner_faces)]
    if len(rest := where(~whole.take(owners).repeat(3))):
        added = old_points == mesh.point_count
        merged = _merged(pieces.positions, points[rest], owners[rest // 3], added)
        numbers = rest[merged.attribute("number").values]
        corners = np.append(corners, numbers[_from_lowest(merged.face_offsets, origins[numbers])])
        sizes = np.append(sizes, merged.topology.face_sizes)
        faces = np.append(faces, owners[numbers[merged.face_offsets[:-1]] // 3])
    order = np.argsort(faces, kind="stable").astype(np.int32)
    offsets, places = take_rows(offsets_of(sizes), order)
    corners, face_sources = corners.take(places), faces.take(order)
    points, origins = points.take(corners), origins.take(corners)

    used = where(flags_at(points, len(old_points)))
    used = used[group_by(old_points[used], mesh.point_count + 1)[1]]
    point_numbers = np.empty(len(old_points), np.int32)
    point_numbers[used] = indices(len(used))
    corner_points = point_numbers.take(points)

    cut = where(origins < 0)
    sources, weights = _weights(mesh, frames[corners[cut] // 3], pieces.positions[points[cut]])
    mains = origins.copy()
    mains[cut] = sources[indices(len(cut)), weights.argmax(axis=1)]
    blend = Blend(cut, 3 * indices(len(cut) + 1), sources.ravel(), weights.ravel())

    def point_sources() -> Sources:
        main = old_points[used]
        added = where(main == mesh.point_count)
        leaders = first_members(corner_points, len(used))[added]
        main[added] = mesh.corner_points[mains[leaders]]
        rows = renumbered(origins < 0)[leaders]
        ends = mesh.corner_points[blend.sources]
        return Sources(main, blend._replace(targets=added, sources=ends, rows=rows))

    result = transfer_attributes(
        mesh,
        offsets,
        corner_points,
        points=point_sources(),
        faces=face_sources,
        corners=Sources(mains, blend),
        edges=lambda: _old_edges(mesh, offsets, origins, sources, weights),
        positions=pieces.positions.take(used, axis=0),
    )
    return result, face_sources


def _merged(positions: Array, points: Array, owners: Array, added: Flags) -> Mesh:
    """Merge triangles by the owner of their corners, and drop the added points that shape nothing.

    Until the faces are final, each corner carries only its `number` among the triangles' corners.
    """
    topology = Topology(len(positions), 3 * indices(len(points) // 3 + 1), points)
    numbered = Mesh(positions, topology, {"number": Attribute("corner", indices(len(points)))})
    inner = (owners == owners[topology.corner_pairs])[topology.edge_corner]
    merged = without_straight_points(merge_across(numbered, inner).mesh, added)
    firsts = merged.attribute("number").values[merged.face_offsets[:-1]]
    return recut_faces(merged, owners[firsts], added)


@kernel(cost=3)
def _coinciding(
    positions: FloatRows,
    corner_points: Ints,
    frames: IntRows,
    places: FloatRows,
    points: Ints,
    old_points: IntsOut,
) -> Ints:
    """The corner of its triangle that each corner of a piece lies exactly at, or -1.

    Lowers each of `old_points` to the lowest point that is found there.
    """
    origins = new_ints(len(points), -1)
    for corner in range(len(points)):
        point = points[corner]
        for column in range(3):
            old = frames[corner // 3, column]
            if row(positions, corner_points[old]) == row(places, point):
                origins[corner] = old
        if origins[corner] >= 0:
            old_points[point] = min(old_points[point], corner_points[origins[corner]])
    return origins


@kernel(cost=1.5)
def _whole_faces(
    face_offsets: Ints,
    piece_offsets: Ints,
    frames: IntRows,
    origins: Ints,
    points: Ints,
    whole: FlagsOut,
) -> Ints:
    """Leave those faces flagged whose triangles are each one piece, and still hang together.

    Returns the pieces' corners that go round each such face, in the places of its old corners.
    """
    loops = new_ints(face_offsets[len(whole)], -1)
    for face in range(len(whole)):
        start, stop = face_offsets[face], face_offsets[face + 1]
        intact, turns = whole[face], 0
        for triangle in range(start - 2 * face, stop - 2 * face - 2):
            piece = piece_offsets[triangle]
            intact = intact and piece_offsets[triangle + 1] == piece + 1
            if not intact:
                break
            a, b, c = origins[3 * piece], origins[3 * piece + 1], origins[3 * piece + 2]
            intact = min(a, b, c) >= 0 and a != b and b != c and c != a
            first = frames[piece, 0]
            second = b if a == first else c if b == first else a
            turns += 1 if second == frames[piece, 1] else -1
            for corner in range(3 * piece, 3 * piece + (3 if intact else 0)):
                earlier, loops[origins[corner]] = loops[origins[corner]], corner
                intact = intact and (earlier < 0 or points[earlier] == points[corner])
        whole[face] = intact and abs(turns) == stop - start - 2
        for step in range(1, (stop - start + 1) // 2 if turns < 0 else 0):
            loops[start + step], loops[stop - step] = loops[stop - step], loops[start + step]
    return loops


def _from_lowest(offsets: Ints, origins: Ints) -> Array:
    """An order of the corners in which each face starts where it did, if that corner is left."""
    faces, keys = rows_of(offsets), origins.view(np.uint32)
    lowest = where(keys == np.minimum.reduceat(keys, offsets[:-1])[faces])
    starts = lowest[first_members(faces[lowest], len(offsets) - 1)] - offsets[:-1]
    steps = indices(len(faces)) - offsets[faces] + starts[faces]
    return np.asarray(offsets[faces] + steps % np.diff(offsets)[faces])


def _weights(mesh: Mesh, frames: Array, places: Array) -> tuple[Array, Array]:
    """Three corners and their weights for each place, which lies in the triangle given for it.

    A place on a side is blended along that side alone, from its lower point. So the faces on both
    sides get equal bits, and no seam opens.
    """
    rows = indices(len(frames))[:, None]
    frames = frames[rows, mesh.corner_points[frames].argsort(axis=1)]
    ends = mesh.positions[mesh.corner_points[frames]]
    lows, highs = np.array([1, 0, 0]), np.array([2, 2, 1])  # The side opposite each corner.
    sides, arms = ends[:, highs] - ends[:, lows], places[:, None] - ends[:, lows]
    squares = np.maximum(np.einsum("ijk,ijk->ij", sides, sides), np.finfo(float).tiny)
    shares = np.clip(np.einsum("ijk,ijk->ij", arms, sides) / squares, 0, 1)
    gaps = np.linalg.norm(arms - shares[..., None] * sides, axis=2)
    areas = np.linalg.norm(np.cross(sides, arms), axis=2)
    totals = areas.sum(axis=1, keepdims=True)
    weights = areas / np.where(totals > 0, totals, 1)

    margin = _PRECISION * np.abs(ends).max(axis=(1, 2))
    on_side = where((gaps.min(axis=1) <= margin) | (totals[:, 0] == 0))
    nearest = gaps[on_side].argmin(axis=1)
    share, ends_of = shares[on_side, nearest], np.stack([lows, highs, lows], axis=1)
    frames[on_side] = frames[on_side[:, None], ends_of[nearest]]
    weights[on_side] = np.stack([1 - share, share, 0 * share], axis=1)
    return frames, weights


def _old_edges(mesh: Mesh, offsets: Ints, origins: Ints, sources: Array, weights: Array) -> Array:
    """The old edge under each side: the one that both its ends lie on, or else -1."""
    after, before = mesh.topology.corner_next, mesh.topology.corner_prev
    # An old corner is on two half-edges, and a new one on at most one.
    under = np.stack([origins, before[origins]])
    low, high = sources[:, 0], sources[:, 1]
    side = np.where(after[low] == high, low, np.where(after[high] == low, high, -1))
    under[:, origins < 0] = np.where(weights[:, 2] == 0, side, -1)
    ahead = under[:, successors(offsets)]
    sides = np.full(len(origins), -1)
    for own in under:
        shared: Flags = (own >= 0) & ((own == ahead[0]) | (own == ahead[1]))
        sides[shared] = mesh.topology.corner_edges[own[shared]]
    return sides
