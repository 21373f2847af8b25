"""Run a long loop in chunks on a thread pool."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, TypeVar

from geomcore.runtime.cancel import checkpoint

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

_R = TypeVar("_R")

CHUNK = 1 << 16
_CORES = os.cpu_count() or 1


def in_chunks(count: int, work: Callable[[int, int], _R], size: int = CHUNK) -> list[_R]:
    """Call `work(start, stop)` for each chunk of `range(count)`, and list what it returns.

    Chunks run on several threads, which is faster only if `work` releases the GIL.
    """
    if count <= size:
        return [work(0, count)]
    waiting = deque(range(0, count, size))
    results: dict[int, _R] = {}

    def drain() -> None:
        while True:
            try:
                start = waiting.popleft()
            except IndexError:
                return
            results[start] = work(start, min(start + size, count))
            checkpoint()

    # This thread works too, so it never waits for a helper that has yet to get a core.
    helpers = [_pool().submit(drain) for _ in range(min(_CORES, len(waiting)) - 1)]
    try:
        drain()
    finally:
        waiting.clear()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    checkpoint()
    return [results[start] for start in sorted(results)]


@cache
def _pool() -> ThreadPoolExecutor:
    from concurrent.futures import ThreadPoolExecutor

    from geomcore.runtime.allocator import keep_freed_memory

    keep_freed_memory()  # Only large work comes here.
    return ThreadPoolExecutor(_CORES, thread_name_prefix="kernel")
