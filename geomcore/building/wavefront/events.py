"""The event loop: predict the wavefront's next event, advance to it, and resolve it.

Each vertex waits in a priority queue for its *wake* time: when its edge has nearly collapsed (an
edge event) or, for a reflex vertex, when it comes near another edge (a split event). The event
rules are tried only at vertices that are awake or newly relinked. An edge that grows beyond its
predicted span wakes the reflex vertices in its way sooner.

Nothing is predicted past the *horizon*, the time up to which the kinetic BVH is valid. A far
horizon makes loose boxes, and a near one many rebuilds. So the time to it doubles while searches
are cheap, and is quartered when they exceed a budget.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.building.wavefront._event_rules import (
    SkeletonBuilder,
    collapse,
    has_room,
    split_wavefront,
)
from geomcore.building.wavefront._kinetic_bvh import (
    EDGE_BOX,
    LEAF_SIZE,
    REFLEX_BOX,
    build_bvh,
    continue_search,
    refit,
    start_search,
)
from geomcore.building.wavefront._state import (
    ALIVE,
    ARCS,
    BUDGET,
    EDGE,
    FIRST_NODE,
    HIGH,
    HORIZON,
    LOW,
    NEXT,
    NODE,
    NODES,
    NOW,
    PENDING,
    PREV,
    QUEUED,
    REFLEX,
    RELINKED,
    START,
    TOLERANCE,
    VERTICES,
    WAKE,
    WORK,
    Heap,
    Wavefront,
    collapse_time,
    gap_along,
    gap_inward,
    may_touch,
    position_at,
    set_velocity,
)
from geomcore.numeric.heaps import drop_least, push
from geomcore.runtime.array_types import Flags, FloatRows, FloatRowsOut, IntRowsOut, Ints, IntsOut
from geomcore.runtime.intrinsics import new_flags, new_floats, new_ints
from geomcore.runtime.kernel import inlined, kernel, subroutine

#: The steps in the BVH that are allowed for each vertex, until the horizon.
_BUDGET = 150


class Outlines(NamedTuple):
    """Polygons with holes. Edge `i` runs from vertex `i` to `following[i]`."""

    #: Outline `k` has the vertices from `offsets[k]` up to `offsets[k + 1]`.
    offsets: Ints
    following: Ints
    #: The unit direction of each edge.
    directions: FloatRows


class Workspace(NamedTuple):
    """The 2D arrays of a `Wavefront`, reused for each outline. A kernel cannot allocate them."""

    links: IntRowsOut
    motion: FloatRowsOut
    boxes: FloatRowsOut


class SkeletonArrays(NamedTuple):
    """Room for the results, which `skeleton.Skeleton` describes."""

    nodes: FloatRowsOut
    node_outlines: IntsOut
    arcs: IntRowsOut


def new_workspace(capacity: int) -> Workspace:
    """Room for a wavefront of up to `capacity` vertices, removed ones included."""
    return Workspace(
        np.zeros((capacity, 8), np.int32),
        np.zeros((capacity, 7)),
        np.zeros((4 * capacity // LEAF_SIZE, 16)),
    )


@inlined
def _approach_times(front: Wavefront, v: int, a: int) -> tuple[float, float]:
    """When vertex v comes near edge a, and when it hits it. Infinity means never."""
    edge, now = front.links[a, EDGE], front.clock[NOW]
    gap, opening = gap_inward(front, edge, a, v)
    ahead, behind = gap_along(front, edge, a, v), gap_along(front, edge, v, front.links[a, NEXT])
    enters, leaves = 0.0, math.inf
    for depth, rate in ((gap, opening), (-gap, -opening), ahead, behind):
        within = depth + 4 * TOLERANCE
        if rate > 0:
            enters = max(enters, -within / rate)
        elif within < 0:
            return math.inf, math.inf
        elif rate < 0:
            leaves = min(leaves, -within / rate)
    if opening < 0 and gap > -1e-13 * opening:
        wait = gap / -opening
        if min(ahead[0] + wait * ahead[1], behind[0] + wait * behind[1]) >= -TOLERANCE:
            return now + enters, now + wait
    return now + enters if enters <= leaves else math.inf, math.inf


@subroutine
def _predict(front: Wavefront, v: int) -> tuple[float, float]:
    """A vertex's wake time, and the time of its next edge event or split event."""
    links = front.links
    wake, event = collapse_time(front, v, TOLERANCE), collapse_time(front, v, 0.0)
    if not links[v, REFLEX]:
        return wake, event
    until = min(front.clock[HORIZON], event, collapse_time(front, links[v, PREV], 0.0))
    a = start_search(front, EDGE_BOX, until, v)
    while a >= 0:
        if may_touch(links, a, v):
            near, hit = _approach_times(front, v, a)
            wake, event, until = min(wake, near), min(event, hit), min(until, hit)
        a = continue_search(front, EDGE_BOX, until, a)
    return min(wake, until), event


@inlined
def _schedule(front: Wavefront, queue: Heap, v: int, time: float) -> None:
    """Queue a vertex for `time`, unless it wakes sooner or that is past the horizon."""
    if time < front.motion[v, WAKE] and time <= front.clock[HORIZON]:
        if front.counts[QUEUED] == len(queue.keys):
            front.clock[WORK] = math.inf  # The queue is full, so force a rebuild.
        else:
            front.motion[v, WAKE] = time
            push(queue.keys, queue.items, front.counts[QUEUED], time, v)
            front.counts[QUEUED] += 1


@subroutine
def _record_span(front: Wavefront, a: int) -> bool:
    """Store the span of edge a at the horizon. Returns whether it exceeds the one stored before."""
    motion, edge, horizon = front.motion, front.links[a, EDGE], front.clock[HORIZON]
    x, y = front.directions[edge, 0], front.directions[edge, 1]
    start, end = position_at(motion, a, horizon), position_at(motion, front.links[a, NEXT], horizon)
    low, high = start[0] * x + start[1] * y, end[0] * x + end[1] * y
    growth = max(motion[a, LOW] - low, high - motion[a, HIGH])
    motion[a, LOW], motion[a, HIGH] = low, high
    return bool(growth > TOLERANCE / 100)


@subroutine
def _rebuild(front: Wavefront, queue: Heap, factor: float, extent: float) -> None:
    """Build a new BVH, valid for `factor` times as long as the last, and wake every vertex."""
    links, clock, now = front.links, front.clock, front.clock[NOW]
    span = max(factor * (clock[HORIZON] - clock[START]), TOLERANCE)
    clock[START], clock[HORIZON], front.counts[QUEUED] = now, now + span, 0
    for v in range(front.counts[VERTICES]):
        if links[v, EDGE] >= 0 and links[v, RELINKED]:
            set_velocity(front.directions, links, front.motion, v, now)
        links[v, RELINKED], front.motion[v, WAKE] = 0, math.inf
    build_bvh(front, queue, extent)
    for v in range(front.counts[VERTICES]):
        if links[v, EDGE] >= 0:
            _record_span(front, v)
            _schedule(front, queue, v, now)
    clock[WORK] = 0


@subroutine
def _advance(front: Wavefront, queue: Heap, awake: Heap, pending: IntsOut) -> bool:
    """Advance to the next event or the horizon, and list the awake vertices in `pending`.

    Returns False, without advancing, if the searches exceed the budget.
    """
    counts, clock, soonest, count = front.counts, front.clock, front.clock[HORIZON], 0
    while counts[QUEUED] and queue.keys[0] <= soonest and clock[WORK] <= clock[BUDGET]:
        time, v = queue.keys[0], queue.items[0]
        counts[QUEUED] -= 1
        drop_least(queue.keys, queue.items, counts[QUEUED])
        if front.links[v, EDGE] < 0 or front.motion[v, WAKE] != time:
            continue
        front.motion[v, WAKE] = math.inf
        wake, event = _predict(front, v)
        if wake <= time:
            push(awake.keys, awake.items, count, float(v), v)
            soonest, count = min(soonest, event), count + 1
        elif wake < clock[HORIZON]:
            _schedule(front, queue, v, wake)
    if clock[WORK] > clock[BUDGET]:
        return False
    clock[NOW], counts[PENDING] = soonest, count
    for i in range(count):  # By number, so that rounding does not decide the order of the nodes.
        pending[i] = awake.items[0]
        drop_least(awake.keys, awake.items, count - 1 - i)
    return True


@subroutine
def _resolve_events(front: Wavefront, builder: SkeletonBuilder, queue: Heap, extent: float) -> bool:
    """Apply the event rules until none holds. Returns False if the arrays fill up first."""
    shortened = closed = tried = 0  # How far each rule has come in the list.
    did_split = False
    while tried < front.counts[PENDING] or did_split:
        if shortened < front.counts[PENDING]:
            v, rule, shortened = builder.pending[shortened], 0, shortened + 1
        elif closed < front.counts[PENDING]:
            v, rule, closed = builder.pending[closed], 1, closed + 1
        elif tried < front.counts[PENDING]:
            v, rule, tried = builder.pending[tried], 2, tried + 1
        else:  # One split may allow another at the same position.
            tried, did_split = 0, False
            continue
        if front.links[v, EDGE] < 0:
            continue
        if not has_room(front, builder):
            return False
        if rule < 2:
            collapse(front, builder, v, rule)
        elif split_wavefront(front, builder, v):
            did_split = True
            if front.clock[WORK] > front.clock[BUDGET]:  # Split edges crowd a leaf.
                _rebuild(front, queue, 1.0, extent)
    return True


@subroutine
def _reschedule(front: Wavefront, queue: Heap, pending: Ints) -> None:
    """After events, update the velocities, boxes and wake times that they affect."""
    links, now = front.links, front.clock[NOW]
    for v in pending:
        if links[v, EDGE] >= 0 and links[v, RELINKED]:
            set_velocity(front.directions, links, front.motion, v, now)
    for v in pending:
        if links[v, EDGE] >= 0:
            _schedule(front, queue, v, now)
    for a in pending:
        if links[a, EDGE] < 0 or not links[a, RELINKED] or front.clock[WORK] > front.clock[BUDGET]:
            continue
        links[a, RELINKED] = 0
        refit(front, a)
        if _record_span(front, a):
            until = min(front.clock[HORIZON], collapse_time(front, a, 0.0))
            v = start_search(front, REFLEX_BOX, until, a)
            while v >= 0:
                if links[v, EDGE] >= 0 and links[v, REFLEX] and may_touch(links, a, v):
                    _schedule(front, queue, v, _approach_times(front, v, a)[0])
                v = continue_search(front, REFLEX_BOX, until, v)


@subroutine
def _propagate(
    front: Wavefront, builder: SkeletonBuilder, queue: Heap, awake: Heap, extent: float
) -> bool:
    """Move a wavefront inward until it vanishes. Returns False if it never does.

    Its coordinates lie between 0 and `extent`.
    """
    clock, size = front.clock, front.counts[VERTICES]
    clock[NOW] = clock[START] = 0.0
    clock[HORIZON], clock[BUDGET], factor = extent, _BUDGET * size, min(64 / size, 1.0)
    for _ in range(20 * size + 1000):
        if factor:
            _rebuild(front, queue, factor, extent)
        if not _advance(front, queue, awake, builder.pending):
            clock[BUDGET], factor = 2 * clock[BUDGET], 0.25
            continue
        if clock[NOW] >= extent or not _resolve_events(front, builder, queue, extent):
            return False
        if not front.counts[ALIVE]:
            return True
        if clock[NOW] < clock[HORIZON]:
            _reschedule(front, queue, builder.pending[: front.counts[PENDING]])
            factor = 0.0
        else:
            clock[BUDGET], factor = max(_BUDGET * size, 1.5 * clock[WORK]), 2.0
    return False


@kernel(cost=15)
def trace_wavefronts(
    outlines: Outlines, workspace: Workspace, out: SkeletonArrays
) -> tuple[Flags, int, int]:
    """Append each outline's skeleton to `out`, whose first nodes must be the outlines' vertices.

    Returns a flag for each outline that failed, and the total numbers of nodes and arcs.
    """
    offsets, following, directions = outlines
    links, motion, boxes = workspace
    nodes, node_outlines, arcs = out
    failed, counts, room = new_flags(len(offsets) - 1), new_ints(8, 0), len(links)
    front = Wavefront(
        directions, links, motion, counts, new_floats(5), boxes, new_ints(len(boxes), -1)
    )
    table = new_ints(room + 1, -1), new_ints(len(nodes), -1)
    builder = SkeletonBuilder(nodes, arcs, table[0], table[1], new_ints(5 * room, 0))
    queue = Heap(new_floats(2 * room), new_ints(2 * room, 0))
    awake = Heap(new_floats(room), new_ints(room, 0))
    counts[NODES] = len(following)
    for outline in range(len(failed)):
        first, size, extent = offsets[outline], offsets[outline + 1] - offsets[outline], 0.0
        counts[VERTICES], counts[ALIVE], counts[FIRST_NODE] = size, size, counts[NODES]
        for v in range(size):
            n = following[first + v] - first
            links[v, NEXT], links[n, PREV] = n, v
            links[v, EDGE], links[v, NODE], links[v, RELINKED] = first + v, first + v, 1
            motion[v, 0], motion[v, 1] = nodes[first + v, 0], nodes[first + v, 1]
            extent = max(extent, motion[v, 0], motion[v, 1])
        failed[outline] = not _propagate(front, builder, queue, awake, extent)
        for node in range(counts[FIRST_NODE], counts[NODES]):
            node_outlines[node] = outline
    return failed, counts[NODES], counts[ARCS]
