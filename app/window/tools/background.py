"""Runs the slow half of each gesture on a thread, and keeps gestures in the order they came."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal

from app.window.shell.workspace import Workspace
from app.window.tasks.side_thread import SideThread
from geomcore.errors import collect_warnings
from geomcore.runtime.cancel import Cancelled, checkpoint
from nodes.evaluation.reports import describe

_T = TypeVar("_T")


class Background(QObject):
    _finished = Signal(object)

    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self._window = window
        self._thread = SideThread("modelling")
        self._running = 0
        self._waiting: deque[tuple[Callable[[], object], bool]] = deque()
        self._retry = QTimer(self, singleShot=True, interval=10)
        self._retry.timeout.connect(self._advance)
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        window.session.opened.connect(self._waiting.clear)
        window.installEventFilter(self)

    @property
    def busy(self) -> bool:
        return bool(self._running or self._waiting)

    def run(self, work: Callable[[], _T], then: Callable[[_T], object]) -> None:
        """Do `work` on the thread, and hand its result to `then` on this one."""
        if self._window.isVisible():
            self._running += 1
            self._thread.submit(partial(self._work, work, then))

    def in_turn(self, action: Callable[[], object], *, after_evaluation: bool = False) -> None:
        """Act once earlier gestures are done, so that a key finds what a click has picked.

        No key is dropped for being early: the next one would then act on the wrong model.
        """
        self._waiting.append((action, after_evaluation))
        # An earlier key must not run from here, while a new result is only half shown.
        if len(self._waiting) == 1:
            self._advance()

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        if self._thread.end_on_close(event):
            self._waiting.clear()
        return False

    def _advance(self) -> None:
        while self._waiting and not self._running:
            if self._window.worker.busy and self._waiting[0][1]:
                self._retry.start()
                return
            self._waiting.popleft()[0]()

    def _work(self, work: Callable[[], _T], then: Callable[[_T], object]) -> None:
        answer: Callable[[], object] | None = None
        # A node's warnings are shown when the graph runs it.
        with suppress(Cancelled), collect_warnings():
            checkpoint()
            try:
                answer = partial(then, work())
            except Exception as error:
                reason = describe(error)
                answer = partial(self._window.refuse, reason[:1].upper() + reason[1:])
        self._finished.emit(answer)

    def _deliver(self, answer: Callable[[], object] | None) -> None:
        try:
            if answer and self._window.isVisible():
                answer()
        finally:
            self._running -= 1
        self._advance()
