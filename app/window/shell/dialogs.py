"""File choosers and message boxes."""

from __future__ import annotations

from collections.abc import Container
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from geomcore.io import FORMATS, READABLE
from nodes.document.load import SUFFIX

Button = QMessageBox.StandardButton


def name_filter(title: str, *suffixes: str) -> str:
    """A file dialog's filter, such as "Meshes (*.obj *.ply)"."""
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
    return _choose(parent, "Open", folder, [name_filter("Graphs and meshes", SUFFIX, *READABLE)])


def choose_file(parent: QWidget, folder: Path) -> Path | None:
    return _choose(parent, "Choose a file", folder, ["All files (*)"])


def choose_mesh_target(parent: QWidget, folder: Path) -> Path | None:
    kinds = [name_filter("Meshes", *FORMATS)]
    return _choose(parent, "Choose a file to export to", folder / "model.glb", kinds, ".glb")


def with_known_suffix(path: Path, known: Container[str], usual: str) -> Path:
    """The path, with the `usual` suffix appended unless it ends in a `known` one.

    A dialog adds no suffix to "tower.v2", and so asks about replacing the wrong file.
    """
    return path if path.suffix.lower() in known else path.with_name(path.name + usual)


def choose_graph_target(parent: QWidget, start: Path) -> Path | None:
    """Ask where to save a graph, and ask again if the added suffix names an existing file."""
    while chosen := _choose(parent, "Save", start, [name_filter("Meshloom graph", SUFFIX)], SUFFIX):
        start = with_known_suffix(chosen, [SUFFIX], SUFFIX)
        if start == chosen or not start.exists():
            return start
    return None


def _box(parent: QWidget, icon: QMessageBox.Icon, text: str, buttons: Button) -> QMessageBox:
    box = QMessageBox(icon, "Meshloom", "", buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    return box


def tell(parent: QWidget, headline: str, *details: str) -> None:
    """Show a message, and go on without waiting for it to be dismissed."""
    box = _box(parent, QMessageBox.Icon.Warning, "\n\n".join([headline, *details]), Button.Ok)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def ask_to_save(parent: QWidget, name: str) -> Button:
    return _ask(parent, f"Save the changes to {name}?", Button.Save)


def ask_to_recover(parent: QWidget, name: str) -> Button:
    question = f"Meshloom ended while {name} had unsaved changes. Recover them?"
    return _ask(parent, question, Button.Open, {Button.Open: "Recover", Button.Cancel: "Later"})


def _ask(
    parent: QWidget, question: str, yes: Button, texts: dict[Button, str] | None = None
) -> Button:
    box = _box(parent, QMessageBox.Icon.Question, question, yes | Button.Discard | Button.Cancel)
    for button, text in (texts or {}).items():
        box.button(button).setText(text)
    box.setDefaultButton(yes)
    answer = Button(box.exec())
    box.deleteLater()
    return answer
