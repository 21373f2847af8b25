r"""Three local rules that resolve the wavefront's events, and record the skeleton as they do.

0. Edge event: an edge of zero length is removed, and its ends become one vertex.
1. Spike: two edges that lie back to back from a vertex cancel as far as the shorter one reaches.
   That stretch is a ridge of the skeleton.
2. Split event: a reflex vertex `v` touches another edge, which gets a vertex `w` there unless it
   has one. The two swap their incoming edges, which splits a loop in two or joins two loops::

    n       p          n         p
     \     /            \       /
      \   /      ->      \     /
        v                 \   /
    a-------b          a---v w---b

A rule is tried only when no earlier one applies. Each keeps the arcs round every input edge's face
in a closed loop, however the rounding falls.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomcore.building.wavefront._kinetic_bvh import EDGE_BOX, continue_search, start_search
from geomcore.building.wavefront._state import (
    ALIVE,
    ARCS,
    EDGE,
    FIRST_NODE,
    HIGH,
    LEAF,
    LOW,
    NEXT,
    NEXT_IN_LEAF,
    NODE,
    NODES,
    NOW,
    PENDING,
    PREV,
    RELINKED,
    TOLERANCE,
    VERTICES,
    WAKE,
    Wavefront,
    gap_along,
    gap_inward,
    interior_angle,
    is_reflex,
    is_spike,
    may_touch,
    position_at,
)
from geomcore.runtime.array_types import FloatRowsOut, IntRowsOut, IntsOut
from geomcore.runtime.kernel import inlined, subroutine


class SkeletonBuilder(NamedTuple):
    """The skeleton so far, as in `skeleton.Skeleton`, and the rules' working arrays."""

    nodes: FloatRowsOut
    arcs: IntRowsOut
    #: A spatial hash of the nodes: the newest in each slot, and for each node the one before it.
    newest: IntsOut
    older: IntsOut
    #: The vertices at which a rule may apply.
    pending: IntsOut


@subroutine
def has_room(front: Wavefront, builder: SkeletonBuilder) -> bool:
    """Whether the arrays have room for one more rule. Only a tangled wavefront runs out."""
    counts = front.counts
    if counts[VERTICES] == len(front.links) or counts[PENDING] + 8 > len(builder.pending):
        return False
    return bool(counts[NODES] + 2 <= len(builder.nodes) and counts[ARCS] + 6 <= len(builder.arcs))


@inlined
def _slot(x: float, y: float, slots: int) -> int:
    """The slot of the spatial hash for the grid cell that holds a position."""
    i = math.floor(x / (8 * TOLERANCE)) & 0xFFFFFFFF
    j = math.floor(y / (8 * TOLERANCE)) & 0xFFFFFFFF
    return (i * 73856093 + j * 19349663) % slots


@subroutine
def _node_at(front: Wavefront, builder: SkeletonBuilder, v: int) -> int:
    """The skeleton node at a vertex's present position. One is added if none is that near."""
    nodes, time, found = builder.nodes, front.clock[NOW], front.counts[FIRST_NODE] - 1
    x, y = position_at(front.motion, v, time)
    for dx in (-3 * TOLERANCE, 3 * TOLERANCE):
        for dy in (-3 * TOLERANCE, 3 * TOLERANCE):
            node = builder.newest[_slot(x + dx, y + dy, len(builder.newest))]
            while node > found and nodes[node, 2] > time - 2 * TOLERANCE:
                if abs(nodes[node, 0] - x) + abs(nodes[node, 1] - y) < 3 * TOLERANCE:
                    found = node
                node = builder.older[node]
    if found < front.counts[FIRST_NODE]:
        found, slot = front.counts[NODES], _slot(x, y, len(builder.newest))
        front.counts[NODES] += 1
        nodes[found, 0], nodes[found, 1], nodes[found, 2] = x, y, time
        builder.older[found], builder.newest[slot] = builder.newest[slot], found
    return int(found)


@subroutine
def _add_arc(links: IntRowsOut, v: int, node: int, arcs: IntRowsOut, counts: IntsOut) -> None:
    """Record the arc from a vertex's last node to `node`, once for the face on each side."""
    last, row = links[v, NODE], counts[ARCS]
    if last != node:
        arcs[row, 0], arcs[row, 1], arcs[row, 2] = links[links[v, PREV], EDGE], last, node
        arcs[row + 1, 0], arcs[row + 1, 1], arcs[row + 1, 2] = links[v, EDGE], node, last
        counts[ARCS] += 2
        links[v, NODE] = node


@subroutine
def _link(links: IntRowsOut, a: int, b: int, pending: IntsOut, counts: IntsOut) -> None:
    """Make vertex b follow vertex a, and list both as pending."""
    links[a, NEXT], links[b, PREV] = b, a
    links[a, RELINKED] = links[b, RELINKED] = 1
    pending[counts[PENDING]], pending[counts[PENDING] + 1] = a, b
    counts[PENDING] += 2


@inlined
def _runs_into(front: Wavefront, v: int, a: int) -> bool:
    """Whether reflex vertex v is on edge a, and would pass through it."""
    directions, links, edge = front.directions, front.links, front.links[a, EDGE]
    if not may_touch(links, a, v) or abs(gap_inward(front, edge, a, v)[0]) > TOLERANCE:
        return False
    ahead = gap_along(front, edge, a, v)[0]
    if ahead < -TOLERANCE or gap_along(front, edge, v, links[a, NEXT])[0] <= TOLERANCE:
        return False
    before, after = links[links[v, PREV], EDGE], links[v, EDGE]
    other = edge if ahead > TOLERANCE else links[links[a, PREV], EDGE]
    swapped = interior_angle(directions, before, edge) + interior_angle(directions, other, after)
    # Otherwise they only touch from outside, as after a swap.
    return (
        swapped
        <= interior_angle(directions, before, after)
        + interior_angle(directions, other, edge)
        - math.pi
    )


@subroutine
def _edge_hit(front: Wavefront, v: int) -> int:
    """The lowest-numbered edge that a reflex vertex runs into, or -1."""
    first, a = -1, start_search(front, EDGE_BOX, front.clock[NOW], v)
    while a >= 0:
        if not 0 <= first < a and _runs_into(front, v, a):
            first = a
        a = continue_search(front, EDGE_BOX, front.clock[NOW], a)
    return first


@subroutine
def split_wavefront(front: Wavefront, builder: SkeletonBuilder, v: int) -> bool:
    """Apply rule 2 (split event) at a vertex. Returns whether it applied."""
    links, motion, counts, pending = front.links, front.motion, front.counts, builder.pending
    a = w = _edge_hit(front, v) if is_reflex(front.directions, links, v) else -1
    if a < 0:
        return False
    node = _node_at(front, builder, v)
    if gap_along(front, links[a, EDGE], a, v)[0] > TOLERANCE:  # The edge gets a new vertex there.
        w, b = counts[VERTICES], links[a, NEXT]
        counts[VERTICES] += 1
        counts[ALIVE] += 1
        for column in range(4):
            motion[w, column] = motion[v, column]
        motion[w, WAKE], motion[w, LOW], motion[w, HIGH] = math.inf, motion[a, LOW], motion[a, HIGH]
        links[w, EDGE], links[w, NODE], links[w, LEAF] = links[a, EDGE], node, links[a, LEAF]
        links[w, NEXT_IN_LEAF], links[a, NEXT_IN_LEAF] = links[a, NEXT_IN_LEAF], w
        _link(links, a, w, pending, counts)
        _link(links, w, b, pending, counts)
    p, q = links[v, PREV], links[w, PREV]
    _add_arc(links, v, node, builder.arcs, counts)
    _add_arc(links, w, node, builder.arcs, counts)
    _link(links, p, w, pending, counts)
    _link(links, q, v, pending, counts)
    return True


@subroutine
def collapse(front: Wavefront, builder: SkeletonBuilder, v: int, rule: int) -> None:
    """Apply rule 0 (edge event) or rule 1 (spike) at a vertex, if it holds there."""
    links, counts = front.links, front.counts
    p, n, edge = links[v, PREV], links[v, NEXT], links[v, EDGE]
    length, end = gap_along(front, edge, v, n)[0], n
    if rule == 0 and length > TOLERANCE:
        return
    if rule == 1:
        if p != n and not is_spike(front.directions, links[p, EDGE], edge):
            return
        end = p if gap_along(front, links[p, EDGE], p, v)[0] <= length else n
    _add_arc(links, v, _node_at(front, builder, v), builder.arcs, counts)
    node = links[v, NODE] if rule == 0 else _node_at(front, builder, end)
    _add_arc(links, v, node, builder.arcs, counts)
    _add_arc(links, end, node, builder.arcs, counts)
    if rule == 1 and end == p:  # The edge that is left keeps its row, and so its leaf.
        for column in range(4):
            front.motion[v, column] = front.motion[p, column]
        p, v, n = links[p, PREV], p, v
    _link(links, p, n, builder.pending, counts)
    links[v, EDGE] = -1
    counts[ALIVE] -= 1
