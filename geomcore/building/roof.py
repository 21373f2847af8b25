"""Hip and gable roofs over the straight skeletons of footprints.

The underside of a roof passes through the top of its walls. The *ring* is the line where the two
meet: the footprint's rim, except that it climbs over each gable. From the ring a soffit runs out
to the eaves, a fascia goes up, and the slopes close the top.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from geomcore.building.axes import face_axes
from geomcore.building.footprints import Footprints, find_footprints, inverse, last_turns
from geomcore.building.skeleton import Skeleton, straight_skeleton
from geomcore.building.tags import with_tags
from geomcore.errors import MeshloomError, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import extended, transfer_attributes
from geomcore.numeric.arrays import each, flags_at, indices, offsets_of, rows_of, take_rows, where
from geomcore.numeric.chains import cycles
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
    mesh: Mesh
    slopes: Flags
    gables: Flags
    eaves: Flags


class _Gables(NamedTuple):
    """Sides whose hip is stood upright, by running the line between its neighbours on."""

    sides: Array
    #: The node at the top of the hip.
    apexes: Array
    #: Where the line meets the wall, as a node, and how that moves with each unit of overhang.
    peaks: Array
    drifts: Array


class _Faces(NamedTuple):
    kind: int
    sizes: Array
    points: Array
    #: The rim corner that each face takes its attributes from.
    rims: Array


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
    count, rim_count = int(plan.outlines[-1]) + 1, len(plan.corners)
    turns = where(plan.turns)
    sides = (np.cumsum(plan.turns) - 1)[last_turns(plan)]  # The straight side of each rim corner.
    ends = where(plan.turns[plan.following])
    following = sides[plan.following[ends]][inverse(sides[ends])]
    offsets = offsets_of(np.bincount(plan.outlines[turns]))
    skeleton = straight_skeleton(plan.places[turns], following, offsets)
    if skeleton.failed.any():
        face = where(plan.faces)[skeleton.failed[plan.face_outlines]][0]
        raise MeshloomError(
            f"face {face} cannot be roofed; does its outline cross or touch itself?"
        )
    gables = _find_gables(skeleton, following, plan.ways[turns], style == "gable")

    # From here on, nodes are the rim's corners, then the gables' peaks, then the skeleton's own.
    ring_count = rim_count + len(gables.sides)
    peaks = rim_count + indices(len(gables.sides))
    own = skeleton.nodes[len(turns) :]
    numbers = np.append(turns, ring_count + indices(len(own)))
    nodes = np.vstack([np.pad(plan.places, ((0, 0), (0, 1))), gables.peaks, own])
    rims = first_members(plan.outlines, count)[skeleton.outlines[len(turns) :]]
    rims = np.concatenate([indices(rim_count), turns[gables.sides], rims])
    upright = flags_at(gables.sides, len(turns))
    low, walled = where(~upright[sides]), where(upright[sides])
    lefts, rights = turns[gables.sides], turns[following[gables.sides]]
    before, after = inverse(following)[gables.sides], following[gables.sides]
    ring = np.hstack(
        [(sides[low], low, plan.following[low]), (before, lefts, peaks), (after, peaks, rights)]
    )
    slopes = _slopes(skeleton, numbers, gables, ring, following, peaks)
    walls = np.hstack(
        [
            (sides[walled], walled, plan.following[walled]),
            (gables.sides, rights, peaks),
            (gables.sides, peaks, lefts),
        ]
    )

    old = mesh.corner_points[plan.corners]
    pitches = group_means(plan.face_outlines, count, each(pitch, mesh.face_count)[plan.faces])
    rises = np.tan(np.radians(pitches))[plan.outlines[rims]]
    spread = nodes.copy()
    spread[:ring_count] += overhang * np.vstack([_mitres(plan), gables.drifts])
    _check_overhang(nodes, spread, ring)

    def in_space(rows: Array, lift: float) -> Array:
        heights = mesh.positions[old[rims], 1] + rows[:, 2] * rises + lift
        return np.stack([rows[:, 0], heights, -rows[:, 1]], axis=1)

    # Each layer has a point for every node. Those that no face uses are dropped at the end.
    layers = [in_space(nodes, 0)]
    layers += [in_space(spread, 0)] if overhang else []
    layers += [in_space(spread, thickness)] if thickness else []
    points = mesh.point_count + indices(len(layers) * len(nodes)).reshape(len(layers), -1)
    points[0, :rim_count] = old
    made = []
    for kind, layer, (sizes, loops, owners) in (
        (_SLOPE, points[-1], slopes),
        (_GABLE, points[0], _loops(walls)),
    ):
        made.append(_Faces(kind, sizes, layer[loops], turns[owners]))
    for inner, outer in pairwise(points):
        quads = np.stack([inner[ring[1]], inner[ring[2]], outer[ring[2]], outer[ring[1]]], axis=1)
        made.append(_Faces(_EAVE, np.full(len(quads), 4), quads.ravel(), rims[ring[1]]))
    positions = np.vstack([mesh.positions, *layers])
    return _assembled(mesh, plan, made, positions, np.tile(old[rims], len(layers)))


def _mitres(plan: Footprints) -> Array:
    """How each rim corner moves with a unit of overhang."""
    x, y = (plan.ways + plan.arrivals).T
    scales = 2 / (x * x + y * y)
    return np.stack([y * scales, -x * scales, np.full(len(x), -1)], axis=1)


def _check_overhang(nodes: Array, spread: Array, ring: Array) -> None:
    walls, eaves = (rows[ring[2], :2] - rows[ring[1], :2] for rows in (nodes, spread))
    if (np.einsum("ij,ij->i", walls, eaves) < 0).any():
        warn("the overhang is too wide for a recess in the outline, so the eaves overlap there")


def _find_gables(skeleton: Skeleton, following: Array, ways: Array, wanted: bool) -> _Gables:
    """The triangular hips between sides that roughly face each other, but no two in a row."""
    nodes, arcs, count = skeleton.nodes, skeleton.arcs, len(following)
    preceding = inverse(following)
    apexes = np.zeros(count, np.int32)
    feet = arcs[arcs[:, 2] == arcs[:, 0]]
    apexes[feet[:, 0]] = feet[:, 1]
    inward = ways[:, ::-1] * (-1, 1)

    free = (np.bincount(arcs[:, 0], minlength=count) == 2) & wanted
    free &= dots(ways[preceding], ways[following]) < -0.7
    free &= (dots(ways[preceding], inward) < 0) & (dots(ways[following], inward) > 0)
    # The shorter side wins, and on a square the one that makes the ridge run along X.
    lengths = np.hypot(*(nodes[following, :2] - nodes[:count, :2]).T)
    ranks = inverse(np.argsort(lengths * (1 + 1e-4 * np.abs(ways[:, 0])), kind="stable"))
    taken = np.zeros(count, np.bool_)
    while free.any():
        bids = np.where(free, ranks, count)
        taken |= (bids < bids[preceding]) & (bids < bids[following])
        free &= ~(taken | taken[preceding] | taken[following])
    sides = where(taken)
    lines = ways[preceding[sides]] - ways[following[sides]]
    lines /= -dots(lines, inward[sides])[:, None]
    drifts = np.column_stack([lines, dots(lines, inward[preceding[sides]])])
    tops = nodes[apexes[sides]]
    return _Gables(sides, apexes[sides], tops + drifts * tops[:, 2:], drifts)


def _slopes(
    skeleton: Skeleton, numbers: Array, gables: _Gables, ring: Array, following: Array, peaks: Array
) -> tuple[Array, Array, Array]:
    """Close each side's arcs with its part of the ring."""
    sides, starts, stops = skeleton.arcs.T
    moved = numbers.copy()  # The arcs to a gable's feet now end at its peak.
    moved[gables.sides] = moved[following[gables.sides]] = peaks
    arcs = np.stack([sides, moved[starts], moved[stops]])
    arcs = arcs[:, ~flags_at(gables.sides, len(following))[sides]]
    sizes, loops, owners = _loops(np.hstack([ring, arcs]))
    count = int(numbers.max()) + 1
    midway = flags_at(numbers[gables.apexes], count) & (np.bincount(loops, minlength=count) == 2)
    kept = ~midway[loops]
    return np.diff(offsets_of(kept)[offsets_of(sizes)]), loops[kept], owners


def _loops(arcs: Array) -> tuple[Array, Array, Array]:
    """Chain columns of (side, start, stop) into faces: their sizes, nodes and sides."""
    sides, starts, stops = arcs
    onward = np.empty(len(sides), np.int32)
    onward[np.lexsort([stops, sides])] = np.lexsort([starts, sides])
    offsets, order = cycles(onward)
    return np.diff(offsets), starts[order], sides[order[offsets[:-1]]]


def _assembled(
    mesh: Mesh, plan: Footprints, made: list[_Faces], positions: Array, sources: Array
) -> Roofed:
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

    sizes = np.concatenate([part.sizes for part in made])
    rims = plan.corners[np.concatenate([part.rims for part in made])]
    result = transfer_attributes(
        mesh,
        offsets_of(np.append(np.diff(offsets), sizes)),
        np.concatenate([mesh.corner_points[corners], *(part.points for part in made)]),
        points=extended(mesh.point_count, sources),
        faces=np.append(faces, topology.corner_faces[rims]),
        corners=np.append(corners, rims.repeat(sizes)),
        edges=np.append(edges, np.full(sizes.sum(), -1)),
        positions=positions,
    )
    new = slice(len(corners), None)
    axes, owners = face_axes(result), result.topology.corner_faces[new]
    places = positions[result.corner_points[new]]
    uvs = np.stack([np.einsum("ij,ij->i", places, way[owners]) for way in axes[:2]], axis=1)
    result = with_new_face_attributes(result, new, lambda _: uvs, add_uvs=True)
    if "normal" in result.attributes and floors.any():
        result = with_new_face_attributes(result, where(flipped), lambda own_uvs: own_uvs)
    result = without_abandoned_points(
        result, np.append(topology.used_points, np.ones(len(sources), np.bool_))
    )
    kinds = np.concatenate(
        [np.full(len(faces), -1), *(np.full(len(part.sizes), part.kind) for part in made)]
    )
    return Roofed(with_tags(result, _TAGS, kinds), kinds == _SLOPE, kinds == _GABLE, kinds == _EAVE)
