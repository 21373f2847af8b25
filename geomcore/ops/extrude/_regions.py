"""Group selected faces into regions, connected across edges, that are extruded as one.

The selected faces are first copied to a mesh of their own, the *patch*. The other faces are only
scanned for the points and edges that they share with it, so their adjacency is never derived.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import all_set, any_set, gather, indices
from geomcore.numeric.grouping import number_sets, unite
from geomcore.runtime.array_types import (
    Array,
    Bytes,
    BytesOut,
    Flags,
    FlagsOut,
    IntRowsOut,
    Ints,
    IntsOut,
)
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import inlined, kernel

#: The states of a half-edge of the patch. The first two are on the outline of a region, without and
#: with another face on their edge.
_FREE, _SHARED, _GLUED = 0, 1, 2
#: The columns of the table of edges. Each edge is in a linked list at one of its ends, and has the
#: half-edge that later ones are glued to.
_FAR_END, _NEXT_EDGE, _SIDE, _FACE = 0, 1, 2, 3


class Patch(NamedTuple):
    """Some faces of a mesh, over all its points."""

    mesh: Mesh
    #: The index in the whole mesh of each of its faces and corners.
    faces: Ints | slice
    corners: Ints | slice

    def whole_faces(self, faces: Ints) -> Ints:
        return faces if isinstance(self.faces, slice) else gather(self.faces, faces)

    def whole_corners(self, corners: Ints) -> Ints:
        return corners if isinstance(self.corners, slice) else gather(self.corners, corners)


class Regions(NamedTuple):
    """The regions of a patch, their outlines and their fans. Indices are those of the patch."""

    patch: Patch
    #: The region of each face, and the number of regions.
    face_regions: Ints
    region_count: int
    #: The faces that leave a cap behind.
    capped: Flags
    #: The half-edges on the regions' outlines, the corner that each runs to, and its face.
    outline: Ints
    outline_ends: Ints
    outline_faces: Ints
    #: Each corner's fan: the corners at one point that move as one.
    fans: Ints
    #: The point of each fan, its first face, and the point that it ends at.
    fan_points: Ints
    fan_faces: Ints
    fan_tops: Ints
    #: The number of points, with the new ones among `fan_tops`.
    point_count: int


def find_regions(mesh: Mesh, chosen: Array, individual: bool, cap_base: bool) -> Regions:
    """Glue the chosen faces along the edges that they share. Unglued half-edges are the outline.

    An `individual` face is glued only to itself, where it runs along one edge twice (a keyhole).
    With `cap_base`, a region is capped if it has an outline and shares none of it with a face.
    """
    patch, occupied = _patch_of(mesh, chosen)
    own = patch.mesh.topology
    faces, size = (own.face_offsets, own.corner_points), own.corner_count
    fans, regions, states = indices(size), indices(own.face_count), np.zeros(size, np.uint8)
    if cap_base or not individual or any_set(own.repeated_corners):
        whole, taken = (mesh.face_offsets, mesh.corner_points), chosen if cap_base else chosen[:0]
        edges = np.empty((size, 4), np.int32)
        _glue(*faces, *whole, taken, own.point_count, individual, edges, fans, regions, states)
    outline, ends, owners, points, firsts = [np.empty(size, np.int32) for _ in range(5)]
    length, fan_count = _list_fans(*faces, states, fans, outline, ends, owners, points, firsts)
    points = points[:fan_count]
    count, capped, tops, point_count = _place_tops(
        *faces, states, points, cap_base, regions, occupied
    )
    outlines = outline[:length], ends[:length], owners[:length]
    return Regions(
        patch,
        regions,
        count,
        capped,
        *outlines,
        fans,
        points,
        firsts[:fan_count],
        tops,
        point_count,
    )


def _patch_of(mesh: Mesh, chosen: Array) -> tuple[Patch, Flags]:
    """The chosen faces, and flags for the points that other faces use."""
    occupied = np.zeros(mesh.point_count, np.bool_)
    if all_set(chosen):
        return Patch(mesh, slice(None), slice(None)), occupied
    faces, offsets, corners, points = _take_faces(
        mesh.face_offsets, mesh.corner_points, chosen, occupied
    )
    taken = Mesh(mesh.positions, Topology(len(occupied), offsets, points))
    return Patch(taken, faces, corners), occupied


@kernel(cost=0.2)
def _take_faces(
    face_offsets: Ints, corner_points: Ints, chosen: Flags, occupied: FlagsOut
) -> tuple[Ints, Ints, Ints, Ints]:
    """The chosen faces, and their offsets, corners and points. Flags the points of the others."""
    count = size = 0
    for face in range(len(chosen)):
        if chosen[face]:
            count, size = count + 1, size + face_offsets[face + 1] - face_offsets[face]
    faces, offsets = new_ints(count, 0), new_ints(count + 1, 0)
    corners, points = new_ints(size, 0), new_ints(size, 0)
    count = size = 0
    for face in range(len(chosen)):
        if chosen[face]:
            for corner in range(face_offsets[face], face_offsets[face + 1]):
                corners[size], points[size] = corner, corner_points[corner]
                size += 1
            faces[count], offsets[count + 1] = face, size
            count += 1
        else:
            for corner in range(face_offsets[face], face_offsets[face + 1]):
                occupied[corner_points[corner]] = True
    return faces, offsets, corners, points


@inlined
def _find_edge(
    valences: Ints, heads: Ints, edges: IntRowsOut, a: int, b: int
) -> tuple[int, int, int]:
    """The edge between two points, or -1; the end that lists it; and its far end.

    The end with fewer corners lists it, so that no list is long.
    """
    near, far = (a, b) if valences[a] < valences[b] + (a < b) else (b, a)
    edge = heads[near]
    while edge >= 0 and edges[edge, _FAR_END] != far:
        edge = edges[edge, _NEXT_EDGE]
    return edge, near, far


@kernel(cost=1)
def _glue(
    face_offsets: Ints,
    corner_points: Ints,
    whole_offsets: Ints,
    whole_points: Ints,
    chosen: Flags,
    point_count: int,
    individual: bool,
    edges: IntRowsOut,
    fans: IntsOut,
    regions: IntsOut,
    states: BytesOut,
) -> None:
    """Glue each half-edge to the first on its edge. `fans` and `regions` are union-find parents.

    Then mark the outline as shared where a face of the whole mesh that is not `chosen` runs on it.
    """
    valences, heads, count = new_ints(point_count, 0), new_ints(point_count, -1), 0
    for point in corner_points:
        valences[point] += 1
    for face in range(len(regions)):
        first, stop = face_offsets[face], face_offsets[face + 1]
        for side in range(first, stop):
            end = side + 1 if side + 1 < stop else first
            a, b = corner_points[side], corner_points[end]
            edge, near, far = _find_edge(valences, heads, edges, a, b)
            if edge < 0:
                edges[count, _FAR_END], edges[count, _NEXT_EDGE] = far, heads[near]
                edges[count, _SIDE], edges[count, _FACE] = side, face
                heads[near], count = count, count + 1
                continue
            other, beyond = edges[edge, _SIDE], edges[edge, _FACE]
            if individual and beyond != face:
                states[side], states[other] = _SHARED, max(states[other], _SHARED)
                edges[edge, _SIDE], edges[edge, _FACE] = side, face
                continue
            states[side] = states[other] = _GLUED
            other_end = other + 1 if other + 1 < face_offsets[beyond + 1] else face_offsets[beyond]
            aligned = a == corner_points[other]
            unite(fans, side, other if aligned else other_end)
            unite(fans, end, other_end if aligned else other)
            unite(regions, face, beyond)

    for face in range(len(chosen)):
        if chosen[face]:
            continue
        a = whole_points[whole_offsets[face + 1] - 1]
        for corner in range(whole_offsets[face], whole_offsets[face + 1]):
            b = whole_points[corner]
            if valences[b] and valences[a]:
                edge = _find_edge(valences, heads, edges, a, b)[0]
                if edge >= 0:
                    states[edges[edge, _SIDE]] = max(states[edges[edge, _SIDE]], _SHARED)
            a = b


@kernel(cost=0.7)
def _list_fans(
    face_offsets: Ints,
    corner_points: Ints,
    states: Bytes,
    fans: IntsOut,
    outline: IntsOut,
    outline_ends: IntsOut,
    outline_faces: IntsOut,
    fan_points: IntsOut,
    fan_faces: IntsOut,
) -> tuple[int, int]:
    """Turn `fans` from union-find parents into fan indices, and list the outline.

    Returns the numbers of outline half-edges and of fans.
    """
    length = count = 0
    for face in range(len(face_offsets) - 1):
        first, stop = face_offsets[face], face_offsets[face + 1]
        for corner in range(first, stop):
            if fans[corner] == corner:
                fans[corner], fan_points[count] = count, corner_points[corner]
                fan_faces[count] = face
                count += 1
            else:  # A parent has a lower index than its child, so it is numbered already.
                fans[corner] = fans[fans[corner]]
            if states[corner] != _GLUED:
                outline[length], outline_faces[length] = corner, face
                outline_ends[length] = corner + 1 if corner + 1 < stop else first
                length += 1
    return length, count


@kernel(cost=0.7)
def _place_tops(
    face_offsets: Ints,
    corner_points: Ints,
    states: Bytes,
    fan_points: Ints,
    cap_base: bool,
    regions: IntsOut,
    occupied: FlagsOut,
) -> tuple[int, Flags, Ints, int]:
    """Number the regions. Returns their count, `capped`, `fan_tops` and `point_count`.

    A point that no cap, side face or unselected face uses moves with its first fan. Every other
    fan gets a new point. `occupied` starts as the points of the unselected faces.
    """
    count = number_sets(regions)
    outlined, attached, capped = new_flags(count), new_flags(count), new_flags(len(regions))
    for face in range(len(regions)):
        before = face_offsets[face + 1] - 1
        for corner in range(face_offsets[face], face_offsets[face + 1]):
            if states[before] != _GLUED:
                occupied[corner_points[before]] = occupied[corner_points[corner]] = True
                outlined[regions[face]] = True
                if states[before] != _FREE:
                    attached[regions[face]] = True
            before = corner
    for face in range(len(regions) if cap_base else 0):
        if outlined[regions[face]] and not attached[regions[face]]:
            capped[face] = True
            for corner in range(face_offsets[face], face_offsets[face + 1]):
                occupied[corner_points[corner]] = True
    tops, point_count = new_ints(len(fan_points), 0), len(occupied)
    for fan in range(len(fan_points)):
        if occupied[fan_points[fan]]:
            tops[fan] = point_count
            point_count += 1
        else:
            tops[fan], occupied[fan_points[fan]] = fan_points[fan], True
    return count, capped, tops, point_count
