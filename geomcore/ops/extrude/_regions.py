"""Group selected faces into regions, connected across edges, that are extruded as one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import gather, indices
from geomcore.numeric.grouping import components, unite
from geomcore.runtime.array_types import Array, Flags, FlagsOut, Ints, IntsOut
from geomcore.runtime.kernel import kernel


class Regions(NamedTuple):
    """The outlines of the regions, their inner edges, and the fans of corners at their points."""

    #: The half-edges on the regions' outlines, and the corner that each runs to.
    outline: Ints
    outline_ends: Ints
    #: The pairs of half-edges that are glued together.
    sides: Ints
    others: Ints
    #: Each corner's fan: the selected corners at one point that move as one. -1 if unselected.
    fans: Ints
    #: The point of each fan, and its first face.
    fan_points: Ints
    fan_faces: Ints

    def by_face(self, mesh: Mesh) -> tuple[Ints, int]:
        """The region of each face, and the number of regions. An unselected face is its own."""
        faces = mesh.topology.corner_faces
        return components(mesh.face_count, gather(faces, self.sides), gather(faces, self.others))


class _ChosenFaces(NamedTuple):
    face_offsets: Ints
    corner_points: Ints
    chosen: Flags


class _Gluing(NamedTuple):
    """What `_glue` writes."""

    #: The half-edge on each edge that later ones are glued to; -1 at first.
    edge_firsts: IntsOut
    #: Union-find parents, by corner. Each set is a fan.
    parents: IntsOut
    #: Whether each half-edge is glued, and the glued pairs.
    glued: FlagsOut
    sides: IntsOut
    others: IntsOut


class _FansAndOutline(NamedTuple):
    """What `_list_fans` writes. The fields are those of `Regions`, with room to spare."""

    fans: IntsOut
    fan_points: IntsOut
    fan_faces: IntsOut
    outline: IntsOut
    outline_ends: IntsOut


def find_regions(mesh: Mesh, chosen: Array, individual: bool) -> Regions:
    """Glue the chosen faces along the edges that they share. Unglued half-edges are the outline.

    An `individual` face is glued only to itself, where it runs along one edge twice (a keyhole).
    """
    topology, count = mesh.topology, mesh.corner_count
    faces = _ChosenFaces(mesh.face_offsets, mesh.corner_points, np.ascontiguousarray(chosen))
    fans, glued = indices(count), np.zeros(count, np.bool_)
    outline, ends, points, owners, sides, others = (np.empty(count, np.int32) for _ in range(6))
    links = 0
    if not individual or topology.repeated_corners.any():
        firsts = np.full(mesh.edge_count, -1, np.int32)
        gluing = _Gluing(firsts, fans, glued, sides, others)
        links = _glue(faces, topology.corner_edges, topology.corner_next, individual, gluing)
    out = _FansAndOutline(fans, points, owners, outline, ends)
    length, fan_count = _list_fans(faces, glued, out)
    return Regions(
        outline[:length],
        ends[:length],
        sides[:links],
        others[:links],
        fans,
        points[:fan_count],
        owners[:fan_count],
    )


@kernel(cost=1.5)
def _glue(
    faces: _ChosenFaces, corner_edges: Ints, corner_next: Ints, individual: bool, out: _Gluing
) -> int:
    """Glue each chosen half-edge to the first on its edge, and unite the corners at their ends.

    Returns the number of glued pairs.
    """
    face_offsets, corner_points, chosen = faces
    edge_firsts, parents, glued, sides, others = out
    count = 0
    for face in range(len(chosen)):
        if not chosen[face]:
            continue
        earliest = face_offsets[face] if individual else 0
        for side in range(face_offsets[face], face_offsets[face + 1]):
            other = edge_firsts[corner_edges[side]]
            if other < earliest:
                edge_firsts[corner_edges[side]] = side
                continue
            glued[side] = glued[other] = True
            sides[count], others[count] = side, other
            count += 1
            aligned = corner_points[side] == corner_points[other]
            unite(parents, side, other if aligned else corner_next[other])
            unite(parents, corner_next[side], corner_next[other] if aligned else other)
    return count


@kernel(cost=0.7)
def _list_fans(faces: _ChosenFaces, glued: Flags, out: _FansAndOutline) -> tuple[int, int]:
    """Turn `fans` from union-find parents into fan indices, and list the outline.

    Returns the numbers of outline half-edges and of fans.
    """
    face_offsets, corner_points, chosen = faces
    fans, fan_points, fan_faces, outline, ends = out
    length = count = 0
    for face in range(len(chosen)):
        first, stop = face_offsets[face], face_offsets[face + 1]
        for corner in range(first, stop):
            if not chosen[face]:
                fans[corner] = -1
                continue
            if fans[corner] == corner:
                fans[corner], fan_points[count] = count, corner_points[corner]
                fan_faces[count] = face
                count += 1
            else:  # A parent has a lower index than its child, so it is numbered already.
                fans[corner] = fans[fans[corner]]
            if not glued[corner]:
                outline[length], ends[length] = corner, corner + 1 if corner + 1 < stop else first
                length += 1
    return length, count
