"""Triangulation that keeps a manifold a manifold, for the algorithms that work on triangles."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import flags_at, rows_of
from geomcore.ops.common.submesh import keep_faces
from geomcore.ops.edit.poke import poke_faces
from geomcore.ops.remesh.triangulate import triangulate_faces
from geomcore.runtime.array_types import Flags


def surface_triangles(mesh: Mesh) -> Mesh:
    """Cut every face into triangles of three different points.

    A face is poked (fanned from a new point at its centre) if a diagonal would double an edge.
    """
    result = triangulate_faces(mesh)
    diagonals = result.face_count - mesh.face_count
    if diagonals and result.edge_count != mesh.edge_count + diagonals:
        result = triangulate_faces(poke_faces(mesh, _clashing_faces(mesh, result)).mesh)
    a, b, c = result.corner_points.reshape(-1, 3).T
    proper = (a != b) & (b != c) & (c != a)
    return result if proper.all() else keep_faces(result, proper, True)


def without_pillows(mesh: Mesh) -> Mesh:
    """Poke *pillows*, triangles that lie back to back: cutting both alike would double edges."""
    across = (mesh.topology.corner_pairs // 3).reshape(-1, 3)
    pillows = (across[:, 0] >= 0) & (across[:, 0] == across[:, 1])
    return poke_faces(mesh, pillows).mesh if pillows.any() else mesh


def _clashing_faces(mesh: Mesh, triangles: Mesh) -> Flags:
    """The faces with a diagonal that lands on an edge with more than two triangles."""
    topology = triangles.topology
    owners = rows_of(mesh.face_offsets - 2 * np.arange(mesh.face_count + 1, dtype=np.int32))
    offsets, sides = topology.edge_corners
    edges, faces = rows_of(offsets), owners[sides // 3]
    twice = (edges[1:] == edges[:-1]) & (faces[1:] == faces[:-1])
    clashing = flags_at(faces[1:][twice & (topology.edge_uses[edges[1:]] > 2)], mesh.face_count)
    # A fan would cover a keyhole's hole.
    clashing[mesh.topology.corner_faces[mesh.topology.repeated_corners]] = False
    return clashing
