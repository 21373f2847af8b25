"""How selected faces hang together when they are pulled away from the rest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import gather, indices
from geomcore.numeric.grouping import components, unite
from geomcore.runtime.array_types import Array, Flags, FlagsOut, Ints, IntsOut
from geomcore.runtime.kernel import kernel


class Regions(NamedTuple):
    #: The half-edges on the regions' outlines, and the corner that each runs to.
    outline: Ints
    ahead: Ints
    #: The pairs of half-edges that are glued together.
    sides: Ints
    others: Ints
    #: Each corner's fan: the selected corners at one point that move as one. -1 if unselected.
    fans: Ints
    #: The point of each fan, and its first face.
    fan_points: Ints
    fan_faces: Ints

    def by_face(self, mesh: Mesh) -> tuple[Ints, int]:
        """The region of each face, and their number. An unselected face is one on its own."""
        faces = mesh.topology.corner_faces
        return components(mesh.face_count, gather(faces, self.sides), gather(faces, self.others))


def find_regions(mesh: Mesh, chosen: Array, individual: bool) -> Regions:
    """Glue the chosen faces along the edges that they share.

    An `individual` face is glued only to itself, as at a keyhole's slit.
    """
    topology, count = mesh.topology, mesh.corner_count
    faces = mesh.face_offsets, mesh.corner_points, np.ascontiguousarray(chosen)
    fans, glued = indices(count), np.zeros(count, np.bool_)
    outline, ahead, points, owners, sides, others = (np.empty(count, np.int32) for _ in range(6))
    links = 0
    if not individual or topology.repeated_corners.any():
        firsts = np.full(mesh.edge_count, -1, np.int32)
        adjacency = topology.corner_edges, topology.corner_next
        links = _glue(*faces, *adjacency, individual, firsts, fans, glued, sides, others)
    length, fan_count = _list_fans(*faces, glued, fans, outline, ahead, points, owners)
    return Regions(
        outline[:length],
        ahead[:length],
        sides[:links],
        others[:links],
        fans,
        points[:fan_count],
        owners[:fan_count],
    )


@kernel(cost=1.5)
def _glue(
    face_offsets: Ints,
    corner_points: Ints,
    chosen: Flags,
    corner_edges: Ints,
    corner_next: Ints,
    individual: bool,
    edge_firsts: IntsOut,
    parents: IntsOut,
    glued: FlagsOut,
    sides: IntsOut,
    others: IntsOut,
) -> int:
    """Glue each chosen half-edge to the first on its edge, and unite the corners at their ends."""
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
def _list_fans(
    face_offsets: Ints,
    corner_points: Ints,
    chosen: Flags,
    glued: Flags,
    fans: IntsOut,
    outline: IntsOut,
    ahead: IntsOut,
    fan_points: IntsOut,
    fan_faces: IntsOut,
) -> tuple[int, int]:
    """Turn `fans` from union-find parents into numbers. Counts the outline and the fans."""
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
            else:  # A parent is below its child, so it has its number already.
                fans[corner] = fans[fans[corner]]
            if not glued[corner]:
                outline[length], ahead[length] = corner, corner + 1 if corner + 1 < stop else first
                length += 1
    return length, count
