"""The status bar's right end: the model's size, or how far the evaluation is."""

from __future__ import annotations

from PySide6.QtCore import QObject, QTimer
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QProgressBar

from app.window.shell.workspace import Workspace
from app.window.tasks.evaluation import Result
from app.window.widgets import theme
from geomcore.errors import counted
from geomcore.mesh.attributes import Domain
from geomcore.runtime.kernel import Compiler
from geomcore.scene.instances import instance_count


class Status(QObject):
    """Shows the element counts or a progress bar, and lets Esc cancel a long evaluation."""

    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self._window = window
        self.figures = theme.label()
        self.bar = QProgressBar(textVisible=False)
        self.bar.setFixedSize(140, 8)
        self.bar.hide()
        for widget in (self.figures, self.bar):
            window.statusBar().addPermanentWidget(widget)
        # A quick evaluation shows no progress, which would only flicker, and leaves Escape alone.
        self._timer = QTimer(self, interval=200)
        self._escape = QShortcut(QKeySequence("Esc"), window)
        self._escape.setEnabled(False)
        self._timer.timeout.connect(self._show_progress)
        self._escape.activated.connect(self._cancel)
        window.worker.started.connect(self._timer.start)
        window.result_shown.connect(self._show_figures)
        window.add_gestures("Anywhere", {"Esc": "Cancel a long evaluation"})

    def _show_progress(self) -> None:
        if not self._window.worker.busy:
            self._hide_progress()
            return
        node_id, share = self._window.worker.progress
        doing = "Compiling, this once, for" if Compiler.busy else "Evaluating"
        self.figures.setText(f"{doing} {node_id}\N{HORIZONTAL ELLIPSIS}  Esc cancels")
        self.bar.setValue(round(100 * share))
        self.bar.show()
        self._escape.setEnabled(True)

    def _cancel(self) -> None:
        self._window.worker.cancel()
        self._hide_progress()
        self._window.viewport.show_failure("the evaluation was cancelled; F5 starts it again")

    def _hide_progress(self, figures: str = "") -> None:
        self._timer.stop()
        self._escape.setEnabled(False)
        self.bar.hide()
        self.figures.setText(figures)

    def _show_figures(self, result: Result) -> None:
        sizes = []
        if mesh := result.outcome.mesh:
            sizes = [counted(mesh.count(domain), domain) for domain in ("point", "edge", "face")]
            if mesh.curve_count and not mesh.face_count:
                del sizes[1:]
            extras = {"curve": mesh.curve_count, "instance": instance_count(mesh)}
            sizes += [counted(count, noun) for noun, count in extras.items() if count]
            if warned := sum(len(report.warnings) for report in result.outcome.reports.values()):
                sizes.append(counted(warned, "warning"))
            if (cage := result.outcome.edited) and result.request.edited:
                domain: Domain = "face" if cage.face_count else "point"
                sizes.append(f"cage of {counted(cage.count(domain), domain)}")
        self._hide_progress("  \N{MIDDLE DOT}  ".join(sizes))
