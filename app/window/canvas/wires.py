"""How a wire is drawn."""

from __future__ import annotations

from itertools import pairwise

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainterPath, QPainterPathStroker, QPen
from PySide6.QtWidgets import QGraphicsPathItem

from app.window.canvas import pens
from app.window.canvas.layout import ROW, WIDTH


class WireItem(QGraphicsPathItem):
    def __init__(self, kind: str) -> None:
        super().__init__()
        self.kind = kind
        self._places: tuple[QPointF, ...] = ()
        self.setZValue(-1)
        self.light(False)

    def light(self, on: bool) -> None:
        """Stand out, as the wire that a node is about to go into."""
        is_mesh = self.kind == "mesh"
        usual = QPen(pens.kind_color(self.kind, 0.85 if is_mesh else 0.7), 2 if is_mesh else 1.5)
        self.setPen(QPen(pens.color("text"), 3.5) if on else usual)

    def stretch(self, *places: QPointF) -> None:
        """Run from an output, through any reroutes, to an input."""
        self._places, path = places, QPainterPath(places[0])
        for start, end in pairwise(places):
            _extend(path, start, end, may_sag=len(places) == 2)
        self.setPath(path)

    def leg_in(self, area: QRectF) -> int | None:
        """How many reroutes the wire has passed where it crosses an area, if it does."""
        for leg, (start, end) in enumerate(pairwise(self._places)):
            path = QPainterPath(start)
            _extend(path, start, end, may_sag=len(self._places) == 2)
            if QPainterPathStroker().createStroke(path).intersects(area):
                return leg
        return None


def _extend(path: QPainterPath, start: QPointF, end: QPointF, *, may_sag: bool) -> None:
    run = end.x() - start.x()
    if run > -WIDTH:
        reach = QPointF(max(abs(run) / 2, 24), 0)
        # A level wire would seem to plug into each node that it passes behind, so it sags.
        level = may_sag and run > WIDTH and abs(end.y() - start.y()) < ROW
        sag = QPointF(0, 2.2 * ROW if level else 0)
        path.cubicTo(start + reach + sag, end - reach + sag, end)
    else:  # Back to the start of another row: along the gap, and not across the nodes.
        y, reach = (start.y() + end.y()) / 2 - 10, QPointF(34, 0)
        turn, land = QPointF(start.x(), y), QPointF(end.x(), y)
        path.cubicTo(start + reach, turn + reach, turn)
        path.lineTo(land)
        path.cubicTo(land - reach, end - reach, end)
