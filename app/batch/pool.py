"""Hand tasks to workers. Each has one at a time, so a crash is blamed on the right variation."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Protocol

from app.batch.process import Process
from app.batch.work import BatchSpec, Result, Task

POLL_SECONDS = 0.25


class Pool(Protocol):
    """Workers that run tasks: a `LocalPool` or a `ClusterPool`."""

    def has_room(self) -> bool: ...

    def start(self, task: Task) -> None: ...

    def finished(self) -> list[tuple[Task, Result]]:
        """The tasks that have ended since the last call. Waits briefly if there are none."""

    def close(self) -> None: ...


def results(pool: Pool, tasks: Iterator[Task]) -> Iterator[tuple[Task, Result]]:
    """Each task's result, as it comes. A task whose worker dies gets one more try."""
    waiting: deque[Task] = deque()
    ended: list[tuple[Task, Result]] = []
    retried, running = set(), 0
    while True:
        while waiting or (task := next(tasks, None)):
            if not waiting and task:
                waiting.append(task)
            if not pool.has_room():
                break
            pool.start(waiting.popleft())
            running += 1
        yield from ended  # Only now, so that the workers are busy while files are saved.
        if not (running or waiting):
            return
        ended = []
        for task, result in pool.finished():
            running -= 1
            if result.died and task.number not in retried:
                retried.add(task.number)
                waiting.append(task)
                continue
            if result.died:
                result.error = "its worker died twice; it may have run out of memory, or crashed"
            ended.append((task, result))


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class LocalPool:
    """Processes on this machine, started as they are needed."""

    def __init__(self, spec: BatchSpec, jobs: int) -> None:
        self._spec, self._jobs = spec._replace(cache_bytes=spec.cache_bytes // jobs), jobs
        self._threads = ThreadPoolExecutor(jobs, "batch")
        self._processes: list[Process] = []
        self._running: dict[Future[Result], tuple[Task, Process]] = {}

    def has_room(self) -> bool:
        return len(self._running) < self._jobs

    def start(self, task: Task) -> None:
        busy = {process for _, process in self._running.values()}
        if len(busy) == len(self._processes):
            self._processes.append(Process(self._spec))
        process = next(process for process in self._processes if process not in busy)
        self._running[self._threads.submit(process.run, task, {})] = task, process

    def finished(self) -> list[tuple[Task, Result]]:
        ended = []
        for future in wait(self._running, POLL_SECONDS, FIRST_COMPLETED).done:
            task, process = self._running.pop(future)
            if future.result().died:
                process.close()
                self._processes.remove(process)
            ended.append((task, future.result()))
        return ended

    def close(self) -> None:
        for process in self._processes:
            process.close()
        self._threads.shutdown()
