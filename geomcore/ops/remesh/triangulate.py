"""Triangulate faces. `query.tessellate` chooses the triangles."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, flags_at
from geomcore.numeric.grouping import group_sizes
from geomcore.ops.common.from_corner_loops import from_corner_loops
from geomcore.ops.common.submesh import keep_faces
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import Flags, IntRows, Ints, IntsOut, Selection
from geomcore.runtime.kernel import kernel
from geomcore.runtime.limits import check_size


def triangulate_faces(mesh: Mesh, selection: Selection = True) -> Mesh:
    """Replace each selected face, in place, by triangles that cover it. No point is added."""
    sizes = mesh.topology.face_sizes
    chosen = each(selection, mesh.face_count) & (sizes > 3)
    if not chosen.any():
        return mesh
    cuts = int(((sizes - 3) * chosen).sum())
    check_size(0, mesh.corner_count + 2 * cuts)
    result = _cut(mesh, chosen, cuts)
    # A keyhole face that is folded or crossed may leave no better ear than one across its slit.
    if mesh.topology.repeated_corners.any():
        new = result.topology
        degenerate = flags_at(new.corner_faces[new.repeated_corners], result.face_count)
        return keep_faces(result, ~(degenerate & (new.face_sizes == 3)), True)
    return result


def surface_corners(mesh: Mesh) -> IntRows:
    """`triangle_corners`, avoiding ears at points that have only two faces.

    If both faces cut such a point off, they would make the same diagonal.
    """
    return triangle_corners(mesh, group_sizes(mesh.corner_points, mesh.point_count) == 2)


@kernel(cost=0.6)
def _list_loops(
    face_offsets: Ints, chosen: Flags, triangles: Ints, offsets: IntsOut, corners: IntsOut
) -> None:
    """The triangles of the chosen faces, and the other faces whole, as a ragged array."""
    loop = at = 0
    for face in range(len(chosen)):
        first, stop = face_offsets[face], face_offsets[face + 1]
        if chosen[face]:
            for row in range(first - 2 * face, stop - 2 * face - 2):
                for side in range(3):
                    corners[at + side] = triangles[3 * row + side]
                loop, at = loop + 1, at + 3
                offsets[loop] = at
        else:
            for corner in range(first, stop):
                corners[at + corner - first] = corner
            loop, at = loop + 1, at + stop - first
            offsets[loop] = at


def _cut(mesh: Mesh, chosen: Flags, cuts: int) -> Mesh:
    triangles, count = surface_corners(mesh).ravel(), mesh.face_count + cuts
    if 3 * count == len(triangles):
        return from_corner_loops(mesh, np.arange(0, 3 * count + 1, 3, dtype=np.int32), triangles)
    offsets = np.zeros(count + 1, np.int32)
    corners = np.empty(mesh.corner_count + 2 * cuts, np.int32)
    _list_loops(mesh.face_offsets, chosen, triangles, offsets, corners)
    return from_corner_loops(mesh, offsets, corners)
