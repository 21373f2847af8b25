"""A binary min-heap (priority queue) for kernels.

It is two arrays, `keys` and `items`, with the least key at index 0. The caller keeps the size.
"""

from __future__ import annotations

from geomcore.runtime.array_types import FloatsOut, IntsOut
from geomcore.runtime.kernel import subroutine


@subroutine
def push(keys: FloatsOut, items: IntsOut, size: int, key: float, item: int) -> None:
    """Add an item. `size` is the heap's size before the call, and the arrays must have room."""
    slot = size
    while slot and keys[(slot - 1) // 2] > key:
        keys[slot], items[slot] = keys[(slot - 1) // 2], items[(slot - 1) // 2]
        slot = (slot - 1) // 2
    keys[slot], items[slot] = key, item


@subroutine
def drop_least(keys: FloatsOut, items: IntsOut, size: int) -> None:
    """Remove the item at index 0. `size` is the heap's size after the call."""
    slot, child = 0, 1
    while child < size:
        child += int(child + 1 < size and keys[child + 1] < keys[child])
        if keys[child] >= keys[size]:
            break
        keys[slot], items[slot] = keys[child], items[child]
        slot, child = child, 2 * child + 1
    keys[slot], items[slot] = keys[size], items[size]
