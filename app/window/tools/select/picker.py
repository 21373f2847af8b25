"""Hover, click, box, lasso, path, loop and ring selection, and the highlights that show them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from app.window.model.elements import Pick, convert_pick, mesh_for, same_elements
from app.window.model.selection import TOO_HEAVY
from app.window.tools.hit_test import HitTester, extend_pick, in_box, points_of
from app.window.tools.instance_hit_test import InstanceHitTester
from app.window.tools.overlay import AXIS_COLORS, draw_dots, faded, pen, polygon
from app.window.tools.projection import Pixel, Projection, direction_of
from app.window.tools.select.regions import in_lasso
from app.window.tools.select.spread import linked, with_path
from app.window.tools.tool_context import ToolContext
from app.window.widgets import theme
from geomcore import Mesh, MeshloomError
from geomcore.errors import counted
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import indices, where
from geomcore.runtime.array_types import Array, Ints
from geomcore.scene.instance_queries import instance_box

_Keys = Qt.KeyboardModifier
_Find = Callable[[HitTester | InstanceHitTester, Domain, bool], Ints]
#: An outline with more corners than this is drawn through only some of them.
_MOST_CORNERS = 2000
#: The corners at the ends of each edge of an `instance_box`.
_BOX_EDGES = [
    [corner, corner | bit] for corner in range(8) for bit in (1, 2, 4) if not corner & bit
]
_PIVOT_PIXELS = 22
_PATH_KEYS = _Keys.ControlModifier | _Keys.ShiftModifier


class Picker(QObject):
    """Changes the pick through the gesture queue. Shift adds to it, and Ctrl takes from it."""

    def __init__(self, context: ToolContext) -> None:
        super().__init__(context)
        self._context, self._picked = context, context.window.picked
        #: The element under the pointer.
        self.hovered: int | None = None
        self.box: tuple[Pixel, Pixel] | None = None
        #: Whether a drag draws a lasso, in place of a box.
        self.lasso = False
        self._trail: list[Pixel] = []
        #: The mode and the element of the last click, where a path starts.
        self._clicked: tuple[Domain, int] | None = None
        self._outline: Array | None = None
        self._pointer: Pixel | None = None
        self._asking = False
        self._seen = self._picked.model, context.mode
        self.count = theme.label()
        self._picked.changed.connect(self.show_pick)
        self._picked.pivots_changed.connect(context.overlay.update)
        context.overlay.layers += self._paint, self._paint_pivots

    def hover(self, pixel: Pixel | None) -> None:
        self._pointer = pixel
        if pixel is None:
            self._show_hovered(None)
        elif not self._asking:
            self._asking = True
            self._context.queue.enqueue(self._find_hovered)

    def click(self, pixel: Pixel, keys: _Keys) -> None:
        """Pick what is under a pixel or, with Ctrl and Shift, add the shortest path to it."""
        projection, by_path = self._context.projection, keys & _PATH_KEYS == _PATH_KEYS

        def start() -> None:
            old = self._picked.snapshot()

            def find(tester: HitTester | InstanceHitTester, mode: Domain, xray: bool) -> Ints:
                if not len(found := tester.at(projection, pixel, mode, xray)):
                    return found
                end = int(found[0])
                if by_path and len(seeds := where(old.flags(mode))):
                    last = self._clicked[1] if self._clicked and self._clicked[0] == mode else None
                    found = with_path(Pick(old.model, mode, seeds), end, last)
                self._clicked = mode, end
                return found

            self._choose_now(find, _Keys.ShiftModifier if by_path else keys)

        self._context.queue.enqueue(start)

    def drag(self, start: Pixel, pixel: Pixel) -> None:
        """Stretch the box, or lead the lasso on."""
        self._trail = [*(self._trail if self.box else [start]), pixel]
        self.box = start, pixel
        self._context.overlay.update()

    def select_loop(self, pixel: Pixel, keys: _Keys) -> None:
        projection = self._context.projection
        if keys & _PATH_KEYS == _PATH_KEYS:
            return
        self.choose(
            lambda hit_tester, mode, xray: hit_tester.loop_at(projection, pixel, mode, xray), keys
        )

    def box_select(self, a: Pixel, b: Pixel, keys: _Keys) -> None:
        """Pick by the box or the lasso of a drag that has ended."""
        projection = self._context.projection
        covers = partial(in_lasso, [*self._trail, b]) if self.lasso else partial(in_box, a, b)
        self.choose(lambda tester, mode, xray: tester.inside(projection, covers, mode, xray), keys)

    def add_linked(self, *, add: bool) -> None:
        """Add the island under the pointer to the pick, or take it away."""
        pixel, _, projection = self._context.cursor

        def find(tester: HitTester | InstanceHitTester, mode: Domain, xray: bool) -> Ints:
            for domain in (mode,) if mode in ("face", "instance") else (mode, "face"):
                if len(found := tester.at(projection, pixel, domain, xray)):
                    island = linked(Pick(tester.mesh, domain, found))
                    return where(convert_pick(tester.mesh, island, domain, mode))
            raise MeshloomError("point at the model first")

        self.choose(find, _Keys.ShiftModifier if add else _Keys.ControlModifier)

    def spread(self, change: Callable[[Pick], Ints], target: Domain | None = None) -> None:
        """Replace the pick by what a function of it gives, in `target` or the selection mode."""

        def start() -> None:
            mode = self._context.mode

            def spread(model: Mesh, domain: Domain, old: Ints) -> Ints:
                if not len(seeds := where(convert_pick(model, old, domain, mode))):
                    raise MeshloomError("pick something to start from first")
                return change(Pick(model, mode, seeds))

            self._start(spread, target or mode)

        self._context.queue.enqueue(start, after_evaluation=True)

    def set_mode(self, mode: Domain) -> None:
        self._change(lambda model, domain, old: where(convert_pick(model, old, domain, mode)), mode)

    def select_all(self) -> None:
        def everything(model: Mesh, domain: Domain, _: Ints) -> Ints:
            return indices(mesh_for(model, domain).count(domain))

        self._context.queue.enqueue(partial(self._start, everything, None), after_evaluation=True)

    def select_none(self) -> None:
        self._context.queue.enqueue(self._picked.clear)

    def invert(self) -> None:
        self._change(lambda model, domain, old: where(~convert_pick(model, old, domain, domain)))

    def extend(self, *, rings: bool) -> None:
        def change(model: Mesh, domain: Domain, old: Ints) -> Ints:
            if domain in ("instance", "curve"):
                return old
            return extend_pick(mesh_for(model, domain), old, domain, rings=rings)

        self._context.queue.enqueue(self._ask_for_seed)
        self._change(change)

    def show_pick(self) -> None:
        picked, viewport = self._picked, self._context.window.viewport
        mesh, domain, elements = picked.subject, picked.domain, picked.elements
        self.count.setText(f"{counted(len(elements), domain)} picked" if len(elements) else "")
        if domain == "corner":
            domain, elements = "point", mesh.corner_points[elements]
        if len(elements) and domain != "mesh":
            color = theme.color("accent")
            viewport.set_highlight(
                "pick", mesh, domain, elements, color, through=self._context.xray
            )
        else:
            viewport.clear_highlight("pick")
        if self.hovered is not None:
            self._context.overlay.update()
        if self._seen[0] is not picked.model or self._seen[1] != self._context.mode:
            # What a tool has just made under a resting pointer is not being pointed at.
            pointer = self._pointer if self._seen[0] is picked.model else None
            self._seen = picked.model, self._context.mode
            self._show_hovered(None)
            self.hover(pointer)

    def _ask_for_seed(self) -> None:
        if not len(self._picked.elements) or self._picked.domain in ("instance", "curve"):
            self._context.window.refuse("Pick an edge first")

    def choose(self, find: _Find, keys: _Keys) -> None:
        """Pick what a function finds in the background, given the tester, the mode and X-Ray."""
        self._context.queue.enqueue(partial(self._choose_now, find, keys))

    def _choose_now(self, find: _Find, keys: _Keys) -> None:
        hit_tester, mode, xray = self._context.mode_tester, self._context.mode, self._context.xray

        def change(model: Mesh, domain: Domain, old: Ints) -> Ints:
            found = find(hit_tester, mode, xray)
            if not keys & (_Keys.ShiftModifier | _Keys.ControlModifier):
                return found
            flags = convert_pick(model, old, domain, mode)
            flags[found] = not keys & _Keys.ControlModifier
            return where(flags)

        self._start(change, mode)

    def _change(
        self, change: Callable[[Mesh, Domain, Ints], Ints], mode: Domain | None = None
    ) -> None:
        self._context.queue.enqueue(partial(self._start, change, mode))

    def _start(self, change: Callable[[Mesh, Domain, Ints], Ints], mode: Domain | None) -> None:
        model, domain = self._picked.model, self._picked.domain
        target = mode or domain
        if target == "instance" and not model.count(target):
            self._context.window.say("The model has no instances; press 1, 2 or 3 to pick elements")
        elif target != "instance" and self._picked.heavy:
            self._context.window.say(TOO_HEAVY)

        def finish(elements: Ints) -> None:
            current = same_elements(mesh_for(self._picked.model, target), mesh_for(model, target))
            self._picked.set(target, elements if current else [])

        self._context.queue.run_task(partial(change, model, domain, self._picked.elements), finish)

    def _find_hovered(self) -> None:
        context, pixel = self._context, self._pointer
        self._asking = False
        hit_tester, mode, xray = context.mode_tester, context.mode, context.xray
        mesh, projection = hit_tester.mesh, context.projection
        if pixel is None or not mesh.point_count:
            return

        def work() -> tuple[int | None, Array | None]:
            if not len(found := hit_tester.at(projection, pixel, mode, xray)):
                return None, None
            if mode == "instance":
                return int(found[0]), instance_box(mesh, int(found[0]))
            points = points_of(mesh, mode, int(found[0]))
            return int(found[0]), mesh.positions[points[:: 1 + len(points) // _MOST_CORNERS]]

        def finish(found: tuple[int | None, Array | None]) -> None:
            if self._pointer and mesh is self._picked.subject and mode == context.mode:
                self._show_hovered(*found)

        context.queue.run_task(work, finish)

    def _show_hovered(self, element: int | None, outline: Array | None = None) -> None:
        if element != self.hovered:
            self.hovered, self._outline = element, outline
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
            if self._context.mode == "instance":
                painter.setPen(pen(lit, 2))
                for ends in pixels[_BOX_EDGES]:
                    painter.drawPolyline(polygon(ends))
            elif len(pixels) == 1:
                draw_dots(painter, pixels, lit, 5.5)
            else:
                painter.setPen(pen(lit, 3.5 if len(pixels) == 2 else 2))
                painter.setBrush(faded(lit, 60))
                painter.drawPolygon(polygon(pixels))
        painter.setPen(pen(color, 1))
        painter.setBrush(faded(color, 30))
        if self.box and self.lasso:
            painter.drawPolygon(polygon(np.array(self._trail)))
        elif self.box:
            painter.drawRect(QRectF(*(QPointF(*corner) for corner in self.box)).normalized())

    def _paint_pivots(self, painter: QPainter, projection: Projection) -> None:
        """Each marked pivot as a dot, with its frame's axes."""
        for frame in self._picked.pivots:
            origin = frame[:, 3]
            length = _PIVOT_PIXELS * projection.pixel_size(origin)
            for axis, name in zip(frame.T, AXIS_COLORS, strict=False):
                ends = projection.pixels([origin, origin + direction_of(axis) * length])
                painter.setPen(pen(QColor(name), 2.5))
                painter.drawPolyline(polygon(ends))
            draw_dots(painter, projection.pixels(origin), theme.color("text"), 4)
