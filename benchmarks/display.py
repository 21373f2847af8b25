"""A display for the benchmarks that open the window."""

from __future__ import annotations

import os
import sys
from contextlib import AbstractContextManager, nullcontext


def some_display() -> AbstractContextManager[object]:
    """Xvfb, if there is no other."""
    if sys.platform != "linux" or os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY"):
        return nullcontext()
    from pyvirtualdisplay.display import Display

    return Display(size=(1600, 1000), extra_args=["-nolisten", "tcp"])
