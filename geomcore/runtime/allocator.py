"""Tune glibc's malloc to keep some freed memory, for the next evaluation's arrays."""

from __future__ import annotations

import os
import sys

#: Options of `mallopt`, from glibc's malloc.h.
_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3
_KEPT_BYTES = 256 << 20
#: The highest mmap threshold that glibc picks by itself. Setting any option stops it adapting.
_HEAP_BLOCK_BYTES = 32 << 20
#: The environment that gives another process the same settings.
TUNING = {
    "MALLOC_TRIM_THRESHOLD_": str(_KEPT_BYTES),
    "MALLOC_TOP_PAD_": str(_KEPT_BYTES),
    "MALLOC_MMAP_THRESHOLD_": str(_HEAP_BLOCK_BYTES),
}
_TUNING_VARIABLES = "GLIBC_TUNABLES", *TUNING


def keep_freed_memory() -> bool:
    """Raise malloc's trim and mmap thresholds. Returns whether they were set.

    By default glibc hands freed arrays back to the system, which must then clear every page again:
    about a quarter of a quick evaluation's time. Does nothing without glibc, or if the environment
    tunes malloc.
    """
    if sys.platform != "linux" or any(name in os.environ for name in _TUNING_VARIABLES):
        return False
    import ctypes

    library = ctypes.CDLL(None)
    return bool(
        hasattr(library, "gnu_get_libc_version")
        and library.mallopt(_MMAP_THRESHOLD, _HEAP_BLOCK_BYTES)
        and library.mallopt(_TRIM_THRESHOLD, _KEPT_BYTES)
        # Without the pad, one byte over the threshold would hand all of it back.
        and library.mallopt(_TOP_PAD, _KEPT_BYTES)
    )
