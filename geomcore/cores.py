"""Share a long loop among the processor's cores."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, TypeVar

from geomcore.cancel import checkpoint

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

_R = TypeVar("_R")

_CHUNK = 1 << 16


def in_chunks(count: int, work: Callable[[int, int], _R], size: int = _CHUNK) -> list[_R]:
    """Call `work(start, stop)` for each chunk of `range(count)`, and list what it returns.

    It gains only if `work` releases the GIL, and `work` must not itself run in chunks.
    """
    if count <= size:
        return [work(0, count)]
    chunks = [
        _pool().submit(work, start, min(start + size, count)) for start in range(0, count, size)
    ]
    try:
        results = []
        for chunk in chunks:
            results.append(chunk.result())
            checkpoint()
        return results
    finally:
        for chunk in chunks:
            chunk.cancel()


@cache
def _pool() -> ThreadPoolExecutor:
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="kernel")
