"""Compile the kernels into Numba's disk cache before a large model needs them.

It happens in a process of its own, because compiling holds the GIL and would stall the window.
That process reads the names of kernels that are wanted now, and prints each name that is done.
"""

from __future__ import annotations

import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from geomcore.runtime import kernel
from geomcore.runtime.cancel import checkpoint


@contextmanager
def warming_kernels() -> Iterator[subprocess.Popen[bytes]]:
    """Run the compiling process during the block. A thread that needs a kernel waits for it."""
    done: set[bytes] = set()

    def wait_for(name: str) -> None:
        assert process.stdin
        with suppress(OSError, ValueError):  # If it has ended, the caller compiles after all.
            process.stdin.write(line := f"{name}\n".encode())
            while line not in done and listener.is_alive():
                listener.join(0.02)
                checkpoint()

    with subprocess.Popen(
        [sys.executable, "-m", __name__],
        bufsize=0,
        # So that no `app` in the user's folder is taken for ours.
        cwd=Path(__file__).parent.parent,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as process:

        def listen() -> None:
            for line in process.stdout or ():
                done.add(line)

        listener = threading.Thread(target=listen, name="warm-up")
        listener.start()
        kernel.Compiler.delegate = wait_for
        try:
            yield process
        finally:
            kernel.Compiler.delegate = None
            process.kill()
            listener.join()


def _serve() -> None:
    urgent: deque[str] = deque()

    def listen() -> None:
        with os.fdopen(0, "rb", buffering=0) as requests:
            for line in requests:
                urgent.append(line.decode().strip())
        os._exit(0)  # The window has gone.

    threading.Thread(target=listen, daemon=True).start()
    with suppress(AttributeError):  # Windows has no `nice`.
        os.nice(10)
    waiting = {item.name: item for item in kernel.all_kernels() if not item.is_ready}
    while waiting:
        name = urgent.popleft() if urgent else next(iter(waiting))
        if item := waiting.pop(name, None):
            item.compile()
        os.write(1, f"{name}\n".encode())
    os._exit(0)


if __name__ == "__main__":
    _serve()
