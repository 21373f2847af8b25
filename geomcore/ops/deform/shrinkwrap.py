"""Move points onto another mesh."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, counted, suggest, warn
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, flags_at, where
from geomcore.numeric.vectors import unit
from geomcore.ops.common.refit_normals import refit_normals
from geomcore.ops.remesh.triangulate import triangulate_faces
from geomcore.query import measure
from geomcore.query.bvh import TriangleBVH
from geomcore.runtime.array_types import Amount, Array, Flags, FloatRows, Selection

METHODS = ("nearest", "normal")


class Wrapped(NamedTuple):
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
        starts = mesh.positions[chosen]
        if method == "nearest":
            places, outward, landed = _nearest(target, starts)
        else:
            places, outward, landed = _along(target, starts, measure.normals(mesh, "point")[chosen])
    if missed := int((~landed).sum()):
        cause = "no face lies along the normal" if target.face_count else "the target has no faces"
        warn(f"left {counted(missed, 'point')} in place, because {cause}")
    wrapped = flags_at(chosen[landed], mesh.point_count)
    if not wrapped.any():
        return Wrapped(mesh, wrapped)
    positions = mesh.positions.copy()
    positions[wrapped] = (places + outward * each(offset, mesh.point_count)[chosen, None])[landed]
    if not np.abs(positions).max() < 1e60:  # Normals could not be computed.
        raise MeshloomError("the offset is too large")
    return Wrapped(refit_normals(mesh.with_positions(positions), wrapped), wrapped)


def _along(target: Mesh, starts: FloatRows, normals: FloatRows) -> tuple[Array, Array, Flags]:
    surface = TriangleBVH(target)
    ahead = surface.ray_cast(starts, normals)
    behind = surface.ray_cast(starts, -normals, ahead.distances)
    nearer = behind.distances < ahead.distances
    faces = np.where(nearer, behind.faces, ahead.faces)
    places = np.where(nearer[:, None], behind.positions, ahead.positions)
    return places, measure.face_normals(target)[faces], faces >= 0


def _nearest(target: Mesh, starts: FloatRows) -> tuple[Array, Array, Flags]:
    surface = TriangleBVH(target)
    found, weights = surface.locate(starts)
    corners = surface.triangles[found]
    places = surface.positions_at(found, weights)
    normals, on_border = _normals_at(target, corners, weights)
    # Off an edge or a point, only the line back to the start keeps the full offset from the target.
    away = starts - places
    heights = np.einsum("ij,ij->i", away, normals)
    clear = ~on_border & (np.abs(heights) > 1e-9 * np.abs(target.positions).max())
    outward = np.where(clear[:, None], unit(away) * np.sign(heights)[:, None], normals)
    return places, outward, found >= 0


def _normals_at(target: Mesh, corners: Array, weights: FloatRows) -> tuple[FloatRows, Flags]:
    """The normal of the face, edge or point that each place is on, and whether that is a border.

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
    border = topology.edge_uses == 1
    border_points = flags_at(target.edge_points[border], target.point_count)
    return normals, (on_edge & border[edges]) | (on_point & border_points[points])
