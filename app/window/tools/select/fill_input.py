"""Fill a node's selection input by picking on the mesh that enters the node."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtCore import QObject

from app.window.model.elements import mesh_for
from app.window.tasks.evaluation import Result
from app.window.tools.select._inputs import domain_choice, selected_by, subject_link, wanted_domain
from app.window.tools.tool_context import ToolContext
from geomcore import MeshloomError
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import where
from geomcore.runtime.array_types import Ints
from nodes import Link
from nodes.picks.version_1 import make_pick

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
    #: Whether the viewport shows `source` yet.
    shown: bool = False


def _hint(domain: Domain, node_id: str, name: str) -> str:
    return f"Pick {domain}s for {node_id}: {name}. Shift adds, Ctrl removes."


class FillInput(QObject):
    """The modal tool behind the inspector's pick buttons."""

    def __init__(self, context: ToolContext) -> None:
        super().__init__(context)
        self._context, self._window = context, context.window
        self._target: _Target | None = None
        self._window.inspector.pick_requested.connect(self.start)
        self._window.result_shown.connect(self._show_current)
        self._window.session.changed.connect(self._check_target)

    def start(self, node_id: str, name: str) -> None:
        window, context, scope = self._window, self._context, self._window.session.scope
        if not (source := subject_link(scope, node_id)):
            window.refuse(f"Wire a mesh into {node_id} first, to have something to pick from")
            return
        try:
            domain = wanted_domain(scope, node_id, name) or context.mode
        except MeshloomError as error:
            window.refuse(f"There is nothing to pick for: {error}")
            return
        context.begin(self, _hint(domain, node_id, name))
        self._target = _Target(node_id, name, source, domain)
        window.preview(source)
        if window.result and not window.worker.busy:
            self._show_current(window.result)

    def accept(self) -> None:
        target, picked = self._target, self._window.picked
        if not (target and target.shown):
            self._window.refuse("The node's mesh is not ready yet")
            return
        pick, mode = picked.snapshot(), self._context.mode
        # A node can read a pick of faces on points, but not one of copies, nor the other way round.
        if "instance" in (mode, target.domain) and mode not in self._choices(target):
            mode = "point" if target.domain == "curve" else target.domain

        def work() -> Any:
            chosen = where(pick.flags(mode))
            return make_pick(mesh_for(pick.model, mode), mode, chosen) if len(chosen) else False

        self._context.queue.run_task(work, partial(self._store, target, mode))

    def cancel(self) -> None:
        self._target = None
        self._context.end()
        self._window.picked.clear()
        self._window.preview(None)

    def step_back(self) -> None:
        self._window.picked.clear()

    def _show_current(self, result: Result) -> None:
        target, outcome, request = self._target, result.outcome, result.request
        if not target or request.shown != target.source:
            return
        mesh = outcome.mesh if target.domain == "instance" else result.real
        if not mesh and outcome.mesh and "instance" in self._choices(target):
            if not target.shown:  # Only whole copies can be picked, and the node can take those.
                target.shown = True
                self._context.hint.say(_hint("instance", target.node_id, target.name), buttons=True)
                self._window.picked.set("instance", [])
        elif not mesh:
            self.cancel()
            failure = f"There is no mesh to pick from: {outcome.error}"
            self._window.refuse(_NEEDS_ELEMENTS if outcome.mesh else failure)
        elif not target.shown:
            target.shown = True
            self._window.picked.set(target.domain, [])
            watched, wanted = outcome.watched, (target.node_id, target.name, target.domain)
            if watched and (watched.node_id, "selection", watched.domain) == wanted:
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

    def _store(self, target: _Target, mode: Domain, value: Any) -> None:
        if target is not self._target:
            return
        session = self._window.session
        graph = session.graph.with_input(target.node_id, target.name, value)
        choice = domain_choice(session.scope, target.node_id, target.name)
        if choice and mode in self._choices(target) and mode != target.domain:
            graph = graph.with_input(target.node_id, choice[0], mode)
        self.cancel()
        session.apply(graph, f"Pick {target.name}")

    def _check_target(self) -> None:
        """Picking is over if the node, or the wire that brings its mesh, has gone."""
        target, session = self._target, self._window.session
        if target and (
            target.node_id not in session.graph.nodes
            or subject_link(session.scope, target.node_id) != target.source
        ):
            self.cancel()
