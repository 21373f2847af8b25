"""Fill holes: close boundary loops with new faces, called caps."""

from __future__ import annotations

from functools import cache

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, append_sources, transfer_attributes
from geomcore.numeric.arrays import each, flags_at, gather, indices, rows_of, where
from geomcore.numeric.grouping import components, first_members, group_by
from geomcore.numeric.vectors import dots, unit
from geomcore.ops.common.boundary_loops import BoundaryLoops, boundary_sides, find_boundary_loops
from geomcore.ops.common.history_places import in_one_region, in_unit_squares, with_patch_places
from geomcore.ops.common.new_face_attributes import with_new_face_attributes
from geomcore.ops.common.planar_fill import fill_rings, flat_uvs
from geomcore.ops.results import NewFaces
from geomcore.query import measure
from geomcore.query.validation import describe_elements
from geomcore.runtime.array_types import Array, Selection


def fill_holes(mesh: Mesh, selection: Selection = True, max_sides: int = 0) -> NewFaces:
    """Append one face for each boundary loop that has a selected edge.

    Loops with more than `max_sides` edges are skipped, unless that is 0. A new face takes its
    values from the faces round it, and gets fresh UVs.
    """
    topology, boundary = mesh.topology, boundary_sides(mesh)
    chosen = each(selection, mesh.edge_count)[topology.corner_edges] & boundary
    loops = find_boundary_loops(mesh, boundary)
    _warn_of_open_ends(mesh, chosen, loops)
    sizes = np.diff(loops.offsets)
    wanted = loops.touching(chosen) & (sizes <= (min(max_sides, mesh.corner_count) or sizes))
    faces = topology.corner_faces[loops.sides]
    firsts = faces[loops.offsets[:-1]]
    mixed = flags_at(rows_of(loops.offsets)[faces != firsts.repeat(sizes)], loops.loop_count)
    if (lone := wanted & ~mixed & (topology.face_sizes[firsts] == sizes)).any():
        warn(
            f"skipped {counted(int(lone.sum()), 'border')} round a single face, which filling "
            f"would only double (see face {firsts[lone][0]})"
        )
    loops = loops.take(where(wanted & ~lone))
    caps = loops.as_faces(mesh)
    return _append_caps(
        mesh,
        caps,
        loops.corners,
        loops.sides,
        caps.topology.corner_faces,
        measure.face_normals(caps),
    )


def cap_section(mesh: Mesh, boundary: Array, normal: Array) -> NewFaces:
    """Cap the loops of the flagged boundary half-edges, which lie in one plane.

    A loop within another is a hole in its cap.
    """
    loops = find_boundary_loops(mesh, boundary)
    _warn_of_open_ends(mesh, boundary, loops)
    caps, corners, sides = loops.as_faces(mesh), loops.corners, loops.sides
    areas = measure.area_vectors(caps) @ normal
    if areas.sum() < 0:
        normal, areas = -normal, -areas
    if (areas < 0).any():
        rings = np.split(caps.corner_points, loops.offsets[1:-1])
        filled = fill_rings(mesh.positions, rings, normal)
        steps = matching_sides(filled, caps)
        at_points = first_members(caps.corner_points, mesh.point_count)[filled.corner_points]
        corners = corners[np.where(steps < 0, at_points, steps)]
        caps, sides = filled, np.where(steps < 0, -1, sides[steps])
    return _append_caps(
        mesh, caps, corners, sides, np.zeros(caps.corner_count, np.int32), normal[None]
    )


def matching_sides(mesh: Mesh, other: Mesh) -> Array:
    """For each half-edge, one of `other` from and to the same point numbers, or -1."""
    candidates = where(flags_at(mesh.corner_points, mesh.point_count).take(other.corner_points))
    if not len(candidates):
        return np.full(mesh.corner_count, -1)
    wanted, known = (
        m.corner_points[some].astype(np.int64) << 32 | m.corner_points[m.topology.corner_next[some]]
        for m, some in ((mesh, slice(None)), (other, candidates))
    )
    order = np.argsort(known, kind="stable")
    found = order.take(np.searchsorted(known[order], wanted), mode="clip")
    return np.where(known[found] == wanted, candidates[found], -1)


def _warn_of_open_ends(mesh: Mesh, boundary: Array, loops: BoundaryLoops) -> None:
    if len(left := where(boundary & ~flags_at(loops.sides, mesh.corner_count))):
        place = describe_elements(mesh, "point", np.unique(mesh.corner_points[left]))
        warn(f"left {counted(len(left), 'edge')} open that no closed loop runs along: {place}")


def _append_caps(
    mesh: Mesh, caps: Mesh, corners: Array, sides: Array, charts: Array, normals: Array
) -> NewFaces:
    """Append faces, given the source of each corner and side, and the UV chart of each corner."""
    if not caps.face_count:
        return NewFaces(mesh, np.zeros(mesh.face_count, np.bool_))
    topology = mesh.topology
    new = slice(mesh.corner_count, None)
    patches = cache(lambda: _patches(caps, sides))

    def named_by() -> Array:
        groups, bases = patches()
        named = topology.corner_faces[bases[groups[caps.face_offsets[:-1]]]]
        return append_sources(mesh.face_count, named)

    def placed_by() -> Sources:
        """A patch stands at the middle of those of its sides that are in its base's region."""
        (groups, bases), faces = patches(), topology.corner_faces
        found = np.where(sides < 0, bases[groups], sides)
        own = where(in_one_region(mesh, faces[found], faces[bases[groups]]))
        offsets, order = group_by(groups[own], len(bases))
        own = found[own[order]]
        ends = np.stack([own, topology.corner_next[own]], axis=1).ravel()
        blend = Blend.means(mesh.corner_count + indices(len(groups)), 2 * offsets, ends)
        return Sources(append_sources(mesh.corner_count, corners), blend._replace(rows=groups))

    def places() -> Array:
        """The axes follow the base side, so they turn with the mesh."""
        (groups, bases), spots = patches(), mesh.positions[caps.corner_points]
        starts, ends = (
            mesh.positions[mesh.corner_points[c]] for c in (bases, topology.corner_next[bases])
        )
        rights, arms = unit(ends - starts)[groups], spots - starts[groups]
        flat = np.stack([dots(arms, rights), dots(arms, np.cross(normals[charts], rights))], axis=1)
        return in_unit_squares(flat, groups, len(bases))

    owners = topology.corner_faces[corners[caps.face_offsets[:-1]]]
    result = transfer_attributes(
        mesh,
        np.append(mesh.face_offsets[:-1], mesh.corner_count + caps.face_offsets),
        np.append(mesh.corner_points, caps.corner_points),
        faces=Sources(append_sources(mesh.face_count, owners), history=named_by),
        corners=Sources(append_sources(mesh.corner_count, corners), history=placed_by),
        edges=lambda: np.append(topology.corner_edges, gather(topology.corner_edges, sides, -1)),
    )
    result = with_new_face_attributes(
        result, new, lambda _: flat_uvs(mesh.positions[caps.corner_points], charts, normals)
    )
    result = with_patch_places(result, new, places)
    return NewFaces(result, indices(result.face_count) >= mesh.face_count)


def _patches(caps: Mesh, sides: Array) -> tuple[Array, Array]:
    """The patch of each corner, and the base of each patch: its lowest old half-edge.

    The faces that meet round a hole in a cap are one patch.
    """
    faces, inner = caps.topology.corner_faces, where(sides < 0)
    others = caps.topology.corner_pairs[inner] if len(inner) else inner
    others = np.where(others < 0, inner, others)
    groups, count = components(caps.face_count, faces[inner], faces[others])
    bases = np.full(count, sides.max(), np.int32)
    np.minimum.at(bases, groups[faces[sides >= 0]], sides[sides >= 0])
    return groups[faces], bases
