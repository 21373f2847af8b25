"""The viewport's work that is too slow for the UI thread."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

_T = TypeVar("_T")


class Chores(QObject):
    """Runs named jobs on one thread. A job supersedes an earlier one of its name."""

    _finished = Signal(str, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._thread: ThreadPoolExecutor | None = None
        self._jobs: dict[str, tuple[Future[Any], Callable[[Any], object]]] = {}
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    def start(self, name: str, work: Callable[[], _T], then: Callable[[_T], object]) -> None:
        """`then` gets the result, on the UI thread."""
        self.cancel(name)
        self._thread = self._thread or ThreadPoolExecutor(1, thread_name_prefix="viewport")
        job = self._thread.submit(work)
        self._jobs[name] = job, then
        job.add_done_callback(lambda done: self._finished.emit(name, done))

    def cancel(self, name: str) -> None:
        if name in self._jobs:
            self._jobs.pop(name)[0].cancel()

    def stop(self) -> None:
        """Drop every job, and wait for the thread to end."""
        self._jobs.clear()
        if self._thread:
            self._thread.shutdown(cancel_futures=True)
        self._thread = None

    def _deliver(self, name: str, job: Future[Any]) -> None:
        if name in self._jobs and self._jobs[name][0] is job:
            self._jobs.pop(name)[1](job.result())
