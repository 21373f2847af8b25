"""Shrinkwrap: project points onto another mesh, by closest point or by ray casting."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, counted, suggest, warn
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import any_set, each, flags_at, gather, where
from geomcore.numeric.vectors import unit
from geomcore.ops.common.refit_normals import refit_normals
from geomcore.ops.remesh.triangulate import triangulate_faces
from geomcore.query import measure
from geomcore.query.bvh import TriangleBVH
from geomcore.runtime.array_types import Amount, Array, Flags, FloatRows, Selection

METHODS = ("nearest", "normal")


class Wrapped(NamedTuple):
    """The moved mesh, and flags for the points that reached the target."""

    mesh: Mesh
    wrapped: Flags


def shrinkwrap_points(
    mesh: Mesh,
    target: Mesh,
    selection: Selection = True,
    method: str = "nearest",
    offset: Amount = 0.0,
) -> Wrapped:
    """Put points on the target's faces, then `offset` in front of them.

    The method `normal` looks both ways along each point's normal, and takes the nearer hit.
    """
    if method not in METHODS:
        raise MeshloomError(f"there is no method {method!r}{suggest(method, METHODS)}")
    chosen = where(each(selection, mesh.point_count))
    landed = np.zeros(len(chosen), np.bool_)
    if len(chosen) and target.face_count:
        target = triangulate_faces(Mesh(target.positions, target.topology))
        starts = gather(mesh.positions, chosen)
        if method == "nearest" and not any_set(offset):
            places, _, faces = TriangleBVH(target).nearest(starts)
            outward, landed = np.zeros(3), faces >= 0
        elif method == "nearest":
            places, outward, landed = _project_to_nearest(target, starts)
        else:
            places, outward, landed = _project_along_normals(
                target, starts, gather(measure.normals(mesh, "point"), chosen)
            )
    if missed := len(landed) - int(np.count_nonzero(landed)):
        cause = "no face lies along the normal" if target.face_count else "the target has no faces"
        warn(f"left {counted(missed, 'point')} in place, because {cause}")
    moved = chosen[landed]
    wrapped = flags_at(moved, mesh.point_count)
    if not len(moved):
        return Wrapped(mesh, wrapped)
    positions = mesh.positions.copy()
    if any_set(offset):
        places = places + outward * each(offset, mesh.point_count)[chosen, None]
    positions[moved] = places.compress(landed, axis=0)
    if not np.abs(positions).max() < 1e60:  # Normals could not be computed.
        raise MeshloomError("the offset is too large")
    return Wrapped(refit_normals(Mesh(positions, mesh.topology, mesh.attributes), wrapped), wrapped)


def _project_along_normals(
    target: Mesh, starts: FloatRows, normals: FloatRows
) -> tuple[Array, Array, Flags]:
    """Ray cast both ways. Returns the nearer hits, their face normals, and which rays hit."""
    bvh = TriangleBVH(target)
    ahead = bvh.ray_cast(starts, normals)
    behind = bvh.ray_cast(starts, -normals, ahead.distances)
    nearer = behind.distances < ahead.distances
    faces = np.where(nearer, behind.faces, ahead.faces)
    places = np.where(nearer[:, None], behind.positions, ahead.positions)
    return places, gather(measure.face_normals(target), faces), faces >= 0


def _project_to_nearest(target: Mesh, starts: FloatRows) -> tuple[Array, Array, Flags]:
    """The closest points on the target, the direction to offset each in, and which were found."""
    bvh = TriangleBVH(target)
    found, weights = bvh.locate(starts)
    corners = bvh.triangles[found]
    places = bvh.positions_at(found, weights)
    normals, on_boundary = _normals_at(target, corners, weights)
    # Off an edge or a point, only the line back to the start keeps the full offset from the target.
    away = starts - places
    heights = np.einsum("ij,ij->i", away, normals)
    clear = ~on_boundary & (np.abs(heights) > 1e-9 * np.abs(target.positions).max())
    outward = np.where(clear[:, None], unit(away) * np.sign(heights)[:, None], normals)
    return places, outward, found >= 0


def _normals_at(target: Mesh, corners: Array, weights: FloatRows) -> tuple[FloatRows, Flags]:
    """The pseudonormal of the face, edge or point at each place, and whether that is a boundary.

    These tell inside from outside even at a sharp edge (Bærentzen and Aanæs, "Signed Distance
    Computation Using the Angle Weighted Pseudonormal", 2005).
    """
    topology, rows = target.topology, np.arange(len(corners))
    edges = topology.corner_edges[corners[rows, (weights.argmin(axis=1) + 1) % 3]]
    points = target.corner_points[corners[rows, weights.argmax(axis=1)]]
    zeros = (weights == 0).sum(axis=1)
    on_edge, on_point = zeros == 1, zeros == 2
    normals = measure.face_normals(target)[corners[:, 0] // 3]
    normals[on_edge] = measure.normals(target, "edge")[edges[on_edge]]
    normals[on_point] = measure.normals(target, "point")[points[on_point]]
    boundary = topology.edge_uses == 1
    boundary_points = flags_at(target.edge_points[boundary], target.point_count)
    return normals, (on_edge & boundary[edges]) | (on_point & boundary_points[points])
