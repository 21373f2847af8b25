"""How operations on faces treat a mesh's curves: set aside, split, subdivided or joined."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, append_sources, transfer_attributes
from geomcore.mesh.curve_attributes import without_curve_attributes
from geomcore.mesh.curve_places import with_last_places
from geomcore.mesh.join import join_meshes
from geomcore.mesh.mesh import with_polylines
from geomcore.mesh.polylines import NO_CURVES, Polylines
from geomcore.numeric.arrays import flags_at, indices, offsets_of, rows_of, take_rows, where
from geomcore.numeric.chains import order_chains
from geomcore.numeric.grouping import group_by
from geomcore.ops.common.submesh import keep_faces
from geomcore.runtime.array_types import Array, Flags
from geomcore.runtime.limits import check_size


def without_curves(mesh: Mesh) -> Mesh:
    """Drop the curves, their attributes, and the points that only they use."""
    if not mesh.curve_count:
        return mesh
    mesh = without_curve_attributes(mesh)
    faces = np.ones(mesh.face_count, np.bool_)
    return keep_faces(with_polylines(mesh, NO_CURVES), faces, ~mesh.topology.on_curves)


def with_curves_of(result: Mesh, source: Mesh) -> Mesh:
    """Append the curves of `source`, on points of their own. Faces and edges keep their indices."""
    if not source.curve_count:
        return result
    curves = keep_faces(source, np.zeros(source.face_count, np.bool_), source.topology.on_curves)
    kept = ("point", "curve")
    unused = [name for name, item in curves.attributes.items() if item.domain not in kept]
    return join_meshes([result, curves.without_attributes(*unused)])


def split_curve_segments(mesh: Mesh, places: Array, shares: Array) -> Mesh:
    """Split curve segments with a new point each, a fraction `shares` of the way along.

    `places` are the ascending indices into the curves' `points` at which those segments start.
    """
    offsets, points = mesh.topology.curves
    check_size(mesh.point_count + len(places), 0)
    starts, ends = points[places], points[places + 1]
    added = mesh.point_count + indices(len(places))
    main = append_sources(mesh.point_count, np.where(shares > 0.5, ends, starts))
    curves = Polylines.of(
        offsets + np.searchsorted(places, offsets), np.insert(points, places + 1, added)
    )
    sources = Sources(main, Blend.between(added, starts, ends, shares))
    result = transfer_attributes(
        mesh,
        mesh.face_offsets,
        mesh.corner_points,
        points=sources,
        curves=curves,
        curve_sources=indices(mesh.curve_count),
    )
    return with_last_places(result, mesh, starts, ends, shares)


def subdivide_curves(mesh: Mesh, levels: int, smooth: bool) -> Mesh:
    """Halve each curve segment, `levels` times. `smooth` uses the cubic B-spline rule.

    Ends, junctions and points that a face uses do not move.
    """
    for level in range(1, levels + 1) if mesh.curve_count else ():
        check_size(len(mesh.topology.curves.points) * 2**level, 0)
    for _ in range(levels if mesh.curve_count else 0):
        places, count = mesh.topology.curves.segments(), mesh.point_count
        mesh = split_curve_segments(mesh, places, np.full(len(places), 0.5))
        if smooth:
            offsets, others = curve_neighbours(mesh)
            free = where((np.diff(offsets) == 2)[:count])
            middles = (mesh.positions[others[offsets[free] + i]] for i in range(2))
            positions = mesh.positions.copy()
            positions[free] = positions[free] / 2 + sum(middles) / 4
            mesh = mesh.with_positions(positions)
    return mesh


def curve_links(mesh: Mesh) -> tuple[Array, Array]:
    """Pairs, as two arrays: a point that no face uses, and a neighbour of it along a curve."""
    steps = mesh.topology.curves.segment_points()
    owners, others = steps.ravel(), steps[:, ::-1].ravel()
    free = ~mesh.topology.used_points[owners]
    return owners[free], others[free]


def curve_neighbours(mesh: Mesh) -> tuple[Array, Array]:
    """`curve_links` in CSR form: offsets by point, and the neighbours."""
    owners, others = curve_links(mesh)
    offsets, members = group_by(owners, mesh.point_count)
    return offsets, others[members]


def join_curves_at(mesh: Mesh, meeting: Flags) -> Mesh:
    """Join two curves that end on the same flagged point, unless a third ends there too.

    A joined curve has the attributes of the earliest of its pieces.
    """
    curves = mesh.topology.curves
    if not curves.curve_count:
        return mesh
    ends = curves.points[np.stack([curves.offsets[:-1], curves.offsets[1:] - 1], axis=1)].ravel()
    chains = order_chains(pair_ends(ends, meeting))
    if len(chains.closed) == curves.curve_count:
        return mesh
    offsets, places = take_rows(curves.offsets, chains.entries // 2)
    pieces = rows_of(offsets)
    opposite = (offsets[:-1] + offsets[1:] - 1)[pieces] - indices(len(places))
    places = np.where(chains.entries[pieces] % 2, places[opposite], places)
    repeats = flags_at(offsets[:-1], len(places)) & ~flags_at(
        offsets[chains.offsets[:-1]], len(places)
    )
    sizes = np.diff(offsets[chains.offsets]) - np.diff(chains.offsets) + 1
    joined = Polylines.of(offsets_of(sizes), curves.points[places[~repeats]])
    return with_polylines(
        mesh, joined, np.minimum.reduceat(chains.entries // 2, chains.offsets[:-1])
    )


def pair_ends(ends: Array, allowed: Flags) -> Array:
    """Pair up the ends of curves or edges for `order_chains`, given the point of each end.

    An end's partner is -1 unless its point is `allowed` and has exactly one other end.
    """
    offsets, by_point = group_by(ends, len(allowed))
    pair_starts = offsets[:-1][(np.diff(offsets) == 2) & allowed]
    partners = np.full(len(ends), -1, np.int32)
    partners[by_point[pair_starts]] = by_point[pair_starts + 1]
    partners[by_point[pair_starts + 1]] = by_point[pair_starts]
    return partners
