"""Hover, click, box, loop and ring selection, and the highlights that show them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, QPointF, QRectF, Qt
from PySide6.QtGui import QPainter

from app.window.model.selection import TOO_HEAVY
from app.window.tools.hit_test import HitTester, convert_pick, extend_pick, points_of
from app.window.tools.overlay import draw_dots, faded, pen, polygon
from app.window.tools.projection import Pixel, Projection
from app.window.tools.tool_context import MODES, ToolContext
from app.window.widgets import theme
from geomcore import Mesh
from geomcore.errors import counted
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import flags_at, where
from geomcore.runtime.array_types import Array, Ints

_Keys = Qt.KeyboardModifier
#: An outline with more corners than this is drawn through only some of them.
_MOST_CORNERS = 2000


class Picker(QObject):
    """Changes the pick through the gesture queue. Shift adds to it, and Ctrl takes from it."""

    def __init__(self, context: ToolContext) -> None:
        super().__init__(context)
        self._context, self._picked = context, context.window.picked
        #: The element under the pointer.
        self.hovered: int | None = None
        self.box: tuple[Pixel, Pixel] | None = None
        self._outline: Array | None = None
        self._pointer: Pixel | None = None
        self._asking = False
        self._seen = self._picked.mesh, context.mode
        self.count = theme.label()
        self._picked.changed.connect(self.show_pick)
        context.overlay.layers.append(self._paint)

    def hover(self, pixel: Pixel | None) -> None:
        self._pointer = pixel
        if pixel is None:
            self._show_hovered(None)
        elif not self._asking:
            self._asking = True
            self._context.queue.enqueue(self._find_hovered)

    def click(self, pixel: Pixel, keys: _Keys) -> None:
        projection = self._context.projection
        self._choose(
            lambda hit_tester, mode, xray: hit_tester.at(projection, pixel, mode, xray), keys
        )

    def select_loop(self, pixel: Pixel, keys: _Keys) -> None:
        projection = self._context.projection
        self._choose(
            lambda hit_tester, mode, xray: hit_tester.loop_at(projection, pixel, mode, xray), keys
        )

    def box_select(self, a: Pixel, b: Pixel, keys: _Keys) -> None:
        projection = self._context.projection
        self._choose(
            lambda hit_tester, mode, xray: hit_tester.within(projection, a, b, mode, xray), keys
        )

    def set_mode(self, mode: Domain) -> None:
        self._change(lambda mesh, domain, old: where(convert_pick(mesh, old, domain, mode)), mode)

    def select_all(self) -> None:
        self._change(lambda mesh, domain, _: np.arange(mesh.count(domain), dtype=np.int32))

    def select_none(self) -> None:
        self._context.queue.enqueue(self._picked.clear)

    def invert(self) -> None:
        self._change(lambda mesh, domain, old: where(~flags_at(old, mesh.count(domain))))

    def extend(self, *, rings: bool) -> None:
        def change(mesh: Mesh, domain: Domain, old: Ints) -> Ints:
            return extend_pick(mesh, old, domain, rings=rings)

        self._context.queue.enqueue(self._ask_for_seed)
        self._change(change)

    def show_pick(self) -> None:
        picked, viewport = self._picked, self._context.window.viewport
        mesh, domain, elements = picked.mesh, picked.domain, picked.elements
        self.count.setText(f"{counted(len(elements), domain)} picked" if len(elements) else "")
        if domain == "corner":
            domain, elements = "point", mesh.corner_points[elements]
        if len(elements) and domain in MODES:
            color = theme.color("accent")
            viewport.set_highlight(
                "pick", mesh, domain, elements, color, through=self._context.xray
            )
        else:
            viewport.clear_highlight("pick")
        if self.hovered is not None:
            self._context.overlay.update()
        if self._seen[0] is not mesh or self._seen[1] != self._context.mode:
            # What a tool has just made under a resting pointer is not being pointed at.
            pointer = self._pointer if self._seen[0] is mesh else None
            self._seen = mesh, self._context.mode
            self._show_hovered(None)
            self.hover(pointer)

    def _ask_for_seed(self) -> None:
        if not len(self._picked.elements):
            self._context.window.refuse("Pick an edge first")

    def _choose(self, find: Callable[[HitTester, Domain, bool], Ints], keys: _Keys) -> None:
        def start() -> None:
            hit_tester, mode, xray = (
                self._context.hit_tester,
                self._context.mode,
                self._context.xray,
            )

            def change(mesh: Mesh, domain: Domain, old: Ints) -> Ints:
                found = find(hit_tester, mode, xray)
                if not keys & (_Keys.ShiftModifier | _Keys.ControlModifier):
                    return found
                flags = convert_pick(mesh, old, domain, mode)
                flags[found] = not keys & _Keys.ControlModifier
                return where(flags)

            self._start(change, mode)

        self._context.queue.enqueue(start)

    def _change(
        self, change: Callable[[Mesh, Domain, Ints], Ints], mode: Domain | None = None
    ) -> None:
        self._context.queue.enqueue(partial(self._start, change, mode))

    def _start(self, change: Callable[[Mesh, Domain, Ints], Ints], mode: Domain | None) -> None:
        mesh, domain = self._picked.mesh, self._picked.domain
        if self._picked.heavy:
            self._context.window.say(TOO_HEAVY)

        def finish(elements: Ints) -> None:
            current = self._picked.mesh.topology is mesh.topology
            self._picked.set(mode or domain, elements if current else [])

        self._context.queue.run_task(partial(change, mesh, domain, self._picked.elements), finish)

    def _find_hovered(self) -> None:
        context, pixel = self._context, self._pointer
        self._asking = False
        if pixel is None or not self._picked.mesh.point_count:
            return
        hit_tester, mode = context.hit_tester, context.mode

        def finish(found: Ints) -> None:
            if self._pointer and hit_tester.mesh is self._picked.mesh and mode == context.mode:
                self._show_hovered(int(found[0]) if len(found) else None)

        context.queue.run_task(
            partial(hit_tester.at, context.projection, pixel, mode, context.xray), finish
        )

    def _show_hovered(self, element: int | None) -> None:
        if element == self.hovered:
            return
        self.hovered, self._outline, mesh = element, None, self._picked.mesh
        if element is not None:
            points = points_of(mesh, self._context.mode, element)
            self._outline = mesh.positions[points[:: 1 + len(points) // _MOST_CORNERS]]
        self._context.overlay.update()

    def _hovers_pick(self) -> bool:
        elements = self._picked.elements
        at = int(elements.searchsorted(np.int32(self.hovered or 0)))
        return self.hovered in elements[at : at + 1]

    def _paint(self, painter: QPainter, projection: Projection) -> None:
        color = theme.color("expression")
        if self._outline is not None:
            pixels = projection.pixels(self._outline)
            # What has just been clicked must look picked, though the pointer is still on it.
            lit = theme.color("accent").lighter(125) if self._hovers_pick() else color
            if len(pixels) == 1:
                draw_dots(painter, pixels, lit, 5.5)
            else:
                painter.setPen(pen(lit, 3.5 if len(pixels) == 2 else 2))
                painter.setBrush(faded(lit, 60))
                painter.drawPolygon(polygon(pixels))
        if self.box:
            painter.setPen(pen(color, 1))
            painter.setBrush(faded(color, 30))
            painter.drawRect(QRectF(*(QPointF(*corner) for corner in self.box)).normalized())
