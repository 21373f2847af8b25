"""File choosers and message boxes."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from geomcore.io import FORMATS
from nodes.graph.load import SUFFIX

Button = QMessageBox.StandardButton


def _filter(title: str, *suffixes: str) -> str:
    return f"{title} ({' '.join(f'*{suffix}' for suffix in suffixes)})"


def _choose(
    parent: QWidget, title: str, start: Path, kinds: list[str], suffix: str = ""
) -> Path | None:
    """Ask for a file to read or, given its usual `suffix`, one to write."""
    dialog = QFileDialog(parent, title, str(start.parent if suffix else start))
    dialog.setNameFilters(kinds)
    if suffix:
        dialog.setAcceptMode(dialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(suffix)
        dialog.selectFile(start.name)
    else:
        dialog.setFileMode(dialog.FileMode.ExistingFile)
    path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    return path


def choose_document(parent: QWidget, folder: Path) -> Path | None:
    return _choose(parent, "Open", folder, [_filter("Graphs and meshes", SUFFIX, *FORMATS)])


def choose_file(parent: QWidget, folder: Path) -> Path | None:
    return _choose(parent, "Choose a file", folder, ["All files (*)"])


def _choose_target(parent: QWidget, title: str, start: Path, kinds: dict[str, str]) -> Path | None:
    filters = [_filter(name, suffix) for suffix, name in kinds.items()]
    while path := _choose(parent, title, start, filters, start.suffix):
        if path.suffix.lower() in kinds:
            return path
        # "tower.v2" gets no suffix from the dialog, which then checked the wrong name.
        start = path.with_name(path.name + start.suffix)
        if not start.exists():
            return start
    return None


def choose_graph_target(parent: QWidget, start: Path) -> Path | None:
    return _choose_target(parent, "Save", start, {SUFFIX: "Meshloom graph"})


def choose_export_target(parent: QWidget, start: Path) -> Path | None:
    return _choose_target(parent, "Export", start, {s: kind.title for s, kind in FORMATS.items()})


def _box(parent: QWidget, icon: QMessageBox.Icon, text: str, buttons: Button) -> QMessageBox:
    box = QMessageBox(icon, "Meshloom", "", buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    return box


def tell(parent: QWidget, headline: str, *details: str, alarming: bool = True) -> None:
    """Show a message, and go on without waiting for it to be dismissed."""
    icon = QMessageBox.Icon.Warning if alarming else QMessageBox.Icon.NoIcon
    box = _box(parent, icon, "\n\n".join([headline, *details]), Button.Ok)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def ask_to_save(parent: QWidget, name: str) -> Button:
    buttons = Button.Save | Button.Discard | Button.Cancel
    box = _box(parent, QMessageBox.Icon.Question, f"Save the changes to {name}?", buttons)
    box.setDefaultButton(Button.Save)
    answer = Button(box.exec())
    box.deleteLater()
    return answer
