"""The kernels that derive adjacency for `Topology`. Each fills the arrays that it is given."""

from __future__ import annotations

from geomcore.numeric.grouping import number_sets, unite
from geomcore.numeric.pair_table import first_slot
from geomcore.runtime.array_types import Flags, FlagsOut, IntRowsOut, Ints, IntsOut
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import kernel

#: A point lists this many edges. Further ones are hashed, so that a high valence stays fast.
_LISTED = 8


@kernel(cost=1.2)
def number_edges(
    face_offsets: Ints,
    corner_points: Ints,
    heads: IntsOut,
    overflow: IntsOut,
    links: IntsOut,
    corner_edges: IntsOut,
    edge_corner: IntsOut,
    edge_points: IntRowsOut,
) -> int:
    """Find the unique edges, and fill the last three arrays. Returns the number of edges.

    Each half-edge is looked up in a linked list of the edges at its lower point. The lists start in
    `heads`, by point, or in the hash table `overflow`, and go on through `links`, by edge. `heads`
    and `overflow` start at zero: they hold an edge plus one.
    """
    count = 0
    for face in range(len(face_offsets) - 1):
        start, stop = face_offsets[face], face_offsets[face + 1]
        for corner in range(start, stop):
            a, b = corner_points[corner], corner_points[corner + 1 if corner + 1 < stop else start]
            low, high = min(a, b), max(a, b)
            edge, passed, slot = heads[low] - 1, 0, -1
            while edge >= 0 and edge_points[edge, 1] != high:
                edge, passed = links[edge], passed + 1
            if passed == _LISTED:
                slot = first_slot(overflow, low, high)
                edge = overflow[slot] - 1
                while edge >= 0 and (edge_points[edge, 0] != low or edge_points[edge, 1] != high):
                    edge = links[edge]
            if edge < 0:
                edge, count = count, count + 1
                edge_corner[edge], edge_points[edge, 0], edge_points[edge, 1] = corner, low, high
                if slot < 0:
                    links[edge], heads[low] = heads[low] - 1, count
                else:
                    links[edge], overflow[slot] = overflow[slot] - 1, count
            corner_edges[corner] = edge
    return count


@kernel(cost=0.2)
def step_corners(start: int, stop: int, face_offsets: Ints, step: int, out: IntsOut) -> None:
    """The next corner of each corner's face if `step` is 1, or the previous if it is -1."""
    for face in range(start, stop):
        first, last = face_offsets[face], face_offsets[face + 1] - 1
        for corner in range(first, last + 1):
            out[corner] = corner + step
        if step > 0:
            out[last] = first
        else:
            out[first] = last


@kernel(cost=0.3)
def pair_corners(
    start: int, stop: int, corner_edges: Ints, edge_corner: Ints, edge_uses: Ints, pairs: IntsOut
) -> None:
    """See `Topology.corner_pairs`."""
    for corner in range(start, stop):
        edge = corner_edges[corner]
        if edge_uses[edge] != 2:
            pairs[corner] = -1
        elif edge_corner[edge] != corner:
            pairs[corner], pairs[edge_corner[edge]] = edge_corner[edge], corner


@kernel(cost=0.3)
def match_sides(
    chosen: Flags, corner_edges: Ints, edge_firsts: IntsOut, sides: IntsOut, others: IntsOut
) -> int:
    """See `Topology.later_sides`. `edge_firsts` starts at -1. Returns the number of matches."""
    count = 0
    for corner in range(len(chosen)):
        if chosen[corner]:
            edge = corner_edges[corner]
            if edge_firsts[edge] < 0:
                edge_firsts[edge] = corner
            else:
                sides[count], others[count] = corner, edge_firsts[edge]
                count += 1
    return count


@kernel(cost=1.5)
def label_fans(
    corner_points: Ints, corner_next: Ints, sides: Ints, others: Ints, labels: IntsOut
) -> int:
    """See `Topology.fans`. Each corner starts as its own label. Returns the number of fans."""
    for link in range(len(sides)):
        side, near, far = sides[link], others[link], corner_next[others[link]]
        if corner_points[side] != corner_points[near]:
            near, far = far, near
        unite(labels, side, near)
        unite(labels, corner_next[side], far)
    return number_sets(labels)


@kernel(cost=0.4)
def flag_repeats(point_count: int, face_offsets: Ints, corner_points: Ints, out: FlagsOut) -> None:
    """See `Topology.repeated_corners`."""
    last_face = new_ints(point_count, -1)
    for face in range(len(face_offsets) - 1):
        for corner in range(face_offsets[face], face_offsets[face + 1]):
            out[corner] = last_face[corner_points[corner]] == face
            last_face[corner_points[corner]] = face
