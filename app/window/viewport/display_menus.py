"""The menus of shadings and overlays, and the settings that remember them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import qtawesome
from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QMenu, QToolButton

from app.render.color_map import component_name, mappable_attributes
from app.render.display import Display
from app.window.shell.workspace import Workspace
from app.window.widgets import theme

#: Text, icon and tip.
_SHADINGS = {
    "material": ("&Material", "palette-outline", "Stored normals, colours, materials and images"),
    "smooth": ("&Smooth", "circle", "Clay, with every edge rounded by the light"),
    "flat": ("&Flat", "hexagon-slice-6", "Clay, with one normal for each face"),
    "matcap": ("Mat&cap", "circle-opacity", "Glossy wax, which brings out dents"),
    "checker": ("&UV Checker", "checkerboard", "Squares that show how the UVs stretch"),
    "attribute": ("&Attribute", "gradient-horizontal", "An attribute's values as colours"),
}
#: Text, keys and tip, in groups.
_OVERLAYS: tuple[dict[str, tuple[str, str | None, str]], ...] = (
    {
        "edges": ("&Edges", "Shift+Z", "The outline of every face"),
        "points": ("&Points", None, "A dot on every point"),
        "selection": ("Node's Se&lection", None, "What the selected node works on, in violet"),
        "grid": ("&Grid", None, "The ground and the axes"),
        "shadows": ("S&hadows", None, "Light the model as a picture of it is lit"),
        "all_copies": (
            "All &Copies",
            None,
            "Draw no instances as boxes, however many",
        ),
    },
    {
        "face_normals": ("Face N&ormals", None, "A line out of each face"),
        "point_normals": ("Point No&rmals", None, "The stored normals, or else each point's"),
    },
    {
        "point_numbers": ("Point N&umbers", None, "The indices of the points in sight"),
        "edge_numbers": ("E&dge Numbers", None, "The indices of the edges in sight"),
        "face_numbers": ("&Face Numbers", None, "The indices of the faces in sight"),
    },
    {
        "back_faces": ("&Back Faces", None, "Tint the backs of faces blue"),
        "borders": ("Border&s", None, "Edges with only one face, in green"),
        "non_manifold": ("&Non-manifold Spots", None, "Where it is not one surface, in red"),
    },
)
_MOST_COMPONENTS = 16


def add_drop_down(window: Workspace, menu: QMenu, icon: str) -> QToolButton:
    """Add a toolbar button that opens a menu."""
    button = QToolButton()
    button.setMenu(menu)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    button.setIcon(qtawesome.icon(f"mdi6.{icon}", color=theme.color("text")))
    button.setObjectName(menu.menuAction().iconText())
    button.setToolTip(button.objectName())
    button.setStyleSheet(
        "QToolButton { padding-right: 12px; }"
        "QToolButton::menu-indicator { subcontrol-position: right center; right: 2px; }"
    )
    window.toolbar.addWidget(button)
    return button


class DisplayMenus(QObject):
    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self._window, viewport = window, window.viewport
        add, menu = window.add_action, window.menus["View"]

        shadings, group = menu.addMenu("&Shading"), QActionGroup(self)
        self._shadings: dict[str, QAction] = {}
        for name, (text, _, tip) in _SHADINGS.items():
            self._shadings[name] = add(shadings, text, partial(self._shade, name), tip=tip)
            group.addAction(self._shadings[name]).setCheckable(True)
        shadings.addSeparator()
        self._attributes = shadings.addMenu("Attribute to Sho&w")
        self._attributes.aboutToShow.connect(self._list_attributes)
        add(shadings, "&Next Shading", self._next_shading, "Z", on=viewport)

        overlays = menu.addMenu("&Overlays")
        self._overlays: dict[str, QAction] = {}
        for section in _OVERLAYS:
            overlays.addSeparator()
            for name, (text, keys, tip) in section.items():
                action = add(
                    overlays, text, partial(self._toggle, name), keys, tip=tip, on=viewport
                )
                action.setCheckable(True)
                self._overlays[name] = action

        self._button = add_drop_down(window, shadings, "circle")
        add_drop_down(window, overlays, "layers-outline")
        self._show(self._remembered())
        viewport.model_changed.connect(self._share_model)

    def _share_model(self) -> None:
        """Tell the worker what is drawn, so that the next result reuses the uploaded buffers."""
        self._window.worker.drawn = self._window.viewport.drawable
        self._window.worker.budget = self._window.viewport.budget

    def _remembered(self) -> Display:
        settings, usual = self._window.settings, Display()
        shading = str(settings.value("view/shading"))
        overlays = str(settings.value("view/overlays", " ".join(usual.overlays))).split()
        component = str(settings.value("view/component"))
        return Display(
            shading if shading in _SHADINGS else usual.shading,
            str(settings.value("view/attribute", usual.attribute)),
            int(component) if component.removeprefix("-").isdecimal() else usual.component,
            frozenset(overlays).intersection(self._overlays),
        )

    def _show(self, display: Display) -> None:
        self._window.worker.display = display
        self._window.viewport.set_display(display)
        action, icon = self._shadings[display.shading], _SHADINGS[display.shading][1]
        action.setChecked(True)
        self._button.setIcon(qtawesome.icon(f"mdi6.{icon}", color=theme.color("text")))
        self._button.setToolTip(f"Shading: {action.iconText()}")
        for name, overlay in self._overlays.items():
            overlay.setChecked(name in display.overlays)

    def _choose(self, display: Display) -> None:
        settings = self._window.settings
        self._show(display)
        settings.setValue("view/overlays", " ".join(sorted(display.overlays)))
        for name in ("shading", "attribute", "component"):
            settings.setValue(f"view/{name}", getattr(display, name))

    def _shade(self, shading: str) -> None:
        self._choose(replace(self._window.viewport.display, shading=shading))

    def _next_shading(self) -> None:
        names = list(_SHADINGS)
        shading = names[(names.index(self._window.viewport.display.shading) + 1) % len(names)]
        self._shade(shading)
        self._window.say(self._button.toolTip())

    def _toggle(self, name: str) -> None:
        display = self._window.viewport.display
        self._choose(display.with_overlay(name, name not in display.overlays))

    def _list_attributes(self) -> None:
        display = self._window.viewport.display
        for submenu in self._attributes.findChildren(QMenu):
            submenu.deleteLater()
        self._attributes.clear()
        model = self._window.viewport.drawable
        attributes = mappable_attributes(model.mesh if model else self._window.picked.mesh)
        for name, attribute in attributes.items():
            menu, text = self._attributes, name.replace("&", "&&")
            choices = {-1: text}
            if attribute.values.ndim == 2:
                menu, width = menu.addMenu(text), attribute.values.shape[1]
                components = (*range(min(width, _MOST_COMPONENTS)), -1)
                choices = {index: component_name(index, width) for index in components}
            for component, title in choices.items():
                chosen = replace(display, shading="attribute", attribute=name, component=component)
                action = self._window.add_action(menu, title, partial(self._choose, chosen))
                action.setCheckable(True)
                action.setChecked(chosen == display)
