"""Remove elements, and whatever cannot stand without them."""

from __future__ import annotations

import numpy as np

from geomcore.arrays import Array, Flags, Selection, each, flags_at, renumbered, take_rows, where
from geomcore.attributes import Domain
from geomcore.lineage import carry, gather
from geomcore.mesh import Mesh


def delete(mesh: Mesh, selection: Selection, domain: Domain) -> Mesh:
    """Delete points, edges or faces with every face that uses them, and points left without one."""
    topology, chosen = mesh.topology, each(selection, mesh.count(domain))
    if not chosen.any():
        return mesh
    loose = ~topology.used_points | topology.on_curves
    if domain == "face":
        return keep_faces(mesh, ~chosen, loose)
    by_corner = chosen[mesh.corner_points if domain == "point" else topology.corner_edges]
    doomed = flags_at(topology.corner_faces[by_corner], mesh.face_count)
    return keep_faces(mesh, ~doomed, loose & ~chosen if domain == "point" else loose)


def keep_faces(mesh: Mesh, kept: Array, more_points: Flags | bool = False) -> Mesh:
    """Keep some faces, their points, and any `more_points`, all in order."""
    faces = where(kept)
    offsets, corners = take_rows(mesh.face_offsets, faces)
    corner_points = mesh.corner_points.take(corners)
    points = np.logical_or(flags_at(corner_points, mesh.point_count), more_points)
    return carry(
        mesh,
        offsets,
        renumbered(points).take(corner_points),
        points=where(points),
        faces=faces,
        corners=corners,
    )


def without_abandoned_points(mesh: Mesh, used_before: Flags) -> Mesh:
    """Drop the points that have lost their last face; those that never had one stay."""
    kept = mesh.topology.used_points | mesh.topology.on_curves | ~used_before
    if kept.all():
        return mesh
    return carry(
        mesh, mesh.face_offsets, gather(renumbered(kept), mesh.corner_points), points=where(kept)
    )
