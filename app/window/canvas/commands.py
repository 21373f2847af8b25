"""Install the canvas in the window: its dock, its menu commands and their keys."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QMessageBox, QVBoxLayout, QWidget

from app.window.canvas.breadcrumbs import BreadcrumbBar
from app.window.canvas.editing import Editing
from app.window.shell.file_commands import FileCommands
from app.window.shell.workspace import Workspace
from app.window.tasks.evaluation import Result
from nodes import Link

_MORE = "\N{HORIZONTAL ELLIPSIS}"
_GESTURES = {
    "Tab, right-click": "Add a node",
    "Drag from a socket": "Wire it; drop it on empty space for a node that fits",
    "Drop a node on a wire": "Insert it",
    "Double-click a node": "Show it, or enter its group",
    "Click a node's square, circle or triangle": "Edit there, show it, or make it the output",
    "Double-click a wire": "Add a reroute",
    "Right-click a node": "Its commands, and the group's outputs",
    "Right-drag, scroll": "Pan, zoom",
}


def install(window: Workspace) -> None:
    canvas, bar, panel = window.canvas, BreadcrumbBar(window.session), QWidget()
    layout = QVBoxLayout(panel)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(0)
    layout.addWidget(bar)
    layout.addWidget(canvas)
    window.add_dock("Nodes", panel, "bottom")

    editing = Editing(canvas, window.session)
    actions = _add_actions(window, editing)
    for name in ("Add", "Make Group", "Add Frame", "Add Note", "Lay Out", "Frame View"):
        bar.add_button(actions[name])
    bar.chosen.connect(editing.leave)
    canvas.refused.connect(window.refuse)
    canvas.activated.connect(editing.activate)
    canvas.menu_requested.connect(partial(_open_menu, window, editing, actions))
    editing.elsewhere.connect(partial(_offer_to_open, window))
    later = QTimer(window, singleShot=True, interval=250)
    later.timeout.connect(partial(_show_last_reports, window))
    window.result_shown.connect(partial(_show_reports, window, later))
    window.add_gestures("Nodes", _GESTURES)


def _add_actions(window: Workspace, do: Editing) -> dict[str, QAction]:
    """Add the canvas's actions, and return them by name. Their keys work only over the canvas."""
    canvas, menu, actions = window.canvas, window.menus["Node"], {}

    def add(text: str, action: Callable[[], object], keys: str, icon: str, tip: str) -> None:
        first, *others = keys.split(", ")
        item = window.add_action(menu, text, action, first, icon=f"mdi6.{icon}", tip=tip, on=canvas)
        item.setShortcuts([QKeySequence(key) for key in (first, *others) if key])
        # The canvas's pop-ups are its children, and need Return for themselves.
        item.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        actions[text.partition("\t")[0].removesuffix(_MORE)] = item

    add(f"Add{_MORE}\tTab", canvas.open_search, "", "plus", "Search for a node to add")
    for text, role, keys, icon, tip in (
        ("Show", "shown", "Ctrl+Return", "eye-outline", "Look at the selected node's mesh"),
        ("Edit Here", "edited", "E", "vector-square", "Pick on its mesh, and add nodes after it"),
        ("Make Output", "output", "O", "export", "Make its mesh the graph's result"),
    ):
        add(text, partial(do.give_role, role), keys, icon, tip)
    actions["Show"].setShortcutContext(Qt.ShortcutContext.WindowShortcut)
    add("Bypass", do.bypass, "B", "debug-step-over", "Let the selected nodes pass their input on")
    add("Rename", do.rename, "F2", "form-textbox", "Type a node's id, or a frame's or note's text")
    menu.addSeparator()
    add("Cut", do.cut, "Ctrl+X", "content-cut", "Copy the selection, and delete it")
    add("Copy", do.copy, "Ctrl+C", "content-copy", "Copy the selection as text")
    add("Paste", do.paste, "Ctrl+V", "content-paste", "Add copied nodes at the pointer")
    add("Duplicate", do.duplicate, "Ctrl+D", "content-duplicate", "Copy, with the wires that enter")
    add("Delete", do.delete, "Del, Backspace", "delete-outline", "Delete, and close the gap")
    cut_wires = partial(do.delete, heal=False)
    add("Delete with Wires", cut_wires, "Shift+Del", "link-variant-off", "Delete, and leave a gap")
    add("Select All", do.select_all, "Ctrl+A", "select-all", "Select all that is on the canvas")
    menu.addSeparator()
    for text, node_type, keys, icon, tip in (
        ("Make Group", "group", "Ctrl+G", "group", "Make one node of the selected ones"),
        ("Make Repeat", "repeat", "Ctrl+R", "repeat", "Run the selected nodes again and again"),
        ("Make For Each", "for_each", "Ctrl+Shift+R", "apps", "Run them on each piece of a mesh"),
    ):
        add(text, partial(do.group, node_type), keys, icon, tip)
    add("Enter Group", do.enter, "I, Return", "location-enter", "Edit the selected node's group")
    add("Leave Group", do.leave, "U", "location-exit", "Go back out of the group")
    add("Rename Group", do.rename_group, "Shift+F2", "rename-box", "Type a name for the group")
    menu.addSeparator()
    add("Add Frame", do.add_frame, "Ctrl+J", "card-outline", "Put a frame around the selection")
    add("Add Note", do.add_note, "N", "note-text-outline", "Write a note at the pointer")
    add("Lay Out", do.arrange, "L", "sitemap-outline", "Tidy the selected nodes, or all")
    add("Frame View", canvas.frame, "F", "fit-to-screen-outline", "Look at the selection, or all")
    return actions


def _show_reports(window: Workspace, later: QTimer, result: Result) -> None:
    scene, reports = window.canvas.graph_scene, result.outcome.reports
    if result.request.inside != window.session.inside:
        return
    shown = [item.report for item in scene.nodes.values()]
    # A node's time differs in every frame of a drag, and is not worth drawing the node again.
    if not result.request.dragged or any(
        r.error or r.warnings for r in (*reports.values(), *shown)
    ):
        scene.show_reports(reports)
    elif not later.isActive():
        later.start()


def _show_last_reports(window: Workspace) -> None:
    if window.result and window.result.request.inside == window.session.inside:
        window.canvas.graph_scene.show_reports(window.result.outcome.reports)


def _open_menu(
    window: Workspace, editing: Editing, actions: dict[str, QAction], at: QPoint
) -> None:
    scene, graph = window.canvas.graph_scene, window.session.graph
    node_ids, menu = scene.selected_ids(), QMenu(window.canvas)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    sections = [
        ["Enter Group", "Rename Group"] if editing.selected_group() is not None else [],
        ["Show", "Edit Here", "Make Output"] if node_ids else [],
        ["Bypass", "Rename"] if node_ids else ["Rename"],
        ["Copy", "Duplicate", "Delete"],
        ["Make Group", "Make Repeat", "Make For Each", "Add Frame"] if node_ids else [],
    ]
    for section in sections:
        menu.addActions([actions[name] for name in section])
        menu.addSeparator()
    if node_ids and (pin := window.findChild(QAction, "Pin as Ghost")):
        menu.addAction(pin)
    for node_id in node_ids if len(node_ids) == 1 else ():
        for link in (Link(node_id, socket) for socket in scene.ports[node_id].outputs):
            item = menu.addAction(f"Group Output: {link.socket}".replace("&", "&&"))
            item.setCheckable(True)
            item.setChecked(link in graph.exports.values())
            item.setEnabled(link != graph.output or link in graph.outputs.values())
            item.triggered.connect(lambda _=False, link=link: editing.expose(link))
    menu.popup(at)


def _offer_to_open(window: Workspace, path: Path) -> None:
    button = QMessageBox.StandardButton
    box = QMessageBox(
        QMessageBox.Icon.Question, "Meshloom", "", button.Open | button.Cancel, window
    )
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"This group is in another file. Open {path.name} to edit it?")
    answer = box.exec()
    box.deleteLater()
    if answer == button.Open and (files := window.findChild(FileCommands)):
        files.open(path)
