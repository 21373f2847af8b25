"""Reverse the winding of faces: the order of their corners."""

from __future__ import annotations

import numpy as np

from geomcore.mesh.attribute_transfer import transfer_attributes
from geomcore.mesh.mesh import Mesh
from geomcore.numeric.arrays import each, gather
from geomcore.runtime.array_types import Flags, Ints, IntsOut, Selection
from geomcore.runtime.kernel import kernel


def reversed_corners(mesh: Mesh, selection: Selection = True) -> Ints:
    """All corners, those of each selected face in reverse order. A face's first stays first."""
    order, chosen = np.empty(mesh.corner_count, np.int32), each(selection, mesh.face_count)
    _reverse_faces.spread(mesh.face_count, mesh.face_offsets, chosen, order)
    return order


@kernel(cost=0.15)
def _reverse_faces(
    start: int, stop: int, face_offsets: Ints, chosen: Flags, order: IntsOut
) -> None:
    for face in range(start, stop):
        first, last, reverse = face_offsets[face], face_offsets[face + 1], chosen[face]
        order[first] = first
        for corner in range(first + 1, last):
            order[corner] = first + last - corner if reverse else corner


def reverse_winding(mesh: Mesh, selection: Selection = True) -> Mesh:
    """Reverse the selected faces' corners. Attributes follow, but normals are not negated."""
    topology, order = mesh.topology, reversed_corners(mesh, selection)

    def edges() -> Ints:
        reversing = each(selection, mesh.face_count)[topology.corner_faces]
        return topology.corner_edges[np.where(reversing, topology.corner_prev[order], order)]

    return transfer_attributes(
        mesh, mesh.face_offsets, gather(mesh.corner_points, order), corners=order, edges=edges
    )
