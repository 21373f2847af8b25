"""The wavefront's data, and geometric predicates on it.

The wavefront is a set of doubly linked loops of vertices, with the inside on their left. A vertex
is a row of `links` and of `motion`, and also stands for the edge that leaves it: "edge a" runs from
vertex `a` to `links[a, NEXT]`. Each such edge is a moved piece of one edge of the input outline.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from geomcore.runtime.array_types import FloatRows, FloatRowsOut, FloatsOut, IntRowsOut, IntsOut
from geomcore.runtime.kernel import inlined, subroutine

#: Positions closer than this coincide.
TOLERANCE = 1e-6

#: The columns of `links`, for each vertex:
#: - `PREV`, `NEXT`: its neighbours in its loop.
#: - `EDGE`: the input edge that its edge comes from, or -1 once the vertex is removed.
#: - `NODE`: the last skeleton node that it passed.
#: - `RELINKED`: 1 if its neighbours have changed, so that its velocity and box are out of date.
#: - `REFLEX`: 1 for a reflex vertex.
#: - `LEAF`, `NEXT_IN_LEAF`: its leaf of the BVH, and the next vertex in that leaf or -1.
PREV, NEXT, EDGE, NODE, RELINKED, REFLEX, LEAF, NEXT_IN_LEAF = range(8)
#: The columns of `motion`. 0 and 1 are a vertex's position at time 0, and 2 and 3 its velocity.
#: - `WAKE`: the time at which to examine it again.
#: - `LOW`, `HIGH`: the span of its edge at the horizon, measured along the edge's direction.
WAKE, LOW, HIGH = range(4, 7)
#: The items of `counts`:
#: - `VERTICES`, `ALIVE`: the rows in use, and how many of them are not removed.
#: - `NODES`, `FIRST_NODE`, `ARCS`: the skeletons' totals, and this outline's first new node.
#: - `LEAVES`, `QUEUED`: the leaves of the BVH, and the entries of the event queue.
#: - `PENDING`: the vertices at which an event rule may apply.
VERTICES, ALIVE, NODES, FIRST_NODE, ARCS, LEAVES, QUEUED, PENDING = range(8)
#: The items of `clock`. The BVH is valid from the time `START` to the time `HORIZON`. `WORK` counts
#: the steps spent in it since it was built, and past `BUDGET` it is built again.
NOW, START, HORIZON, WORK, BUDGET = range(5)


class Heap(NamedTuple):
    """The arrays of a binary min-heap, as `numeric.heaps` takes them."""

    keys: FloatsOut
    items: IntsOut


class Wavefront(NamedTuple):
    """One outline's wavefront and kinetic BVH. The constants above index its arrays."""

    #: The unit direction of each input edge.
    directions: FloatRows
    links: IntRowsOut
    motion: FloatRowsOut
    counts: IntsOut
    clock: FloatsOut
    #: The BVH: the boxes of each of its nodes, and the first vertex of each leaf.
    boxes: FloatRowsOut
    leaf_heads: IntsOut


@inlined
def position_at(motion: FloatRows, v: int, time: float) -> tuple[float, float]:
    return motion[v, 0] + time * motion[v, 2], motion[v, 1] + time * motion[v, 3]


@inlined
def _gap(motion: FloatRows, a: int, b: int, time: float, x: float, y: float) -> tuple[float, float]:
    """The vector from vertex a to vertex b, projected on (x, y), and its rate of change."""
    rate = (motion[b, 2] - motion[a, 2]) * x + (motion[b, 3] - motion[a, 3]) * y
    return (motion[b, 0] - motion[a, 0]) * x + (motion[b, 1] - motion[a, 1]) * y + time * rate, rate


@inlined
def gap_along(front: Wavefront, edge: int, a: int, b: int) -> tuple[float, float]:
    """How far vertex b is ahead of vertex a along an input edge, and how fast that grows."""
    return _gap(
        front.motion, a, b, front.clock[NOW], front.directions[edge, 0], front.directions[edge, 1]
    )


@inlined
def gap_inward(front: Wavefront, edge: int, a: int, b: int) -> tuple[float, float]:
    """How far vertex b is inward of vertex a across an input edge, and how fast that grows."""
    return _gap(
        front.motion, a, b, front.clock[NOW], -front.directions[edge, 1], front.directions[edge, 0]
    )


@inlined
def collapse_time(front: Wavefront, a: int, least: float) -> float:
    """The time at which edge a has shrunk to the length `least`; infinity if it never does."""
    length, growth = gap_along(front, front.links[a, EDGE], a, front.links[a, NEXT])
    if growth < 0:
        return float(front.clock[NOW] + max(length - least, 0.0) / -growth)
    return math.inf if length > least else float(front.clock[NOW])


@inlined
def may_touch(links: IntRowsOut, a: int, v: int) -> bool:
    """Whether edge a still exists, and vertex v is at neither end of it."""
    return bool(links[a, EDGE] >= 0 and a != v and links[a, NEXT] != v)


@inlined
def _turn(directions: FloatRows, a: int, b: int) -> tuple[float, float]:
    """The sine and cosine of the turn from input edge a to input edge b."""
    sine = directions[a, 0] * directions[b, 1] - directions[a, 1] * directions[b, 0]
    return sine, directions[a, 0] * directions[b, 0] + directions[a, 1] * directions[b, 1]


@subroutine
def is_spike(directions: FloatRows, a: int, b: int) -> bool:
    """Whether input edges a and b are antiparallel, so that a vertex between them has no angle."""
    sine, cosine = _turn(directions, a, b)
    return cosine < 0 and abs(sine) < 10 * TOLERANCE


@subroutine
def interior_angle(directions: FloatRows, a: int, b: int) -> float:
    """The interior angle from input edge a to input edge b; 0 for a spike."""
    sine, cosine = _turn(directions, a, b)
    return 0.0 if is_spike(directions, a, b) else math.pi - math.atan2(sine, cosine)


@subroutine
def is_reflex(directions: FloatRows, links: IntRowsOut, v: int) -> bool:
    """Whether a vertex has an interior angle of 180 degrees or more, within the tolerance."""
    before, after = links[links[v, PREV], EDGE], links[v, EDGE]
    return _turn(directions, before, after)[0] < TOLERANCE and not is_spike(
        directions, before, after
    )


@subroutine
def set_velocity(
    directions: FloatRows, links: IntRowsOut, motion: FloatRowsOut, v: int, time: float
) -> None:
    """From `time` on, move a vertex along its bisector, so that it stays on both its edges.

    Also sets its `REFLEX` flag. A spike stands still until `collapse` removes it.
    """
    a, b = links[links[v, PREV], EDGE], links[v, EDGE]
    u, w = directions[a, 0] + directions[b, 0], directions[a, 1] + directions[b, 1]
    scale = 0.0 if is_spike(directions, a, b) else 2 / (u * u + w * w)
    x, y = position_at(motion, v, time)
    motion[v, 2], motion[v, 3] = -w * scale, u * scale
    motion[v, 0], motion[v, 1] = x - time * motion[v, 2], y - time * motion[v, 3]
    links[v, REFLEX] = int(is_reflex(directions, links, v))
