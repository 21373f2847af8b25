"""Pull a mesh out of a graph, computing only what the cache does not hold."""

from __future__ import annotations

import os
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from geomcore.arrays import Flags
from geomcore.attributes import Domain
from geomcore.cancel import checkpoint
from geomcore.errors import MeshloomError, collect_warnings, warn
from geomcore.mesh import Mesh
from nodes.graph.cache import ResultCache, digest
from nodes.graph.document import Graph, Link, find_node, upstream_first
from nodes.graph.fields import Field
from nodes.graph.groups import Group
from nodes.graph.parameters import parameter_values
from nodes.graph.running import Outputs, run
from nodes.graph.scope import Scope
from nodes.graph.selections import live_selections, without_selections
from nodes.graph.sockets import Geometry
from nodes.graph.steps import Keyed, Step, blaming, check_link, prepare, taken
from nodes.graph.walk import post_order


class NodeError(MeshloomError):
    """A node failed. `node_id` says which, and `reason` why."""

    def __init__(self, node_id: str, reason: str) -> None:
        super().__init__(node_id, reason)
        self.node_id, self.reason = node_id, reason

    def __str__(self) -> str:
        return f"node {self.node_id!r}: {self.reason}"


@dataclass(frozen=True)
class Report:
    """How one node fared."""

    seconds: float = 0.0
    warnings: tuple[str, ...] = ()
    error: str | None = None
    cached: bool = False
    #: The inputs that it took. A switch leaves one out.
    used: tuple[str, ...] = ()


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

    def result(self) -> Mesh:
        """The mesh. Raises the error, and passes the nodes' warnings on."""
        _pass_on_warnings(self.reports)
        if self.mesh is None:
            raise self.error or MeshloomError("there is no result")
        return self.mesh


def _pass_on_warnings(reports: Mapping[str, Report], place: str = "") -> None:
    for node_id, report in reports.items():
        for message in report.warnings:
            warn(f"{place}node {node_id!r}: {message}")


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


class Evaluator:
    """Evaluates one graph after another, reusing results within a budget in bytes.

    One thread at a time may use it.
    """

    def __init__(self, budget: int = 0) -> None:
        self.cache = ResultCache(budget)
        #: What each result's node had to say. It still holds when the node does not run again.
        self.reports: dict[bytes, Report] = {}

    def run(self, graph: Graph, parameters: Mapping[str, Any] | None = None) -> Outcome:
        """Evaluate the graph's output. Failures are returned in the outcome, not raised."""
        outcome, scope = Outcome(), Scope(graph)
        try:
            values = parameter_values(graph.parameters, parameters or {})
            given = {name: _keyed(value) for name, value in values.items()}
            job = _Job(self, scope, given, outcome.reports)
            current = set(job.keys.values())
            self.reports = {
                k: r for k, r in self.reports.items() if k in current or k in self.cache
            }
            mesh = job.pull({"mesh": _checked_output(scope)})["mesh"].value
            outcome.mesh = without_selections(scope, mesh)
        except MeshloomError as error:
            outcome.error = error
        return outcome


def _keyed(value: Any) -> Keyed:
    if not isinstance(value, Mesh):
        return Keyed.plain(value)
    # Nothing names a caller's mesh, so no result that depends on one is found again.
    return Keyed(value, None if value == Mesh.empty() else os.urandom(16))


def _checked_output(scope: Scope) -> Link:
    if (output := scope.graph.output) is None:
        raise MeshloomError("the graph has no output node")
    try:
        check_link(scope, output, Geometry())
    except MeshloomError as error:
        raise NodeError(output.node, f"it cannot be the output: {error}") from None
    return output


class _Job:
    """One evaluation of one graph or group."""

    def __init__(
        self,
        evaluator: Evaluator,
        scope: Scope,
        parameters: Mapping[str, Keyed],
        reports: dict[str, Report],
    ) -> None:
        """Check every node, even one that no output needs, so that its faults show."""
        self._evaluator, self._scope, self._reports = evaluator, scope, reports
        graph = scope.graph
        order = upstream_first(graph, graph.nodes)
        self._feeds = {
            key: [link.node for _, link in sorted(graph.nodes[key].links())] for key in order
        }
        self._steps: dict[str, Step] = {}
        self._results: dict[str, Outputs] = {}
        self.keys: dict[str, bytes] = {}
        for node_id, selections in live_selections(scope, order).items():
            try:
                self._steps[node_id] = prepare(scope, node_id, parameters, selections)
                own: Any = self._steps[node_id].digest
            except MeshloomError as error:
                reports[node_id] = own = Report(error=str(error))
            self.keys[node_id] = digest(own, [self.keys[feed] for feed in self._feeds[node_id]])

    def pull(self, wanted: Mapping[str, Link]) -> dict[str, Keyed]:
        roots = [link.node for link in wanted.values()]
        for node_id in post_order(roots, self._sure_feeds):
            self._step(node_id)  # A fault that is sure to matter should not wait for slow nodes.
        reachable = post_order(roots, self._feeds.__getitem__)
        readers = Counter([*roots, *(feed for key in reachable for feed in self._feeds[key])])
        for node_id in post_order(roots, self._needs):
            checkpoint()
            if node_id not in self._results:
                self._run(self._step(node_id))
            for feed in self._feeds[node_id]:
                readers[feed] -= 1
                if not readers[feed]:
                    self._results.pop(feed, None)
        self._recall_reports(roots)
        return {name: self._at(link) for name, link in wanted.items()}

    def _step(self, node_id: str) -> Step:
        if node_id not in self._steps:
            raise NodeError(node_id, str(self._reports[node_id].error))
        return self._steps[node_id]

    def _sure_feeds(self, node_id: str) -> list[str]:
        """The nodes that this one needs, whatever its conditions turn out to be."""
        if (step := self._steps.get(node_id)) is None:
            return self._feeds[node_id]
        links = self._scope.graph.nodes[node_id].links()
        return [link.node for name, link in links if not step.type.input(name).socket.when]

    def _recall_reports(self, roots: list[str]) -> None:
        """Add the reports of nodes that were cached, or that lie behind cached ones."""

        def used(node_id: str) -> list[str]:
            report = self._reports.get(node_id) or self._evaluator.reports.get(self.keys[node_id])
            if report and node_id not in self._reports:
                self._reports[node_id] = replace(report, cached=True)
            links = self._scope.graph.nodes[node_id].links()
            return [link.node for name, link in links if report and name in report.used]

        for _ in post_order(roots, used):
            pass

    def _at(self, link: Link) -> Keyed:
        return Keyed(self._results[link.node][link.socket], (self.keys[link.node], link.socket))

    def _needs(self, node_id: str) -> Iterator[str]:
        """The nodes to run first. Each has run by the time that the next is asked for."""
        if (hit := self._evaluator.cache.get(self.keys[node_id])) is not None:
            self._results[node_id] = hit
            return
        step = self._step(node_id)
        for name in sorted(
            step.arguments, key=lambda name: bool(step.type.input(name).socket.when)
        ):
            if isinstance(link := step.arguments[name].value, Link) and self._is_chosen(step, name):
                yield link.node

    def _is_chosen(self, step: Step, name: str) -> bool:
        if not (when := step.type.input(name).socket.when):
            return True
        try:
            condition = self._argument(step, when[0]).value
        except MeshloomError:
            return False  # Running the node will report it.
        return isinstance(condition, Field) or bool(condition == when[1])

    def _argument(self, step: Step, name: str) -> Keyed:
        if not isinstance(link := step.arguments[name].value, Link):
            return step.arguments[name]
        value, key = self._at(link)
        with blaming(name):
            return Keyed(taken(step.type.input(name).socket, value), key)

    def _run(self, step: Step) -> None:
        node_id, cache = step.node_id, self._evaluator.cache
        began, reason, names = time.perf_counter(), None, []
        with collect_warnings() as warnings:
            try:
                names = [name for name in step.arguments if self._is_chosen(step, name)]
                given = {name: self._argument(step, name) for name in names}
                arguments = {name: argument.value for name, argument in given.items()}
                if name := step.type.group_input:
                    inner = self._scope.group(reference := arguments[name])
                    evaluate = partial(self._evaluate_group, reference, inner)
                    keys = {name: argument.key for name, argument in given.items()}
                    arguments[name] = Group(self._scope, node_id, inner, evaluate, keys)
                self._results[node_id] = run(self._scope, step, arguments)
            except Exception as error:
                reason = describe(error)
                raise NodeError(node_id, reason) from error
            finally:
                report = Report(
                    time.perf_counter() - began, _few(warnings), reason, used=tuple(names)
                )
                self._reports[node_id] = report
        if cache.budget:
            self._evaluator.reports[self.keys[node_id]] = report
        for used in (*self._feeds[node_id], node_id):
            if used in self._results:
                cache.put(self.keys[used], self._results[used])

    def _evaluate_group(
        self, reference: str, inner: Scope, parameters: Mapping[str, Keyed]
    ) -> dict[str, Keyed]:
        reports: dict[str, Report] = {}
        try:
            results = _Job(self._evaluator, inner, parameters, reports).pull(inner.graph.exports)
        except NodeError as error:
            raise MeshloomError(f"in group {reference!r}, {error}") from error
        _pass_on_warnings(reports, f"in group {reference!r}, ")
        return results


def _few(warnings: list[str]) -> tuple[str, ...]:
    """A loop may warn in every round."""
    distinct = list(dict.fromkeys(warnings))
    more = [f"and {len(distinct) - 10:,} more warnings"] if len(distinct) > 11 else distinct[10:]
    return (*distinct[:10], *more)


def describe(error: Exception) -> str:
    """Any exception, as a line for the user."""
    if isinstance(error, MeshloomError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory for the result"
    return f"internal error, please report it: {type(error).__name__}: {error}"
