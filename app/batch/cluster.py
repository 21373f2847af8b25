"""A pool of workers behind a Dask scheduler. They share no disk, so files travel with the tasks.

Each task is pinned to one worker. That way the pool knows which files each worker has, and the
scheduler never retries a task that kills workers on one worker after another.
"""

from __future__ import annotations

import asyncio
import logging
import os
import queue
import time
import warnings
from collections.abc import Iterable
from concurrent.futures import CancelledError, wait
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from app.batch import remote
from app.batch.pool import POLL_SECONDS
from app.batch.work import BatchSpec, Result, Task
from geomcore import MeshloomError
from geomcore.io.files import read_bytes
from geomcore.io.references import referenced_files
from geomcore.runtime.limits import Limit

#: How long to wait for the scheduler, and for a worker when it has none.
PATIENCE = Limit("MESHLOOM_CLUSTER_SECONDS", 30)


class ClusterPool:
    """A `Pool` that runs each task on a Dask worker."""

    def __init__(self, spec: BatchSpec, address: str, jobs: int | None) -> None:
        try:
            import distributed
        except ImportError:
            raise MeshloomError(
                "--scheduler needs Dask; install it with: pip install 'meshloom[cluster]'"
            ) from None
        # Every failure is reported here, without Dask's tracebacks.
        for name in ("asyncio", "distributed", "distributed.client", "tornado.application"):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        self._dask: Any = distributed
        self._address, self._jobs = address, jobs
        self._opening, self._batch = (version("meshloom"), spec), os.urandom(8).hex()
        try:
            self._client = self._dask.Client(address, timeout=PATIENCE.value, set_as_default=False)
        except Exception as error:  # Dask raises many kinds, for a bad address or a silent one.
            raise MeshloomError(f"no Dask scheduler answers at {address}: {error}") from None
        self._workers: list[str] = []
        #: The files that each worker has.
        self._sent: dict[str, set[Path]] = {}
        self._running: dict[str, tuple[Task, Any]] = {}
        self._wake: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._asked, self._staffed = -POLL_SECONDS, time.monotonic()

    def has_room(self) -> bool:
        return any(worker not in self._running for worker in self._chosen())

    def _chosen(self) -> list[str]:
        return sorted(self._workers, key=lambda worker: worker not in self._sent)[: self._jobs]

    def start(self, task: Task) -> None:
        self._send(next(worker for worker in self._chosen() if worker not in self._running), task)

    def _send(self, worker: str, task: Task, more: Iterable[Path] = ()) -> None:
        opening = None if worker in self._sent else self._opening
        copies = {}
        for path in self._lacking(worker, task.inputs.union(more)):
            self._sent[worker].add(_normal(path))
            with suppress(MeshloomError):  # The node that needs it will fail, and name it.
                copies[path] = read_bytes(path)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            call = _Call(self._batch, opening, task, copies)
            future = self._client.submit(
                call, workers=[worker], key=f"meshloom-{os.urandom(8).hex()}"
            )
        future.add_done_callback(lambda _: self._wake.put(None))
        self._running[worker] = task, future

    def _lacking(self, worker: str, paths: Iterable[Path]) -> list[Path]:
        sent = self._sent.setdefault(worker, set())
        return [path for path in paths if _normal(path) not in sent and os.path.isfile(path)]  # noqa: PTH113

    def finished(self) -> list[tuple[Task, Result]]:
        with suppress(queue.Empty):
            self._wake.get(timeout=POLL_SECONDS if self._workers else 0.05)
        self._call_the_roll()
        ended = []
        for worker, (task, future) in list(self._running.items()):
            if worker in self._workers and not future.done():
                continue
            result = self._result(worker, future)
            del self._running[worker]
            if result.died:
                self._sent.pop(worker, None)
            elif late := self._lacking(worker, result.inputs):
                # A group can choose a file while it runs.
                more = [other for path in late for other in (path, *referenced_files(path))]
                self._send(worker, task, more)
                continue
            result.worker = worker
            ended.append((task, result))
        return ended

    def _result(self, worker: str, future: Any) -> Result:
        async def gather() -> Result:
            result: Result = await self._client.gather(future, asynchronous=True)
            return result

        if worker not in self._workers:
            future.release()
            return Result(died=True)
        # The worker may die while it hands over, and a plain `result()` would then wait for ever.
        fetching = asyncio.run_coroutine_threadsafe(gather(), self._client.loop.asyncio_loop)
        try:
            while worker in self._workers:
                if wait([fetching], POLL_SECONDS).done:
                    return fetching.result()
                self._call_the_roll()
        except (self._dask.KilledWorker, CancelledError, OSError):
            pass
        except Exception as error:
            self._asked = -POLL_SECONDS
            self._call_the_roll()  # The fault may be the scheduler's.
            raise MeshloomError(
                f"the worker at {worker} cannot run the batch: {error}; the scheduler and every "
                "worker need this version of meshloom[cluster]"
            ) from None
        finally:
            fetching.cancel()
            future.release()
        return Result(died=True)

    def _call_the_roll(self) -> None:
        if (now := time.monotonic()) - self._asked < POLL_SECONDS:
            return
        try:
            self._workers, self._asked = list(self._client.nthreads()), now
        except Exception:
            raise MeshloomError(
                f"the scheduler at {self._address} is gone; run the batch again to go on"
            ) from None
        if self._workers or self._running:
            self._staffed = now
        elif now - self._staffed > PATIENCE.value:
            raise MeshloomError(
                f"the scheduler has no workers; start one with: dask worker {self._address}"
            )

    def close(self) -> None:
        with suppress(Exception):  # The cluster may be gone.
            workers = [worker for worker in self._client.nthreads() if worker in self._sent]
            self._client.cancel([future for _, future in self._running.values()])
            if workers:
                self._client.run(
                    remote.end, self._batch, workers=workers, on_error="ignore", callback_timeout=5
                )
        with suppress(Exception):
            self._client.close(timeout=5)


class _Call:
    """A function with its arguments, hidden from Dask, which would search tuples and
    dictionaries for tasks of its own."""

    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def __call__(self) -> Result:
        return remote.run_task(*self._arguments)


def _normal(path: Path) -> Path:
    return Path(os.path.normpath(path))
