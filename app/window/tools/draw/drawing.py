"""Draw a Create Face node by clicking its corners, or a Spline by clicking its points."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter

from app.window.tools.builder import NodeBuilder
from app.window.tools.draw.sketch import Corner, check_next, corner_at, face_inputs
from app.window.tools.gizmos.control_points import Controls, as_input
from app.window.tools.overlay import draw_dots, faded, pen, polygon
from app.window.tools.projection import Projection
from app.window.tools.tool import Cursor, Key, Tool
from app.window.tools.tool_context import ToolContext
from app.window.widgets import theme
from geomcore import MeshloomError
from geomcore.runtime.array_types import Array

#: A click within so many pixels of the first corner closes the face.
_CLOSING = 10


class Drawing(Tool):
    """A modal tool that collects clicked positions. A subclass makes a node of them."""

    owns_keys = False
    noun: ClassVar[str]
    hint: ClassVar[str]

    def __init__(self, context: ToolContext, builder: NodeBuilder) -> None:
        self._context, self._builder, self._window = context, builder, context.window
        self.corners: list[Corner] = []
        self._next: Corner | None = None
        self._window.session.changed.connect(self._give_up)

    @property
    def active(self) -> bool:
        return self._context.modal_tool is self

    def start(self, cursor: Cursor) -> None:
        if obstacle := self._obstacle():
            raise MeshloomError(obstacle)
        self._context.hint.say(self.hint, buttons=True)
        self._window.viewport.setCursor(Qt.CursorShape.CrossCursor)

    def move(self, cursor: Cursor) -> None:
        self._find(cursor, self._show_next)

    def press(self, cursor: Cursor) -> None:
        first = cursor.projection.pixels(self.corners[0].position) if self.corners else np.inf
        if len(self.corners) >= 3 and np.linalg.norm(first - np.array(cursor.pixel)) <= _CLOSING:
            self._close()
        else:
            self._find(cursor, self._add_corner)

    def double_click(self, cursor: Cursor) -> None:
        self.confirm()

    def key(self, key: Key) -> None:
        if key.code == Qt.Key.Key_Backspace:
            del self.corners[-1:]

    def cancel(self) -> None:
        self.corners, self._next = [], None
        self._context.end()

    def _obstacle(self) -> str | None:
        return None

    def _check(self, corner: Corner) -> None:
        """Raise `MeshloomError` if this cannot come next."""

    def _close(self) -> None:
        self.confirm()

    @abstractmethod
    def _paint_shape(self, painter: QPainter, projection: Projection, positions: Array) -> None:
        """Draw what the positions would make."""

    def _give_up(self) -> None:
        if self.active:
            self.cancel()
            self._window.say(f"The graph changed, so the {self.noun} was not drawn")

    def _find(self, cursor: Cursor, then: Callable[[Any], None]) -> None:
        pixel, keys, projection = cursor
        context, last = self._context, self.corners[-1] if self.corners else None
        work = partial(
            corner_at,
            context.hit_tester,
            projection,
            pixel,
            last,
            context.xray,
            context.snaps(keys),
        )
        context.queue.run_task(work, then)

    def _show_next(self, corner: Corner | None) -> None:
        self._next = corner if self.active else None
        self._context.overlay.update()

    def _add_corner(self, corner: Corner | None) -> None:
        if corner and self.active:
            try:
                self._check(corner)
            except MeshloomError as error:
                self._window.refuse(str(error).capitalize())
            else:
                self.corners.append(corner)
                self._context.overlay.update()

    def draw(self, painter: QPainter, projection: Projection) -> None:
        if corners := [*self.corners, *filter(None, [self._next])]:
            color, pixels = theme.color("accent"), projection.pixels([c.position for c in corners])
            painter.setPen(pen(color, 2))
            self._paint_shape(
                painter, projection, np.array([corner.position for corner in corners])
            )
            old = np.array([corner.point is not None for corner in corners])
            draw_dots(painter, pixels[~old], color, 4)
            draw_dots(painter, pixels[old], theme.color("expression"), 5.5)


class DrawFace(Drawing):
    noun = "face"
    hint = "Click the corners of a face. Backspace takes one back."

    def confirm(self) -> None:
        if self.active:
            mesh, shown = self._window.picked.mesh, self._window.session.edited
            history = self._context.history(shown) if shown else None
            work = partial(face_inputs, mesh, (*self.corners,), self._context.projection, history)
            self._context.queue.run_task(work, partial(self._add_node, mesh.face_count))

    def _obstacle(self) -> str | None:
        unshown = self._window.picked.mesh.point_count and not self._window.session.edited
        return self._context.obstacle() or (
            "No node is shown; double-click one" if unshown else None
        )

    def _check(self, corner: Corner) -> None:
        check_next(self.corners, corner)

    def _add_node(self, face: int, inputs: dict[str, Any]) -> None:
        if self.active:
            self.cancel()
            self._builder.add("create_face", inputs, "face", np.array([face], np.int32))

    def _paint_shape(self, painter: QPainter, projection: Projection, positions: Array) -> None:
        painter.setBrush(faded(theme.color("accent"), 50))
        painter.drawPolygon(polygon(projection.pixels(positions)))


class DrawSpline(Drawing):
    noun = "spline"
    hint = (
        "Click the points of a spline, and the first again to close it. Backspace takes one back."
    )

    def confirm(self) -> None:
        if self.active and len(self.corners) < 2:
            self._window.refuse("A spline needs at least 2 points")
        elif self.active:
            self._add_node()

    def _check(self, corner: Corner) -> None:
        if self.corners and np.array_equal(corner.position, self.corners[-1].position):
            raise MeshloomError("the spline is at that point already")

    def _close(self) -> None:
        self._add_node(closed=True)

    def _add_node(self, **inputs: Any) -> None:
        points = as_input(np.array([corner.position for corner in self.corners]))
        self.cancel()
        self._builder.add_unwired("spline", {"points": points, **inputs})

    def _paint_shape(self, painter: QPainter, projection: Projection, positions: Array) -> None:
        if (guide := Controls(positions).trace()) is not None:
            painter.drawPolyline(polygon(projection.pixels(guide)))
