"""The editor of a ramp's stops: a curve for numbers, a gradient for colours."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHBoxLayout, QLayout, QVBoxLayout

from app.window.inspector.editors import Editor
from app.window.inspector.swatch import Swatch
from app.window.inspector.value_text import list_of
from app.window.widgets import theme
from app.window.widgets.common import DropDown, icon_button
from geomcore import MeshloomError
from geomcore.runtime.array_types import Array
from nodes.declare.registry import node_type
from nodes.declare.sockets import Number, Socket

_REACH = 9
_SAMPLES = 256
_LARGEST = 1e12


def is_ramp(socket: Socket, value: Any) -> bool:
    """Whether these are stops that can be drawn."""
    try:
        return socket.kind == "ramp" and bool(np.abs(socket.accept(value)).max() < _LARGEST)
    except MeshloomError:
        return False


class RampEditor(Editor):
    wide = True

    def _build(self) -> QLayout:
        from app.window.panels.chart import Chart, pg  # pyqtgraph is slow to load.

        self.current = 0
        self._drag: object = None
        self._grip = QPointF()
        self.chart = Chart()
        self.chart.setFixedHeight(120)
        self.chart.setToolTip("Drag a stop. Click elsewhere to add one; right-click to remove one.")
        self._gradient = self.chart.add(pg.ImageItem(axisOrder="row-major"))
        self._curve = self.chart.add(
            pg.PlotCurveItem(pen=self.chart.pen("expression", 2), antialias=True)
        )
        self._handles = self.chart.add(pg.ScatterPlotItem(size=12, antialias=True))
        self.chart.pressed.connect(self._press)
        self.chart.dragged.connect(self._move)
        self.chart.released.connect(self._release)

        self.kind = DropDown()
        self.kind.addItems(["Numbers", "Colours"])
        self.kind.activated.connect(self._convert)
        self.fields = [self._field_for(Number()) for _ in range(4)]
        for column, (field, hint) in enumerate(
            zip(self.fields, ("Place", "Value, or red", "Green", "Blue"), strict=True)
        ):
            field.setAccessibleName(hint)
            field.edited.connect(partial(self._set_column, column))
            field.refused.connect(self.refused)
        self.swatch = Swatch()
        self.swatch.chosen.connect(lambda color: self._set_stop([self._stop()[0], *color]))
        self.remove = icon_button("delete-outline", "Remove this stop", self._remove)

        place = QHBoxLayout()
        for widget in (theme.label("Place", "dim"), self.fields[0], self.remove, self.kind):
            place.addWidget(widget)
        level = self._row(theme.label("Value", "dim"), self.swatch, *self.fields[1:])
        layout = QVBoxLayout()
        layout.addWidget(self.chart)
        layout.addLayout(place)
        layout.addLayout(level)
        return layout

    @property
    def _colored(self) -> bool:
        return len(self.value[0]) == 4

    def _stop(self) -> list[Any]:
        return list(self.value[self.current])

    def _levels_at(self, places: Array) -> Array:
        """What the node gives there, a row for each place."""
        session, node_id = self.setting
        blend = session.graph.nodes[node_id or ""].inputs.get("blend")
        blend = blend if blend in ("smooth", "constant") else "linear"
        with np.errstate(all="ignore"):
            levels = node_type("ramp").function(places, self.socket.accept(self.value), blend)
        return np.reshape(levels, (len(places), -1))

    def _spots(self) -> Array:
        table = np.array(self.value, float)
        heights = np.full(len(table), 0.5) if self._colored else table[:, 1]
        return np.column_stack([table[:, 0], heights])

    def _show(self) -> None:
        self.current = min(self.current, len(self.value) - 1)
        colored, spots = self._colored, self._spots()
        if self._drag is None:  # The scale stays put under the hand.
            low, high = np.minimum(spots.min(axis=0), 0), np.maximum(spots.max(axis=0), 1)
            self._area = QRectF(QPointF(*low), QPointF(*high))
            self.chart.plot.showAxis("left", not colored)
            self.chart.view.setRange(self._area, padding=0.07)
        area = self._area
        places = np.linspace(area.left(), area.right(), _SAMPLES)
        levels = self._levels_at(places)
        self._gradient.setVisible(colored)
        self._curve.setVisible(not colored)
        if colored:
            self._gradient.setImage(np.uint8(levels.clip(0, 1)[None] * 255), autoLevels=False)
            self._gradient.setRect(area)
        else:
            self._curve.setData(places, levels[:, 0])
        fills = [
            QColor.fromRgbF(*np.clip(stop[1:], 0, 1).tolist()) if colored else theme.color("panel")
            for stop in self.value
        ]
        rims = [
            self.chart.pen("accent" if index == self.current else "text", 2)
            for index in range(len(spots))
        ]
        self._handles.setData(pos=spots, brush=fills, pen=rims)

        stop = self._stop()
        for column, field in enumerate(self.fields):
            field.setVisible(column < len(stop))
            if column < len(stop):
                field.show_value(stop[column])
        self.swatch.setVisible(colored)
        self.swatch.show_color(stop[1:])
        self.kind.setCurrentIndex(int(colored))
        self.remove.setEnabled(len(self.value) > 1)

    def _press(self, place: QPointF, button: Qt.MouseButton) -> None:
        spots = self._spots()
        apart = np.abs(spots - (place.x(), place.y())) / self.chart.view.viewPixelSize()
        distances = apart[:, 0] if self._colored else np.hypot(*apart.T)
        hit = distances.min() <= _REACH
        if hit:
            self.current = int(distances.argmin())
            self._show()
        if button == Qt.MouseButton.RightButton and hit:
            self._remove()
        elif button == Qt.MouseButton.LeftButton:
            self._drag = object()
            self._grip = QPointF(*spots[self.current]) - place if hit else QPointF()
            if not hit:
                x, y = self._within(place)
                level = self._levels_at(np.array([x]))[0].round(3).tolist()
                stops = [*self.value, [x, *level] if self._colored else [x, y]]
                self.current = len(stops) - 1
                self.edited.emit(stops, self._drag)

    def _move(self, place: QPointF) -> None:
        if self._drag is not None:
            x, y = self._within(place + self._grip)
            self._set_stop([x, *self._stop()[1:]] if self._colored else [x, y], self._drag)

    def _release(self) -> None:
        self._drag = None
        self._show()

    def _within(self, place: QPointF) -> tuple[float, float]:
        area = self._area
        x = min(max(place.x(), area.left()), area.right())
        return round(x, 3), round(min(max(place.y(), area.top()), area.bottom()), 3)

    def _set_column(self, column: int, value: Any, gesture: object) -> None:
        stop = self._stop()
        stop[column] = value
        self._set_stop(stop, gesture)

    def _set_stop(self, stop: list[Any], gesture: object = None) -> None:
        stops: list[Any] = [list(each) for each in self.value]
        stops[self.current] = list_of(stop)
        self.edited.emit(list_of(stops), gesture)

    def _remove(self) -> None:
        if len(self.value) > 1:
            self._set([stop for index, stop in enumerate(self.value) if index != self.current])

    def _convert(self, colored: int) -> None:
        if colored and not self._colored:
            self._set([[place, level, level, level] for place, level in self.value])
        elif self._colored and not colored:
            self._set([[place, round(sum(color) / 3, 6)] for place, *color in self.value])
