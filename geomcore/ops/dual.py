"""Swap faces and points."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore import measure
from geomcore.arrays import Array, Ints, flags_at, indices, offsets_of, renumbered, rows_of, where
from geomcore.chains import Chains, follow, successors
from geomcore.curves.beside_faces import with_curves_of, without_curves
from geomcore.errors import counted, warn
from geomcore.grouping import first_members, group_means, split_by_value
from geomcore.lineage import Blend, Sources, carry
from geomcore.mesh import Mesh
from geomcore.ops.fresh_faces import with_fresh_corners


class _Cells(NamedTuple):
    """The new faces. All but `offsets` have a row for each of their corners."""

    offsets: Ints
    #: What the corner stands on: an old face, an old edge or an old point, numbered in that order.
    sites: Array
    #: The old corner that it lies beside.
    corners: Array
    #: On an edge, the corner at its other end; elsewhere the same as `corners`.
    others: Array
    #: The old edge that its side crosses or runs along.
    edges: Array


def dual_mesh(mesh: Mesh, keep_borders: bool = False) -> Mesh:
    """Put point `i` at the mean of face `i`, and a face round each closed wing of three or more.

    With `keep_borders`, an open wing gets a face too, through its point and the middles of its
    two outer edges. Attributes stay on their domains.
    """
    if mesh.curve_count:
        return with_curves_of(dual_mesh(without_curves(mesh), keep_borders), mesh)
    topology, points = mesh.topology, mesh.corner_points
    wings = _wings(mesh)
    if not keep_borders and len(crowded := where(topology.edge_uses > 2)):
        warn(
            f"made no faces at the ends of {counted(len(crowded), 'edge')} with more than two "
            f"faces (see edge {crowded[0]})"
        )
    cells = _without_stalls(_cells(mesh, wings, keep_borders))
    used = flags_at(cells.sites, mesh.face_count + mesh.edge_count + mesh.point_count)
    used[: mesh.face_count] = True
    corner_points = renumbered(used)[cells.sites]
    count = int(used.sum())
    rim = first_members(corner_points, count)[mesh.face_count :]

    def means(firsts: Array, seconds: Array) -> Blend:
        """Rows of old corners: each face's, and then pairs."""
        offsets = np.append(mesh.face_offsets, mesh.corner_count + 2 * indices(len(firsts)) + 2)
        sources = np.append(indices(mesh.corner_count), np.stack([firsts, seconds], axis=1))
        return Blend.means(indices(len(offsets) - 1), offsets, sources)

    def corner_sources() -> Sources:
        outer = cells.sites >= mesh.face_count
        rows = np.where(outer, mesh.face_count + renumbered(outer), cells.sites)
        blend = means(cells.corners[outer], cells.others[outer])
        return Sources(cells.corners, blend._replace(targets=indices(len(rows)), rows=rows))

    blend = means(cells.corners[rim], cells.others[rim])
    blend = blend._replace(sources=points[blend.sources])
    result = carry(
        mesh,
        cells.offsets,
        corner_points,
        points=Sources(blend.sources[blend.offsets[:-1]], blend),
        faces=topology.corner_faces[cells.corners[cells.offsets[:-1]]],
        corners=corner_sources,
        edges=cells.edges,
    )
    return with_fresh_corners(result, slice(None), lambda uvs: _unseamed(mesh, result, cells, uvs))


def _wings(mesh: Mesh) -> Chains:
    """The corners round each point, counter-clockwise. A corner starts at its outgoing side."""
    topology, points = mesh.topology, mesh.corner_points
    sides = np.stack([indices(mesh.corner_count), topology.corner_prev], axis=1).ravel()
    pairs = topology.corner_pairs[sides]
    leaves = points[pairs] == points.repeat(2)
    beyond = np.where(leaves, 2 * pairs, 2 * topology.corner_next[pairs] + 1)
    # A side from a point to itself has both its ends there, and ties neither.
    stalls = (points == points[topology.corner_next])[sides]
    return follow(np.where((pairs < 0) | stalls, -1, beyond))


def _cells(mesh: Mesh, wings: Chains, keep_borders: bool) -> _Cells:
    topology, points = mesh.topology, mesh.corner_points

    def side_at(ends: Array) -> tuple[Array, Array]:
        """The edge at an end of a corner, and the corner at the far end of that edge."""
        corners, behind = ends // 2, topology.corner_prev[ends // 2]
        edges = topology.corner_edges[np.where(ends % 2, behind, corners)]
        return edges, np.where(ends % 2, behind, topology.corner_next[corners])

    corners, owners = wings.entries // 2, rows_of(wings.offsets)
    parts = [
        (owners, topology.corner_faces[corners], corners, corners, side_at(wings.entries ^ 1)[0])
    ]
    if keep_borders:
        opened = where(~wings.closed)
        firsts, lasts = (
            wings.entries[wings.offsets[opened]],
            wings.entries[wings.offsets[opened + 1] - 1],
        )
        (in_edges, befores), (out_edges, afters) = side_at(firsts), side_at(lasts ^ 1)
        firsts, lasts = firsts // 2, lasts // 2
        parts += [
            (opened, mesh.face_count + out_edges, lasts, afters, out_edges),
            (opened, mesh.face_count + mesh.edge_count + points[firsts], firsts, firsts, in_edges),
            (opened, mesh.face_count + in_edges, firsts, befores, in_edges),
        ]
    owners, *columns = map(np.concatenate, zip(*parts, strict=True))
    wanted = wings.closed | keep_borders
    order = where(wanted[owners])
    # Faces come in the order of their points.
    wing_points = points[wings.entries[wings.offsets[:-1]] // 2]
    keys = (wing_points.astype(np.int64) << 32 | indices(len(wanted)))[owners[order]]
    ranked = np.argsort(keys, kind="stable")
    offsets = np.append(where(np.diff(keys[ranked], prepend=-1)), len(keys)).astype(np.int32)
    return _Cells(offsets, *(column[order[ranked]] for column in columns))


def _without_stalls(cells: _Cells) -> _Cells:
    """A keyhole face comes twice in a row, and a point with two faces leaves no area."""
    owners, count = rows_of(cells.offsets), len(cells.offsets) - 1
    kept = cells.sites != cells.sites[successors(cells.offsets)]
    sizes = np.bincount(owners[kept], minlength=count)
    kept &= (sizes > 2)[owners]
    return _Cells(offsets_of(sizes[sizes > 2]), *(column[kept] for column in cells[1:]))


def _unseamed(mesh: Mesh, dual: Mesh, cells: _Cells, uvs: Array) -> Array:
    """Give a face that straddles a UV seam the chart of its first corner, continued past the seam.

    Otherwise it would stretch across the texture, from one chart to the other.
    """
    topology, old = mesh.topology, mesh.attribute("uv").values
    wedges, _ = split_by_value(mesh.corner_points, mesh.point_count, old)
    homes = cells.corners[cells.offsets[:-1]][dual.topology.corner_faces]
    strays = where(wedges[cells.corners] != wedges[homes])
    homes = homes[strays]
    faces, nexts = topology.corner_faces[homes], topology.corner_next[homes]
    origins = mesh.positions[mesh.corner_points[homes]]
    along = mesh.positions[mesh.corner_points[nexts]] - origins
    inward = measure.centres(mesh, "face")[faces] - origins
    arms = dual.positions[dual.corner_points[strays]] - origins
    normals = np.cross(along, inward)
    whole = np.einsum("ij,ij->i", normals, normals)
    whole[whole <= measure.FLAT * np.einsum("ij,ij->i", along, along) ** 2] = np.inf
    s = np.einsum("ij,ij->i", np.cross(arms, inward), normals) / whole
    t = np.einsum("ij,ij->i", np.cross(along, arms), normals) / whole
    middles = group_means(topology.corner_faces, mesh.face_count, old)[faces]
    uvs[strays] = (
        old[homes] + s[:, None] * (old[nexts] - old[homes]) + t[:, None] * (middles - old[homes])
    )
    return uvs
