"""Remove elements without leaving a hole."""

from __future__ import annotations

import numpy as np

from geomcore import measure
from geomcore.arrays import Flags, Selection, each, flags_at, offsets_of, where
from geomcore.attributes import Domain
from geomcore.errors import counted, warn
from geomcore.lineage import carry
from geomcore.mesh import Mesh
from geomcore.ops.delete import without_abandoned_points
from geomcore.ops.merge_faces import merge_across, mergeable_sides
from geomcore.ops.results import NewFaces


def dissolve(
    mesh: Mesh, selection: Selection, domain: Domain, *, keep_points: bool = False
) -> NewFaces:
    """Make one face of selected faces, or of the faces round selected edges or points.

    Unless `keep_points` is set, a point that this leaves in the middle of a straight edge goes too.
    """
    topology, chosen = mesh.topology, each(selection, mesh.count(domain))
    if not chosen.any():
        return NewFaces(mesh, np.zeros(mesh.face_count, np.bool_))
    inner = flags_at(topology.corner_edges[mergeable_sides(mesh)], mesh.edge_count)
    if domain == "edge":
        edges = chosen
    elif domain == "point":
        edges = (chosen & (measure.valences(mesh) > 2))[mesh.edge_points].any(axis=1) & inner
    else:
        edges = inner & ~flags_at(
            topology.corner_edges[~chosen[topology.corner_faces]], mesh.edge_count
        )
    result, merged, kept_edges = merge_across(mesh, edges)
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
    result = _skip_points(result, doomed & (measure.valences(result) == 2))
    used = topology.used_points | (doomed if domain == "point" else False)
    return NewFaces(without_abandoned_points(result, used), merged)


def _skip_points(mesh: Mesh, points: Flags) -> Mesh:
    """Take points with two edges out of their faces, except where a face would not survive it."""
    faces = mesh.topology.corner_faces
    left = np.bincount(faces[~points[mesh.corner_points]], minlength=mesh.face_count)
    needed = flags_at(mesh.corner_points[left[faces] < 3], mesh.point_count)
    if len(stuck := where(points & needed)):
        warn(f"kept {counted(len(stuck), 'point')} that a face needs (see point {stuck[0]})")
    corners = where(~(points & ~needed)[mesh.corner_points])
    if len(corners) == mesh.corner_count:
        return mesh
    offsets = offsets_of(np.bincount(faces[corners], minlength=mesh.face_count))
    return carry(mesh, offsets, mesh.corner_points[corners], corners=corners)
