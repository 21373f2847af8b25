"""The commands that work on the canvas's selection."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QPointF, QRectF, Signal
from PySide6.QtWidgets import QApplication

from app.window.canvas.annotation_items import note_height
from app.window.canvas.view import Canvas
from app.window.model.session import Session
from geomcore import MeshloomError
from nodes import Graph, Link
from nodes.document.annotations import Annotation, AnnotationId
from nodes.document.paths import resolve_file, split_reference
from nodes.edits import annotate, clipboard, names, wiring
from nodes.edits.annotate import CanvasSelection
from nodes.edits.auto_layout import lay_out_selection
from nodes.edits.grouping import group_nodes
from nodes.edits.layout import GAP_Y, Box, node_box

_GROUPINGS = {"group": "group", "repeat": "Repeat", "for_each": "For Each"}
_NOTE = 200, 70


class Editing(QObject):
    """A method for each canvas command: delete, copy, paste, rename, group, arrange and so on."""

    #: The user asked to enter a group that is in this other file.
    elsewhere = Signal(Path)

    def __init__(self, canvas: Canvas, session: Session) -> None:
        super().__init__(canvas)
        self._canvas, self._scene, self._session = canvas, canvas.graph_scene, session
        #: The clipboard's text after a cut, and the document that the cut was made in.
        self._cut: tuple[str, Path | None] | None = None

    def select_all(self) -> None:
        self._scene.select(self._scene.nodes, self._scene.annotations)

    def give_role(self, role: str, *, toggle: bool = True) -> None:
        for node_id in sorted(self._scene.selected_ids())[:1]:
            self._canvas.give_role(node_id, role, toggle=toggle)

    def activate(self) -> None:
        """What a double-click means."""
        if self.selected_group() is not None:
            self.enter()
        elif self._scene.selected_ids():
            self.give_role("shown", toggle=False)
        elif any(key.kind != "reroute" for key in self._scene.chosen().annotations):
            self.rename()

    def delete(self, *, heal: bool = True) -> None:
        self._remove(self._scene.chosen(), heal, "delete")

    def _remove(self, chosen: CanvasSelection, heal: bool, title: str) -> None:
        graph = annotate.without_annotations(self._session.graph, chosen.annotations)
        delete = wiring.delete_and_reconnect if heal else wiring.delete_nodes
        self._session.apply(delete(graph, chosen.nodes), title)

    def bypass(self) -> None:
        graph = wiring.toggle_bypass(self._session.graph, self._scene.selected_ids())
        self._session.apply(graph, "bypass")

    def expose(self, link: Link) -> None:
        self._session.apply(wiring.toggle_graph_output(self._session.graph, link), "change outputs")

    def copy(self) -> None:
        if chosen := self._carried():
            QApplication.clipboard().setText(clipboard.copy_selection(self._session.graph, chosen))

    def cut(self) -> None:
        self.copy()
        self._cut = QApplication.clipboard().text(), self._session.path
        self._remove(self._carried(), True, "cut")

    def paste(self) -> None:
        session, canvas = self._session, self._canvas
        place = canvas.free_place(canvas.mapToScene(canvas.pointer()))
        with canvas.refusing("Not pasted"):
            text = QApplication.clipboard().text()
            graph, chosen = clipboard.paste_text(
                session.graph,
                text,
                place,
                session.group_names,
                was_cut=self._cut == (text, session.path),
            )
            session.apply(graph, "paste")
            self._scene.select(*chosen)

    def duplicate(self) -> None:
        if chosen := self._carried():
            box = Box.around(self._boxes(chosen))
            x, y = self._canvas.free_place(QPointF(box.x, box.y + box.height + GAP_Y))
            graph, made = clipboard.duplicate_selection(
                self._session.graph, chosen, (x - box.x, y - box.y)
            )
            self._session.apply(graph, "duplicate")
            self._scene.select(*made)

    def rename(self) -> None:
        """Type a node's id, a frame's title or a note's text."""
        nodes, drawn = self._scene.chosen()
        texts = [key for key in drawn if key.kind != "reroute"]
        if len(nodes) + len(texts) != 1:
            self._canvas.refused.emit("Select one node, frame or note to rename")
        elif nodes:
            (node_id,) = nodes
            area = self._canvas.on_screen(self._scene.nodes[node_id].body)
            self._canvas.prompt.ask(area, node_id, partial(self._rename_node, node_id))
        else:
            self._ask_text(texts[0])

    def _ask_text(self, key: AnnotationId, gesture: object = None) -> None:
        item = self._scene.annotations[key]
        area, take = self._canvas.on_screen(item.body), partial(self._write, key, gesture)
        self._canvas.prompt.ask(area, item.annotation.text, take, long=key.kind == "note")

    def _rename_node(self, node_id: str, name: str) -> None:
        with self._canvas.refusing("Not renamed"):
            session, before = self._session, self._session.graph.nodes.keys()
            root = names.rename_node(self._placed_root(), node_id, name, *session.group_names[-1:])
            session.apply_to_root(root, f"rename {node_id}")
            self._scene.select(session.graph.nodes.keys() - before or [node_id])

    def _placed_root(self) -> Graph:
        """The whole document, with the layout that the entered group is shown in."""
        session = self._session
        if not session.inside:
            return session.root
        return session.root.with_group(session.group_names[-1], session.graph)

    def _write(self, key: AnnotationId, gesture: object, text: str) -> None:
        graph = self._session.graph
        if (annotation := graph.marks.get(key)) and text != annotation.text:
            width, height = annotation.size
            size = width, max(height, note_height(text, width)) if key.kind == "note" else height
            annotation = replace(annotation, text=text, size=size)
            self._session.apply(
                graph.with_annotations({key: annotation}), f"edit {key.kind}", gesture
            )

    def rename_group(self) -> None:
        """Type the name of the selected node's group, or else of the one that is entered."""
        session, name = self._session, self.selected_group()
        if name is None and session.inside:
            name = session.group_names[-1]
        if name not in session.root.groups:
            self._canvas.refused.emit("Select a node whose group is in this document")
            return
        bodies = [self._scene.nodes[key].body for key in self._scene.selected_ids()]
        corner = self._canvas.mapToScene(self._canvas.rect().topLeft())
        area = self._canvas.on_screen(bodies[0] if bodies else QRectF(corner, corner))
        self._canvas.prompt.ask(area, str(name), partial(self._rename_group, str(name)))

    def _rename_group(self, old: str, name: str) -> None:
        with self._canvas.refusing("Not renamed"):
            root = names.rename_group(self._session.root, old, name)
            self._session.apply_to_root(root, f"rename {old}")

    def group(self, node_type: str) -> None:
        with self._canvas.refusing(f"No {_GROUPINGS[node_type]} was made"):
            session, chosen = self._session, self._carried().nodes
            root, node_id = group_nodes(
                self._placed_root(), chosen, node_type, *session.group_names[-1:]
            )
            session.apply_to_root(root, f"make {node_id}")
            self._scene.select([node_id])

    def selected_group(self) -> str | None:
        """The group reference of the selected node, if one node is selected and it uses a group."""
        node_ids = self._scene.selected_ids()
        return (
            names.group_of(self._session.graph.nodes[node_ids.pop()])
            if len(node_ids) == 1
            else None
        )

    def enter(self) -> None:
        with self._canvas.refusing("Not entered"):
            if (reference := self.selected_group()) is None:
                raise MeshloomError("select one group, Repeat or For Each node")
            if file := split_reference(reference)[0]:
                self._session.scope.group(reference)
                self.elsewhere.emit(resolve_file(self._session.root.folder, file)[0])
            else:
                self._session.enter(*self._scene.selected_ids())

    def leave(self, depth: int = -1) -> None:
        """Go back out by one group, or to a depth."""
        if left := self._session.inside[depth:]:
            self._session.go_to(self._session.inside[:depth])
            self._scene.select(left[:1])

    def add_frame(self) -> None:
        """Around the selection, or else empty at the pointer."""
        boxes = self._boxes(self._scene.chosen()) or [Box(*self._at_pointer(), 320, 130)]
        self._add_annotation("frame", annotate.frame_around(boxes))

    def add_note(self) -> None:
        self._add_annotation("note", Annotation(self._at_pointer(), _NOTE))

    def _add_annotation(self, kind: str, annotation: Annotation) -> None:
        graph = self._session.graph
        key = annotate.free_annotation_id(graph.marks, kind)
        gesture = object()  # Adding it and typing its text undo as one.
        self._session.apply(graph.with_annotations({key: annotation}), f"add {kind}", gesture)
        self._scene.select((), [key])
        self._ask_text(key, gesture)

    def arrange(self) -> None:
        """Lay out several selected items, or else all."""
        chosen = self._scene.chosen()
        some = len(chosen.nodes) + len(chosen.annotations) > 1
        self._session.apply(
            lay_out_selection(self._session.graph, chosen if some else CanvasSelection()), "lay out"
        )
        if not some:
            self._scene.select(())
            self._canvas.frame()
            self._scene.select(*chosen)

    def _at_pointer(self) -> tuple[float, float]:
        return self._canvas.free_place(self._canvas.mapToScene(self._canvas.pointer()))

    def _carried(self) -> CanvasSelection:
        return annotate.with_frame_contents(
            self._session.graph, self._scene.chosen(), self._scene.ports
        )

    def _boxes(self, chosen: CanvasSelection) -> list[Box]:
        graph = self._session.graph
        boxes = [node_box(graph, key, self._scene.ports) for key in chosen.nodes]
        return boxes + [annotate.annotation_box(graph.marks[key]) for key in chosen.annotations]
