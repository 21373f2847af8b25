"""The canvas's place in the window."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut

from app.window.workspace import Workspace


def install(window: Workspace) -> None:
    canvas = window.canvas
    window.add_dock("Nodes", canvas, "bottom")
    window.add_action("Node", "&Add\N{HORIZONTAL ELLIPSIS}\tTab", canvas.open_search)
    window.add_action("Node", "&Delete", canvas.delete_selected, "Del", on=canvas)
    window.add_action("Node", "&Show", canvas.show_selected, "Ctrl+Return")
    window.add_action("Node", "&Frame", canvas.frame, "Shift+Home")
    tab = QShortcut(QKeySequence("Tab"), window.viewport)
    tab.setContext(Qt.ShortcutContext.WidgetShortcut)
    tab.activated.connect(canvas.open_search)
    canvas.refused.connect(window.refuse)
    window.result_shown.connect(
        lambda result: canvas.graph_scene.show_reports(result.outcome.reports)
    )
    window.add_gestures(
        "Nodes",
        {
            "Tab, right-click": "Add a node",
            "Drag from a socket": "Wire it",
            "Double-click a node": "Show it",
            "Right-drag, scroll": "Pan, zoom",
        },
    )
