"""Install the 3D view's overlays, its camera and navigation menus, and the node highlight."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QActionGroup, QKeySequence

from app.window.shell.workspace import Workspace
from app.window.viewport.axis_indicator import AxisIndicator
from app.window.viewport.display_menus import DisplayMenus, add_drop_down
from app.window.viewport.field_view import FieldView
from app.window.viewport.navigation import PRESETS
from app.window.viewport.text_overlay import TextOverlay
from nodes.evaluation.evaluator import WatchedSelection

#: The number key of each side, and of its opposite with Ctrl.
_SIDES = {1: ("Front", "Back"), 3: ("Right", "Left"), 7: ("Top", "Bottom")}
_TOPIC = "3D view"


def install(window: Workspace) -> None:
    TextOverlay(window.viewport)
    AxisIndicator(window.viewport)
    if not window.toolbar.actions()[-1].isSeparator():
        window.toolbar.addSeparator()
    DisplayMenus(window)
    _add_camera_menu(window)
    _add_navigation_menu(window)
    _NodeSelection(window)
    FieldView(window)


def _add_camera_menu(window: Workspace) -> None:
    viewport, picked = window.viewport, window.picked
    menu = window.menus["View"].addMenu("&Camera")

    def frame_pick() -> None:
        if len(picked.elements):
            viewport.frame_elements(picked.subject, picked.domain, picked.elements)
        else:
            viewport.frame()

    def also(action: QAction, keys: str) -> None:
        action.setShortcuts([action.shortcut(), QKeySequence(keys)])

    add = partial(window.add_action, menu, on=viewport)
    window.add_action(
        menu, "Frame &Model", viewport.frame, "Home", icon="mdi6.fit-to-screen-outline"
    )
    tip = "Fill the view with what is picked, or else with the model"
    also(add("Frame &Pick", frame_pick, ".", icon="mdi6.target", tip=tip), "Num+.")
    menu.addSeparator()
    for number, sides in _SIDES.items():
        for side, held in zip(sides, ("", "Ctrl+"), strict=True):
            action = add(side, partial(viewport.look_from, side), f"{held}Alt+{number}")
            also(action, f"{held}Num+{number}")
    menu.addSeparator()
    parallel = add("&Orthographic", viewport.toggle_projection, "Alt+5", tip="Without perspective")
    also(parallel, "Num+5")
    parallel.setCheckable(True)
    viewport.camera_changed.connect(lambda: parallel.setChecked(viewport.camera.orthographic))
    add_drop_down(window, menu, "video-outline")


def _add_navigation_menu(window: Workspace) -> None:
    navigation, settings = window.viewport.navigation, window.settings
    menu = window.menus["View"].addMenu("&Navigation")

    def describe() -> None:
        gestures = window.gestures.setdefault(_TOPIC, {})
        gestures.clear()
        for move, drags in PRESETS[navigation.preset].items():
            gestures[", ".join(f"{drag[0].upper()}{drag[1:]}-drag" for drag in drags)] = move
        gestures["Wheel, pinch"] = "Zoom"
        if navigation.trackpad_orbits:
            gestures["Two-finger scroll"] = "Orbit; with Shift, pan; with Ctrl, zoom"

    def choose(preset: str) -> None:
        navigation.preset = preset
        settings.setValue("view/mouse", preset)
        describe()

    def toggle_trackpad() -> None:
        navigation.trackpad_orbits = trackpad.isChecked()
        settings.setValue("view/trackpad", navigation.trackpad_orbits)
        describe()

    if (remembered := str(settings.value("view/mouse"))) in PRESETS:
        navigation.preset = remembered
    navigation.trackpad_orbits = bool(settings.value("view/trackpad", True, bool))
    group = QActionGroup(menu)
    for preset in PRESETS:
        action = group.addAction(window.add_action(menu, f"&{preset}", partial(choose, preset)))
        action.setCheckable(True)
        action.setChecked(preset == navigation.preset)
    menu.addSeparator()
    tip = "If this is off, scrolling on a trackpad zooms"
    trackpad = window.add_action(menu, "&Two Fingers Orbit", toggle_trackpad, tip=tip)
    trackpad.setCheckable(True)
    trackpad.setChecked(navigation.trackpad_orbits)
    describe()


class _NodeSelection(QObject):
    """Highlights the selected node's selection, on the mesh that enters the node."""

    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self._window = window
        self._shown: WatchedSelection | None = None
        for signal in (window.result_shown, window.node_selected, window.viewport.model_changed):
            signal.connect(self._follow)
        window.picked.changed.connect(self._follow)

    def _follow(self) -> None:
        window, viewport = self._window, self._window.viewport
        watched = window.result.outcome.watched if window.result else None
        wanted = "selection" in viewport.display.overlays and viewport.drawable is not None
        wanted = wanted and not len(window.picked.elements)  # Two highlights would mix.
        # A selection of everything tells nothing, and would hide the model.
        if not (watched and wanted and watched.node_id == window.selected_node) or (
            watched.selection.all()
        ):
            viewport.clear_highlight("node")
            watched = None
        elif watched is not self._shown:
            _, mesh, domain, selection = watched[:4]
            viewport.set_highlight("node", mesh, domain, selection, "field", through=True)
        self._shown = watched
