"""Tab over the 3D view, the one-key commands, and the point, edge and face menus."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, QPoint, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu

from app.window.canvas.search_entries import SearchEntry, all_entries
from app.window.model.elements import Pick
from app.window.tools.add import quick
from app.window.tools.add.planning import Addition, Spot, plan_addition
from app.window.tools.builder import NodeBuilder
from app.window.tools.draft import Draft
from app.window.tools.gizmos.adjust import AdjustTool, is_adjustable
from app.window.tools.tool import ToolEntry
from app.window.tools.tool_context import ToolContext
from app.window.tools.tool_nodes import selection_outputs
from app.window.widgets.key_menu import KeyMenu
from geomcore.numeric.arrays import where
from nodes import Graph, Link
from nodes.evaluation.probes.picking import Pickable
from nodes.evaluation.reports import Report

_Planner = Callable[[Spot], Addition]


def _flag(name: str, value: bool) -> tuple[str, dict[str, Any]]:
    return "store_attribute", {"name": name, "value": value, "domain": "edge"}


#: The commands that add one node to the pick: its type, and its first inputs.
_NODES: dict[str, tuple[str, dict[str, Any]]] = {
    "Weld by Distance": ("weld", {}),
    "Smooth Points": ("smooth", {}),
    "Mark Seam": _flag("seam", True),
    "Clear Seam": _flag("seam", False),
    "Mark Sharp": _flag("sharp", True),
    "Clear Sharp": _flag("sharp", False),
    "Turn Edge": ("flip_edge", {}),
    "Rip": ("rip_edges", {}),
    "Flip Faces": ("flip_faces", {}),
    "Triangulate": ("triangulate", {}),
    "Triangles to Quads": ("triangles_to_quads", {}),
    "Set Material": ("set_material", {}),
    "Set Colour": ("set_color", {}),
    "Shade Smooth": ("set_normals", {"angle": 180.0}),
    "Shade by Angle": ("set_normals", {}),
    "Shade Flat": ("set_normals", {"mode": "flat"}),
    "Unwrap UV": ("unwrap_uv", {}),
}
#: What is said after those that change nothing in the view.
_NOTES = {
    "Mark Seam": "Marked as seams, which a later Unwrap UV cuts along",
    "Mark Sharp": "Marked as sharp, which a later Shade Smooth keeps hard",
}
#: Those that take the whole mesh if nothing is picked.
_FOR_ALL = {"weld", "set_material", "set_color", "set_normals", "unwrap_uv"}
#: Each menu's key, and the commands in its sections. `&` marks the letter that chooses one.
_MENUS = {
    "Point": ("Ctrl+V", "&Fill, &Merge, &Weld by Distance, &Dissolve | &Smooth Points"),
    "Edge": (
        "Ctrl+E",
        "&Bridge, &Fill, &Dissolve, &Turn Edge, &Rip | &Crease"
        " | &Mark Seam, C&lear Seam, Mark &Sharp, Clear S&harp",
    ),
    "Face": (
        "Ctrl+F",
        "&Bridge, &Dissolve, Du&plicate, &Flip Faces, &Triangulate, Triangles to &Quads"
        " | Set &Material, Set &Colour, &Unwrap UV | Shade &Smooth, Shade by &Angle, Shade F&lat",
    ),
}


class Adder(QObject):
    """Plans a node in the background, and adds it as one undo step."""

    def __init__(
        self,
        context: ToolContext,
        builder: NodeBuilder,
        actions: Mapping[str, QAction],
        move: Callable[[Draft, int], None],
    ) -> None:
        """`actions` will hold all commands of the table of tools, by their text.

        `move` starts the tool of G, R or S as a part of an undo step.
        """
        super().__init__(context)
        self._context, self._window, self._builder = context, context.window, builder
        self._actions, self._move = actions, move
        #: The view at the start of the command that is being planned.
        self._view = context.projection
        self.menus = {name: KeyMenu(f"{name} Tools", self._window) for name in _MENUS}

    def entries(self) -> list[ToolEntry]:
        def command(text: str, plan: _Planner, key: str, tip: str) -> ToolEntry:
            return ToolEntry(text, partial(self.run, text, plan), (key,), tip=tip, for_pick=True)

        def fill(spot: Spot) -> Addition:
            return quick.fill(spot, self._view)

        search = "Search for a node, which is wired in and holds the pick"
        dissolve = partial(plan_addition, node_type="dissolve")
        entries = [
            ToolEntry("Add Node", self.open_search, ("Tab", "Shift+A"), tip=search, for_pick=True),
            command("Fill", fill, "F", "Close a border, make a face of points, or join two"),
            command("Merge", quick.merge, "M", "Weld points into one, or collapse edges or faces"),
            command("Dissolve", dissolve, "Ctrl+X", "Remove the pick without leaving a hole"),
            command("Duplicate", quick.duplicate, "Shift+D", ""),
            ToolEntry("Bridge", partial(self.run, "Bridge", quick.bridge), for_pick=True),
        ]
        for name, (key, _) in _MENUS.items():
            show = partial(self._open_menu, name)
            entries.append(ToolEntry(f"{name} Menu", show, (key,), submenu="More Tools"))
        for text, (node_type, inputs) in _NODES.items():
            plan = partial(plan_addition, node_type=node_type, given=inputs)
            run = partial(self.run, text, plan, needs_pick=node_type not in _FOR_ALL)
            entries.append(ToolEntry(text, run, submenu="More Tools"))
        for levels in range(6):
            text = f"Subdivision Level {levels}"
            run = partial(self.run, text, partial(quick.set_subdivision, levels), needs_pick=False)
            keys = (f"Ctrl+{levels}",)
            entries.append(ToolEntry(text, run, keys, submenu="Subdivision", for_pick=True))
        return entries

    def fill_menus(self, parent: QMenu) -> None:
        """Fill the three menus, once all commands exist, and put them into another."""
        parent.addSeparator()
        for name, menu in self.menus.items():
            key, sections = _MENUS[name]
            for section in sections.split(" | "):
                menu.addSeparator()
                for text in section.split(", "):
                    if action := self._actions.get(text.replace("&", "")):
                        label = f"{text}\t{action.shortcut().toString()}".rstrip()
                        menu.addAction(label).triggered.connect(action.trigger)
            parent.addMenu(menu).setText(f"{menu.title()}\t{key}")

    def open_search(self) -> None:
        session, picked = self._window.session, self._window.picked
        found = all_entries(session.graph, session.group_names)
        prompt = "A node for the pick" if len(picked.elements) else "Search for a node"
        self._window.canvas.search.open_at(self._pointer(), found, self.add_entry, prompt)

    def add_entry(self, entry: SearchEntry) -> None:
        def plan(spot: Spot) -> Addition:
            return quick.plan_entry(spot, entry.name, dict(entry.inputs), self._view)

        def begin() -> None:
            context = self._context
            has_pick = len(self._window.picked.elements) and context.mode != "instance"
            if has_pick and is_adjustable(entry.name):
                with context.queue.ahead():
                    context.start(AdjustTool(context, self._builder, entry.name, move=self._move))
            else:
                self._start(f"Add {entry.title}", plan, needs_pick=False)

        self._window.viewport.setFocus()
        self._context.queue.enqueue(begin, after_evaluation=True)
        self._context.hold_keys()

    def run(self, title: str, plan: _Planner, *, needs_pick: bool = True) -> None:
        """Plan and add, once earlier gestures and the evaluation are done."""
        start = partial(self._start, title, plan, needs_pick)
        self._context.queue.enqueue(start, after_evaluation=True)
        self._context.hold_keys()

    def _pointer(self) -> QPoint:
        return self._window.viewport.mapToGlobal(QPoint(*map(round, self._context.cursor.pixel)))

    def _open_menu(self, name: str) -> None:
        self.menus[name].popup(self._pointer())

    def _start(self, title: str, plan: _Planner, needs_pick: bool) -> None:
        context, window, session = self._context, self._window, self._window.session
        graph, edited, mode = session.graph, session.edited, context.mode
        pick = window.picked.snapshot()
        pick = pick if edited else pick._replace(elements=pick.elements[:0])
        if context.modal_tool:
            window.refuse("Finish with Enter first, or cancel with Esc")
        elif edited and (obstacle := context.obstacle(needs_elements=False)):
            window.refuse(obstacle)
        elif needs_pick and not len(pick.elements):
            window.refuse(f"Pick something first, for {title}")
        else:
            wire = window.followed if pick.domain == mode else None
            outputs = selection_outputs(session.scope, edited)
            spot = Spot(graph, edited, session.shown, pick, self._evaluator(), wire, outputs)
            self._view = context.projection

            def work() -> Addition:
                return plan(spot._replace(pick=Pick(pick.model, mode, where(pick.flags(mode)))))

            context.queue.run_task(work, partial(self._finish, title, spot))

    def _evaluator(self) -> Callable[[Graph, Link, Collection[Link], dict[str, Report]], Pickable]:
        root, groups = self._window.session.root, self._window.session.group_names

        def evaluate(
            graph: Graph, link: Link, selections: Collection[Link], reports: dict[str, Report]
        ) -> Pickable:
            document = root.with_group(groups[-1], graph) if groups else graph
            return self._context.history(
                link, selections=selections, root=document, reports=reports
            )()

        return evaluate

    def _finish(self, title: str, spot: Spot, added: Addition) -> None:
        window, session = self._window, self._window.session
        if (session.graph, session.edited) != (spot.graph, spot.edited) or self._context.modal_tool:
            window.refuse("The model changed meanwhile, so no node was added")
            return
        draft = Draft(window, title)
        self._builder.add_graph(added.graph, added.node_id, draft, added.made, added.output)
        if added.made is None and spot.edited not in (session.edited, spot.shown):
            session.edit(spot.edited)  # The cage stays, whatever comes after its modifiers.
        if added.edited:
            window.picked.clear()
            session.edit(added.edited)
        if added.selected:
            window.canvas.graph_scene.select({added.selected})
        if note := added.note or _NOTES.get(title):
            window.say(note)
        if title == "Duplicate":
            with self._context.queue.ahead():
                self._move(draft, Qt.Key.Key_G)
