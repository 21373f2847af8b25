"""Queries that selections are made from: dihedral angles, islands and neighbourhoods."""

from __future__ import annotations

import math

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.domain_conversion import goes_through_points, incidences
from geomcore.numeric.arrays import indices
from geomcore.numeric.grouping import find, group_by, number_sets
from geomcore.numeric.vec3 import cross, dot, offset, row
from geomcore.query import measure
from geomcore.runtime.array_types import (
    Array,
    Flags,
    FlagsOut,
    FloatRows,
    Floats,
    FloatsOut,
    Ints,
    IntsOut,
)
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import kernel

#: Up to this many steps, a pass over the mesh for each is quicker than a search.
_FEW_STEPS = 6


def edge_angles(mesh: Mesh) -> Floats:
    """The signed dihedral angle of each edge: the degrees between its two faces' normals.

    It is positive at a convex edge, negative at a concave one, and 0 without exactly two faces.
    """
    topology = mesh.topology
    faces = mesh.positions, mesh.face_offsets, mesh.corner_points, measure.face_normals(mesh)
    links = topology.corner_edges, topology.edge_uses, np.full(mesh.edge_count, -1, np.int32)
    folds = np.zeros(mesh.edge_count), np.zeros(mesh.edge_count)
    _measure_folds(*faces, *links, *folds)
    angles = measure.angles_from(*folds)
    angles *= 180 / math.pi
    return angles


@kernel(cost=1.5)
def _measure_folds(
    positions: FloatRows,
    face_offsets: Ints,
    corner_points: Ints,
    normals: FloatRows,
    corner_edges: Ints,
    edge_uses: Ints,
    first_faces: IntsOut,
    squares: FloatsOut,
    cosines: FloatsOut,
) -> None:
    """What `angles_from` takes, for each edge. Its first face decides which side is the front."""
    first_rises = new_flags(len(edge_uses))
    for face in range(len(normals)):
        first, stop, own = face_offsets[face], face_offsets[face + 1], row(normals, face)
        for side in range(first, stop):
            edge = corner_edges[side]
            a, b = corner_points[side], corner_points[side + 1 if side + 1 < stop else first]
            if first_faces[edge] < 0:
                first_faces[edge], first_rises[edge] = face, a < b
            elif edge_uses[edge] == 2:
                front = row(normals, first_faces[edge])
                turn, cosine = cross(front, own), dot(front, own)
                square = dot(turn, turn)
                # If the faces are wound against each other, both `turn` and the side are reversed.
                squares[edge] = -square if dot(turn, offset(positions, b, a)) < 0 else square
                cosines[edge] = -cosine if first_rises[edge] == (a < b) else cosine


def islands(mesh: Mesh) -> tuple[Ints, int]:
    """The island (connected component) of each point, and the number of islands.

    Both faces and curves connect points. Islands are numbered in order of their lowest point.
    """
    labels = indices(mesh.point_count)
    offsets, points = mesh.face_offsets, mesh.corner_points
    if mesh.curve_count:
        curves = mesh.topology.curves
        offsets = np.append(offsets, curves.offsets[1:] + len(points))
        points = np.append(points, curves.points)
    return labels, _label_islands(offsets, points, labels)


@kernel(cost=0.6)
def _label_islands(offsets: Ints, points: Ints, labels: IntsOut) -> int:
    for chain in range(len(offsets) - 1):
        root = find(labels, points[offsets[chain]])
        for point in points[offsets[chain] + 1 : offsets[chain + 1]]:
            if labels[point] != root:
                other = find(labels, point)
                labels[max(root, other)], root = min(root, other), min(root, other)
    return number_sets(labels)


def touching(mesh: Mesh, flags: Array, source: Domain, target: Domain) -> Flags:
    """The elements of one domain that touch any flagged element of another."""
    if source == target:
        return flags
    if source == "mesh":
        return np.repeat(flags, mesh.count(target))
    if goes_through_points(source, target):
        return touching(mesh, touching(mesh, flags, source, "point"), "point", target)
    reached, pair = np.zeros(mesh.count(target), np.bool_), {source, target}
    if pair == {"point", "edge"}:
        offsets, parts = 2 * indices(mesh.edge_count + 1), mesh.edge_points.ravel()
    elif pair == {"point", "face"}:
        offsets, parts = mesh.face_offsets, mesh.corner_points
    elif pair == {"edge", "face"}:
        offsets, parts = mesh.face_offsets, mesh.topology.corner_edges
    else:
        sources, targets = incidences(mesh, source, target)
        reached[targets[flags.take(sources)]] = True
        return reached
    upward = source == "point" or target == "face"
    _pass_flags.spread(len(offsets) - 1, offsets, parts, upward, flags, reached)
    return reached


@kernel(cost=0.15)
def _pass_flags(
    start: int, stop: int, offsets: Ints, parts: Ints, upward: bool, flags: Flags, reached: FlagsOut
) -> None:
    """Flag the parts of each flagged element, or if `upward`, each element with a flagged part."""
    for element in range(start, stop):
        if upward:
            at, end = offsets[element], offsets[element + 1]
            while at < end and not flags[parts[at]]:
                at += 1
            reached[element] = at < end
        elif flags[element]:
            for part in parts[offsets[element] : offsets[element + 1]]:
                reached[part] = True


def grow_flags(mesh: Mesh, flags: Array, domain: Domain, steps: int) -> Flags:
    """Grow a selection by `steps` rings of neighbours.

    Points are neighbours if they share an edge, and other elements if they share a point.
    """
    if domain == "mesh":
        return flags
    through: Domain = "edge" if domain == "point" else "point"
    if steps <= _FEW_STEPS:
        for _ in range(steps):
            flags = flags | touching(mesh, touching(mesh, flags, domain, through), through, domain)
        return flags
    elements, links = incidences(mesh, domain, through)
    link_offsets, by_link = group_by(links, mesh.count(through))
    offsets, by_element = group_by(elements, len(flags))
    return _grow_breadth_first(
        flags, min(steps, len(flags)), offsets, links[by_element], link_offsets, elements[by_link]
    )


@kernel(cost=0.5)
def _grow_breadth_first(
    flags: Flags, steps: int, offsets: Ints, links: Ints, link_offsets: Ints, members: Ints
) -> Flags:
    """A breadth-first search, so that many steps cost no more than a few."""
    reached, crossed = new_flags(len(flags)), new_flags(len(link_offsets))
    queue, depths, tail = new_ints(len(flags), 0), new_ints(len(flags), 0), 0
    for element in range(len(flags)):
        if flags[element]:
            reached[element], queue[tail] = True, element
            tail += 1
    head = 0
    while head < tail and depths[head] < steps:
        for link in links[offsets[queue[head]] : offsets[queue[head] + 1]]:
            if crossed[link]:
                continue
            crossed[link] = True
            for other in members[link_offsets[link] : link_offsets[link + 1]]:
                if not reached[other]:
                    reached[other], queue[tail], depths[tail] = True, other, depths[head] + 1
                    tail += 1
        head += 1
    return reached
