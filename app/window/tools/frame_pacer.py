"""While a tool drags the model, paint the window once for each result, and not in between."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QApplication

from app.window.shell.workspace import Workspace

#: In milliseconds: how long the tool's own drawing waits for a result, and the panels for a rest.
_LATE, _REST = 80, 150


class FramePacer(QObject):
    """Any repaint composes the whole window, which takes time from the evaluation.

    `draw_tool` asks for the tool to be drawn again.
    """

    def __init__(self, window: Workspace, draw_tool: Callable[[], None]) -> None:
        super().__init__(window)
        self._window, self._draw_tool = window, draw_tool
        self._late = QTimer(self, singleShot=True, interval=_LATE)
        self._rest = QTimer(self, singleShot=True, interval=_REST)
        self._late.timeout.connect(self.release)
        self._rest.timeout.connect(self.paint_panels)
        window.result_shown.connect(self._release_with_model)
        window.viewport.frameSwapped.connect(self._wait_for_rest)

    def hold(self) -> None:
        """Paint nothing until the next result, and the panels only once the pointer rests."""
        self.paint_panels(False)
        self._rest.start()
        if not self._late.isActive():
            self._late.start()
            self._window.installEventFilter(self)

    def release(self) -> None:
        self._late.stop()
        self._window.removeEventFilter(self)
        self._draw_tool()
        # Qt asks for no other update until it has had the one that was held back.
        QApplication.postEvent(self._window, QEvent(QEvent.Type.UpdateRequest))

    def paint_panels(self, enabled: bool = True) -> None:
        for dock in self._window.docks.values():
            dock.setUpdatesEnabled(enabled)
        if enabled:
            self._window.inspector.catch_up()

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        return event.type() == QEvent.Type.UpdateRequest

    def _release_with_model(self) -> None:
        if self._late.isActive():
            self._window.viewport.update()
            self.release()

    def _wait_for_rest(self) -> None:
        if self._rest.isActive():  # A slow frame is no rest.
            self._rest.start()
