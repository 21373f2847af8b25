"""Run xatlas in another process.

It holds the GIL for as long as it works, cannot be interrupted, and would take the program down
with it if it crashed. A worker is kept for the next call, because starting one takes far longer
than flattening a small mesh.
"""

from __future__ import annotations

import atexit
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint

_WORKER = Path(__file__).with_name("_xatlas_worker.py")
_TIMEOUT_SECONDS = 120.0

#: Idle workers by their parent's process id, so that a fork leaves those it inherits alone.
_idle: dict[int, list[subprocess.Popen[bytes]]] = defaultdict(list)


class Flattened(NamedTuple):
    """The charts that xatlas made. Each array has a row for each triangle."""

    #: Its chart, or -1 if xatlas left it out.
    charts: Array
    #: The UVs of its three corners.
    uvs: Array
    #: Whether xatlas took its chart to be flat already.
    planar: Array


def flatten_triangles(positions: Array, triangles: Array) -> Flattened | None:
    """Cut triangles into flat charts. None if xatlas crashed or timed out."""
    worker = _take_worker()
    answers: list[Any] = []
    request = positions.astype(np.float32), triangles.astype(np.uint32)
    talk = threading.Thread(target=_exchange, args=(worker, request, answers), daemon=True)
    talk.start()
    deadline = time.monotonic() + _TIMEOUT_SECONDS
    try:
        while talk.is_alive() and time.monotonic() < deadline:
            checkpoint()
            talk.join(0.02)
    finally:
        if answers:
            talk.join()
            _idle[os.getpid()].append(worker)
        else:
            worker.kill()
            talk.join()
            _stop(worker)
    if answers and isinstance(answers[0], str):
        raise MeshloomError(f"unwrapping needs the package xatlas: {answers[0]}")
    return Flattened(*answers[0]) if answers else None


def _take_worker() -> subprocess.Popen[bytes]:
    with suppress(IndexError):
        while (worker := _idle[os.getpid()].pop()).poll() is not None:
            _stop(worker)
        return worker
    try:
        # With -P, no module beside the script or in the user's folder is taken for a library.
        return subprocess.Popen(
            [sys.executable, "-P", _WORKER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except OSError as error:
        raise MeshloomError(f"the process that unwraps cannot start: {error.strerror}") from None


def _exchange(worker: subprocess.Popen[bytes], request: Any, answers: list[Any]) -> None:
    assert worker.stdin
    assert worker.stdout
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        pickle.dump(request, worker.stdin)
        worker.stdin.flush()
        answers.append(pickle.load(worker.stdout))


def _stop(worker: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), worker:  # Leaving closes the pipes and waits.
        worker.kill()


@atexit.register
def stop_idle_workers() -> None:
    for worker in _idle.pop(os.getpid(), []):
        _stop(worker)
