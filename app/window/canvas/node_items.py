"""How a node is drawn."""

from __future__ import annotations

import textwrap
from functools import lru_cache
from typing import NamedTuple

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsRectItem, QStyleOptionGraphicsItem, QWidget

from app.window.canvas import pens
from app.window.canvas.pens import color, draw_line
from app.window.widgets import theme
from geomcore.errors import counted
from nodes import Link
from nodes.declare.registry import find_type
from nodes.document.graph import Node
from nodes.edits.layout import HEADER, ROW, WIDTH, Ports
from nodes.edits.names import group_of
from nodes.edits.wiring import Inlet
from nodes.evaluation.reports import Report

#: Where the flag of each role is, from left to right.
_FLAGS = {role: QPointF(WIDTH - 37 + 13 * n, 12) for n, role in enumerate(theme.ROLE_COLORS)}
_RADIUS = 6
_LINE = 14
_TAG = 70


class Look(NamedTuple):
    """Everything from the graph that a node's item draws. The item is replaced when it changes."""

    node_type: str
    caption: str
    ports: Ports
    bypassed: bool
    is_group: bool
    #: The outputs that the graph offers as a group, each with its name there.
    offered: dict[str, str]


def look_of(node_id: str, node: Node, ports: Ports, offered: dict[str, str]) -> Look:
    declared, group = find_type(node.type), group_of(node)
    caption = declared.title if declared else f"Unknown: {node.type}"
    subject = node.inputs.get("name") if node.type == "parameter" else group
    if subject and isinstance(subject, str) and subject != node_id:
        caption = subject if node.type in ("group", "parameter") else f"{caption}: {subject}"
    return Look(node.type, caption, ports, node.bypassed, group is not None, offered)


def time_in_words(seconds: float) -> str:
    if seconds < 0.001:
        return "<1 ms"
    return f"{seconds * 1000:.0f} ms" if seconds < 0.9995 else f"{seconds:.1f} s"


class NodeItem(QGraphicsRectItem):
    """A node. One of an unknown type is a grey placeholder that keeps its wires.

    As a rectangle item it has its bounds in C++, so Qt passes over it without calling Python.
    """

    def __init__(self, node_id: str, look: Look) -> None:
        super().__init__()
        self.node_id, self.look, self.ports = node_id, look, look.ports
        #: Which of "edited", "shown" and "output" it is, in that order.
        self.roles: tuple[str, ...] = ()
        #: Whether it is pinned as a ghost.
        self.pinned = False
        self.report = Report()
        #: What the last evaluation took and said, as it is drawn.
        self.time = self.note = ""
        self.message: list[str] = []
        self._declared = find_type(look.node_type)
        self._body = QRectF(0, 0, WIDTH, look.ports.height)
        self._header = pens.header_color(self._declared.category if self._declared else "")
        self.setFlag(self.GraphicsItemFlag.ItemIsSelectable)
        # Panning and dragging then copy pixels, and call no Python.
        self.setCacheMode(self.CacheMode.DeviceCoordinateCache)
        self.setOpacity(0.5 if look.bypassed else 1)
        self.setPen(Qt.PenStyle.NoPen)
        self._measure()

    @property
    def can_be_shown(self) -> bool:
        return self.ports.outputs.get("mesh") == "mesh"

    @property
    def is_output(self) -> bool:
        return "output" in self.roles

    @property
    def body(self) -> QRectF:
        """In the scene, without the message and the tags."""
        return self._body.translated(self.pos())

    def show_roles(self, roles: tuple[str, ...], pinned: bool = False) -> None:
        if (roles, pinned) != (self.roles, self.pinned):
            self.roles, self.pinned = roles, pinned
            self._measure()
            self.update()

    def show_report(self, report: Report | None) -> None:
        """Show a node's time and messages. `report` is None if the node was not evaluated."""
        time = time_in_words(report.seconds) if report and not report.error else ""
        before, self.report = self.report, report or Report()
        count = self.report.realised
        note = f"Realised {counted(count, 'instance')}" if count else ""
        said = self.report.error, self.report.warnings, note
        if (before.error, before.warnings, self.note) != said:
            texts = [text for text in (self.report.error, *self.report.warnings) if text]
            self.setToolTip(theme.tooltip(*texts, note))
            self.message, self.note = _wrapped(texts), note
            self.setZValue(0.5 if texts else 0)  # The node below must not hide the message.
            self._measure()
            self.update()
        if time != self.time:
            self.time = time
            self.update()

    def sockets(self) -> list[tuple[Inlet | Link, QPointF]]:
        """Each socket, with its place in the scene."""
        return [
            *((Inlet(self.node_id, name), self.input_place(name)) for name in self.ports.inputs),
            *((Link(self.node_id, name), self.output_place(name)) for name in self.ports.outputs),
        ]

    def input_place(self, name: str) -> QPointF:
        return self.pos() + QPointF(0, _row_middle(list(self.ports.inputs).index(name)))

    def output_place(self, name: str) -> QPointF:
        return self.pos() + QPointF(WIDTH, _row_middle(list(self.ports.outputs).index(name)))

    def flag_place(self, role: str = "shown") -> QPointF:
        return self.pos() + _FLAGS[role]

    def flag_at(self, place: QPointF) -> str | None:
        """The role whose flag is at a place in the scene."""
        gap, role = min((QLineF(self.flag_place(role), place).length(), role) for role in _FLAGS)
        return role if self.can_be_shown and gap < 10 else None

    def paint(
        self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None
    ) -> None:
        trouble = "error" if self.report.error else "warning" if self.report.warnings else ""
        marked = theme.ROLE_COLORS[self.roles[-1]] if self.roles else ""
        border = "text" if self.isSelected() else trouble or marked
        if pens.zoom_of(painter) < pens.LEGIBLE:
            painter.fillRect(self._body, color(border) if border else self._header)
            return
        outline, header = _outlines(self.ports.height)
        if self.look.is_group:  # A second card behind says that there is more inside.
            painter.fillPath(outline.translated(4, 4), color("line"))
        painter.fillPath(outline, color("raised"))
        painter.fillPath(header, color("line") if self.look.bypassed else self._header)
        if border or not self._declared:
            pen = QPen(color(border or "dim"), 2 if border else 1)
            pen.setStyle(Qt.PenStyle.SolidLine if self._declared else Qt.PenStyle.DashLine)
            painter.strokePath(outline, pen)
        self._paint_header(painter)
        if self.can_be_shown:
            self._paint_roles(painter)
        self._paint_sockets(painter)
        if trouble:
            self._paint_message(painter, trouble)
        elif self.note:
            area = QRectF(0, self.ports.height + 4, WIDTH + 6, _LINE)
            draw_line(painter, area, self.note, "dim", 10)

    def _measure(self) -> None:
        below = 16 + _LINE * len(self.message) if self.message else 6 + _LINE * bool(self.note)
        above = 3 + (_LINE + 2) * bool(self.roles or self.pinned)
        self.setRect(self._body.adjusted(-7, -above, _TAG + 12 if self.look.offered else 7, below))

    def _paint_header(self, painter: QPainter) -> None:
        note = "bypassed" if self.look.bypassed else self.time
        room = WIDTH - 22 - pens.text_width(note, 10)
        title = QRectF(10, 4, WIDTH - (53 if self.can_be_shown else 18), 17)
        name, size = _fitted(self.node_id, title.width())
        draw_line(painter, title, name, "text", size, bold=True)
        draw_line(painter, QRectF(10, 20, room, 15), self.look.caption, "text", 11)
        draw_line(painter, QRectF(0, 21, WIDTH - 8, 15), note, "#c2c8d2", 10, align=pens.RIGHT)

    def _paint_roles(self, painter: QPainter) -> None:
        """The three flags, each of its own shape, and above the node the names of those set."""
        right = float(WIDTH)
        if self.pinned and "shown" not in self.roles:
            draw_line(painter, QRectF(4, -_LINE - 3, 40, _LINE), "ghost", "ghost", 10)
        for role, at in reversed(_FLAGS.items()):
            shade, is_set = theme.ROLE_COLORS[role], role in self.roles
            painter.setPen(QPen(color(shade if is_set else "dim"), 1.2))
            painter.setBrush(color(shade) if is_set else Qt.BrushStyle.NoBrush)
            if role == "edited":
                painter.drawRect(QRectF(at.x() - 4, at.y() - 4, 8, 8))
            elif role == "shown":
                painter.drawEllipse(at, 4.6, 4.6)
            else:
                painter.drawPolygon([at + QPointF(*to) for to in ((-4, -5), (5, 0), (-4, 5))])
            if is_set:
                width = pens.text_width(role, 10) + 12
                tag = QRectF(right - width, -_LINE - 3, width, _LINE)
                painter.setPen(Qt.PenStyle.NoPen)
                painter.drawRoundedRect(tag, 4, 4)
                draw_line(painter, tag.adjusted(6, 0, 0, 0), role, "canvas", 10)
                right -= width + 3

    def _paint_sockets(self, painter: QPainter) -> None:
        for kinds, others, x, align in (
            (self.ports.inputs, self.ports.outputs, 0, pens.LEFT),
            (self.ports.outputs, self.ports.inputs, WIDTH, pens.RIGHT),
        ):
            for row, (name, kind) in enumerate(kinds.items()):
                y, room = _row_middle(row), (WIDTH - 18) / (2 if row < len(others) else 1)
                area = QRectF(x - 9 - room if x else 9, y - ROW / 2, room, ROW)
                offered = self.look.offered.get(name) if x else None
                shade = "accent" if offered else "dim"
                draw_line(painter, area, name.replace("_", " "), shade, 11, align=align)
                if offered:
                    tag = QRectF(x + 8, y - 16, _TAG, _LINE)
                    draw_line(painter, tag, f"\N{RIGHTWARDS ARROW} {offered}", "accent", 10)
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(pens.kind_color(kind))
                # The shape tells a mesh from a value, for those who cannot by colour.
                if kind == "mesh":
                    painter.drawRoundedRect(QRectF(x - 4.5, y - 4.5, 9, 9), 2, 2)
                else:
                    painter.drawEllipse(QPointF(x, y), 4.5, 4.5)

    def _paint_message(self, painter: QPainter, trouble: str) -> None:
        top = self.ports.height + 6
        painter.setPen(QPen(color(trouble, 0.5), 1))
        painter.setBrush(color("canvas", 0.92))
        painter.drawRoundedRect(QRectF(-5, top, WIDTH + 10, _LINE * len(self.message) + 8), 4, 4)
        for row, line in enumerate(self.message):
            draw_line(
                painter, QRectF(0, top + 4 + row * _LINE, WIDTH + 3, _LINE), line, trouble, 10
            )


def _fitted(node_id: str, room: float) -> tuple[str, int]:
    """An id and a font size that fit. If it must be cut, its end stays: that tells it apart."""
    for size in (13, 12, 11, 10):
        metrics = QFontMetricsF(pens.font(size, True))
        if metrics.horizontalAdvance(node_id) <= room:
            break
    return metrics.elidedText(node_id, Qt.TextElideMode.ElideMiddle, room), size


def _wrapped(texts: list[str]) -> list[str]:
    """The first message in a few short lines. The tooltip and the inspector have all of them."""
    if not texts:
        return []
    text = texts[0][:1].upper() + texts[0][1:400]
    lines = textwrap.wrap(text, 26, max_lines=5, placeholder=" \N{HORIZONTAL ELLIPSIS}")
    return [*lines, f"and {len(texts) - 1} more"] if len(texts) > 1 else lines


@lru_cache(maxsize=32)
def _outlines(height: int) -> tuple[QPainterPath, QPainterPath]:
    whole, header = QPainterPath(), QPainterPath()
    whole.addRoundedRect(QRectF(0, 0, WIDTH, height), _RADIUS, _RADIUS)
    header.setFillRule(Qt.FillRule.WindingFill)
    header.addRoundedRect(QRectF(0, 0, WIDTH, HEADER), _RADIUS, _RADIUS)
    header.addRect(QRectF(0, _RADIUS, WIDTH, HEADER - _RADIUS))
    return whole, header


def _row_middle(row: int) -> float:
    return HEADER + 4 + ROW * (row + 0.5)
