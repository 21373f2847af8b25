"""Extrude edges into strips of quads.

A strip on a boundary edge extends its surface. One on any other edge stands out from it, and is
called a *fin*. `side_faces` builds the quads.
"""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import append_sources, transfer_attributes
from geomcore.numeric.arrays import each, each_row, flags_at, indices, renumbered, where
from geomcore.numeric.grouping import (
    components,
    first_members,
    group_means,
    group_sums,
    weighted_means,
)
from geomcore.numeric.vectors import UP, directions_or, unit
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
    if not chosen.any():
        return Extruded(mesh, chosen.copy(), np.zeros(mesh.face_count, np.bool_))
    on_boundary = topology.edge_uses == 1
    edges = np.concatenate([where(chosen & on_boundary), where(chosen & ~on_boundary)])
    boundary, sides = on_boundary[edges], topology.edge_corner[edges]
    # The corners at which each base edge starts and ends, against its face's winding.
    base_corners = np.stack([topology.corner_next[sides], sides], axis=1)
    ends = mesh.positions[mesh.corner_points[base_corners]]
    given = each_row(direction, mesh.edge_count)[edges]
    normals = directions_or(measure.normals(mesh, "edge")[edges], UP)
    outwards = unit(np.cross(normals, unit(ends[:, 1] - ends[:, 0])))
    directions = directions_or(given, np.where(boundary[:, None], outwards, normals))

    edge_paths, base_points = _assign_paths(mesh, base_corners, boundary, ~given.any(axis=1))
    check_size(
        mesh.point_count + len(base_points) * divisions,
        mesh.corner_count + 4 * len(edges) * divisions,
    )
    distances = each(distance, mesh.edge_count)[edges]
    paths = PointPaths(
        base_points, _mitred_offsets(edge_paths, len(base_points), directions, distances), None
    )
    if np.any(taper != 1) or np.any(twist):
        amounts = each(taper, mesh.edge_count)[edges], each(twist, mesh.edge_count)[edges]
        taper_twist = _chain_taper_twist(
            edge_paths, len(base_points), ends, directions, normals, *amounts
        )
        paths = paths._replace(taper_twist=taper_twist)
    if not boundary.all():
        pulls = directions * np.sign(distances)[:, None]
        turn = _fins_to_reverse(edge_paths, len(base_points), boundary, ends, pulls)
        base_corners[turn], edge_paths[turn] = base_corners[turn, ::-1], edge_paths[turn, ::-1]
    return _build(
        mesh, SideFaces(base_corners[:, 0], base_corners[:, 1], divisions), edges, paths, edge_paths
    )


def _assign_paths(
    mesh: Mesh, base_corners: Array, boundary: Array, automatic: Array
) -> tuple[Array, Ints]:
    """The path at each end of each edge, and the base point of each path.

    Strips that meet at a point share a path. But boundary edges get a path for their own wing
    where several wings meet, so that no new edge is non-manifold, and where their direction is
    `automatic`, and so differs from the fins'.
    """
    topology, keys = mesh.topology, mesh.corner_points[base_corners]
    points, count = keys.ravel(), mesh.point_count
    if boundary.any():
        wings, wing_count = topology.corner_wings
        apart = boundary[:, None] & (automatic[:, None] | topology.non_manifold_points[keys])
        alone = (
            flags_at(wings[base_corners[apart]], wing_count)[wings[base_corners]]
            & boundary[:, None]
        )
        keys, count = np.where(alone, count + wings[base_corners], keys), count + wing_count
    used = flags_at(keys, count)
    return renumbered(used)[keys], points[first_members(keys.ravel(), count)[used]]


def _mitred_offsets(edge_paths: Array, count: int, directions: Array, distances: Array) -> Array:
    """The offset of each path. The mean of unit directions shrinks just as a mitre must grow."""
    means = group_means(edge_paths.ravel(), count, directions.repeat(2, axis=0))
    lengths = np.linalg.norm(means, axis=1)
    reaches = group_means(edge_paths.ravel(), count, distances.repeat(2))
    cancelled = lengths < 1e-9
    means[cancelled] = directions[first_members(edge_paths.ravel(), count)[cancelled] // 2]
    lengths[cancelled] = 1
    return np.asarray(unit(means) * (reaches / np.maximum(lengths, 1 / _MITRE_LIMIT))[:, None])


def _chain_taper_twist(
    edge_paths: Array,
    path_count: int,
    ends: Array,
    directions: Array,
    normals: Array,
    tapers: Array,
    twists: Array,
) -> TaperTwist:
    """The centre, axis, taper and twist of each connected set of edges, weighted by length."""
    runs, count = components(path_count, edge_paths[:, 0], edge_paths[:, 1])
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)

    def means(values: Array) -> Array:
        return weighted_means(runs[edge_paths[:, 0]], count, values, lengths)

    # The directions round a flat sheet's boundary cancel out, so it twists about its normal.
    flat_axes = directions_or(means(normals).round(12), UP)
    axes = directions_or(means(directions).round(12), flat_axes)
    return TaperTwist(
        runs, np.column_stack([means(ends.mean(axis=1)), axes, means(tapers), means(twists)])
    )


def _fins_to_reverse(
    edge_paths: Array, path_count: int, boundary: Array, ends: Array, pulls: Array
) -> Array:
    """Flag the fins to reverse so that each chain of strips is wound consistently.

    A chain follows its first boundary edge, and if it has none, faces away from its own centre.
    """
    paths = edge_paths.ravel()
    firsts = first_members(paths, path_count)[paths]
    later = where((np.bincount(paths)[paths] == 2) & (firsts != indices(len(paths))))
    # End 2e + k also stands for "base edge e starts at its end k". Where one edge starts, the next
    # must end, so every chain gives two components: one for each way that it can run.
    ways, count = components(
        len(paths),
        np.concatenate([later, later ^ 1]),
        np.concatenate([firsts[later] ^ 1, firsts[later]]),
    )
    turn, chains = ways[::2] > ways[1::2], np.minimum(ways[::2], ways[1::2])
    middles = ends.mean(axis=1)
    arms = middles - group_means(chains, count, middles)[chains]
    facing = np.vecdot(np.cross(ends[:, 1] - ends[:, 0], pulls), arms) * np.where(turn, -1, 1)
    inwards = (group_sums(chains, count, facing) < 0) & ~flags_at(chains[boundary], count)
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
    result = transfer_attributes(
        mesh,
        np.concatenate([mesh.face_offsets, quad_ends]),
        np.concatenate([mesh.corner_points, quad_points]),
        points=append_sources(mesh.point_count, paths.base_points, paths.base_points.repeat(steps)),
        faces=lambda: append_sources(mesh.face_count, side_faces.face_sources(mesh)),
        corners=lambda: side_faces.corner_sources(mesh),
        edges=lambda: np.concatenate([mesh.topology.corner_edges, side_faces.edge_sources(edges)]),
        positions=extruded_positions(mesh, paths, ends, indices(count), steps),
    )
    tops = result.topology.corner_edges[quad_ends[steps :: side_faces.divisions] - 2]
    return Extruded(
        side_faces.with_uvs_and_normals(result, mesh.corner_count),
        flags_at(tops, result.edge_count),
        indices(result.face_count) >= mesh.face_count,
    )
