"""Install the modelling tools: their menu items, toolbar buttons and keys."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, QPoint
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu

from app.window.model.elements import convert_pick
from app.window.shell.workspace import Workspace
from app.window.tools.builder import NodeBuilder
from app.window.tools.draw.drawing import DrawFace, DrawSpline
from app.window.tools.gizmos.node_gizmo import NodeGizmo
from app.window.tools.gizmos.point_edits import PointEdits
from app.window.tools.pointer import Pointer
from app.window.tools.select.doubts import Doubts
from app.window.tools.select.fill_input import FillInput
from app.window.tools.select.go_to_source import GoToSource
from app.window.tools.select.picker import Picker
from app.window.tools.select.upgrade import upgrade
from app.window.tools.tool import Tool, ToolEntry
from app.window.tools.tool_context import MODES, ToolContext
from geomcore.mesh.attributes import Domain

_MODE_ICONS = ("vector-point", "vector-line", "square-rounded", "checkbox-multiple-blank-outline")
#: Each tool's key, icon and tip.
_TOOLS = {
    "extrude": (("E",), "arrow-expand-up", "Pull the picked faces, edges or points out"),
    "inset": (("I",), "checkbox-intermediate", "Shrink the picked faces inside a new rim"),
    "bevel": (("B",), "octagon-outline", "Chamfer the picked edges, or cut off the picked points"),
    "split": (("K",), "content-cut", "Cut edges in two, join points across faces, or poke faces"),
    "loop cut": (("Ctrl+R",), "view-split-vertical", "Cut a new loop across each picked edge"),
    "collapse": (("M",), "arrow-collapse-all", "Shrink each run of picked edges to a point"),
    "delete": (("X", "Del"), "delete-outline", "Delete the pick, and the faces that use it"),
}
_GIZMOS = {
    "translate": ("Move", "G", "axis-arrow"),
    "rotate": ("Rotate", "R", "rotate-orbit"),
    "scale": ("Scale", "S", "resize"),
}


class Modelling(QObject):
    """Creates and holds the tools, and gives each its command."""

    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self._window = window
        self.context = context = ToolContext(window)
        self.picker = Picker(context)
        self.gizmo = NodeGizmo(context)
        self.builder = NodeBuilder(context)
        self.drawing = DrawFace(context, self.builder)
        self.spline = DrawSpline(context, self.builder)
        self.points = PointEdits(context, self.gizmo)
        self.fill_input = FillInput(context)
        self.doubts = Doubts(context, self.fill_input)
        self.go_to_source = GoToSource(context)
        self.pointer = Pointer(context, self.picker, self.gizmo, self.points)
        #: By their text.
        self.actions: dict[str, QAction] = {}
        self.menu = QMenu(window.viewport)
        self._menu_pixel = 0.0, 0.0

        self.menu.addAction("Which Node Made This?\tO").triggered.connect(self._ask_from_menu)
        self._submenus: dict[str, QMenu] = {}
        self._checked: dict[str, Callable[[], bool]] = {}
        # The table of tools, in the sections of the menu and the toolbar.
        for section in (
            self._modes(),
            self._selecting(),
            self._tools(),
            self._drawing(),
            self._gizmos(),
            self._checks(),
        ):
            self._add_section(section)
        window.statusBar().insertPermanentWidget(0, self.picker.count)
        window.picked.changed.connect(self._show_state)
        self.builder.adding.connect(self.gizmo.reveal)
        self.gizmo.changed.connect(self._show_state)
        self.pointer.menu_requested.connect(self._open_menu)
        self._show_state()

    def _add_section(self, entries: Sequence[ToolEntry]) -> None:
        window = self._window
        if any(entry.for_pick for entry in entries):
            self.menu.addSeparator()
        for entry in entries:
            self._add(entry)
        window.menus["Model"].addSeparator()
        if any(entry.icon for entry in entries):
            window.toolbar.addSeparator()

    def _add(self, entry: ToolEntry) -> None:
        window, menu = self._window, self._window.menus["Model"]
        if entry.submenu:
            if entry.submenu not in self._submenus:
                self._submenus[entry.submenu] = menu.addMenu(entry.submenu)
            menu = self._submenus[entry.submenu]
        run = partial(self.context.start, entry.run) if isinstance(entry.run, Tool) else entry.run
        icon, keys = entry.icon and f"mdi6.{entry.icon}", next(iter(entry.keys), "")
        item = self.actions[entry.text] = window.add_action(
            menu, entry.text, run, keys, icon=icon, tip=entry.tip, on=window.viewport
        )
        item.setShortcuts([QKeySequence(each) for each in entry.keys])
        if entry.icon:
            window.toolbar.addAction(item)
        if entry.for_pick and entry.submenu:
            self.menu.addMenu(menu)
        elif entry.for_pick:
            self.menu.addAction(item)
        if entry.is_on:
            item.setCheckable(True)
            self._checked[entry.text] = entry.is_on
            item.triggered.connect(self._show_state)

    def _modes(self) -> list[ToolEntry]:
        context = self.context

        def mode_entry(number: int, mode: Domain) -> ToolEntry:
            run, icon = partial(self.picker.set_mode, mode), _MODE_ICONS[number]
            keys, is_on = (str(number + 1),), lambda: context.mode == mode
            return ToolEntry(f"{mode.title()}s", run, keys, icon, f"Pick {mode}s", is_on=is_on)

        return [
            *(mode_entry(*each) for each in enumerate(MODES)),
            ToolEntry(
                "X-Ray",
                self._toggle_xray,
                ("Alt+Z",),
                "cube-scan",
                "Pick hidden elements too",
                is_on=lambda: context.xray,
            ),
        ]

    def _selecting(self) -> list[ToolEntry]:
        picker = self.picker
        return [
            ToolEntry(text, run, keys, for_pick=True)
            for text, run, keys in (
                ("Select All", picker.select_all, ("A", "Ctrl+A")),
                ("Select None", picker.select_none, ("Alt+A",)),
                ("Invert Selection", picker.invert, ("Ctrl+I",)),
                ("Select Loops", partial(picker.extend, rings=False), ("L",)),
                ("Select Rings", partial(picker.extend, rings=True), ("Shift+L",)),
            )
        ]

    def _tools(self) -> list[ToolEntry]:
        return [
            ToolEntry(tool.title(), partial(self._use, tool), keys, icon, tip, for_pick=True)
            for tool, (keys, icon, tip) in _TOOLS.items()
        ]

    def _use(self, tool: str) -> None:
        if not self.points.use(tool):
            self.builder.use(tool)

    def _drawing(self) -> list[ToolEntry]:
        face, spline = (
            "Add a face by clicking its corners",
            "Add a smooth curve by clicking its points",
        )
        return [
            ToolEntry("Draw Face", self.drawing, ("P",), "shape-polygon-plus", face),
            ToolEntry("Draw Spline", self.spline, ("Shift+P",), "vector-curve", spline),
        ]

    def _gizmos(self) -> list[ToolEntry]:
        def is_shown(kind: str) -> bool:
            node = self.gizmo.node
            return node is not None and node.type == "transform" and kind == self.gizmo.kind

        entries = []
        for kind, (text, key, icon) in _GIZMOS.items():
            tip = f"{text} the pick, or else the selected Transform or the whole model"
            run, is_on = partial(self._transform, kind), partial(is_shown, kind)
            entries.append(ToolEntry(text, run, (key,), icon, tip, is_on=is_on))
        tip = "Drag and draw in round steps. Ctrl does the opposite of this setting"
        snap = ToolEntry("Snap", self._toggle_snap, ("Shift+S",), "magnet", tip)
        return [*entries, snap._replace(is_on=lambda: self.context.snap)]

    def _checks(self) -> list[ToolEntry]:
        doubts = "Show what a pick that warns was meant to take, beside what it takes"
        history = "Give their history to the picks that an earlier version saved"
        return [
            ToolEntry(
                "Which Node Made This?", lambda: self.go_to_source.ask(self.pointer.pixel), ("O",)
            ),
            ToolEntry("Check Doubtful Picks", self.doubts.show_next, tip=doubts),
            ToolEntry("Upgrade Picks", partial(upgrade, self.context), tip=history),
        ]

    def _toggle_xray(self) -> None:
        self.context.xray = not self.context.xray
        self.picker.show_pick()

    def _toggle_snap(self) -> None:
        self.context.snap = not self.context.snap

    def _transform(self, kind: str) -> None:
        self.gizmo.set_kind(kind)
        self.context.queue.enqueue(self._check_transform, after_evaluation=True)

    def _check_transform(self) -> None:
        """Add a Transform, unless the selected one already moves just what is picked."""
        node, picked, result = self.gizmo.node, self._window.picked, self._window.result
        watched = result.outcome.watched if result else None
        if not (node and node.type == "transform") or node.inputs.get("local"):
            self.builder.use_now("transform")
        elif len(picked.elements):
            mesh, elements, domain = picked.model, picked.elements, picked.domain

            def is_same() -> bool:
                if not watched or (watched.domain == "instance") != (domain == "instance"):
                    return False
                flags = convert_pick(mesh, elements, domain, watched.domain)
                return np.array_equal(flags, watched.selection)

            def add_unless(same: bool) -> None:
                if not same:
                    self.builder.use_now("transform")

            self.context.queue.run_task(is_same, add_unless)

    def _show_state(self) -> None:
        for text, is_on in self._checked.items():
            self.actions[text].setChecked(is_on())

    def _open_menu(self, position: QPoint) -> None:
        if not self.context.modal_tool:
            self._menu_pixel = position.x(), position.y()
            self.menu.popup(self._window.viewport.mapToGlobal(position))

    def _ask_from_menu(self) -> None:
        self.go_to_source.ask(self._menu_pixel)


def install(window: Workspace) -> None:
    Modelling(window)
    window.add_gestures(
        "Picking",
        {
            "Click, drag a box": "Pick",
            "Shift, Ctrl": "Add to the pick, take from it",
            "Double-click": "Pick a loop, or all copies of a group",
            "Right-click": "Tools for the pick",
            "Drag a handle": "Set its value; Ctrl snaps, Shift is finer, Esc takes it back",
            "Double-click a spline or Bézier": "Add a control point",
            "E, X after clicking a control point": "Extend the curve from it, delete it",
        },
    )
