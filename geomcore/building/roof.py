r"""Hip and gable roofs over the straight skeletons of footprints.

1. Find the footprints' outlines, and their straight skeletons. Each side of an outline has one face
   of the skeleton, which becomes its slope: a node rises by its distance from the outline times the
   tangent of the pitch.
2. For a gable roof, stand triangular hips upright, by extending the ridge from the hip's apex to a
   *peak* above the wall.
3. Make up to three layers of points: at the walls, moved out by the overhang, and raised from there
   by the thickness. Quads join each layer to the next, and the slopes use the last.

Seen from above::

    +-------------+      +-------------+
    | \         / |      |             |
    |   o-----o   |      o-------------o peak
    | /         \ |      |             |
    +-------------+      +-------------+
          hip                 gable

The underside of a roof passes through the *wall top*: the footprint's boundary, except that it
climbs over each gable. From there a soffit runs out to the eaves, and a fascia goes up to the
slope. Both are tagged `eave`.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from geomcore.building._footprints import (
    Footprints,
    find_footprints,
    side_starts,
)
from geomcore.building.axes import face_axes
from geomcore.building.skeleton import Skeleton, straight_skeleton
from geomcore.building.tags import with_tags
from geomcore.errors import MeshloomError, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Sources, append_sources, transfer_attributes
from geomcore.mesh.history import with_across
from geomcore.numeric.arrays import (
    each,
    flags_at,
    gather,
    indices,
    inverse_permutation,
    offsets_of,
    rows_of,
    take_rows,
    where,
)
from geomcore.numeric.chains import cycles, successors
from geomcore.numeric.grouping import first_members, group_means
from geomcore.numeric.vectors import dots
from geomcore.ops.common.new_face_attributes import with_new_face_attributes
from geomcore.ops.common.submesh import without_abandoned_points
from geomcore.runtime.array_types import Amount, Array, Flags, Selection
from geomcore.runtime.limits import check_size

Style = Literal["hip", "gable"]

_TAGS = ("slope", "gable", "eave")
_SLOPE, _GABLE, _EAVE = range(3)


class Roofed(NamedTuple):
    """The mesh, and selections of its new faces."""

    mesh: Mesh
    slopes: Flags
    gables: Flags
    eaves: Flags


class _Gables(NamedTuple):
    """The sides whose hips become gables, by extending the ridge between their neighbours."""

    sides: Array
    #: The node at the top of the hip.
    apexes: Array
    #: Where the ridge meets the wall, as a node, and how that moves with each unit of overhang.
    peaks: Array
    drifts: Array


class _FaceBatch(NamedTuple):
    """New faces of one kind: `_SLOPE`, `_GABLE` or `_EAVE`."""

    kind: int
    sizes: Array
    points: Array
    #: The boundary corner that each face takes its attributes from.
    sources: Array
    #: The node at each corner.
    nodes: Array


def raise_roofs(
    mesh: Mesh,
    selection: Selection = True,
    style: Style = "hip",
    pitch: Amount = 35.0,
    overhang: float = 0.0,
    thickness: float = 0.0,
) -> Roofed:
    """Replace level faces that look up with roofs. A free-standing footprint becomes a floor."""
    plan = find_footprints(mesh, selection)
    if not plan.faces.any():
        if each(selection, mesh.face_count).any():
            warn("no selected face is level and looks up, so there is nothing to roof")
        return Roofed(mesh, *np.zeros((3, mesh.face_count), np.bool_))
    check_size(mesh.point_count + 5 * len(plan.corners), mesh.corner_count + 20 * len(plan.corners))
    count, boundary_count = int(plan.outlines[-1]) + 1, len(plan.corners)
    turns = where(plan.turns)
    sides = (np.cumsum(plan.turns) - 1)[side_starts(plan)]  # The side of each boundary corner.
    ends = where(plan.turns[plan.following])
    following = sides[plan.following[ends]][inverse_permutation(sides[ends])]
    offsets = offsets_of(np.bincount(plan.outlines[turns]))
    skeleton = straight_skeleton(plan.coords[turns], following, offsets)
    if skeleton.failed.any():
        face = where(plan.faces)[skeleton.failed[plan.face_outlines]][0]
        raise MeshloomError(
            f"face {face} cannot be roofed; does its outline cross or touch itself?"
        )
    gables = _find_gables(skeleton, following, plan.leaving[turns], style == "gable")

    # From here on, nodes are the boundary corners, then the gables' peaks, then the skeleton's own.
    # `wall_top` and `walls` hold columns of (side, start node, end node).
    wall_top_count = boundary_count + len(gables.sides)
    peaks = boundary_count + indices(len(gables.sides))
    own = skeleton.nodes[len(turns) :]
    numbers = np.append(turns, wall_top_count + indices(len(own)))
    nodes = np.vstack([np.pad(plan.coords, ((0, 0), (0, 1))), gables.peaks, own])
    sources = first_members(plan.outlines, count)[skeleton.outlines[len(turns) :]]
    sources = np.concatenate([indices(boundary_count), turns[gables.sides], sources])
    upright = flags_at(gables.sides, len(turns))
    low, walled = where(~upright[sides]), where(upright[sides])
    lefts, rights = turns[gables.sides], turns[following[gables.sides]]
    before, after = inverse_permutation(following)[gables.sides], following[gables.sides]
    wall_top = np.hstack(
        [(sides[low], low, plan.following[low]), (before, lefts, peaks), (after, peaks, rights)]
    )
    slopes = _slope_faces(skeleton, numbers, gables, wall_top, following, peaks)
    walls = np.hstack(
        [
            (sides[walled], walled, plan.following[walled]),
            (gables.sides, rights, peaks),
            (gables.sides, peaks, lefts),
        ]
    )

    old = mesh.corner_points[plan.corners]
    pitches = group_means(plan.face_outlines, count, each(pitch, mesh.face_count)[plan.faces])
    rises = np.tan(np.radians(pitches))[plan.outlines[sources]]
    spread = nodes.copy()
    spread[:wall_top_count] += overhang * np.vstack([_mitres(plan), gables.drifts])
    _check_overhang(nodes, spread, wall_top)

    def in_space(rows: Array, lift: float) -> Array:
        heights = mesh.positions[old[sources], 1] + rows[:, 2] * rises + lift
        return np.stack([rows[:, 0], heights, -rows[:, 1]], axis=1)

    # Each layer has a point for every node. Those that no face uses are dropped at the end.
    layers = [in_space(nodes, 0)]
    layers += [in_space(spread, 0)] if overhang else []
    layers += [in_space(spread, thickness)] if thickness else []
    points = mesh.point_count + indices(len(layers) * len(nodes)).reshape(len(layers), -1)
    points[0, :boundary_count] = old
    batches = []
    for kind, layer, (sizes, loops, owners) in (
        (_SLOPE, points[-1], slopes),
        (_GABLE, points[0], _chain_arcs(walls)),
    ):
        batches.append(_FaceBatch(kind, sizes, layer[loops], turns[owners], loops))
    for inner, outer in pairwise(points):
        quads = np.stack(
            [inner[wall_top[1]], inner[wall_top[2]], outer[wall_top[2]], outer[wall_top[1]]], axis=1
        )
        ends = wall_top[[1, 2, 2, 1]].T.ravel()
        batches.append(
            _FaceBatch(_EAVE, np.full(len(quads), 4), quads.ravel(), sources[wall_top[1]], ends)
        )
    positions = np.vstack([mesh.positions, *layers])
    return _assemble(mesh, plan, batches, positions, np.tile(old[sources], len(layers)))


def _mitres(plan: Footprints) -> Array:
    """How each boundary corner's node moves with a unit of overhang: outward and down."""
    x, y = (plan.leaving + plan.arriving).T
    scales = 2 / (x * x + y * y)
    return np.stack([y * scales, -x * scales, np.full(len(x), -1)], axis=1)


def _check_overhang(nodes: Array, spread: Array, wall_top: Array) -> None:
    """Warn if the overhang reverses an edge of the wall top."""
    walls, eaves = (rows[wall_top[2], :2] - rows[wall_top[1], :2] for rows in (nodes, spread))
    if (np.einsum("ij,ij->i", walls, eaves) < 0).any():
        warn("the overhang is too wide for a recess in the outline, so the eaves overlap there")


def _find_gables(skeleton: Skeleton, following: Array, directions: Array, wanted: bool) -> _Gables:
    """Choose triangular hips between sides that roughly face each other, but no two in a row."""
    nodes, arcs, count = skeleton.nodes, skeleton.arcs, len(following)
    preceding = inverse_permutation(following)
    apexes = np.zeros(count, np.int32)
    left_arcs = arcs[arcs[:, 2] == arcs[:, 0]]
    apexes[left_arcs[:, 0]] = left_arcs[:, 1]
    inward = directions[:, ::-1] * (-1, 1)

    free = (np.bincount(arcs[:, 0], minlength=count) == 2) & wanted
    free &= dots(directions[preceding], directions[following]) < -0.7
    free &= (dots(directions[preceding], inward) < 0) & (dots(directions[following], inward) > 0)
    # The shorter side wins, and on a square the one that makes the ridge run along X.
    lengths = np.hypot(*(nodes[following, :2] - nodes[:count, :2]).T)
    ranks = inverse_permutation(
        np.argsort(lengths * (1 + 1e-4 * np.abs(directions[:, 0])), kind="stable")
    )
    taken = np.zeros(count, np.bool_)
    while free.any():
        free_ranks = np.where(free, ranks, count)
        taken |= (free_ranks < free_ranks[preceding]) & (free_ranks < free_ranks[following])
        free &= ~(taken | taken[preceding] | taken[following])
    sides = where(taken)
    lines = directions[preceding[sides]] - directions[following[sides]]
    lines /= -dots(lines, inward[sides])[:, None]
    drifts = np.column_stack([lines, dots(lines, inward[preceding[sides]])])
    tops = nodes[apexes[sides]]
    return _Gables(sides, apexes[sides], tops + drifts * tops[:, 2:], drifts)


def _slope_faces(
    skeleton: Skeleton,
    numbers: Array,
    gables: _Gables,
    wall_top: Array,
    following: Array,
    peaks: Array,
) -> tuple[Array, Array, Array]:
    """Close each side's arcs with its stretch of the wall top. Returns what `_chain_arcs` does.

    `numbers` maps the skeleton's nodes to the roof's. An apex left in mid-ridge is dropped.
    """
    sides, starts, stops = skeleton.arcs.T
    moved = numbers.copy()  # The arcs to a gable's lower corners now end at its peak.
    moved[gables.sides] = moved[following[gables.sides]] = peaks
    arcs = np.stack([sides, moved[starts], moved[stops]])
    arcs = arcs[:, ~flags_at(gables.sides, len(following))[sides]]
    sizes, loops, owners = _chain_arcs(np.hstack([wall_top, arcs]))
    count = int(numbers.max()) + 1
    midway = flags_at(numbers[gables.apexes], count) & (np.bincount(loops, minlength=count) == 2)
    kept = ~midway[loops]
    return np.diff(offsets_of(kept)[offsets_of(sizes)]), loops[kept], owners


def _chain_arcs(arcs: Array) -> tuple[Array, Array, Array]:
    """Chain columns of (side, start, stop) into faces: their sizes, nodes and sides."""
    sides, starts, stops = arcs
    onward = np.empty(len(sides), np.int32)
    onward[np.lexsort([stops, sides])] = np.lexsort([starts, sides])
    offsets, order = cycles(onward)
    return np.diff(offsets), starts[order], sides[order[offsets[:-1]]]


def _assemble(
    mesh: Mesh, plan: Footprints, batches: list[_FaceBatch], positions: Array, point_sources: Array
) -> Roofed:
    """Put the new faces in place of the footprints, with attributes, UVs and tags.

    A footprint that shares no edge with another face stays, flipped, as a floor.
    """
    topology = mesh.topology
    attached = topology.edge_uses[topology.corner_edges[plan.corners]] > 1
    floors = plan.faces.copy()
    floors[plan.faces] = ~flags_at(plan.outlines[attached], len(plan.corners))[plan.face_outlines]
    faces = where(~plan.faces | floors)
    offsets, corners = take_rows(mesh.face_offsets, faces)
    rows = rows_of(offsets)
    flipped = floors[faces][rows]
    mirrors = offsets[rows] + offsets[rows + 1] - 1 - indices(len(rows))
    corners = corners[np.where(flipped, mirrors, indices(len(rows)))]
    edges = topology.corner_edges[np.where(flipped, topology.corner_prev[corners], corners)]

    sizes = np.concatenate([batch.sizes for batch in batches])
    sources = plan.corners[np.concatenate([batch.sources for batch in batches])]
    from_corners = np.append(corners, sources.repeat(sizes))

    def history() -> Array:
        nodes = np.concatenate([batch.nodes for batch in batches])
        own = gather(plan.corners, np.where(nodes < len(plan.corners), nodes, -1), -1)
        return np.append(corners, np.where(own < 0, from_corners[len(corners) :], own))

    result = transfer_attributes(
        mesh,
        offsets_of(np.append(np.diff(offsets), sizes)),
        np.concatenate([mesh.corner_points[corners], *(batch.points for batch in batches)]),
        points=append_sources(mesh.point_count, point_sources),
        faces=np.append(faces, topology.corner_faces[sources]),
        corners=Sources(from_corners, history=history),
        edges=np.append(edges, np.full(sizes.sum(), -1)),
        positions=positions,
    )
    new = slice(len(corners), None)
    result = with_across(result, new, lambda: _across(batches, len(plan.corners)))
    axes, owners = face_axes(result), result.topology.corner_faces[new]
    corner_positions = positions[result.corner_points[new]]
    uvs = np.stack(
        [np.einsum("ij,ij->i", corner_positions, axis[owners]) for axis in axes[:2]], axis=1
    )
    result = with_new_face_attributes(result, new, lambda _: uvs, add_uvs=True)
    if "normal" in result.attributes and floors.any():
        result = with_new_face_attributes(result, where(flipped), lambda own_uvs: own_uvs)
    result = without_abandoned_points(
        result, np.append(topology.used_points, np.ones(len(point_sources), np.bool_))
    )
    kinds = np.concatenate(
        [np.full(len(faces), -1), *(np.full(len(batch.sizes), batch.kind) for batch in batches)]
    )
    return Roofed(with_tags(result, _TAGS, kinds), kinds == _SLOPE, kinds == _GABLE, kinds == _EAVE)


def _across(batches: list[_FaceBatch], boundary_count: int) -> Array:
    """For picks: how far each new corner is from the footprint's boundary, whatever the sizes.

    The upper nodes of a slope or a gable count round it. The eaves count their layers.
    """
    found, layer = [], 0
    for batch in batches:
        upper, offsets = batch.nodes >= boundary_count, offsets_of(batch.sizes)
        rows = rows_of(offsets)
        if batch.kind == _EAVE:
            found.append((np.tile([0, 0, 2, 2], len(batch.sizes)) + 2 * layer + upper) / 5)
            layer += 1
            continue
        lasts, places = np.zeros(len(batch.sizes), np.int32), indices(len(rows))
        leaving = ~upper & upper[successors(offsets)]
        lasts[rows[leaving]] = places[leaving]
        ranks = (places - lasts[rows]) % batch.sizes[rows]
        found.append(upper * (1 + ranks / (np.bincount(rows, upper)[rows] + 1)) / 2)
    return np.concatenate(found)
