"""How a wire is drawn."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainterPath, QPainterPathStroker, QPen
from PySide6.QtWidgets import QGraphicsPathItem

from app.window.canvas import pens
from nodes.edits.layout import ROW, WIDTH


class WireItem(QGraphicsPathItem):
    """A curve from an output to an input, coloured by the kind of value."""

    def __init__(self, kind: str) -> None:
        super().__init__()
        self.kind = kind
        self._places: tuple[QPointF, ...] = ()
        self.setZValue(-1)
        self.light(False)

    def light(self, on: bool) -> None:
        """Highlight the wire, while a dragged node would be inserted into it."""
        is_mesh = self.kind == "mesh"
        usual = QPen(pens.kind_color(self.kind, 0.85 if is_mesh else 0.7), 2 if is_mesh else 1.5)
        self.setPen(QPen(pens.color("text"), 3.5) if on else usual)

    def stretch(self, *places: QPointF) -> None:
        """Run from an output, through any reroutes, to an input."""
        self._places, path = places, QPainterPath(places[0])
        for leg in range(len(places) - 1):
            _extend(path, places, leg)
        self.setPath(path)

    def leg_in(self, area: QRectF) -> int | None:
        """How many reroutes the wire has passed where it crosses an area, if it does."""
        for leg, start in enumerate(self._places[:-1]):
            path = QPainterPath(start)
            _extend(path, self._places, leg)
            if QPainterPathStroker().createStroke(path).intersects(area):
                return leg
        return None


def _runs_back(places: Sequence[QPointF], at: int) -> bool:
    """Whether a wire passes a reroute from right to left."""
    return 0 < at < len(places) - 1 and places[at - 1].x() > places[at].x() > places[at + 1].x()


def _extend(path: QPainterPath, places: Sequence[QPointF], leg: int) -> None:
    start, end = places[leg : leg + 2]
    run = end.x() - start.x()
    leaves_back, arrives_back = _runs_back(places, leg), _runs_back(places, leg + 1)
    if leaves_back == arrives_back and (leaves_back or run > -WIDTH):
        reach = QPointF(run / 2 if leaves_back else max(abs(run) / 2, 24), 0)
        # A level wire would seem to plug into each node that it passes behind, so it sags.
        level = len(places) == 2 and run > WIDTH and abs(end.y() - start.y()) < ROW
        sag = QPointF(0, 2.2 * ROW if level else 0)
        path.cubicTo(start + reach + sag, end - reach + sag, end)
        return
    # Back to the start of another row: along the gap, and not across the nodes.
    y = start.y() if leaves_back else end.y() if arrives_back else (start.y() + end.y()) / 2 - 10
    turn, land, reach = QPointF(start.x(), y), QPointF(end.x(), y), QPointF(34, 0)
    if not leaves_back:
        path.cubicTo(start + reach, turn + reach, turn)
    path.lineTo(land)
    if not arrives_back:
        path.cubicTo(land - reach, end - reach, end)
