"""Rip edges: disconnect the faces on either side by duplicating points."""

from __future__ import annotations

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import transfer_attributes
from geomcore.numeric.arrays import all_set, each, flags_at, gather, indices, where
from geomcore.ops.results import NewEdges
from geomcore.runtime.array_types import Flags, IntRows, Ints, IntsOut, Selection
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import kernel


def rip_edges(mesh: Mesh, selection: Selection = True) -> NewEdges:
    """Give each fan of faces between selected edges a point of its own. Flags the cut edges.

    An edge opens only if one of its ends is duplicated, so a lone interior edge stays whole.
    """
    topology, chosen = mesh.topology, each(selection, mesh.edge_count)
    cut = gather(chosen, topology.corner_edges)
    fans, count = topology.fans(*topology.later_sides(~cut))
    points, sources = np.empty(mesh.corner_count, np.int32), indices(mesh.point_count + count)
    total = _separate_fans(
        mesh.point_count, mesh.corner_points, mesh.edge_points, chosen, fans, points, sources
    )
    result = transfer_attributes(mesh, mesh.face_offsets, points, points=sources[:total])
    if all_set(selection):
        return NewEdges(result, np.ones(result.edge_count, np.bool_))
    edges = result.topology.corner_edges[cut]
    whole = topology.corner_edges[cut][result.topology.edge_uses[edges] > 1]
    if len(whole := where(flags_at(whole, mesh.edge_count))):
        warn(
            f"{counted(len(whole), 'edge')} stayed whole: a rip needs two edges in a row, "
            f"or an end on a border (see edge {whole[0]})"
        )
    return NewEdges(result, flags_at(edges, result.edge_count))


@kernel(cost=0.8)
def _separate_fans(
    point_count: int,
    corner_points: Ints,
    edge_points: IntRows,
    chosen: Flags,
    fans: Ints,
    points: IntsOut,
    sources: IntsOut,
) -> int:
    """At each end of a chosen edge, copy the point for all fans but one. Counts all points."""
    touched, taken = new_flags(point_count), new_flags(point_count)
    for edge in range(len(chosen)):
        if chosen[edge]:
            touched[edge_points[edge, 0]] = touched[edge_points[edge, 1]] = True
    fan_points = new_ints(len(sources) - point_count, -1)
    for corner in range(len(fans)):
        point, fan = corner_points[corner], fans[corner]
        if fan_points[fan] < 0:
            if taken[point]:
                fan_points[fan], sources[point_count] = point_count, point
                point_count += 1
            else:
                fan_points[fan], taken[point] = point, touched[point]
        points[corner] = fan_points[fan]
    return point_count
