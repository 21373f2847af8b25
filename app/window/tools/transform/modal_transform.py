"""The modal tool of G, R and S."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter

from app.window.model.elements import Pick, convert_pick
from app.window.model.roles import feeds
from app.window.model.selection import Made
from app.window.tools.builder import NodeBuilder
from app.window.tools.draft import Draft
from app.window.tools.gizmos.control_points import ControlPointHandle
from app.window.tools.gizmos.handles import round_to_step, step_for
from app.window.tools.gizmos.node_gizmo import NodeGizmo
from app.window.tools.modal_input import AxisConstraint
from app.window.tools.projection import Projection
from app.window.tools.tool import Cursor, Key, Tool
from app.window.tools.tool_context import ToolContext
from app.window.tools.transform import guides
from app.window.tools.transform.last_tweak import last_axes
from app.window.tools.transform.motion import Gesture, Motion, Move, Rotate, Scale
from app.window.tools.transform.options import Options
from app.window.tools.transform.slide import Slide
from app.window.tools.transform.snapping import Snapper, Target, move_to
from app.window.tools.transform.subjects import ControlPoint, Subject
from app.window.tools.transform.tweaked import Tweaked, same_elements
from app.window.tools.transform.whole import Whole, reusable_source
from geomcore import MeshloomError
from geomcore.numeric.arrays import where
from geomcore.runtime.array_types import Array, Floats, Ints
from nodes import Link

_Key, _SHIFT = Qt.Key, Qt.KeyboardModifier.ShiftModifier
_KINDS: dict[int, type[Gesture]] = {_Key.Key_G: Move, _Key.Key_R: Rotate, _Key.Key_S: Scale}
#: A soft selection's first radius, in pixels, and its growth for a notch of the wheel.
_FIRST_RADIUS, _GROWTH = 120, 1.1


class Parts(NamedTuple):
    """What every use of the tool works with."""

    context: ToolContext
    builder: NodeBuilder
    gizmo: NodeGizmo
    options: Options


class ModalTransform(Tool):
    """One use of G, R or S.

    All that is slow is worked out at the start. From then on a gesture only changes numbers in
    the graph. Unless `anchored`, as when it is started from a menu, it waits for the pointer.
    """

    holds_camera = True

    def __init__(
        self, parts: Parts, key: int, *, anchored: bool = True, within: Draft | None = None
    ) -> None:
        self._within = within
        self._context, self._builder, self._gizmo, self._options = parts
        self._window, self._kind, self._anchored = self._context.window, _KINDS[key], anchored
        # A modal tool hides the handles, so this is noted before it begins.
        points = (each for each in self._gizmo.handles if isinstance(each, ControlPointHandle))
        self._point = next((each for each in points if each.index == self._gizmo.active), None)
        self.gesture: Gesture | None = None
        #: Where a move has snapped to.
        self.target: Array | None = None
        #: For a soft selection, some of the points that it reaches, and their weights.
        self.falloff: tuple[Ints, Floats] | None = None
        self._motion, self._applying = Motion(), False
        self._snapper: Snapper | None = None
        self._node_id: str | None = None

    @property
    def active(self) -> bool:
        return self._context.modal_tool is self

    @property
    def keys_hint(self) -> str:
        if not (gesture := self.gesture):
            return self._kind.title
        amount = gesture.typed_text or gesture.amount(self._motion)
        state = f"{gesture.title} {amount} {gesture.constraint_text}".strip()
        keys = [gesture.keys, "Ctrl snap", "Shift fine"]
        if isinstance(self._subject, Tweaked) and not isinstance(gesture, Slide):
            keys.append(f"Wheel radius {self._options.radius:.3g}" if self.falloff else "O soft")
        if not isinstance(self._subject, Tweaked) and (
            self._options.soft or self._options.symmetric
        ):
            state += " (soft selection and symmetry need picked points, edges or faces)"
        return f"{state}   |   {' · '.join(keys)} · Click or Enter confirms · Esc cancels"

    def start(self, cursor: Cursor) -> None:
        window, picked = self._window, self._window.picked
        self._cursor, self._pick = cursor, picked.snapshot()
        self._draft = Draft(window, self._kind.title, self._within)
        if not self._within:  # What an earlier tool said would seem to be about this one.
            window.say("")
        work = self._plan(cursor.projection)

        def attempt() -> Subject | MeshloomError:
            try:
                return work()
            except MeshloomError as error:
                return error

        self._gizmo.set_kind(self._kind.kind)
        self._context.queue.run_task(attempt, self._begin)

    def move(self, cursor: Cursor) -> None:
        self._cursor = cursor
        if self.gesture and not self._anchored:
            self._anchored = True
            self.gesture.anchor(cursor.pixel)
        elif self.gesture:
            self.gesture.follow(cursor.pixel, fine=bool(cursor.keys & _SHIFT))
            self._update()

    def press(self, cursor: Cursor) -> None:
        self.confirm()

    def wheel(self, steps: int, cursor: Cursor) -> None:
        if self.falloff:
            radius = np.clip(self._options.radius * _GROWTH ** np.clip(steps, -99, 99), 1e-9, 1e9)
            self._options.radius = float(f"{radius:.4g}")
            self._weigh()

    def key(self, key: Key) -> None:
        if not (gesture := self.gesture):
            return
        if kind := _KINDS.get(key.code):
            self._switch(Slide if kind is Move and isinstance(gesture, Move) else kind)
        elif key.code == _Key.Key_O:
            self._options.toggle_soft(connected=bool(key.keys & Qt.KeyboardModifier.AltModifier))
            self._weigh()
        elif key.code in (_Key.Key_PageUp, _Key.Key_PageDown):
            self.wheel(1 if key.code == _Key.Key_PageUp else -1, self._cursor)
        else:
            gesture.press(key.code, key.text, shift=bool(key.keys & _SHIFT))
            self._update()

    def confirm(self) -> None:
        if self._motion.is_still or self._window.session.graph == self._draft.before:
            self._take_back()
            return
        self._end()
        with self._context.queue.ahead():
            self._context.queue.enqueue(
                partial(self._settle, self._window.session.root), after_evaluation=True
            )

    def cancel(self) -> None:
        if self._within:
            self._end()
            self._within.discard()
        else:
            self._take_back()

    def _take_back(self) -> None:
        self._end()
        if self._node_id:
            self._draft.discard()

    def draw(self, painter: QPainter, projection: Projection) -> None:
        if not (gesture := self.gesture):
            return
        if self.falloff and not isinstance(gesture, Slide):
            (points, weights), before, now = (
                self.falloff,
                self._subject.mesh,
                self._window.picked.mesh,
            )
            positions = (now if now.point_count == before.point_count else before).positions[points]
            radius = self._options.radius
            guides.draw_falloff(painter, projection, gesture.pivot, radius, positions, weights)
        if isinstance(gesture, Slide):
            guides.draw_rails(painter, projection, *gesture.rails)
        else:
            guides.draw_gesture(painter, projection, gesture)
        if self.target is not None:
            guides.draw_marker(painter, projection, self.target)

    def _plan(self, view: Projection) -> Callable[[], Subject]:
        """A function for a background task, which gives what is to be moved."""
        context, window = self._context, self._window
        graph, edited, mode = window.session.graph, window.session.edited, context.mode
        (model, domain, elements), node_id = self._pick, window.selected_node
        if self._point and node_id and not len(elements):
            still = None if feeds(graph, Link(node_id), edited) else window.picked.mesh
            return partial(ControlPoint, graph, node_id, self._point, still, view)
        if obstacle := context.obstacle(needs_elements=False):
            raise MeshloomError(obstacle)
        if not (edited and model.point_count):
            verb = self._kind.title.lower()
            raise MeshloomError(f"there is nothing to {verb}; add a node with Tab")
        plan = self._builder.planner("transform")

        def pick() -> Pick:
            chosen = (
                where(convert_pick(model, elements, domain, mode)) if len(elements) else elements
            )
            return Pick(model, mode, chosen)

        if len(elements) and mode != "instance":
            axes = last_axes(context, edited)
            return lambda: Tweaked(graph, edited, pick(), plan(), axes())
        source = reusable_source(graph.nodes[edited.node], copies=bool(len(elements)))
        earlier = context.history(source) if source else None
        return lambda: Whole(graph, edited, pick(), plan(), earlier)

    def _begin(self, subject: Subject | MeshloomError) -> None:
        if not self.active:
            return
        if self._window.session.graph != self._draft.before:
            subject = MeshloomError("the model changed meanwhile")
        if isinstance(subject, MeshloomError):
            self._context.end()
            self._window.refuse(str(subject)[:1].upper() + str(subject)[1:])
            return
        self._subject = subject
        self._switch(self._kind)
        self._window.session.changed.connect(self._give_way)
        self._window.result_shown.connect(self._keep_pick)
        self._weigh()

    def _switch(self, kind: type[Gesture]) -> None:
        subject, (pixel, _, view) = self._subject, self._cursor
        gesture = kind(subject.pivot, subject.own_axes, pixel, view)
        if isinstance(gesture, Slide):
            if not isinstance(subject, Tweaked):
                raise MeshloomError("only picked points, edges or faces can slide along edges")
            work = partial(gesture.lay_rails, subject.mesh, subject.chosen)
            self._context.queue.run_task(work, lambda _: self._take_up(gesture))
            return
        if kind is Move and subject.flat_axis is not None:
            gesture.constraint = AxisConstraint(subject.flat_axis, plane=True)
        self._take_up(gesture)

    def _take_up(self, gesture: Gesture) -> None:
        if not self.active:
            return
        if self._node_id:  # The step takes its name from the kind that is confirmed.
            self._applying = True
            self._draft.discard()
            self._applying, self._node_id = False, None
        self.gesture, self._draft.title = gesture, gesture.title
        self._gizmo.set_kind(gesture.kind)
        self._apply(Motion())

    def _weigh(self) -> None:
        """Find which points move and how much, for the falloff's colours and for snapping."""
        subject, options = self._subject, self._options
        if options.soft and not options.radius:
            radius = _FIRST_RADIUS * self._cursor.projection.pixel_size(subject.pivot)
            options.radius = float(f"{radius:.2g}")

        def work() -> tuple[Snapper | None, tuple[Ints, Floats] | None]:
            weights = subject.weights(options)
            moving = subject.moving if weights is None else weights > 0
            snapper = None if moving is None else Snapper(subject.mesh, moving)
            if weights is None or not options.soft:
                return snapper, None
            return snapper, (points := guides.dotted(weights), weights[points])

        def keep(found: tuple[Snapper | None, tuple[Ints, Floats] | None]) -> None:
            self._snapper, self.falloff = found
            self._update()

        self._context.queue.run_task(work, keep)

    def _update(self) -> None:
        if not (self.active and (gesture := self.gesture)):
            return
        (pixel, keys, view), snap_to = self._cursor, self._options.snap_to
        snaps = self._context.snaps(keys) and gesture.typed is None
        if not gesture.has_begun:
            self._apply(Motion())
        elif snaps and isinstance(gesture, Move) and snap_to == "grid":
            self._snap_to_grid(gesture)
        elif snaps and isinstance(gesture, Move) and snap_to != "step" and self._snapper:
            work = partial(self._snapper.at, view, pixel, snap_to, self._context.xray)
            self._context.queue.run_task(work, partial(self._snap, gesture))
        else:
            self._apply(gesture.motion(steps=snaps))

    def _snap(self, gesture: Move, target: Target | None) -> None:
        if target:
            shift = move_to(target, self._subject.sources, gesture.ways)
            self._apply(Motion(translate=shift), target.position)
        else:
            self._apply(gesture.motion(steps=False))

    def _snap_to_grid(self, gesture: Move) -> None:
        """Put the point that is nearest the pivot on the grid. A view along an axis keeps depth."""
        sources, view, ways = self._subject.sources, gesture.view, gesture.ways
        source = sources[np.linalg.norm(sources - gesture.pivot, axis=1).argmin()]
        if len(ways) == 3 and view.camera.axis_view:
            ways = view.camera.axes[:2].round()
        cell = step_for(view.pixel_size(gesture.pivot), True)
        place = np.array([round_to_step(x, cell) for x in source + gesture.dragged()])
        shift = move_to(Target(place), source[None], ways)
        self._apply(Motion(translate=shift), source + shift)

    def _apply(self, motion: Motion, target: Array | None = None) -> None:
        if not self.active:
            return
        window = self._window
        if self._node_id or not motion.is_still:
            graph, node_id = self._subject.stored(motion, self._options)
            if not self._node_id:
                self._builder.remember_pick()
            if wire := self._subject.wire:
                window.picked.made = Made(wire, Link(node_id), window.session.inside)
            self._applying = True
            try:
                self._draft.apply(graph)
            finally:
                self._applying = False
            if node_id != self._node_id and node_id != window.selected_node:
                window.canvas.graph_scene.select({node_id})
                window.canvas.ensureVisible(window.canvas.graph_scene.nodes[node_id], 40, 20)
            self._node_id = node_id
        self._motion, self.target = motion, target
        self._context.refresh()

    def _keep_pick(self) -> None:
        """Pick the same elements again, which a mirroring scale loses as it turns faces over."""
        picked, wire = self._window.picked, self._subject.wire
        if len(self._pick.elements) and self._node_id:
            made = wire and Made(wire, Link(self._node_id), self._window.session.inside)
            if not len(picked.elements):
                picked.set(self._pick.domain, same_elements(self._pick, picked.model), made)
            picked.made = made

    def _settle(self, root: object) -> None:
        if self._window.session.root is root:
            self._keep_pick()
            self._builder.remember_pick()
            self._builder.report(self._node_id or "")

    def _give_way(self) -> None:
        """Another edit, such as Undo from the menu, ends the tool and leaves the graph as it is."""
        if not self._applying:
            self._end()

    def _end(self) -> None:
        if self.gesture and self.active:
            self._window.session.changed.disconnect(self._give_way)
            self._window.result_shown.disconnect(self._keep_pick)
        if self.active:
            self._context.end()
