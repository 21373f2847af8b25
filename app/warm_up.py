"""Compile the kernels into Numba's disk cache before a large model needs them.

It happens in a process of its own, because compiling holds the GIL and would stall the window.
"""

from __future__ import annotations

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def warming_kernels() -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(
        [sys.executable, "-m", __name__],
        cwd=Path(
            __file__
        ).parent.parent,  # So that no `app` in the user's folder is taken for ours.
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(AttributeError):  # Windows has no `nice`.
        os.nice(19)
    import nodes  # noqa: F401  (it imports the operations' kernels)
    from geomcore.io import import_formats
    from geomcore.kernel import compile_all

    import_formats()
    compile_all()
