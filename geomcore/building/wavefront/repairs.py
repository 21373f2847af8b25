"""Three rules that make a front sound again, and draw the skeleton as they do.

0. A side without length goes.
1. Two sides that lie back to back from a corner close up into a ridge.
2. A hollow corner that touches another part of the front swaps partners with it.

A rule is tried only where none before it applies. Each leaves every side's arcs a closed loop,
however the rounding falls.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomcore.building.wavefront.front import (
    ALIVE,
    ARCS,
    CORNERS,
    FIRST,
    HIGH,
    LEAF,
    LOW,
    MATE,
    NEAR,
    NEXT,
    NODE,
    NODES,
    NOW,
    PENDING,
    PREV,
    RELINKED,
    SIDE,
    WAKE,
    Front,
    along,
    inward,
    is_hollow,
    is_spike,
    may_touch,
    place,
    wedge,
)
from geomcore.building.wavefront.tree import SIDES, next_found, search
from geomcore.runtime.array_types import FloatRowsOut, IntRowsOut, IntsOut
from geomcore.runtime.kernel import inlined, subroutine


class Drawing(NamedTuple):
    nodes: FloatRowsOut
    arcs: IntRowsOut
    #: A hash table of the nodes by place: the newest in each slot, and the one before each.
    newest: IntsOut
    older: IntsOut
    #: The corners at which a rule may apply.
    pending: IntsOut


@subroutine
def has_room(front: Front, drawing: Drawing) -> bool:
    """For one more repair. Only a tangled front runs out."""
    used = front.used
    if used[CORNERS] == len(front.links) or used[PENDING] + 8 > len(drawing.pending):
        return False
    return bool(used[NODES] + 2 <= len(drawing.nodes) and used[ARCS] + 6 <= len(drawing.arcs))


@inlined
def _slot(x: float, y: float, slots: int) -> int:
    i, j = math.floor(x / (8 * NEAR)) & 0xFFFFFFFF, math.floor(y / (8 * NEAR)) & 0xFFFFFFFF
    return (i * 73856093 + j * 19349663) % slots


@subroutine
def _node_at(front: Front, drawing: Drawing, v: int) -> int:
    nodes, time, found = drawing.nodes, front.clock[NOW], front.used[FIRST] - 1
    x, y = place(front.at, v, time)
    for dx in (-3 * NEAR, 3 * NEAR):
        for dy in (-3 * NEAR, 3 * NEAR):
            node = drawing.newest[_slot(x + dx, y + dy, len(drawing.newest))]
            while node > found and nodes[node, 2] > time - 2 * NEAR:
                if abs(nodes[node, 0] - x) + abs(nodes[node, 1] - y) < 3 * NEAR:
                    found = node
                node = drawing.older[node]
    if found < front.used[FIRST]:
        found, slot = front.used[NODES], _slot(x, y, len(drawing.newest))
        front.used[NODES] += 1
        nodes[found, 0], nodes[found, 1], nodes[found, 2] = x, y, time
        drawing.older[found], drawing.newest[slot] = drawing.newest[slot], found
    return int(found)


@subroutine
def _trace(links: IntRowsOut, v: int, node: int, arcs: IntRowsOut, used: IntsOut) -> None:
    """Draw the line from a corner's last node to this one, for the regions on both sides."""
    last, row = links[v, NODE], used[ARCS]
    if last != node:
        arcs[row, 0], arcs[row, 1], arcs[row, 2] = links[links[v, PREV], SIDE], last, node
        arcs[row + 1, 0], arcs[row + 1, 1], arcs[row + 1, 2] = links[v, SIDE], node, last
        used[ARCS] += 2
        links[v, NODE] = node


@subroutine
def _link(links: IntRowsOut, a: int, b: int, pending: IntsOut, used: IntsOut) -> None:
    links[a, NEXT], links[b, PREV] = b, a
    links[a, RELINKED] = links[b, RELINKED] = 1
    pending[used[PENDING]], pending[used[PENDING] + 1] = a, b
    used[PENDING] += 2


@inlined
def _runs_into(front: Front, v: int, a: int) -> bool:
    """Whether a hollow corner is on the side that leaves corner a, and would pass through it."""
    ways, links, side = front.ways, front.links, front.links[a, SIDE]
    if not may_touch(links, a, v) or abs(inward(front, side, a, v)[0]) > NEAR:
        return False
    ahead = along(front, side, a, v)[0]
    if ahead < -NEAR or along(front, side, v, links[a, NEXT])[0] <= NEAR:
        return False
    before, after = links[links[v, PREV], SIDE], links[v, SIDE]
    other = side if ahead > NEAR else links[links[a, PREV], SIDE]
    swapped = wedge(ways, before, side) + wedge(ways, other, after)
    # Otherwise they only touch from outside, as after a swap.
    return swapped <= wedge(ways, before, after) + wedge(ways, other, side) - math.pi


@subroutine
def _touched(front: Front, v: int) -> int:
    """The first corner whose side a hollow corner runs into, or -1."""
    first, a = -1, search(front, SIDES, front.clock[NOW], v)
    while a >= 0:
        if not 0 <= first < a and _runs_into(front, v, a):
            first = a
        a = next_found(front, SIDES, front.clock[NOW], a)
    return first


@subroutine
def swap_partners(front: Front, drawing: Drawing, v: int) -> bool:
    """Apply rule 2 at a corner, if it holds there."""
    links, at, used, pending = front.links, front.at, front.used, drawing.pending
    a = w = _touched(front, v) if is_hollow(front.ways, links, v) else -1
    if a < 0:
        return False
    node = _node_at(front, drawing, v)
    if along(front, links[a, SIDE], a, v)[0] > NEAR:  # The side gets a corner there.
        w, b = used[CORNERS], links[a, NEXT]
        used[CORNERS] += 1
        used[ALIVE] += 1
        for column in range(4):
            at[w, column] = at[v, column]
        at[w, WAKE], at[w, LOW], at[w, HIGH] = math.inf, at[a, LOW], at[a, HIGH]
        links[w, SIDE], links[w, NODE], links[w, LEAF] = links[a, SIDE], node, links[a, LEAF]
        links[w, MATE], links[a, MATE] = links[a, MATE], w
        _link(links, a, w, pending, used)
        _link(links, w, b, pending, used)
    p, q = links[v, PREV], links[w, PREV]
    _trace(links, v, node, drawing.arcs, used)
    _trace(links, w, node, drawing.arcs, used)
    _link(links, p, w, pending, used)
    _link(links, q, v, pending, used)
    return True


@subroutine
def close_up(front: Front, drawing: Drawing, v: int, rule: int) -> None:
    """Apply rule 0 or 1 at a corner, if it holds there."""
    links, used = front.links, front.used
    p, n, side = links[v, PREV], links[v, NEXT], links[v, SIDE]
    length, end = along(front, side, v, n)[0], n
    if rule == 0 and length > NEAR:
        return
    if rule == 1:
        if p != n and not is_spike(front.ways, links[p, SIDE], side):
            return
        end = p if along(front, links[p, SIDE], p, v)[0] <= length else n
    _trace(links, v, _node_at(front, drawing, v), drawing.arcs, used)
    node = links[v, NODE] if rule == 0 else _node_at(front, drawing, end)
    _trace(links, v, node, drawing.arcs, used)
    _trace(links, end, node, drawing.arcs, used)
    if rule == 1 and end == p:  # The side that is left keeps its row, and so its leaf.
        for column in range(4):
            front.at[v, column] = front.at[p, column]
        p, v, n = links[p, PREV], p, v
    _link(links, p, n, drawing.pending, used)
    links[v, SIDE] = -1
    used[ALIVE] -= 1
