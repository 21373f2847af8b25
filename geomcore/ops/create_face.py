"""Add one face."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from geomcore.arrays import indices
from geomcore.errors import MeshloomError, counted
from geomcore.lineage import carry, extended
from geomcore.mesh import Mesh, checked_positions
from geomcore.ops.fresh_faces import NewFaces, planar_uvs, with_fresh_corners


def append_face(mesh: Mesh, points: Sequence[int] = (), positions: ArrayLike = ()) -> NewFaces:
    """Append a face through existing points and then new ones, in that order.

    Its attributes are blank, apart from UVs, which are projected along its normal.
    """
    added = checked_positions(positions)
    size = len(points) + len(added)
    if size < 3:
        raise MeshloomError(f"a face needs at least 3 points, but has {size}")
    for point, times in Counter(points).items():
        if not 0 <= point < mesh.point_count:
            raise MeshloomError(
                f"there is no point {point}: the mesh has {counted(mesh.point_count, 'point')}"
            )
        if times > 1:
            raise MeshloomError(f"point {point} is listed more than once")

    loop = np.concatenate([np.array(points, np.int32), mesh.point_count + indices(len(added))])
    result = carry(
        mesh,
        np.append(mesh.face_offsets, mesh.corner_count + size),
        np.concatenate([mesh.corner_points, loop]),
        points=extended(mesh.point_count, np.full(len(added), -1)),
        faces=lambda: extended(mesh.face_count, np.array([-1])),
        corners=lambda: extended(mesh.corner_count, np.full(size, -1)),
        positions=np.concatenate([mesh.positions, added]),
    )
    result = with_fresh_corners(
        result,
        slice(mesh.corner_count, None),
        lambda _: planar_uvs(result.positions[loop]),
        add_uvs=not mesh.face_count,
    )
    return NewFaces(result, indices(result.face_count) == mesh.face_count)
