"""The modal tool that paints strokes into a Paint node."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QColorDialog

from app.window.tools.builder import NodeBuilder
from app.window.tools.draft import Draft
from app.window.tools.overlay import draw_dots, faded, pen, polygon
from app.window.tools.projection import Projection
from app.window.tools.tool import Cursor, Key, Tool
from app.window.tools.tool_context import ToolContext
from app.window.tools.transform.guides import dotted, draw_weights
from app.window.widgets import theme
from geomcore import Mesh, MeshloomError
from geomcore.errors import counted
from geomcore.numeric.arrays import indices
from geomcore.runtime.array_types import Array
from geomcore.scene.instances import attribute_names, instance_groups, is_heavy
from nodes.picks.value import Site

if TYPE_CHECKING:  # These are slow to import.
    from app.window.tools.paint.trail import Spot, Target, Trail
    from nodes.picks.paint.record import Recorded
    from nodes.picks.paint.strokes import Painting

_Key, _Modifier = Qt.Key, Qt.KeyboardModifier
#: The setting that each key changes, and by how many steps.
_STEPS: dict[int, tuple[str, int]] = {
    _Key.Key_BracketLeft: ("radius", -1),
    _Key.Key_BracketRight: ("radius", 1),
    _Key.Key_PageDown: ("radius", -1),
    _Key.Key_PageUp: ("radius", 1),
    _Key.Key_Down: ("strength", -1),
    _Key.Key_Up: ("strength", 1),
    _Key.Key_Left: ("softness", -1),
    _Key.Key_Right: ("softness", 1),
}
#: The first radius as a share of the mesh's diagonal, and the factor of one step.
_FIRST_RADIUS, _GROWTH = 0.07, 1.2
#: A stroke that reaches fewer points does not show its shape.
_FEWEST_POINTS = 3


class PaintTool(Tool):
    """Paints on the edited Paint node, or adds one. Its settings last from one use to the next."""

    def __init__(self, context: ToolContext, builder: NodeBuilder, mode: str) -> None:
        self._context, self._builder, self._window = context, builder, context.window
        self.mode = mode
        self.radius, self.strength, self.softness = 0.0, 1.0, 0.5
        self.value: tuple[float, ...] = (1.0,) if mode == "weight" else (0.8, 0.35, 0.25)
        self.spot: Spot | None = None
        self._target: Target | None = None
        self._draft: Draft | None = None
        #: The node's strokes at the start, and after each that has been finished since.
        self._paintings: list[Painting] = []
        self._trail: Trail | None = None
        self._recorded: Recorded | None = None
        self._node_id = self._typed = ""
        #: Painted points and their shares of the largest weight, while their surface is not shown.
        self.dots: tuple[Array, Array] | None = None
        self._size = 0.0
        self._erasing = self._editing = False
        self._display = self._shading = self._window.viewport.display
        self._window.session.changed.connect(self._stop_for_edit)
        self._window.result_shown.connect(self._show_surface)

    @property
    def keys_hint(self) -> str:
        if self.mode == "weight":
            value = f"Weight {self._typed or f'{self.value[0]:g}'} (type it)"
        else:
            value = f"Colour {self._color.name()} (C)"
        return (
            f"{value}   Radius {self.radius:g} ([ ])   Strength {self.strength:g} (Up, Down)   "
            f"Softness {self.softness:g} (Left, Right)   "
            "Ctrl: erase   Ctrl+Z: undo   Enter: keep   Esc: cancel"
        )

    @property
    def _color(self) -> QColor:
        return QColor.fromRgbF(*self.value) if self.mode == "color" else theme.color("accent")

    def paints_on(self, node_id: str | None) -> bool:
        """Whether a node is a Paint node of this tool's mode."""
        node = self._window.session.graph.nodes.get(node_id or "")
        if node is None or node.type != "paint" or node.bypassed:
            return False
        return bool(node.inputs.get("mode", "weight") == self.mode)

    def start(self, cursor: Cursor) -> None:
        from app.window.tools.paint.trail import Target
        from nodes.picks.paint.strokes import read_painting

        session = self._window.session
        if obstacle := self._context.obstacle(needs_elements=False):
            raise MeshloomError(obstacle)
        # A cage has too few points, so paint goes on the shown mesh unless a place was chosen.
        source = session.edited if session.chosen.edited else session.shown
        for link in filter(None, (session.edited, session.shown)):
            if link.node == self._window.selected_node and self.paints_on(link.node):
                source = link
        outcome = self._window.result and self._window.result.outcome
        mesh = outcome and (outcome.mesh if source == session.shown else outcome.edited)
        if not (source and mesh and mesh.face_count):
            raise MeshloomError("there are no faces to paint on; edit at a node that has some")
        if is_heavy(mesh):
            raise MeshloomError("these instances are too many to paint; edit at an earlier node")
        self._node_id = source.node if self.paints_on(source.node) else ""
        inputs = session.graph.nodes[self._node_id].inputs if self._node_id else {}
        self._paintings = [read_painting(inputs.get("strokes", ()), Site())]
        history = self._context.history(inputs.get("mesh", source))
        self._draft = draft = Draft(self._window, "Paint")
        if not self._node_id:
            self._add_node(draft, at_end=source != session.edited)
        self._window.viewport.setCursor(Qt.CursorShape.CrossCursor)
        self._show_paint(inputs.get("name", "weight"))
        self._context.queue.run_task(lambda: Target(history()), partial(self._aim, draft, cursor))

    def move(self, cursor: Cursor) -> None:
        from app.window.tools.paint.trail import Trail
        from nodes.picks.paint.strokes import Brush

        if not (target := self._target):
            return
        trail, painting = self._trail, self._paintings[-1]
        if trail is None:
            self._erasing = bool(cursor.keys & _Modifier.ControlModifier)
        brush = Brush(self.radius, self.strength, self.softness, self.value * (not self._erasing))

        def work() -> tuple[Trail, Recorded | None]:
            longer = target.extend(trail or Trail(), cursor.projection, cursor.pixel, brush.radius)
            paints = trail is not None and longer.runs
            return longer, target.recorder.add(painting, brush, longer.runs) if paints else None

        self._context.queue.run_task(work, partial(self._follow, target))

    def press(self, cursor: Cursor) -> None:
        from app.window.tools.paint.trail import Trail

        self._finish_stroke()
        self._trail, self._typed = Trail(), ""
        self._erasing = bool(cursor.keys & _Modifier.ControlModifier)
        self.move(cursor)

    def release(self, cursor: Cursor) -> None:
        if self._recorded and self._recorded.reached < _FEWEST_POINTS:
            self._window.say(
                f"The mesh is too coarse to show this stroke, which reaches "
                f"{counted(self._recorded.reached, 'point')}; give it more divisions, or put a "
                f"Subdivide before {self._node_id}"
            )
        self._finish_stroke()

    def wheel(self, steps: int, cursor: Cursor) -> None:
        self._step("strength" if cursor.keys & _Modifier.ShiftModifier else "radius", steps)

    def right_click(self) -> None:
        """That button pans, and a slip of the hand must not lose the strokes."""

    def interrupt(self) -> None:
        self.confirm()

    def types(self, key: Key) -> bool:
        held = key.keys & (_Modifier.ControlModifier | _Modifier.AltModifier)
        return self.mode == "weight" and not held and key.text in {*"0123456789.,"}

    def key(self, key: Key) -> None:
        undoes = key.code == _Key.Key_Z and key.keys == _Modifier.ControlModifier
        if key.code == _Key.Key_Backspace and self._typed:
            self._type(self._typed[:-1])
        elif undoes or key.code == _Key.Key_Backspace:
            self._take_back()
        elif key.code in _STEPS:
            self._step(*_STEPS[key.code])
        elif self.mode == "weight" and key.text:
            self._type(self._typed + key.text.replace(",", "."))
        elif self.mode == "color" and key.code == _Key.Key_C:
            dialog = QColorDialog(self._color, self._window)
            dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            dialog.colorSelected.connect(self._take_color)
            dialog.open()

    def confirm(self) -> None:
        self._finish_stroke()
        if len(self._paintings) > 1:
            self._end()
        else:
            self.cancel()

    def cancel(self) -> None:
        draft = self._draft
        self._end()
        if draft:
            draft.discard()

    def draw(self, painter: QPainter, projection: Projection) -> None:
        if self.dots:
            draw_weights(painter, projection, *self.dots)
        if not self.spot:
            return
        color = theme.color("error") if self._erasing else theme.color("text")
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for share, alpha in ((1, 255), (1 - self.softness, 110)):
            circle = polygon(projection.pixels(self.spot.circle(share * self.radius)))
            for ink, width in ((theme.color("canvas"), 3.2), (color, 1.4)):
                painter.setPen(pen(faded(ink, alpha), width))
                painter.drawPolyline(circle)
        if not self._erasing:
            draw_dots(painter, projection.pixels(self.spot.position), self._color, 4)

    def _add_node(self, draft: Draft, *, at_end: bool) -> None:
        inputs, mode = {} if self.mode == "weight" else {"mode": self.mode}, self._context.mode
        with self._own_edit():
            if at_end:
                self._node_id = self._builder.add_at_end("paint", inputs, draft)
            else:
                self._node_id = self._builder.add("paint", inputs, mode, indices(0), draft=draft)

    def _aim(self, draft: Draft, cursor: Cursor, target: Target) -> None:
        if draft is self._draft:
            if not self._size / 2 < target.size < self._size * 2:
                self._size, self.radius = target.size, float(f"{_FIRST_RADIUS * target.size:.2g}")
            self._target = target
            self._context.refresh()
            self.move(cursor)

    def _follow(self, target: Target, outcome: tuple[Trail, Recorded | None]) -> None:
        if target is self._target:
            trail, recorded = outcome
            self.spot = trail.spot
            if self._trail is not None:
                self._trail, self._recorded = trail, recorded
            if recorded:
                self._store(recorded.painting)
            self._context.overlay.update()

    def _finish_stroke(self) -> None:
        if self._recorded:
            self._paintings.append(self._recorded.painting)
        self._trail = self._recorded = None

    def _take_back(self) -> None:
        """Only strokes of this use of the tool go, so that one key too many loses nothing."""
        self._finish_stroke()
        if len(self._paintings) > 1:
            self._paintings.pop()
            self._store(self._paintings[-1])
        else:
            self._window.say("There is no new stroke to take back")

    def _store(self, painting: Painting) -> None:
        if self._draft:
            with self._own_edit():
                self._draft.set_inputs(self._node_id, strokes=painting.stored() or None)

    def _step(self, setting: str, steps: int) -> None:
        self._typed = ""
        if setting == "radius":
            radius = np.clip(self.radius * _GROWTH**steps, self._size * 1e-5, self._size * 2)
            self.radius = float(f"{radius:.3g}")
        else:
            least = 0.1 if setting == "strength" else 0.0
            setattr(
                self, setting, round(min(max(getattr(self, setting) + steps / 10, least), 1), 1)
            )

    def _type(self, text: str) -> None:
        if re.fullmatch(r"-?[0-9]{0,9}(\.[0-9]{0,9})?", text):
            self._typed = text
            if text.strip("-."):
                self.value = (float(text),)

    def _take_color(self, color: QColor) -> None:
        self.value = tuple(round(x, 3) for x in (color.redF(), color.greenF(), color.blueF()))
        self._context.refresh()

    def _show_paint(self, name: object) -> None:
        self._display = display = self._window.viewport.display
        self._shading = replace(display, shading="material")
        if self.mode == "weight" and isinstance(name, str):
            self._shading = replace(display, shading="attribute", attribute=name)
        self._window.worker.display = self._shading
        self._window.viewport.set_display(self._shading)
        self._show_surface()

    def _show_surface(self) -> None:
        """Hide the cage where it would only cover the paint, or else dot it with the weights."""
        window, self.dots = self._window, None
        cage, drawn = window.result and window.result.cage, window.viewport.drawable
        if not (self._draft and cage and drawn):
            return
        if _shows(drawn.mesh, cage.mesh):
            window.viewport.show_cage(None)
        elif self.mode == "weight":
            name = self._shading.attribute or ""
            if window.viewport.display == self._shading and name not in attribute_names(drawn.mesh):
                window.worker.display = self._display
                window.viewport.set_display(self._display)
            held = cage.mesh.attributes.get(name)
            if held and held.domain == "point" and held.values.ndim == 1:
                weights = held.values.astype(np.float64)
                weights -= weights.min() if np.ptp(weights) else 0
                points = dotted(weights)
                self.dots = cage.mesh.positions[points], weights[points] / (weights.max() or 1)
                self._context.overlay.update()

    def _end(self) -> None:
        window = self._window
        if window.result and window.result.outcome.edited:
            window.viewport.show_cage(window.result.cage)
        if self._draft and window.viewport.display == self._shading:  # Or the user chose another.
            window.worker.display = self._display
            window.viewport.set_display(self._display)
        self._draft = self._target = self._trail = self._recorded = self.spot = self.dots = None
        self._paintings, self._typed = [], ""
        self._context.end()

    @contextmanager
    def _own_edit(self) -> Iterator[None]:
        self._editing = True
        try:
            yield
        finally:
            self._editing = False

    def _stop_for_edit(self) -> None:
        if self._draft and not self._editing:
            self._end()
            self._window.say("The graph changed, so painting has ended")


def _shows(model: Mesh, surface: Mesh) -> bool:
    """Whether a model seems to hold a surface, and not only copies that stand on it."""
    plain = (group.mesh for group in instance_groups(model) if group.matrices is None)
    return any(mesh.face_count >= surface.face_count for mesh in plain)
