"""Merge groups of adjacent faces into single polygons, by dissolving the edges between them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import transfer_attributes
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.history import MARK, NAME
from geomcore.numeric.arrays import flags_at, indices, where
from geomcore.numeric.grouping import components, first_members, group_by
from geomcore.ops.common.dissolve_valence2 import dissolve_valence2_points
from geomcore.ops.common.fans import two_sided
from geomcore.ops.common.submesh import without_abandoned_points
from geomcore.query.measure import face_areas, straight_points
from geomcore.runtime.array_types import Array, Flags, Ints, IntsOut, Selection
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import kernel


class Merged(NamedTuple):
    """The result of `merge_across`."""

    #: Its points are those of the original, used or not.
    mesh: Mesh
    #: The faces that were merged from several.
    merged: Flags
    #: The original edges that had to stay although they lay within a group.
    kept_edges: Flags


def merge_across(mesh: Mesh, edges: Array, *, mark: bool = False) -> Merged:
    """Dissolve the flagged edges, and any others that then lie inside a face.

    Each group of faces that the edges connect becomes one face, if its outline is one simple loop.
    A face cannot have a hole, so any other group is divided into topological disks, which become
    a face each. A closed group, which has no outline, is left alone.

    `mark` sets history's `MARK` on the regions that lose a border, if any do.
    """
    topology = mesh.topology
    faces, pairs = topology.corner_faces, topology.corner_pairs
    across = np.where(two_sided(mesh), faces[pairs], -1)
    sides = where(edges[topology.corner_edges] & (across >= 0))
    regions, count = components(mesh.face_count, faces[sides], across[sides])
    wanted = (across >= 0) & (regions[across] == regions[faces]) & (across != faces)

    def trace(groups: Ints, count: int) -> tuple[Ints, Ints, Flags]:
        inner = wanted & (groups[across] == groups[faces])
        outline = where(~inner)
        offsets, members = group_by(groups[faces[outline]], count)
        corners = outline[members]
        several = np.bincount(groups, minlength=count) > 1
        simple = _order_outlines(
            offsets, corners, several, mesh.corner_points, topology.corner_next, mesh.point_count
        )
        return offsets, corners, simple

    groups = regions
    offsets, corners, simple = trace(groups, count)
    if not simple.all():
        leaders = first_members(regions, count)[regions]
        leaders[~simple[regions]] = -1
        alone = flags_at(faces[topology.repeated_corners], mesh.face_count)
        alone |= (np.diff(offsets) == 0)[regions]
        leaders[alone] = where(alone)
        _grow_disks(
            leaders,
            mesh.face_offsets,
            mesh.corner_points,
            faces,
            np.where(wanted, across, -1),
            *topology.point_corners,
        )
        groups, count = components(mesh.face_count, indices(mesh.face_count), leaders)
        offsets, corners, _ = trace(groups, count)
    if mark and NAME in mesh.attributes:
        mesh = _with_mixed_regions_marked(mesh, groups, count)
    result = transfer_attributes(
        mesh,
        offsets,
        mesh.corner_points[corners],
        faces=lambda: _largest_faces(mesh, groups, count),
        corners=corners,
    )
    left = topology.corner_edges[corners[wanted[corners]]]
    return Merged(result, np.bincount(groups, minlength=count) > 1, flags_at(left, mesh.edge_count))


def _with_mixed_regions_marked(mesh: Mesh, groups: Ints, count: int) -> Mesh:
    names, any_name = mesh.attributes[NAME].values, np.empty(count, np.int32)
    any_name[groups] = names
    if not len(mixed := groups[any_name[groups] != names]):
        return mesh
    marked = flags_at(names[flags_at(mixed, count)[groups]], int(names.max()) + 1)[names]
    return Mesh(mesh.positions, mesh.topology, {**mesh.attributes, MARK: Attribute("face", marked)})


def _largest_faces(mesh: Mesh, groups: Ints, count: int) -> Array:
    """The largest face of each group, whose attributes the merged face takes."""
    areas, most = face_areas(mesh), np.zeros(count)
    np.maximum.at(most, groups, areas)
    faces = where(areas >= 0.999999 * most[groups])
    return faces[first_members(groups[faces], count)]


def merge_faces(mesh: Mesh, edges: Array) -> Mesh:
    """`merge_across`, then drop the points that have lost all their faces."""
    return without_abandoned_points(merge_across(mesh, edges).mesh, mesh.topology.used_points)


def without_straight_points(mesh: Mesh, candidates: Selection = True) -> Mesh:
    """Dissolve points in the middle of a straight edge, where their faces survive it."""
    return dissolve_valence2_points(mesh, straight_points(mesh) & candidates)[0]


@kernel(cost=1)
def _order_outlines(
    offsets: Ints,
    corners: IntsOut,
    several: Flags,
    points: Ints,
    corner_next: Ints,
    point_count: int,
) -> Flags:
    """Sort each group's outline half-edges in place. Flags the groups that form one simple loop."""
    simple, leaving = new_flags(len(several)), new_ints(point_count, -1)
    loop = new_ints(len(corners), 0)
    for group in range(len(several)):
        start, stop = offsets[group], offsets[group + 1]
        simple[group] = stop - start > 2
        if not (several[group] and simple[group]):
            continue
        for corner in corners[start:stop]:
            leaving[points[corner]] = corner
        at, point = start, points[corners[start]]
        while leaving[point] >= 0:
            loop[at], leaving[point] = leaving[point], -1
            at, point = at + 1, points[corner_next[loop[at]]]
        simple[group] = at == stop
        for i in range(start, stop):
            leaving[points[corners[i]]] = -1
            corners[i] = loop[i]
    return simple


@kernel(cost=3)
def _grow_disks(
    leaders: IntsOut,
    face_offsets: Ints,
    points: Ints,
    faces: Ints,
    across: Ints,
    point_offsets: Ints,
    point_corners: Ints,
) -> None:
    """Partition the faces whose leader is -1 into disks, grown breadth first from seed faces.

    A face's leader becomes its seed. A disk stays a disk if it takes a face that touches it along
    one path: by n edges and n + 1 points.
    """
    point_owner, counted_for = new_ints(len(point_offsets), -1), new_ints(len(leaders), -1)
    shared_points, shared_edges = new_ints(len(leaders), 0), new_ints(len(leaders), 0)
    queue = new_ints(len(points) + 1, 0)
    for seed in range(len(leaders)):
        queue[0], head, tail, outline = seed, 0, 1, 0
        shared_points[seed], shared_edges[seed] = 1, 0
        while head < tail:
            face, head = queue[head], head + 1
            start, stop = face_offsets[face], face_offsets[face + 1]
            grown = outline + stop - start - 2 * shared_edges[face]
            if leaders[face] >= 0 or shared_points[face] != shared_edges[face] + 1 or grown < 3:
                continue
            leaders[face], outline = seed, grown
            for point in points[start:stop]:
                if point_owner[point] == seed:
                    continue
                point_owner[point] = seed
                for corner in point_corners[point_offsets[point] : point_offsets[point + 1]]:
                    other = faces[corner]
                    if counted_for[other] != seed:
                        counted_for[other], shared_points[other], shared_edges[other] = seed, 0, 0
                    shared_points[other] += 1
            for other in across[start:stop]:
                if other >= 0 and leaders[other] < 0:
                    shared_edges[other] += 1
                    queue[tail] = other
                    tail += 1
