"""What the modelling tools share."""

from __future__ import annotations

from collections.abc import Callable, Collection
from threading import Lock
from typing import Protocol

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QLineEdit

from app.window.model.selection import TOO_HEAVY
from app.window.shell.workspace import Workspace
from app.window.tools.gesture_queue import GestureQueue
from app.window.tools.hit_test import HitTester
from app.window.tools.instance_hit_test import InstanceHitTester
from app.window.tools.overlay import Hint, Overlay
from app.window.tools.projection import Projection
from geomcore.mesh.attributes import Domain
from nodes import Graph, Link
from nodes.evaluation.cache import CACHE_MEGABYTES
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.picking import Pickable, pickable

MODES: tuple[Domain, ...] = ("point", "edge", "face", "instance")
#: The size of the cache of meshes with history, as a share of the evaluation thread's cache.
_HISTORY_SHARE = 0.25


class ModalTool(Protocol):
    """A tool that takes several clicks. Enter accepts, Escape cancels, Backspace steps back."""

    def accept(self) -> None: ...

    def cancel(self) -> None: ...

    def step_back(self) -> None: ...


class ToolContext(QObject):
    """The tools' shared state: gesture queue, overlay, hit tester, toggles and modal tool."""

    modal_tool_changed = Signal()

    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self.window = window
        self.queue = GestureQueue(window)
        self.overlay = Overlay(window.viewport)
        self.hint = Hint(window.viewport)
        self.xray = False
        self.snap = False
        self.modal_tool: ModalTool | None = None
        self._hit_tester: HitTester | None = None
        self._instance_tester = InstanceHitTester(window.picked.model)
        self._evaluator = Evaluator(int(_HISTORY_SHARE * (CACHE_MEGABYTES.value << 20)))
        self._evaluating = Lock()
        self.hint.accepted.connect(self._accept)
        self.hint.cancelled.connect(self.cancel_modal_tool)
        window.picked.changed.connect(self._drop_old_hit_tester)
        window.session.opened.connect(self.cancel_modal_tool)

    @property
    def projection(self) -> Projection:
        return self.overlay.projection

    @property
    def mode(self) -> Domain:
        """The selection mode: the domain that a click picks."""
        domain = self.window.picked.domain
        return domain if domain in MODES else "point"

    @property
    def hit_tester(self) -> HitTester:
        """The hit tester of the mesh in the viewport. Query it only in a background task."""
        self._hit_tester = self._hit_tester or HitTester(self.window.picked.mesh)
        return self._hit_tester

    @property
    def mode_tester(self) -> HitTester | InstanceHitTester:
        """The hit tester for the selection mode."""
        return self._instance_tester if self.mode == "instance" else self.hit_tester

    def history(
        self, link: Link, *, selections: Collection[Link] = (), root: Graph | None = None
    ) -> Callable[[], Pickable]:
        """A function for a background task: it gives the mesh at a link, with all its history.

        It evaluates the graph as it is now, in the group that is being edited, and only those
        nodes that have changed since an earlier call. `selections` are the selection outputs to
        read too, and `root` is an earlier state of the document to use in its place.
        """
        document, inside = root or self.window.session.root, self.window.session.inside

        def evaluate() -> Pickable:
            with self._evaluating:
                self._evaluator.cache.recount()
                return pickable(self._evaluator, document, link, inside, selections=selections)

        return evaluate

    def snaps(self, keys: Qt.KeyboardModifier) -> bool:
        """Whether to snap. Ctrl inverts the Snap setting."""
        return self.snap != bool(keys & Qt.KeyboardModifier.ControlModifier)

    def obstacle(self, *, needs_elements: bool = True) -> str | None:
        """Why a tool cannot be applied to the mesh in the viewport, or None if it can."""
        session, result = self.window.session, self.window.result
        if (
            result is None
            or result.request.inside != session.inside
            or result.request.graph.without_canvas() != session.root.without_canvas()
        ):
            return "The model is not up to date yet"
        if session.graph.output and not result.outcome.mesh:
            return "The model is out of date, because a node has failed"
        return TOO_HEAVY if needs_elements and self.window.picked.heavy else None

    def begin(self, modal_tool: ModalTool, hint: str) -> None:
        """Start a modal tool, cancelling any other. It must call `end` when it is over."""
        self.cancel_modal_tool()
        self.modal_tool = modal_tool
        # Keys reach the QWindow first, whichever panel the pointer has strayed over.
        self.window.windowHandle().installEventFilter(self)
        self.window.viewport.setFocus()
        self.modal_tool_changed.emit()
        self.hint.say(hint, buttons=True)

    def end(self) -> None:
        self.modal_tool = None
        self.window.windowHandle().removeEventFilter(self)
        self.hint.say("")
        self.modal_tool_changed.emit()
        self.overlay.update()

    def cancel_modal_tool(self) -> None:
        if self.modal_tool:
            self.modal_tool.cancel()

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent) or isinstance(QApplication.focusWidget(), QLineEdit):
            return False
        actions: dict[int, Callable[[], None]] = {
            Qt.Key.Key_Return: self._accept,
            Qt.Key.Key_Enter: self._accept,
            Qt.Key.Key_Escape: self.cancel_modal_tool,
            Qt.Key.Key_Backspace: self._step_back,
        }
        if event.key() not in actions or QApplication.activePopupWidget():
            return False
        if event.type() == QEvent.Type.KeyPress:
            actions[event.key()]()
        event.accept()
        return True

    def _accept(self) -> None:
        self.queue.enqueue(
            lambda: self.modal_tool.accept() if self.modal_tool else None, after_evaluation=True
        )

    def _step_back(self) -> None:
        self.queue.enqueue(lambda: self.modal_tool.step_back() if self.modal_tool else None)

    def _drop_old_hit_tester(self) -> None:
        if self._hit_tester and self._hit_tester.mesh is not self.window.picked.mesh:
            self._hit_tester = None
        if self._instance_tester.mesh is not self.window.picked.model:
            self._instance_tester = InstanceHitTester(self.window.picked.model)
