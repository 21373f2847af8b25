"""Pull a mesh out of a graph, computing only what the cache does not hold."""

from __future__ import annotations

import hashlib
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from geomcore.cancel import checkpoint
from geomcore.errors import MeshloomError, collect_warnings, warn
from geomcore.mesh import Mesh
from nodes.graph.cache import MeshCache
from nodes.graph.document import Graph, Link, find_node, upstream_first
from nodes.graph.parameters import parameter_values
from nodes.graph.selections import live_selections
from nodes.graph.sockets import Geometry
from nodes.graph.steps import Step, check_link, prepare, run, without_selections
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


@dataclass
class Outcome:
    """A mesh or an error, and a report for each node that ran or cannot run."""

    mesh: Mesh | None = None
    error: MeshloomError | None = None
    reports: dict[str, Report] = field(default_factory=dict)

    def result(self) -> Mesh:
        """The mesh. Raises the error, and passes the nodes' warnings on."""
        for node_id, report in self.reports.items():
            for message in report.warnings:
                warn(f"node {node_id!r}: {message}")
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


class Evaluator:
    """Evaluates one graph after another, reusing results within a budget in bytes.

    One thread at a time may use it.
    """

    def __init__(self, budget: int = 0) -> None:
        self.cache = MeshCache(budget)
        self._reports: dict[bytes, Report] = {}

    def run(self, graph: Graph, parameters: Mapping[str, Any] | None = None) -> Outcome:
        """Evaluate the graph's output. Failures are returned in the outcome, not raised."""
        outcome = Outcome()
        try:
            values = parameter_values(graph.parameters, parameters or {})
            steps = _prepare_all(graph, values, outcome.reports)
            output = _checked_output(graph)
            order = upstream_first(graph, [output.node])
            for node_id in order:
                if node_id not in steps:
                    raise NodeError(node_id, str(outcome.reports[node_id].error))
            mesh = self._pull(graph, order, steps, outcome.reports)
            outcome.mesh = without_selections(mesh)
        except MeshloomError as error:
            outcome.error = error
        return outcome

    def _pull(
        self, graph: Graph, order: list[str], steps: dict[str, Step], reports: dict[str, Report]
    ) -> Mesh:
        feeds = {
            node_id: [link.node for _, link in sorted(graph.nodes[node_id].links())]
            for node_id in order
        }
        keys: dict[str, bytes] = {}
        for node_id in order:
            parts = [steps[node_id].digest, *(keys[feed] for feed in feeds[node_id])]
            keys[node_id] = hashlib.blake2b(b"".join(parts), digest_size=16).digest()
        # A node behind a cached one does not run, but what it had to say still holds.
        current = set(keys.values())
        self._reports = {k: r for k, r in self._reports.items() if k in current or k in self.cache}
        for node_id, key in keys.items():
            if key in self._reports:
                reports[node_id] = replace(self._reports[key], cached=True)

        meshes: dict[str, Mesh] = {}

        def missing_feeds(node_id: str) -> list[str]:
            if (hit := self.cache.get(keys[node_id])) is None:
                return feeds[node_id]
            meshes[node_id] = hit
            return []

        pending = [key for key in post_order(order[-1:], missing_feeds) if key not in meshes]
        readers = Counter(feed for node_id in pending for feed in feeds[node_id])
        for node_id in pending:
            checkpoint()
            meshes[node_id] = _run_reporting(steps[node_id], meshes, reports)
            self._reports[keys[node_id]] = reports[node_id]
            for used in (*feeds[node_id], node_id):
                self.cache.put(keys[used], meshes[used])
            for feed in feeds[node_id]:
                readers[feed] -= 1
                if not readers[feed]:
                    del meshes[feed]
        return meshes[order[-1]]


def _checked_output(graph: Graph) -> Link:
    if graph.output is None:
        raise MeshloomError("the graph has no output node")
    try:
        check_link(graph, graph.output, Geometry())
    except MeshloomError as error:
        raise NodeError(graph.output.node, f"it cannot be the output: {error}") from None
    return graph.output


def _prepare_all(
    graph: Graph, parameters: Mapping[str, Any], reports: dict[str, Report]
) -> dict[str, Step]:
    """Check every node, even one that the output does not need, so that its faults show."""
    steps = {}
    order = upstream_first(graph, graph.nodes)
    for node_id, selections in live_selections(graph, order).items():
        try:
            steps[node_id] = prepare(graph, node_id, parameters, selections)
        except MeshloomError as error:
            reports[node_id] = Report(error=str(error))
    return steps


def _run_reporting(step: Step, meshes: Mapping[str, Mesh], reports: dict[str, Report]) -> Mesh:
    began = time.perf_counter()
    reason = None
    with collect_warnings() as warnings:
        try:
            return run(step, meshes)
        except Exception as error:
            reason = describe(error)
            raise NodeError(step.node_id, reason) from error
        finally:
            reports[step.node_id] = Report(time.perf_counter() - began, tuple(warnings), reason)


def describe(error: Exception) -> str:
    """Any exception, as a line for the user."""
    if isinstance(error, MeshloomError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory for the result"
    return f"internal error, please report it: {type(error).__name__}: {error}"
