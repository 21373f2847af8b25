"""One evaluation of one graph or group: cache keys, scheduling, and running nodes in order."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from geomcore.errors import MeshloomError, collect_warnings
from geomcore.runtime.cancel import checkpoint
from geomcore.scene.instances import instance_count, noting_realisations
from nodes.document.graph import Link, upstream_first
from nodes.document.scope import Scope
from nodes.evaluation._anonymous_attributes import find_live_selections
from nodes.evaluation._file_dependencies import FileDependencies
from nodes.evaluation._history_needs import Tracking, track_history
from nodes.evaluation._topology_reuse import run_reusing_topologies
from nodes.evaluation.cache import ResultCache
from nodes.evaluation.call_node import Outputs, call_node
from nodes.evaluation.groups import Group
from nodes.evaluation.prepare import (
    KeyedValue,
    PreparedNode,
    coerce_input,
    prefix_input_errors,
    prepare,
)
from nodes.evaluation.reports import NodeError, Report, describe_error, pass_on_warnings
from nodes.fields.fields import Field
from nodes.hashing import digest
from nodes.picks.value import Site
from nodes.walk import post_order

#: Takes a group's reference, scope, parameters and site, and returns its outputs.
EvaluateGroup = Callable[[str, Scope, Mapping[str, KeyedValue], Site], dict[str, KeyedValue]]


class EvaluatorState:
    """What the `GraphRun`s of one evaluator share. `budget` is the cache's size in bytes."""

    def __init__(self, budget: int = 0) -> None:
        self.cache = ResultCache(budget)
        self.file_dependencies = FileDependencies()
        #: The report for each cache key, so that a cached node still shows its time and warnings.
        self.reports: dict[bytes, Report] = {}
        #: The node that is running, and the share of the nodes that are done.
        self.progress = "", 0.0


class _GroupEntered(BaseException):
    """Unwinds a node at the first call of its group, with what `GraphRun.enter` returns."""


class GraphRun:
    """A graph with every node prepared and keyed, from which outputs can be pulled.

    `keys` has each node's cache key. A `Report` for each node that is reached, or cannot be
    prepared, goes into the caller's `reports`.
    """

    def __init__(
        self,
        state: EvaluatorState,
        scope: Scope,
        parameters: Mapping[str, KeyedValue],
        reports: dict[str, Report],
        site: Site,
        kept: Collection[Link] = (),
    ) -> None:
        """Prepare every node, even one that no output needs, so that its errors are reported.

        The selection outputs in `kept` stay on the meshes, though no node may read them.
        """
        self._state, self.scope, self._reports, self.site = state, scope, reports, site
        graph = scope.graph
        order = upstream_first(graph, graph.nodes)
        self._upstream = {
            key: [link.node for _, link in sorted(graph.nodes[key].links())] for key in order
        }
        self._prepared: dict[str, PreparedNode] = {}
        self._results: dict[str, Outputs] = {}
        self.keys: dict[str, bytes] = {}
        tracked, untracked = track_history(scope, order, site), Tracking(site)
        for node_id, selections in find_live_selections(scope, order, kept).items():
            try:
                tracking = tracked.get(node_id, untracked)
                self._prepared[node_id] = prepare(scope, node_id, parameters, selections, tracking)
                own: Any = self._prepared[node_id].digest
            except MeshloomError as error:
                reports[node_id] = own = Report(error=str(error))
            base_key = digest(own, [self.keys[source] for source in self._upstream[node_id]])
            self.keys[node_id] = state.file_dependencies.current_key(base_key, scope)

    def pull(self, wanted: Mapping[str, Link]) -> dict[str, KeyedValue]:
        """Evaluate some outputs, under names of the caller's choice. Raises `NodeError`."""
        roots = [link.node for link in wanted.values()]
        try:
            self._run_up_to(roots)
        except NodeError:  # The nodes before a failure keep their times and warnings.
            self._add_cached_reports(list(post_order(roots, self._unconditional_upstream)))
            raise
        self._add_cached_reports(roots)
        return {name: self._output_of(link) for name, link in wanted.items()}

    def _run_up_to(self, roots: list[str]) -> None:
        """Run what the roots need, inputs first, and release each result after its last reader."""
        for node_id in post_order(roots, self._unconditional_upstream):
            self.prepared_node(node_id)  # An unavoidable error should not wait for slow nodes.
        reachable = post_order(roots, self._upstream.__getitem__)
        readers = Counter(
            [*roots, *(source for key in reachable for source in self._upstream[key])]
        )
        for done, node_id in enumerate(post_order(roots, self._dependencies)):
            checkpoint()
            if not self.scope.group_stack:
                self._state.progress = node_id, done / len(readers)
            if node_id not in self._results:
                self._run_node(self.prepared_node(node_id))
            for source in self._upstream[node_id]:
                readers[source] -= 1
                if not readers[source]:
                    self._results.pop(source, None)

    def prepared_node(self, node_id: str) -> PreparedNode:
        """A node's `PreparedNode`. Raises `NodeError` if it could not be prepared."""
        if node_id not in self._prepared:
            raise NodeError(node_id, str(self._reports[node_id].error))
        return self._prepared[node_id]

    def _unconditional_upstream(self, node_id: str) -> list[str]:
        """The nodes that feed this one, leaving out conditional inputs (`Socket.when`)."""
        if (prepared := self._prepared.get(node_id)) is None:
            return self._upstream[node_id]
        links = ((n, a.value) for n, a in prepared.arguments.items() if isinstance(a.value, Link))
        return [link.node for name, link in links if not prepared.type.input(name).socket.when]

    def _add_cached_reports(self, roots: list[str]) -> None:
        """Add the reports of nodes that were cached, or that lie upstream of cached ones."""

        def used(node_id: str) -> list[str]:
            report = self._reports.get(node_id) or self._state.reports.get(self.keys[node_id])
            if report and node_id not in self._reports:
                self._reports[node_id] = replace(report, cached=True)
            links = self.scope.graph.nodes[node_id].links()
            return [link.node for name, link in links if report and name in report.used]

        for _ in post_order(roots, used):
            pass

    def _output_of(self, link: Link) -> KeyedValue:
        return KeyedValue(
            self._results[link.node][link.socket], (self.keys[link.node], link.socket)
        )

    def _dependencies(self, node_id: str) -> Iterator[str]:
        """Yield the nodes to run before this one; none on a cache hit, whose result it fetches.

        Each has run by the time that the next is asked for. Conditional inputs come last, so their
        conditions are known by then.
        """
        if node_id in self._results:
            return
        if (hit := self._state.cache.get(self.keys[node_id])) is not None:
            self._results[node_id] = hit
            return
        prepared = self.prepared_node(node_id)
        for name in sorted(
            prepared.arguments, key=lambda name: bool(prepared.type.input(name).socket.when)
        ):
            link = prepared.arguments[name].value
            if isinstance(link, Link) and self._is_active(prepared, name):
                yield link.node

    def _is_active(self, prepared: PreparedNode, name: str) -> bool:
        """Whether an input is needed: its condition is absent, holds, or varies by element."""
        if not (when := prepared.type.input(name).socket.when):
            return True
        try:
            condition = self._argument(prepared, when[0]).value
        except MeshloomError:
            return False  # Running the node will report it.
        return isinstance(condition, Field) or bool(condition == when[1])

    def _argument(self, prepared: PreparedNode, name: str) -> KeyedValue:
        """An input's value. If it is wired, the node that feeds it must have run."""
        if not isinstance(link := prepared.arguments[name].value, Link):
            return prepared.arguments[name]
        value, key = self._output_of(link)
        with prefix_input_errors(name):
            return KeyedValue(coerce_input(prepared.type.input(name).socket, value), key)

    def _gather_arguments(self, prepared: PreparedNode) -> dict[str, KeyedValue]:
        names = [name for name in prepared.arguments if self._is_active(prepared, name)]
        return {name: self._argument(prepared, name) for name in names}

    def inputs_of(self, node_id: str) -> dict[str, KeyedValue]:
        """Evaluate what a node would be given, without running it."""
        prepared = self.prepared_node(node_id)
        links = {n: a.value for n, a in prepared.arguments.items() if isinstance(a.value, Link)}
        unconditional = {
            n: link for n, link in links.items() if not prepared.type.input(n).socket.when
        }
        self.pull(unconditional)
        self.pull({name: link for name, link in links.items() if self._is_active(prepared, name)})
        try:
            return self._gather_arguments(prepared)
        except MeshloomError as error:
            raise NodeError(node_id, str(error)) from None

    def call(
        self, prepared: PreparedNode, given: Mapping[str, KeyedValue], evaluate: EvaluateGroup
    ) -> Outputs:
        """Call a node's function, running any group by `evaluate`. The node is not cached."""
        arguments = {name: argument.value for name, argument in given.items()}
        if name := prepared.type.group_input:
            inner = self.scope.group(reference := arguments[name])
            keys = {name: argument.key for name, argument in given.items()}
            body = partial(evaluate, reference, inner)
            path = (*self.site.path, prepared.node_id)
            site = self.site._replace(path=path, floor=prepared.tracking.floor)
            arguments[name] = Group(self.scope, site, inner, body, keys)
        if prepared.type.has_steps:
            from nodes.evaluation.steps import with_steps

            arguments = with_steps(prepared, given, self._state.cache)
        return call_node(self.scope, prepared, arguments)

    def enter(self, node_id: str) -> tuple[Scope, Mapping[str, KeyedValue], Site]:
        """The scope of a node's group, and the parameters and the site of its first round."""

        def stop(
            _: str, inner: Scope, parameters: Mapping[str, KeyedValue], site: Site
        ) -> dict[str, KeyedValue]:
            raise _GroupEntered(inner, parameters, site)

        prepared, given = self.prepared_node(node_id), self.inputs_of(node_id)
        if not (name := prepared.type.group_input):
            raise NodeError(node_id, "it is bypassed, or has no group")
        try:
            self.call(prepared, given, stop)
        except _GroupEntered as entered:
            return entered.args[0], entered.args[1], entered.args[2]
        except MeshloomError as error:
            raise NodeError(node_id, str(error)) from None
        raise NodeError(node_id, f"its {name} does not run even once")

    def _run_node(self, prepared: PreparedNode) -> None:
        """Run a node whose inputs are ready, report on it, and cache its result."""
        node_id, cache = prepared.node_id, self._state.cache
        began, reason, names = time.perf_counter(), None, []
        recording = self._state.file_dependencies.recording(self.keys[node_id], self.scope)
        with collect_warnings() as warnings, noting_realisations() as realised, recording:
            try:
                given = self._gather_arguments(prepared)
                names = list(given)
                self._results[node_id] = run_reusing_topologies(
                    cache,
                    (len(self.scope.group_stack), node_id),
                    (argument.value for argument in given.values()),
                    partial(self.call, prepared, given, partial(evaluate_group, self._state)),
                )
            except Exception as error:
                reason = describe_error(error)
                raise NodeError(node_id, reason) from error
            finally:
                report = Report(
                    time.perf_counter() - began,
                    _limit_warnings(warnings),
                    reason,
                    used=tuple(names),
                    realised=sum(map(instance_count, realised)),
                )
                self._reports[node_id] = report
        if cache.budget:
            self._state.reports[self.keys[node_id]] = report
        # The inputs are stored again to count any adjacency that this node built on them.
        for used in (*self._upstream[node_id], node_id):
            if used in self._results:
                cache.put(self.keys[used], self._results[used])


def evaluate_group(
    state: EvaluatorState,
    reference: str,
    inner: Scope,
    parameters: Mapping[str, KeyedValue],
    site: Site,
) -> dict[str, KeyedValue]:
    """Evaluate all of a group's outputs. Errors and warnings are prefixed with its name."""
    reports: dict[str, Report] = {}
    try:
        results = GraphRun(state, inner, parameters, reports, site).pull(inner.graph.exports)
    except NodeError as error:
        raise MeshloomError(f"in group {reference!r}, {error}") from error
    pass_on_warnings(reports, f"in group {reference!r}, ")
    return results


def _limit_warnings(warnings: list[str]) -> tuple[str, ...]:
    """Drop repeats, and cut a long list to ten and a count. A loop may warn in every round."""
    distinct = list(dict.fromkeys(warnings))
    more = [f"and {len(distinct) - 10:,} more warnings"] if len(distinct) > 11 else distinct[10:]
    return (*distinct[:10], *more)
