"""Reverse the winding of faces: the order of their corners."""

from __future__ import annotations

import numpy as np

from geomcore.mesh.attribute_transfer import transfer_attributes
from geomcore.mesh.mesh import Mesh
from geomcore.numeric.arrays import each, indices
from geomcore.runtime.array_types import Ints, Selection


def reversed_corners(mesh: Mesh) -> Ints:
    """The corners of each face in reverse order. A face's first corner stays first."""
    offsets = mesh.face_offsets
    order = np.repeat(offsets[:-1] + offsets[1:].astype(np.int64), mesh.topology.face_sizes)
    order -= indices(mesh.corner_count)
    order[offsets[:-1]] = offsets[:-1]
    return order.astype(np.int32)


def reverse_winding(mesh: Mesh, selection: Selection = True) -> Mesh:
    """Reverse the selected faces' corners. Attributes follow, but normals are not negated."""
    topology = mesh.topology
    reversing = np.repeat(each(selection, mesh.face_count), topology.face_sizes)
    order = np.where(reversing, reversed_corners(mesh), indices(mesh.corner_count))
    return transfer_attributes(
        mesh,
        mesh.face_offsets,
        mesh.corner_points[order],
        corners=order,
        edges=lambda: topology.corner_edges[
            np.where(reversing, topology.corner_prev[order], order)
        ],
    )
