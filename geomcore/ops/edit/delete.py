"""Delete points, edges, faces, curves or instances, and the elements that depend on them."""

from __future__ import annotations

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import each, flags_at, gather, where
from geomcore.ops.common.chosen_copies import chosen_copies
from geomcore.ops.common.submesh import keep_curves, keep_faces
from geomcore.runtime.array_types import Selection
from geomcore.scene.instance_domain import keep_instances


def delete(mesh: Mesh, selection: Selection, domain: Domain) -> Mesh:
    """Delete points, edges or faces with every face that uses them, and points left without one.

    Deleting a curve leaves the faces, and the points that anything else uses.
    """
    if domain == "instance":
        return keep_instances(mesh, ~chosen_copies(mesh, selection), faces=True)
    topology, chosen = mesh.topology, each(selection, mesh.count(domain))
    if not chosen.any():
        return mesh
    if domain == "curve":
        return keep_curves(mesh, ~chosen)
    loose = ~topology.used_points | topology.on_curves
    if domain == "face":
        return keep_faces(mesh, ~chosen, loose)
    corners = where(
        gather(chosen, mesh.corner_points if domain == "point" else topology.corner_edges)
    )
    doomed = flags_at(gather(topology.corner_faces, corners), mesh.face_count)
    return keep_faces(mesh, ~doomed, loose & ~chosen if domain == "point" else loose)
