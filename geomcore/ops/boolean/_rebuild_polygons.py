"""Rebuild polygons and their attributes from the triangles that a boolean returns.

Each of those is a *piece* of one *parent* triangle of the input, and so of one input face.

1. Match each corner of a piece to the corner of its parent at exactly the same position, if there
   is one. That is its *origin*. A corner without one was made by the cut.
2. A face whose triangles all came back uncut gets its old outline back directly, unless it is
   a keyhole or shares a point with a cut face.
3. Merge the pieces of each other face, and drop the new points that lie within a straight edge.
   A face with a hole becomes a few faces (`_recut_holes`).
4. Transfer attributes. A corner copies its origin, or else is interpolated with barycentric
   weights in its parent.

    D-------C        D---Q        D---Q
    |     / |        |   |        |   |      A and D keep their values.
    |   /   |   ->   |   X   ->   |   |      P blends A with B, and Q blends D with C.
    | /     |        | / |        |   |      X only marks the diagonal, and is dropped.
    A-------B        A---P        A---P
"""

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
from geomcore.numeric.vectors import cross
from geomcore.ops.boolean._manifold3d import Triangles
from geomcore.ops.boolean._recut_holes import recut_holes
from geomcore.ops.common.merge_faces import merge_across, without_straight_points
from geomcore.runtime.array_types import Array, Flags, FlagsOut, FloatRows, IntRows, Ints, IntsOut
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import kernel

#: A point this close to a side, relative to the size of the coordinates, is on it. This is ten
#: times manifold3d's tolerance.
_PRECISION = 1e-11


def rebuild_polygons(mesh: Mesh, triangles: IntRows, pieces: Triangles) -> tuple[Mesh, Ints]:
    """Merge the pieces of each face. Returns the new mesh, and the source of each of its faces.

    `triangles` are corners of `mesh`, and a piece's label is its parent's row there. Faces and
    points keep their order; new points come last.
    """
    piece_offsets, order = group_by(pieces.labels, len(triangles))
    points, parents = (
        pieces.points.take(order, axis=0).ravel(),
        triangles.take(pieces.labels.take(order), axis=0),
    )
    old_points = np.full(len(pieces.positions), mesh.point_count, np.int32)
    origins = _find_origins(
        mesh.positions, mesh.corner_points, parents, pieces.positions, points, old_points
    )
    owners = mesh.topology.corner_faces.take(parents[:, 0])

    # Most faces come back whole. Merging needs to see only the others, and their neighbours.
    whole = ~flags_at(mesh.topology.corner_faces[mesh.topology.repeated_corners], mesh.face_count)
    loops = _find_uncut_faces(mesh.face_offsets, piece_offsets, parents, origins, points, whole)
    near = flags_at(points[~whole.take(owners).repeat(3)], len(old_points))
    whole[owners[where(near.take(points)) // 3]] = False
    sizes, faces = mesh.topology.face_sizes[whole], where(whole)
    corners = loops[whole.take(mesh.topology.corner_faces)]
    if len(rest := where(~whole.take(owners).repeat(3))):
        added = old_points == mesh.point_count
        merged = _merge_pieces(pieces.positions, points[rest], owners[rest // 3], added)
        numbers = rest[merged.attribute("number").values]
        corners = np.append(
            corners, numbers[_rotate_to_old_start(merged.face_offsets, origins[numbers])]
        )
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
    sources, weights = _barycentric_weights(
        mesh, parents[corners[cut] // 3], pieces.positions[points[cut]]
    )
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


def _merge_pieces(positions: Array, points: Array, owners: Array, added: Flags) -> Mesh:
    """Merge the triangles of each source face, and drop the `added` points within straight edges.

    `points` and `owners` give each corner's point and source face. The result's one attribute,
    `number`, is each corner's index in those arrays.
    """
    topology = Topology(len(positions), 3 * indices(len(points) // 3 + 1), points)
    numbered = Mesh(positions, topology, {"number": Attribute("corner", indices(len(points)))})
    inner = (owners == owners[topology.corner_pairs])[topology.edge_corner]
    merged = without_straight_points(merge_across(numbered, inner).mesh, added)
    firsts = merged.attribute("number").values[merged.face_offsets[:-1]]
    return recut_holes(merged, owners[firsts], added)


@kernel(cost=3)
def _find_origins(
    positions: FloatRows,
    corner_points: Ints,
    parents: IntRows,
    places: FloatRows,
    points: Ints,
    old_points: IntsOut,
) -> Ints:
    """For each corner of a piece, the corner of its parent at exactly that position, or -1.

    Also sets `old_points`, for each point so matched, to the lowest input point found there.
    """
    origins = new_ints(len(points), -1)
    for corner in range(len(points)):
        point = points[corner]
        for column in range(3):
            old = parents[corner // 3, column]
            if row(positions, corner_points[old]) == row(places, point):
                origins[corner] = old
        if origins[corner] >= 0:
            old_points[point] = min(old_points[point], corner_points[origins[corner]])
    return origins


@kernel(cost=1.5)
def _find_uncut_faces(
    face_offsets: Ints,
    piece_offsets: Ints,
    parents: IntRows,
    origins: Ints,
    points: Ints,
    whole: FlagsOut,
) -> Ints:
    """Clear `whole` for each face whose triangles were cut, dropped or disconnected.

    Returns the pieces' corners that go round each remaining face, indexed like its old corners.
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
            first = parents[piece, 0]
            second = b if a == first else c if b == first else a
            turns += 1 if second == parents[piece, 1] else -1
            for corner in range(3 * piece, 3 * piece + (3 if intact else 0)):
                earlier, loops[origins[corner]] = loops[origins[corner]], corner
                intact = intact and (earlier < 0 or points[earlier] == points[corner])
        whole[face] = intact and abs(turns) == stop - start - 2
        for step in range(1, (stop - start + 1) // 2 if turns < 0 else 0):
            loops[start + step], loops[stop - step] = loops[stop - step], loops[start + step]
    return loops


def _rotate_to_old_start(offsets: Ints, origins: Ints) -> Array:
    """An order of the corners in which each face starts where it did, if that corner is left."""
    faces, keys = rows_of(offsets), origins.view(np.uint32)
    lowest = where(keys == np.minimum.reduceat(keys, offsets[:-1])[faces])
    starts = lowest[first_members(faces[lowest], len(offsets) - 1)] - offsets[:-1]
    steps = indices(len(faces)) - offsets[faces] + starts[faces]
    return np.asarray(offsets[faces] + steps % np.diff(offsets)[faces])


def _barycentric_weights(mesh: Mesh, parents: Array, places: Array) -> tuple[Array, Array]:
    """Three source corners and their barycentric weights, for each place in its parent triangle.

    A place on a side is interpolated along that side alone, from its lower point. So the two faces
    at an edge get bit-identical values, and no seam opens.
    """
    rows = indices(len(parents))[:, None]
    parents = parents[rows, mesh.corner_points[parents].argsort(axis=1)]
    ends = mesh.positions[mesh.corner_points[parents]]
    lows, highs = np.array([1, 0, 0]), np.array([2, 2, 1])  # The side opposite each corner.
    sides, arms = ends[:, highs] - ends[:, lows], places[:, None] - ends[:, lows]
    squares = np.maximum(np.einsum("ijk,ijk->ij", sides, sides), np.finfo(float).tiny)
    shares = np.clip(np.einsum("ijk,ijk->ij", arms, sides) / squares, 0, 1)
    gaps = np.linalg.norm(arms - shares[..., None] * sides, axis=2)
    areas = np.linalg.norm(cross(sides, arms), axis=2)
    totals = areas.sum(axis=1, keepdims=True)
    weights = areas / np.where(totals > 0, totals, 1)

    margin = _PRECISION * np.abs(ends).max(axis=(1, 2))
    on_side = where((gaps.min(axis=1) <= margin) | (totals[:, 0] == 0))
    nearest = gaps[on_side].argmin(axis=1)
    share, ends_of = shares[on_side, nearest], np.stack([lows, highs, lows], axis=1)
    parents[on_side] = parents[on_side[:, None], ends_of[nearest]]
    weights[on_side] = np.stack([1 - share, share, 0 * share], axis=1)
    return parents, weights


def _old_edges(mesh: Mesh, offsets: Ints, origins: Ints, sources: Array, weights: Array) -> Array:
    """The source edge of each new half-edge: the old edge that both its ends lie on, or -1."""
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
