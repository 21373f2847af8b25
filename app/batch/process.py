"""A worker process, so that a crash loses only the variation that it was evaluating.

It is started directly, because `multiprocessing` may not be used inside a Dask worker.
"""

from __future__ import annotations

import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from app.batch.work import BatchSpec, Result, Task, Worker
from geomcore import MeshloomError

_PROGRAM = "import sys; sys.path[:] = sys.argv[2:]; from app.batch.process import serve; serve()"


class Process:
    """The parent's handle on a worker process, which gets pickled tasks through a pipe.

    A `remote` worker reads only the copies of input files that are sent with its tasks.
    """

    def __init__(self, spec: BatchSpec, *, remote: bool = False, folder: str | None = None) -> None:
        try:
            self._scratch = tempfile.mkdtemp(prefix="meshloom-batch-", dir=folder)
            self._child = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, self._scratch, *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,  # Ctrl+C is for the parent, which then ends the group.
            )
        except OSError as error:
            raise MeshloomError(f"a worker process cannot start: {error.strerror}") from None
        self._opening: list[Any] = [(spec, Path(self._scratch), remote)]

    def run(self, task: Task, copies: dict[Path, bytes]) -> Result:
        assert self._child.stdin
        assert self._child.stdout
        try:
            for message in (*self._opening, (task, copies)):
                pickle.dump(message, self._child.stdin)
            self._opening = []
            self._child.stdin.flush()
            result: Result = pickle.load(self._child.stdout)
        except (OSError, ValueError, EOFError, pickle.UnpicklingError):
            result = Result(died=True)
        result.worker = f"process {self._child.pid}"
        return result

    def close(self) -> None:
        """End it, and any process that it started. Another thread may be in `run`."""
        with suppress(OSError), self._child:  # Leaving closes the pipes and waits.
            if sys.platform == "win32":
                self._child.kill()
            elif self._child.returncode is None:
                os.killpg(self._child.pid, signal.SIGKILL)
        shutil.rmtree(self._scratch, ignore_errors=True)


def serve() -> None:
    """The worker process's main loop."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a node prints must not mix with the answers.
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    worker = Worker(*requests.get())
    while True:
        result = worker.run(*requests.get())
        with suppress(OSError):  # The parent is gone, which the listener sees too.
            pickle.dump(result, answers)
            answers.flush()
        del result


def _listen(requests: queue.SimpleQueue[Any]) -> None:
    """When the parent is gone, stop, even in the middle of a variation."""
    try:
        with os.fdopen(os.dup(0), "rb") as stream, suppress(EOFError, pickle.UnpicklingError):
            while True:
                requests.put(pickle.load(stream))
    finally:
        shutil.rmtree(sys.argv[1], ignore_errors=True)
        os._exit(0)
