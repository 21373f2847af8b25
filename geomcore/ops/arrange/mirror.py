"""Mirror a mesh in a plane, and weld the two halves together."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import append_sources, transfer_attributes
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.history import MARK, NAME, on_points
from geomcore.mesh.polylines import Polylines, join_polylines
from geomcore.mesh.topology_cache import with_faces_reused
from geomcore.mesh.winding import reversed_corners
from geomcore.numeric.arrays import (
    all_set,
    any_set,
    flags_at,
    gather,
    indices,
    rows_of,
    take_rows,
    where,
)
from geomcore.numeric.vec3 import Triple
from geomcore.ops.boolean.bisect import Plane, bisect_mesh
from geomcore.ops.common.curve_passthrough import join_curves_at
from geomcore.ops.edit.delete import delete
from geomcore.query.selection_queries import islands
from geomcore.runtime.array_types import Array, Flags
from geomcore.runtime.limits import check_size


class Mirrored(NamedTuple):
    """Both halves. `image` flags the reflected faces, `seam` the edges between welded points."""

    mesh: Mesh
    image: Flags
    seam: Flags


def mirror_mesh(
    mesh: Mesh,
    point: Triple = (0, 0, 0),
    normal: Triple = (1, 0, 0),
    *,
    trim: bool = False,
    weld: bool = True,
    distance: float = 0.001,
) -> Mirrored:
    """Append the reflection in a plane. `trim` first cuts away what lies behind the plane.

    Welding removes the faces within `distance` of the plane, which would end up inside, and joins
    the halves along the boundaries there. Halves that merely touch stay apart.
    """
    plane = Plane.through(point, normal)
    if trim:
        mesh = bisect_mesh(mesh, point, normal, "above", cap=False).mesh
    if not weld:
        nothing = np.zeros(mesh.point_count, np.bool_)
        return _append_reflection(mesh, plane, nothing, nothing)

    near = plane.heights(mesh, distance) == 0
    level = _level_faces(mesh, near)
    alone = _in_flat_islands(mesh, near, level)
    flat = level.copy()
    flat[level] = alone[mesh.corner_points[mesh.face_offsets[:-1][level]]]
    if any_set(flat):
        warn(
            f"did not mirror {counted(int(flat.sum()), 'face')} of parts that lie wholly in the "
            f"plane, to within the weld distance (see face {where(flat)[0]})"
        )
    if any_set(inside := level & ~flat):
        mesh = delete(mesh, inside, "face")
        near = plane.heights(mesh, distance) == 0
        alone = _in_flat_islands(mesh, near, _level_faces(mesh, near))
    borders = mesh.edge_points.compress(mesh.topology.edge_uses == 1, axis=0)
    welded = flags_at(borders[_between(borders, near & ~alone)], mesh.point_count)
    if not mesh.curve_count:
        return _append_reflection(mesh, plane, welded, alone)
    offsets, points = mesh.topology.curves
    ends = points[np.stack([offsets[:-1], offsets[1:] - 1])[:, ~mesh.topology.curves.closed]]
    welded[ends] |= (near & ~alone & ~mesh.topology.used_points)[ends]
    result = _append_reflection(mesh, plane, welded, alone)
    meeting = flags_at(where(welded), result.mesh.point_count)
    return result._replace(mesh=join_curves_at(result.mesh, meeting))


def overlapping_points(mesh: Mesh, plane: Plane, distance: float) -> Flags:
    """Flag the points of the islands that a reflection would overlap.

    Those reach over `distance` to both sides of the plane, or face a twin across it.
    """
    heights = plane.heights(mesh, distance)
    if not heights.min(initial=0) < 0 < heights.max(initial=0):
        return np.zeros(mesh.point_count, np.bool_)
    labels, count = islands(mesh)
    above, below = flags_at(labels[heights > 0], count), flags_at(labels[heights < 0], count)
    # Fold one side onto the other. Twins then have the same centre and as many points.
    folded = mesh.positions - 2 * np.outer(np.minimum(heights, 0), plane.normal)
    sizes = np.bincount(labels)
    centres = np.stack([np.bincount(labels, axis) / sizes for axis in folded.T], axis=1)
    cells = np.round((centres - centres[0]) / (1e-6 * np.abs(heights).max()))
    kinds = np.unique(np.column_stack([cells + 0.0, sizes]), axis=0, return_inverse=True)[1].ravel()
    return (flags_at(kinds[above], count) & flags_at(kinds[below], count))[kinds[labels]]


def _between(edges: Array, points: Flags) -> Flags:
    """Flag the edges, given by their ends, that have a flagged point at both."""
    ends = gather(points, edges)
    return np.asarray(ends[:, 0] & ends[:, 1])


def _level_faces(mesh: Mesh, near: Array) -> Flags:
    """Flag the faces whose points are all `near`."""
    faces = mesh.face_offsets.searchsorted(where(gather(near, mesh.corner_points)), "right") - 1
    return np.asarray(np.bincount(faces, minlength=mesh.face_count) == mesh.topology.face_sizes)


def _in_flat_islands(mesh: Mesh, near: Array, level: Flags) -> Flags:
    """Flag the points of islands that lie wholly in the plane, and so are their own reflection."""
    if not any_set(near) or not (any_set(level) or any_set(near & ~mesh.topology.used_points)):
        return np.zeros_like(near)
    labels, count = islands(mesh)
    return ~flags_at(labels[~near], count)[labels]


def _append_reflection(mesh: Mesh, plane: Plane, welded: Flags, alone: Flags) -> Mirrored:
    """The `welded` points serve both halves; faces on points that are `alone` are not reflected."""
    copied = ~(welded | alone)
    positions = np.concatenate([mesh.positions, mesh.positions.compress(copied, axis=0)])
    plane.flatten(positions, where(welded))
    reflected = positions[mesh.point_count :]
    heights = 2 * (reflected @ plane.normal - plane.height)
    for axis in where(plane.normal != 0):
        reflected[:, axis] -= heights * plane.normal[axis]
    if not all_set(np.isfinite(reflected)):
        raise MeshloomError("the plane is too far away to mirror in")
    make = partial(_append_faces, mesh, positions, copied, alone)
    result = with_faces_reused("reflection", mesh, positions, make, copied, alone)
    if stored := result.attributes.get("normal"):
        normals = stored.values.copy()
        turned = normals[mesh.corner_count :]
        turned -= 2 * np.outer(turned @ plane.normal, plane.normal)
        result = result.with_attribute("normal", "corner", normals)
    if on_points(NAME) in result.attributes:
        images = Attribute("point", indices(result.point_count) >= mesh.point_count)
        result = Mesh(
            result.positions, result.topology, {**result.attributes, on_points(MARK): images}
        )
    # The old edges keep their numbers, and each that has a copied end gets an image.
    shared = where(_between(mesh.edge_points, ~copied))
    seam = flags_at(shared[welded[mesh.edge_points[shared, 0]]], 2 * mesh.edge_count - len(shared))
    return Mirrored(result, flags_at(slice(mesh.face_count, None), result.face_count), seam)


def _append_faces(mesh: Mesh, positions: Array, copied: Flags, alone: Flags) -> Mesh:
    """Add the reversed faces and the curves of the image, whose points are in `positions`."""
    topology = mesh.topology
    faces, offsets, corners = indices(mesh.face_count), mesh.face_offsets, reversed_corners(mesh)
    if any_set(alone):
        faces = where(~alone[mesh.corner_points[offsets[:-1]]])
        offsets, kept = take_rows(offsets, faces)
        corners = corners[kept]
    check_size(len(positions), mesh.corner_count + len(corners))
    twins, originals = indices(mesh.point_count), where(copied)
    twins[originals] = mesh.point_count + indices(len(originals))
    edges, curves, shown = topology.corner_edges, topology.curves, indices(0)
    if mesh.curve_count:
        shown = where(flags_at(rows_of(curves.offsets)[copied[curves.points]], mesh.curve_count))
        images = curves.picked(shown)
        images = Polylines.of(images.offsets, twins[images.points])
        curves = join_polylines([curves, images], np.zeros(2, np.int32))
    return transfer_attributes(
        mesh,
        np.concatenate([mesh.face_offsets[:-1], mesh.corner_count + offsets]),
        np.concatenate([mesh.corner_points, gather(twins, gather(mesh.corner_points, corners))]),
        points=lambda: append_sources(mesh.point_count, originals),
        faces=lambda: append_sources(mesh.face_count, faces),
        corners=lambda: append_sources(mesh.corner_count, corners),
        edges=lambda: np.append(edges, edges[topology.corner_prev[corners]]),
        positions=positions,
        curves=curves,
        curve_sources=append_sources(mesh.curve_count, shown),
    )
