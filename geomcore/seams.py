"""Edges across which values jump."""

from __future__ import annotations

import numpy as np

from geomcore.arrays import Array, Flags, Ints, as_rows, flags_at, indices
from geomcore.mesh import Mesh


def seam_edges(mesh: Mesh, corner_values: Array) -> Flags:
    """Edges whose faces hold different values at one end or both."""
    topology, rows = mesh.topology, as_rows(corner_values)
    edges, following = topology.corner_edges, topology.corner_next
    firsts = topology.edge_corner[edges]
    later = firsts != indices(mesh.corner_count)
    sides, others = np.flatnonzero(later), firsts[later]
    aligned = mesh.corner_points[sides] == mesh.corner_points[others]
    beyond = following[others]
    differ = np.zeros(len(sides), np.bool_)
    for own, facing in (
        (sides, np.where(aligned, others, beyond)),
        (following[sides], np.where(aligned, beyond, others)),
    ):
        differ |= (rows.take(own, axis=0) != rows.take(facing, axis=0)).any(axis=1)
    return flags_at(edges[sides[differ]], mesh.edge_count)


def fans_between(mesh: Mesh, dividers: Flags) -> tuple[Ints, int]:
    """Group the corners at each point that no flagged edge parts. Returns groups, their number."""
    topology = mesh.topology
    glued = ~dividers & (topology.edge_uses == 2)
    return topology.fans(*topology.later_sides(glued[topology.corner_edges]))
