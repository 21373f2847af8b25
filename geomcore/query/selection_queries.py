"""Queries that selections are made from: dihedral angles, islands and neighbourhoods."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.domain_conversion import goes_through_points, incidences
from geomcore.numeric.arrays import flags_at
from geomcore.numeric.grouping import components, group_by
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Flags, Floats, Ints
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import kernel


def edge_angles(mesh: Mesh) -> Floats:
    """The signed dihedral angle of each edge: the degrees between its two faces' normals.

    It is positive at a convex edge, negative at a concave one, and 0 without exactly two faces.
    """
    topology = mesh.topology
    sides, others = topology.later_sides(topology.corner_pairs >= 0)
    normals, points = measure.face_normals(mesh), mesh.corner_points
    # The first face on the edge decides which side is the front.
    first = normals[topology.corner_faces[others]]
    second = (
        normals[topology.corner_faces[sides]]
        * np.where(points[sides] == points[others], -1, 1)[:, None]
    )
    along = mesh.positions[points[topology.corner_next[others]]] - mesh.positions[points[others]]
    turn = np.cross(first, second)
    sines = np.copysign(np.linalg.norm(turn, axis=1), (turn * along).sum(axis=1))
    angles = np.zeros(mesh.edge_count)
    angles[topology.corner_edges[sides]] = np.degrees(
        np.arctan2(sines, (first * second).sum(axis=1) + 0.0)
    )
    return angles


def islands(mesh: Mesh) -> tuple[Ints, int]:
    """The island (connected component) of each point, and the number of islands.

    Both faces and curves connect points. Islands are numbered in order of their lowest point.
    """
    points, curves = mesh.corner_points, mesh.topology.curves
    starts, ends = points, points[mesh.topology.corner_next]
    if curves.curve_count:
        steps = curves.segment_points()
        starts, ends = np.append(starts, steps[:, 0]), np.append(ends, steps[:, 1])
    return components(mesh.point_count, starts, ends)


def touching(mesh: Mesh, flags: Array, source: Domain, target: Domain) -> Flags:
    """The elements of one domain that touch any flagged element of another."""
    if source == target:
        return flags
    if source == "mesh":
        return np.repeat(flags, mesh.count(target))
    if goes_through_points(source, target):
        return touching(mesh, touching(mesh, flags, source, "point"), "point", target)
    sources, targets = incidences(mesh, source, target)
    return flags_at(targets[flags[sources]], mesh.count(target))


def grow_flags(mesh: Mesh, flags: Array, domain: Domain, steps: int) -> Flags:
    """Grow a selection by `steps` rings of neighbours.

    Points are neighbours if they share an edge, and other elements if they share a point.
    """
    if domain == "mesh":
        return flags
    through: Domain = "edge" if domain == "point" else "point"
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
