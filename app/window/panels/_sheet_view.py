"""The spreadsheet's table widget."""

from __future__ import annotations

from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QMouseEvent
from PySide6.QtWidgets import QHeaderView, QTableView

from app.window.panels._table import Table
from app.window.widgets import theme
from geomcore.runtime.array_types import Flags

_Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
# Qt asks for seven roles of every cell that it draws, and comparing enums is slow.
_TEXT = Qt.ItemDataRole.DisplayRole.value
_FILL = Qt.ItemDataRole.BackgroundRole.value
_ALIGNMENT = Qt.ItemDataRole.TextAlignmentRole.value
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_KEYS = Qt.KeyboardModifier


class _Model(QAbstractTableModel):
    table: Table | None = None
    _highlight = theme.color("highlight")

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return len(self.table.rows) if self.table and not parent.isValid() else 0

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return len(self.table.columns) if self.table and not parent.isValid() else 0

    def data(self, index: _Index, role: int = _TEXT) -> Any:
        if table := self.table:
            if role == _TEXT:
                return f" {table.columns[index.column()].text(table.rows[index.row()])} "
            if role == _FILL:
                return self._highlight if table.picked[table.rows[index.row()]] else None
            if role == _ALIGNMENT:
                return _RIGHT if table.columns[index.column()].is_number else _LEFT
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _TEXT) -> Any:
        if role == _TEXT and self.table and orientation == Qt.Orientation.Horizontal:
            return self.table.columns[section].title
        return None


class SheetView(QTableView):
    """Draws a `Table`. Qt's own selection is off: it keeps a range for each run of picked rows."""

    #: The row where the gesture began, the row where it is now, and the keys that are held.
    rows_chosen = Signal(int, int, object)
    copy_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._model = _Model(self)
        self._anchor = self._current = 0
        self.picked_at_press: Flags = np.zeros(0, bool)
        self.setModel(self._model)
        self.setSelectionMode(self.SelectionMode.NoSelection)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setFrameShape(self.Shape.NoFrame)
        self.setHorizontalScrollMode(self.ScrollMode.ScrollPerPixel)
        rows, header = self.verticalHeader(), self.horizontalHeader()
        rows.hide()
        rows.setDefaultSectionSize(self.fontMetrics().height() + 6)
        header.setHighlightSections(False)
        header.setSortIndicatorShown(True)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Interactive)

    @property
    def table(self) -> Table | None:
        return self._model.table

    def show_table(self, table: Table) -> None:
        old, header = self.table, self.horizontalHeader()
        titles = [column.title for column in table.columns]
        same_columns = old is not None and titles == [column.title for column in old.columns]
        if old and same_columns and len(old.rows) == len(table.rows):
            self._model.table = table
        else:
            widths = [header.sectionSize(place) for place in range(header.count())]
            self._model.beginResetModel()
            self._model.table = table
            self._model.endResetModel()
            measure = self.fontMetrics().horizontalAdvance
            for place, title in enumerate(titles):
                sample = "0000000, " * 3 if title == "points" else "-0.00000e-00"
                fitting = min(max(measure(title) + 30, measure(sample) + 16), 300)
                header.resizeSection(place, widths[place] if same_columns else fitting)
        order = Qt.SortOrder(int(table.sorting.descending))
        header.setSortIndicator(titles.index(table.sorting.title), order)
        self.viewport().update()

    def reveal(self, row: int) -> None:
        """Scroll to a row, unless a picked one is in sight already."""
        top = max(self.rowAt(0), 0)
        table, count = self.table, self.viewport().height() // self.rowHeight(0)
        if table and not table.picked[table.rows[top : top + count]].any():
            self.scrollTo(self._model.index(row, 0), self.ScrollHint.PositionAtCenter)
        self._anchor = self._current = row

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton or not self.table:
            return
        self.picked_at_press = self.table.picked
        if (row := self.rowAt(int(event.position().y()))) >= 0:
            self._choose(row, event.modifiers(), bool(event.modifiers() & _KEYS.ShiftModifier))
        else:
            self.rows_chosen.emit(-1, -1, _KEYS.NoModifier)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton and self._model.rowCount():
            row = self.rowAt(0) + int(event.position().y()) // self.rowHeight(0)
            if row != self._current:
                self._choose(row, event.modifiers(), True)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        count, key = self._model.rowCount(), Qt.Key
        page = self.viewport().height() // self.verticalHeader().defaultSectionSize()
        steps: dict[int, int] = {
            key.Key_Up: -1,
            key.Key_Down: 1,
            key.Key_PageUp: -page,
            key.Key_PageDown: page,
            key.Key_Home: -count,
            key.Key_End: count,
        }
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy_requested.emit()
        elif event.matches(QKeySequence.StandardKey.SelectAll):
            self.rows_chosen.emit(0, count, _KEYS.NoModifier)
        elif event.key() in steps:
            extend = bool(event.modifiers() & _KEYS.ShiftModifier)
            self._choose(self._current + steps[event.key()], _KEYS.NoModifier, extend)
        else:
            event.ignore()

    def _choose(self, row: int, keys: Qt.KeyboardModifier, extend: bool) -> None:
        if (last := self._model.rowCount() - 1) >= 0:
            self._current = min(max(row, 0), last)
            self._anchor = min(self._anchor, last) if extend else self._current
            self.scrollTo(self._model.index(self._current, max(self.columnAt(0), 0)))
            self.rows_chosen.emit(self._anchor, self._current, keys)
