"""The first thing that the `meshloom` command runs, before NumPy is imported."""

from __future__ import annotations

import gc
import os


def main() -> int:
    # No matrix here is large enough to share among threads, and starting them takes time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()  # Importing makes many objects and no garbage.
    from app import cli

    gc.freeze()
    gc.enable()
    status = cli.main()
    gc.freeze()  # Nor need the interpreter look through them all as it ends.
    return status
