"""Edges across which values jump."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import as_rows
from geomcore.runtime.array_types import Array, Flags, FlagsOut, FloatRows, Ints
from geomcore.runtime.kernel import kernel, subroutine


def seam_edges(mesh: Mesh, corner_values: Array) -> Flags:
    """Edges whose faces hold different values at one end or both."""
    topology, seams = mesh.topology, np.zeros(mesh.edge_count, np.bool_)
    links = mesh.corner_points, topology.corner_next, topology.corner_edges, topology.edge_corner
    _flag_seams.spread(mesh.corner_count, as_rows(corner_values), *links, seams)
    return seams


@subroutine
def differ(values: FloatRows, a: int, b: int) -> bool:
    count = 0
    for column in range(values.shape[1]):
        count += int(values[a, column] != values[b, column])
    return count > 0


@kernel(cost=1.5)
def _flag_seams(
    start: int,
    stop: int,
    values: FloatRows,
    points: Ints,
    following: Ints,
    edges: Ints,
    edge_corner: Ints,
    seams: FlagsOut,
) -> None:
    for side in range(start, stop):
        near = edge_corner[edges[side]]
        if near != side:
            far = following[near]
            if points[side] != points[near]:
                near, far = far, near
            if differ(values, side, near) or differ(values, following[side], far):
                seams[edges[side]] = True


def fans_between(mesh: Mesh, dividers: Flags) -> tuple[Ints, int]:
    """Group the corners at each point that no flagged edge parts. Returns groups, their number."""
    topology = mesh.topology
    glued = ~dividers & (topology.edge_uses == 2)
    return topology.fans(*topology.later_sides(glued[topology.corner_edges]))
