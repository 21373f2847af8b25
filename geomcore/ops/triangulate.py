"""Cut faces into triangles."""

from __future__ import annotations

import numpy as np

from geomcore.arrays import Array, IntRows, Selection, each, flags_at, indices, offsets_of
from geomcore.limits import check_size
from geomcore.mesh import Mesh
from geomcore.ops.cut_faces import from_corner_loops
from geomcore.ops.delete import keep_faces
from geomcore.triangulation import triangle_corners


def triangulate_faces(mesh: Mesh, selection: Selection = True) -> Mesh:
    """Replace each selected face, in place, by triangles that cover it. No point is added."""
    sizes = mesh.topology.face_sizes
    chosen = each(selection, mesh.face_count) & (sizes > 3)
    if not chosen.any():
        return mesh
    check_size(0, mesh.corner_count + 2 * int((sizes - 3)[chosen].sum()))
    result = _cut(mesh, chosen)
    # A keyhole face that is folded or crossed may leave no better ear than one across its slit.
    if mesh.topology.repeated_corners.any():
        new = result.topology
        stalls = flags_at(new.corner_faces[new.repeated_corners], result.face_count)
        return keep_faces(result, ~(stalls & (new.face_sizes == 3)), True)
    return result


def surface_corners(mesh: Mesh) -> IntRows:
    """`triangle_corners`, such that the two faces at a point do not both cut it off."""
    return triangle_corners(mesh, np.bincount(mesh.corner_points, minlength=mesh.point_count) == 2)


def _cut(mesh: Mesh, chosen: Array) -> Mesh:
    sizes, triangles = mesh.topology.face_sizes, surface_corners(mesh).ravel()
    if (chosen | (sizes == 3)).all():
        return from_corner_loops(mesh, 3 * indices(len(triangles) // 3 + 1), triangles)
    cut = chosen.repeat(np.where(chosen, 3 * (sizes - 2), sizes))
    corners = np.empty(len(cut), np.int32)
    corners[cut] = triangles[chosen.repeat(3 * (sizes - 2))]
    corners[~cut] = indices(mesh.corner_count)[~chosen.repeat(sizes)]
    offsets = offsets_of(np.where(chosen, 3, sizes).repeat(np.where(chosen, sizes - 2, 1)))
    return from_corner_loops(mesh, offsets, corners)
