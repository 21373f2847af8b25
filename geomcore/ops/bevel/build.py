"""Put a bevel's points and faces together, with their attributes."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, extended, transfer_attributes
from geomcore.numeric.arrays import flags_at, gather, indices, offsets_of, where
from geomcore.numeric.vectors import dots
from geomcore.ops.bevel.curves import Profile, patch_grids, span_curves
from geomcore.ops.bevel.faces import Faces, Layout, ends, lay_out, old_faces, patches, strips
from geomcore.ops.bevel.rings import Rings
from geomcore.ops.common.face_interpolation import (
    corner_blend,
    has_blended,
    point_blend,
    without_new_seams,
)
from geomcore.ops.common.fans import Wedges
from geomcore.ops.common.new_face_attributes import with_new_face_attributes
from geomcore.ops.common.submesh import without_abandoned_points
from geomcore.query.seams import seam_edges
from geomcore.runtime.array_types import Array, Flags, FloatRows, Ints


def build(
    mesh: Mesh,
    wedges: Wedges,
    normals: Array,
    rings: Rings,
    anchors: Array,
    segments: int,
    profile: float,
) -> Mesh:
    """The old faces keep their indices; strips and then caps are appended."""
    layout = lay_out(mesh, rings, segments)
    arms, spots = _arms_and_spots(wedges, rings, layout, anchors, profile)
    point_homes = _point_homes(rings, layout)
    point_sources = extended(mesh.point_count, mesh.corner_points[point_homes])
    positions = mesh.positions.take(point_sources, axis=0)
    positions[mesh.point_count :] += arms

    kept, edges = old_faces(mesh, rings, layout)
    parts = kept, strips(mesh, rings, layout), *patches(rings, layout), *ends(rings, layout)
    faces = Faces(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    offsets = offsets_of(faces.sizes)
    points, corners = Sources(point_sources), Sources(faces.homes)
    if has_blended(mesh, "point"):
        places, _ = wedges.nearest(point_homes, spots)
        added = mesh.point_count + indices(len(arms))
        points = Sources(point_sources, point_blend(mesh, normals, added, point_homes, places))
    unsettled, trust = indices(0), np.ones(0)
    if has_blended(mesh, "corner"):
        blend, unsettled, trust = _corner_values(
            mesh, wedges, normals, faces, len(edges), arms, spots
        )
        corners = Sources(faces.homes, blend)
    result = transfer_attributes(
        mesh,
        offsets,
        faces.points,
        points=points,
        faces=lambda: mesh.topology.corner_faces[faces.homes[offsets[:-1]]],
        corners=corners,
        edges=lambda: np.concatenate([edges, np.full(offsets[-1] - len(edges), -1)]),
        positions=positions,
    )
    result = without_new_seams(mesh, result, unsettled, faces.homes[unsettled], trust)
    result = with_new_face_attributes(result, slice(len(edges), None), lambda uvs: uvs)
    return without_abandoned_points(result, mesh.topology.used_points[point_sources])


def _arms_and_spots(
    wedges: Wedges, rings: Rings, layout: Layout, anchors: Array, profile: float
) -> tuple[FloatRows, FloatRows]:
    """Where each new point is, and the spot on the old surface that it stands for."""
    if layout.segments == 1:
        return anchors, anchors

    def points_of(curves: Array, fullness: float | None) -> FloatRows:
        parts = [anchors, curves[layout.leaders, 2:-1:2].reshape(-1, 3)]
        if len(layout.patch_spans):
            grids = patch_grids(rings, wedges, layout.patch_spans, curves, fullness)
            parts.append(grids[layout.grid_owned])
        return np.concatenate(parts)

    shape = Profile.superellipse(layout.segments, profile)
    curves = span_curves(rings, wedges, anchors, shape)
    arms = points_of(curves, shape.fullness)
    if rings.on_edges.any():  # A square profile follows the old faces.
        curves = span_curves(rings, wedges, anchors, Profile.superellipse(layout.segments, 1))
    return arms, points_of(curves, None)


def _point_homes(rings: Rings, layout: Layout) -> Ints:
    """An old corner beside each new point."""
    leaders, near = layout.leaders, 2 * np.arange(1, layout.segments) <= layout.segments
    along = np.where(near, rings.start_corners[leaders, None], rings.end_corners[leaders, None])
    inside = rings.start_corners[layout.patch_spans].repeat(layout.grid_owned.sum(axis=(1, 2)))
    return np.concatenate([rings.start_corners, along.ravel(), inside])


def _corner_values(
    mesh: Mesh,
    wedges: Wedges,
    normals: Array,
    faces: Faces,
    first_new: int,
    arms: Array,
    spots: Array,
) -> tuple[Blend, Ints, Array]:
    """What the corners at new points read from their old faces; those that may then disagree with
    their neighbours; and how far to trust each of these.

    Those of new faces, from `first_new` on, stay within their old face, so that nothing is read
    from beyond a seam. Where there is no seam, a corner whose spot is really in its face prevails,
    and an old face's corner over all.
    """
    kept = where(faces.points[:first_new] >= mesh.point_count)
    added = indices(len(faces.points))[first_new:]
    kept_points, added_points = (
        faces.points.take(kept) - mesh.point_count,
        faces.points[first_new:] - mesh.point_count,
    )
    # Where one old corner would prevail anyway, the others at its point just take its row.
    alone = (np.bincount(kept_points) == 1).take(kept_points)
    alone &= ~_on_seams(mesh).take(mesh.corner_points.take(faces.homes.take(kept)))
    point_rows = np.full(len(arms), -1, np.int32)
    point_rows[kept_points[alone]] = where(alone)
    rows = gather(point_rows, added_points)
    own = where(rows < 0)
    rows[own] = len(kept) + indices(len(own))

    wanted, homes = gather(spots, added_points[own]), faces.homes.take(np.append(kept, added[own]))
    places, _ = wedges.nearest(homes[len(kept) :], wanted)
    misses = places - wanted
    trust = 1e-24 / (dots(misses, misses) / (dots(wanted, wanted) + 1e-300) + 1e-9)
    places = np.concatenate([gather(arms, kept_points), places])
    blend = corner_blend(mesh, normals, np.append(kept, added), homes, places)
    shared = kept[~alone]
    return (
        blend._replace(rows=extended(len(kept), rows)),
        np.append(shared, added[own]),
        np.append(np.ones(len(shared)), trust),
    )


def _on_seams(mesh: Mesh) -> Flags:
    """The points at the ends of edges across which any corner values jump."""
    seams = np.zeros(mesh.edge_count, np.bool_)
    for attribute in mesh.attributes.values():
        if attribute.domain == "corner" and attribute.values.dtype.kind == "f":
            seams |= seam_edges(mesh, attribute.values)
    return flags_at(mesh.edge_points[seams], mesh.point_count)
