"""Dissolve points of valence 2, so that the two edges at each become one."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import transfer_attributes
from geomcore.numeric.arrays import flags_at, offsets_of, where
from geomcore.runtime.array_types import Flags, Ints


def dissolve_valence2_points(mesh: Mesh, points: Flags) -> tuple[Mesh, Flags]:
    """Take the flagged points out of their faces. They stay in the mesh, unused.

    Also returns flags for those that had to stay: without them a face would have under three
    corners, or an edge would be doubled or join a point to itself.
    """
    if not points.any():
        return mesh, points
    topology = mesh.topology
    faces, edges = topology.corner_faces, topology.corner_edges
    left = np.bincount(faces[~points[mesh.corner_points]], minlength=mesh.face_count)
    needed = flags_at(mesh.corner_points[left[faces] < 3], mesh.point_count)
    result, corners = _without_corners_at(mesh, points & ~needed)

    # A side that skips a point must not coincide with another edge, nor join a point to itself.
    new = result.topology
    invalid = new.edge_uses[new.corner_edges] != topology.edge_uses[edges[corners]]
    invalid |= result.corner_points == result.corner_points[new.corner_next]
    if invalid.any():
        needed |= flags_at(mesh.edge_points[edges[corners[invalid]]], mesh.point_count)
        result, _ = _without_corners_at(mesh, points & ~needed)
    return result, points & needed


def _without_corners_at(mesh: Mesh, points: Flags) -> tuple[Mesh, Ints]:
    corners = where(~points[mesh.corner_points])
    sizes = np.bincount(mesh.topology.corner_faces[corners], minlength=mesh.face_count)
    return transfer_attributes(
        mesh, offsets_of(sizes), mesh.corner_points[corners], corners=corners
    ), corners
