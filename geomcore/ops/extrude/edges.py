"""Grow strips of quads from edges."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import extended, transfer_attributes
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
    """Append a column of quads on each selected edge. `top` flags edges, and `side` faces.

    With a zero `direction`, a border grows on in the plane of its face and an inner edge along
    its normal. Corners are mitred, so that a strip is `distance` wide throughout. A strip on a
    border agrees with its face's winding, and a fin with its neighbours'.
    """
    topology, chosen = mesh.topology, each(selection, mesh.edge_count)
    if not chosen.any():
        return Extruded(mesh, chosen.copy(), np.zeros(mesh.face_count, np.bool_))
    on_border = topology.edge_uses == 1
    edges = np.concatenate([where(chosen & on_border), where(chosen & ~on_border)])
    border, sides = on_border[edges], topology.edge_corner[edges]
    # A row for each edge: the corners that its wall starts and ends at, against its face's turn.
    feet = np.stack([topology.corner_next[sides], sides], axis=1)
    ends = mesh.positions[mesh.corner_points[feet]]
    given = each_row(direction, mesh.edge_count)[edges]
    normals = directions_or(measure.normals(mesh, "edge")[edges], UP)
    outwards = unit(np.cross(normals, unit(ends[:, 1] - ends[:, 0])))
    headings = directions_or(given, np.where(border[:, None], outwards, normals))

    foot_rails, bases = _share_rails(mesh, feet, border, ~given.any(axis=1))
    check_size(
        mesh.point_count + len(bases) * divisions, mesh.corner_count + 4 * len(edges) * divisions
    )
    distances = each(distance, mesh.edge_count)[edges]
    rails = PointPaths(bases, _mitred(foot_rails, len(bases), headings, distances), None)
    if np.any(taper != 1) or np.any(twist):
        amounts = each(taper, mesh.edge_count)[edges], each(twist, mesh.edge_count)[edges]
        shaping = _shaping(foot_rails, len(bases), ends, headings, normals, *amounts)
        rails = rails._replace(shaping=shaping)
    if not border.all():
        pulls = headings * np.sign(distances)[:, None]
        turn = _fins_to_turn(foot_rails, len(bases), border, ends, pulls)
        feet[turn], foot_rails[turn] = feet[turn, ::-1], foot_rails[turn, ::-1]
    return _build(mesh, SideFaces(feet[:, 0], feet[:, 1], divisions), edges, rails, foot_rails)


def _share_rails(mesh: Mesh, feet: Array, border: Array, automatic: Array) -> tuple[Array, Ints]:
    """The rail of each foot, and the point of each rail.

    Walls that meet at a point share a rail. But a border keeps to its own wing where several meet,
    so that no new edge is non-manifold, and where it would head another way than the fins.
    """
    topology, keys = mesh.topology, mesh.corner_points[feet]
    points, count = keys.ravel(), mesh.point_count
    if border.any():
        wings, wing_count = topology.corner_wings
        apart = border[:, None] & (automatic[:, None] | topology.non_manifold_points[keys])
        alone = flags_at(wings[feet[apart]], wing_count)[wings[feet]] & border[:, None]
        keys, count = np.where(alone, count + wings[feet], keys), count + wing_count
    used = flags_at(keys, count)
    return renumbered(used)[keys], points[first_members(keys.ravel(), count)[used]]


def _mitred(foot_rails: Array, count: int, headings: Array, distances: Array) -> Array:
    """The offset of each rail. The mean of unit headings shrinks just as a mitre must grow."""
    means = group_means(foot_rails.ravel(), count, headings.repeat(2, axis=0))
    lengths = np.linalg.norm(means, axis=1)
    reaches = group_means(foot_rails.ravel(), count, distances.repeat(2))
    cancelled = lengths < 1e-9
    means[cancelled] = headings[first_members(foot_rails.ravel(), count)[cancelled] // 2]
    lengths[cancelled] = 1
    return np.asarray(unit(means) * (reaches / np.maximum(lengths, 1 / _MITRE_LIMIT))[:, None])


def _shaping(
    foot_rails: Array,
    rail_count: int,
    ends: Array,
    headings: Array,
    normals: Array,
    tapers: Array,
    twists: Array,
) -> TaperTwist:
    runs, count = components(rail_count, foot_rails[:, 0], foot_rails[:, 1])
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)

    def means(values: Array) -> Array:
        return weighted_means(runs[foot_rails[:, 0]], count, values, lengths)

    # The border of a flat sheet heads all ways at once, and turns in its plane instead.
    flat_axes = directions_or(means(normals).round(12), UP)
    axes = directions_or(means(headings).round(12), flat_axes)
    return TaperTwist(runs, means(ends.mean(axis=1)), axes, means(tapers), means(twists))


def _fins_to_turn(
    foot_rails: Array, rail_count: int, border: Array, ends: Array, pulls: Array
) -> Array:
    """The fins to reverse so that each chain of walls is wound one way.

    A chain follows its first border, and if it has none, faces away from its own centre.
    """
    rails = foot_rails.ravel()
    firsts = first_members(rails, rail_count)[rails]
    later = where((np.bincount(rails)[rails] == 2) & (firsts != indices(len(rails))))
    # Foot 2w + k also stands for "wall w starts at its foot k". Where one wall starts, the other
    # must end, so every chain gives two sets: one for each way that it can run.
    ways, count = components(
        len(rails),
        np.concatenate([later, later ^ 1]),
        np.concatenate([firsts[later] ^ 1, firsts[later]]),
    )
    turn, chains = ways[::2] > ways[1::2], np.minimum(ways[::2], ways[1::2])
    middles = ends.mean(axis=1)
    arms = middles - group_means(chains, count, middles)[chains]
    facing = np.vecdot(np.cross(ends[:, 1] - ends[:, 0], pulls), arms) * np.where(turn, -1, 1)
    inwards = (group_sums(chains, count, facing) < 0) & ~flags_at(chains[border], count)
    return np.asarray((turn ^ inwards[chains]) & ~border)


def _build(
    mesh: Mesh, walls: SideFaces, edges: Array, rails: PointPaths, foot_rails: Array
) -> Extruded:
    count, steps = len(rails.bases), walls.divisions - 1
    ends = mesh.point_count + indices(count)
    climbs = PointColumns(rails.bases, mesh.point_count + count + steps * indices(count), ends)
    wall_points = np.empty(walls.corner_count, np.int32)
    SideFaces(foot_rails[:, 0], foot_rails[:, 1], walls.divisions).fill_points(climbs, wall_points)
    wall_ends = walls.face_offsets(mesh.corner_count)
    result = transfer_attributes(
        mesh,
        np.concatenate([mesh.face_offsets, wall_ends]),
        np.concatenate([mesh.corner_points, wall_points]),
        points=extended(mesh.point_count, rails.bases, rails.bases.repeat(steps)),
        faces=lambda: extended(mesh.face_count, walls.face_sources(mesh)),
        corners=lambda: walls.corner_sources(mesh),
        edges=lambda: np.concatenate([mesh.topology.corner_edges, walls.edge_sources(edges)]),
        positions=extruded_positions(mesh, rails, ends, indices(count), steps),
    )
    tops = result.topology.corner_edges[wall_ends[steps :: walls.divisions] - 2]
    return Extruded(
        walls.unfolded(result, mesh.corner_count),
        flags_at(tops, result.edge_count),
        indices(result.face_count) >= mesh.face_count,
    )
