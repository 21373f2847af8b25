"""Put a bevel's points and faces together, with their attributes."""

from __future__ import annotations

import numpy as np

from geomcore.arrays import (
    Array,
    FloatRows,
    FloatRowsOut,
    FloatsOut,
    Ints,
    indices,
    offsets_of,
    where,
)
from geomcore.kernel import kernel
from geomcore.lineage import Sources, carry, extended, gather
from geomcore.measure import dot
from geomcore.mesh import Mesh
from geomcore.ops.bevel.curves import Profile, patch_grids, span_curves
from geomcore.ops.bevel.faces import Faces, Layout, ends, lay_out, old_faces, patches, strips
from geomcore.ops.bevel.rings import Rings
from geomcore.ops.delete import without_abandoned_points
from geomcore.ops.fans import Wedges
from geomcore.ops.fresh_faces import with_fresh_corners
from geomcore.ops.resample import corner_blend, has_blended, point_blend, without_new_seams
from geomcore.proximity import minus, row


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
    moved = where(faces.points >= mesh.point_count)
    homes, trust = gather(faces.homes, moved), np.ones(len(moved))
    if has_blended(mesh, "corner"):
        numbers = gather(faces.points, moved) - mesh.point_count
        kept_count = np.searchsorted(moved, np.int32(len(edges)))
        places, _ = wedges.nearest(homes, gather(spots, numbers))
        _trust_places.spread(len(moved), kept_count, numbers, arms, spots, places, trust)
        corners = Sources(faces.homes, corner_blend(mesh, normals, moved, homes, places))
    result = carry(
        mesh,
        offsets,
        faces.points,
        points=points,
        faces=mesh.topology.corner_faces[faces.homes[offsets[:-1]]],
        corners=corners,
        edges=lambda: np.concatenate([edges, np.full(offsets[-1] - len(edges), -1)]),
        positions=positions,
    )
    result = without_new_seams(mesh, result, moved, homes, trust)
    result = with_fresh_corners(result, slice(len(edges), None), lambda uvs: uvs)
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


@kernel(cost=3)
def _trust_places(
    start: int,
    stop: int,
    kept_count: int,
    points: Ints,
    arms: FloatRows,
    spots: FloatRows,
    places: FloatRowsOut,
    trust: FloatsOut,
) -> None:
    """Settle where the corners at new points read their old faces, and how far to trust each.

    The first `kept_count` are of old faces, and read where they are. The others stay at their
    `places` within their old face, so that nothing is read from beyond a seam. Where there is no
    seam, a corner whose spot is really in its face prevails, and an old face's corner over all.
    """
    for item in range(start, stop):
        if item < kept_count:
            places[item, 0], places[item, 1], places[item, 2] = row(arms, points[item])
        else:
            spot = row(spots, points[item])
            miss = minus(row(places, item), spot)
            trust[item] = 1e-24 / (dot(miss, miss) / (dot(spot, spot) + 1e-300) + 1e-9)
