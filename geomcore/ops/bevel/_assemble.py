"""Bevel, step 5: build the result from the new points and faces, and transfer the attributes.

A rounded bevel leaves the old surface, so each new point also has a *sample*: the place on the old
surface whose attributes it takes. Across an edge, that is the same step of a square profile::

    a . 1               a-----1-----2
            2                       |      a, b      anchors
              3                     3      1, 2, 3   the points between them
              .                     |
              b                     b
      positions            samples

Corner values are interpolated there, then averaged at each point except across an old seam.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, append_sources, transfer_attributes
from geomcore.numeric.arrays import flags_at, indices, offsets_of, where
from geomcore.numeric.vectors import dots
from geomcore.ops.bevel._anchor_loops import AnchorLoops
from geomcore.ops.bevel._connectivity import (
    FaceList,
    PointNumbering,
    close_ends,
    cut_old_faces,
    make_patches,
    make_strips,
    number_points,
)
from geomcore.ops.bevel._history import history_corners, with_bevel_places
from geomcore.ops.bevel._profiles import Profile, patch_grids, span_frames
from geomcore.ops.common.face_interpolation import (
    blended_attributes,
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


def assemble(
    mesh: Mesh,
    wedges: Wedges,
    normals: Array,
    loops: AnchorLoops,
    anchors: Array,
    segments: int,
    profile: float,
) -> Mesh:
    """The bevelled mesh. The old faces keep their indices; strips and then caps are appended."""
    numbering = number_points(mesh, loops, segments)
    displacements, samples = _displacements_and_samples(wedges, loops, numbering, anchors, profile)
    point_corners = _point_source_corners(loops, numbering)
    point_sources = append_sources(mesh.point_count, mesh.corner_points.take(point_corners))
    positions = mesh.positions.take(point_sources, axis=0)
    positions[mesh.point_count :] += displacements

    kept, edges = cut_old_faces(mesh, loops, numbering)
    pieces = (
        kept,
        make_strips(mesh, loops, numbering),
        *make_patches(loops, numbering),
        *close_ends(loops, numbering),
    )
    faces = FaceList(*(np.concatenate(column) for column in zip(*pieces, strict=True)))
    offsets = offsets_of(faces.sizes)
    history = cache(lambda: history_corners(mesh, loops, numbering, faces, len(edges)))

    def face_sources() -> Sources:
        owners, firsts = mesh.topology.corner_faces, offsets[:-1]
        return Sources(
            owners[faces.source_corners[firsts]], history=lambda: owners[history()[firsts]]
        )

    points, corners = Sources(point_sources), Sources(faces.source_corners, history=history)
    if has_blended(mesh, "point"):
        places = wedges.nearest(point_corners, samples)
        added = mesh.point_count + indices(len(displacements))
        points = Sources(point_sources, point_blend(mesh, normals, added, point_corners, places))
    to_average, weights = indices(0), np.ones(0)
    if has_blended(mesh, "corner"):
        blend, to_average, weights = _blend_corners(
            mesh, wedges, normals, faces, len(edges), displacements, samples
        )
        corners = Sources(faces.source_corners, blend, history=history)
    result = transfer_attributes(
        mesh,
        offsets,
        faces.points,
        points=points,
        faces=face_sources,
        corners=corners,
        edges=lambda: np.concatenate([edges, np.full(offsets[-1] - len(edges), -1)]),
        positions=positions,
    )
    result = without_new_seams(mesh, result, to_average, faces.source_corners[to_average], weights)
    result = with_new_face_attributes(result, slice(len(edges), None), lambda uvs: uvs)
    result = with_bevel_places(result, loops, numbering, len(edges))
    return without_abandoned_points(result, mesh.topology.used_points[point_sources])


def _displacements_and_samples(
    wedges: Wedges, loops: AnchorLoops, numbering: PointNumbering, anchors: Array, profile: float
) -> tuple[FloatRows, FloatRows]:
    """The position of each new point and of its sample, as displacements from its old point."""
    if numbering.segments == 1:
        return anchors, anchors

    def points_of(curves: Array, fullness: float | None) -> FloatRows:
        pieces = [anchors, curves[numbering.primary_spans, 2:-1:2].reshape(-1, 3)]
        if len(numbering.patch_spans):
            grids = patch_grids(loops, wedges, numbering.patch_spans, curves, fullness)
            pieces.append(grids[numbering.grid_owned])
        return np.concatenate(pieces)

    shape = Profile.superellipse(numbering.segments, profile)
    frames = span_frames(loops, wedges, anchors)
    curves = shape.weights @ frames
    displacements = points_of(curves, shape.fullness)
    if loops.on_edges.any():  # A square profile follows the old faces.
        curves = Profile.superellipse(numbering.segments, 1).weights @ frames
    return displacements, points_of(curves, None)


def _point_source_corners(loops: AnchorLoops, numbering: PointNumbering) -> Ints:
    """An old corner beside each new point."""
    if numbering.segments == 1:
        return loops.start_corners
    primary_spans, near = (
        numbering.primary_spans,
        2 * np.arange(1, numbering.segments) <= numbering.segments,
    )
    along = np.where(
        near, loops.start_corners[primary_spans, None], loops.end_corners[primary_spans, None]
    )
    inside = loops.start_corners[numbering.patch_spans].repeat(
        numbering.grid_owned.sum(axis=(1, 2))
    )
    return np.concatenate([loops.start_corners, along.ravel(), inside])


def _blend_corners(
    mesh: Mesh,
    wedges: Wedges,
    normals: Array,
    faces: FaceList,
    first_new: int,
    displacements: Array,
    samples: Array,
) -> tuple[Blend, Ints, Array]:
    """The blend for corners at new points, those to average afterwards, and their weights.

    The corners of new faces, from `first_new` on, are sampled within their old face's wedge, so
    that nothing is read from beyond a seam. In the average, a corner whose sample really is in
    that wedge outweighs the others, and an old face's corner outweighs all.
    """
    kept = where(faces.points[:first_new] >= mesh.point_count)
    added = indices(len(faces.points))[first_new:]
    kept_points, added_points = (
        faces.points.take(kept) - mesh.point_count,
        faces.points[first_new:] - mesh.point_count,
    )
    # Where one old face's corner would outweigh the others at its point, they share its blend row.
    alone = (np.bincount(kept_points) == 1).take(kept_points)
    alone &= ~_seam_points(mesh).take(mesh.corner_points.take(faces.source_corners.take(kept)))
    point_rows = np.full(len(displacements), -1, np.int32)
    point_rows[kept_points[alone]] = where(alone)
    rows = point_rows.take(added_points)
    own = where(rows < 0)
    rows[own] = len(kept) + indices(len(own))

    wanted, source_corners = (
        samples.take(added_points[own], axis=0),
        faces.source_corners.take(np.concatenate([kept, added[own]])),
    )
    places = wedges.nearest(source_corners[len(kept) :], wanted)
    misses = places - wanted
    weights = 1e-24 / (dots(misses, misses) / (dots(wanted, wanted) + 1e-300) + 1e-9)
    places = np.concatenate([displacements.take(kept_points, axis=0), places])
    blend = corner_blend(mesh, normals, np.concatenate([kept, added]), source_corners, places)
    shared = kept[~alone]
    return (
        blend._replace(rows=append_sources(len(kept), rows)),
        np.concatenate([shared, added[own]]),
        np.concatenate([np.ones(len(shared)), weights]),
    )


def _seam_points(mesh: Mesh) -> Flags:
    """Flag the ends of edges across which any float corner attribute is discontinuous."""
    seams = np.zeros(mesh.edge_count, np.bool_)
    for attribute in blended_attributes(mesh, "corner").values():
        seams |= seam_edges(mesh, attribute.values)
    return flags_at(mesh.edge_points.compress(seams, axis=0), mesh.point_count)
