"""A hash table for kernels, keyed by a pair of integers, with linear probing.

The table is an array of `table_size` slots that start at -1. It stores only element indices: the
key of element `e` is `(firsts[e], seconds[e])`. If an element's key changes, insert it again: its
old entry needs no removing, as keys are compared at look-up. The table never grows.
"""

from __future__ import annotations

from geomcore.runtime.array_types import Ints, IntsOut
from geomcore.runtime.kernel import subroutine


@subroutine
def table_size(entries: int) -> int:
    """The number of slots for this many insertions: a power of two, at least twice as many."""
    size = 2
    while size < 2 * entries:
        size *= 2
    return size


@subroutine
def hash_pair(a: int, b: int) -> int:
    """A 32-bit hash of two integers."""
    code = ((a & 0xFFFFFFFF) * 0x45D9F3B + b) & 0xFFFFFFFF
    code = ((code ^ (code >> 16)) * 0x45D9F3B) & 0xFFFFFFFF
    return code ^ (code >> 16)


@subroutine
def first_slot(table: Ints, a: int, b: int) -> int:
    """The slot at which probing for a key starts."""
    return hash_pair(a, b) & (len(table) - 1)


@subroutine
def insert_pair(table: IntsOut, firsts: Ints, seconds: Ints, element: int) -> None:
    """Insert an element under its current key, without looking for duplicates."""
    slot = first_slot(table, firsts[element], seconds[element])
    while table[slot] >= 0:
        slot = (slot + 1) & (len(table) - 1)
    table[slot] = element


@subroutine
def find_pair(table: Ints, firsts: Ints, seconds: Ints, a: int, b: int) -> int:
    """An element with this key, or -1."""
    slot = first_slot(table, a, b)
    while table[slot] >= 0 and (firsts[table[slot]] != a or seconds[table[slot]] != b):
        slot = (slot + 1) & (len(table) - 1)
    return int(table[slot])
