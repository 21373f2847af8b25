"""Rebuild a mesh from loops of its own corners, as every way of cutting up faces does."""

from __future__ import annotations

import numpy as np

from geomcore.arrays import Array, Ints
from geomcore.lineage import carry
from geomcore.mesh import Mesh


def from_corner_loops(mesh: Mesh, offsets: Ints, corners: Array) -> Mesh:
    """Make a face of each loop. The corners of a loop must all come from one old face."""
    topology = mesh.topology

    def edges() -> Array:
        targets = np.roll(corners, -1)
        targets[offsets[1:] - 1] = corners[offsets[:-1]]
        kept = topology.corner_next[corners] == targets
        return np.where(kept, topology.corner_edges[corners], -1)

    return carry(
        mesh,
        offsets,
        mesh.corner_points.take(corners),
        faces=lambda: topology.corner_faces[corners[offsets[:-1]]],
        corners=corners,
        edges=edges,
    )
