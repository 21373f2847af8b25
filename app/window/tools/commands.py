"""Install the modelling tools: their menu items, toolbar buttons and keys."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QObject, QPoint
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu

from app.window.shell.workspace import Workspace
from app.window.tools.add.adder import Adder
from app.window.tools.builder import NodeBuilder
from app.window.tools.cut.commands import CUT_GESTURES, cut_entries
from app.window.tools.cut.knife import Knife
from app.window.tools.draw.drawing import DrawFace, DrawSpline
from app.window.tools.ghosts.ghosts import Ghosts
from app.window.tools.gizmos.adjust import AdjustTool
from app.window.tools.gizmos.node_gizmo import NodeGizmo
from app.window.tools.gizmos.point_edits import PointEdits
from app.window.tools.paint.entries import paint_entries
from app.window.tools.pointer import Pointer
from app.window.tools.select.doubts import Doubts
from app.window.tools.select.entries import select_entries
from app.window.tools.select.fill_input import FillInput
from app.window.tools.select.go_to_source import GoToSource
from app.window.tools.select.picker import Picker
from app.window.tools.select.upgrade import upgrade
from app.window.tools.tool import Tool, ToolEntry
from app.window.tools.tool_context import MODES, ToolContext
from app.window.tools.transform.entries import TransformCommands
from app.window.widgets.key_menu import KeyMenu
from geomcore.mesh.attributes import Domain

_MODE_ICONS = ("vector-point", "vector-line", "square-rounded", "checkbox-multiple-blank-outline")
#: Each tool's key, icon and tip.
_TOOLS = {
    "extrude": (("E",), "arrow-expand-up", "Pull the picked faces, edges or points out"),
    "inset": (("I",), "checkbox-intermediate", "Shrink the picked faces inside a new rim"),
    "bevel": (
        ("B", "Ctrl+B"),
        "octagon-outline",
        "Chamfer the picked edges, or cut off the picked points",
    ),
    "split": (("J",), "content-cut", "Cut edges in two, join points across faces, or poke faces"),
    "crease": (("Shift+E",), "", "Keep the picked edges sharp under Subdivide"),
    "displace": (("Alt+S",), "", "Move the pick along its normals"),
    "collapse": ((), "arrow-collapse-all", "Shrink each run of picked edges to a point"),
    "delete": (("X", "Del"), "delete-outline", "Delete the pick, and the faces that use it"),
}
#: The tools that follow the mouse.
_MODAL = ("extrude", "inset", "bevel", "split", "crease", "displace")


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
        self.knife = Knife(context, self.builder)
        self.fill_input = FillInput(context, self.knife.cut_again)
        self.doubts = Doubts(context, self.fill_input)
        self.go_to_source = GoToSource(context)
        self.pointer = Pointer(context, self.picker, self.gizmo, self.points)
        self.ghosts = Ghosts(context)
        self.pointer.offer_click = self.ghosts.click
        self.transform = TransformCommands(
            context, self.builder, self.gizmo, lambda: self.pointer.pixel is not None
        )
        #: By their text.
        self.actions: dict[str, QAction] = {}
        self.adder = Adder(context, self.builder, self.actions, self.transform.move_within)
        self.menu = KeyMenu(window.viewport)
        self._menu_pixel = 0.0, 0.0

        self.menu.addAction("Which Node Made This?\tQ").triggered.connect(self._ask_from_menu)
        self._submenus: dict[str, QMenu] = {}
        self._checked: dict[str, Callable[[], bool]] = {}
        # The table of tools, in the sections of the menu and the toolbar.
        for section in (
            self._modes(),
            select_entries(context, self.picker),
            self._tools(),
            self.adder.entries(),
            cut_entries(context, self.builder, self.knife),
            self._drawing(),
            paint_entries(context, self.builder),
            self.transform.entries(),
            self._checks(),
        ):
            self._add_section(section)
        self.adder.fill_menus(self.menu)
        window.statusBar().insertPermanentWidget(0, self.picker.count)
        window.picked.changed.connect(self._show_state)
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
                self._submenus[entry.submenu] = KeyMenu(entry.submenu, menu)
                menu.addMenu(self._submenus[entry.submenu])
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

    def _tools(self) -> list[ToolEntry]:
        return [
            ToolEntry(tool.title(), partial(self._use, tool), keys, icon, tip, for_pick=True)
            for tool, (keys, icon, tip) in _TOOLS.items()
        ]

    def _use(self, tool: str) -> None:
        if self.points.use(tool):
            return
        if tool in _MODAL:
            move = self.transform.move_within
            self.context.start(AdjustTool(self.context, self.builder, tool, move=move))
        else:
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

    def _checks(self) -> list[ToolEntry]:
        doubts = "Show what a pick that warns was meant to take, beside what it takes"
        history = "Give their history to the picks that an earlier version saved"
        return [
            ToolEntry(
                "Which Node Made This?", lambda: self.go_to_source.ask(self.pointer.pixel), ("Q",)
            ),
            ToolEntry("Check Doubtful Picks", self.doubts.show_next, tip=doubts),
            ToolEntry("Upgrade Picks", partial(upgrade, self.context), tip=history),
        ]

    def _toggle_xray(self) -> None:
        self.context.xray = not self.context.xray
        self.picker.show_pick()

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
    window.add_gestures("Cutting", CUT_GESTURES)
    window.add_gestures(
        "During Extrude, Inset, Bevel and the like",
        {
            "Move the mouse, type a number": "Set the amount; Ctrl snaps, Shift is finer",
            "Wheel, Page Up, Page Down": "Set the segments, divisions or cuts",
            "X, Y, Z while extruding": "Keep to an axis, or with Shift to the plane across it",
            "G, R, S while extruding": "Extrude by zero, then move, rotate or scale",
            "I, Ctrl while insetting": "Inset each face on its own; set the depth",
        },
    )
    window.add_gestures(
        "Picking",
        {
            "Click, drag a box": "Pick",
            "Shift, Ctrl": "Add to the pick, take from it",
            "Ctrl+Shift+click": "Add the shortest path from the last click",
            "Double-click": "Pick a loop, or all copies of a group",
            "Right-click": "Tools for the pick",
            "Drag a handle": "Set its value; Ctrl snaps, Shift is finer, Esc takes it back",
            "Double-click a spline or Bézier": "Add a control point",
            "E, X after clicking a control point": "Extend the curve from it, delete it",
        },
    )
