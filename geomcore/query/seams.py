"""Seams: edges across which corner values, such as UVs or normals, are discontinuous."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import as_rows
from geomcore.runtime.array_types import Array, Flags, FlagsOut, FloatRows, Ints
from geomcore.runtime.kernel import kernel, subroutine


def seam_edges(mesh: Mesh, corner_values: Array) -> Flags:
    """Flag the edges whose faces hold different corner values at one end or both."""
    topology, seams = mesh.topology, np.zeros(mesh.edge_count, np.bool_)
    links = mesh.corner_points, topology.corner_next, topology.corner_edges, topology.edge_corner
    _flag_seams.spread(mesh.corner_count, as_rows(corner_values), *links, seams)
    return seams


@subroutine
def rows_differ(values: FloatRows, a: int, b: int) -> bool:
    """Whether rows `a` and `b` differ in any column."""
    count = 0
    for column in range(values.shape[1]):
        count += int(values[a, column] != values[b, column])
    return count > 0


@kernel(cost=1.5)
def _flag_seams(
    start: int,
    stop: int,
    values: FloatRows,
    corner_points: Ints,
    corner_next: Ints,
    corner_edges: Ints,
    edge_corner: Ints,
    seams: FlagsOut,
) -> None:
    for side in range(start, stop):
        near = edge_corner[corner_edges[side]]
        if near != side:
            far = corner_next[near]
            if corner_points[side] != corner_points[near]:
                near, far = far, near
            if rows_differ(values, side, near) or rows_differ(values, corner_next[side], far):
                seams[corner_edges[side]] = True


def fans_between(mesh: Mesh, dividers: Flags) -> tuple[Ints, int]:
    """Split the corners round each point into fans. Returns each corner's fan, and their number.

    A fan ends at an edge that is flagged in `dividers`, or that has not exactly two faces.
    """
    topology = mesh.topology
    glued = ~dividers & (topology.edge_uses == 2)
    return topology.fans(*topology.later_sides(glued[topology.corner_edges]))
