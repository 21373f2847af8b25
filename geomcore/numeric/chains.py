"""Order linked pieces, such as edges, into paths and cycles; and greedy matching.

Piece `i` has two ends: `2 * i`, its start, and `2 * i + 1`. A chain lists the ends by which it
enters its pieces, so an odd entry is a piece that is passed backwards. If the ends 1 and 3 are
linked, the chain is `[0, 3]`: piece 0 forwards, then piece 1 backwards.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.numeric.arrays import indices
from geomcore.runtime.array_types import Array, Flags, Ints
from geomcore.runtime.intrinsics import new_flags, new_ints
from geomcore.runtime.kernel import kernel


class Chains(NamedTuple):
    """A ragged array with a row of entries for each chain, and whether each chain is a cycle."""

    offsets: Ints
    entries: Ints
    closed: Flags


def order_chains(partners: Array) -> Chains:
    """Order pieces into chains, open ones first. `partners` links each end to another, or -1."""
    offsets, entries = _follow(partners)
    return Chains(offsets, entries, partners[entries[offsets[:-1]]] >= 0)


def cycles(following: Array) -> tuple[Ints, Ints]:
    """The cycles of a permutation, as a ragged array. Each starts at its lowest element."""
    ends = 2 * indices(len(following)) + 1
    partners = np.empty(2 * len(following), np.int32)
    partners[ends], partners[2 * following] = 2 * following, ends
    offsets, entries = _follow(partners)
    return offsets, entries // 2


def successors(offsets: Ints) -> Ints:
    """The index of the next item in each row of a ragged array, cyclically. No row may be empty."""
    following = indices(offsets[-1]) + 1
    following[offsets[1:] - 1] = offsets[:-1]
    return following


def match_greedily(count: int, firsts: Array, seconds: Array, costs: Array) -> Flags:
    """Greedy matching: flag candidate pairs, cheapest first, so that no element is in two.

    Candidate `i` pairs `firsts[i]` with `seconds[i]`, out of `count` elements.
    """
    order: Array = np.argsort(costs, kind="stable")
    return _take_pairs(count, firsts, seconds, order)


@kernel(cost=1)
def _follow(partners: Ints) -> tuple[Ints, Ints]:
    count = len(partners) // 2
    offsets, entries, passed = new_ints(count + 1, 0), new_ints(count, 0), new_flags(count)
    at = done = 0
    for sweep in range(3):  # From loose starts, from loose ends, and then round the cycles.
        for piece in range(count):
            entry = 2 * piece + sweep % 2
            if passed[piece] or (sweep < 2 and partners[entry] >= 0):
                continue
            while entry >= 0 and not passed[entry // 2]:
                entries[at], passed[entry // 2] = entry, True
                at, entry = at + 1, partners[entry ^ 1]
            done += 1
            offsets[done] = at
    return offsets[: done + 1], entries


@kernel(cost=0.5)
def _take_pairs(count: int, firsts: Ints, seconds: Ints, order: Ints) -> Flags:
    taken, chosen = new_flags(count), new_flags(len(order))
    for pair in order:
        if not (taken[firsts[pair]] or taken[seconds[pair]]):
            chosen[pair] = taken[firsts[pair]] = taken[seconds[pair]] = True
    return chosen
