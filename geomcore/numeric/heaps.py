"""A binary heap for kernels: two arrays, and a size that the caller keeps."""

from __future__ import annotations

from geomcore.runtime.array_types import FloatsOut, IntsOut
from geomcore.runtime.kernel import subroutine


@subroutine
def push(keys: FloatsOut, items: IntsOut, size: int, key: float, item: int) -> None:
    """Add to a heap that holds `size` items."""
    slot = size
    while slot and keys[(slot - 1) // 2] > key:
        keys[slot], items[slot] = keys[(slot - 1) // 2], items[(slot - 1) // 2]
        slot = (slot - 1) // 2
    keys[slot], items[slot] = key, item


@subroutine
def drop_least(keys: FloatsOut, items: IntsOut, size: int) -> None:
    """Take the top from a heap, which leaves `size` items."""
    slot, child = 0, 1
    while child < size:
        child += int(child + 1 < size and keys[child + 1] < keys[child])
        if keys[child] >= keys[size]:
            break
        keys[slot], items[slot] = keys[child], items[child]
        slot, child = child, 2 * child + 1
    keys[slot], items[slot] = keys[size], items[size]
