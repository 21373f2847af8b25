"""The form that declares a parameter."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from app.window.widgets import theme
from geomcore import MeshloomError
from nodes.declare.sockets import Number
from nodes.edits.parameters import KINDS, RANGED_KINDS


class ParameterDialog(QDialog):
    """Edits a parameter's declaration; `entry` is None for a new one.

    It stays open, showing the message, if `declare` raises `MeshloomError`.
    """

    def __init__(
        self,
        parent: QWidget,
        name: str,
        entry: Mapping[str, Any] | None,
        declare: Callable[[str, Mapping[str, Any]], None],
    ) -> None:
        super().__init__(parent)
        self._declare = declare
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle("Change parameter" if entry else "Add parameter")
        self.setMinimumWidth(360)
        self.name = QLineEdit(name)
        self.kind = QComboBox()
        self.kind.addItems(KINDS)
        self.kind.setEnabled(entry is None)
        entry = entry or {"type": "float"}
        self.kind.setCurrentText(entry["type"])
        self.ends = {
            key: QLineEdit("" if entry.get(key) is None else str(entry[key]))
            for key in ("min", "max")
        }
        self.description = QLineEdit(entry.get("description", ""))
        self.refusal = theme.label(style="error", wrap=True)
        standard = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(standard.Ok | standard.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)

        form = QFormLayout(self)
        form.addRow("Name", self.name)
        form.addRow("Type", self.kind)
        for caption, field in zip(("Minimum", "Maximum"), self.ends.values(), strict=True):
            field.setPlaceholderText("none")
            form.addRow(caption, field)
        form.addRow("Description", self.description)
        form.addRow(self.refusal)
        form.addRow(buttons)
        self.kind.currentTextChanged.connect(self._offer_range)
        self._offer_range()
        self.name.selectAll()

    def accept(self) -> None:
        entry: dict[str, Any] = {"type": self.kind.currentText()}
        try:
            for key, field in self.ends.items():
                entry[key] = _end(key, field.text().strip() if field.isEnabled() else "")
            entry["description"] = self.description.text() or None
            self._declare(self.name.text().strip(), entry)
        except MeshloomError as error:
            self.refusal.setText(str(error)[:1].upper() + str(error)[1:])
            self.resize(self.width(), max(self.height(), self.heightForWidth(self.width())))
        else:
            super().accept()

    def _offer_range(self) -> None:
        for field in self.ends.values():
            field.setEnabled(self.kind.currentText() in RANGED_KINDS)


def _end(key: str, text: str) -> Any:
    if not text:
        return None
    try:
        Number().accept(number := Number().parse(text))
    except MeshloomError as error:
        raise MeshloomError(f"the {key}imum {error}") from None
    return number
