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
from app.window.tools.symmetric_pick import SymmetricPick, with_mirror_image
from app.window.tools.tool import Cursor, Key, Tool
from app.window.tools.tool_context import ToolContext
from app.window.tools.tool_nodes import Plan, selection_domain
from app.window.tools.transform.guides import draw_marker
from app.window.tools.transform.snapping import Snapper, Target, move_to
from app.window.widgets import theme
from geomcore.numeric.arrays import where
from geomcore.ops.deform.transform_frame import WORLD
from geomcore.query import measure
from geomcore.runtime.array_types import Array
from nodes import Expr
from nodes.declare.registry import NODE_TYPES

_SHIFT, _CTRL = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier
#: The keys of the tools that may take over from an extrusion.
_TRANSFORMS = Qt.Key.Key_G, Qt.Key.Key_R, Qt.Key.Key_S
#: The pixels that the pointer must move to end a tool that was refused.
_MOVED_ON = 30
_STEPS: dict[int, int] = {Qt.Key.Key_PageUp: 1, Qt.Key.Key_PageDown: -1}
#: The tools that Symmetry applies to.
_SYMMETRIC = "extrude", "inset", "bevel", "crease", "displace"
#: What the line of hints says of a node that does not do as in Blender.
_NOTES = {
    "extrude_points": "a mesh has no loose edges, so points rise as spikes; P draws a face",
    "inset": "the rim stops where a face is too small for it",
}


def is_adjustable(node_type: str) -> bool:
    """Whether `AdjustTool` has anything to set on a node that is added for a pick."""
    declared = NODE_TYPES[node_type]
    return "selection" in declared.inputs and dragged_input(declared) is not None


class _Added(NamedTuple):
    node_id: str
    draft: Draft
    amounts: Amounts
    #: The pick from before.
    pick: Pick
    symmetric: SymmetricPick | None


class AdjustTool(Tool):
    """Adds a node for the pick at once, and lets the mouse, the wheel and typing set it.

    `tool` is one of `tool_nodes.TOOLS`, or a node type. A `plan` replaces the usual one for it.
    `move` starts the tool of G, R or S as a part of an extrusion's undo step.
    """

    holds_camera = True

    def __init__(
        self,
        context: ToolContext,
        builder: NodeBuilder,
        tool: str,
        plan: Plan | None = None,
        *,
        move: Callable[[Draft, int], None] | None = None,
    ) -> None:
        self._context, self._window, self._builder = context, context.window, builder
        self._tool, self._plan = tool, plan
        self._move = move if tool == "extrude" else None
        self._snapper: Snapper | None = None
        #: Where it has snapped to.
        self.target: Array | None = None
        self._added: _Added | None = None
        #: Whether it was started from a menu or a button, and the pointer is yet to come back.
        self._away = False
        self._start = 0.0, 0.0

    @property
    def keys_hint(self) -> str:
        if not self._added:
            return ""
        amounts = self._added.amounts
        keys = [*amounts.keys(), *["G, R, S: move, rotate, scale"] * bool(self._move)]
        ends = "Click: confirm", "Esc: cancel"
        note = f" ({text})" if (text := _NOTES.get(amounts.declared.name)) else ""
        return f"{amounts.declared.title}: {amounts.state()}{note}\n" + " · ".join([*keys, *ends])

    def start(self, cursor: Cursor) -> None:
        queue, self._away = self._context.queue, not self._window.viewport.underMouse()
        self._start = cursor.pixel
        self._window.say("")  # What an earlier tool said would seem to be about this one.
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
            self._snap_and_apply(added, cursor)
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
        amounts.snapped = self.target = None
        if self._move and key.code in _TRANSFORMS and not key.keys:
            amounts.restart(self._context.cursor.pixel)
            self._after_evaluation(partial(self._hand_over, key))
        elif key.code in _STEPS:
            amounts.turn(_STEPS[key.code])
        else:
            amounts.press(key.code, key.text, shift=bool(key.keys & _SHIFT))
        self._apply()

    def confirm(self) -> None:
        added, self._added, picked = self._added, None, self._window.picked
        symmetric = added.symmetric if added else None
        if symmetric and symmetric.doubled and len(picked.elements):
            # With both sides picked, a scale or a turn would be about the place between them.
            picked.set(picked.domain, symmetric.leading(picked.snapshot()))
        if self._context.modal_tool is self:
            self._context.end()
        if symmetric and symmetric.note:
            self._window.refuse(symmetric.note)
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
        if self.target is not None:
            draw_marker(painter, projection, self.target)
        draw_label(painter, QPointF(*self._context.cursor.pixel), amounts.caption())

    def _prepare(self, cursor: Cursor) -> None:
        if self._context.modal_tool is not self:
            return
        if obstacle := self._builder.obstacle(self._tool):
            self._window.refuse(obstacle)
            return
        planner, pick = self._builder.planner(self._tool), self._window.picked.snapshot()
        graph = self._window.session.graph.without_canvas()
        applies = self._tool in _SYMMETRIC and not self._plan and pick.domain != "instance"
        symmetry = self._context.options.symmetry * applies

        def work() -> tuple[Plan, Site, SymmetricPick | None]:
            symmetric = with_mirror_image(pick, "xyz".index(symmetry)) if symmetry else None
            both = symmetric.both if symmetric and symmetric.doubled else None
            plan = self._plan or planner(both)
            return plan, _find_site(plan, pick, cursor), symmetric

        def add(found: tuple[Plan, Site, SymmetricPick | None]) -> None:
            if self._context.modal_tool is not self:
                return
            if self._window.session.graph.without_canvas() != graph:
                self._window.refuse("The model changed meanwhile, so no node was added")
            else:
                self._add(*found, pick, cursor)

        self._context.queue.run_task(work, add)

    def _add(
        self, plan: Plan, site: Site, symmetric: SymmetricPick | None, pick: Pick, cursor: Cursor
    ) -> None:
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
        self._added = _Added(self._builder.add(*plan, draft=draft), draft, amounts, pick, symmetric)
        self._context.refresh()

    def _snap_and_apply(self, added: _Added, cursor: Cursor) -> None:
        """Bring an extrusion level with the point, edge or face under the pointer, if it snaps."""
        context, ways = self._context, added.amounts.ways
        snap_to = context.options.snap_to
        if ways is None or snap_to in ("step", "grid") or not context.snaps(cursor.keys):
            self._snap(None)
            return

        def work() -> tuple[Target, Array] | None:
            mesh, moving = mesh_for(added.pick.model, "point"), added.pick.flags("point")
            self._snapper = self._snapper or Snapper(mesh, moving)
            target = self._snapper.at(cursor.projection, cursor.pixel, snap_to, context.xray)
            return (target, move_to(target, mesh.positions[moving], ways)) if target else None

        context.queue.run_task(work, self._snap)

    def _snap(self, found: tuple[Target, Array] | None) -> None:
        if self._added:
            self.target, self._added.amounts.snapped = (
                (found[0].position, found[1]) if found else (None, None)
            )
            self._apply()
            self._context.refresh()

    def _apply(self) -> None:
        if not (added := self._added):
            return
        if added.node_id in self._window.session.graph.nodes:
            added.draft.set_inputs(added.node_id, **_inputs(added))
        else:  # It was undone from the menu.
            self._added = None
            self._context.end()

    def _after_evaluation(self, action: Callable[[], object]) -> None:
        self._apply()
        with self._context.queue.ahead():
            self._context.queue.enqueue(action, after_evaluation=True)

    def _hand_over(self, key: Key) -> None:
        if (added := self._added) and self._move:
            self.confirm()
            with self._context.queue.ahead():
                self._move(added.draft, key.code)

    def _end_if_harmless(self) -> None:
        """Once refused, it stays for the next gesture: an X meant as an axis would delete."""
        at_risk = len(self._window.picked.elements)
        if self._context.modal_tool is self and not (self._added or at_risk):
            self._context.end()


def _inputs(added: _Added) -> dict[str, Any]:
    """What the amounts set. Under Symmetry, a direction is mirrored on the far side."""
    inputs, symmetric = added.amounts.inputs(), added.symmetric
    name = added.amounts.declared.input_with("direction")
    if symmetric and symmetric.doubled and name and (way := inputs.get(name)):
        axis, parts = symmetric.axis, [f"{each:.9g}" for each in way]
        if way[axis]:
            parts[axis] = f"{way[axis] * symmetric.lead:.9g} * sign(position.{'xyz'[axis]})"
            inputs[name] = Expr(f"[{', '.join(parts)}]")
    return inputs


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
