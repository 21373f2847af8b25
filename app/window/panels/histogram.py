"""A histogram of an attribute or a measure. Its bars pick their elements."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QWidget

from app.window.model.elements import same_elements
from app.window.panels._distribution import Distribution, Series, distribution_of, series_of
from app.window.panels.live import LivePanel
from app.window.shell.workspace import Workspace
from app.window.widgets import theme
from app.window.widgets.common import DropDown
from geomcore.numeric.arrays import flags_at, where

_MOST_BARS = 500


class Histogram(LivePanel):
    def __init__(self, window: Workspace) -> None:
        super().__init__(window)
        self.shown: Distribution | None = None
        self._series: list[Series] = []
        #: What the user chose. It is shown again whenever the model has it.
        self._wanted: Series | None = None
        self._span: tuple[int, int] | None = None
        window.picked.changed.connect(self.invalidate)

    def build(self) -> QWidget:
        from app.window.panels.chart import Chart, pg

        self.choice = DropDown()
        self.choice.setMinimumContentsLength(18)
        self.choice.activated.connect(self._choose)
        self.bar.addWidget(self.choice)
        self.chart = Chart()
        self._bars, self._picked_bars = (
            self.chart.add(
                pg.BarGraphItem(x=[0], height=[0], width=1, brush=theme.color(name), pen=(0,) * 4)
            )
            for name in ("highlight", "accent")
        )
        self.chart.pressed.connect(self._press)
        self.chart.dragged.connect(self._drag)
        self.chart.released.connect(self._release)
        return self.chart

    def prepare(self) -> Callable[[], Any]:
        picked = self.workspace.picked
        if (series := series_of(picked.mesh)) != self._series:
            self._series = series
            self.choice.clear()
            self.choice.addItems([f"{each.domain}: {each.title}" for each in series])
        chosen = self._wanted if self._wanted and self._wanted in series else series[0]
        self.choice.setCurrentIndex(series.index(chosen))
        return partial(distribution_of, picked.mesh, chosen, picked.snapshot())

    def present(self, result: Distribution) -> None:
        self.shown, width = result, result.width
        count = min(len(result.counts), _MOST_BARS)
        middles = result.start + width * (np.arange(count) + 0.5)
        tallest = max(int(result.counts.max()), 1)
        for bars, counts in (
            (self._bars, result.counts),
            (self._picked_bars, result.picked_counts),
        ):
            # Bars have a least height, so that a few outliers among a million values can be seen.
            heights = np.where(counts > 0, np.maximum(counts, tallest / 80), 0)
            bars.setOpts(x=middles, height=heights[:count], width=0.9 * width)
        names = result.labels and [
            (place, result.labels[round(place)][:24] or "(none)") for place in middles.tolist()
        ]
        self.chart.plot.getAxis("bottom").setTicks([[], names] if names else None)
        spare = max(8 - count, 0) / 2
        across = result.start - spare * width, result.start + (count + spare) * width
        self.chart.view.setRange(xRange=across, yRange=(0, 1.04 * tallest), padding=0.01)
        cut = f"; the first {count} values are drawn" if count < len(result.counts) else ""
        self.summary.setText(result.summary + cut)

    def _choose(self, place: int) -> None:
        self._wanted = self._series[place]
        self.invalidate()

    def _bin_at(self, place: QPointF) -> int:
        return math.floor((place.x() - self.shown.start) / self.shown.width) if self.shown else 0

    def _press(self, place: QPointF, button: Qt.MouseButton) -> None:
        if button == Qt.MouseButton.LeftButton:
            self._pick_bins(self._bin_at(place), self._bin_at(place))

    def _drag(self, place: QPointF) -> None:
        if self._span and self._bin_at(place) != self._span[1]:
            self._pick_bins(self._span[0], self._bin_at(place))

    def _release(self) -> None:
        self._span = None

    def _pick_bins(self, first: int, last: int) -> None:
        self._span = first, last
        shown, picked = self.shown, self.workspace.picked
        if shown and same_elements(shown.mesh, picked.mesh):
            low, high = sorted(self._span)
            inside = (shown.bins >= low) & (shown.bins <= min(high, len(shown.counts) - 1))
            domain, mesh = shown.series.domain, shown.mesh
            if domain == "corner":  # The 3D view has no corners to pick.
                domain, inside = "point", flags_at(mesh.corner_points[inside], mesh.point_count)
            picked.set(domain, where(inside))
