"""Run slow work on a background thread, and deliver its result on the UI thread."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from threading import Event
from typing import Any, TypeVar

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtWidgets import QWidget

from geomcore.runtime.cancel import Cancelled, cancellable, checkpoint

_T = TypeVar("_T")


@dataclass(eq=False)
class _Task:
    key: Hashable
    on_result: Callable[[Any], object]
    on_failure: Callable[[Exception], object] | None
    cancelled: Event = field(default_factory=Event)


class TaskRunner(QObject):
    """Runs tasks in order on one thread, which starts with the first task.

    Each user has a runner of its own, so that none waits for another's tasks. A runner stops when
    its `owner` is hidden, as happens when the window closes; a later task starts a new thread.
    Call its methods only from the UI thread.
    """

    #: The thread has ended, and any tasks that were pending have been cancelled.
    stopped = Signal()
    #: A task, its result and its exception, of which one is None.
    _finished = Signal(object, object, object)

    def __init__(self, owner: QWidget, thread_name: str) -> None:
        super().__init__(owner)
        self._thread_name = thread_name
        self._executor: ThreadPoolExecutor | None = None
        self._pending: dict[Hashable, _Task] = {}
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        owner.installEventFilter(self)

    @property
    def busy(self) -> bool:
        """Whether a task is pending. It ceases to be so just before its callback is called."""
        return bool(self._pending)

    def start(
        self,
        work: Callable[[], _T],
        on_result: Callable[[_T], object],
        on_failure: Callable[[Exception], object] | None = None,
        *,
        key: str | None = None,
    ) -> None:
        """Queue `work`, which must touch no widget. One callback follows, on the UI thread.

        Without `on_failure`, an exception is raised again on the UI thread, where it reaches
        `sys.excepthook`. A task with a `key` supersedes (cancels) a pending task with that key.
        """
        if key is not None:
            self.cancel(key)
        task = _Task(object() if key is None else key, on_result, on_failure)
        self._executor = self._executor or ThreadPoolExecutor(1, self._thread_name)
        self._executor.submit(self._run, task, work)
        self._pending[task.key] = task

    def cancel(self, key: str) -> None:
        """Cancel the pending task with this key, if any. Neither of its callbacks is called.

        Work that has not begun is skipped, and work that is running ends at its next `checkpoint`.
        """
        if task := self._pending.pop(key, None):
            task.cancelled.set()

    def stop(self) -> None:
        """Cancel every task, and wait for the thread to end. Does nothing without a thread."""
        if self._executor is None:
            return
        # The last first, or the thread could go on from a cancelled task to one that is not yet.
        while self._pending:
            self._pending.popitem()[1].cancelled.set()
        self._executor.shutdown()
        self._executor = None
        self.stopped.emit()

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        # A window that closes is hidden by the program; a minimised one, spontaneously.
        if event.type() == QEvent.Type.Hide and not event.spontaneous():
            self.stop()
        return False

    def _run(self, task: _Task, work: Callable[[], object]) -> None:
        with suppress(Cancelled), cancellable(task.cancelled):
            checkpoint()
            try:
                self._finished.emit(task, work(), None)
            except Exception as error:
                self._finished.emit(task, None, error)

    def _deliver(self, task: _Task, result: object, error: Exception | None) -> None:
        if task.cancelled.is_set():
            return
        del self._pending[task.key]
        if error is None:
            task.on_result(result)
        elif task.on_failure:
            task.on_failure(error)
        else:
            raise error
