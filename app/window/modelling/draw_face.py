"""Draw a Create Face node by clicking its corners."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QPainter

from app.window import theme
from app.window.modelling.bench import Bench
from app.window.modelling.builder import Builder
from app.window.modelling.overlay import draw_dots, faded, pen, polygon
from app.window.modelling.sketch import Corner, check_next, corner_at, face_inputs
from app.window.modelling.view import Pixel, View
from geomcore import MeshloomError

#: A click within so many pixels of the first corner closes the face.
_CLOSING = 10


class DrawFace(QObject):
    def __init__(self, bench: Bench, builder: Builder) -> None:
        super().__init__(bench)
        self._bench, self._builder, self._window = bench, builder, bench.window
        self.corners: list[Corner] = []
        self._next: Corner | None = None
        self._pointer: tuple[Pixel, Qt.KeyboardModifier] | None = None
        self._window.session.changed.connect(self._give_up)
        bench.overlay.layers.append(self._paint)

    @property
    def active(self) -> bool:
        return self._bench.task is self

    def start(self) -> None:
        self._bench.background.in_turn(self._start, after_evaluation=True)

    def hover(self, pixel: Pixel, keys: Qt.KeyboardModifier) -> None:
        asked, self._pointer = self._pointer, (pixel, keys)
        if not asked:
            self._bench.background.in_turn(self._find_next)

    def click(self, pixel: Pixel, keys: Qt.KeyboardModifier) -> None:
        self._bench.background.in_turn(partial(self._click, self._bench.view, pixel, keys))

    def accept(self) -> None:
        if self.active:
            mesh = self._window.picked.mesh
            work = partial(face_inputs, mesh, tuple(self.corners), self._bench.view)
            self._bench.background.run(work, partial(self._add_node, mesh.face_count))

    def cancel(self) -> None:
        self.corners, self._next = [], None
        self._window.viewport.unsetCursor()
        self._bench.end()

    def step_back(self) -> None:
        del self.corners[-1:]
        self._bench.overlay.update()

    def _start(self) -> None:
        if self._bench.task:
            self._window.refuse("Finish with Enter first, or cancel with Esc")
        elif obstacle := self._bench.obstacle():
            self._window.refuse(obstacle)
        elif self._window.picked.mesh.point_count and not self._window.session.graph.output:
            self._window.refuse("No node is shown; double-click one")
        else:
            self._bench.begin(self, "Click the corners of a face. Backspace takes one back.")
            self._window.viewport.setCursor(Qt.CursorShape.CrossCursor)

    def _give_up(self) -> None:
        if self.active:
            self.cancel()
            self._window.say("The graph changed, so the face was not drawn")

    def _find(
        self, view: View, pixel: Pixel, keys: Qt.KeyboardModifier, then: Callable[[Any], None]
    ) -> None:
        bench, last = self._bench, self.corners[-1] if self.corners else None
        work = partial(corner_at, bench.sight, view, pixel, last, bench.xray, bench.snaps(keys))
        bench.background.run(work, then)

    def _find_next(self) -> None:
        pointer, self._pointer = self._pointer, None
        if pointer and self.active:
            self._find(self._bench.view, *pointer, self._show_next)

    def _show_next(self, corner: Corner | None) -> None:
        self._next = corner if self.active else None
        self._bench.overlay.update()

    def _click(self, view: View, pixel: Pixel, keys: Qt.KeyboardModifier) -> None:
        closed = len(self.corners) >= 3
        if closed and np.linalg.norm(view.pixels(self.corners[0].place) - pixel) <= _CLOSING:
            self.accept()
        elif self.active:
            self._find(view, pixel, keys, self._add_corner)

    def _add_corner(self, corner: Corner | None) -> None:
        if corner and self.active:
            try:
                check_next(self.corners, corner)
            except MeshloomError as error:
                self._window.refuse(str(error).capitalize())
            else:
                self.corners.append(corner)
                self._bench.overlay.update()

    def _add_node(self, face: int, inputs: dict[str, Any]) -> None:
        if self.active:
            self.cancel()
            self._builder.add("create_face", inputs, "face", np.array([face], np.int32))

    def _paint(self, painter: QPainter, view: View) -> None:
        if corners := [*self.corners, *filter(None, [self._next])]:
            color, pixels = theme.color("accent"), view.pixels([c.place for c in corners])
            painter.setPen(pen(color, 2))
            painter.setBrush(faded(color, 50))
            painter.drawPolygon(polygon(pixels))
            old = np.array([corner.point is not None for corner in corners])
            draw_dots(painter, pixels[~old], color, 4)
            draw_dots(painter, pixels[old], theme.color("expression"), 5.5)
