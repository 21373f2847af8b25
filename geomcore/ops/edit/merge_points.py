"""Merge groups of points, and repair the faces that this collapses or pinches."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, transfer_attributes
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import flags_at, gather, renumbered, take_rows, where
from geomcore.numeric.grouping import group_by, group_sizes
from geomcore.numeric.vec3 import dot
from geomcore.ops.common.submesh import keep_faces
from geomcore.ops.results import NewPoints
from geomcore.query.measure import area_vector
from geomcore.query.validation import doubled_faces
from geomcore.runtime.array_types import Array, Flags, FloatRows, Ints, IntsOut
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import kernel, subroutine


def merge_points(mesh: Mesh, leaders: Array) -> NewPoints:
    """Merge each point into `leaders[point]`, at the mean of its group. A leader is its own leader.

    Corners keep their values. A pinched face, which passes a point twice, becomes several. A face
    left with fewer than three points is deleted, and of duplicate faces the first stays.
    """
    sizes = group_sizes(leaders, mesh.point_count)
    merging = sizes.max(initial=0) > 1
    points = gather(leaders, mesh.corner_points) if merging else mesh.corner_points
    unmended = Topology(mesh.point_count, mesh.face_offsets, points) if merging else mesh.topology
    folded = unmended.repeated_corners.any()

    def changed() -> Flags:
        repeats = mesh.corner_points == mesh.corner_points[mesh.topology.corner_next]
        touched = gather(sizes > 1, points) | repeats
        return flags_at(mesh.topology.corner_faces[touched], mesh.face_count)

    if not merging and not (folded and changed().any()):
        return NewPoints(mesh, np.zeros(mesh.point_count, np.bool_))
    offsets, corners, faces, left, kept = mesh.face_offsets, None, None, points, sizes > 0
    if folded:
        offsets, corners, faces = _split_pinched_faces(
            mesh.positions, mesh.face_offsets, points, changed()
        )
        left = gather(points, corners)
        kept &= (group_sizes(left, mesh.point_count) > 0) | ~unmended.used_points
        kept[leaders[mesh.topology.curves.points]] = True

    numbers, merged = renumbered(kept), where(kept & (sizes > 1))
    all_offsets, members = group_by(leaders, mesh.point_count)
    group_offsets, places = take_rows(all_offsets, merged)
    blend = Blend.means(numbers[merged], group_offsets, gather(members, places))
    result = transfer_attributes(
        mesh,
        offsets,
        gather(numbers, left),
        points=Sources(where(kept), blend),
        faces=faces,
        corners=corners,
    )
    if (doubled := doubled_faces(result)).any():
        doubled &= changed() if faces is None else changed()[faces]
        result = keep_faces(result, ~doubled, True) if doubled.any() else result
    return NewPoints(result, flags_at(numbers[merged], result.point_count))


@subroutine
def _without_spikes(points: Ints, start: int, stop: int, ring: IntsOut) -> tuple[int, int]:
    """Put a face's corners in `ring`, less repeats (a a) and spikes (a b a). Returns the range."""
    low = high = 0
    for corner in range(start, stop):
        # Of corners at one point the last stays, because its side is the one that leads on.
        if high > 1 and points[ring[high - 2]] == points[corner]:
            high -= 2
        elif high > 0 and points[ring[high - 1]] == points[corner]:
            high -= 1
        ring[high] = corner
        high += 1
    while high - low > 2:
        if points[ring[high - 1]] == points[ring[low]]:
            high -= 1
        elif points[ring[high - 2]] == points[ring[low]]:
            high -= 2
        elif points[ring[high - 1]] == points[ring[low + 1]]:
            low, high = low + 1, high - 1
        else:
            break
    return low, high


@kernel(cost=2)
def _split_pinched_faces(
    positions: FloatRows, face_offsets: Ints, points: Ints, changed: Flags
) -> tuple[Ints, Ints, Ints]:
    """Split each changed face into simple loops. Returns CSR offsets, old corners and old faces."""
    offsets, faces = new_ints(len(points) // 3 + 2, 0), new_ints(len(points) // 3 + 1, 0)
    corners, placed = new_ints(len(points), 0), new_ints(len(points), 0)
    most = 0
    for face in range(len(changed)):
        most = max(most, face_offsets[face + 1] - face_offsets[face])
    ring, path, depth_of = new_ints(most, 0), new_ints(most, 0), new_ints(len(positions), -1)
    done = 0
    for face in range(len(changed)):
        start, stop = face_offsets[face], face_offsets[face + 1]
        low, high = _without_spikes(points, start, stop, ring) if changed[face] else (0, 0)
        before, whole, depth = done, not changed[face], 0
        # Whenever the outline comes back to a point, the stretch since then is a face.
        for i in range(low, high + 1 if high - low > 2 else low):
            corner = ring[i if i < high else low]
            back = depth_of[points[corner]]
            if back >= 0:
                at = offsets[done]
                for k in range(back, depth):
                    corners[at + k - back], placed[at + k - back] = path[k], points[path[k]]
                    depth_of[points[path[k]]] = -1
                if depth - back > 2:
                    faces[done], offsets[done + 1] = face, at + depth - back
                    done += 1
                depth = back
            if i < high:
                path[depth], depth_of[points[corner]] = corner, depth
                depth += 1
        if done - before > 1:  # A stretch that runs backwards is a hole, which needs its slit.
            normal = area_vector(positions, points, start, stop)
            for piece in range(before, done):
                whole = (
                    whole
                    or dot(
                        normal, area_vector(positions, placed, offsets[piece], offsets[piece + 1])
                    )
                    < 0
                )
        if whole:
            size = high - low if changed[face] else stop - start
            for i in range(size):
                corners[offsets[before] + i] = ring[low + i] if changed[face] else start + i
            faces[before], offsets[before + 1] = face, offsets[before] + size
            done = before + 1
    return offsets[: done + 1], corners[: offsets[done]], faces[:done]
