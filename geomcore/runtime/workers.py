"""Worker processes, for libraries that can crash or hang, or that cannot be interrupted.

A worker reads pickled requests from its standard input, and writes one pickled answer for each. It
is kept for the next request, because starting one is slow.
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
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from geomcore.runtime.cancel import checkpoint

#: Idle workers by their parent's process id, so that a fork leaves those it inherits alone, and by
#: their arguments.
_idle: dict[int, dict[tuple[str, ...], list[subprocess.Popen[bytes]]]] = defaultdict(
    lambda: defaultdict(list)
)


class WorkerDied(Exception):
    """The process ended without an answer."""


def ask_worker(
    arguments: Sequence[str],
    request: object,
    seconds: float,
    environment: Mapping[str, str] | None = None,
    is_reusable: Callable[[Any], bool] = lambda answer: True,
) -> Any:
    """The answer of a Python process that was started with these arguments. It can be cancelled.

    Raises `TimeoutError`, `WorkerDied`, or another `OSError` if no process can start.
    """
    idle = _idle[os.getpid()][tuple(arguments)]
    worker = _take(idle) or subprocess.Popen(
        # With -P, no module beside the script or in the user's folder is taken for a library.
        [sys.executable, "-P", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment,
    )
    answers: list[Any] = []
    talk = threading.Thread(target=_exchange, args=(worker, request, answers), daemon=True)
    talk.start()
    deadline = time.monotonic() + seconds
    try:
        while talk.is_alive():
            checkpoint()
            if time.monotonic() > deadline:
                raise TimeoutError
            talk.join(0.02)
    finally:
        if answers and is_reusable(answers[0]):
            talk.join()
            idle.append(worker)
        else:
            worker.kill()
            talk.join()
            _stop(worker)
    if not answers:
        raise WorkerDied
    return answers[0]


def _take(idle: list[subprocess.Popen[bytes]]) -> subprocess.Popen[bytes] | None:
    with suppress(IndexError):
        while (worker := idle.pop()).poll() is not None:
            _stop(worker)
        return worker
    return None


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
    for workers in _idle.pop(os.getpid(), {}).values():
        for worker in workers:
            _stop(worker)
