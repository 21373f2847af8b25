"""Add one face, and place and order its corners."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from geomcore.errors import MeshloomError, counted
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Appended, append_sources, transfer_attributes
from geomcore.mesh.mesh import checked_positions
from geomcore.numeric.arrays import flags_at, gather, indices, where
from geomcore.ops.common.new_face_attributes import planar_uvs, with_new_face_attributes
from geomcore.ops.results import NewFaces
from geomcore.query.edge_paths import half_edges_among
from geomcore.runtime.array_types import Array

#: Points count as a line if their variance across it is less than this share of that along it.
_IN_LINE = 0.01


def check_loop(points: Sequence[int]) -> None:
    """Raise `MeshloomError` unless there are at least 3 points, all different."""
    if len(points) < 3:
        raise MeshloomError(f"a face needs at least 3 points, but has {len(points)}")
    if len(set(points)) < len(points):
        raise MeshloomError(
            f"point {Counter(points).most_common(1)[0][0]} is listed more than once"
        )


def carried_along(positions: Array, anchors: Array, points: Array) -> Array:
    """Positions, moved and turned as some `anchors` have been to reach `points`.

    The turn is the best rigid fit (Kabsch, 1976). Points in a line take the least turn that fits.
    Lists of different lengths give only the move between their centres.
    """
    if not (len(anchors) and len(points)):
        return positions
    if len(anchors) == len(points) and np.allclose(anchors, points, rtol=1e-11, atol=0):
        return positions
    old, new = anchors.mean(axis=0), points.mean(axis=0)
    if len(anchors) != len(points):
        return np.asarray(positions - old + new)
    return np.asarray((positions - old) @ _best_turn(anchors - old, points - new) + new)


def _best_turn(old: Array, new: Array) -> Array:
    """The rotation, for row vectors, that takes some arms nearest to others."""
    left, sizes, right = np.linalg.svd(old.T @ new)
    if sizes[0] <= 1e-12 * max(np.square(old).sum(), np.square(new).sum()):
        return np.eye(3)
    if sizes[1] > _IN_LINE * sizes[0]:
        left[:, 2] *= np.sign(np.linalg.det(left @ right))
        return np.asarray(left @ right)
    start, end = left[:, 0], right[0]
    halfway = start + end
    if halfway @ halfway < 1e-12:  # Half a turn, about the axis that is most nearly upright.
        halfway = np.cross(start, (0, 1, 0) if abs(start[1]) < 0.9 else (0, 0, 1))
    first, second = (np.eye(3) - 2 * np.outer(v, v) / (v @ v) for v in (start, halfway))
    return np.asarray(first @ second)  # Two reflections make a rotation.


def in_face_order(mesh: Mesh, points: Sequence[int], positions: Array) -> list[int]:
    """Order points that have no order, for a face that goes on through `positions`.

    They follow the edges that join them into one line or loop, or else go round their centre. They
    run so that the face does not cross itself, and is wound like its neighbours or else outwards.
    """
    if len(points) < 2:
        return [*points]
    half_edges = half_edges_among(mesh, points)
    order = _along_edges(points, half_edges) or _round_centre(mesh, points, positions)
    if len(positions):
        ends = mesh.positions[[order[0], order[-1]]]
        gaps = [np.linalg.norm(ends - positions[way], axis=1).sum() for way in ([-1, 0], [0, -1])]
        if not np.isclose(*gaps):
            return order if gaps[0] < gaps[1] else order[::-1]
    uses = Counter(half_edges)
    sides = zip(order, order[1:] if len(positions) else [*order[1:], order[0]], strict=False)
    if not (agreement := sum(uses[b, a] - uses[a, b] for a, b in sides)):
        outline = np.concatenate([mesh.positions[order], positions])
        normal = np.cross(outline, np.roll(outline, -1, axis=0)).sum(axis=0)
        agreement = normal @ (outline.mean(axis=0) - mesh.positions.mean(axis=0))
    return order if agreement >= 0 else order[::-1]


def _along_edges(points: Sequence[int], half_edges: list[tuple[int, int]]) -> list[int] | None:
    """The points along the one line or loop of open edges, or else of any, that has them all."""
    uses = Counter(frozenset(edge) for edge in half_edges if edge[0] != edge[1])
    for edges in ([edge for edge, count in uses.items() if count == 1], [*uses]):
        neighbours: dict[int, list[int]] = {point: [] for point in points}
        for a, b in edges:
            neighbours[a].append(b)
            neighbours[b].append(a)
        order = [min(points, key=lambda point: len(neighbours[point]))]
        seen = {*order}
        while onward := [point for point in neighbours[order[-1]] if point not in seen]:
            order.append(onward[0])
            seen.add(onward[0])
        if len(order) == len(points) and max(map(len, neighbours.values())) <= 2:
            return order
    return None


def _round_centre(mesh: Mesh, points: Sequence[int], positions: Array) -> list[int]:
    """The points by their angle in the plane that fits best, from that of the first position."""
    outline = np.concatenate([mesh.positions[[*points]], positions])
    arms = outline - outline.mean(axis=0)
    angles = np.arctan2(*np.linalg.eigh(arms.T @ arms)[1][:, 1:].T @ arms.T)
    turns = (angles - angles[len(points) if len(positions) else 0]) % (2 * np.pi)
    return [points[place] for place in np.argsort(turns[: len(points)])]


def append_face(mesh: Mesh, points: Sequence[int] = (), positions: ArrayLike = ()) -> NewFaces:
    """Append a face through existing points and then new ones, in that order.

    It has the material and the part of the face that shares most of its points, if any does. Its
    UVs are projected along its normal, and its other attributes are blank.
    """
    added = checked_positions(positions)
    for point in points:
        if not 0 <= point < mesh.point_count:
            raise MeshloomError(
                f"there is no point {point}: the mesh has {counted(mesh.point_count, 'point')}"
            )
    loop = [*points, *range(mesh.point_count, mesh.point_count + len(added))]
    check_loop(loop)
    size = len(loop)
    result = transfer_attributes(
        mesh,
        np.concatenate([mesh.face_offsets, [mesh.corner_count + size]], dtype=np.int32),
        np.concatenate([mesh.corner_points, loop], dtype=np.int32),
        points=Appended(np.full(len(added), -1)),
        faces=Appended(np.array([-1])),
        corners=Appended(np.full(size, -1)),
        positions=np.concatenate([mesh.positions, added]),
    )
    shared: Array = indices(0)
    if len(points):
        at_loop = gather(flags_at(np.array(points), mesh.point_count), mesh.corner_points)
        shared = mesh.face_offsets.searchsorted(where(at_loop), "right") - 1
    if len(shared):
        faces = append_sources(mesh.face_count, np.array([np.bincount(shared).argmax()]))
        names = {
            name: item.take(faces)
            for name, item in mesh.attributes.items()
            if name in ("material", "part") and item.domain == "face"
        }
        result = Mesh(result.positions, result.topology, {**result.attributes, **names})
    result = with_new_face_attributes(
        result,
        slice(mesh.corner_count, None),
        lambda _: planar_uvs(result.positions[loop]),
        add_uvs=not mesh.face_count,
    )
    return NewFaces(result, flags_at(slice(-1, None), result.face_count))
