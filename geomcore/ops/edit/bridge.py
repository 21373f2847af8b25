"""Join loops with tubes of faces."""

from __future__ import annotations

from typing import Literal

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, extended, transfer_attributes
from geomcore.numeric.arrays import each, flags_at, indices, offsets_of, rows_of, where
from geomcore.numeric.chains import successors
from geomcore.numeric.grouping import components, group_means
from geomcore.numeric.vectors import unit
from geomcore.ops.common.boundary_loops import BoundaryLoops, border_sides, find_boundary_loops
from geomcore.ops.common.new_face_attributes import with_new_face_attributes
from geomcore.ops.common.submesh import keep_faces
from geomcore.ops.edit._match_loops import Match, clashing, match_points, pair_loops, shares_along
from geomcore.ops.edit.delete import delete
from geomcore.ops.edit.flip_faces import flip_faces
from geomcore.ops.results import NewFaces
from geomcore.query import measure
from geomcore.query.validation import located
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
    """Join pairs of border loops that have a selected edge, or replace pairs of face regions.

    Loops pair off by nearness. Where one has more points, its last row of faces has triangles.
    A part that hangs on nothing else is turned over if it is wound against its partner.
    """
    chosen = each(selection, mesh.count(domain))
    if not chosen.any():
        return NewFaces(mesh, np.zeros(mesh.face_count, np.bool_))
    rims = _rims(mesh, chosen, domain)
    firsts, seconds = pair_loops(rims.as_faces(mesh))
    if (turned := _misfits(mesh, rims, firsts, seconds)).any():
        # Flipping renumbers the edges, so the selection goes along as an attribute.
        mesh = flip_faces(mesh.with_attribute(".bridge", domain, chosen), turned)
        chosen, mesh = mesh.attribute(".bridge").values, mesh.without_attributes(".bridge")
        rims = _rims(mesh, chosen, domain)
        firsts, seconds = pair_loops(rims.as_faces(mesh))

    good = ~_colliding(mesh, rims.take(np.append(firsts, seconds)), segments, twist)
    replaced = np.zeros(mesh.face_count, np.bool_)
    if domain == "face":
        good, replaced = _whole_regions(mesh, chosen, rims, firsts, seconds, good)
    joined = np.append(firsts[good], seconds[good])
    _warn_of_leftovers(mesh, rims, joined)
    if not len(joined):
        return NewFaces(mesh, replaced)
    result = _with_tubes(mesh, rims.take(joined), segments, twist, curve)
    result = delete(result, flags_at(where(replaced), result.face_count), "face")
    return NewFaces(result, indices(result.face_count) >= np.count_nonzero(~replaced))


def _rims(mesh: Mesh, chosen: Array, domain: str) -> BoundaryLoops:
    topology = mesh.topology
    if domain == "edge":
        rims = find_boundary_loops(mesh, border_sides(mesh))
        return rims.take(where(rims.touching(chosen[topology.corner_edges])))
    # A region's outline is its border, once it stands alone; but it runs the other way.
    regions = keep_faces(mesh, chosen, True)
    offsets, sides, corners = find_boundary_loops(regions, border_sides(regions))
    old, loops = where(chosen[topology.corner_faces]), rows_of(offsets)
    sides, corners = old[sides], old[corners]
    ends = np.where(corners == sides, topology.corner_next[sides], sides)
    opposite = offsets[loops] + (offsets[loops + 1] - 1 - indices(len(loops)))
    return BoundaryLoops(offsets, sides[opposite], ends[opposite])


def _misfits(mesh: Mesh, rims: BoundaryLoops, firsts: Array, seconds: Array) -> Flags:
    """The faces of parts whose only loop is a border, and runs the wrong way for its partner."""
    loops, topology = rims.as_faces(mesh), mesh.topology
    parts, count = components(mesh.point_count, *mesh.edge_points.T)
    face_parts = parts[mesh.corner_points[mesh.face_offsets[:-1]]]
    owners = face_parts[topology.corner_faces[rims.sides[rims.offsets[:-1]]]]
    free = (np.bincount(owners, minlength=count)[owners] == 1) & ~rims.touching(~border_sides(mesh))
    centres, normals = measure.centres(loops, "face"), measure.face_normals(loops)
    way = unit(centres[seconds] - centres[firsts])
    first_away = np.einsum("ij,ij->i", normals[firsts], way) < -0.1
    second_away = np.einsum("ij,ij->i", normals[seconds], way) > 0.1

    # Given the choice, turn the one that looks away, so that the tube is outside out.
    clash = clashing(loops, firsts, seconds)
    one = np.where(free[firsts] & (first_away | ~free[seconds]), firsts, seconds)[clash]
    # Two single faces have no inside that would make a tube between them a tunnel.
    single = np.bincount(face_parts, minlength=count)[owners] == 1
    both = single[firsts] & single[seconds] & first_away & second_away & ~clash
    turned = np.concatenate([one, firsts[both], seconds[both]])
    return flags_at(owners[turned[free[turned]]], count)[face_parts]


def _repeating(groups: Array, points: Array, count: int) -> Flags:
    """The groups that have a point twice."""
    keys = np.sort(groups.astype(np.int64) << 32 | points)
    return flags_at(keys[1:][np.diff(keys) == 0] >> 32, count)


def _colliding(mesh: Mesh, rims: BoundaryLoops, segments: int, twist: int) -> Flags:
    """The pairs whose loops touch, or whose tube would double an edge."""
    count = rims.loop_count // 2
    if not count:
        return np.zeros(0, np.bool_)
    loops = rims.as_faces(mesh)
    points, pairs = loops.corner_points, loops.topology.corner_faces % count
    colliding = _repeating(pairs, points, count)
    if segments == 1:
        _, starts, ends = match_points(loops, twist)
        rails = np.sort(np.stack([points[starts], points[ends]], axis=1), axis=1)
        codes = np.vstack([mesh.edge_points, rails]) @ np.array([2**32, 1])
        _, firsts, groups = np.unique(codes, return_index=True, return_inverse=True)
        doubled = (firsts[groups] != indices(len(codes)))[mesh.edge_count :]
        colliding[pairs[starts[doubled]]] = True
    return colliding


def _whole_regions(
    mesh: Mesh, chosen: Array, rims: BoundaryLoops, firsts: Array, seconds: Array, good: Flags
) -> tuple[Flags, Flags]:
    """A region can go only if all its loops are joined. Returns the pairs and the faces that do."""
    topology = mesh.topology
    faces, selected = topology.corner_faces, chosen[topology.corner_faces]
    sides, others = topology.later_sides(selected)
    owners = faces[rims.sides[rims.offsets[:-1]]]
    groups, count = components(
        mesh.face_count,
        np.concatenate([faces[sides], faces[rims.sides], owners[firsts]]),
        np.concatenate([faces[others], owners.repeat(np.diff(rims.offsets)), owners[seconds]]),
    )
    joined = flags_at(np.append(firsts[good], seconds[good]), rims.loop_count)
    whole = flags_at(groups[owners], count) & ~flags_at(groups[owners[~joined]], count)
    whole &= ~_repeating(groups[faces[rims.sides]], mesh.corner_points[rims.corners], count)
    return whole[groups[owners[firsts]]], whole[groups]


def _warn_of_leftovers(mesh: Mesh, rims: BoundaryLoops, joined: Array) -> None:
    left = where(~flags_at(joined, rims.loop_count))
    if not rims.loop_count:
        warn("found no loop to join: select edges on two borders, or two patches of faces")
    elif len(left):
        place = located(mesh, "edge", mesh.topology.corner_edges[rims.sides[rims.offsets[left]]])
        warn(
            f"skipped {counted(len(left), 'loop')}: each needs a partner that it does not touch, "
            f"and 2 segments if an edge joins them already (see {place})"
        )


def _with_tubes(mesh: Mesh, rims: BoundaryLoops, segments: int, twist: int, curve: float) -> Mesh:
    """Append a tube from loop `i` to loop `i + n`, of `2 * n`."""
    topology, loops = mesh.topology, rims.as_faces(mesh)
    match = match_points(loops, twist)
    count = len(match.starts)
    check_size(mesh.point_count + count * (segments - 1), mesh.corner_count + 4 * count * segments)

    # Lay out quads as (row, rail), and drop a corner where two rails end at one point.
    ahead = successors(match.offsets)
    rails = np.tile(np.stack([indices(count), ahead, ahead, indices(count)], axis=1), (segments, 1))
    rows = indices(segments).repeat(count)[:, None] + np.array([0, 0, 1, 1])
    kept = np.ones(rails.shape, np.bool_)
    kept[-count:, 2] = match.ends != match.ends[ahead]
    starts, ends = rims.corners[match.starts], rims.corners[match.ends]
    tails, heads = mesh.corner_points[starts], mesh.corner_points[ends]
    added = mesh.point_count + indices(count * (segments - 1))
    lattice = np.concatenate([tails, added, heads]).reshape(-1, count)

    def between(firsts: Array, lasts: Array, shares: Array, old_count: int) -> Sources:
        main = extended(old_count, np.where(shares <= 0.5, firsts, lasts))
        return Sources(main, Blend.between(old_count + indices(len(shares)), firsts, lasts, shares))

    def edges() -> Array:
        sources, old = np.full(rails.shape, -1), topology.corner_edges[rims.sides]
        sources[:count, 0], sources[-count:, 2] = old[match.starts], old[match.ends[ahead]]
        return np.append(topology.corner_edges, sources[kept])

    shares = np.arange(1, segments).repeat(count) / segments
    inner = np.tile(indices(count), segments - 1)
    owners = topology.corner_faces[rims.sides[match.starts]]
    result = transfer_attributes(
        mesh,
        np.append(mesh.face_offsets[:-1], mesh.corner_count + offsets_of(kept.sum(axis=1))),
        np.append(mesh.corner_points, lattice[rows, rails][kept]),
        points=between(tails[inner], heads[inner], shares, mesh.point_count),
        faces=extended(mesh.face_count, np.tile(owners, segments)),
        corners=lambda: between(
            starts[rails[kept]], ends[rails[kept]], rows[kept] / segments, mesh.corner_count
        ),
        edges=edges,
    )
    result = with_new_face_attributes(
        result,
        slice(mesh.corner_count, None),
        lambda _: _unrolled(loops, match, rails, rows / segments)[kept],
    )
    if curve:
        positions = result.positions.copy()
        positions[added] += curve * _bows(loops, match, inner, shares[:, None])
        result = result.with_positions(positions)
    return result


def _unrolled(loops: Mesh, match: Match, rails: Array, heights: Array) -> Array:
    """UVs for the corners of the quads: each tube is slit along its first rail, and fitted."""
    pairs, places = rows_of(match.offsets), measure.centres(loops, "corner")
    shares, girths = shares_along(loops)
    along = (shares[match.starts] - shares[match.starts[match.offsets[pairs]]]) % 1
    lengths = np.linalg.norm(places[match.ends] - places[match.starts], axis=1)
    count = len(match.offsets) - 1
    extents = np.stack([girths[:count], group_means(pairs, count, lengths)], axis=1)
    extents /= np.maximum(extents.max(axis=1, keepdims=True), np.finfo(float).tiny)
    us = np.where(rails < rails[:, :1], 1, along[rails])
    return np.asarray(np.stack([us, heights], axis=2) * extents[pairs[rails]])


def _bows(loops: Mesh, match: Match, rails: Array, shares: Array) -> Array:
    """How far a Hermite curve that leaves each loop squarely lies from the straight rail."""
    count, pairs = loops.face_count // 2, rows_of(match.offsets)[rails]
    centres, normals = measure.centres(loops, "face"), measure.face_normals(loops)
    # A tunnel through a solid leaves its loops against their normals.
    way = unit(centres[count:] - centres[:count])
    inward = np.einsum("ij,ij->i", normals[:count] - normals[count:], way) < -0.1
    normals = normals * np.tile(np.where(inward, -1, 1), 2)[:, None]
    places = measure.centres(loops, "corner")
    chords = (places[match.ends] - places[match.starts])[rails]
    outs, ins = normals[pairs], -normals[count + pairs]
    # Handles of this length make the curve follow a circular arc, where there is one.
    lengths = np.linalg.norm(chords, axis=1, keepdims=True)
    reach = 2 * lengths / (1 + np.linalg.norm(outs + ins, axis=1, keepdims=True) / 2)
    bows = (1 - shares) * (reach * outs - chords) - shares * (reach * ins - chords)
    return np.asarray(shares * (1 - shares) * bows)
