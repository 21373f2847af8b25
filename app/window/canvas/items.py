"""How nodes and wires are drawn."""

from __future__ import annotations

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsItem, QGraphicsPathItem, QStyleOptionGraphicsItem, QWidget

from app.window import theme
from app.window.canvas.edits import Inlet
from app.window.canvas.layout import HEADER, ROW, WIDTH, Ports
from nodes import Link
from nodes.graph.evaluator import Report
from nodes.graph.registry import find_type

_HEADERS = {
    category: color
    for color, categories in {
        "#2f6152": ("Create",),
        "#705334": ("Edges",),
        "#365a84": ("Faces", "Solids"),
        "#2f6270": ("Remesh", "Deform"),
        "#78424a": ("Repair",),
        "#57497a": ("Arrange", "Flow"),
        "#6b6132": ("Look",),
        "#664268": ("Select", "Read", "Maths", "Texture"),
    }.items()
    for category in categories
}
_FLAG = QPointF(WIDTH - 15, HEADER / 2)
_RADIUS = 6
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


def _wire_color(carries_mesh: bool) -> QColor:
    return theme.color("mesh" if carries_mesh else "field")


class NodeItem(QGraphicsItem):
    """A node. One of an unknown type is a grey placeholder that keeps its wires."""

    def __init__(self, node_id: str, node_type: str, ports: Ports) -> None:
        super().__init__()
        self.node_id, self.node_type, self.ports = node_id, node_type, ports
        self.is_output = False
        self.report = Report()
        self._declared = find_type(node_type)
        self._body = QRectF(0, 0, WIDTH, ports.height)
        self.setFlags(self.GraphicsItemFlag.ItemIsMovable | self.GraphicsItemFlag.ItemIsSelectable)

    @property
    def can_be_shown(self) -> bool:
        return self.ports.outputs.get("mesh", False)

    def show_report(self, report: Report) -> None:
        if (report.error, report.warnings) != (self.report.error, self.report.warnings):
            self.report = report
            self.setToolTip(theme.tooltip(report.error or "", *report.warnings))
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

    def flag_place(self) -> QPointF:
        return self.pos() + _FLAG

    def has_flag_at(self, place: QPointF) -> bool:
        return self.can_be_shown and QLineF(self.flag_place(), place).length() < 11

    def boundingRect(self) -> QRectF:
        return self._body.adjusted(-7, -9, 7, 3)

    def paint(
        self, painter: QPainter, option: QStyleOptionGraphicsItem, widget: QWidget | None = None
    ) -> None:
        outline = QPainterPath()
        outline.addRoundedRect(self._body, _RADIUS, _RADIUS)
        painter.fillPath(outline, theme.color("raised"))
        painter.save()
        painter.setClipRect(QRectF(0, 0, WIDTH, HEADER))
        category = self._declared.category if self._declared else ""
        painter.fillPath(outline, QColor(_HEADERS.get(category, theme.COLORS["line"])))
        painter.restore()

        trouble = "error" if self.report.error else "warning" if self.report.warnings else ""
        border = "text" if self.isSelected() else trouble or ("accent" if self.is_output else "")
        pen = QPen(theme.color(border or "canvas"), 2 if border else 1)
        pen.setStyle(Qt.PenStyle.SolidLine if self._declared else Qt.PenStyle.DashLine)
        painter.strokePath(outline, pen)
        if option.levelOfDetailFromTransform(painter.worldTransform()) < 0.25:
            return

        kind = self._declared.title if self._declared else f"Unknown: {self.node_type}"
        _text(painter, QRectF(10, 4, WIDTH - 36, 17), self.node_id, "text", 13, bold=True)
        _text(painter, QRectF(10, 20, WIDTH - 36, 15), kind, "text", 11)
        painter.setPen(QPen(theme.color("accent" if self.is_output else "dim"), 1.4))
        painter.setBrush(theme.color("accent") if self.is_output else Qt.BrushStyle.NoBrush)
        if self.can_be_shown:
            painter.drawEllipse(_FLAG, 5.5, 5.5)
        self._paint_sockets(painter)
        if trouble:
            painter.setBrush(theme.color(trouble))
            painter.drawEllipse(QPointF(1, 0), 8, 8)
            _text(painter, QRectF(-1.5, -8, 10, 16), "!", "canvas", 12, bold=True)

    def _paint_sockets(self, painter: QPainter) -> None:
        for names, others, x, align in (
            (self.ports.inputs, self.ports.outputs, 0, _LEFT),
            (self.ports.outputs, self.ports.inputs, WIDTH, _RIGHT),
        ):
            for row, (name, carries_mesh) in enumerate(names.items()):
                y, room = _row_middle(row), (WIDTH - 18) / (2 if row < len(others) else 1)
                area = QRectF(x - 9 - room if x else 9, y - ROW / 2, room, ROW)
                _text(painter, area, name.replace("_", " "), "dim", 11, align=align)
                painter.setPen(QPen(theme.color("canvas"), 1.5))
                painter.setBrush(_wire_color(carries_mesh))
                painter.drawEllipse(QPointF(x, y), 5, 5)


def _row_middle(row: int) -> float:
    return HEADER + 4 + ROW * (row + 0.5)


def _text(
    painter: QPainter,
    area: QRectF,
    text: str,
    color: str,
    size: int,
    *,
    bold: bool = False,
    align: Qt.AlignmentFlag = _LEFT,
) -> None:
    font = QFont()
    font.setPixelSize(size)
    font.setBold(bold)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    painter.setFont(font)
    painter.setPen(theme.color(color))
    fitted = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(area.width()))
    painter.drawText(area, align | Qt.TextFlag.TextSingleLine, fitted)


class WireItem(QGraphicsPathItem):
    def __init__(self, carries_mesh: bool) -> None:
        super().__init__()
        color = _wire_color(carries_mesh)
        color.setAlphaF(0.85 if carries_mesh else 0.6)
        self.setPen(QPen(color, 2 if carries_mesh else 1.5))
        self.setZValue(-1)
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)

    def stretch(self, start: QPointF, end: QPointF) -> None:
        """Run from an output to an input."""
        path, run = QPainterPath(start), end.x() - start.x()
        if run > -WIDTH:
            reach = QPointF(max(abs(run) / 2, 24), 0)
            # A level wire would seem to plug into each node that it passes behind, so it sags.
            level = run > WIDTH and abs(end.y() - start.y()) < ROW
            sag = QPointF(0, 2.2 * ROW if level else 0)
            path.cubicTo(start + reach + sag, end - reach + sag, end)
        else:  # Back to the start of another row: along the gap, and not across the nodes.
            y, reach = (start.y() + end.y()) / 2 - 10, QPointF(34, 0)
            turn, land = QPointF(start.x(), y), QPointF(end.x(), y)
            path.cubicTo(start + reach, turn + reach, turn)
            path.lineTo(land)
            path.cubicTo(land - reach, end - reach, end)
        self.setPath(path)
