"""A bar for each node's time, slowest first. A click selects the node."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QHBoxLayout, QScrollBar, QWidget

from app.window.panels.live import LivePanel
from app.window.shell.workspace import Workspace
from app.window.widgets import theme
from geomcore.errors import counted
from nodes.evaluation.reports import Report

_ROW_PIXELS = 22


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.1f} ms"


class Timing(LivePanel):
    needs_elements = False

    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self.rows: list[tuple[str, Report]] = []
        window.result_shown.connect(self.invalidate)
        window.node_selected.connect(self.invalidate)

    def build(self) -> QWidget:
        from app.window.panels.chart import Chart, pg

        self.chart = Chart()
        self._bars = self.chart.add(pg.BarGraphItem(x0=0, y=[0], width=[0], height=1, pen=(0,) * 4))
        self.chart.view.invertY()
        self.chart.plot.hideAxis("bottom")
        self.chart.plot.showAxis("right")
        for side in ("left", "right"):
            axis = self.chart.plot.getAxis(side)
            axis.setStyle(tickLength=0, textFillLimits=[(0, 10)])
            axis.setTextPen(theme.color("text"))
        self.chart.pressed.connect(self._select)
        self.chart.view.sigResized.connect(self._draw)
        self.scroll_bar = QScrollBar()
        self.scroll_bar.valueChanged.connect(self._draw)
        body = QWidget()
        layout = QHBoxLayout(body)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.chart)
        layout.addWidget(self.scroll_bar)
        return body

    def prepare(self) -> Callable[[], Any]:
        result = self.workspace.result
        reports = dict(result.outcome.reports) if result else {}
        return lambda: sorted(reports.items(), key=lambda row: -row[1].seconds)

    def present(self, result: list[tuple[str, Report]]) -> None:
        self.rows = result
        total = sum(report.seconds for _, report in result)
        fresh = sum(report.seconds for _, report in result if not report.cached)
        self.summary.setText(
            f"{counted(len(result), 'node')} in {duration(total)}, of which {duration(fresh)} "
            "in the last evaluation. Grey nodes came from the cache."
        )
        self._draw()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.built:
            self.scroll_bar.event(event)

    def _draw(self) -> None:
        """Draw only the rows that are in sight."""
        room = max(int(self.chart.view.height()) // _ROW_PIXELS, 1)
        self.scroll_bar.setRange(0, max(len(self.rows) - room, 0))
        self.scroll_bar.setPageStep(room)
        self.scroll_bar.setVisible(len(self.rows) > room)
        top = self.scroll_bar.value()
        rows = list(enumerate(self.rows[top : top + room], top))
        self._bars.setVisible(bool(rows))
        if rows:
            self._bars.setOpts(
                y=[place for place, _ in rows],
                width=[report.seconds for _, (_, report) in rows],
                height=0.75,
                brushes=[theme.color(self._color(*row)) for _, row in rows],
            )
        metrics, middle = self.fontMetrics(), Qt.TextElideMode.ElideMiddle
        names = [(place, metrics.elidedText(name, middle, 150)) for place, (name, _) in rows]
        times = [(place, duration(report.seconds)) for place, (_, report) in rows]
        for side, ticks in (("left", names), ("right", times)):
            axis = self.chart.plot.getAxis(side)
            axis.setTicks([ticks])
            axis.setWidth(max((metrics.horizontalAdvance(t) for _, t in ticks), default=0) + 16)
        longest = self.rows[0][1].seconds if self.rows else 0
        self.chart.view.setRange(
            xRange=(0, 1.01 * longest or 1), yRange=(top - 0.5, top + room - 0.5), padding=0
        )

    def _color(self, node_id: str, report: Report) -> str:
        if node_id == self.workspace.selected_node:
            return "accent"
        return "line" if report.cached else "highlight"

    def _select(self, place: QPointF, button: Qt.MouseButton) -> None:
        row = round(place.y())
        if button == Qt.MouseButton.LeftButton and 0 <= row < len(self.rows):
            self.workspace.canvas.graph_scene.select([self.rows[row][0]])
