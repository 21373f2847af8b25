r"""Inset faces: shrink regions away from their outlines, and fill the margin with quads.

1. The selected corners at each point form fans. An open fan is on an outline.
2. Each open fan gets a new point, which *slides* along the surface to the mitre of its two
   outline edges. With a depth, every fan is also *lifted* off the surface.
3. Quads, the `rim`, join the old outline to the new one, as the side faces of an extrusion do.
4. New corners and points interpolate their attributes in the old faces, so textures stay put.

A region of two faces::

    +-------+-------+      +-------+-------+
    |       |       |      | \     |     / |
    |       |       |      |  +----+----+  |
    |       |       |  ->  |  |    |    |  |
    |       |       |      |  +----+----+  |
    |       |       |      | /     |     \ |
    +-------+-------+      +-------+-------+
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.errors import warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Sources, append_sources, transfer_attributes
from geomcore.numeric.arrays import each, flags_at, gather, indices, renumbered, rows_of, where
from geomcore.numeric.grouping import group_means
from geomcore.ops.common.face_interpolation import (
    corner_blend,
    has_blended,
    point_blend,
    without_new_seams,
)
from geomcore.ops.common.fans import Fans, Wedges, ordered_fans, two_sided
from geomcore.ops.common.mitres import check_length, even_lifts, even_mitres
from geomcore.ops.common.new_face_attributes import with_new_face_attributes
from geomcore.ops.common.offset_limits import CornerMoves, safe_fractions
from geomcore.ops.common.submesh import without_abandoned_points
from geomcore.ops.extrude.side_faces import PointColumns, PointPaths, SideFaces, extruded_positions
from geomcore.query.measure import face_normals
from geomcore.runtime.array_types import Amount, Array, Flags, FloatRows, Selection
from geomcore.runtime.limits import check_size


class Inset(NamedTuple):
    """The mesh, with flags for the shrunken faces (`inner`) and the quads round them (`rim`)."""

    mesh: Mesh
    inner: Flags
    rim: Flags


def inset_faces(
    mesh: Mesh,
    selection: Selection = True,
    thickness: Amount = 0.1,
    depth: Amount = 0.0,
    *,
    individual: bool = False,
    clamp: bool = False,
) -> Inset:
    """Move each region's outline `thickness` inward along its faces, then lift it by `depth`.

    Faces that share a manifold edge are one region unless `individual` is set. The inner faces
    keep their indices, and a quad is appended for each side of an outline. `clamp` narrows the
    margin where a face would otherwise overlap itself.
    """
    topology = mesh.topology
    chosen = each(selection, mesh.face_count)
    if not chosen.any():
        return Inset(mesh, chosen.copy(), chosen.copy())
    check_length("thickness", thickness)
    check_length("depth", depth)
    selected = gather(chosen, topology.corner_faces)
    glued = _glued_sides(mesh, selected, individual)
    outline = where(selected & ~glued)
    if not len(outline):
        warn("the selection is a closed surface, so it has no outline to inset; try 'individual'")
    fans = ordered_fans(mesh, selected, glued)
    check_size(mesh.point_count + len(fans.closed), mesh.corner_count + 4 * len(outline))
    normals = face_normals(mesh)
    slides, lifts = _fan_moves(mesh, normals, fans, thickness, depth, clamp)
    result = _build(mesh, normals, fans, outline, slides, lifts, individual)
    inner = np.concatenate([chosen, np.zeros(len(outline), np.bool_)])
    return Inset(result, inner, flags_at(slice(mesh.face_count, None), result.face_count))


def _glued_sides(mesh: Mesh, selected: Flags, individual: bool) -> Flags:
    """The half-edges inside regions. An `individual` face has them only at a keyhole's slit."""
    topology = mesh.topology
    if individual and not topology.repeated_corners.any():
        return np.zeros_like(selected)
    faces, pairs = topology.corner_faces, topology.corner_pairs
    joined = gather(faces, pairs) == faces if individual else gather(selected, pairs)
    return np.asarray(two_sided(mesh) & selected & joined)


def _fan_moves(
    mesh: Mesh, normals: Array, fans: Fans, thickness: Amount, depth: Amount, clamp: bool
) -> tuple[FloatRows, FloatRows | None]:
    """Each fan's slide along the surface, and its lift off it, or None if there is no depth."""
    faces, wedges = mesh.topology.corner_faces, Wedges.of_corners(mesh, normals)
    outline, widths = fans.open, each(thickness, mesh.face_count)
    ends = (widths.take(faces.take(corners)) for corners in (outline.firsts, outline.lasts))
    slides = np.zeros((len(fans.closed), 3))
    slides[: len(outline.closed)] = even_mitres(wedges, outline, *ends)
    if clamp:
        own = fans.by_corner(mesh.corner_count)
        moves = CornerMoves(slides, indices(len(slides)), own, own)
        slides *= safe_fractions(mesh, wedges, normals, moves)[:, None]
    if not np.count_nonzero(depth):
        return slides, None
    depths = each(depth, mesh.face_count)[faces[fans.corners]]
    heights = group_means(rows_of(fans.offsets), len(slides), depths)
    return slides, even_lifts(mesh, normals, fans) * heights[:, None]


def _build(
    mesh: Mesh,
    normals: Array,
    fans: Fans,
    outline: Array,
    slides: Array,
    lifts: Array | None,
    individual: bool,
) -> Mesh:
    topology, points = mesh.topology, mesh.corner_points
    base_points, copied = gather(points, fans.firsts), ~fans.closed
    if lifts is not None:
        # A point inside a region moves with it, unless other faces touch it there.
        copied |= (np.bincount(points)[base_points] > np.diff(fans.offsets)) & lifts.any(axis=1)
    fan_points = np.where(copied, mesh.point_count + renumbered(copied), base_points)
    corner_fans = fans.by_corner(mesh.corner_count)
    point_sources = append_sources(mesh.point_count, base_points[copied])
    paths = PointPaths(base_points, slides if lifts is None else slides + lifts, None)

    side_faces = SideFaces(outline, gather(topology.corner_next, outline), 1, individual)
    corner_points = np.empty(mesh.corner_count + side_faces.corner_count, np.int32)
    inner = corner_points[: mesh.corner_count]
    inner[:] = np.where(corner_fans < 0, points, gather(fan_points, corner_fans))
    side_faces.fill_points(
        PointColumns(points, indices(0), inner), corner_points[mesh.corner_count :]
    )
    sources = side_faces.corner_sources(mesh)
    moved = where(corner_points >= mesh.point_count)
    source_corners = gather(sources, moved)

    def corners() -> Sources:
        read = inner >= mesh.point_count
        blend = corner_blend(mesh, normals, moved, where(read), gather(slides, corner_fans[read]))
        rows = gather(renumbered(read), source_corners)
        return Sources(sources, blend._replace(rows=rows), history=sources)

    def edges() -> Array:
        # An outline edge's attributes stay on the outer edge, which has not moved.
        old = topology.corner_edges
        side_edges = np.full((len(outline), 4), -1, np.int32)
        side_edges[:, 0] = old[outline]
        return np.concatenate([np.where(flags_at(outline, len(old)), -1, old), side_edges.ravel()])

    blend = None
    if has_blended(mesh, "point"):
        blend = point_blend(mesh, normals, fan_points[copied], fans.firsts[copied], slides[copied])
    result = transfer_attributes(
        mesh,
        np.concatenate([mesh.face_offsets, side_faces.face_offsets(mesh.corner_count)]),
        corner_points,
        points=Sources(point_sources, blend),
        faces=lambda: append_sources(mesh.face_count, side_faces.face_sources(mesh)),
        corners=corners,
        edges=edges,
        positions=extruded_positions(mesh, paths, fan_points, indices(0), 0),
    )
    result = side_faces.with_across(result, mesh.corner_count)
    if len(fans.corners) > len(base_points):
        result = without_new_seams(mesh, result, moved, source_corners, np.ones(len(moved)))
    if lifts is None or not lifts.any():
        return result
    result = with_new_face_attributes(result, slice(mesh.corner_count, None), lambda uvs: uvs)
    return without_abandoned_points(result, topology.used_points[point_sources])
