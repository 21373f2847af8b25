"""The modal tool of Extrude, Inset, Bevel and any other node that declares handles."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter

from app.window.model.elements import Pick, convert_pick, mesh_for
from app.window.tools.builder import NodeBuilder
from app.window.tools.draft import Draft
from app.window.tools.gizmos.amounts import Amounts, Site, dragged_input
from app.window.tools.gizmos.placement import find_placements, outwards
from app.window.tools.modal_input import AxisConstraint
from app.window.tools.overlay import AXIS_COLORS, draw_label, faded, pen, polygon
from app.window.tools.projection import Projection
from app.window.tools.tool import Cursor, Key, Tool
from app.window.tools.tool_context import ToolContext
from app.window.tools.tool_nodes import Plan, selection_domain
from app.window.widgets import theme
from geomcore.numeric.arrays import where
from geomcore.ops.deform.transform_frame import WORLD
from geomcore.query import measure
from nodes.declare.registry import NODE_TYPES

_SHIFT, _CTRL = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier
#: The keys of the tools that may take over from an extrusion.
_TRANSFORMS = Qt.Key.Key_G, Qt.Key.Key_R, Qt.Key.Key_S
#: The pixels that the pointer must move to end a tool that was refused.
_MOVED_ON = 30
_STEPS: dict[int, int] = {Qt.Key.Key_PageUp: 1, Qt.Key.Key_PageDown: -1}


def is_adjustable(node_type: str) -> bool:
    """Whether `AdjustTool` has anything to set on a node that is added for a pick."""
    declared = NODE_TYPES[node_type]
    return "selection" in declared.inputs and dragged_input(declared) is not None


class _Added(NamedTuple):
    node_id: str
    draft: Draft
    amounts: Amounts


class AdjustTool(Tool):
    """Adds a node for the pick at once, and lets the mouse, the wheel and typing set it.

    `tool` is one of `tool_nodes.TOOLS`, or a node type. A `plan` replaces the usual one for it.
    """

    holds_camera = True

    def __init__(
        self, context: ToolContext, builder: NodeBuilder, tool: str, plan: Plan | None = None
    ) -> None:
        self._context, self._window, self._builder = context, context.window, builder
        self._tool, self._plan = tool, plan
        self._added: _Added | None = None
        #: Whether it was started from a menu or a button, and the pointer is yet to come back.
        self._away = False
        self._start = 0.0, 0.0

    @property
    def keys_hint(self) -> str:
        if not self._added:
            return ""
        amounts = self._added.amounts
        keys = [*amounts.keys(), *["G, R, S: move, rotate, scale"] * (self._tool == "extrude")]
        ends = "Click: confirm", "Esc: cancel"
        return f"{amounts.declared.title}: {amounts.state()}\n" + " · ".join([*keys, *ends])

    def start(self, cursor: Cursor) -> None:
        queue, self._away = self._context.queue, not self._window.viewport.underMouse()
        self._start = cursor.pixel
        with queue.ahead():
            queue.enqueue(partial(self._prepare, cursor))
            queue.enqueue(self._end_if_harmless)

    def move(self, cursor: Cursor) -> None:
        if added := self._added:
            if self._away:
                added.amounts.restart(cursor.pixel)
                self._away = not self._window.viewport.underMouse()
            fine, ctrl = bool(cursor.keys & _SHIFT), bool(cursor.keys & _CTRL)
            added.amounts.move(cursor.pixel, fine=fine, ctrl=ctrl)
            self._apply()
        elif math.dist(cursor.pixel, self._start) > _MOVED_ON:
            self._context.end()

    def press(self, cursor: Cursor) -> None:
        self._after_evaluation(self.confirm)

    def wheel(self, steps: int, cursor: Cursor) -> None:
        if self._added:
            self._added.amounts.turn(steps)
            self._apply()
        else:
            self._context.end()

    def key(self, key: Key) -> None:
        if not self._added:
            if not AxisConstraint().press(key.code):
                self._context.end()
                self._context.press_key(key)
            return
        amounts = self._added.amounts
        if self._tool == "extrude" and key.code in _TRANSFORMS and not key.keys:
            amounts.restart(self._context.cursor.pixel)
            self._after_evaluation(partial(self._hand_over, key))
        elif key.code in _STEPS:
            amounts.turn(_STEPS[key.code])
        else:
            amounts.press(key.code, key.text, shift=bool(key.keys & _SHIFT))
        self._apply()

    def confirm(self) -> None:
        added, self._added = self._added, None
        if self._context.modal_tool is self:
            self._context.end()
        if added:
            self._builder.report(added.node_id)

    def cancel(self) -> None:
        added, self._added = self._added, None
        if added:
            added.draft.discard()
        self._context.end()
        if added and self._tool == "extrude":
            self._window.say("Nothing was extruded. To extrude and scale, press E and then S")

    def draw(self, painter: QPainter, projection: Projection) -> None:
        if not self._added:
            return
        amounts = self._added.amounts
        for origin, direction, axis in amounts.guides():
            reach = max(projection.size) * projection.pixel_size(origin)
            line = origin + np.linspace(-reach, reach, 33)[:, None] * direction
            color = theme.color("text") if axis is None else QColor(AXIS_COLORS[axis])
            painter.setPen(pen(faded(color, 110 if axis is None else 220), 1.2))
            painter.drawPolyline(polygon(projection.pixels(line)))
        draw_label(painter, QPointF(*self._context.cursor.pixel), amounts.caption())

    def _prepare(self, cursor: Cursor) -> None:
        if self._context.modal_tool is not self:
            return
        if obstacle := self._builder.obstacle(self._tool):
            self._window.refuse(obstacle)
            return
        planner, pick = self._builder.planner(self._tool), self._window.picked.snapshot()
        graph = self._window.session.graph.without_canvas()

        def work() -> tuple[Plan, Site]:
            plan = self._plan or planner()
            return plan, _find_site(plan, pick, cursor)

        def add(found: tuple[Plan, Site]) -> None:
            if self._context.modal_tool is not self:
                return
            if self._window.session.graph.without_canvas() != graph:
                self._window.refuse("The model changed meanwhile, so no node was added")
            else:
                self._add(*found, cursor)

        self._context.queue.run_task(work, add)

    def _add(self, plan: Plan, site: Site, cursor: Cursor) -> None:
        declared = NODE_TYPES[plan.node_type]
        if not dragged_input(declared):
            self._builder.add(*plan)
            self._context.end()
            return
        draft = Draft(self._window, f"Add {declared.title}")
        amounts = Amounts(declared, plan.inputs, site, cursor.projection, cursor.pixel)
        amounts.snap = self._context.snap
        inputs: dict[str, Any] = plan.inputs | amounts.inputs()
        plan = plan._replace(inputs={k: v for k, v in inputs.items() if v is not None})
        self._added = _Added(self._builder.add(*plan, draft=draft), draft, amounts)
        self._context.refresh()

    def _apply(self) -> None:
        if not (added := self._added):
            return
        if added.node_id in self._window.session.graph.nodes:
            added.draft.set_inputs(added.node_id, **added.amounts.inputs())
        else:  # It was undone from the menu.
            self._added = None
            self._context.end()

    def _after_evaluation(self, action: Callable[[], object]) -> None:
        self._apply()
        with self._context.queue.ahead():
            self._context.queue.enqueue(action, after_evaluation=True)

    def _hand_over(self, key: Key) -> None:
        if self._added:
            self.confirm()
            self._context.press_key(key)

    def _end_if_harmless(self) -> None:
        """Once refused, it stays for the next gesture: an X meant as an axis would delete."""
        at_risk = len(self._window.picked.elements)
        if self._context.modal_tool is self and not (self._added or at_risk):
            self._context.end()


def _find_site(plan: Plan, pick: Pick, cursor: Cursor) -> Site:
    declared = NODE_TYPES[plan.node_type]
    domain = selection_domain(declared, plan.inputs)
    mesh = mesh_for(pick.model, domain)
    chosen = convert_pick(pick.model, pick.elements, pick.domain, domain)
    placements = find_placements(declared, mesh, domain, chosen, cursor.projection)
    for name in placements:
        if declared.handles[name] == "outward":
            placements[name] = outwards(mesh, domain, chosen, cursor.projection, cursor.pixel)
    centres = measure.centres(mesh, domain)[where(chosen)]
    centre = centres.mean(axis=0) if len(centres) else WORLD.origin
    return Site(centre, placements)
