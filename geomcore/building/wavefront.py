"""Move the sides of outlines inward at one speed, and record where their corners go.

The whole front moves from one event to the next, and is then repaired by three rules until none
applies. So events need no order, and any number may fall together, as on right-angled plans.

- A side without length goes.
- Two sides that lie back to back from a corner close up into a ridge.
- A hollow corner that touches another part of the front swaps partners with it.

Every rule leaves each side's arcs a closed loop, however the rounding falls.

A hollow corner remembers how long it stays clear of all sides. Until then it is compared only with
the sides that an event has changed, so an event costs one pass over the front.
"""

from __future__ import annotations

import math

from geomcore.arrays import (
    Flags,
    FloatRows,
    FloatRowsOut,
    IntRowsOut,
    Ints,
    IntsOut,
)
from geomcore.kernel import kernel, new_flags, new_ints, subroutine

#: Places this near are one.
_NEAR = 1e-6
_NEVER = 1e4
#: The columns of a corner of the front: its neighbours, the side that leaves it, its last node.
#: Then whether it has been relinked since the last move, and a list of the sides that changed.
_PREV, _NEXT, _SIDE, _NODE, _RELINKED, _CHANGED = range(6)
#: The column of `at` for the least time until a corner comes near a side. Infinite unless hollow.
_CLEAR = 4
#: Counters: the corners, nodes and arcs in use, and the outline's first new node.
_CORNERS, _NODES, _ARCS, _FIRST = range(4)


@subroutine
def _turn(ways: FloatRows, a: int, b: int) -> tuple[float, float]:
    """The sine and cosine of the turn from side a to side b."""
    sine = ways[a, 0] * ways[b, 1] - ways[a, 1] * ways[b, 0]
    return sine, ways[a, 0] * ways[b, 0] + ways[a, 1] * ways[b, 1]


@subroutine
def _is_spike(ways: FloatRows, a: int, b: int) -> bool:
    sine, cosine = _turn(ways, a, b)
    return cosine < 0 and abs(sine) < 10 * _NEAR


@subroutine
def _wedge(ways: FloatRows, a: int, b: int) -> float:
    """The inside angle from side a to side b; 0 if they lie back to back."""
    sine, cosine = _turn(ways, a, b)
    return 0.0 if _is_spike(ways, a, b) else math.pi - math.atan2(sine, cosine)


@subroutine
def _along(ways: FloatRows, side: int, at: FloatRows, a: int, b: int, column: int) -> float:
    """How far corner b is ahead of corner a along a side, or with column 2, how much faster."""
    x, y = at[b, column] - at[a, column], at[b, column + 1] - at[a, column + 1]
    return float(x * ways[side, 0] + y * ways[side, 1])


@subroutine
def _inward(ways: FloatRows, side: int, at: FloatRows, a: int, b: int, column: int) -> float:
    x, y = at[b, column] - at[a, column], at[b, column + 1] - at[a, column + 1]
    return float(y * ways[side, 0] - x * ways[side, 1])


@subroutine
def _node_at(at: FloatRows, corner: int, time: float, nodes: FloatRowsOut, used: IntsOut) -> int:
    node = int(used[_NODES]) - 1
    while node >= used[_FIRST] and nodes[node, 2] > time - 2 * _NEAR:
        if abs(nodes[node, 0] - at[corner, 0]) + abs(nodes[node, 1] - at[corner, 1]) < 3 * _NEAR:
            return node
        node -= 1
    node = int(used[_NODES])
    nodes[node, 0], nodes[node, 1], nodes[node, 2] = at[corner, 0], at[corner, 1], time
    used[_NODES] += 1
    return node


@subroutine
def _trace(front: IntRowsOut, corner: int, node: int, arcs: IntRowsOut, used: IntsOut) -> None:
    """Draw the line from a corner's last node to this one, for the regions on both sides."""
    last, row = front[corner, _NODE], used[_ARCS]
    if last != node:
        arcs[row, 0], arcs[row, 1], arcs[row, 2] = front[front[corner, _PREV], _SIDE], last, node
        arcs[row + 1, 0], arcs[row + 1, 1], arcs[row + 1, 2] = front[corner, _SIDE], node, last
        used[_ARCS] += 2
        front[corner, _NODE] = node


@subroutine
def _link(front: IntRowsOut, a: int, b: int) -> None:
    front[a, _NEXT], front[b, _PREV] = b, a
    front[a, _RELINKED] = front[b, _RELINKED] = 1


@subroutine
def _ends_at(front: IntRowsOut, a: int, v: int) -> bool:
    """Whether corner v is at either end of the side that leaves corner a."""
    return bool(a == v or front[a, _NEXT] == v)


@subroutine
def _touched(ways: FloatRows, front: IntRowsOut, at: FloatRowsOut, v: int, used: IntsOut) -> int:
    """A corner that a hollow one runs into, or -1. One is made if it runs into a side."""
    if at[v, _CLEAR] > 0 and not front[v, _RELINKED]:
        return -1
    before, after = front[front[v, _PREV], _SIDE], front[v, _SIDE]
    wedge = _wedge(ways, before, after)
    for a in range(used[_CORNERS] if wedge > math.pi - _NEAR else 0):
        side, b = front[a, _SIDE], front[a, _NEXT]
        if side < 0 or _ends_at(front, a, v) or abs(_inward(ways, side, at, a, v, 0)) > _NEAR:
            continue
        ahead = _along(ways, side, at, a, v, 0)
        if ahead < -_NEAR or _along(ways, side, at, v, b, 0) <= _NEAR:
            continue
        other = side if ahead > _NEAR else front[front[a, _PREV], _SIDE]
        swapped = _wedge(ways, before, side) + _wedge(ways, other, after)
        if swapped > wedge + _wedge(ways, other, side) - math.pi:
            continue  # They only touch from outside, as after a swap.
        if ahead <= _NEAR:
            return a
        w = int(used[_CORNERS])
        used[_CORNERS] += 1
        at[w, 0], at[w, 1], front[w, _SIDE], front[w, _NODE] = at[v, 0], at[v, 1], side, -1
        _link(front, a, w)
        _link(front, w, b)
        return w
    return -1


@subroutine
def _repair(
    ways: FloatRows,
    front: IntRowsOut,
    at: FloatRowsOut,
    v: int,
    rule: int,
    time: float,
    nodes: FloatRowsOut,
    arcs: IntRowsOut,
    used: IntsOut,
) -> bool:
    """Apply one of the three rules at a corner, if it holds there."""
    p, n, side = front[v, _PREV], front[v, _NEXT], front[v, _SIDE]
    if rule == 2:
        w = _touched(ways, front, at, v, used)
        if w < 0:
            return False
        node, q = _node_at(at, v, time, nodes, used), front[w, _PREV]
        if front[w, _NODE] < 0:
            front[w, _NODE] = node
        _trace(front, v, node, arcs, used)
        _trace(front, w, node, arcs, used)
        _link(front, p, w)
        _link(front, q, v)
        return True
    length, end = _along(ways, side, at, v, n, 0), n
    if rule == 0 and length > _NEAR:
        return False
    if rule == 1:
        if p != n and not _is_spike(ways, front[p, _SIDE], side):
            return False
        end = p if _along(ways, front[p, _SIDE], at, p, v, 0) <= length else n
    _trace(front, v, _node_at(at, v, time, nodes, used), arcs, used)
    node = front[v, _NODE] if rule == 0 else _node_at(at, end, time, nodes, used)
    _trace(front, v, node, arcs, used)
    _trace(front, end, node, arcs, used)
    if rule == 1 and end == p:
        front[p, _SIDE] = side
    _link(front, p, n)
    front[v, _SIDE] = -1
    return True


@subroutine
def _clear_for(ways: FloatRows, front: IntRowsOut, at: FloatRowsOut, v: int, a: int) -> float:
    """How long corner v stays well away from the side that leaves corner a."""
    side, b = front[a, _SIDE], front[a, _NEXT]
    if side < 0 or _ends_at(front, a, v):
        return _NEVER
    gap, opening = _inward(ways, side, at, a, v, 0), _inward(ways, side, at, a, v, 2)
    enters, leaves = 0.0, _NEVER
    for depth, rate in (
        (gap, opening),
        (-gap, -opening),
        (_along(ways, side, at, a, v, 0), _along(ways, side, at, a, v, 2)),
        (_along(ways, side, at, v, b, 0), _along(ways, side, at, v, b, 2)),
    ):
        within = depth + 4 * _NEAR
        if rate > 0:
            enters = max(enters, -within / rate)
        elif within < 0:
            return _NEVER
        elif rate < 0:
            leaves = min(leaves, -within / rate)
    return enters if enters <= leaves else _NEVER


@subroutine
def _next_event(ways: FloatRows, front: IntRowsOut, at: FloatRowsOut, count: int) -> float:
    """Set the corners' velocities, and find how long they hold. Negative if no corner is left."""
    wait = -1.0
    for v in range(count):
        if front[v, _SIDE] >= 0:
            a, b = front[front[v, _PREV], _SIDE], front[v, _SIDE]
            x, y = ways[a, 0] + ways[b, 0], ways[a, 1] + ways[b, 1]
            scale = 2 / max(x * x + y * y, 1e-30)
            at[v, 2], at[v, 3], wait = -y * scale, x * scale, _NEVER
    changes = 0
    for v in range(count):
        side, n = front[v, _SIDE], front[v, _NEXT]
        if side < 0:
            at[v, _CLEAR] = math.inf
            continue
        closing = -_along(ways, side, at, v, n, 2)
        if closing > 0:
            wait = min(wait, _along(ways, side, at, v, n, 0) / closing)
        if front[v, _RELINKED] or front[n, _RELINKED]:
            front[changes, _CHANGED] = v
            changes += 1
        if front[v, _RELINKED]:
            hollow = _wedge(ways, front[front[v, _PREV], _SIDE], side) > math.pi - _NEAR
            at[v, _CLEAR] = 0.0 if hollow else math.inf
    for v in range(count):
        front[v, _RELINKED] = 0
        for i in range(changes if 0 < at[v, _CLEAR] < math.inf else 0):
            at[v, _CLEAR] = min(at[v, _CLEAR], _clear_for(ways, front, at, v, front[i, _CHANGED]))
        if at[v, _CLEAR] > max(wait, 0.0):
            continue
        at[v, _CLEAR] = _NEVER
        for a in range(count):
            at[v, _CLEAR] = min(at[v, _CLEAR], _clear_for(ways, front, at, v, a))
            side, b = front[a, _SIDE], front[a, _NEXT]
            if side < 0 or _ends_at(front, a, v):
                continue
            gap, closing = _inward(ways, side, at, a, v, 0), -_inward(ways, side, at, a, v, 2)
            if closing > 0 and 1e-13 * closing < gap < wait * closing:
                t = gap / closing
                ahead = _along(ways, side, at, a, v, 0) + t * _along(ways, side, at, a, v, 2)
                behind = _along(ways, side, at, v, b, 0) + t * _along(ways, side, at, v, b, 2)
                if min(ahead, behind) >= -_NEAR:
                    wait = t
    return wait


@subroutine
def _shrink(
    ways: FloatRows,
    front: IntRowsOut,
    at: FloatRowsOut,
    nodes: FloatRowsOut,
    arcs: IntRowsOut,
    used: IntsOut,
) -> bool:
    """Move a front until it is gone. False if it never goes."""
    time = 0.0
    for _ in range(20 * used[_CORNERS]):
        wait = _next_event(ways, front, at, used[_CORNERS])
        if wait < 0 or wait >= _NEVER:
            return wait < 0
        time += wait
        for v in range(used[_CORNERS]):
            at[v, 0] += wait * at[v, 2]
            at[v, 1] += wait * at[v, 3]
            at[v, _CLEAR] -= wait
        rule = 0
        while rule < 3:
            changed = False
            for v in range(used[_CORNERS]):
                full = used[_CORNERS] == len(front) or used[_NODES] + 2 > len(nodes)
                if full or used[_ARCS] + 6 > len(arcs):
                    return False
                if front[v, _SIDE] >= 0 and _repair(
                    ways, front, at, v, rule, time, nodes, arcs, used
                ):
                    changed = True
                    if rule:  # The earlier rules must hold before these are tried again.
                        break
            rule = 0 if changed else rule + 1
    return False


@kernel(cost=15)
def trace_fronts(
    offsets: Ints,
    following: Ints,
    ways: FloatRows,
    front: IntRowsOut,
    at: FloatRowsOut,
    nodes: FloatRowsOut,
    owners: IntsOut,
    arcs: IntRowsOut,
) -> tuple[Flags, int, int]:
    """Add each outline's nodes and arcs. Returns which failed, and the two totals.

    `front` and `at` are room to work in; a row of `at` is a corner's place, velocity and `_CLEAR`.
    """
    failed, used = new_flags(len(offsets) - 1), new_ints(4, 0)
    used[_NODES] = len(following)
    for outline in range(len(failed)):
        first, size = offsets[outline], offsets[outline + 1] - offsets[outline]
        used[_CORNERS], used[_FIRST] = size, used[_NODES]
        for v in range(size):
            _link(front, v, following[first + v] - first)
            front[v, _SIDE] = front[v, _NODE] = first + v
            at[v, 0], at[v, 1] = nodes[first + v, 0], nodes[first + v, 1]
        failed[outline] = not _shrink(ways, front, at, nodes, arcs, used)
        for node in range(used[_FIRST], used[_NODES]):
            owners[node] = outline
    return failed, used[_NODES], used[_ARCS]
