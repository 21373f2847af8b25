"""Part faces along edges."""

from __future__ import annotations

import numpy as np

from geomcore.arrays import Selection, each, flags_at, renumbered, where
from geomcore.errors import counted, warn
from geomcore.grouping import first_members
from geomcore.lineage import carry, extended
from geomcore.mesh import Mesh
from geomcore.ops.results import NewEdges


def rip_edges(mesh: Mesh, selection: Selection = True) -> NewEdges:
    """Give each fan of faces between selected edges a point of its own. Flags the cut edges.

    An edge can part only if one of its ends does, so a lone edge inside a surface stays whole.
    """
    topology, chosen = mesh.topology, each(selection, mesh.edge_count)
    cut = chosen[topology.corner_edges]
    fans, count = topology.fans(*topology.later_sides(~cut))
    bases = mesh.corner_points[first_members(fans, count)]
    touched = flags_at(mesh.edge_points[chosen], mesh.point_count)
    copied = touched[bases] & ~flags_at(first_members(bases, mesh.point_count)[touched], count)
    result = carry(
        mesh,
        mesh.face_offsets,
        np.where(copied, mesh.point_count + renumbered(copied), bases)[fans],
        points=extended(mesh.point_count, bases[copied]),
    )
    if not chosen.all():
        edges = result.topology.corner_edges
        whole = where(
            flags_at(
                topology.corner_edges[cut & (result.topology.edge_uses[edges] > 1)], mesh.edge_count
            )
        )
        if len(whole):
            warn(
                f"{counted(len(whole), 'edge')} stayed whole: a rip needs two edges in a row, "
                f"or an end on a border (see edge {whole[0]})"
            )
    return NewEdges(result, flags_at(result.topology.corner_edges[cut], result.edge_count))
