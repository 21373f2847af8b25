"""A thread that starts with its first job, and ends when the window closes."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Event

from PySide6.QtCore import QEvent

from geomcore.runtime.cancel import cancellable


class SideThread:
    def __init__(self, name: str) -> None:
        self._name = name
        self._executor: ThreadPoolExecutor | None = None
        self._stopping = Event()

    def submit(self, job: Callable[[], None]) -> None:
        """Once the window closes, the job's next checkpoint raises `Cancelled`."""
        self._executor = self._executor or ThreadPoolExecutor(1, thread_name_prefix=self._name)
        self._executor.submit(self._run, job)

    def end_on_close(self, event: QEvent) -> bool:
        """Cancel the jobs and wait for them, if the window's event closes it. True if it did."""
        # A window that closes is hidden by the program; a minimised one, spontaneously.
        if event.type() != QEvent.Type.Hide or event.spontaneous() or not self._executor:
            return False
        self._stopping.set()
        self._executor.shutdown()
        self._executor, self._stopping = None, Event()
        return True

    def _run(self, job: Callable[[], None]) -> None:
        with cancellable(self._stopping):
            job()
