"""Fill a node's selection input by picking on the mesh that enters the node."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QLineF, QObject, QPointF, Qt
from PySide6.QtGui import QPainter

from app.window.tasks.evaluation import Result
from app.window.tools.overlay import pen
from app.window.tools.projection import Projection
from app.window.tools.select._inputs import domain_choice, selected_by, subject_link, wanted_domain
from app.window.tools.select._meant import Doubt
from app.window.tools.tool import Key, Tool
from app.window.tools.tool_context import ToolContext
from app.window.widgets import theme
from geomcore import MeshloomError
from geomcore.errors import counted
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import where
from geomcore.runtime.array_types import Flags, Ints
from nodes import Graph, Link
from nodes.declare.sockets import IndexList
from nodes.edits.anchors import anchored_inputs
from nodes.edits.follow import repicked_inputs
from nodes.evaluation.evaluator import WatchedSelection

_NEEDS_ELEMENTS = (
    "This input takes no whole copies, and these instances have too many elements to pick; "
    "add Realise"
)


@dataclass
class _Target:
    """The input that is being filled, and the output whose mesh is picked on."""

    node_id: str
    name: str
    source: Link
    domain: Domain
    #: Whether the input takes points in order.
    ordered: bool
    #: The pick that is being reviewed, and the graph in which it is in doubt.
    doubt: Doubt | None = None
    graph: Graph | None = None
    #: Whether the viewport shows `source` yet.
    shown: bool = False
    #: The picked points of an ordered input, as they were clicked.
    order: list[int] = field(default_factory=list)
    #: Whether those have differed from what the doubtful pick takes.
    repicked: bool = False
    #: What the node selected before.
    watched: WatchedSelection | None = None


def _hint(domain: Domain, target: _Target) -> str:
    what = f"{domain}s in order" if target.ordered else f"{domain}s"
    return f"Pick {what} for {target.node_id}: {target.name}. Shift adds, Ctrl removes."


def _describe(doubt: Doubt) -> str:
    count = len(doubt.taken)
    taken = f"Orange: the {counted(count, doubt.domain)} now taken" if count else "Nothing is taken"
    return (
        f"The {doubt.suspect.name} of {doubt.suspect.node_id} is in doubt: {doubt.reason}.\n"
        f"{taken}. Dashed blue: what was meant."
    )


class FillInput(QObject, Tool):
    """The modal tool behind the inspector's pick buttons, and the review of a doubtful pick."""

    owns_pointer = owns_keys = False

    def __init__(self, context: ToolContext, cut_again: Callable[[str, Link], None]) -> None:
        """`cut_again` starts the knife for a Knife node, on the output that enters that."""
        super().__init__(context)
        self._cut_again = cut_again
        self._context, self._window = context, context.window
        self._target: _Target | None = None
        self._window.inspector.pick_requested.connect(self.pick_for)
        self._window.result_shown.connect(self._show_current)
        self._window.session.changed.connect(self._check_target)
        self._window.node_selected.connect(self._leave_review)
        self._window.picked.changed.connect(self._note_order)
        context.hint.restarted.connect(self._pick_again)
        context.overlay.layers.append(self._paint_meant)

    def pick_for(self, node_id: str, name: str) -> None:
        window, context, scope = self._window, self._context, self._window.session.scope
        if (old := self._target) and old.doubt and (old.node_id, old.name) == (node_id, name):
            self._pick_again()
            return
        if not (source := subject_link(scope, node_id)):
            window.refuse(f"Wire a mesh into {node_id} first, to have something to pick from")
            return
        try:
            domain = wanted_domain(scope, node_id, name) or context.mode
        except MeshloomError as error:
            window.refuse(f"There is nothing to pick for: {error}")
            return
        ordered = self._is_ordered(node_id, name)
        target = _Target(node_id, name, source, "point" if ordered else domain, ordered)
        watched = window.result.outcome.watched if window.result else None
        target.watched = watched if watched and watched.node_id == node_id else None
        self._begin(target, _hint(target.domain, target))

    def review(self, doubt: Doubt) -> None:
        """Start from what a doubtful pick takes, and draw what was meant. Any edit ends that."""
        node_id, name, _, source, _, _ = doubt.suspect
        ordered, graph = (
            self._is_ordered(node_id, name),
            self._window.session.graph.without_canvas(),
        )
        focused = self._window.focusWidget()
        self._begin(_Target(node_id, name, source, doubt.domain, ordered, doubt, graph), "")
        if focused:  # The node may have been selected to be deleted, or to be grouped.
            focused.setFocus()
        if self._target:
            self._context.hint.say(_describe(doubt), buttons=True, again=True)

    def confirm(self) -> None:
        target, picked = self._target, self._window.picked
        if not (target and target.shown):
            self._window.refuse("The node's mesh is not ready yet")
            return
        pick, mode = picked.snapshot(), self._context.mode
        # A node can read a pick of faces on points, but not one of copies, nor the other way round.
        if "instance" in (mode, target.domain) and mode not in self._choices(target):
            mode = "point" if target.domain == "curve" else target.domain

        history, doubt, order = self._context.history(target.source), target.doubt, target.order
        as_taken = doubt and mode == doubt.domain and np.array_equal(pick.elements, doubt.taken)
        # Points that are as they were taken keep the order that the pick gives them.
        kept = doubt.suspect.value if doubt and as_taken and not target.repicked else None
        if doubt and not kept and doubt.suspect.value["pick"].get("surface"):
            again = "click Pick Again" if self._is_knife(target) else "delete its node"
            self._window.refuse(f"A cut is not held by points; {again}, and cut again")
            return
        if target.ordered and not (order or (kept and len(pick.elements))):
            self._window.refuse("Press 1 and click the points in order, or cancel with Esc")
            return

        node = self._window.session.graph.nodes[target.node_id]
        repick = self._tweak_repicker(target) if node.type == "edit" and not kept else None

        def work() -> dict[str, Any]:
            if repick:
                return repick(mode, pick.flags(mode))
            if target.ordered:
                source, closed = history(), not node.inputs.get("positions")
                held = source.accepted(kept) if kept else source.pick_in_order(order, closed=closed)
                return {target.name: held, **anchored_inputs(node, source, held)}
            if kept:
                return {target.name: history().accepted(kept) if len(pick.elements) else False}
            if not (chosen := pick.flags(mode)).any():
                return {target.name: False}
            inputs = {target.name: (source := history()).pick(mode, where(chosen))}
            if node.type == "transform" and target.name == "selection":
                inputs |= repicked_inputs(source, node.inputs, mode, chosen, target.watched)
            return inputs

        self._context.queue.run_task(work, partial(self._store, target, mode))

    def cancel(self) -> None:
        self._target = None
        self._context.end()
        self._window.picked.clear()
        self._window.preview(None)

    def key(self, key: Key) -> None:
        self._window.picked.clear()

    def _tweak_repicker(self, target: _Target) -> Callable[[Domain, Flags], dict[str, Any]] | None:
        """For an Edit node: a function that gives the inputs that a new pick changes."""
        from nodes.edits.tweaks import before_tweak, repicked_tweak, tweaks_of

        session, node_id = self._window.session, target.node_id
        graph, tweaks = session.graph, tweaks_of(session.graph.nodes[node_id])
        if not (users := [i for i, tweak in enumerate(tweaks) if tweak.selection == target.name]):
            return None
        index = self._window.inspector.step % len(tweaks)
        index, watched = (index, target.watched) if index in users else (users[0], None)
        root = before_tweak(graph, node_id, index)
        root = session.root.with_group(session.group_names[-1], root) if session.inside else root
        history = self._context.history(Link(node_id), root=root)

        def repick(mode: Domain, chosen: Flags) -> dict[str, Any]:
            new = repicked_tweak(graph, node_id, index, history(), mode, chosen, watched)
            old, inputs = graph.nodes[node_id].inputs, new.nodes[node_id].inputs
            return {name: value for name, value in inputs.items() if value != old.get(name)}

        return repick

    def _is_knife(self, target: _Target) -> bool:
        return self._window.session.graph.nodes[target.node_id].type == "knife"

    def _is_ordered(self, node_id: str, name: str) -> bool:
        return isinstance(
            self._window.session.scope.declared(node_id).input(name).socket, IndexList
        )

    def _begin(self, target: _Target, hint: str) -> None:
        window = self._window
        self._context.begin(self, hint)
        self._target = target
        window.preview(target.source)
        if window.result and not window.worker.busy:
            self._show_current(window.result)

    def _pick_again(self) -> None:
        if (target := self._target) and self._is_knife(target):
            self.cancel()
            self._cut_again(target.node_id, target.source)
        elif target and target.shown:
            self._window.picked.clear()
            self._window.viewport.setFocus()
            self._context.hint.say(_hint(target.domain, target), buttons=True)

    def _leave_review(self) -> None:
        if self._target and self._target.doubt:
            self.cancel()

    def _note_order(self) -> None:
        target, picked = self._target, self._window.picked
        if target and target.ordered and target.shown:
            points = picked.elements.tolist() if picked.domain == "point" else []
            held = set(points)
            if target.doubt and not target.repicked:
                if held == {*target.doubt.taken.tolist()}:
                    return
                target.repicked = True
            target.order = [*dict.fromkeys([*(p for p in target.order if p in held), *points])]

    def _paint_meant(self, painter: QPainter, projection: Projection) -> None:
        if not (self._target and self._target.shown and (doubt := self._target.doubt)):
            return
        ends = projection.pixels(doubt.meant).reshape(-1, 4)
        lines = [QLineF(*line) for line in ends[np.isfinite(ends).all(axis=1)].tolist()]
        blue = pen(theme.color("expression"), 2)
        blue.setDashPattern([2.5, 2.5])
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for each in (pen(theme.color("canvas"), 4), blue):  # The first shows it on a light model.
            painter.setPen(each)
            for line in lines:
                if line.isNull():
                    painter.drawEllipse(QPointF(line.p1()), 9, 9)
                else:
                    painter.drawLine(line)

    def _show_current(self, result: Result) -> None:
        target, outcome, request = self._target, result.outcome, result.request
        if not (target and request.preview and request.shown == target.source):
            return
        mesh = outcome.mesh if target.domain == "instance" else result.real
        if not mesh and outcome.mesh and "instance" in self._choices(target):
            if not target.shown:  # Only whole copies can be picked, and the node can take those.
                target.shown = True
                self._context.hint.say(_hint("instance", target), buttons=True)
                self._window.picked.set("instance", [])
        elif not mesh:
            self.cancel()
            failure = f"There is no mesh to pick from: {outcome.error}"
            self._window.refuse(_NEEDS_ELEMENTS if outcome.mesh else failure)
        elif not target.shown and (target.doubt or target.ordered):
            self._window.picked.set(target.domain, target.doubt.taken if target.doubt else [])
            target.shown = True
            self._context.overlay.update()
        elif not target.shown:
            target.shown = True
            self._window.picked.set(target.domain, [])
            watched, wanted = outcome.watched, (target.node_id, target.name, target.domain)
            # Of an Edit node, the chosen tweak's selection is watched, whichever input holds it.
            is_edit = self._window.session.graph.nodes[target.node_id].type == "edit"
            name = target.name if is_edit else "selection"
            if watched and (watched.node_id, name, watched.domain) == wanted:
                self._start_from(target, where(watched.selection))
            else:
                position = request.graph, request.inside, target.node_id, target.name
                work = partial(selected_by, *position, mesh, target.domain)
                self._context.queue.run_task(work, partial(self._start_from, target))

    def _choices(self, target: _Target) -> tuple[str, ...]:
        """The domains that the node can be switched to."""
        choice = domain_choice(self._window.session.scope, target.node_id, target.name)
        return choice[1] if choice and target.domain != "curve" else ()

    def _start_from(self, target: _Target, elements: Ints) -> None:
        if target is self._target:
            self._window.picked.set(target.domain, elements)

    def _store(self, target: _Target, mode: Domain, inputs: dict[str, Any]) -> None:
        if target is not self._target:
            return
        session = self._window.session
        graph = session.graph
        for name, value in inputs.items():
            graph = graph.with_input(target.node_id, name, value)
        choice = domain_choice(session.scope, target.node_id, target.name)
        if choice and mode in self._choices(target) and mode != target.domain:
            graph = graph.with_input(target.node_id, choice[0], mode)
        self.cancel()
        session.apply(graph, f"Pick {target.name}")

    def _check_target(self) -> None:
        """Picking is over if the node, or the wire that brings its mesh, has gone."""
        target, session = self._target, self._window.session
        if target and target.graph:
            if target.graph != session.graph.without_canvas():
                self.cancel()
        elif target and (
            target.node_id not in session.graph.nodes
            or subject_link(session.scope, target.node_id) != target.source
        ):
            self.cancel()
