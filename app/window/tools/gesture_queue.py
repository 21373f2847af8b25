"""Keep the user's clicks and keys in order while their slow work runs in the background."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from PySide6.QtCore import QObject, QTimer

from app.window.shell.workspace import Workspace
from app.window.tasks.runner import TaskRunner
from geomcore.errors import collect_warnings
from nodes.evaluation.reports import describe_error

_T = TypeVar("_T")


class GestureQueue(QObject):
    """Acts on gestures in the order they came, so that a key finds what a click has picked.

    A gesture is an action on the UI thread (`enqueue`), which may start background tasks
    (`run_task`). The next gesture waits until their results have been handled.
    """

    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self._window = window
        self._runner = TaskRunner(window, "modelling")
        #: How many tasks' callbacks are in progress. A gesture that one enqueues waits for its end.
        self._delivering = 0
        #: Each action, and whether it waits for the evaluation too.
        self._waiting: deque[tuple[Callable[[], object], bool]] = deque()
        self._ahead: list[tuple[Callable[[], object], bool]] | None = None
        self._advancing = False
        self._retry = QTimer(self, singleShot=True, interval=10)
        self._retry.timeout.connect(self._advance)
        self._runner.stopped.connect(self._waiting.clear)
        window.session.opened.connect(self._waiting.clear)

    @property
    def busy(self) -> bool:
        return bool(self._runner.busy or self._delivering or self._waiting)

    def enqueue(self, action: Callable[[], object], *, after_evaluation: bool = False) -> None:
        """Call `action` once earlier gestures are done and, if asked, the evaluation is too.

        No key is dropped for being early: the next one would then act on the wrong model.
        """
        if self._ahead is not None:
            self._ahead.append((action, after_evaluation))
            return
        self._waiting.append((action, after_evaluation))
        # An earlier key must not run from here, while a new result is only half shown.
        if len(self._waiting) == 1:
            self._advance()

    @contextmanager
    def ahead(self) -> Iterator[None]:
        """Within a gesture: put what the block enqueues before the gestures that wait."""
        ahead: list[tuple[Callable[[], object], bool]] = []
        self._ahead = ahead
        try:
            yield
        finally:
            self._ahead = None
            self._waiting.extendleft(reversed(ahead))

    def run_task(self, work: Callable[[], _T], on_result: Callable[[_T], object]) -> None:
        """Do `work` in the background, unless the window is closed. The user sees any failure."""

        def work_quietly() -> _T:
            with collect_warnings():  # A node's warnings are shown when the graph runs it.
                return work()

        if self._window.isVisible():
            self._runner.start(
                work_quietly,
                partial(self._deliver, on_result),
                partial(self._deliver, self._show_failure),
            )

    def _advance(self) -> None:
        while self._waiting and not (self._runner.busy or self._delivering or self._advancing):
            if self._window.worker.busy and self._waiting[0][1]:
                self._retry.start()
                return
            self._advancing = True  # What this gesture enqueues waits for its end.
            try:
                self._waiting.popleft()[0]()
            finally:
                self._advancing = False

    def _deliver(self, callback: Callable[[_T], object], outcome: _T) -> None:
        self._delivering += 1
        try:
            callback(outcome)
        finally:
            self._delivering -= 1
        self._advance()

    def _show_failure(self, error: Exception) -> None:
        reason = describe_error(error)
        self._window.refuse(reason[:1].upper() + reason[1:])
