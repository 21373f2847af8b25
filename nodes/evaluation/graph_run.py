"""One evaluation of one graph or group."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from geomcore.errors import MeshloomError, collect_warnings
from geomcore.runtime.cancel import checkpoint
from nodes.document.graph import Link, upstream_first
from nodes.document.scope import Scope
from nodes.evaluation.anonymous_attributes import live_selections
from nodes.evaluation.cache import ResultCache
from nodes.evaluation.call_node import Outputs, run
from nodes.evaluation.file_dependencies import LateFiles
from nodes.evaluation.groups import Group
from nodes.evaluation.prepare import Keyed, Step, blaming, coerce_input, prepare
from nodes.evaluation.reports import NodeError, Report, describe, pass_on_warnings
from nodes.evaluation.topology_reuse import reusing_topologies
from nodes.fields.fields import Field
from nodes.hashing import digest
from nodes.walk import post_order

EvaluateGroup = Callable[[str, Scope, Mapping[str, Keyed]], dict[str, Keyed]]


class EvaluationCache:
    """What outlasts a job."""

    def __init__(self, budget: int = 0) -> None:
        self.cache = ResultCache(budget)
        self.late_files = LateFiles()
        #: What each result's node had to say. It still holds when the node does not run again.
        self.reports: dict[bytes, Report] = {}
        #: The node that is running, and the share of the nodes that are done.
        self.progress = "", 0.0


class _Entered(BaseException):
    """Stops a node when it first calls its group."""


class GraphRun:
    def __init__(
        self,
        memory: EvaluationCache,
        scope: Scope,
        parameters: Mapping[str, Keyed],
        reports: dict[str, Report],
    ) -> None:
        """Check every node, even one that no output needs, so that its faults show."""
        self._memory, self.scope, self._reports = memory, scope, reports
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
            settled = digest(own, [self.keys[feed] for feed in self._feeds[node_id]])
            self.keys[node_id] = memory.late_files.current_key(settled, scope)

    def pull(self, wanted: Mapping[str, Link]) -> dict[str, Keyed]:
        roots = [link.node for link in wanted.values()]
        try:
            self._run_up_to(roots)
        except NodeError:  # The nodes ahead of a failure keep their times and warnings.
            self._recall_reports(list(post_order(roots, self._sure_feeds)))
            raise
        self._recall_reports(roots)
        return {name: self._at(link) for name, link in wanted.items()}

    def _run_up_to(self, roots: list[str]) -> None:
        for node_id in post_order(roots, self._sure_feeds):
            self.step(node_id)  # A fault that is sure to matter should not wait for slow nodes.
        reachable = post_order(roots, self._feeds.__getitem__)
        readers = Counter([*roots, *(feed for key in reachable for feed in self._feeds[key])])
        for done, node_id in enumerate(post_order(roots, self._needs)):
            checkpoint()
            if not self.scope.trail:
                self._memory.progress = node_id, done / len(readers)
            if node_id not in self._results:
                self._run(self.step(node_id))
            for feed in self._feeds[node_id]:
                readers[feed] -= 1
                if not readers[feed]:
                    self._results.pop(feed, None)

    def step(self, node_id: str) -> Step:
        if node_id not in self._steps:
            raise NodeError(node_id, str(self._reports[node_id].error))
        return self._steps[node_id]

    def _sure_feeds(self, node_id: str) -> list[str]:
        """The nodes that this one needs, whatever its conditions turn out to be."""
        if (step := self._steps.get(node_id)) is None:
            return self._feeds[node_id]
        links = ((n, a.value) for n, a in step.arguments.items() if isinstance(a.value, Link))
        return [link.node for name, link in links if not step.type.input(name).socket.when]

    def _recall_reports(self, roots: list[str]) -> None:
        """Add the reports of nodes that were cached, or that lie behind cached ones."""

        def used(node_id: str) -> list[str]:
            report = self._reports.get(node_id) or self._memory.reports.get(self.keys[node_id])
            if report and node_id not in self._reports:
                self._reports[node_id] = replace(report, cached=True)
            links = self.scope.graph.nodes[node_id].links()
            return [link.node for name, link in links if report and name in report.used]

        for _ in post_order(roots, used):
            pass

    def _at(self, link: Link) -> Keyed:
        return Keyed(self._results[link.node][link.socket], (self.keys[link.node], link.socket))

    def _needs(self, node_id: str) -> Iterator[str]:
        """The nodes to run first. Each has run by the time that the next is asked for."""
        if node_id in self._results:
            return
        if (hit := self._memory.cache.get(self.keys[node_id])) is not None:
            self._results[node_id] = hit
            return
        step = self.step(node_id)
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
            return Keyed(coerce_input(step.type.input(name).socket, value), key)

    def _given(self, step: Step) -> dict[str, Keyed]:
        names = [name for name in step.arguments if self._is_chosen(step, name)]
        return {name: self._argument(step, name) for name in names}

    def inputs_of(self, node_id: str) -> dict[str, Keyed]:
        """Evaluate what a node would be given, without running it."""
        step = self.step(node_id)
        links = {n: a.value for n, a in step.arguments.items() if isinstance(a.value, Link)}
        sure = {n: link for n, link in links.items() if not step.type.input(n).socket.when}
        self.pull(sure)
        self.pull({name: link for name, link in links.items() if self._is_chosen(step, name)})
        try:
            return self._given(step)
        except MeshloomError as error:
            raise NodeError(node_id, str(error)) from None

    def call(self, step: Step, given: Mapping[str, Keyed], evaluate: EvaluateGroup) -> Outputs:
        """Call a node's function. Nothing is cached or reported."""
        arguments = {name: argument.value for name, argument in given.items()}
        if name := step.type.group_input:
            inner = self.scope.group(reference := arguments[name])
            keys = {name: argument.key for name, argument in given.items()}
            body = partial(evaluate, reference, inner)
            arguments[name] = Group(self.scope, step.node_id, inner, body, keys)
        return run(self.scope, step, arguments)

    def enter(self, node_id: str) -> tuple[Scope, Mapping[str, Keyed]]:
        """A node's group, and the values that it gets in its first round."""

        def stop(_: str, inner: Scope, parameters: Mapping[str, Keyed]) -> dict[str, Keyed]:
            raise _Entered(inner, parameters)

        step, given = self.step(node_id), self.inputs_of(node_id)
        if not (name := step.type.group_input):
            raise NodeError(node_id, "it is bypassed, or has no group")
        try:
            self.call(step, given, stop)
        except _Entered as entered:
            return entered.args[0], entered.args[1]
        except MeshloomError as error:
            raise NodeError(node_id, str(error)) from None
        raise NodeError(node_id, f"its {name} does not run even once")

    def _run(self, step: Step) -> None:
        node_id, cache = step.node_id, self._memory.cache
        began, reason, names = time.perf_counter(), None, []
        noting = self._memory.late_files.noting(self.keys[node_id], self.scope)
        with collect_warnings() as warnings, noting:
            try:
                given = self._given(step)
                names = list(given)
                self._results[node_id] = reusing_topologies(
                    cache,
                    (len(self.scope.trail), node_id),
                    (argument.value for argument in given.values()),
                    partial(self.call, step, given, partial(evaluate_group, self._memory)),
                )
            except Exception as error:
                reason = describe(error)
                raise NodeError(node_id, reason) from error
            finally:
                report = Report(
                    time.perf_counter() - began, _few(warnings), reason, used=tuple(names)
                )
                self._reports[node_id] = report
        if cache.budget:
            self._memory.reports[self.keys[node_id]] = report
        for used in (*self._feeds[node_id], node_id):
            if used in self._results:
                cache.put(self.keys[used], self._results[used])


def evaluate_group(
    memory: EvaluationCache, reference: str, inner: Scope, parameters: Mapping[str, Keyed]
) -> dict[str, Keyed]:
    reports: dict[str, Report] = {}
    try:
        results = GraphRun(memory, inner, parameters, reports).pull(inner.graph.exports)
    except NodeError as error:
        raise MeshloomError(f"in group {reference!r}, {error}") from error
    pass_on_warnings(reports, f"in group {reference!r}, ")
    return results


def _few(warnings: list[str]) -> tuple[str, ...]:
    """A loop may warn in every round."""
    distinct = list(dict.fromkeys(warnings))
    more = [f"and {len(distinct) - 10:,} more warnings"] if len(distinct) > 11 else distinct[10:]
    return (*distinct[:10], *more)
