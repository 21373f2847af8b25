"""The model's UV layout, with the pick on it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtWidgets import QGraphicsRectItem, QWidget

from app.window.panels._uv_drawing import Frame, UvDrawing, uv_drawing
from app.window.panels.live import LivePanel
from app.window.shell.workspace import Workspace
from app.window.widgets import theme
from app.window.widgets.common import icon_button
from geomcore.errors import counted

_UNIT = QRectF(0, 0, 1, 1)


class UvView(LivePanel):
    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self.shown: UvDrawing | None = None
        #: The view keeps the whole layout in sight until the user moves it.
        self._following = True
        self._framed = _UNIT
        window.picked.changed.connect(self.invalidate)
        window.session.opened.connect(self.frame)

    def build(self) -> QWidget:
        from app.window.panels.chart import Chart, pg

        self.frame_button = icon_button("fit-to-screen-outline", "Frame the layout", self.frame)
        self.bar.addWidget(self.frame_button)
        chart = self.chart = Chart(navigable=True)
        chart.plot.getAxis("left").setWidth(44)
        chart.view.setAspectLocked()
        chart.view.setLimits(minXRange=1e-6, minYRange=1e-6)
        tile = chart.add(QGraphicsRectItem(_UNIT))
        tile.setPen(chart.pen("line"))
        tile.setBrush(theme.color("panel"))
        self._images = [chart.add(pg.ImageItem(axisOrder="row-major")) for _ in range(3)]
        for image, name in zip(self._images, ("dim", "accent", "accent"), strict=True):
            image.setLookupTable(np.array([(0, 0, 0, 0), theme.color(name).getRgb()], np.uint8))
        self._curves = [
            chart.add(pg.PlotCurveItem(pen=chart.pen(name))) for name in ("dim", "accent")
        ]
        self._dots = chart.add(pg.ScatterPlotItem(size=5, pen=None, brush=theme.color("accent")))
        chart.view.setRange(_UNIT, padding=0.04)
        chart.view.sigRangeChanged.connect(self.invalidate)
        chart.view.sigResized.connect(self._fit)
        chart.view.sigRangeChangedManually.connect(self._stop_following)
        return chart

    def frame(self) -> None:
        self._following = True
        if self.built:
            self._fit()

    def prepare(self) -> Callable[[], Any]:
        view, picked, ratio = self.chart.view, self.workspace.picked, self.devicePixelRatioF()
        (left, right), (bottom, top) = view.viewRange()
        columns, rows = (max(int(side * ratio), 1) for side in (view.width(), view.height()))
        frame = Frame(left, bottom, right, top, columns, rows)
        return partial(uv_drawing, picked.mesh, picked.snapshot(), frame, self.shown)

    def present(self, result: UvDrawing | None) -> None:
        self.shown = result
        for item in (*self._images, *self._curves, self._dots):
            item.setVisible(result is not None)
        if result is None:
            self.summary.setText("The model has no UVs. Add Unwrap UV or Project UV.")
            return
        frame, layers = result.frame, (result.edges, result.picked_edges, result.picked_dots)
        for image, layer in zip(self._images, layers, strict=True):
            image.setVisible(layer.pixels is not None)
            if layer.pixels is not None:
                image.setImage(layer.pixels.view(np.uint8), levels=(0, 1))
                image.setRect(QRectF(QPointF(*frame[:2]), QPointF(*frame[2:4])))
        for curve, layer in zip(self._curves, layers, strict=False):
            curve.setData(*layer.lines.reshape(-1, 2).T, connect="pairs")
        self._dots.setData(pos=result.picked_dots.lines[:, 0])
        self.summary.setText(counted(result.mesh.face_count, "face"))
        whole = QRectF(QPointF(*result.bounds[0]), QPointF(*result.bounds[1]))
        if whole != self._framed:
            self._framed = whole
            self._fit()

    def _fit(self) -> None:
        if self._following:
            self.chart.view.setRange(self._framed, padding=0.04)
        self.invalidate()

    def _stop_following(self) -> None:
        self._following = False
