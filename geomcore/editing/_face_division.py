"""Divide a polygon along straight cuts into simple polygons. Positions are complex numbers.

1. The cuts are split where they cross, and where a vertex lies on them.
2. The loops of the resulting plane graph are traced.
3. While a loop touches itself or is an island, a short edge that crosses nothing joins it up.
"""

from __future__ import annotations

import cmath
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from geomcore.query.surface.spots import encloses
from geomcore.runtime.cancel import checkpoint

Pair = tuple[int, int]


class Division(NamedTuple):
    """The pieces of a polygon."""

    #: The given vertices, then those inside.
    places: list[complex]
    loops: list[list[int]]
    #: The edges that lie along the cuts.
    cuts: set[Pair]


def divide(
    places: Sequence[complex],
    outline: Sequence[int],
    cuts: Iterable[tuple[int | complex, int | complex]],
    tolerance: float,
) -> Division | None:
    """Cut a counter-clockwise outline. Each end of a cut is a vertex's number or an inner place.

    Returns None if the pieces do not tile the outline, as when that crosses itself.
    """
    places = [*places]

    def vertex(end: int | complex) -> int:
        if isinstance(end, int):
            return end
        for number, place in enumerate(places):
            if abs(place - end) <= tolerance:
                return number
        places.append(end)
        return len(places) - 1

    whole = [(a, b) for start, end in cuts if (a := vertex(start)) != (b := vertex(end))]
    for one, other in combinations(whole, 2):
        if (place := _crossing(places, one, other, tolerance)) is not None:
            vertex(place)
    pieces = {
        (min(pair), max(pair))
        for a, b in whole
        for pair in pairwise([a, *_between(places, a, b, tolerance), b])
    }
    sides = {*pairwise([*outline, outline[0]])}
    inner = {(a, b) for a, b in pieces if (a, b) not in sides and (b, a) not in sides}
    if not inner:
        return Division(places, [[*outline]], pieces)
    for _ in range(2 * len(places)):
        checkpoint()
        loops = _loops(places, sides, inner)
        if loops is None:
            return None
        if not (fault := _fault(places, loops, outline[0])):
            valid = all(_area(places, loop) > 0 for loop in loops)
            return Division(places, loops, pieces) if valid else None
        if not (join := _join(places, sides | inner, *fault, tolerance)):
            return None
        inner.add(join)
    return None


def _cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


def _area(places: list[complex], loop: list[int]) -> float:
    return sum(_cross(*pair) for pair in pairwise(places[v] - places[loop[0]] for v in loop)) / 2


def _crossing(places: list[complex], one: Pair, other: Pair, margin: float) -> complex | None:
    """Where two edges cross, unless an end of one is within a margin of the other's line."""
    a, b, c, d = (places[vertex] for vertex in (*one, *other))
    for p, q, r, s in ((c, d, a, b), (a, b, c, d)):
        first, second = _cross(q - p, r - p), _cross(q - p, s - p)
        if first * second >= 0 or min(abs(first), abs(second)) <= margin * abs(q - p):
            return None
    return c + (d - c) * first / (first - second)


def _between(places: list[complex], a: int, b: int, tolerance: float) -> list[int]:
    """The vertices that lie on the line between two, in order."""
    line = places[b] - places[a]
    shares = ((v, (place - places[a]) / line) for v, place in enumerate(places) if line)
    near = [
        (share.real, v)
        for v, share in shares
        if v not in (a, b) and 0 < share.real < 1 and abs(share.imag * line) <= tolerance
    ]
    return [v for _, v in sorted(near)]


def _loops(places: list[complex], sides: set[Pair], inner: set[Pair]) -> list[list[int]] | None:
    """The loops that have the polygon on their left; None if one leaves it."""
    around: dict[int, set[int]] = defaultdict(set)
    for a, b in sides | inner:
        around[a].add(b)
        around[b].add(a)
    onward: dict[Pair, Pair] = {}
    for vertex, others in around.items():
        fan = [v for _, v in sorted((cmath.phase(places[v] - places[vertex]), v) for v in others)]
        onward |= {(other, vertex): (vertex, fan[i - 1]) for i, other in enumerate(fan)}
    left, loops = sides | inner | {(b, a) for a, b in inner}, []
    for first in sorted(left):
        loop, side = [], first
        while side in left:
            left.remove(side)
            loop.append(side[0])
            side = onward[side]
        if side != first:
            return None
        loops += [loop] if loop else []
    return loops


def _fault(
    places: list[complex], loops: list[list[int]], anchor: int
) -> tuple[set[int], set[int], list[int]] | None:
    """Two sets of vertices that need an edge between them, and any loop that it must lie in."""
    joined, rest = {anchor}, loops
    while touching := [loop for loop in rest if not joined.isdisjoint(loop)]:
        rest = [loop for loop in rest if joined.isdisjoint(loop)]
        joined.update(*touching)
    if rest:
        return {vertex for loop in rest for vertex in loop}, joined, []
    for loop in loops:
        seen: dict[int, int] = {}
        for place, vertex in enumerate(loop):
            if vertex in seen:
                lobe = {*loop[seen[vertex] + 1 : place]}
                return lobe, {*loop} - lobe - {vertex}, loop
            seen[vertex] = place
    return None


def _join(
    places: list[complex],
    edges: set[Pair],
    these: set[int],
    those: set[int],
    loop: list[int],
    tolerance: float,
) -> Pair | None:
    """The best edge from one set to the other: short, and straight on from a loose end."""
    valences, uses = Counter(vertex for edge in edges for vertex in edge), Counter(loop)
    behind = {a: b for edge in edges for a, b in (edge, edge[::-1]) if valences[a] == 1}

    def cost(pair: Pair) -> tuple[bool, bool, float]:
        a, b = pair
        line = places[b] - places[a]
        turn = abs(cmath.phase(line / (places[a] - places[behind[a]]))) if a in behind else 0
        # Rounded, so that of two equal edges the same one wins when the mesh is turned.
        length = float(f"{abs(line) * (1 + turn):.5g}")
        return a not in behind, uses[a] > 1 or uses[b] > 1, length

    outline = np.array([places[vertex] for vertex in loop])
    for a, b in sorted(((a, b) for a in sorted(these) for b in sorted(those)), key=cost):
        checkpoint()
        if (a, b) in edges or (b, a) in edges or _between(places, a, b, tolerance):
            continue
        if loop and not encloses(outline, (places[a] + places[b]) / 2):
            continue
        others = (edge for edge in edges if a not in edge and b not in edge)
        if all(_crossing(places, (a, b), edge, 0) is None for edge in others):
            return a, b
    return None
