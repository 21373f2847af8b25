"""Extrude edges into strips of quads.

A strip on a boundary edge extends its surface. One on any other edge stands out from it, and is
called a *fin*. `side_faces` builds the quads.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Appended, transfer_attributes
from geomcore.mesh.domain_conversion import convert
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import (
    any_set,
    each,
    each_row,
    flags_at,
    gather,
    indices,
    renumbered,
    take_rows,
    where,
)
from geomcore.numeric.grouping import (
    components,
    first_members,
    group_means,
    group_sizes,
    group_sums,
    weighted_means,
)
from geomcore.numeric.vectors import UP, cross, directions_or, lengths, unit
from geomcore.ops.extrude.faces import Extruded
from geomcore.ops.extrude.side_faces import (
    PointColumns,
    PointPaths,
    SideFaces,
    TaperTwist,
    extruded_positions,
)
from geomcore.query import measure
from geomcore.runtime.array_types import Amount, Array, Ints, Selection, Vectors
from geomcore.runtime.limits import check_size

#: A mitre at a sharp corner reaches at most this many times the distance.
_MITRE_LIMIT = 4


class _Fins(NamedTuple):
    """For each base edge: its two points, and which way and how far it moves."""

    end_points: Array
    directions: Array
    distances: Array


def extrude_edges(
    mesh: Mesh,
    selection: Selection = True,
    distance: Amount = 1.0,
    *,
    direction: Vectors = (0, 0, 0),
    divisions: int = 1,
    taper: Amount = 1.0,
    twist: Amount = 0.0,
) -> Extruded:
    """Append a strip of quads on each selected edge. `top` flags edges, and `side` faces.

    With a zero `direction`, a boundary edge moves outwards in the plane of its face, and an inner
    edge along its normal. Corners are mitred, so that a strip is `distance` wide throughout. A
    strip on a boundary agrees with its face's winding, and a fin with its neighbours'.
    """
    topology, chosen = mesh.topology, each(selection, mesh.edge_count)
    if not any_set(chosen):
        return Extruded(mesh, chosen.copy(), np.zeros(mesh.face_count, np.bool_))
    on_boundary = topology.edge_uses == 1
    outer = where(chosen & on_boundary)
    edges, strips = np.concatenate([outer, where(chosen & ~on_boundary)]), slice(len(outer))
    boundary, sides = flags_at(strips, len(edges)), gather(topology.edge_corner, edges)
    # The corners at which each base edge starts and ends, against its face's winding.
    base_corners = np.empty((len(edges), 2), np.int32)
    base_corners[:, 0], base_corners[:, 1] = gather(topology.corner_next, sides), sides
    end_points = gather(mesh.corner_points, base_corners)
    face_normals = measure.face_normals(mesh)
    sums = group_sums(topology.corner_edges, mesh.edge_count, face_normals, topology.corner_faces)
    normals = directions_or(gather(sums, edges), UP)
    directions, automatic = normals.copy(), boundary[strips]
    _, spans = _middles_and_spans(mesh, end_points[strips])
    directions[strips] = unit(cross(normals[strips], unit(spans)))
    if any_set(direction):
        given = each_row(direction, mesh.edge_count)[edges]
        directions, automatic = directions_or(given, directions), ~given[strips].any(axis=1)

    edge_paths, base_points = _assign_paths(mesh, end_points, base_corners[strips], automatic)
    check_size(
        mesh.point_count + len(base_points) * divisions,
        mesh.corner_count + 4 * len(edges) * divisions,
    )
    distances = each(distance, mesh.edge_count)[edges]
    paths = PointPaths(
        base_points, _mitred_offsets(edge_paths, len(base_points), directions, distances), None
    )
    if any_set(taper != 1) or any_set(twist):
        amounts = each(taper, mesh.edge_count)[edges], each(twist, mesh.edge_count)[edges]
        middles, spans = _middles_and_spans(mesh, end_points)
        taper_twist = _chain_taper_twist(
            edge_paths, len(base_points), middles, lengths(spans), directions, normals, *amounts
        )
        paths = paths._replace(taper_twist=taper_twist)
    if len(outer) < len(edges):
        fins = _Fins(end_points, directions, distances)
        turn = where(_fins_to_reverse(mesh, edge_paths, len(base_points), boundary, fins))
        for starts, ends in (base_corners.T, edge_paths.T):
            starts[turn], ends[turn] = ends[turn], starts[turn]
    return _build(
        mesh, SideFaces(base_corners[:, 0], base_corners[:, 1], divisions), edges, paths, edge_paths
    )


def _middles_and_spans(mesh: Mesh, end_points: Array) -> tuple[Array, Array]:
    """The middle of each of some edges, and the vector along it."""
    tails, heads = (gather(mesh.positions, points) for points in end_points.T)
    return (tails + heads) / 2, heads - tails


def _assign_paths(
    mesh: Mesh, end_points: Array, boundary_corners: Array, automatic: Array
) -> tuple[Array, Ints]:
    """The path at each end of each edge, and the base point of each path.

    Strips that meet at a point share a path. But boundary edges get a path for their own wing
    where several wings meet, so that no new edge is non-manifold, and where their direction is
    `automatic`, and so differs from the fins'. They are the first edges.
    """
    keys, count, strips = end_points.copy(), mesh.point_count, slice(len(automatic))
    if len(automatic):
        near, corners = _faces_at(mesh, end_points[strips])
        corner_wings, wing_count = near.corner_wings
        wings = corner_wings[corners.searchsorted(boundary_corners)]
        apart = automatic[:, None] | near.non_manifold_points[keys[strips]]
        alone = flags_at(wings[apart], wing_count)[wings]
        keys[strips], count = np.where(alone, count + wings, keys[strips]), count + wing_count
    firsts = first_members(keys.ravel(), count)
    used = firsts >= 0
    return gather(renumbered(used), keys), gather(end_points.ravel(), firsts[used])


def _faces_at(mesh: Mesh, points: Array) -> tuple[Topology, Ints]:
    """The faces that touch some points, and the index in the mesh of each of their corners."""
    clear = convert(mesh, ~flags_at(points, mesh.point_count), "point", "face")
    offsets, corners = take_rows(mesh.face_offsets, where(~clear))
    if len(corners) == mesh.corner_count:
        return mesh.topology, corners
    return Topology(mesh.point_count, offsets, gather(mesh.corner_points, corners)), corners


def _mitred_offsets(edge_paths: Array, count: int, directions: Array, distances: Array) -> Array:
    """The offset of each path. The mean of unit directions shrinks just as a mitre must grow."""
    paths, edges = edge_paths.ravel(), indices(edge_paths.size) >> 1
    means, reaches = (group_means(paths, count, own, edges) for own in (directions, distances))
    sizes = lengths(means)
    if any_set(cancelled := sizes < 1e-9):
        means[cancelled] = directions[first_members(paths, count)[cancelled] // 2]
        sizes[cancelled] = 1
    means /= sizes[:, None]
    means *= (reaches / np.maximum(sizes, 1 / _MITRE_LIMIT))[:, None]
    return means


def _chain_taper_twist(
    edge_paths: Array,
    path_count: int,
    middles: Array,
    weights: Array,
    directions: Array,
    normals: Array,
    tapers: Array,
    twists: Array,
) -> TaperTwist:
    """The centre, axis, taper and twist of each connected set of edges, weighted by length."""
    runs, count = components(path_count, edge_paths[:, 0], edge_paths[:, 1])

    def means(values: Array) -> Array:
        return weighted_means(runs[edge_paths[:, 0]], count, values, weights)

    # The directions round a flat sheet's boundary cancel out, so it twists about its normal.
    flat_axes = directions_or(means(normals).round(12), UP)
    axes = directions_or(means(directions).round(12), flat_axes)
    return TaperTwist(runs, np.column_stack([means(middles), axes, means(tapers), means(twists)]))


def _fins_to_reverse(
    mesh: Mesh, edge_paths: Array, path_count: int, boundary: Array, fins: _Fins
) -> Array:
    """Flag the fins to reverse so that each chain of strips is wound consistently.

    A chain follows its first boundary edge, and if it has none, faces away from its own centre.
    """
    paths = edge_paths.ravel()
    joints = where(gather(group_sizes(paths, path_count) == 2, paths))
    firsts = joints[first_members(paths[joints], path_count)[paths[joints]]]
    later, firsts = joints[firsts != joints], firsts[firsts != joints]
    # End 2e + k also stands for "base edge e starts at its end k". Where one edge starts, the next
    # must end, so every chain gives two components: one for each way that it can run.
    ways, count = components(
        len(paths),
        np.concatenate([later, later ^ 1]),
        np.concatenate([firsts ^ 1, firsts]),
    )
    turn, chains = ways[::2] > ways[1::2], np.minimum(ways[::2], ways[1::2])
    # A chain of one edge has no centre to face away from.
    linked = where(gather(group_sizes(chains, count) > 1, chains))
    end_points, directions, distances = (gather(values, linked) for values in fins)
    middles, spans = _middles_and_spans(mesh, end_points)
    arms = middles - gather(group_means(chains[linked], count, middles), chains[linked])
    facing = np.vecdot(cross(spans, directions * np.sign(distances)[:, None]), arms)
    sums = group_sums(chains[linked], count, np.where(turn[linked], -facing, facing))
    inwards = (sums < 0) & ~flags_at(chains[boundary], count)
    return np.asarray((turn ^ inwards[chains]) & ~boundary)


def _build(
    mesh: Mesh, side_faces: SideFaces, edges: Array, paths: PointPaths, edge_paths: Array
) -> Extruded:
    count, steps = len(paths.base_points), side_faces.divisions - 1
    ends = mesh.point_count + indices(count)
    columns = PointColumns(
        paths.base_points, mesh.point_count + count + steps * indices(count), ends
    )
    quad_points = np.empty(side_faces.corner_count, np.int32)
    SideFaces(edge_paths[:, 0], edge_paths[:, 1], side_faces.divisions).fill_points(
        columns, quad_points
    )
    quad_ends = side_faces.face_offsets(mesh.corner_count)
    base_points = paths.base_points
    transfer = partial(
        transfer_attributes,
        face_offsets=np.concatenate([mesh.face_offsets, quad_ends]),
        corner_points=np.concatenate([mesh.corner_points, quad_points]),
        points=lambda: Appended(np.concatenate([base_points, base_points.repeat(steps)])),
        faces=lambda: Appended(side_faces.face_sources(mesh)),
        corners=side_faces.appended_corners,
        edges=lambda: np.concatenate([mesh.topology.corner_edges, side_faces.edge_sources(edges)]),
        positions=extruded_positions(mesh, paths, ends, indices(count), steps),
    )
    result = side_faces.with_uvs_and_normals(mesh, transfer)
    tops = gather(result.topology.corner_edges, quad_ends[steps :: side_faces.divisions] - 2)
    added = slice(mesh.face_count, None)
    return Extruded(result, flags_at(tops, result.edge_count), flags_at(added, result.face_count))
