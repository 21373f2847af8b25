"""The knife tool: click a path over the model, and get a Knife node."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter

from app.window.tools.builder import NodeBuilder
from app.window.tools.overlay import draw_dots, faded, pen, polygon
from app.window.tools.projection import Projection
from app.window.tools.tool import Cursor, Key, Tool
from app.window.tools.tool_context import ToolContext
from app.window.widgets import theme
from geomcore import MeshloomError
from geomcore.numeric.arrays import where
from geomcore.runtime.array_types import Ints
from nodes import Link
from nodes.declare.registry import NODE_TYPES

if TYPE_CHECKING:
    from app.window.tools.cut._aim import Click
    from geomcore.query.surface.spots import Spot

_Modifier = Qt.KeyboardModifier


class Knife(Tool):
    """Collects clicks. The graph changes only when they are confirmed."""

    def __init__(self, context: ToolContext, builder: NodeBuilder) -> None:
        self._context, self._builder, self._window = context, builder, context.window
        #: None stands between strokes.
        self.clicks: list[Click | None] = []
        #: What a click would add now.
        self.next: Click | None = None
        self._mesh = self._window.picked.mesh
        #: The Knife node whose cut is being replaced, and the output that enters it.
        self._replaced: tuple[str, Link] | None = None
        self._window.session.changed.connect(self._give_up)
        self._window.picked.changed.connect(self._check_mesh)

    @property
    def keys_hint(self) -> str:
        return (
            "Knife   Click: cut to here   Shift: midpoint   Ctrl: no snapping   "
            "E: new stroke   Backspace: take back   Enter: confirm   Esc: cancel"
        )

    @property
    def runs(self) -> list[list[Spot]]:
        """The spots of each unbroken piece of the cut so far."""
        return [run for click in self.clicks if click for run in click.runs]

    @property
    def _active(self) -> bool:
        return self._context.modal_tool is self

    @property
    def _last(self) -> Click | None:
        return self.clicks[-1] if self.clicks else None

    @property
    def _source(self) -> Link | None:
        return self._replaced[1] if self._replaced else self._window.session.edited

    def cut_again(self, node_id: str, source: Link) -> None:
        """Show the mesh that enters a Knife node, and take a new cut for that node."""
        self._replaced = node_id, source
        self._window.preview(source)
        self._context.start(self)

    def start(self, cursor: Cursor) -> None:
        self._mesh = self._window.picked.mesh
        obstacle = self._context.obstacle()
        if obstacle or not (self._source and self._mesh.face_count):
            self.cancel()
            raise MeshloomError(obstacle or "there are no faces to cut; add a node with Tab")
        self._window.viewport.setCursor(Qt.CursorShape.CrossCursor)
        self.move(cursor)

    def move(self, cursor: Cursor) -> None:
        self._aim(cursor, self._show)

    def press(self, cursor: Cursor) -> None:
        self._aim(cursor, self._add)

    def double_click(self, cursor: Cursor) -> None:
        self.confirm()

    def right_click(self) -> None:
        """End the stroke, as a slip of the hand must not lose the whole cut."""
        if self.clicks:
            self._lift()
        else:
            self.cancel()

    def key(self, key: Key) -> None:
        if key.code == Qt.Key.Key_E:
            self._lift()
        elif key.code == Qt.Key.Key_Backspace:
            del self.clicks[-1:]
            self.move(self._context.cursor)
        elif key.code == Qt.Key.Key_Space:
            self.confirm()

    def confirm(self) -> None:
        from app.window.tools.cut._aim import knife_path  # It is slow to import.
        from nodes.library.edges.knife import stroke_ends

        if not ((runs := self.runs) and (edited := self._source)):
            self.cancel()
            self._window.say("Nothing was cut")
            return
        history = self._context.history(edited)

        def work() -> tuple[dict[str, Any], Ints]:
            source = history()
            spots, strokes = knife_path(mesh := source.subject("face"), runs)
            path = source.pick_places(spots, stroke_ends(strokes, len(spots)))
            # Cut at the places as the node will find them, after rounding.
            made = NODE_TYPES["knife"].function(mesh, source.places(path), strokes)[1]
            return {"path": path, "strokes": strokes}, where(made)

        self._context.queue.run_task(work, self._add_node)

    def cancel(self) -> None:
        self.clicks, self.next = [], None
        self._context.end()
        if self._replaced:
            self._replaced = None
            self._window.preview(None)

    def draw(self, painter: QPainter, projection: Projection) -> None:
        accent, snapped = theme.color("accent"), theme.color("expression")
        ahead, last = self.next, self._last
        if ahead and last:
            painter.setPen(pen(faded(accent, 130), 1))
            painter.drawPolyline(polygon(projection.pixels([last.position, ahead.position])))
        for runs, color in ((self.runs, accent), (ahead.runs if ahead else (), snapped)):
            for run in runs:
                pixels = projection.pixels([spot.position for spot in run])
                painter.setPen(pen(color, 2))
                painter.drawPolyline(polygon(pixels))
                draw_dots(painter, pixels, color, 3)
        if last:
            draw_dots(painter, projection.pixels(last.position), accent, 4)
        if ahead and ahead.spot:
            radius = {"point": 7, "edge": 5}.get(ahead.spot.domain, 3)
            draw_dots(painter, projection.pixels(ahead.position), snapped, radius)

    def _aim(self, cursor: Cursor, then: Callable[[Click], None]) -> None:
        from app.window.tools.cut._aim import Sight

        context, (pixel, keys, projection) = self._context, cursor
        own = [spot for run in self.runs for spot in run]
        own += [click.spot for click in self.clicks if click and click.spot]
        work = partial(
            Sight(context.hit_tester, projection, context.xray).click,
            pixel,
            self._last,
            own,
            snap=not keys & _Modifier.ControlModifier,
            middle=bool(keys & _Modifier.ShiftModifier),
        )
        context.queue.run_task(work, then)

    def _show(self, click: Click) -> None:
        self.next = click if self._active else None
        self._context.overlay.update()

    def _add(self, click: Click) -> None:
        if self._active and not ((last := self._last) and (last.position == click.position).all()):
            self.clicks.append(click)
            self._show(click._replace(runs=()))

    def _lift(self) -> None:
        if self._last:
            self.clicks.append(None)
        self.next = self.next and self.next._replace(runs=())

    def _add_node(self, planned: tuple[dict[str, Any], Ints]) -> None:
        if not self._active:
            return
        replaced, graph = self._replaced, self._window.session.graph
        self.cancel()
        if replaced:
            for name, value in planned[0].items():
                graph = graph.with_input(replaced[0], name, value)
            self._window.session.apply(graph, "Cut Again")
        else:
            self._builder.add("knife", planned[0], "edge", planned[1], "new_edges")

    def _check_mesh(self) -> None:
        """A watched file may change the mesh under the knife, though the graph is the same."""
        if self._window.picked.mesh.topology is not self._mesh.topology:
            self._give_up()

    def _give_up(self) -> None:
        if self._active:
            self.cancel()
            self._window.say("The model changed, so nothing was cut")
