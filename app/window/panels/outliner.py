"""The outliner: a tree of the model's parts, materials and instance groups, whose rows pick."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np
from PySide6.QtCore import QEvent, QItemSelection, QItemSelectionModel, QObject, Qt
from PySide6.QtGui import QColor, QHelpEvent, QIcon, QPixmap
from PySide6.QtWidgets import (
    QApplication,
    QHeaderView,
    QToolTip,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from app.window.model.elements import Pick
from app.window.panels._outline import (
    ROOT,
    Key,
    Outline,
    Row,
    describe_row,
    outline_of,
    pick_rows,
    pivots_of,
)
from app.window.panels.live import LivePanel
from app.window.shell.workspace import Workspace
from app.window.tasks.runner import TaskRunner
from app.window.widgets import theme
from geomcore.errors import counted
from geomcore.scene.materials import Material

#: In an outline of at most this many rows, the branches start open.
_FEW_ROWS = 60
_ADDING = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_NO_FACES = "These instances have too many faces to pick, so only whole copies are; add Realise"


class _Item(QTreeWidgetItem):
    key: Key


class Outliner(LivePanel):
    """A branch gets its items when it is first opened.

    Selected rows are picked again on each new model, until something else changes the pick.
    """

    needs_elements = False

    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self._picked = window.picked
        self.outline = Outline(self._picked.model)
        self.items: dict[Key, _Item] = {}
        self._opened: dict[Key, bool] = {}
        self._selected: list[Key] = []
        #: The pick as it last was, and one from elsewhere that the rows add to.
        self._known = self._picked.snapshot()
        self._added_to: Pick | None = None
        self._updating = False
        self._picking = TaskRunner(window, "outliner")
        self._picked.changed.connect(self._follow_pick)
        window.session.opened.connect(self._start_over)

    @property
    def settled(self) -> bool:
        return super().settled and not self._picking.busy

    def build(self) -> QWidget:
        tree = self.tree = QTreeWidget()
        tree.setHeaderLabels(["Name", "Faces", "Copies"])
        tree.setUniformRowHeights(True)
        tree.setIndentation(14)
        tree.setFrameShape(tree.Shape.NoFrame)
        tree.setSelectionMode(tree.SelectionMode.ExtendedSelection)
        tree.header().setStretchLastSection(False)
        tree.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for column in (1, 2):
            tree.headerItem().setTextAlignment(column, _RIGHT)
        tree.itemExpanded.connect(partial(self._remember_branch, True))
        tree.itemCollapsed.connect(partial(self._remember_branch, False))
        tree.itemSelectionChanged.connect(self._follow_selection)
        tree.viewport().installEventFilter(self)
        return tree

    def prepare(self) -> Callable[[], Any]:
        return partial(outline_of, self._picked.model)

    def present(self, result: Outline) -> None:
        old, self.outline = self.outline, result
        self._selected = [key for key in self._selected if key in result.rows]
        if old.children == result.children:
            for key, item in self.items.items():
                if result.rows[key] != old.rows[key]:
                    _show_row(item, result.rows[key])
        else:
            self._list_again()
        for column, name in ((1, "faces"), (2, "copies")):
            most = max((getattr(row, name) for row in result.rows.values()), default=0)
            width = max(map(self.fontMetrics().horizontalAdvance, (f"{most:,}", "Copies")))
            self.tree.setColumnWidth(column, width + 18)
        kinds = [key.kind for key in result.rows]
        nouns = {"part": "part", "material": "material", "group": "instance group"}
        counts = [counted(kinds.count(kind), noun) for kind, noun in nouns.items() if kind in kinds]
        self.summary.setText(", ".join(counts) or "No parts, materials or instances")
        self._mark_pivots()
        if self._selected:
            self._pick()

    def eventFilter(self, _: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ToolTip or not isinstance(event, QHelpEvent):
            return False
        if isinstance(item := self.tree.itemAt(event.pos()), _Item):
            text = theme.tooltip(*describe_row(item.key, self.outline.rows[item.key]))
            QToolTip.showText(event.globalPos(), text, self.tree)
        return True

    def _list_again(self) -> None:
        tree, self._updating = self.tree, True
        scrolled = tree.verticalScrollBar().value()
        tree.clear()
        self.items.clear()
        self._add_items(ROOT)
        selection = QItemSelection()
        for item in filter(None, map(self.items.get, self._selected)):
            selection.select(tree.indexFromItem(item, 0), tree.indexFromItem(item, 2))
        tree.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.Select)
        tree.doItemsLayout()
        tree.verticalScrollBar().setValue(scrolled)
        self._updating = False

    def _add_items(self, branch: Key) -> None:
        """Make the items of a branch, and of the open ones within it."""
        outline, branches = self.outline, [branch]
        for parent in branches:
            items = []
            for key in outline.children.get(parent, ()):
                item = self.items[key] = _new_item(key, outline.rows[key])
                items.append(item)
                if key in outline.children:
                    item.setChildIndicatorPolicy(item.ChildIndicatorPolicy.ShowIndicator)
                    usual = key.kind == "heading" or len(outline.rows) <= _FEW_ROWS
                    branches += [key] if self._opened.get(key, usual) else []
            self.items.get(parent, self.tree.invisibleRootItem()).addChildren(items)
        for key in reversed(branches[1:]):
            self.items[key].setExpanded(True)

    def _remember_branch(self, opened: bool, item: _Item) -> None:
        self._opened[item.key] = opened
        if opened and not item.childCount():
            self._add_items(item.key)

    def _follow_selection(self) -> None:
        if self._updating:
            return
        if not QApplication.keyboardModifiers() & _ADDING:
            self._added_to = None
        elif not self._selected:
            self._added_to = self._picked.snapshot()
        self._selected = [cast(_Item, item).key for item in self.tree.selectedItems()]
        self._mark_pivots()
        self._pick(by_hand=True)

    def _pick(self, *, by_hand: bool = False) -> None:
        if (model := self.outline.model) is not self._picked.model:
            return  # `present` picks, once it has the new model's rows.

        def finish(found: tuple[Pick, bool]) -> None:
            pick, exact = found
            if model is self._picked.model:
                domain = pick.domain if len(pick.elements) else self._picked.domain
                self._updating = True
                self._picked.set(domain, pick.elements)
                self._updating = False
                if by_hand and not exact:
                    self.workspace.say(_NO_FACES)

        work = partial(pick_rows, model, self._selected, self._added_to)
        self._picking.start(work, finish, key="pick")

    def _follow_pick(self) -> None:
        known, pick = self._known, self._picked.snapshot()
        self._known = pick
        if pick.model is not known.model:
            kept = self._added_to and len(pick.elements)
            self._added_to = pick if kept else None
            self.invalidate()
        elif not self._updating and not (
            len(pick.elements)
            and pick.domain == known.domain
            and np.array_equal(pick.elements, known.elements)
        ):
            self._drop_selection()

    def _drop_selection(self) -> None:
        self._picking.cancel("pick")
        self._added_to = None
        if self._selected:
            self._selected, self._updating = [], True
            self.tree.clearSelection()
            self._updating = False
            self._mark_pivots()

    def _start_over(self) -> None:
        self._opened.clear()
        self._drop_selection()

    def _mark_pivots(self) -> None:
        self._picked.mark_pivots(pivots_of(self.outline, self._selected))


def _new_item(key: Key, row: Row) -> _Item:
    item = _Item()
    item.key = key
    if key.kind == "heading":
        item.setFlags(Qt.ItemFlag.ItemIsEnabled)
        item.setForeground(0, theme.color("dim"))
    for column in (1, 2):
        item.setTextAlignment(column, _RIGHT)
    _show_row(item, row)
    return item


def _show_row(item: _Item, row: Row) -> None:
    item.setText(0, row.title)
    for column, count in ((1, row.faces), (2, row.copies)):
        item.setText(column, f"{count:,}" if count else "")
    if item.key.kind == "material":
        color = (row.record if isinstance(row.record, Material) else Material()).base_color
        swatch = QPixmap(12, 12)
        swatch.fill(QColor.fromRgbF(*np.nan_to_num(color[:3]).clip(0, 1).tolist()))
        icon = QIcon(swatch)
        icon.addPixmap(swatch, QIcon.Mode.Selected)
        item.setIcon(0, icon)
