"""Cut faces into triangles."""

from __future__ import annotations

import numpy as np

from geomcore.arrays import Selection, each, indices, offsets_of
from geomcore.limits import check_size
from geomcore.mesh import Mesh
from geomcore.ops.cut_faces import from_corner_loops
from geomcore.triangulation import triangle_corners


def triangulate_faces(mesh: Mesh, selection: Selection = True) -> Mesh:
    """Replace each selected face, in place, by triangles that cover it. No point is added."""
    sizes = mesh.topology.face_sizes
    chosen = each(selection, mesh.face_count) & (sizes > 3)
    if not chosen.any():
        return mesh
    check_size(0, mesh.corner_count + 2 * int((sizes - 3)[chosen].sum()))
    # If both faces at a point with two edges cut it off, they would make the same triangle.
    spared = np.bincount(mesh.corner_points, minlength=mesh.point_count) == 2
    triangles = triangle_corners(mesh, spared).ravel()
    if (chosen | (sizes == 3)).all():
        return from_corner_loops(mesh, 3 * indices(len(triangles) // 3 + 1), triangles)
    cut = chosen.repeat(np.where(chosen, 3 * (sizes - 2), sizes))
    corners = np.empty(len(cut), np.int32)
    corners[cut] = triangles[chosen.repeat(3 * (sizes - 2))]
    corners[~cut] = indices(mesh.corner_count)[~chosen.repeat(sizes)]
    offsets = offsets_of(np.where(chosen, 3, sizes).repeat(np.where(chosen, sizes - 2, 1)))
    return from_corner_loops(mesh, offsets, corners)
