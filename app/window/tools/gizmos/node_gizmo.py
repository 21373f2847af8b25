"""The selected node's gizmo in the 3D view: choosing, drawing, hovering and dragging it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, QPointF, Qt, Signal
from PySide6.QtGui import QColor, QPainter

from app.window.tasks.evaluation import Result
from app.window.tools.gizmos.control_points import ControlPointHandle
from app.window.tools.gizmos.curve_gizmos import CURVE_GIZMOS, CurveGizmo, curve_gizmo
from app.window.tools.gizmos.declared import declared_handles
from app.window.tools.gizmos.following import FollowedFrame
from app.window.tools.gizmos.handles import DotHandle, Handle
from app.window.tools.gizmos.placement import Placement, find_placements
from app.window.tools.gizmos.transform_gizmo import transform_gizmo
from app.window.tools.overlay import AXIS_COLORS, draw_dots, draw_label, faded, pen, polygon
from app.window.tools.projection import Pixel, Projection, direction_of
from app.window.tools.tool_context import ToolContext
from app.window.widgets import theme
from geomcore import MeshloomError
from geomcore.runtime.array_types import Array
from nodes import Link
from nodes.declare.handles import ON_MESH
from nodes.declare.registry import NODE_TYPES
from nodes.declare.sockets import Number
from nodes.document.graph import Expr, Node
from nodes.evaluation.evaluator import Evaluator, WatchedSelection

_HIT_RADIUS = 9
#: How much of the pointer's movement counts while Shift is down.
_FINE = 0.1


@dataclass(eq=False)
class _Drag:
    node_id: str
    handle: Handle
    start: Pixel
    pointer: Pixel
    #: The pointer's effective position, in which movement with Shift held counts for less.
    aim: Pixel
    changed: bool = False


def _value(node: Node, name: str) -> Any:
    """An input's plain value. The default stands in for one that is computed, or wrong."""
    socket, default = NODE_TYPES[node.type].inputs[name]
    if not isinstance(given := node.inputs.get(name, default), Link | Expr):
        with suppress(MeshloomError):
            return socket.accept(given)
    return default


def _why_driven(node: Node, name: str) -> str | None:
    """The message for an input that a wire or an expression drives, or else None."""
    if not isinstance(given := node.inputs.get(name), Link | Expr):
        return None
    source = "a wire" if isinstance(given, Link) else "an expression"
    return f"{name.replace('_', ' ').title()} holds {source}, so the handle leaves it alone"


class NodeGizmo(QObject):
    """Keeps the handles of the selected node, and turns a drag of one into one undoable edit.

    The handles come from `transform_gizmo` or `curve_gizmos`, or are `declared` by its sockets.
    """

    #: The handles have been replaced, or have moved.
    changed = Signal()

    def __init__(self, context: ToolContext) -> None:
        super().__init__(context)
        self._context, self._window = context, context.window
        self.handles: list[Handle] = []
        #: The input of a Transform that its gizmo drags.
        self.kind = "translate"
        #: A curve node's gizmo, and which of its control points was clicked last.
        self.curve: CurveGizmo | None = None
        self.active: int | None = None
        self._watched: WatchedSelection | None = None
        self._placements: dict[str, Placement] = {}
        self._followed = FollowedFrame(context, self._refresh)
        self._hovered: int | None = None
        self._drag: _Drag | None = None
        self._window.result_shown.connect(self._update_placement)
        self._window.node_selected.connect(lambda: self.activate(None))
        self._window.session.changed.connect(self._refresh)
        context.modal_tool_changed.connect(self._refresh)
        context.overlay.layers.append(self._paint)

    @property
    def node(self) -> Node | None:
        """The selected node; None if it is bypassed, or during a modal tool."""
        node = None if self._context.modal_tool else self._followed.node
        return node if node and not node.bypassed else None

    def set_kind(self, kind: str) -> None:
        self.kind = kind
        self._refresh()

    def activate(self, index: int | None) -> None:
        self.active = index
        self._refresh()

    def hover(self, pixel: Pixel | None) -> bool:
        """Highlight the handle under the pointer, and say whether there is one."""
        projection, hovered = self._context.projection, None
        if pixel and self.handles:
            distances = [
                handle.distance(projection, pixel) if handle.usable(projection) else np.inf
                for handle in self.handles
            ]
            hovered = int(np.argmin(distances)) if min(distances) <= _HIT_RADIUS else None
        if hovered != self._hovered:
            self._hovered = hovered
            self._context.overlay.update()
        return hovered is not None

    def grab(self, pixel: Pixel) -> bool:
        """Start dragging the handle under the pointer, and say whether there is one."""
        if self.hover(pixel) and self._hovered is not None and self._window.selected_node:
            handle = self.handles[self._hovered]
            self._drag = _Drag(self._window.selected_node, handle, pixel, pixel, pixel)
            if isinstance(handle, ControlPointHandle):
                self._window.picked.clear()  # So that E and X mean this point.
                self.activate(handle.index)
                self.hover(pixel)
        return self._drag is not None

    def drag(self, pixel: Pixel, keys: Qt.KeyboardModifier) -> None:
        drag, session, node = self._drag, self._window.session, self.node
        if not (drag and node and drag.node_id == self._window.selected_node):
            return
        name = drag.handle.name
        if reason := _why_driven(node, name):
            self._drag = None
            self._window.refuse(reason)
            return
        fraction = _FINE if keys & Qt.KeyboardModifier.ShiftModifier else 1
        x, y = np.add(drag.aim, np.subtract(pixel, drag.pointer) * fraction).tolist()
        drag.pointer, drag.aim = pixel, (x, y)
        value = drag.handle.dragged(
            self._context.projection, drag.start, drag.aim, self._context.snaps(keys)
        )
        socket = NODE_TYPES[node.type].inputs[name].socket
        if value is not None and isinstance(socket, Number):
            value = np.clip(
                value, socket.min, np.inf if socket.max is None else socket.max
            ).tolist()
        if value is not None and not np.array_equal(value, _value(node, name)):
            drag.changed = True
            session.apply(
                self._followed.with_value(drag.node_id, name, value), f"Drag {name}", drag
            )

    def release(self, *, keep: bool = True) -> None:
        drag, self._drag = self._drag, None
        if drag and drag.changed and not keep:
            self._window.session.take_back(drag)
        self._context.overlay.update()

    def _update_placement(self, result: Result) -> None:
        watched, old = result.outcome.watched, self._watched
        node = self._window.session.graph.nodes.get(watched.node_id) if watched else None
        declared = NODE_TYPES.get(node.type) if node else None
        if not (watched and node and declared and declared.input_with(*ON_MESH)):
            if not self._drag:
                self._set_placement(None, {})
        elif not (
            old
            and (old.node_id, old.domain) == (watched.node_id, watched.domain)
            and old.mesh.positions is watched.mesh.positions
            and np.array_equal(old.selection, watched.selection)
            and np.array_equal(np.asarray(old.towards), np.asarray(watched.towards))
        ):
            self._context.queue.enqueue(partial(self._start_finding, result, watched, node))

    def _start_finding(self, result: Result, watched: WatchedSelection, node: Node) -> None:
        if result is self._window.result:
            work = partial(
                find_placements, NODE_TYPES[node.type], *watched[1:4], self._context.projection
            )
            self._context.queue.run_task(work, partial(self._set_placement, watched))

    def _set_placement(self, watched: WatchedSelection | None, found: dict[str, Placement]) -> None:
        way, slide = watched.towards if watched else None, found.get("slide")
        if slide and way is not None and slide.direction @ way < 0:
            found["slide"] = slide._replace(direction=-slide.direction)
        self._watched, self._placements = watched, found
        self._refresh()

    def _refresh(self) -> None:
        node, old = self.node, self.handles
        self.curve = (
            curve_gizmo(node.type, self._values(node))
            if node and node.type in CURVE_GIZMOS
            else None
        )
        self.handles = self._handles_of(node) if node else []
        if len(old) != len(self.handles):
            self._hovered = None
        if not self._context.modal_tool:
            names = [handle.name for handle in self.handles[:1]]
            if node and node.type in CURVE_GIZMOS and not self.curve:
                names = [*node.inputs]
            elif node and node.type in NODE_TYPES and not names:
                names = [*NODE_TYPES[node.type].handles][:1]
            reasons = (_why_driven(node, name) for name in names if node)
            self._context.hint.say(next(filter(None, reasons), ""))
        if old or self.handles:
            self._context.overlay.update()
        self.changed.emit()

    def _values(self, node: Node) -> dict[str, Any]:
        """A node's inputs, without those that only running other nodes would tell."""
        names, session = NODE_TYPES[node.type].inputs, self._window.session
        values = {name: _value(node, name) for name in names if not _why_driven(node, name)}
        if len(values) < len(names) and not (session.inside or [*node.links()]):
            with suppress(MeshloomError):
                graph_run = Evaluator().start_run(session.root, {}, (), {})
                inputs = graph_run.inputs_of(self._window.selected_node or "")
                values = {name: given.value for name, given in inputs.items()}
        return values

    def _handles_of(self, node: Node) -> list[Handle]:
        if self.curve:
            handles = self.curve.handles
            active = [
                h for h in handles if isinstance(h, ControlPointHandle) and h.index == self.active
            ]
            return [*handles, *(arrow for point in active for arrow in point.arrows())]
        # With `local`, each copy has a pivot and axes of its own, which no one gizmo could show.
        if node.type == "transform" and not node.inputs.get("local"):
            names = ("translate", "rotate", "scale", "pivot")
            values, frame = {name: _value(node, name) for name in names}, self._followed.frame
            values |= {"axes": tweak.axes} if (tweak := self._followed.tweak) else {}
            return transform_gizmo(self.kind, values, frame) if frame else []
        if not ((declared := NODE_TYPES.get(node.type)) and declared.handles):
            return []
        current = self._watched and self._watched.node_id == self._window.selected_node
        return declared_handles(declared, self._values(node), self._placements if current else {})

    def _paint(self, painter: QPainter, projection: Projection) -> None:
        if not (node := self.node):
            return
        if self.curve and self.curve.guide is not None:
            _stroke(painter, projection.pixels(self.curve.guide), theme.color("accent"), 1.5)
        for handle in self.handles:
            if handle.base is not None:
                _stroke(
                    painter, projection.pixels([handle.base, handle.origin]), theme.color("text"), 1
                )
        # Dots go over the arrows that start under them.
        for index, handle in sorted(
            enumerate(self.handles), key=lambda x: isinstance(x[1], DotHandle)
        ):
            if not handle.usable(projection):
                continue
            color = QColor(
                theme.COLORS["mesh"] if handle.axis is None else AXIS_COLORS[handle.axis]
            )
            if _why_driven(node, handle.name):
                color = theme.color("dim")
            elif index == self._hovered:
                color = QColor(Qt.GlobalColor.white)
            elif isinstance(handle, ControlPointHandle) and handle.index == self.active:
                color = theme.color("accent")
            _draw_handle(painter, handle, projection, color)
        if self.handles and (self._hovered is not None or self._placements):
            handle = self.handles[self._hovered or 0]
            if handle.usable(projection) and not _why_driven(node, handle.name):
                line = handle.line(projection)
                position = QPointF(*line[len(line) // 2])
                draw_label(painter, position, handle.caption())


def _stroke(painter: QPainter, pixels: Array, color: QColor, width: float) -> None:
    """Draw a line with a dark outline, which shows on any model."""
    for each in (pen(faded(theme.color("canvas"), 170), width + 2.5), pen(color, width)):
        painter.setPen(each)
        painter.drawPolyline(polygon(pixels))


def _draw_handle(painter: QPainter, handle: Handle, projection: Projection, color: QColor) -> None:
    line = handle.line(projection)
    _stroke(painter, line, color, 2.5)
    tip, way = line[-1], direction_of(line[-1] - line[0])
    if handle.tip_shape == "dot" or (
        handle.tip_shape == "arrow" and np.linalg.norm(tip - line[0]) < 10
    ):
        is_tangent = isinstance(handle, ControlPointHandle) and handle.base is not None
        draw_dots(painter, line[-1:], color, 5 if is_tangent else 7)
    elif handle.tip_shape != "none":
        shape = [(8, 0), (-8, 6), (-8, -6)]
        if handle.tip_shape == "square":
            shape = [(5, 5), (-5, 5), (-5, -5), (5, -5)]
        painter.setPen(pen(theme.color("canvas"), 1.2))
        painter.setBrush(color)
        painter.drawPolygon(polygon(tip + np.array(shape) @ [way, (-way[1], way[0])]))
