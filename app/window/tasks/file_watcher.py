"""Evaluate again when a file that the graph reads has changed."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer

from app.window.shell.workspace import Workspace
from app.window.tasks.evaluation import Result
from nodes.document.paths import file_state


class FileWatcher(QObject):
    """Polls the files, as exporters replace them and network drives send no notifications."""

    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self._window = window
        self._evaluated: dict[Path, Any] = {}
        self._seen: dict[Path, Any] = {}
        self._timer = QTimer(self, interval=500)
        self._timer.timeout.connect(self._poll)
        window.result_shown.connect(self._follow)

    def _follow(self, result: Result) -> None:
        self._evaluated = self._seen = result.outcome.files
        self._timer.start() if result.outcome.files else self._timer.stop()

    def _poll(self) -> None:
        before, self._seen = self._seen, {p: file_state(p) for p in self._seen}
        # A file that is still changing is still being written.
        if self._seen == before != self._evaluated and self._window.isVisible():
            name = next(path.name for path in before if before[path] != self._evaluated[path])
            self._timer.stop()
            self._window.say(f"{name} has changed, and is read again")
            self._window.evaluate_again()
