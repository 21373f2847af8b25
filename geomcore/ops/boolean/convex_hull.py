"""The convex hull of a mesh's points, by manifold3d, with coplanar triangles merged."""

from __future__ import annotations

from typing import Any

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import transfer_attributes
from geomcore.mesh.curve_attributes import values_on, without_curve_attributes
from geomcore.mesh.mesh import with_polylines
from geomcore.mesh.polylines import NO_CURVES
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import flags_at, gather, indices, renumbered, where
from geomcore.numeric.grouping import first_members, split_by_value
from geomcore.numeric.vectors import cross, dots, lengths, unit
from geomcore.ops.boolean._manifold3d import Triangles, from_manifold, run_in_context, to_manifold
from geomcore.ops.common.history_places import without_names
from geomcore.ops.common.merge_faces import merge_across, without_straight_points
from geomcore.ops.common.new_face_attributes import with_new_face_attributes
from geomcore.ops.common.planar_fill import flat_uvs
from geomcore.ops.repair.fill_holes import matching_sides
from geomcore.ops.results import NewFaces
from geomcore.query import measure
from geomcore.runtime.array_types import Array

#: Points this near to a line or a plane, relative to their extent, lie in it. This allows for
#: positions that were rounded to single precision.
_THIN = 1e-6
#: Slivers may join each other first, so merging is repeated, at most this often.
_ROUNDS = 8
_TETRAHEDRON = np.array([[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])


def convex_hull(mesh: Mesh) -> NewFaces:
    """Wrap the points in polygons; points in one plane get a single face.

    A face that the mesh already has keeps its values. The others take theirs from the corners at
    their points, and get fresh UVs. Points on a line are refused.
    """
    if not mesh.point_count:
        return NewFaces(mesh, np.zeros(0, np.bool_))
    low, high = measure.bounds(mesh)
    places = (mesh.positions - (low + high) / 2) / ((high - low).max() or 1)
    normal, flat = _plane_of(places)
    if flat:
        # The base of a pyramid over the points is their outline.
        facing = normal @ measure.area_vectors(mesh).sum(axis=0) or normal[np.abs(normal).argmax()]
        places = places - np.outer((places - places[0]) @ normal, normal)
        places = np.vstack([places, places[0] - normal * np.sign(facing)])
    triangles = _hull_triangles(places)
    triangles = triangles[(triangles < mesh.point_count).all(axis=1)]
    hull = Mesh(places, Topology(len(places), 3 * indices(len(triangles) + 1), triangles.ravel()))
    hull = (
        merge_across(hull, np.ones(hull.edge_count, np.bool_)).mesh
        if flat
        else _merge_coplanar(hull)
    )
    hull = without_straight_points(hull)
    result, new = _with_attributes(with_polylines(without_curve_attributes(mesh), NO_CURVES), hull)
    return NewFaces(without_names(_with_missing_names(result, mesh, hull), new), new)


def _with_missing_names(result: Mesh, mesh: Mesh, hull: Mesh) -> Mesh:
    """Give a face that starts at a point without faces the material and part of another point."""
    orphans = ~mesh.topology.used_points[hull.corner_points[hull.face_offsets[:-1]]]
    for name in ("material", "part") if orphans.any() else ():
        own, found = result.attributes.get(name), values_on(mesh, name, "point")
        if found and found.labels and (own is None or (own.domain == "face" and own.labels)):
            named = where(found.values[hull.corner_points] > 0)
            firsts = first_members(hull.topology.corner_faces[named], hull.face_count)
            names = gather(found.decoded()[hull.corner_points[named]], firsts, "")
            names = np.where(orphans, names, own.decoded()) if own else names
            result = result.with_attribute(name, "face", names)
    return result


def _plane_of(places: Array) -> tuple[Array, bool]:
    """The normal of a large triangle among the places, and whether all lie in its plane."""
    arms = places - places[lengths(places).argmax()]
    normals = cross(unit(arms[lengths(arms).argmax(), None]), arms)
    widths = lengths(normals)
    if widths.max() <= _THIN:
        raise MeshloomError("a hull needs at least 3 points that are not on one line")
    normal = normals[widths.argmax()] / widths.max()
    return normal, bool(np.abs(arms @ normal).max() <= _THIN)


def _hull_triangles(places: Array) -> Array:
    # Only the hull of a solid releases the GIL, so the points go in as tetrahedra of any shape.
    count = -(-len(places) // 4)
    points = (4 * indices(count)[:, None, None] + _TETRAHEDRON).reshape(-1, 3)
    padded = np.resize(places, (4 * count, 3))

    def wrap(context: Any) -> Triangles:
        solid = to_manifold(context, padded, points, indices(len(points)))
        return from_manifold(solid.with_context(context).hull())

    hull = run_in_context(wrap, len(points))
    everything = np.vstack([places, hull.positions])
    groups, firsts = split_by_value(np.zeros(len(everything), np.int32), 1, everything)
    return firsts[groups[len(places) :]].take(hull.points)


def _merge_coplanar(hull: Mesh) -> Mesh:
    """Merge coplanar faces. A sliver has no reliable plane, and merges across its longest side."""
    for _ in range(_ROUNDS):
        topology, normals = hull.topology, measure.face_normals(hull)
        faces = topology.corner_faces
        across, spans = (
            faces[topology.corner_pairs],
            measure.edge_lengths(hull)[topology.corner_edges],
        )
        longest = np.maximum.reduceat(spans, hull.face_offsets[:-1])
        slivers = 2 * measure.face_areas(hull) <= _THIN * longest**2
        bends = normals.take(faces, axis=0) - normals.take(across, axis=0)
        level = (dots(bends, bends) <= _THIN**2) & ~slivers[faces] & ~slivers[across]
        if not (level.any() or slivers.any()):
            break
        sides = where(slivers[faces] & (spans == longest[faces]))
        level[sides[first_members(faces[sides], hull.face_count)[slivers]]] = True
        hull = merge_across(hull, flags_at(topology.corner_edges[level], hull.edge_count)).mesh
        if not slivers.any():
            break
    return hull


def _with_attributes(mesh: Mesh, hull: Mesh) -> NewFaces:
    """Transfer the mesh's attributes to a hull that uses the mesh's own point indices."""
    topology, faces, starts = mesh.topology, hull.topology.corner_faces, hull.face_offsets[:-1]
    sides = matching_sides(hull, mesh)
    owners = gather(topology.corner_faces, sides, -1)
    fresh = flags_at(faces[(owners < 0) | (owners != owners[starts][faces])], hull.face_count)
    at_points = first_members(mesh.corner_points, mesh.point_count)[hull.corner_points]
    corners = np.where(sides < 0, at_points, sides)
    used = flags_at(hull.corner_points, mesh.point_count)
    result = transfer_attributes(
        mesh,
        hull.face_offsets,
        renumbered(used)[hull.corner_points],
        points=where(used),
        faces=gather(topology.corner_faces, corners[starts], -1),
        corners=corners,
        edges=lambda: gather(topology.corner_edges, sides, -1),
    )
    laid = where(fresh[faces])
    places = hull.positions.take(hull.corner_points[laid], axis=0)
    result = with_new_face_attributes(
        result,
        laid,
        lambda _: flat_uvs(places, faces[laid], measure.face_normals(hull)),
        add_uvs=not mesh.face_count,
    )
    return NewFaces(result, fresh)
