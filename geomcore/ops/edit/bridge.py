"""Bridge pairs of boundary loops, or of face regions, with tubes of faces.

1. Find the loops: the boundary loops with a selected edge, or the outlines of the selected regions.
2. Pair them by distance and facing (`_match_loops`). Flip an island that is wound against its
   partner, and skip the pairs that touch or would double an edge.
3. Lay a *rail* from each point of the loop with more points to a point of the other, with the least
   twist. Fill between neighbouring rails with a row of quads for each segment.

    a---b---c---d      the loop with more points
    |   |   |   |
    +---+---+---+      2 segments
    |   | /     |
    p---q-------r      two rails end at q, so the face between them is a triangle
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Literal

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, append_sources, transfer_attributes
from geomcore.mesh.history import with_across
from geomcore.numeric.arrays import each, flags_at, gather, indices, offsets_of, rows_of, where
from geomcore.numeric.chains import successors
from geomcore.numeric.grouping import components, group_means
from geomcore.numeric.vectors import unit
from geomcore.ops.common.boundary_loops import BoundaryLoops, boundary_sides, find_boundary_loops
from geomcore.ops.common.new_face_attributes import with_new_face_attributes
from geomcore.ops.common.submesh import keep_faces
from geomcore.ops.edit._match_loops import (
    Rails,
    arc_fractions,
    clashing_pairs,
    match_points,
    pair_loops,
)
from geomcore.ops.edit.delete import delete
from geomcore.ops.edit.flip_faces import flip_faces
from geomcore.ops.results import NewFaces
from geomcore.query import measure
from geomcore.query.validation import describe_elements
from geomcore.runtime.array_types import Array, Flags, Selection
from geomcore.runtime.limits import check_size


def bridge_loops(
    mesh: Mesh,
    selection: Selection = True,
    domain: Literal["edge", "face"] = "edge",
    *,
    segments: int = 1,
    twist: int = 0,
    curve: float = 0,
) -> NewFaces:
    """Join pairs of boundary loops that have a selected edge, or replace pairs of face regions.

    Loops pair off by nearness. Where one has more points, its last row of faces has triangles.
    An island with only one loop is flipped if it is wound against its partner. `twist` shifts the
    rails by so many points, and `curve` bends them from straight (0) to a Hermite curve (1).
    """
    chosen = each(selection, mesh.count(domain))
    if not chosen.any():
        return NewFaces(mesh, np.zeros(mesh.face_count, np.bool_))
    loops = _find_loops(mesh, chosen, domain)
    firsts, seconds = pair_loops(loops.as_faces(mesh))
    if (turned := _faces_to_flip(mesh, loops, firsts, seconds)).any():
        # Flipping renumbers the edges, so the selection goes along as an attribute.
        mesh = flip_faces(mesh.with_attribute(".bridge", domain, chosen), turned)
        chosen, mesh = mesh.attribute(".bridge").values, mesh.without_attributes(".bridge")
        loops = _find_loops(mesh, chosen, domain)
        firsts, seconds = pair_loops(loops.as_faces(mesh))

    paired = loops.take(np.append(firsts, seconds))
    caps = paired.as_faces(mesh)
    rails = cache(lambda: match_points(caps, twist))
    good = ~_colliding_pairs(mesh, caps, rails() if segments == 1 and len(firsts) else None)
    replaced = np.zeros(mesh.face_count, np.bool_)
    if domain == "face":
        good, replaced = _whole_regions(mesh, chosen, loops, firsts, seconds, good)
    joined = np.append(firsts[good], seconds[good])
    _warn_of_leftovers(mesh, loops, joined)
    if not len(joined):
        return NewFaces(mesh, replaced)
    if good.all():
        match = rails()
    else:
        paired = loops.take(joined)
        caps = paired.as_faces(mesh)
        match = match_points(caps, twist)
    result = _append_tubes(mesh, paired, caps, match, segments, curve)
    result = delete(result, flags_at(where(replaced), result.face_count), "face")
    return NewFaces(result, indices(result.face_count) >= np.count_nonzero(~replaced))


def _find_loops(mesh: Mesh, chosen: Array, domain: str) -> BoundaryLoops:
    """The boundary loops that have a chosen edge, or the outlines of the chosen faces."""
    topology = mesh.topology
    if domain == "edge":
        loops = find_boundary_loops(mesh, boundary_sides(mesh))
        return loops.take(where(loops.touching(chosen[topology.corner_edges])))
    # A region's outline is its boundary, once it stands alone; but it runs the other way.
    regions = keep_faces(mesh, chosen, True)
    offsets, sides, corners = find_boundary_loops(regions, boundary_sides(regions))
    old, side_loops = where(chosen[topology.corner_faces]), rows_of(offsets)
    sides, corners = old[sides], old[corners]
    ends = np.where(corners == sides, topology.corner_next[sides], sides)
    opposite = offsets[side_loops] + (offsets[side_loops + 1] - 1 - indices(len(side_loops)))
    return BoundaryLoops(offsets, sides[opposite], ends[opposite])


def _faces_to_flip(mesh: Mesh, loops: BoundaryLoops, firsts: Array, seconds: Array) -> Flags:
    """Flag the faces of each island whose only loop is a boundary wound against its partner."""
    caps, topology = loops.as_faces(mesh), mesh.topology
    islands, count = components(mesh.point_count, *mesh.edge_points.T)
    face_islands = islands[mesh.corner_points[mesh.face_offsets[:-1]]]
    owners = face_islands[topology.corner_faces[loops.sides[loops.offsets[:-1]]]]
    free = (np.bincount(owners, minlength=count)[owners] == 1) & ~loops.touching(
        ~boundary_sides(mesh)
    )
    centres, normals = measure.centres(caps, "face"), measure.face_normals(caps)
    way = unit(centres[seconds] - centres[firsts])
    first_away = np.einsum("ij,ij->i", normals[firsts], way) < -0.1
    second_away = np.einsum("ij,ij->i", normals[seconds], way) > 0.1

    # Given the choice, turn the one that looks away, so that the tube is outside out.
    clash = clashing_pairs(caps, firsts, seconds)
    one = np.where(free[firsts] & (first_away | ~free[seconds]), firsts, seconds)[clash]
    # Two single faces have no inside that would make a tube between them a tunnel.
    single = np.bincount(face_islands, minlength=count)[owners] == 1
    both = single[firsts] & single[seconds] & first_away & second_away & ~clash
    turned = np.concatenate([one, firsts[both], seconds[both]])
    return flags_at(owners[turned[free[turned]]], count)[face_islands]


def _repeating(groups: Array, points: Array, count: int) -> Flags:
    """The groups that have a point twice."""
    keys = np.sort(groups.astype(np.int64) << 32 | points)
    return flags_at(keys[1:][np.diff(keys) == 0] >> 32, count)


def _colliding_pairs(mesh: Mesh, caps: Mesh, match: Rails | None) -> Flags:
    """The pairs whose loops touch, or whose rails, if they are single edges, would double one."""
    count = caps.face_count // 2
    if not count:
        return np.zeros(0, np.bool_)
    points, pairs = caps.corner_points, caps.topology.corner_faces % count
    colliding = _repeating(pairs, points, count)
    if match is not None:
        tails, heads = points[match.starts], points[match.ends]
        rails = np.minimum(tails, heads).astype(np.int64) << 32 | np.maximum(tails, heads)
        lows, highs = mesh.edge_points.T
        on_loops = flags_at(points, mesh.point_count)
        near = where(gather(on_loops, lows) & gather(on_loops, highs))
        codes = np.concatenate([lows[near].astype(np.int64) << 32 | highs[near], rails])
        order = codes.argsort(kind="stable")
        doubled = order[1:][np.diff(codes[order]) == 0] - len(near)
        colliding[pairs[match.starts[doubled]]] = True
    return colliding


def _whole_regions(
    mesh: Mesh, chosen: Array, loops: BoundaryLoops, firsts: Array, seconds: Array, good: Flags
) -> tuple[Flags, Flags]:
    """Flag the pairs to bridge and the faces to delete.

    A region of faces is replaced only if all its loops are bridged.
    """
    topology = mesh.topology
    faces, selected = topology.corner_faces, chosen[topology.corner_faces]
    sides, others = topology.later_sides(selected)
    owners = faces[loops.sides[loops.offsets[:-1]]]
    groups, count = components(
        mesh.face_count,
        np.concatenate([faces[sides], faces[loops.sides], owners[firsts]]),
        np.concatenate([faces[others], owners.repeat(np.diff(loops.offsets)), owners[seconds]]),
    )
    joined = flags_at(np.append(firsts[good], seconds[good]), loops.loop_count)
    whole = flags_at(groups[owners], count) & ~flags_at(groups[owners[~joined]], count)
    whole &= ~_repeating(groups[faces[loops.sides]], mesh.corner_points[loops.corners], count)
    return whole[groups[owners[firsts]]], whole[groups]


def _warn_of_leftovers(mesh: Mesh, loops: BoundaryLoops, joined: Array) -> None:
    left = where(~flags_at(joined, loops.loop_count))
    if not loops.loop_count:
        warn("found no loop to join: select edges on two borders, or two patches of faces")
    elif len(left):
        place = describe_elements(
            mesh, "edge", mesh.topology.corner_edges[loops.sides[loops.offsets[left]]]
        )
        warn(
            f"skipped {counted(len(left), 'loop')}: each needs a partner that it does not touch, "
            f"and 2 segments if an edge joins them already (see {place})"
        )


def _append_tubes(
    mesh: Mesh, loops: BoundaryLoops, caps: Mesh, match: Rails, segments: int, curve: float
) -> Mesh:
    """Append a tube from loop `i` to loop `i + n`, of `2 * n`. `caps` has a face for each."""
    topology, count = mesh.topology, len(match.starts)
    check_size(mesh.point_count + count * (segments - 1), mesh.corner_count + 4 * count * segments)

    # Lay out quads as (row, rail), and drop a corner where two rails end at one point.
    ahead = successors(match.offsets)
    rails = np.tile(np.stack([indices(count), ahead, ahead, indices(count)], axis=1), (segments, 1))
    rows = indices(segments).repeat(count)[:, None] + np.array([0, 0, 1, 1])
    kept = np.ones(rails.shape, np.bool_)
    kept[-count:, 2] = match.ends != match.ends[ahead]
    starts, ends = loops.corners[match.starts], loops.corners[match.ends]
    tails, heads = mesh.corner_points[starts], mesh.corner_points[ends]
    added = mesh.point_count + indices(count * (segments - 1))
    lattice = np.concatenate([tails, added, heads]).reshape(-1, count)

    def between(firsts: Array, lasts: Array, shares: Array, old_count: int) -> Sources:
        main = append_sources(old_count, np.where(shares <= 0.5, firsts, lasts))
        return Sources(main, Blend.between(old_count + indices(len(shares)), firsts, lasts, shares))

    def edges() -> Array:
        sources, old = np.full(rails.shape, -1), topology.corner_edges[loops.sides]
        sources[:count, 0], sources[-count:, 2] = old[match.starts], old[match.ends[ahead]]
        return np.append(topology.corner_edges, sources[kept])

    bases = cache(lambda: _base_edges(mesh, loops, match))

    def named_by() -> Array:
        named = topology.corner_faces[bases()[0]]
        return append_sources(mesh.face_count, np.tile(named, segments))

    def placed_by() -> Sources:
        firsts, lasts, along, _ = bases()
        own = rails[:, :1].repeat(4, axis=1)[kept]
        along = np.tile(along[:, [0, 1, 1, 0]], (segments, 1))[kept]
        return between(firsts[own], lasts[own], along, mesh.corner_count)

    def across() -> Array:
        heights = np.where(bases()[3][rails], segments - rows, rows)[kept] / segments
        return np.asarray(heights, np.float32)

    def corners() -> Sources:
        own, heights = rails[kept], rows[kept] / segments
        sources = between(starts[own], ends[own], heights, mesh.corner_count)
        return replace(sources, history=placed_by)

    shares = np.arange(1, segments).repeat(count) / segments
    inner = np.tile(indices(count), segments - 1)
    owners = topology.corner_faces[loops.sides[match.starts]]
    result = transfer_attributes(
        mesh,
        np.append(mesh.face_offsets[:-1], mesh.corner_count + offsets_of(kept.sum(axis=1))),
        np.append(mesh.corner_points, lattice[rows, rails][kept]),
        points=between(tails[inner], heads[inner], shares, mesh.point_count),
        faces=Sources(append_sources(mesh.face_count, np.tile(owners, segments)), history=named_by),
        corners=corners,
        edges=edges,
    )
    result = with_new_face_attributes(
        result,
        slice(mesh.corner_count, None),
        lambda _: _tube_uvs(caps, match, rails, rows / segments)[kept],
    )
    result = with_across(result, slice(mesh.corner_count, None), across)
    if curve:
        positions = result.positions.copy()
        positions[added] += curve * _curve_offsets(caps, match, inner, shares[:, None])
        result = result.with_positions(positions)
    return result


def _base_edges(
    mesh: Mesh, loops: BoundaryLoops, match: Rails
) -> tuple[Array, Array, Array, Array]:
    """For history: the old edge that the faces between each rail and the next are a band on.

    It is on the loop with the lowest half-edge, whichever has more points. Returns its two corners,
    the shares of it at which the faces start and stop, and whether it is on the second loop.
    """
    pairs, ahead = rows_of(match.offsets), successors(match.offsets)
    lowest = np.minimum.reduceat(loops.sides, loops.offsets[:-1]).reshape(2, -1)
    second = (lowest[1] < lowest[0])[pairs]
    nears = loops.corners
    fars = np.where(nears == loops.sides, mesh.topology.corner_next[loops.sides], loops.sides)
    # The triangles that meet at a point of the second loop share the edge of the quad after them.
    quads, found = np.zeros(len(nears), np.int32), where(match.ends != match.ends[ahead])
    quads[match.ends[found]] = found
    quads, sharing = quads[match.ends], np.bincount(match.ends)[match.ends]
    left = (quads - indices(len(pairs))) % np.diff(match.offsets)[pairs]
    along = 1 - (left[:, None] + np.array([1, 0])) / sharing[:, None]
    sides = match.ends[ahead[quads]]
    return (
        np.where(second, fars[sides], nears[match.starts]),
        np.where(second, nears[sides], fars[match.starts]),
        np.where(second[:, None], along, (0, 1)),
        second,
    )


def _tube_uvs(caps: Mesh, match: Rails, rails: Array, heights: Array) -> Array:
    """UVs for the quads' corners. Each tube is slit along its first rail, and fitted to 0..1."""
    pairs, places = rows_of(match.offsets), measure.centres(caps, "corner")
    shares, perimeters = arc_fractions(caps)
    along = (shares[match.starts] - shares[match.starts[match.offsets[pairs]]]) % 1
    lengths = np.linalg.norm(places[match.ends] - places[match.starts], axis=1)
    count = len(match.offsets) - 1
    extents = np.stack([perimeters[:count], group_means(pairs, count, lengths)], axis=1)
    extents /= np.maximum(extents.max(axis=1, keepdims=True), np.finfo(float).tiny)
    us = np.where(rails < rails[:, :1], 1, along[rails])
    return np.asarray(np.stack([us, heights], axis=2) * extents[pairs[rails]])


def _curve_offsets(caps: Mesh, match: Rails, rails: Array, shares: Array) -> Array:
    """Offsets from the straight rails to Hermite curves that leave each loop along its normal."""
    count, pairs = caps.face_count // 2, rows_of(match.offsets)[rails]
    centres, normals = measure.centres(caps, "face"), measure.face_normals(caps)
    # A tunnel through a solid leaves its loops against their normals.
    way = unit(centres[count:] - centres[:count])
    inward = np.einsum("ij,ij->i", normals[:count] - normals[count:], way) < -0.1
    normals = normals * np.tile(np.where(inward, -1, 1), 2)[:, None]
    places = measure.centres(caps, "corner")
    chords = (places[match.ends] - places[match.starts])[rails]
    outs, ins = normals[pairs], -normals[count + pairs]
    # Tangents of this length make the curve follow a circular arc, where there is one.
    lengths = np.linalg.norm(chords, axis=1, keepdims=True)
    reach = 2 * lengths / (1 + np.linalg.norm(outs + ins, axis=1, keepdims=True) / 2)
    bows = (1 - shares) * (reach * outs - chords) - shares * (reach * ins - chords)
    return np.asarray(shares * (1 - shares) * bows)
