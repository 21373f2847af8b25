"""The entry points of evaluation: `evaluate` for one result, and `Evaluator` to keep a cache."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, collect_warnings
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, Domain
from geomcore.runtime.array_types import Array, Flags
from geomcore.scene.instances import is_heavy, realised
from nodes.declare.handles import ON_MESH
from nodes.declare.sockets import Geometry, Select
from nodes.document.graph import Expr, Graph, Link, find_node
from nodes.document.parameters import find_parameter, parameter_values
from nodes.document.scope import Scope
from nodes.evaluation._anonymous_attributes import read_selection, without_selections
from nodes.evaluation._file_dependencies import FileDependencies
from nodes.evaluation.cache import ResultCache
from nodes.evaluation.field_inputs import domain_of, subject_mesh
from nodes.evaluation.graph_run import EvaluatorState, GraphRun
from nodes.evaluation.plan import Plan
from nodes.evaluation.prepare import KeyedValue, check_link
from nodes.evaluation.reports import NodeError, Report, pass_on_warnings
from nodes.fields.expressions import parse
from nodes.fields.fields import Elements, Field, compute
from nodes.picks.value import PickedPoints, Site

#: File dependencies must last as long as any result, so beyond this many both are cleared.
_MOST_FILE_RECORDS = 50_000


class WatchedSelection(NamedTuple):
    """The mesh that entered the watched node, and the value of its `selection` input on it."""

    node_id: str
    mesh: Mesh
    domain: Domain
    selection: Flags
    #: For an edge that Loop Cut's `across` gives in place of that: which way it is meant to run.
    towards: Array | None = None


@dataclass
class Outcome:
    """A mesh or an error, and a report for each node that ran or cannot run."""

    mesh: Mesh | None = None
    error: MeshloomError | None = None
    reports: dict[str, Report] = field(default_factory=dict)
    watched: WatchedSelection | None = None
    #: The state of each file that the graph reads, as `paths.resolve_file` gives it.
    files: dict[Path, Any] = field(default_factory=dict)
    #: The selection output that was followed, if it reaches the mesh.
    followed: Attribute | None = None
    #: The mesh that is edited: `mesh`, or an earlier one. It can exist though `mesh` has failed.
    edited: Mesh | None = None

    def result(self) -> Mesh:
        """The mesh. Raises the error, and passes the nodes' warnings on."""
        pass_on_warnings(self.reports)
        if self.mesh is None:
            raise self.error or MeshloomError("there is no result")
        return self.mesh


def evaluate(graph: Graph, parameters: Mapping[str, Any] | None = None) -> Mesh:
    """Compute the graph's output. Nothing is kept between calls.

    Raises `NodeError` if a node fails, and `MeshloomError` for a wrong parameter. Nodes' warnings
    are issued as `MeshloomWarning`.
    """
    return Evaluator().run(graph, parameters).result()


def output_of(graph: Graph, target: str) -> Link:
    """The link that a node's id, or `id.socket`, stands for."""
    node_id, _, socket = target.rpartition(".")
    if target not in graph.nodes and node_id in graph.nodes:
        return Link(node_id, socket)
    find_node(graph, target)
    return Link(target)


class Evaluator(EvaluatorState):
    """Evaluates one graph after another, reusing results within a budget in bytes.

    One thread at a time may use it.
    """

    def run(
        self,
        graph: Graph,
        parameters: Mapping[str, Any] | None = None,
        *,
        inside: Sequence[str] = (),
        shown: Link | None = None,
        watch: str | None = None,
        follow: Link | None = None,
        edited: Link | None = None,
        step: int = -1,
    ) -> Outcome:
        """Evaluate the graph's output. Failures are returned in the outcome, not raised.

        `inside` leads through group nodes to a group, which the rest then refers to: `shown`
        stands in for its output, and `watch` names a node whose selection is wanted too.
        Of an Edit node, that is the selection of the tweak whose index is `step`.
        `edited` is an earlier output whose mesh is wanted too; by default it is the result.
        `follow` is a selection output, whose flags on that mesh are wanted.
        """
        outcome = Outcome()
        self.cache.recount()
        try:
            kept = [follow] if follow else []
            graph_run = self.start_run(graph, parameters or {}, inside, outcome.reports, kept=kept)
            outcome.files = graph_run.scope.files
            try:
                link = checked_output(graph_run.scope, shown)
                first = checked_output(graph_run.scope, edited) if edited else link
                mesh = graph_run.pull({"mesh": first})["mesh"].value
                outcome.edited = _without_hidden(graph_run, first, mesh)
                outcome.followed = read_selection(graph_run.scope, mesh, follow) if follow else None
                if first == link:
                    outcome.mesh = outcome.edited
                else:
                    mesh = graph_run.pull({"mesh": link})["mesh"].value
                    outcome.mesh = _without_hidden(graph_run, link, mesh)
            except MeshloomError as error:
                outcome.error = error
            if watch in outcome.reports:
                outcome.watched = _watch_selection(graph_run, watch, step, self.cache)
        except MeshloomError as error:
            outcome.error = error
        return outcome

    def start_run(
        self,
        graph: Graph,
        parameters: Mapping[str, Any],
        inside: Sequence[str],
        reports: dict[str, Report],
        history: int = 0,
        kept: Collection[Link] = (),
    ) -> GraphRun:
        """Prepare a `GraphRun` of the graph, or of the group that the nodes `inside` lead to.

        Only what is needed to enter that group is run. The `GraphRun` fills in `reports`.
        Every node keeps the `history` that is asked for, as `Site.floor`, and the selection outputs
        in `kept` stay on the meshes.
        """
        given: Mapping[str, KeyedValue] = resolve_parameters(graph, parameters)
        if len(self.file_dependencies) > _MOST_FILE_RECORDS:
            self.cache, self.file_dependencies = ResultCache(self.cache.budget), FileDependencies()
        scope, site = Scope(graph), Site(floor=history)
        for node_id in inside:
            find_node(scope.graph, node_id)
            scope, given, site = GraphRun(self, Plan(scope, site.floor), given, {}, site).enter(
                node_id
            )
        graph_run = GraphRun(self, Plan(scope, site.floor, kept), given, reports, site)
        if len(self.reports) > 2 * (len(self.cache) + len(scope.graph.nodes)):
            now = set(graph_run.keys.values())
            self.reports = {k: r for k, r in self.reports.items() if k in now or k in self.cache}
        return graph_run


def resolve_parameters(graph: Graph, overrides: Mapping[str, Any]) -> dict[str, KeyedValue]:
    """Every parameter's value and cache key: the defaults, with checked overrides in their place.

    The override of a selection may be an `Expr`.
    """
    fields = {}
    for name, value in overrides.items():
        if (
            isinstance(find_parameter(graph.parameters, name).socket, Select)
            and type(value) is Expr
        ):
            try:
                fields[name] = KeyedValue(parse(value.text).bind({}), value)
            except MeshloomError as error:
                raise MeshloomError(f"parameter {name!r}: {error}") from None
    plain = {name: value for name, value in overrides.items() if name not in fields}
    values = parameter_values(graph.parameters, plain)
    return {name: _key_parameter(value) for name, value in values.items()} | fields


def _watch_selection(
    graph_run: GraphRun, node_id: str, step: int, cache: ResultCache
) -> WatchedSelection | None:
    """Compute a node's `selection` input; None if it has none, fails, or cannot be realised.

    A node without one, but with a handle that stands on its mesh, selects every face.
    """
    with suppress(MeshloomError), collect_warnings():
        declared = graph_run.prepared_node(node_id).type
        selects = "selection" in declared.inputs
        if declared.is_field or not (selects or declared.input_with(*ON_MESH)):
            return None
        if declared.has_steps:
            from nodes.evaluation.steps import watch_step

            found = watch_step(
                graph_run.prepared_node(node_id), graph_run.inputs_of(node_id), cache, step
            )
            return WatchedSelection(node_id, *found) if found else None
        arguments = {name: given.value for name, given in graph_run.inputs_of(node_id).items()}
        socket = declared.inputs["selection"].socket if selects else Select(per="face")
        mesh, domain = subject_mesh(declared, arguments), domain_of(socket, arguments) or "face"
        if domain != "instance" and is_heavy(mesh):
            return None
        on = Elements(mesh if domain == "instance" else realised(mesh), domain)
        if declared.name == "loop_cut" and arguments["across"]:
            return WatchedSelection(node_id, *on, *_watch_seed(on.mesh, arguments["across"]))
        value = arguments.get("selection", True)
        flags = compute(value, *on) if isinstance(value, Field) else np.array([value])
        return WatchedSelection(node_id, *on, on.each(socket.accept_each(flags)))
    return None


def _watch_seed(mesh: Mesh, across: Any) -> tuple[Flags, Array]:
    from geomcore.ops.edit.loop_cut import seed_along  # It is slow to import.

    return seed_along(mesh, across.find(mesh) if isinstance(across, PickedPoints) else across)


def _key_parameter(value: Any) -> KeyedValue:
    if not isinstance(value, Mesh):
        return KeyedValue.plain(value)
    # A caller's mesh gets a random key, so no result that depends on one is ever a cache hit.
    return KeyedValue(
        value, None if not value.point_count and value == Mesh.empty() else os.urandom(16)
    )


def _without_hidden(graph_run: GraphRun, link: Link, mesh: Mesh) -> Mesh:
    """A result without what it carries for later nodes."""
    if graph_run.prepared_node(link.node).tracking.keeps:
        from nodes.picks.naming import without_history

        mesh = without_history(mesh)
    return without_selections(graph_run.scope, mesh)


def checked_output(scope: Scope, shown: Link | None) -> Link:
    """The link that is shown, or else the graph's output. Raises `MeshloomError` if no mesh's."""
    if (output := shown or scope.graph.output) is None:
        raise MeshloomError("the graph has no output node")
    try:
        check_link(scope, output, Geometry())
    except MeshloomError as error:
        raise NodeError(output.node, f"it cannot be the output: {error}") from None
    return output
