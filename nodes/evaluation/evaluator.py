"""Pull a mesh out of a graph, computing only what the cache does not hold."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, collect_warnings
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.runtime.array_types import Flags
from geomcore.scene.instances import is_heavy, realised
from nodes.declare.sockets import Geometry, Select
from nodes.document.graph import Expr, Graph, Link, find_node
from nodes.document.parameters import find_parameter, parameter_values
from nodes.document.scope import Scope
from nodes.evaluation.anonymous_attributes import without_selections
from nodes.evaluation.cache import ResultCache
from nodes.evaluation.call_node import domain_of, subject
from nodes.evaluation.file_dependencies import LateFiles
from nodes.evaluation.graph_run import EvaluationCache, GraphRun
from nodes.evaluation.prepare import Keyed, check_link
from nodes.evaluation.reports import NodeError, Report, pass_on_warnings
from nodes.fields.expressions import parse
from nodes.fields.fields import Elements, Field, compute

#: Notes on late files must last as long as any result, so at this many both start afresh.
_MOST_LATE_NOTES = 50_000


class Watched(NamedTuple):
    """The mesh that entered a node, and what the node selected of it."""

    node_id: str
    mesh: Mesh
    domain: Domain
    selection: Flags


@dataclass
class Outcome:
    """A mesh or an error, and a report for each node that ran or cannot run."""

    mesh: Mesh | None = None
    error: MeshloomError | None = None
    reports: dict[str, Report] = field(default_factory=dict)
    watched: Watched | None = None
    #: The state of each file that the graph reads, as `paths.located_file` gives it.
    files: dict[Path, Any] = field(default_factory=dict)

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


class Evaluator(EvaluationCache):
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
    ) -> Outcome:
        """Evaluate the graph's output. Failures are returned in the outcome, not raised.

        `inside` leads through group nodes to a group, which the rest then refers to: `shown`
        stands in for its output, and `watch` names a node whose selection is wanted too.
        """
        outcome = Outcome()
        self.cache.recount()
        try:
            job = self.job(graph, parameters or {}, inside, outcome.reports)
            outcome.files = job.scope.files
            try:
                mesh = job.pull({"mesh": _checked_output(job.scope, shown)})["mesh"].value
                outcome.mesh = without_selections(job.scope, mesh)
            except MeshloomError as error:
                outcome.error = error
            if watch in outcome.reports:
                outcome.watched = _watched(job, watch)
        except MeshloomError as error:
            outcome.error = error
        return outcome

    def job(
        self,
        graph: Graph,
        parameters: Mapping[str, Any],
        inside: Sequence[str],
        reports: dict[str, Report],
    ) -> GraphRun:
        given: Mapping[str, Keyed] = given_parameters(graph, parameters)
        if len(self.late_files) > _MOST_LATE_NOTES:
            self.cache, self.late_files = ResultCache(self.cache.budget), LateFiles()
        scope = Scope(graph)
        for node_id in inside:
            find_node(scope.graph, node_id)
            scope, given = GraphRun(self, scope, given, {}).enter(node_id)
        job = GraphRun(self, scope, given, reports)
        current = set(job.keys.values())
        self.reports = {k: r for k, r in self.reports.items() if k in current or k in self.cache}
        return job


def given_parameters(graph: Graph, overrides: Mapping[str, Any]) -> dict[str, Keyed]:
    """The defaults, with checked overrides in their place. A selection may be an `Expr`."""
    fields = {}
    for name, value in overrides.items():
        if (
            isinstance(find_parameter(graph.parameters, name).socket, Select)
            and type(value) is Expr
        ):
            try:
                fields[name] = Keyed(parse(value.text).bind({}), value)
            except MeshloomError as error:
                raise MeshloomError(f"parameter {name!r}: {error}") from None
    plain = {name: value for name, value in overrides.items() if name not in fields}
    values = parameter_values(graph.parameters, plain)
    return {name: _keyed(value) for name, value in values.items()} | fields


def _watched(job: GraphRun, node_id: str) -> Watched | None:
    with suppress(MeshloomError), collect_warnings():
        declared = job.step(node_id).type
        if declared.is_field or "selection" not in declared.inputs:
            return None
        arguments = {name: given.value for name, given in job.inputs_of(node_id).items()}
        socket = declared.inputs["selection"].socket
        if is_heavy(mesh := subject(declared, arguments)):
            return None
        on = Elements(realised(mesh), domain_of(socket, arguments) or "face")
        value = arguments["selection"]
        flags = compute(value, *on) if isinstance(value, Field) else np.array([value])
        return Watched(node_id, *on, on.each(socket.accept_each(flags)))
    return None


def _keyed(value: Any) -> Keyed:
    if not isinstance(value, Mesh):
        return Keyed.plain(value)
    # Nothing names a caller's mesh, so no result that depends on one is found again.
    return Keyed(value, None if not value.point_count and value == Mesh.empty() else os.urandom(16))


def _checked_output(scope: Scope, shown: Link | None) -> Link:
    if (output := shown or scope.graph.output) is None:
        raise MeshloomError("the graph has no output node")
    try:
        check_link(scope, output, Geometry())
    except MeshloomError as error:
        raise NodeError(output.node, f"it cannot be the output: {error}") from None
    return output
