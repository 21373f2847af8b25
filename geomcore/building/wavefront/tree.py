"""A tree of moving boxes over the front's sides and its hollow corners.

A box is its least x, y, -x and -y at the tree's start, and the same at its horizon; in between it
blends. So a stretch of front that moves as one keeps a small box, however far it goes.

Branch 1 is the root, and branch k holds 2k and 2k + 1. Row 0 is the box that a search looks for.
"""

from __future__ import annotations

from geomcore.building.wavefront.front import (
    ALIVE,
    CORNERS,
    HOLLOW,
    HORIZON,
    LEAF,
    LEAVES,
    MATE,
    NEAR,
    NEXT,
    NOW,
    SIDE,
    START,
    WORK,
    Front,
    Heap,
    lifetime,
    place,
)
from geomcore.numeric.heaps import drop_least, push
from geomcore.runtime.array_types import FloatRows
from geomcore.runtime.kernel import inlined, subroutine

LEAF_SIZE = 8
#: The first column of each of a branch's two boxes.
SIDES, HOLLOWS = 0, 8
_FAR = 1e100


@inlined
def _cover(front: Front, branch: int, kind: int, v: int, leader: int) -> None:
    """Grow a box round a point that is now at corner v, and moves as `leader` does."""
    at, boxes, now = front.at, front.boxes, front.clock[NOW]
    here = place(at, v, now)
    for end in range(2):
        for axis in range(2):
            value = here[axis] + (front.clock[START + end] - now) * at[leader, 2 + axis]
            column = kind + 4 * end + axis
            boxes[branch, column] = min(boxes[branch, column], value)
            boxes[branch, column + 2] = min(boxes[branch, column + 2], -value)


@subroutine
def _cover_side(front: Front, branch: int, a: int) -> None:
    """A side that goes before the horizon shrinks into its slower end, and follows it on."""
    at, b = front.at, front.links[a, NEXT]
    slower = a if abs(at[a, 2]) + abs(at[a, 3]) < abs(at[b, 2]) + abs(at[b, 3]) else b
    lasts = lifetime(front, a, 0.0) >= front.clock[HORIZON]
    for v in (a, b):
        _cover(front, branch, SIDES, v, v if lasts else slower)


@subroutine
def _fit(front: Front, branch: int) -> None:
    links, boxes, leaves = front.links, front.boxes, front.used[LEAVES]
    if branch < leaves:
        for column in range(16):
            boxes[branch, column] = min(boxes[2 * branch, column], boxes[2 * branch + 1, column])
        return
    for column in range(16):
        boxes[branch, column] = _FAR
    v = front.heads[branch - leaves]
    while v >= 0:
        front.clock[WORK] += 1
        if links[v, SIDE] >= 0:
            _cover_side(front, branch, v)
            if links[v, HOLLOW]:
                _cover(front, branch, HOLLOWS, v, v)
        v = links[v, MATE]


@subroutine
def refit(front: Front, v: int) -> None:
    """After a corner or its side has changed. Every search enters the root, so it has no box."""
    branch = front.links[v, LEAF]
    while branch > 1:
        _fit(front, branch)
        branch >>= 1


@subroutine
def _spaced_bits(share: float) -> int:
    """The first 24 bits of a fraction, with a gap after each."""
    bits = int(min(max(share, 0.0), 1.0) * 0xFFFFFF)
    bits = (bits | bits << 16) & 0x0000FFFF0000FFFF
    bits = (bits | bits << 8) & 0x00FF00FF00FF00FF
    bits = (bits | bits << 4) & 0x0F0F0F0F0F0F0F0F
    bits = (bits | bits << 2) & 0x3333333333333333
    return (bits | bits << 1) & 0x5555555555555555


@subroutine
def plant(front: Front, spare: Heap, reach: float) -> None:
    """Deal the corners, which lie from 0 to `reach`, out to the leaves in Z-order."""
    links, count, leaves = front.links, front.used[ALIVE], 1
    while leaves * LEAF_SIZE < count:
        leaves *= 2
    front.used[LEAVES], size = leaves, 0
    for v in range(front.used[CORNERS]):
        if links[v, SIDE] >= 0:
            x, y = place(front.at, v, front.clock[NOW])
            code = _spaced_bits(x / reach) | _spaced_bits(y / reach) << 1 if leaves > 1 else 0
            push(spare.keys, spare.items, size, float(code), v)
            size += 1
    for leaf in range(leaves):
        front.heads[leaf] = -1
    for left in range(count - 1, -1, -1):
        v, leaf = spare.items[0], left * leaves // count
        drop_least(spare.keys, spare.items, left)
        links[v, LEAF], links[v, MATE], front.heads[leaf] = leaves + leaf, front.heads[leaf], v
    for branch in range(2 * leaves - 1, 1, -1):
        _fit(front, branch)


@inlined
def _meets(boxes: FloatRows, branch: int, kind: int, a: float, b: float) -> bool:
    """Whether a box meets that of the search, between two shares of the way to the horizon."""
    for column in range(4):
        early = boxes[branch, kind + column] + boxes[0, column ^ 2] - 8 * NEAR
        late = boxes[branch, kind + column + 4] + boxes[0, (column ^ 2) + 4] - 8 * NEAR
        if early > 0 and late > 0:
            return False
        if early > 0:
            a = max(a, early / (early - late))
        elif late > 0:
            b = min(b, early / (early - late))
    return a <= b


@inlined
def next_found(front: Front, kind: int, until: float, last: int) -> int:
    """The corner that a search lists after `last`, or -1. Some of them are gone."""
    clock, leaves, work = front.clock, front.used[LEAVES], 1
    found = front.links[last, MATE] if last >= 0 else -1
    branch, enter = (front.links[last, LEAF], False) if last >= 0 else (1, True)
    span = clock[HORIZON] - clock[START]
    while found < 0:
        if not enter:
            while branch & 1:
                branch >>= 1
            if not branch:
                break
            branch += 1
        elif branch < leaves:
            branch *= 2
        else:
            found = front.heads[branch - leaves]
            break
        shares = (clock[NOW] - clock[START]) / span, (until - clock[START]) / span
        enter, work = _meets(front.boxes, branch, kind, *shares), work + 1
    clock[WORK] += work
    return int(found)


@subroutine
def search(front: Front, kind: int, until: float, v: int) -> int:
    """Begin to list the `SIDES` that may come near a corner, or the `HOLLOWS` near its side."""
    if front.used[LEAVES] > 1:
        for column in range(8):
            front.boxes[0, column] = _FAR
        if kind == SIDES:
            _cover(front, 0, 0, v, v)
        else:
            _cover_side(front, 0, v)
    return next_found(front, kind, until, -1)
