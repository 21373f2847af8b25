"""Find when the front next needs repair, and move it there.

A corner sleeps until its side is nearly gone or, if it is hollow, until it comes near another
side. A side that grows beyond what was foreseen wakes the corners in its way sooner.

Nothing is foreseen past the tree's horizon. A far horizon makes loose boxes, and a near one many
trees, so it recedes while searches are cheap, and is drawn in when they pass a budget.
"""

from __future__ import annotations

import math

from geomcore.building.wavefront.front import (
    ALIVE,
    ARCS,
    BUDGET,
    CORNERS,
    FIRST,
    HIGH,
    HOLLOW,
    HORIZON,
    LOW,
    NEAR,
    NEXT,
    NODE,
    NODES,
    NOW,
    PENDING,
    PREV,
    RELINKED,
    SIDE,
    START,
    WAITING,
    WAKE,
    WORK,
    Front,
    Heap,
    along,
    inward,
    lifetime,
    may_touch,
    place,
    steer,
)
from geomcore.building.wavefront.repairs import Drawing, close_up, has_room, swap_partners
from geomcore.building.wavefront.tree import HOLLOWS, SIDES, next_found, plant, refit, search
from geomcore.numeric.heaps import drop_least, push
from geomcore.runtime.array_types import Flags, FloatRows, FloatRowsOut, IntRowsOut, Ints, IntsOut
from geomcore.runtime.intrinsics import new_flags, new_floats, new_ints
from geomcore.runtime.kernel import inlined, kernel, subroutine

#: The boxes and sides that searches may look at for each corner, until the horizon.
_BUDGET = 150


@inlined
def _approach(front: Front, v: int, a: int) -> tuple[float, float]:
    """When corner v comes near the side that leaves corner a, and when it hits it."""
    side, now = front.links[a, SIDE], front.clock[NOW]
    gap, opening = inward(front, side, a, v)
    ahead, behind = along(front, side, a, v), along(front, side, v, front.links[a, NEXT])
    enters, leaves = 0.0, math.inf
    for depth, rate in ((gap, opening), (-gap, -opening), ahead, behind):
        within = depth + 4 * NEAR
        if rate > 0:
            enters = max(enters, -within / rate)
        elif within < 0:
            return math.inf, math.inf
        elif rate < 0:
            leaves = min(leaves, -within / rate)
    if opening < 0 and gap > -1e-13 * opening:
        wait = gap / -opening
        if min(ahead[0] + wait * ahead[1], behind[0] + wait * behind[1]) >= -NEAR:
            return now + enters, now + wait
    return now + enters if enters <= leaves else math.inf, math.inf


@subroutine
def _foresee(front: Front, v: int) -> tuple[float, float]:
    """When a corner must be awake, and the time of its next event."""
    links, wake, event = front.links, lifetime(front, v, NEAR), lifetime(front, v, 0.0)
    if not links[v, HOLLOW]:
        return wake, event
    until = min(front.clock[HORIZON], event, lifetime(front, links[v, PREV], 0.0))
    a = search(front, SIDES, until, v)
    while a >= 0:
        if may_touch(links, a, v):
            near, hit = _approach(front, v, a)
            wake, event, until = min(wake, near), min(event, hit), min(until, hit)
        a = next_found(front, SIDES, until, a)
    return min(wake, until), event


@inlined
def _wake_by(front: Front, sleepers: Heap, v: int, time: float) -> None:
    if time < front.at[v, WAKE] and time <= front.clock[HORIZON]:
        if front.used[WAITING] == len(sleepers.keys):
            front.clock[WORK] = math.inf  # The next tree starts afresh.
        else:
            front.at[v, WAKE] = time
            push(sleepers.keys, sleepers.items, front.used[WAITING], time, v)
            front.used[WAITING] += 1


@subroutine
def _note_ends(front: Front, a: int) -> bool:
    """Whether a side reaches further at the horizon than was noted before."""
    at, side, horizon = front.at, front.links[a, SIDE], front.clock[HORIZON]
    x, y = front.ways[side, 0], front.ways[side, 1]
    start, end = place(at, a, horizon), place(at, front.links[a, NEXT], horizon)
    low, high = start[0] * x + start[1] * y, end[0] * x + end[1] * y
    growth = max(at[a, LOW] - low, high - at[a, HIGH])
    at[a, LOW], at[a, HIGH] = low, high
    return bool(growth > NEAR / 100)


@subroutine
def _plan(front: Front, sleepers: Heap, factor: float, reach: float) -> None:
    """Make a new tree, for a multiple of the last one's time, and wake every corner."""
    links, clock, now = front.links, front.clock, front.clock[NOW]
    span = max(factor * (clock[HORIZON] - clock[START]), NEAR)
    clock[START], clock[HORIZON], front.used[WAITING] = now, now + span, 0
    for v in range(front.used[CORNERS]):
        if links[v, SIDE] >= 0 and links[v, RELINKED]:
            steer(front.ways, links, front.at, v, now)
        links[v, RELINKED], front.at[v, WAKE] = 0, math.inf
    plant(front, sleepers, reach)
    for v in range(front.used[CORNERS]):
        if links[v, SIDE] >= 0:
            _note_ends(front, v)
            _wake_by(front, sleepers, v, now)
    clock[WORK] = 0


@subroutine
def _advance(front: Front, sleepers: Heap, awake: Heap, pending: IntsOut) -> bool:
    """Go to the next event or the horizon, and list who is awake. False if over the budget."""
    used, clock, soonest, count = front.used, front.clock, front.clock[HORIZON], 0
    while used[WAITING] and sleepers.keys[0] <= soonest and clock[WORK] <= clock[BUDGET]:
        time, v = sleepers.keys[0], sleepers.items[0]
        used[WAITING] -= 1
        drop_least(sleepers.keys, sleepers.items, used[WAITING])
        if front.links[v, SIDE] < 0 or front.at[v, WAKE] != time:
            continue
        front.at[v, WAKE] = math.inf
        wake, event = _foresee(front, v)
        if wake <= time:
            push(awake.keys, awake.items, count, float(v), v)
            soonest, count = min(soonest, event), count + 1
        elif wake < clock[HORIZON]:
            _wake_by(front, sleepers, v, wake)
    if clock[WORK] > clock[BUDGET]:
        return False
    clock[NOW], used[PENDING] = soonest, count
    for i in range(count):  # By number, so that rounding does not decide the order of the nodes.
        pending[i] = awake.items[0]
        drop_least(awake.keys, awake.items, count - 1 - i)
    return True


@subroutine
def _repair(front: Front, drawing: Drawing, sleepers: Heap, reach: float) -> bool:
    """Apply the rules until none holds. False if that never ends."""
    shortened = closed = tried = 0  # How far each rule has come in the list.
    swapped = False
    while tried < front.used[PENDING] or swapped:
        if shortened < front.used[PENDING]:
            v, rule, shortened = drawing.pending[shortened], 0, shortened + 1
        elif closed < front.used[PENDING]:
            v, rule, closed = drawing.pending[closed], 1, closed + 1
        elif tried < front.used[PENDING]:
            v, rule, tried = drawing.pending[tried], 2, tried + 1
        else:  # One swap may allow another at the same place.
            tried, swapped = 0, False
            continue
        if front.links[v, SIDE] < 0:
            continue
        if not has_room(front, drawing):
            return False
        if rule < 2:
            close_up(front, drawing, v, rule)
        elif swap_partners(front, drawing, v):
            swapped = True
            if front.clock[WORK] > front.clock[BUDGET]:  # The pieces of a side crowd its leaf.
                _plan(front, sleepers, 1.0, reach)
    return True


@subroutine
def _settle(front: Front, sleepers: Heap, pending: Ints) -> None:
    """Set the repaired corners on their new courses."""
    links, now = front.links, front.clock[NOW]
    for v in pending:
        if links[v, SIDE] >= 0 and links[v, RELINKED]:
            steer(front.ways, links, front.at, v, now)
    for v in pending:
        if links[v, SIDE] >= 0:
            _wake_by(front, sleepers, v, now)
    for a in pending:
        if links[a, SIDE] < 0 or not links[a, RELINKED] or front.clock[WORK] > front.clock[BUDGET]:
            continue
        links[a, RELINKED] = 0
        refit(front, a)
        if _note_ends(front, a):
            until = min(front.clock[HORIZON], lifetime(front, a, 0.0))
            v = search(front, HOLLOWS, until, a)
            while v >= 0:
                if links[v, SIDE] >= 0 and links[v, HOLLOW] and may_touch(links, a, v):
                    _wake_by(front, sleepers, v, _approach(front, v, a)[0])
                v = next_found(front, HOLLOWS, until, v)


@subroutine
def _shrink(front: Front, drawing: Drawing, sleepers: Heap, awake: Heap, reach: float) -> bool:
    """Move a front that lies from 0 to `reach` until it is gone. False if it never goes."""
    clock, size = front.clock, front.used[CORNERS]
    clock[NOW] = clock[START] = 0.0
    clock[HORIZON], clock[BUDGET], factor = reach, _BUDGET * size, min(64 / size, 1.0)
    for _ in range(20 * size + 1000):
        if factor:
            _plan(front, sleepers, factor, reach)
        if not _advance(front, sleepers, awake, drawing.pending):
            clock[BUDGET], factor = 2 * clock[BUDGET], 0.25
            continue
        if clock[NOW] >= reach or not _repair(front, drawing, sleepers, reach):
            return False
        if not front.used[ALIVE]:
            return True
        if clock[NOW] < clock[HORIZON]:
            _settle(front, sleepers, drawing.pending[: front.used[PENDING]])
            factor = 0.0
        else:
            clock[BUDGET], factor = max(_BUDGET * size, 1.5 * clock[WORK]), 2.0
    return False


@kernel(cost=15)
def trace_fronts(
    offsets: Ints,
    following: Ints,
    ways: FloatRows,
    links: IntRowsOut,
    at: FloatRowsOut,
    boxes: FloatRowsOut,
    nodes: FloatRowsOut,
    owners: IntsOut,
    arcs: IntRowsOut,
) -> tuple[Flags, int, int]:
    """Add each outline's nodes and arcs. Returns which failed, and the two totals.

    `links`, `at` and `boxes` are room to work in.
    """
    failed, used, room = new_flags(len(offsets) - 1), new_ints(8, 0), len(links)
    front = Front(ways, links, at, used, new_floats(5), boxes, new_ints(len(boxes), -1))
    table = new_ints(room + 1, -1), new_ints(len(nodes), -1)
    drawing = Drawing(nodes, arcs, table[0], table[1], new_ints(5 * room, 0))
    sleepers = Heap(new_floats(2 * room), new_ints(2 * room, 0))
    awake = Heap(new_floats(room), new_ints(room, 0))
    used[NODES] = len(following)
    for outline in range(len(failed)):
        first, size, reach = offsets[outline], offsets[outline + 1] - offsets[outline], 0.0
        used[CORNERS], used[ALIVE], used[FIRST] = size, size, used[NODES]
        for v in range(size):
            n = following[first + v] - first
            links[v, NEXT], links[n, PREV] = n, v
            links[v, SIDE], links[v, NODE], links[v, RELINKED] = first + v, first + v, 1
            at[v, 0], at[v, 1] = nodes[first + v, 0], nodes[first + v, 1]
            reach = max(reach, at[v, 0], at[v, 1])
        failed[outline] = not _shrink(front, drawing, sleepers, awake, reach)
        for node in range(used[FIRST], used[NODES]):
            owners[node] = outline
    return failed, used[NODES], used[ARCS]
