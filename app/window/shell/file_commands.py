"""New, Open, Save and Export. None of them loses work without asking."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QSettings, Signal
from PySide6.QtWidgets import QApplication, QWidget

from app.documents import is_graph_file, open_as_graph
from app.examples import FIRST_EXAMPLE
from app.window.model.session import Session
from app.window.shell import dialogs
from app.window.shell.autosave import Orphan
from app.window.shell.export_dialog import ExportDialog
from app.window.tasks.evaluation import Export, Worker
from geomcore import MeshloomError
from nodes import Graph, load_graph
from nodes.document.load import SUFFIX


class FileCommands(QObject):
    """The File menu's commands, the recent files, and recovery after a crash."""

    #: A message for the status bar.
    done = Signal(str)

    def __init__(
        self, window: QWidget, session: Session, worker: Worker, settings: QSettings
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._worker, self._settings = (
            window,
            session,
            worker,
            settings,
        )
        self._export_target: Path | None = None
        self._export_options: dict[str, Any] = {}
        self._last_folder: Path | None = None
        worker.exported.connect(self._report_export)

    def start(self, path: Path | None) -> None:
        """Open the given file, or else the last one, or else the example."""
        path = path or next((p for p in self.recent() if p.suffix.lower() == SUFFIX), None)
        if not (path and self.open(path)):
            self.open_example(FIRST_EXAMPLE)

    def recent(self) -> list[Path]:
        """The recent files that still exist, the latest first."""
        paths = map(Path, self._settings.value("recent", [], list))  # type: ignore[call-overload]
        return [path for path in paths if os.path.isfile(path)]  # noqa: PTH113  (it cannot raise)

    def recover(self, orphans: list[Orphan]) -> Path | None:
        """Offer the work that was unsaved at a crash. Returns the copy that was opened."""
        for orphan in orphans:
            try:
                graph, path, name = orphan.read()
            except MeshloomError as error:
                self.done.emit(f"Could not recover {error}")
                continue
            answer = dialogs.ask_to_recover(self._window, name)
            if answer == dialogs.Button.Open:
                self._begin(graph, path, name)
                self._session.history.resetClean()
                return orphan.file
            if answer == dialogs.Button.Discard:
                orphan.file.unlink(missing_ok=True)
        return None

    def new(self) -> None:
        if self.may_discard():
            self._begin(Graph(folder=self._folder()))

    def open_example(self, example: Path) -> None:
        if self.may_discard():
            self._begin(load_graph(example), name=example.stem)

    def open(self, path: Path | None = None) -> bool:
        path = path or dialogs.choose_document(self._window, self._folder())
        try:
            # It is read once more after the question, whose answer may have saved over it.
            if path is None or not (open_as_graph(path) and self.may_discard()):
                return False
            self._begin(open_as_graph(path), path if is_graph_file(path) else None, path.stem)
            self._remember(path)
        except MeshloomError as error:
            dialogs.tell(self._window, "The file could not be opened.", str(error))
            return False
        return True

    def save(self) -> bool:
        return self._save_to(self._session.path) if self._session.path else self.save_as()

    def save_as(self) -> bool:
        path = dialogs.choose_graph_target(self._window, self._proposal(SUFFIX))
        return path is not None and self._save_to(path)

    def export(self) -> None:
        _finish_typing()
        start = self._export_target or self._proposal(".obj")
        dialog = ExportDialog(self._window, start, self._export_options)
        if path := dialog.ask():
            self._export_target, self._export_options = path, dialog.chosen_options()
            self.done.emit(f"Exporting {path.name}\N{HORIZONTAL ELLIPSIS}")
            self._worker.export(self._session.root, path, **self._export_options)
        dialog.deleteLater()

    def write_exports(self) -> None:
        _finish_typing()
        self.done.emit("Exporting\N{HORIZONTAL ELLIPSIS}")
        self._worker.export(self._session.root, None)

    def may_discard(self) -> bool:
        """Offer to save any changes. False if the user backs out, or if saving fails."""
        _finish_typing()
        if self._session.history.isClean():
            return True
        answer = dialogs.ask_to_save(self._window, self._session.name)
        return answer == dialogs.Button.Discard or (answer == dialogs.Button.Save and self.save())

    def _begin(self, graph: Graph, path: Path | None = None, name: str = "Untitled") -> None:
        self._export_target, self._export_options = None, {}
        self._session.open(graph, path and path.absolute(), name)

    def _save_to(self, path: Path) -> bool:
        _finish_typing()
        try:
            self._session.save(path)
        except MeshloomError as error:
            dialogs.tell(self._window, "The graph could not be saved.", str(error))
            return False
        self._remember(path)
        self.done.emit(f"Saved {path}")
        return True

    def _report_export(self, export: Export) -> None:
        self.done.emit("" if export.error else f"Exported {', '.join(map(str, export.paths))}")
        if export.error:
            dialogs.tell(self._window, "The model could not be exported.", export.error)
        elif export.warnings:
            dialogs.tell(
                self._window, "The model was exported, with warnings.", *export.warnings[:8]
            )

    def _remember(self, path: Path | None) -> None:
        if path:
            self._last_folder = (path := path.absolute()).parent
            paths = dict.fromkeys([path, *self.recent()])
            self._settings.setValue("recent", [str(each) for each in paths][:10])

    def _folder(self) -> Path:
        folder = self._session.path.parent if self._session.path else self._last_folder
        return folder if folder and folder.is_dir() else Path.cwd()

    def _proposal(self, suffix: str) -> Path:
        session = self._session
        return self._folder() / f"{session.path.stem if session.path else session.name}{suffix}"


def _finish_typing() -> None:
    """Commit the text being typed: a field does so on losing the focus, but not on a shortcut."""
    if focused := QApplication.focusWidget():
        focused.clearFocus()
        focused.setFocus()
