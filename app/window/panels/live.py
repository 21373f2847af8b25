"""The base class of panels that follow the model: updated while visible, in the background."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from app.window.model.selection import TOO_HEAVY
from app.window.shell.workspace import Workspace
from app.window.tasks.runner import TaskRunner
from app.window.widgets import theme
from nodes.evaluation.reports import describe_error


class LivePanel(QWidget):
    """A subclass makes its widgets in `build`, its task in `prepare`, and shows it in `present`.

    One task runs at a time. Changes that come meanwhile are handled together when it ends, so the
    panel keeps updating during a drag.
    """

    #: Whether it shows elements, which instances that are too heavy to realise do not offer.
    needs_elements = True

    def __init__(self, window: Workspace) -> None:
        super().__init__()
        self.workspace = window
        self.built = False
        self.summary = theme.label(style="dim")
        self._stale = True
        self._runner = TaskRunner(window, "panel")
        self._runner.stopped.connect(self._forget_task)
        self._timer = QTimer(self, singleShot=True, interval=15)
        self._timer.timeout.connect(self._refresh)
        self._slow_timer = QTimer(self, singleShot=True, interval=400)
        self._slow_timer.timeout.connect(
            lambda: self.summary.setText("Working\N{HORIZONTAL ELLIPSIS}")
        )
        self.bar = QHBoxLayout()
        self.summary.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(6, 4, 6, 2)
        self._layout.setSpacing(4)
        self._layout.addLayout(self.bar)
        self.bar.setSpacing(10)

    @property
    def settled(self) -> bool:
        """Whether the panel is up to date."""
        return not (self._stale or self._runner.busy)

    @abstractmethod
    def build(self) -> QWidget:
        """Fill `bar`, and return the main widget."""

    @abstractmethod
    def prepare(self) -> Callable[[], Any]:
        """Return the work for the background thread. That work must touch no widget."""

    @abstractmethod
    def present(self, result: Any) -> None:
        """Show the work's result."""

    def invalidate(self) -> None:
        """Mark the contents as out of date, and schedule an update."""
        self._stale = True
        self.wake()

    def wake(self) -> None:
        """Schedule an update if one is due, as when the panel comes into view."""
        if self._stale and not self._timer.isActive():
            self._timer.start()

    def _refresh(self) -> None:
        # A tab that is behind another counts as visible, but lies off the window.
        seen = self.workspace.isVisible() and not self.visibleRegion().isEmpty()
        if self._runner.busy or not self._stale or not seen:
            return
        if not self.built:
            self._layout.addWidget(self.build(), 1)
            self.bar.addWidget(self.summary, 1)
            self.built = True
        self._runner.start(self.prepare(), self._show_result, self._show_failure)
        self._stale = False
        self._slow_timer.start()

    def _show_result(self, result: Any) -> None:
        self._slow_timer.stop()
        self.present(result)
        if self.needs_elements and self.workspace.picked.heavy:
            self.summary.setText(TOO_HEAVY)
        self.wake()

    def _show_failure(self, error: Exception) -> None:
        self._slow_timer.stop()
        self.summary.setText(f"This cannot be shown: {describe_error(error)}")
        self.wake()

    def _forget_task(self) -> None:
        """The window has closed. The panel is computed again when it is next seen."""
        self._slow_timer.stop()
        self._stale = True
