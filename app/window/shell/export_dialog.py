"""Choose a file to export to, with its up axis, scale and the format's own options."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from PySide6.QtCore import QLocale
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFileDialog,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QWidget,
)

from app.window.shell.dialogs import name_filter, with_known_suffix
from geomcore.io import FORMATS


class ExportDialog(QFileDialog):
    """A save dialog with export options. It is Qt's own, as a native one has no room for them."""

    def __init__(self, parent: QWidget, start: Path, options: dict[str, Any]) -> None:
        super().__init__(parent, "Export", str(start.parent))
        self.setOption(self.Option.DontUseNativeDialog)
        self.setAcceptMode(self.AcceptMode.AcceptSave)
        self.up = _choices({"y": "Y", "z": "Z"}, options.get("up"))
        self.encoding = _choices(
            {"binary": "Binary", "text": "Text", "big_endian": "Big-endian (PLY)"},
            options.get("encoding"),
        )
        self.scale = QDoubleSpinBox(decimals=4, minimum=1e-4, maximum=1e6)
        self.scale.setLocale(QLocale.c())
        self.scale.setValue(options.get("scale", 1))
        self.gpu_instancing = QCheckBox("GPU instancing")
        self.gpu_instancing.setToolTip(
            "List copies and their colours with EXT_mesh_gpu_instancing.\n"
            "The file is far smaller, but not every program reads it."
        )
        self.gpu_instancing.setChecked(options.get("gpu_instancing", False))
        row = QHBoxLayout()
        for text, widget in (("Up", self.up), ("Scale", self.scale), ("Encoding", self.encoding)):
            row.addWidget(QLabel(text))
            row.addWidget(widget, 1)
        row.addWidget(self.gpu_instancing)
        grid = self.layout()
        assert isinstance(grid, QGridLayout)
        grid.addLayout(row, grid.rowCount(), 1)

        self._suffixes = {name_filter(kind.title, end): end for end, kind in FORMATS.items()}
        self.setNameFilters([*self._suffixes])
        self.filterSelected.connect(self._follow_filter)
        first = name_filter(FORMATS[start.suffix.lower()].title, start.suffix.lower())
        self.selectNameFilter(first)
        self._follow_filter(first)
        self.selectFile(start.name)

    def chosen_options(self) -> dict[str, Any]:
        """The options, as keyword arguments of `write_mesh`."""
        return {
            "up": self.up.currentData(),
            "scale": self.scale.value(),
            "encoding": self.encoding.currentData(),
            "gpu_instancing": self.gpu_instancing.isChecked(),
        }

    def ask(self) -> Path | None:
        while self.exec():
            chosen = Path(self.selectedFiles()[0])
            path = with_known_suffix(chosen, FORMATS, f".{self.defaultSuffix()}")
            if path == chosen or not path.exists():
                return path
            self.selectFile(path.name)
        return None

    def _follow_filter(self, chosen: str) -> None:
        self.setDefaultSuffix(self._suffixes[chosen])
        self.encoding.setEnabled(self._suffixes[chosen] in (".ply", ".stl"))
        self.gpu_instancing.setEnabled(self._suffixes[chosen] in (".glb", ".gltf"))


def _choices(texts: dict[str, str], current: str | None) -> QComboBox:
    box = QComboBox()
    for value, text in texts.items():
        box.addItem(text, value)
    box.setCurrentIndex(max(0, box.findData(current)))
    return box
