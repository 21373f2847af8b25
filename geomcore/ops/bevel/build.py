"""Put a bevel's points and faces together, with their attributes."""

from __future__ import annotations

import numpy as np

from geomcore.arrays import Array, FloatRows, Ints, indices, offsets_of, where
from geomcore.grouping import split_by_value
from geomcore.lineage import Blend, Sources, carry, extended
from geomcore.mesh import Mesh
from geomcore.ops.bevel.curves import Profile, patch_grids, span_curves
from geomcore.ops.bevel.faces import Faces, Layout, ends, lay_out, old_faces, patches, strips
from geomcore.ops.bevel.rings import Rings
from geomcore.ops.delete import without_abandoned_points
from geomcore.ops.fans import Wedges, dots
from geomcore.ops.fresh_faces import with_fresh_corners
from geomcore.ops.resample import corner_blend, has_blended, point_blend, without_new_seams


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
        places = wedges.take(point_homes).nearest(spots)
        added = mesh.point_count + indices(len(arms))
        points = Sources(point_sources, point_blend(mesh, normals, added, point_homes, places))
    moved = where(faces.points >= mesh.point_count)
    trust = np.ones(len(moved))
    if has_blended(mesh, "corner"):
        blend, trust = _corner_values(mesh, wedges, normals, faces, moved, len(edges), arms, spots)
        corners = Sources(faces.homes, blend)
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
    result = without_new_seams(mesh, result, moved, faces.homes[moved], trust)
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


def _corner_values(
    mesh: Mesh,
    wedges: Wedges,
    normals: Array,
    faces: Faces,
    moved: Ints,
    first_new: int,
    arms: Array,
    spots: Array,
) -> tuple[Blend, Array]:
    """What the corners at new points read from their old faces, and how far to trust each.

    Those of new faces, from `first_new` on, stay within their old face, so that nothing is read
    from beyond a seam. Where there is no seam, a corner whose spot is really in its face prevails,
    and an old face's corner over all.
    """
    points, homes = faces.points[moved] - mesh.point_count, faces.homes[moved]
    # Most corners at a point read the same place, which is worked out once.
    rows, firsts = split_by_value(points, len(arms), np.where(moved < first_new, ~homes, homes))
    places, trust = arms[points[firsts]], np.ones(len(firsts))
    borrowed = where(moved[firsts] >= first_new)
    wanted = spots[points[firsts[borrowed]]]
    places[borrowed] = wedges.take(homes[firsts[borrowed]]).nearest(wanted)
    misses = places[borrowed] - wanted
    trust[borrowed] = 1e-24 / (dots(misses, misses) / (dots(wanted, wanted) + 1e-300) + 1e-9)
    blend = corner_blend(mesh, normals, moved, homes[firsts], places)
    return blend._replace(rows=rows), trust[rows]
