"""Install the modelling tools: their menu items, toolbar buttons and keys."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, QPoint
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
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
from app.window.tools.tool_context import MODES, ToolContext

_MODE_ICONS = ("vector-point", "vector-line", "square-rounded", "checkbox-multiple-blank-outline")
#: Each tool's key, icon and tip.
_TOOLS = {
    "extrude": ("E", "arrow-expand-up", "Pull the picked faces, edges or points out"),
    "inset": ("I", "checkbox-intermediate", "Shrink the picked faces inside a new rim"),
    "bevel": ("B", "octagon-outline", "Chamfer the picked edges, or cut off the picked points"),
    "split": ("K", "content-cut", "Cut edges in two, join points across faces, or poke faces"),
    "loop cut": ("Ctrl+R", "view-split-vertical", "Cut a new loop across each picked edge"),
    "collapse": ("M", "arrow-collapse-all", "Shrink each run of picked edges to a point"),
    "delete": ("X", "delete-outline", "Delete the pick, and the faces that use it"),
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
        self._add_modes()
        self._add_selecting()
        self._add_tools()
        self._add_gizmos()
        self._add("Which Node Made This?", lambda: self.go_to_source.ask(self.pointer.pixel), "O")
        tip = "Show what a pick that warns was meant to take, beside what it takes"
        self._add("Check Doubtful Picks", self.doubts.show_next, "", tip=tip)
        tip = "Give their history to the picks that an earlier version saved"
        self._add("Upgrade Picks", partial(upgrade, context), "", tip=tip)
        window.statusBar().insertPermanentWidget(0, self.picker.count)
        window.picked.changed.connect(self._show_state)
        self.builder.adding.connect(self.gizmo.reveal)
        self.gizmo.changed.connect(self._show_state)
        self.pointer.menu_requested.connect(self._open_menu)
        self._show_state()

    def _add(
        self, text: str, action: Callable[[], object], keys: str, icon: str = "", tip: str = ""
    ) -> QAction:
        """Add a command to the Model menu and, if it has an icon, to the toolbar."""
        window = self._window
        item = self.actions[text] = window.add_action(
            "Model", text, action, keys, icon=icon and f"mdi6.{icon}", tip=tip, on=window.viewport
        )
        if icon:
            window.toolbar.addAction(item)
        return item

    def _add_separator(self) -> None:
        for holder in (self._window.menus["Model"], self._window.toolbar):
            holder.addSeparator()

    def _add_modes(self) -> None:
        group = QActionGroup(self)
        for key, (mode, icon) in enumerate(zip(MODES, _MODE_ICONS, strict=True), 1):
            action = partial(self.picker.set_mode, mode)
            item = self._add(f"{mode.title()}s", action, str(key), icon, f"Pick {mode}s")
            item.setCheckable(True)
            group.addAction(item)
        tip = "Pick hidden elements too"
        self._add("X-Ray", self._follow_toggles, "Alt+Z", "cube-scan", tip).setCheckable(True)
        self._add_separator()

    def _add_selecting(self) -> None:
        picker = self.picker
        self.menu.addSeparator()
        for text, action, keys in (
            ("Select All", picker.select_all, "A"),
            ("Select None", picker.select_none, "Alt+A"),
            ("Invert Selection", picker.invert, "Ctrl+I"),
            ("Select Loops", partial(picker.extend, rings=False), "L"),
            ("Select Rings", partial(picker.extend, rings=True), "Shift+L"),
        ):
            self.menu.addAction(self._add(text, action, keys))
        self.actions["Select All"].setShortcuts([QKeySequence("A"), QKeySequence("Ctrl+A")])
        self._window.menus["Model"].addSeparator()

    def _add_tools(self) -> None:
        self.menu.addSeparator()
        for tool, how in _TOOLS.items():
            self.menu.addAction(self._add(tool.title(), partial(self._use, tool), *how))
        self.actions["Delete"].setShortcuts([QKeySequence("X"), QKeySequence("Del")])
        tip = "Add a face by clicking its corners"
        self._add("Draw Face", self.drawing.start, "P", "shape-polygon-plus", tip)
        tip = "Add a smooth curve by clicking its points"
        self._add("Draw Spline", self.spline.start, "Shift+P", "vector-curve", tip)
        self._add_separator()

    def _use(self, tool: str) -> None:
        if not self.points.use(tool):
            self.builder.use(tool)

    def _add_gizmos(self) -> None:
        for kind, (text, keys, icon) in _GIZMOS.items():
            tip = f"{text} the pick, or else the selected Transform or the whole model"
            self._add(text, partial(self._transform, kind), keys, icon, tip).setCheckable(True)
        tip = "Drag and draw in round steps. Ctrl does the opposite of this setting"
        self._add("Snap", self._follow_toggles, "Shift+S", "magnet", tip).setCheckable(True)
        self._window.menus["Model"].addSeparator()

    def _follow_toggles(self) -> None:
        self.context.xray = self.actions["X-Ray"].isChecked()
        self.context.snap = self.actions["Snap"].isChecked()
        self.picker.show_pick()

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
        self.actions[f"{self.context.mode.title()}s"].setChecked(True)
        node = self.gizmo.node
        for kind, (text, _, _) in _GIZMOS.items():
            shown = node is not None and node.type == "transform" and kind == self.gizmo.kind
            self.actions[text].setChecked(shown)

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
