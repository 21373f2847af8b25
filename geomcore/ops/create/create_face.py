"""Add one face."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from geomcore.errors import MeshloomError, counted
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import append_sources, transfer_attributes
from geomcore.mesh.mesh import checked_positions
from geomcore.numeric.arrays import flags_at, indices
from geomcore.ops.common.new_face_attributes import planar_uvs, with_new_face_attributes
from geomcore.ops.results import NewFaces


def check_loop(points: Sequence[int]) -> None:
    """Raise `MeshloomError` unless there are at least 3 points, all different."""
    if len(points) < 3:
        raise MeshloomError(f"a face needs at least 3 points, but has {len(points)}")
    if len(set(points)) < len(points):
        raise MeshloomError(
            f"point {Counter(points).most_common(1)[0][0]} is listed more than once"
        )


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
        np.append(mesh.face_offsets, mesh.corner_count + size),
        np.concatenate([mesh.corner_points, loop]),
        points=append_sources(mesh.point_count, np.full(len(added), -1)),
        faces=lambda: append_sources(mesh.face_count, np.array([-1])),
        corners=lambda: append_sources(mesh.corner_count, np.full(size, -1)),
        positions=np.concatenate([mesh.positions, added]),
    )
    shared = mesh.topology.corner_faces[
        flags_at(np.array(loop), result.point_count)[mesh.corner_points]
    ]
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
    return NewFaces(result, indices(result.face_count) == mesh.face_count)
