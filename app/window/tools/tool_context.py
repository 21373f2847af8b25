"""What the modelling tools share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QLineEdit

from app.window.model.selection import TOO_HEAVY
from app.window.shell.workspace import Workspace
from app.window.tools.gesture_queue import GestureQueue
from app.window.tools.hit_test import HitTester
from app.window.tools.overlay import Hint, Overlay
from app.window.tools.projection import Projection
from geomcore.mesh.attributes import Domain

MODES: tuple[Domain, ...] = ("point", "edge", "face")


class Task(Protocol):
    """Something that takes several clicks, and ends with Enter or Escape."""

    def accept(self) -> None: ...

    def cancel(self) -> None: ...

    def step_back(self) -> None: ...


class ToolContext(QObject):
    task_changed = Signal()

    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self.window = window
        self.queue = GestureQueue(window)
        self.overlay = Overlay(window.viewport)
        self.hint = Hint(window.viewport)
        self.xray = False
        self.snap = False
        self.task: Task | None = None
        self._sight: HitTester | None = None
        self.hint.accepted.connect(self._accept)
        self.hint.cancelled.connect(self.cancel_task)
        window.picked.changed.connect(self._drop_old_sight)
        window.session.opened.connect(self.cancel_task)

    @property
    def view(self) -> Projection:
        return self.overlay.view

    @property
    def mode(self) -> Domain:
        domain = self.window.picked.domain
        return domain if domain in MODES else "point"

    @property
    def sight(self) -> HitTester:
        """For the mesh in the viewport. Ask it things only in the background."""
        self._sight = self._sight or HitTester(self.window.picked.mesh)
        return self._sight

    def snaps(self, keys: Qt.KeyboardModifier) -> bool:
        return self.snap != bool(keys & Qt.KeyboardModifier.ControlModifier)

    def obstacle(self) -> str | None:
        """Why the mesh in the viewport is not one to build on, if it is not."""
        session, result = self.window.session, self.window.result
        if (
            result is None
            or result.request.inside != session.inside
            or result.request.graph.without_canvas() != session.root.without_canvas()
        ):
            return "The model is not up to date yet"
        if session.graph.output and not result.outcome.mesh:
            return "The model is out of date, because a node has failed"
        return TOO_HEAVY if self.window.picked.heavy else None

    def begin(self, task: Task, hint: str) -> None:
        self.cancel_task()
        self.task = task
        # Keys reach the window's handle first, whichever panel the pointer has strayed over.
        self.window.windowHandle().installEventFilter(self)
        self.window.viewport.setFocus()
        self.task_changed.emit()
        self.hint.say(hint, buttons=True)

    def end(self) -> None:
        self.task = None
        self.window.windowHandle().removeEventFilter(self)
        self.hint.say("")
        self.task_changed.emit()
        self.overlay.update()

    def cancel_task(self) -> None:
        if self.task:
            self.task.cancel()

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent) or isinstance(QApplication.focusWidget(), QLineEdit):
            return False
        actions: dict[int, Callable[[], None]] = {
            Qt.Key.Key_Return: self._accept,
            Qt.Key.Key_Enter: self._accept,
            Qt.Key.Key_Escape: self.cancel_task,
            Qt.Key.Key_Backspace: self._step_back,
        }
        if event.key() not in actions or QApplication.activePopupWidget():
            return False
        if event.type() == QEvent.Type.KeyPress:
            actions[event.key()]()
        event.accept()
        return True

    def _accept(self) -> None:
        self.queue.enqueue(lambda: self.task.accept() if self.task else None, after_evaluation=True)

    def _step_back(self) -> None:
        self.queue.enqueue(lambda: self.task.step_back() if self.task else None)

    def _drop_old_sight(self) -> None:
        if self._sight and self._sight.mesh is not self.window.picked.mesh:
            self._sight = None
