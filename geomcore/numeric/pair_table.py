"""A hash table for kernels, which finds an element by two integers that other arrays hold.

The table stores only elements. If an element's key changes, insert it again: its old entry then
matches nothing, and needs no removing.
"""

from __future__ import annotations

from geomcore.runtime.array_types import Ints, IntsOut
from geomcore.runtime.kernel import subroutine


@subroutine
def table_size(entries: int) -> int:
    size = 2
    while size < 2 * entries:
        size *= 2
    return size


@subroutine
def scrambled(a: int, b: int) -> int:
    """32 bits that depend on all of both integers."""
    code = ((a & 0xFFFFFFFF) * 0x45D9F3B + b) & 0xFFFFFFFF
    code = ((code ^ (code >> 16)) * 0x45D9F3B) & 0xFFFFFFFF
    return code ^ (code >> 16)


@subroutine
def first_slot(table: Ints, a: int, b: int) -> int:
    return scrambled(a, b) & (len(table) - 1)


@subroutine
def insert_pair(table: IntsOut, firsts: Ints, seconds: Ints, element: int) -> None:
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
