r"""Extrude points into spikes.

Each corner at a selected point P is cut off its face, between a *base point* on each of its two
edges. The pieces that are cut off rise with P and become the spike's side faces. From above::

        |                |
        |                b
        |              / | \
    ----P----      ---b--P--b---
        |              \ | /
        |                b
        |                |
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, append_sources, transfer_attributes
from geomcore.mesh.history import with_across
from geomcore.mesh.mesh import checked_positions
from geomcore.numeric.arrays import (
    each,
    each_row,
    flags_at,
    indices,
    offsets_of,
    renumbered,
    rows_of,
    where,
)
from geomcore.numeric.grouping import best_members, first_members
from geomcore.numeric.vectors import UP, barycentric, directions_or, rotate_vectors, unit
from geomcore.ops.common.new_face_attributes import with_new_face_attributes
from geomcore.ops.extrude.faces import Extruded
from geomcore.query import measure
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import Amount, Array, Flags, Ints, Selection, Vectors
from geomcore.runtime.limits import check_size

#: The fraction of an edge that the bases at its two ends may take between them.
_MOST_CUT = 0.98
#: The cosine of the widest corner that one straight cut can take off.
_WIDEST = -0.985
#: The fraction of an edge at which a base lies in history, whatever its width.
_PLACE = 0.25


class _BaseCorners(NamedTuple):
    """The corners that replace the cut ones, two or three for each, in their faces' order."""

    #: Three old corners for each: the one that is cut off, and two that it is moved towards.
    sources: Array
    #: The fraction of the way towards each of those two.
    fractions: Array
    #: The old edge that each lies on; -1 inside a face.
    edges: Array
    #: The base point of each, counted from 0. Those at the same end of one edge share it.
    points: Array
    #: The first base corner at each base point.
    firsts: Array


def extrude_points(
    mesh: Mesh,
    selection: Selection = True,
    distance: Amount = 1.0,
    width: Amount = 0.25,
    *,
    direction: Vectors = (0, 0, 0),
    divisions: int = 1,
    twist: Amount = 0.0,
) -> Extruded:
    """Lift each selected point on a base that is cut `width` along its edges.

    Old points and faces keep their indices. A loose point stays, and is copied once for each
    division. A zero `direction` means along the normal, or up where there is none. `top` flags
    points, and `side` faces.
    """
    chosen = each(selection, mesh.point_count)
    if not chosen.any():
        return Extruded(mesh, chosen.copy(), np.zeros(mesh.face_count, np.bool_))
    used = mesh.topology.used_points
    loose, tips = where(chosen & ~used), where(chosen & used)
    base = _cut_corners(mesh, chosen, each(width, mesh.point_count))
    check_size(
        mesh.point_count + (len(base.firsts) + len(loose)) * divisions,
        mesh.corner_count + 4 * len(base.points) * divisions,
    )
    normals = directions_or(measure.normals(mesh, "point"), UP)
    directions = directions_or(each_row(direction, mesh.point_count), normals)
    lifts = directions * each(distance, mesh.point_count)[:, None]

    heights = np.arange(divisions) / divisions
    base_sources = mesh.corner_points[base.sources[base.firsts]]
    base_fractions, owners = base.fractions[base.firsts], base_sources[:, :1]
    arms = mesh.positions[base_sources[:, 1:]] - mesh.positions[owners]
    spokes = (arms * base_fractions[..., None]).sum(axis=1, keepdims=True) * (1 - heights[:, None])
    with np.errstate(all="ignore"):  # `checked_positions` reports an overflow.
        if np.any(twist):
            twists = each(twist, mesh.point_count)[owners]
            spokes = rotate_vectors(spokes, directions[owners], twists * heights)
        level_positions = mesh.positions[owners] + spokes + lifts[owners] * heights[:, None]
        copies = mesh.positions[loose, None] + lifts[loose, None] * (1 - heights[::-1, None])
        positions = np.concatenate(
            [mesh.positions, level_positions.reshape(-1, 3), copies.reshape(-1, 3)]
        )
        positions[tips] += lifts[tips]

    points = Sources(
        append_sources(mesh.point_count, owners.repeat(divisions), loose.repeat(divisions)),
        _blend(
            mesh.point_count + indices(len(owners) * divisions),
            base_sources.repeat(divisions, axis=0),
            (base_fractions[:, None] * (1 - heights[:, None])).reshape(-1, 2),
        ),
        history=lambda: append_sources(
            mesh.point_count, np.full(len(positions) - mesh.point_count, -1)
        ),
    )
    result = _build(mesh, chosen, base, divisions, points, checked_positions(positions))
    top = flags_at(tips, result.point_count)
    top[result.point_count - 1 - divisions * indices(len(loose))] = True
    return Extruded(result, top, indices(result.face_count) >= mesh.face_count)


def _cut_corners(mesh: Mesh, chosen: Flags, widths: Array) -> _BaseCorners:
    """Cut off the corners at the chosen points. Widths shrink where an edge is too short."""
    topology, points = mesh.topology, mesh.corner_points
    cut = where(chosen[points])
    behind, ahead = topology.corner_prev[cut], topology.corner_next[cut]
    # Three base corners for each cut corner: behind it, inside its face, and ahead of it.
    corners = np.repeat(cut, 9).reshape(-1, 3, 3)
    corners[:, 0, 1], corners[:, 2, 1] = behind, ahead
    edges = np.full((len(cut), 3), -1, np.int32)
    edges[:, 0], edges[:, 2] = topology.corner_edges[behind], topology.corner_edges[cut]

    ends = mesh.edge_points
    reaches = np.where(chosen[ends], widths[ends], 0)
    spans = np.maximum(measure.edge_lengths(mesh), (reaches / _MOST_CUT).sum(axis=1))
    end_fractions = (reaches / np.where(spans > 0, spans, 1)[:, None]).ravel()
    slots = 2 * edges[:, ::2] + (ends[edges[:, ::2], 1] == points[cut, None])
    fractions = np.zeros((len(cut), 3, 2))
    fractions[:, ::2, 0] = end_fractions[slots]

    wide, inwards = _wide_corners(mesh, cut)
    if wide.any():
        cut_lengths = end_fractions[slots[wide]] * measure.edge_lengths(mesh)[edges[wide, ::2]]
        corners[wide, 1, 1:], fractions[wide, 1] = _place_inner_corners(
            mesh, cut[wide], inwards[wide], cut_lengths.min(axis=1)
        )
    keys = np.empty((len(cut), 3), np.int64)
    keys[:, ::2], keys[:, 1] = slots, len(end_fractions) + indices(len(cut))
    present = np.ones((len(cut), 3), np.bool_)
    present[:, 1] = wide
    keys = keys[present]
    taken = flags_at(keys, len(end_fractions) + len(cut))
    firsts = first_members(keys, len(taken))[taken]
    return _BaseCorners(
        corners[present], fractions[present], edges[present], renumbered(taken)[keys], firsts
    )


def _wide_corners(mesh: Mesh, corners: Ints) -> tuple[Array, Array]:
    """Flags for the corners that need a third base point inside their face, and all bisectors.

    A straight cut would leave the face at a reflex corner, and have no width at a straight one.
    At a point of valence 2, both faces would make the same cut.
    """
    topology, points = mesh.topology, mesh.corner_points
    previous, here = topology.corner_prev[corners], mesh.positions[points[corners]]
    ahead = unit(mesh.positions[points[topology.corner_next[corners]]] - here)
    behind = unit(mesh.positions[points[previous]] - here)
    normals = measure.face_normals(mesh)[topology.corner_faces[corners]]
    spur = topology.corner_edges[corners] == topology.corner_edges[previous]
    reflex = (np.vecdot(np.cross(ahead, behind), normals) < -1e-9) | spur
    shared = topology.edge_uses[topology.corner_edges[corners]] > 1
    pinched = shared & (measure.valences(mesh)[points[corners]] == 2)
    middles = (ahead + behind) * np.where(reflex, -1, 1)[:, None]
    bisectors = unit(np.cross(normals, ahead - behind) + middles)
    return reflex | pinched | (np.vecdot(ahead, behind) < _WIDEST), bisectors


def _place_inner_corners(
    mesh: Mesh, corners: Ints, inwards: Array, reaches: Array
) -> tuple[Array, Array]:
    """Place a base corner on each bisector, within a triangle of its face's tessellation.

    Returns that triangle's other two corners, and the barycentric weight of each.
    """
    triangles = triangle_corners(mesh)
    places = renumbered(flags_at(corners, mesh.corner_count))[triangles]
    rows, columns = np.nonzero(places >= 0)
    owners = places[rows, columns]
    others = triangles[rows[:, None], (columns[:, None] + (1, 2)) % 3]
    positions = measure.centres(mesh, "corner")
    arms = positions[others] - positions[corners[owners], None]
    weights = barycentric(arms[:, 0], arms[:, 1], inwards[owners])
    inside = np.where(weights.any(axis=1), (weights * np.linalg.norm(arms, axis=2)).min(1), -np.inf)
    best = best_members(owners, len(corners), inside)
    fractions = np.maximum(weights[best], 0) * reaches[:, None]
    return others[best], fractions / np.maximum(
        fractions.sum(axis=1, keepdims=True) / (_MOST_CUT / 2), 1
    )


def _blend(targets: Array, sources: Array, fractions: Array) -> Blend:
    """Each target is its first source, moved by two `fractions` towards the other two."""
    weights = np.column_stack([1 - fractions.sum(axis=1), fractions])
    return Blend(targets, 3 * indices(len(targets) + 1), sources.ravel(), weights.ravel())


def _side_face_pattern(divisions: int) -> tuple[Array, Array, Array, Array]:
    """The faces over one base corner (0) and the next (1): quads, and a triangle at the tip.

    Returns their sizes; and for each corner its level, the base corner that it stands over, and the
    one that its outgoing edge stands over, or -1 if that edge runs across.
    """

    def pattern(quad: list[int], triangle: list[int]) -> Array:
        return np.concatenate([np.tile(quad, divisions - 1), triangle], dtype=np.int32)

    sizes = pattern([4], [3])
    levels = indices(divisions).repeat(sizes) + pattern([0, 1, 1, 0], [0, 1, 0])
    return sizes, levels, pattern([0, 0, 1, 1], [0, 0, 1]), pattern([0, -1, 1, -1], [0, 1, -1])


def _build(
    mesh: Mesh, chosen: Flags, base: _BaseCorners, divisions: int, points: Sources, positions: Array
) -> Mesh:
    topology, owners = mesh.topology, base.sources[:, 0]
    runs = offsets_of(np.maximum(np.bincount(owners, minlength=mesh.corner_count), 1))
    old = rows_of(runs)
    at_base = where(chosen[mesh.corner_points][old])

    lefts = where(owners[:-1] == owners[1:])
    pattern_sizes, steps, corner_bases, edge_bases = _side_face_pattern(divisions)
    spike_bases, levels = (lefts[:, None] + corner_bases).ravel(), np.tile(steps, len(lefts))

    # From here on, one row for each new corner that is not an old one.
    targets = np.concatenate([at_base, len(old) + indices(len(spike_bases))])
    own_bases = np.concatenate([indices(len(owners)), spike_bases])
    levels = np.concatenate([np.zeros(len(owners), np.int32), levels])
    main = np.concatenate([old, owners[spike_bases]])
    corner_points = mesh.corner_points[main]
    below = levels < divisions
    level_points = mesh.point_count + base.points[own_bases] * divisions + levels
    corner_points[targets[below]] = level_points[below]

    def places() -> Sources:
        fractions = np.where(base.edges[:, None] < 0, _PLACE, (_PLACE, 0))
        blend = _blend(indices(len(owners)), base.sources, fractions)
        return Sources(main, blend._replace(targets=targets, rows=own_bases.astype(np.int32)))

    def corners() -> Sources:
        fractions = base.fractions[own_bases] * (1 - levels / divisions)[:, None]
        return Sources(main, _blend(targets, base.sources[own_bases], fractions), history=places)

    def edges() -> Array:
        """The edges that run up a spike are what was cut off the old ones."""
        kept = topology.corner_edges[old]
        kept[at_base[lefts]] = -1
        rising = np.where(
            edge_bases >= 0, base.edges[lefts[:, None] + np.maximum(edge_bases, 0)], -1
        )
        return np.concatenate([kept, rising.ravel()])

    sizes = np.concatenate([np.diff(runs[mesh.face_offsets]), np.tile(pattern_sizes, len(lefts))])
    result = transfer_attributes(
        mesh,
        offsets_of(sizes),
        corner_points,
        points=points,
        faces=append_sources(
            mesh.face_count, topology.corner_faces[owners[lefts]].repeat(divisions)
        ),
        corners=corners,
        edges=edges,
        positions=positions,
    )
    spikes = slice(len(old), None)
    result = with_new_face_attributes(result, spikes, lambda uvs: uvs)
    return with_across(result, spikes, lambda: levels[len(owners) :].astype(np.float32) / divisions)
