"""The spreadsheet: a row for each element, tied to the pick."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QCheckBox, QTabBar, QWidget

from app.window.model.elements import mesh_for, same_elements
from app.window.panels._sheet_view import SheetView
from app.window.panels._table import Sorting, Table, table_of
from app.window.panels.live import LivePanel
from app.window.shell.workspace import Workspace
from app.window.widgets.hover_focus import HoverFocus
from geomcore.errors import counted
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import flags_at, where

_DOMAINS: dict[Domain, str] = {
    "point": "Points",
    "edge": "Edges",
    "face": "Faces",
    "corner": "Corners",
    "curve": "Curves",
    "instance": "Instances",
    "mesh": "Mesh",
}
_MOST_COPIED_CELLS = 20_000


class Spreadsheet(LivePanel):
    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self._picked = window.picked
        self._sorting = Sorting()
        #: The last pick that was made elsewhere. "Picked only" lists it, so that rows do not
        #: vanish under the pointer as they are clicked.
        self._listed = self._picked.snapshot()
        self._picking = self._reveal = False
        self.tabs = QTabBar()
        self.tabs.setDrawBase(False)
        self.tabs.setUsesScrollButtons(False)
        for title in _DOMAINS.values():
            self.tabs.addTab(title)
        self._turn_to(self._picked.domain)
        self.picked_only = QCheckBox("Picked only")
        self.bar.addWidget(self.tabs)
        self.bar.addWidget(self.picked_only)
        self.tabs.currentChanged.connect(self._list_again)
        self.picked_only.toggled.connect(self._list_again)
        self._picked.changed.connect(self._follow_pick)

    def build(self) -> QWidget:
        self.view = SheetView()
        HoverFocus(self.view)
        self.view.horizontalHeader().sectionClicked.connect(self._sort_by)
        self.view.rows_chosen.connect(self._pick_rows)
        self.view.copy_requested.connect(self._copy)
        return self.view

    def prepare(self) -> Callable[[], Any]:
        domain = list(_DOMAINS)[self.tabs.currentIndex()]
        return partial(
            table_of,
            mesh_for(self._picked.model, domain),
            domain,
            self._sorting,
            self._picked.snapshot(),
            self._listed if self.picked_only.isChecked() else None,
            self.view.table,
        )

    def present(self, result: Table) -> None:
        self.view.show_table(result)
        self.needs_elements = result.domain != "instance"
        if self._reveal and result.first_picked is not None:
            self.view.reveal(result.first_picked)
        self._reveal &= not self.settled
        total = counted(len(result.order), result.domain)
        picked = f", {result.picked_count:,} picked" if result.picked_count else ""
        self.summary.setText("" if result.domain == "mesh" else total + picked)

    def _turn_to(self, domain: Domain) -> None:
        self.tabs.setCurrentIndex(list(_DOMAINS).index(domain))

    def _list_again(self) -> None:
        self._listed = self._picked.snapshot()
        self.invalidate()

    def _follow_pick(self) -> None:
        if not self._picking:
            before, pick = self._listed, self._picked.snapshot()
            if pick.domain != before.domain:
                self._turn_to(pick.domain)
            self._reveal |= not np.array_equal(pick.elements, before.elements)
            self._listed = pick
        self.invalidate()

    def _sort_by(self, column: int) -> None:
        if table := self.view.table:
            title = table.columns[column].title
            self._sorting = Sorting(title, self._sorting == Sorting(title))
            self.invalidate()

    def _pick_rows(self, first: int, last: int, keys: Qt.KeyboardModifier) -> None:
        """Ctrl adds the rows or, if the first was picked at the press, takes them out."""
        if (table := self.view.table) is None or table.domain == "mesh":
            return
        if not same_elements(table.mesh, mesh := mesh_for(self._picked.model, table.domain)):
            return
        low, high = sorted((first, last))
        domain, elements = table.domain, table.rows[max(low, 0) : high + 1]
        before = self.view.picked_at_press
        if keys & Qt.KeyboardModifier.ControlModifier and len(before) == len(table.picked):
            adding = not before[table.rows[first]]
        else:
            adding, before = True, np.zeros(len(table.picked), bool)
        if domain == "corner":  # The 3D view has no corners to pick.
            domain, elements = "face", mesh.topology.corner_faces[elements]
            before = before[mesh.face_offsets[:-1]]
        named = flags_at(elements, len(before))
        self._picking = True
        self._picked.set(domain, where(before | named if adding else before & ~named))
        self._picking = False

    def _copy(self) -> None:
        table = self.view.table
        if table is None:
            return
        rows = table.rows[table.picked[table.rows]] if table.picked_count else table.rows
        if len(rows) > (most := _MOST_COPIED_CELLS // len(table.columns)):
            self.workspace.refuse(f"At most {most:,} rows can be copied; pick fewer")
            return
        lines = [[column.title for column in table.columns]]
        lines += [[column.text(row, 15) for column in table.columns] for row in rows.tolist()]
        QApplication.clipboard().setText("".join("\t".join(line) + "\n" for line in lines))
        self.workspace.say(f"Copied {counted(len(rows), 'row')}")
