"""Fill planar polygons that have holes with faces, and project planar UVs onto them."""

from __future__ import annotations

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import offsets_of
from geomcore.numeric.grouping import first_members
from geomcore.numeric.vectors import cross, dots, unit
from geomcore.ops.common.merge_faces import merge_across
from geomcore.query import measure
from geomcore.query.polygons_with_holes import triangulate_rings
from geomcore.runtime.array_types import Array, FloatRows


def fill_loops(positions: FloatRows, offsets: Array) -> Mesh:
    """Fill the first loop of points, leaving the others as holes, which may be wound either way.

    `offsets` divides `positions` into loops. Raises `MeshloomError` if a loop has under 3 points,
    or unless the first encloses an area with the holes inside it and apart.
    """
    if np.diff(offsets).min() < 3:
        raise MeshloomError("an outline or a hole needs at least 3 points")
    loops = Mesh(positions, Topology(len(positions), offsets, np.arange(len(positions))))
    vectors = measure.area_vectors(loops)
    normal = unit(vectors[:1])[0]
    areas = vectors @ normal
    rings = np.split(loops.corner_points, offsets[1:-1])
    holes = [
        ring[::-1] if area > 0 else ring for ring, area in zip(rings[1:], areas[1:], strict=True)
    ]
    filled = fill_rings(positions, [rings[0], *holes], normal)
    covered = measure.area_vectors(filled) @ normal
    if not (
        areas[0] > 0
        and covered.min() >= 0
        and np.isclose(np.abs(covered).sum(), areas[0] - np.abs(areas[1:]).sum(), rtol=1e-6, atol=0)
    ):
        raise MeshloomError("the outline must enclose an area, with its holes inside and apart")
    return filled


def fill_rings(positions: FloatRows, rings: list[Array], normal: Array) -> Mesh:
    """Fill the loops of points that run counter-clockwise about a normal; clockwise ones are holes.

    They are triangulated, and the triangles merged. A face cannot have a hole, so the result is a
    few faces that meet round each one.
    """
    across = unit(np.cross(normal, np.eye(3)[np.argmin(np.abs(normal))])[None])[0]
    axes = np.stack([across, np.cross(normal, across)], axis=1)
    points = np.concatenate(rings)
    offsets = offsets_of(np.array([len(ring) for ring in rings]))
    corners = points[triangulate_rings((positions[points] - positions[points[0]]) @ axes, offsets)]
    # Rings that touch list a point twice, and a triangle may join it to itself.
    triangles = Mesh.from_faces(positions, corners[(corners != np.roll(corners, 1, 1)).all(axis=1)])
    return merge_across(triangles, np.ones(triangles.edge_count, np.bool_)).mesh


def flat_uvs(places: Array, groups: Array, normals: Array) -> Array:
    """Project each group of positions along its normal, upright, and fit it into the unit square.

    This is `planar_uvs` for many outlines at once. `normals` has a row for each group.
    """
    ups = np.where(np.abs(normals[:, 1:2]) < 0.99, (0.0, 1.0, 0.0), (0.0, 0.0, -1.0))
    rights = unit(cross(ups, normals))
    arms = places - places.take(first_members(groups, len(normals)).take(groups), axis=0)
    uvs, spans = np.empty((len(places), 2)), np.zeros(len(normals))
    for column, axes in enumerate((rights, cross(normals, rights))):
        along, lows = dots(arms, axes.take(groups, axis=0)), np.zeros(len(normals))
        np.minimum.at(lows, groups, along)
        uvs[:, column] = along = along - lows.take(groups)
        np.maximum.at(spans, groups, along)
    return np.asarray(uvs / np.where(spans > 0, spans, 1).take(groups)[:, None])
