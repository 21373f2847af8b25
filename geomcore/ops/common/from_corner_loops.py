"""Rebuild a mesh from loops of its own corners: the last step of cutting up faces."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import transfer_attributes
from geomcore.numeric.arrays import gather
from geomcore.runtime.array_types import Array, Ints


def from_corner_loops(mesh: Mesh, offsets: Ints, corners: Array) -> Mesh:
    """Make a face of each loop, a CSR row of old corners, and transfer the attributes.

    The corners of a loop must all come from one old face.
    """
    return transfer_attributes(
        mesh,
        offsets,
        gather(mesh.corner_points, corners),
        faces=lambda: gather(mesh.topology.corner_faces, gather(corners, offsets[:-1])),
        corners=corners,
        edges=lambda: old_edges(mesh, offsets, corners),
    )


def old_edges(mesh: Mesh, offsets: Ints, corners: Array) -> Array:
    """The old edge that each side of the loops lies on; -1 where the side is a new cut."""
    targets = np.empty_like(corners)
    targets[:-1], targets[offsets[1:] - 1] = corners[1:], corners[offsets[:-1]]
    kept = gather(mesh.topology.corner_next, corners) == targets
    return np.where(kept, gather(mesh.topology.corner_edges, corners), -1)
