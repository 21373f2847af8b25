"""The front: rings of corners that move along straight lines. A side has its first corner's row."""

from __future__ import annotations

import math
from typing import NamedTuple

from geomcore.runtime.array_types import FloatRows, FloatRowsOut, FloatsOut, IntRowsOut, IntsOut
from geomcore.runtime.kernel import inlined, subroutine

#: Places this near are one.
NEAR = 1e-6

#: The columns of `links`: a corner's neighbours; its side of the outline, or -1 once it is gone;
#: its last node; two flags; its leaf of the tree, and the next corner there.
PREV, NEXT, SIDE, NODE, RELINKED, HOLLOW, LEAF, MATE = range(8)
#: A row of `at` is a corner's place at time 0 and its velocity. Then come the time to look at it
#: again, and how far along their line the ends of its side are at the horizon.
WAKE, LOW, HIGH = range(4, 7)
#: The items of `used`. `FIRST` is the outline's first new node, and `PENDING` counts the corners at
#: which a rule may apply.
CORNERS, ALIVE, NODES, FIRST, ARCS, LEAVES, WAITING, PENDING = range(8)
#: The items of `clock`. The tree holds from `START` to `HORIZON`, and has cost `WORK` so far.
NOW, START, HORIZON, WORK, BUDGET = range(5)


class Heap(NamedTuple):
    keys: FloatsOut
    items: IntsOut


class Front(NamedTuple):
    #: The unit direction of each side of the outlines.
    ways: FloatRows
    links: IntRowsOut
    at: FloatRowsOut
    used: IntsOut
    clock: FloatsOut
    #: The tree: the boxes of each branch, and the first corner of each leaf.
    boxes: FloatRowsOut
    heads: IntsOut


@inlined
def place(at: FloatRows, v: int, time: float) -> tuple[float, float]:
    return at[v, 0] + time * at[v, 2], at[v, 1] + time * at[v, 3]


@inlined
def _apart(at: FloatRows, a: int, b: int, time: float, x: float, y: float) -> tuple[float, float]:
    rate = (at[b, 2] - at[a, 2]) * x + (at[b, 3] - at[a, 3]) * y
    return (at[b, 0] - at[a, 0]) * x + (at[b, 1] - at[a, 1]) * y + time * rate, rate


@inlined
def along(front: Front, side: int, a: int, b: int) -> tuple[float, float]:
    """How far corner b is ahead of corner a along a side, and how fast that grows."""
    return _apart(front.at, a, b, front.clock[NOW], front.ways[side, 0], front.ways[side, 1])


@inlined
def inward(front: Front, side: int, a: int, b: int) -> tuple[float, float]:
    return _apart(front.at, a, b, front.clock[NOW], -front.ways[side, 1], front.ways[side, 0])


@inlined
def lifetime(front: Front, a: int, least: float) -> float:
    """The time at which the side that leaves corner a is `least` long."""
    length, growth = along(front, front.links[a, SIDE], a, front.links[a, NEXT])
    if growth < 0:
        return float(front.clock[NOW] + max(length - least, 0.0) / -growth)
    return math.inf if length > least else float(front.clock[NOW])


@inlined
def may_touch(links: IntRowsOut, a: int, v: int) -> bool:
    """Whether corner a still has a side, and corner v is at neither end of it."""
    return bool(links[a, SIDE] >= 0 and a != v and links[a, NEXT] != v)


@inlined
def _turn(ways: FloatRows, a: int, b: int) -> tuple[float, float]:
    """The sine and cosine of the turn from side a to side b."""
    sine = ways[a, 0] * ways[b, 1] - ways[a, 1] * ways[b, 0]
    return sine, ways[a, 0] * ways[b, 0] + ways[a, 1] * ways[b, 1]


@subroutine
def is_spike(ways: FloatRows, a: int, b: int) -> bool:
    sine, cosine = _turn(ways, a, b)
    return cosine < 0 and abs(sine) < 10 * NEAR


@subroutine
def wedge(ways: FloatRows, a: int, b: int) -> float:
    """The inside angle from side a to side b; 0 if they lie back to back."""
    sine, cosine = _turn(ways, a, b)
    return 0.0 if is_spike(ways, a, b) else math.pi - math.atan2(sine, cosine)


@subroutine
def is_hollow(ways: FloatRows, links: IntRowsOut, v: int) -> bool:
    before, after = links[links[v, PREV], SIDE], links[v, SIDE]
    return _turn(ways, before, after)[0] < NEAR and not is_spike(ways, before, after)


@subroutine
def steer(ways: FloatRows, links: IntRowsOut, at: FloatRowsOut, v: int, time: float) -> None:
    """From this time on, keep a corner on both its sides. A spike waits to be repaired."""
    a, b = links[links[v, PREV], SIDE], links[v, SIDE]
    u, w = ways[a, 0] + ways[b, 0], ways[a, 1] + ways[b, 1]
    scale = 0.0 if is_spike(ways, a, b) else 2 / (u * u + w * w)
    x, y = place(at, v, time)
    at[v, 2], at[v, 3] = -w * scale, u * scale
    at[v, 0], at[v, 1] = x - time * at[v, 2], y - time * at[v, 3]
    links[v, HOLLOW] = int(is_hollow(ways, links, v))
