"""The Loop Cut tool: point at a ring, click to cut it, and slide the cuts."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QLineF, Qt
from PySide6.QtGui import QPainter

from app.window.tools.builder import NodeBuilder
from app.window.tools.cut._ring import Ring, ring_at
from app.window.tools.draft import Draft
from app.window.tools.modal_input import Aim, NumberEntry
from app.window.tools.overlay import draw_dots, faded, pen
from app.window.tools.projection import Projection
from app.window.tools.tool import Cursor, Key, Tool
from app.window.tools.tool_context import ToolContext
from app.window.widgets import theme
from geomcore import MeshloomError
from geomcore.numeric.arrays import where
from geomcore.runtime.array_types import Ints
from nodes.declare.registry import NODE_TYPES

_Key = Qt.Key
_MOST_CUTS = 1000
#: The preview is thinned to about so many lines.
_MOST_LINES = 4000
#: Sliding from end to end takes at least so many pixels, however short the edge looks.
_LEAST_TRAVEL = 60
#: Where the node holds the edge, and the edge's length in distances between those places.
_PLACES, _SPREAD = (0.3, 0.7), 2.5
_STEPS: dict[int, int] = {_Key.Key_PageUp: 1, _Key.Key_Plus: 1, _Key.Key_PageDown: -1}


class LoopCut(Tool):
    """First previews the ring under the pointer. Once that is cut, it slides the cuts."""

    holds_camera = True

    def __init__(self, context: ToolContext, builder: NodeBuilder) -> None:
        self._context, self._builder, self._window = context, builder, context.window
        #: As of the gesture in hand. The pointer may have gone on since a key was typed ahead.
        self._cursor = context.cursor
        self._reset()
        self._window.session.changed.connect(self._yield_to_edit)

    def _reset(self) -> None:
        self.ring: Ring | None = None
        self.cuts, self.slide = 1, 0.0
        self._typed = NumberEntry()
        #: Once the cuts are placed: the changes, their node, and the pointer's movement since.
        self._placed: tuple[Draft, str, Aim] | None = None

    @property
    def keys_hint(self) -> str:
        if self._placed:
            return (
                f"Slide {self._typed.text or f'{self.slide:g}'}   Move or type   Shift: finer   "
                "Ctrl: steps   Click, Enter: confirm   Right-click: centre   Esc: cancel"
            )
        return f"Loop Cut: {self.cuts}   Wheel or type: cuts   Click, Enter: place   Esc: cancel"

    def start(self, cursor: Cursor) -> None:
        if obstacle := self._context.obstacle():
            raise MeshloomError(obstacle)
        if not (self._window.session.edited and self._window.picked.mesh.face_count):
            raise MeshloomError("there are no faces to cut; add a node with Tab")
        self.move(cursor)

    def move(self, cursor: Cursor) -> None:
        self._cursor = cursor
        if not (self._placed and self.ring):
            self._find(cursor, self._show)
            return
        aim, mesh = self._placed[2], self.ring.mesh
        aim.move(cursor.pixel, fine=bool(cursor.keys & Qt.KeyboardModifier.ShiftModifier))
        tail, head = mesh.positions[mesh.edge_points[self.ring.seed]]
        # Measured at the middle, as an end may lie behind the eye.
        near, far = cursor.projection.pixels([tail + (head - tail) * t for t in (0.49, 0.51)])
        along = np.nan_to_num(far - near) * 50
        length = float(np.linalg.norm(along))
        way = along / length if length > 1 else np.array([1, 0])
        slide = 2 * np.subtract(aim.pixel, aim.start) @ way / max(length, _LEAST_TRAVEL)
        if self._typed.value is None:
            self._slide_to(round(float(slide), 1 if self._context.snaps(cursor.keys) else 3))

    def press(self, cursor: Cursor) -> None:
        if self._placed:
            self._finish()
        else:
            self._find(cursor, partial(self._plan, cursor))

    def right_click(self) -> None:
        if self._placed:
            self._slide_to(0)
            self._finish()
        else:
            self.cancel()

    def wheel(self, steps: int, cursor: Cursor) -> None:
        if not self._placed:
            self.cuts, self._typed = min(max(self.cuts + steps, 1), _MOST_CUTS), NumberEntry()

    def key(self, key: Key) -> None:
        if steps := _STEPS.get(key.code, -(key.text == "-" and not self._placed)):
            self.wheel(steps, self._context.cursor)
        elif not self._typed.press(key.code, key.text):
            return
        elif not self._placed:
            self.cuts = min(max(int(self._typed.value or 1), 1), _MOST_CUTS)
        elif (value := self._typed.value) is None:
            self.move(self._context.cursor)
        else:
            self._slide_to(value)

    def confirm(self) -> None:
        self.press(self._cursor)

    def cancel(self) -> None:
        placed = self._placed
        self._reset()
        if placed:
            placed[0].discard()
        self._context.end()

    def draw(self, painter: QPainter, projection: Projection) -> None:
        if not (ring := self.ring) or self._placed:
            return
        step = 1 + len(ring.rungs) * self.cuts // _MOST_LINES
        ring, color = ring._replace(rungs=ring.rungs[::step]), theme.color("expression")
        lines = projection.pixels(ring.lines(self.cuts)).reshape(-1, 4)
        ahead, front = np.isfinite(lines).all(axis=1), np.tile(ring.facing(projection), self.cuts)
        for chosen, stroke in ((~front, pen(faded(color, 110), 1)), (front, pen(color, 2))):
            painter.setPen(stroke)
            painter.drawLines([QLineF(*line) for line in lines[chosen & ahead].tolist()])
        draw_dots(painter, lines[(lines[:, :2] == lines[:, 2:]).all(axis=1), :2], color, 4)

    def _find(self, cursor: Cursor, then: Callable[[Ring | None], None]) -> None:
        context = self._context
        sight = context.hit_tester, cursor.projection, cursor.pixel, context.xray
        context.queue.run_task(partial(ring_at, *sight, self.ring), then)

    def _show(self, ring: Ring | None) -> None:
        self.ring = ring if self._context.modal_tool is self else None
        self._context.overlay.update()

    def _plan(self, cursor: Cursor, ring: Ring | None) -> None:
        from geomcore.query.surface.spots import Spot  # It is slow to import.

        self._show(ring)
        if not (self.ring and (edited := self._window.session.edited)):
            self._window.refuse("Point at an edge to cut across")
            return
        history, cuts, seed = self._context.history(edited), self.cuts, self.ring.seed

        def work() -> tuple[dict[str, Any], Ints]:
            source = history()
            mesh = source.subject("face")
            spots = [Spot.on_edge(mesh, seed, share) for share in _PLACES]
            made = NODE_TYPES["loop_cut"].function(mesh, cuts=cuts, across=spots)[1]
            return {"across": source.pick_places(spots), "cuts": cuts, "spread": _SPREAD}, where(
                made
            )

        self._context.queue.run_task(work, partial(self._place, cursor))

    def _place(self, cursor: Cursor, planned: tuple[dict[str, Any], Ints]) -> None:
        if self._context.modal_tool is self:
            draft, (inputs, made) = Draft(self._window, "Add Loop Cut"), planned
            node_id = self._builder.add("loop_cut", inputs, "edge", made, "new_edges", draft)
            self._placed, self._typed = (draft, node_id, Aim(cursor.pixel)), NumberEntry()
            self._context.refresh()

    def _slide_to(self, slide: float) -> None:
        slide = min(max(slide, -1.0), 1.0) + 0.0
        if self._placed and slide != self.slide:
            self.slide = slide
            self._placed[0].set_inputs(self._placed[1], slide=slide or None)

    def _yield_to_edit(self) -> None:
        """End, and leave the graph alone, once something else has changed or removed the node."""
        if self._placed:
            node = self._window.session.graph.nodes.get(self._placed[1])
            if not node or node.inputs.get("slide", 0) != self.slide:
                self._finish()

    def _finish(self) -> None:
        placed = self._placed
        self._reset()
        self._context.end()
        if placed:
            self._builder.report(placed[1])
