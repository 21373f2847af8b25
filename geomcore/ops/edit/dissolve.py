"""Dissolve points, edges or faces: remove them by merging faces, so that no hole is left."""

from __future__ import annotations

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import each, flags_at, where
from geomcore.ops.common.dissolve_valence2 import dissolve_valence2_points
from geomcore.ops.common.fans import two_sided
from geomcore.ops.common.merge_faces import merge_across
from geomcore.ops.common.submesh import without_abandoned_points
from geomcore.ops.results import NewFaces
from geomcore.query import measure
from geomcore.runtime.array_types import Selection


def dissolve(
    mesh: Mesh, selection: Selection, domain: Domain, *, keep_points: bool = False
) -> NewFaces:
    """Make one face of selected faces, or of the faces round selected edges or points.

    Unless `keep_points` is set, a point that this leaves in the middle of a straight edge goes too.
    """
    topology, chosen = mesh.topology, each(selection, mesh.count(domain))
    if not chosen.any():
        return NewFaces(mesh, np.zeros(mesh.face_count, np.bool_))
    inner = flags_at(topology.corner_edges[two_sided(mesh)], mesh.edge_count)
    if domain == "edge":
        edges = chosen
    elif domain == "point":
        edges = (chosen & (measure.valences(mesh) > 2))[mesh.edge_points].any(axis=1) & inner
    else:
        edges = inner & ~flags_at(
            topology.corner_edges[~chosen[topology.corner_faces]], mesh.edge_count
        )
    result, merged, kept_edges = merge_across(mesh, edges, mark=True)
    if len(stuck := where(edges & ~inner)):
        warn(
            f"skipped {counted(len(stuck), 'edge')}: dissolving needs exactly two faces that look "
            f"the same way (see edge {stuck[0]})"
        )
    if len(stuck := where(edges & kept_edges)):
        warn(
            f"kept {counted(len(stuck), 'edge')}, because one face cannot have a hole or close on "
            f"itself (see edge {stuck[0]})"
        )

    doomed = chosen if domain == "point" else np.zeros(mesh.point_count, np.bool_)
    if not keep_points:
        ends = flags_at(mesh.edge_points[edges & inner], mesh.point_count)
        doomed = doomed | (ends & measure.straight_points(result))
    result, needed = dissolve_valence2_points(result, doomed & (measure.valences(result) == 2))
    if len(stuck := where(needed)):
        warn(f"kept {counted(len(stuck), 'point')} that a face needs (see point {stuck[0]})")
    used = topology.used_points | (doomed if domain == "point" else False)
    return NewFaces(without_abandoned_points(result, used), merged)
