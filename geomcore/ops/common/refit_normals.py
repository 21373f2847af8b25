"""Bring stored normals up to date with a surface that has changed shape."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import flags_at
from geomcore.query import measure
from geomcore.query.seams import fans_between, seam_edges
from geomcore.runtime.array_types import Flags


def refit_normals(mesh: Mesh, moved: Flags | None = None, hard: Flags | None = None) -> Mesh:
    """Recompute the stored normals at the points of faces that have a `moved` point, or everywhere.

    Automatic normals, which are stored as zero, stay automatic. Shading stays hard across the
    `hard` edges, which by default are those where the stored normals are discontinuous.
    """
    if "normal" not in mesh.attributes:
        return mesh
    stored = mesh.attributes["normal"].values
    stale = np.asarray(stored.any(axis=1))
    if moved is not None:
        faces = mesh.topology.corner_faces
        changed_faces = flags_at(faces[moved[mesh.corner_points]], mesh.face_count)
        stale &= flags_at(mesh.corner_points[changed_faces[faces]], mesh.point_count)[
            mesh.corner_points
        ]
    if not stale.any():
        return mesh
    fans, count = fans_between(mesh, seam_edges(mesh, stored) if hard is None else hard)
    fresh = measure.fan_normals(mesh, fans, count).astype(np.float32).take(fans, axis=0)
    return mesh.with_attribute("normal", "corner", np.where(stale[:, None], fresh, stored))
