"""Fill curves with flat faces: group them by plane, then fill each plane's region."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.curves.planar_region import FillRule, fill_region
from geomcore.curves.surface_builder import (
    Charted,
    FaceBatch,
    build_surface,
    curve_points_of,
)
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Sources, blend_values
from geomcore.mesh.curve_places import places_of
from geomcore.numeric.arrays import all_set, any_set, gather, rows_of, sizes_of, where
from geomcore.numeric.chains import successors
from geomcore.numeric.grouping import first_members
from geomcore.numeric.vectors import cross, dots, lengths, unit
from geomcore.ops.common.planar_fill import flat_uvs
from geomcore.query.curve_frames import is_identity
from geomcore.runtime.array_types import Array, Flags, Ints
from geomcore.runtime.limits import check_size

#: How far planes may differ and still be one: in radians, and as a fraction of the outlines' size.
_SLACK = 1e-5
#: A direction that no plane is likely to contain. It picks one of a plane's two normals.
_ASKEW = (0.3183, 0.8415, 0.4366)
_AXES = np.eye(3)


class Filled(NamedTuple):
    """The faces, and the selection of their boundary edges."""

    mesh: Mesh
    outline: Flags


def fill_curves(mesh: Mesh, rule: FillRule = "nested") -> Filled:
    """Cover the curves with faces. An open one is closed by a straight line.

    Level faces look up. Others look the way from which their plane's largest outline runs
    counter-clockwise.
    """
    outlines = curve_points_of(mesh)
    check_size(len(outlines.points), 3 * len(outlines.points))
    used = gather(mesh.positions, outlines.points)
    scale = max(column.max() - column.min() for column in used.T) or 1.0
    vectors = _area_vectors(outlines.offsets, used / scale)
    enclosing = np.abs(vectors).max(axis=1) > 0
    if not any_set(enclosing):
        raise MeshloomError("the curves enclose no area")
    if not all_set(enclosing):
        outlines, vectors = outlines.subset(enclosing), vectors[enclosing]
        used = gather(mesh.positions, outlines.points)
    arms = (used - used[0]) / scale
    planes, normals = _group_by_plane(vectors, arms.take(outlines.offsets[:-1], 0))

    rights = unit(cross(normals, _AXES.take(np.abs(normals).argmin(axis=1), 0)))
    owners, flat = planes.repeat(sizes_of(outlines.offsets)), np.empty((len(arms), 2))
    for column, axes in enumerate((rights, cross(normals, rights))):
        flat[:, column] = np.vecdot(arms, axes.take(owners, 0))
    region = fill_region(outlines, flat, planes, rule)
    if not len(region.coords):
        raise MeshloomError("the curves enclose no area")
    positions, corners = source_positions(mesh, region.sources), region.corner_points
    uvs = flat_uvs(positions, region.planes, normals).take(corners, 0)
    faces = FaceBatch(sizes_of(region.face_offsets), corners, uvs)
    curves = [(mesh, lambda: where(enclosing)[region.face_outlines()])]
    places = places_of(mesh)
    charted = None
    if places is not None and places[outlines.points].any():
        points = region.sources.main[corners]
        charted = Charted(lambda: _chart(mesh, places, points, curves[0][1]().repeat(faces.sizes)))
    made = build_surface(
        mesh, region.sources, positions, faces, owners=curves, charted=charted
    ).mesh
    return Filled(made, made.topology.edge_uses == 1)


def _chart(mesh: Mesh, places: Array, points: Array, owners: Array) -> Array:
    """For picks, each outline lies round a circle by its parameter, with its holes in a row beside.

    `points` has the point of `mesh` at each corner, and `owners` the curve of its face.
    """
    offsets, members = mesh.topology.curves
    curves = np.zeros(mesh.point_count, np.int32)
    curves[members] = rows_of(offsets)
    along, periods = places[points].T
    spans = np.floor(np.maximum.reduceat(np.abs(places[members, 0]), offsets[:-1])) + 1
    angles = 2 * np.pi * along / np.where(periods > 0, periods, spans[curves[points]])
    chart = np.column_stack([np.cos(angles), np.sin(angles)]) / 2 + 0.5
    chart[:, 0] += 2 * (curves[points] - owners)
    return np.asarray(chart, np.float32)


def source_positions(mesh: Mesh, sources: Sources) -> Array:
    """The positions of new points, copied or interpolated from their sources in `mesh`."""
    main, blend = sources.main, sources.blend
    if blend is None or not len(blend.targets):
        return mesh.positions if is_identity(main, mesh) else gather(mesh.positions, main)
    positions = gather(mesh.positions, main)
    positions[blend.targets] = blend_values(mesh.positions, blend)
    return positions


def _area_vectors(offsets: Ints, positions: Array) -> Array:
    """Each outline's normal, longer for a larger one, and zero for one that lies on a line."""
    starts, rows = offsets[:-1], rows_of(offsets)
    arms = positions - positions.take(starts.take(rows), 0)
    fans = cross(arms, arms.take(successors(offsets), 0))
    sizes = lengths(fans)
    sums, widest = np.add.reduceat(fans, starts), np.maximum.reduceat(sizes, starts)
    # The lobes of a figure of eight cancel, but any one of its triangles shows the plane.
    if any_set(cancelled := lengths(sums) < 1e-3 * widest):
        tops = np.flatnonzero(sizes == widest[rows])
        sums[cancelled] = fans[tops[first_members(rows[tops], len(starts))]][cancelled]
    sums[widest <= 1e-12 * np.maximum.reduceat(dots(arms, arms), starts)] = 0
    return np.asarray(sums)


def _group_by_plane(vectors: Array, anchors: Array) -> tuple[Array, Array]:
    """The plane of each outline, and the normal of each plane."""
    largest_first, directions = (-lengths(vectors)).argsort(kind="stable"), unit(vectors)

    def split(groups: Array, values: Array) -> Array:
        if values.max() - values.min() <= _SLACK:
            return groups
        order = np.lexsort((values, groups))
        gaps = (np.diff(groups[order]) > 0) | (np.diff(values[order]) > _SLACK)
        return np.append(0, np.cumsum(gaps))[np.argsort(order)]

    def normals_of(groups: Array) -> Array:
        largest = largest_first[first_members(groups[largest_first], groups.max() + 1)]
        return directions.take(largest, 0)

    parallel: Array = np.zeros(len(vectors), np.int32)
    for column in directions.T * np.where(vectors @ _ASKEW < 0, -1, 1):
        parallel = split(parallel, column)
    normals = normals_of(parallel)
    planes = split(parallel, np.vecdot(anchors, normals.take(parallel, 0)))
    if planes is not parallel:
        normals = normals_of(planes)
    normals[normals[:, 1] < _SLACK**2 - 1] *= -1
    return planes, normals
