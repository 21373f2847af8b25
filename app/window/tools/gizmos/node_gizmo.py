"""The selected node's handle in the viewport."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, QPointF, Qt, Signal
from PySide6.QtGui import QColor, QPainter

from app.window.tasks.evaluation import Result
from app.window.tools.gizmos.control_points import Spot
from app.window.tools.gizmos.curve_handles import CURVES, Curve, curve_of
from app.window.tools.gizmos.handles import Dot, Grip, Slide, camera_showing, gizmo
from app.window.tools.gizmos.placement import HANDLES, Anchor, anchor_of
from app.window.tools.overlay import draw_dots, draw_label, faded, pen, polygon
from app.window.tools.projection import Pixel, Projection, direction_of
from app.window.tools.tool_context import ToolContext
from app.window.widgets import theme
from geomcore import MeshloomError
from geomcore.runtime.array_types import Array
from nodes import Link
from nodes.declare.registry import NODE_TYPES
from nodes.declare.sockets import Number
from nodes.document.graph import Expr, Node
from nodes.evaluation.evaluator import Evaluator, Watched

_AXIS_COLORS = ("#f0605d", "#8fd14f", "#569cf5")
_REACH = 9
#: How much of the pointer's movement counts while Shift is down.
_FINE = 0.1


@dataclass(eq=False)
class _Drag:
    node_id: str
    grip: Grip
    start: Pixel
    #: Where the pointer is, and where it would be had it moved only as far as counts.
    pointer: Pixel
    aim: Pixel
    changed: bool = False


def _value(node: Node, name: str) -> Any:
    """An input's plain value. The default stands in for one that is computed, or wrong."""
    socket, default = NODE_TYPES[node.type].inputs[name]
    if not isinstance(given := node.inputs.get(name, default), Link | Expr):
        with suppress(MeshloomError):
            return socket.accept(given)
    return default


def _driven(node: Node, name: str) -> str | None:
    """Why an input cannot be dragged."""
    if not isinstance(given := node.inputs.get(name), Link | Expr):
        return None
    source = "a wire" if isinstance(given, Link) else "an expression"
    return f"{name.replace('_', ' ').title()} holds {source}, so the handle leaves it alone"


class Handles(QObject):
    #: The grips are others, or have moved.
    changed = Signal()

    def __init__(self, bench: ToolContext) -> None:
        super().__init__(bench)
        self._bench, self._window = bench, bench.window
        self.grips: list[Grip] = []
        #: The input of a Transform that its gizmo drags.
        self.kind = "translate"
        #: The selected node's curve, and which of its control points was clicked last.
        self.curve: Curve | None = None
        self.active: int | None = None
        self._watched: Watched | None = None
        self._anchor: Anchor | None = None
        self._lit: int | None = None
        self._drag: _Drag | None = None
        self._to_reveal: str | None = None
        self._window.result_shown.connect(self._find_anchor)
        self._window.node_selected.connect(lambda: self.activate(None))
        self._window.session.changed.connect(self._refresh)
        bench.task_changed.connect(self._refresh)
        bench.overlay.layers.append(self._paint)

    @property
    def node(self) -> Node | None:
        node = self._window.session.graph.nodes.get(self._window.selected_node or "")
        return node if node and not node.bypassed and not self._bench.task else None

    def set_kind(self, kind: str) -> None:
        self.kind = kind
        self._refresh()

    def activate(self, index: int | None) -> None:
        self.active = index
        self._refresh()

    def reveal(self, node_id: str) -> None:
        """Step back, if need be, when this node's handle first appears."""
        self._to_reveal = node_id

    def hover(self, pixel: Pixel | None) -> bool:
        """Light the grip under the pointer, and say whether there is one."""
        view, lit = self._bench.view, None
        if pixel and self.grips:
            gaps = [grip.gap(view, pixel) if grip.usable(view) else np.inf for grip in self.grips]
            lit = int(np.argmin(gaps)) if min(gaps) <= _REACH else None
        if lit != self._lit:
            self._lit = lit
            self._bench.overlay.update()
        return lit is not None

    def grab(self, pixel: Pixel) -> bool:
        if self.hover(pixel) and self._lit is not None and self._window.selected_node:
            grip = self.grips[self._lit]
            self._drag = _Drag(self._window.selected_node, grip, pixel, pixel, pixel)
            if isinstance(grip, Spot):
                self._window.picked.clear()  # So that E and X mean this point.
                self.activate(grip.index)
                self.hover(pixel)
        return self._drag is not None

    def drag(self, pixel: Pixel, keys: Qt.KeyboardModifier) -> None:
        drag, session, node = self._drag, self._window.session, self.node
        if not (drag and node and drag.node_id == self._window.selected_node):
            return
        name = drag.grip.name
        if reason := _driven(node, name):
            self._drag = None
            self._window.refuse(reason)
            return
        share = _FINE if keys & Qt.KeyboardModifier.ShiftModifier else 1
        x, y = np.add(drag.aim, np.subtract(pixel, drag.pointer) * share).tolist()
        drag.pointer, drag.aim = pixel, (x, y)
        value = drag.grip.dragged(self._bench.view, drag.start, drag.aim, self._bench.snaps(keys))
        socket = NODE_TYPES[node.type].inputs[name].socket
        if isinstance(value, float) and isinstance(socket, Number):
            value = float(np.clip(value, socket.min, np.inf if socket.max is None else socket.max))
        if value is not None and not np.array_equal(value, _value(node, name)):
            drag.changed = True
            session.apply(session.graph.with_input(drag.node_id, name, value), f"Drag {name}", drag)

    def release(self, *, keep: bool = True) -> None:
        drag, self._drag = self._drag, None
        if drag and drag.changed and not keep:
            self._window.session.take_back(drag)
        self._bench.overlay.update()

    def _find_anchor(self, result: Result) -> None:
        watched, old = result.outcome.watched, self._watched
        node = self._window.session.graph.nodes.get(watched.node_id) if watched else None
        if not (watched and node and node.type in HANDLES):
            if not self._drag:
                self._place(None, None)
        elif not (
            old
            and (old.node_id, old.domain) == (watched.node_id, watched.domain)
            and old.mesh.positions is watched.mesh.positions
            and np.array_equal(old.selection, watched.selection)
        ):
            self._bench.queue.enqueue(partial(self._start_finding, result, watched, node))

    def _start_finding(self, result: Result, watched: Watched, node: Node) -> None:
        if result is self._window.result:
            work = partial(anchor_of, node.type, *watched[1:4], self._bench.view)
            self._bench.queue.run_task(work, partial(self._place, watched))

    def _place(self, watched: Watched | None, anchor: Anchor | None) -> None:
        self._watched, self._anchor = watched, anchor
        self._refresh()

    def _refresh(self) -> None:
        node, old = self.node, self.grips
        self.curve = (
            curve_of(node.type, self._values(node)) if node and node.type in CURVES else None
        )
        self.grips = self._grips_of(node) if node else []
        if self.grips and self._to_reveal == self._window.selected_node:
            self._to_reveal = None
            self._window.viewport.camera = camera_showing(self.grips, self._bench.view)
        if len(old) != len(self.grips):
            self._lit = None
        if not self._bench.task:
            names = [grip.name for grip in self.grips[:1]]
            if node and node.type in CURVES and not self.curve:
                names = [*node.inputs]
            reasons = (_driven(node, name) for name in names if node)
            self._bench.hint.say(next(filter(None, reasons), ""))
        if old or self.grips:
            self._bench.overlay.update()
        self.changed.emit()

    def _values(self, node: Node) -> dict[str, Any]:
        """A node's inputs, without those that only running other nodes would tell."""
        names, session = NODE_TYPES[node.type].inputs, self._window.session
        values = {name: _value(node, name) for name in names if not _driven(node, name)}
        if len(values) < len(names) and not (session.inside or [*node.links()]):
            with suppress(MeshloomError):
                job = Evaluator().job(session.root, {}, (), {})
                inputs = job.inputs_of(self._window.selected_node or "")
                values = {name: given.value for name, given in inputs.items()}
        return values

    def _grips_of(self, node: Node) -> list[Grip]:
        if self.curve:
            grips = self.curve.grips
            active = [g for g in grips if isinstance(g, Spot) and g.index == self.active]
            return [*grips, *(arrow for spot in active for arrow in spot.arrows())]
        if node.type == "transform":
            names = ("translate", "rotate", "scale", "pivot")
            return gizmo(self.kind, {name: _value(node, name) for name in names})
        current = self._watched and self._watched.node_id == self._window.selected_node
        if not (current and self._anchor and node.type in HANDLES):
            return []
        name, (origin, direction) = HANDLES[node.type][0], self._anchor
        if "direction" in NODE_TYPES[node.type].inputs and any(own := _value(node, "direction")):
            direction = direction_of(own)
        value = _value(node, name)
        place = origin if _driven(node, name) else origin + direction * value
        return [Slide(name, value, place, direction)]

    def _paint(self, painter: QPainter, view: Projection) -> None:
        if not (node := self.node):
            return
        if self.curve and self.curve.guide is not None:
            _stroke(painter, view.pixels(self.curve.guide), theme.color("accent"), 1.5)
        for grip in self.grips:
            if grip.foot is not None:
                _stroke(painter, view.pixels([grip.foot, grip.origin]), theme.color("text"), 1)
        # Dots go over the arrows that start under them.
        for index, grip in sorted(enumerate(self.grips), key=lambda x: isinstance(x[1], Dot)):
            if not grip.usable(view):
                continue
            color = QColor(theme.COLORS["mesh"] if grip.axis is None else _AXIS_COLORS[grip.axis])
            if _driven(node, grip.name):
                color = theme.color("dim")
            elif index == self._lit:
                color = QColor(Qt.GlobalColor.white)
            elif isinstance(grip, Spot) and grip.index == self.active:
                color = theme.color("accent")
            _draw(painter, grip, view, color)
        if self.grips and (self._lit is not None or len(self.grips) == 1):
            grip = self.grips[self._lit or 0]
            if grip.usable(view) and not _driven(node, grip.name):
                line = grip.line(view)
                place = QPointF(*line[len(line) // 2])
                draw_label(painter, place, grip.caption())


def _stroke(painter: QPainter, pixels: Array, color: QColor, width: float) -> None:
    """A line with a dark rim, which shows on any model."""
    for each in (pen(faded(theme.color("canvas"), 170), width + 2.5), pen(color, width)):
        painter.setPen(each)
        painter.drawPolyline(polygon(pixels))


def _draw(painter: QPainter, grip: Grip, view: Projection, color: QColor) -> None:
    line = grip.line(view)
    _stroke(painter, line, color, 2.5)
    tip, way = line[-1], direction_of(line[-1] - line[0])
    if grip.end == "dot" or (grip.end == "arrow" and np.linalg.norm(tip - line[0]) < 10):
        draw_dots(
            painter, line[-1:], color, 5 if isinstance(grip, Spot) and grip.foot is not None else 7
        )
    elif grip.end != "none":
        shape = [(8, 0), (-8, 6), (-8, -6)]
        if grip.end == "square":
            shape = [(5, 5), (-5, 5), (-5, -5), (5, -5)]
        painter.setPen(pen(theme.color("canvas"), 1.2))
        painter.setBrush(color)
        painter.drawPolygon(polygon(tip + np.array(shape) @ [way, (-way[1], way[0])]))
