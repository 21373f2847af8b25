"""One evaluation of one graph or group: cache keys, scheduling, and running nodes in order."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial

from geomcore.errors import MeshloomError, collect_warnings
from geomcore.mesh import Mesh
from geomcore.runtime.cancel import checkpoint
from geomcore.scene.instances import instance_count, noting_realisations
from nodes.declare.sockets import Geometry
from nodes.document.graph import Link
from nodes.document.scope import Scope
from nodes.evaluation._file_dependencies import FileDependencies
from nodes.evaluation._topology_reuse import run_reusing_topologies
from nodes.evaluation.cache import ResultCache
from nodes.evaluation.call_node import Outputs, call_node
from nodes.evaluation.groups import EvaluateGroup, Group
from nodes.evaluation.plan import Plan
from nodes.evaluation.prepare import (
    KeyedValue,
    PreparedNode,
    coerce_input,
    prefix_input_errors,
)
from nodes.evaluation.reports import NodeError, Report, describe_error, pass_on_warnings
from nodes.fields.fields import Field, constant
from nodes.hashing import combine, digest
from nodes.picks.value import Site
from nodes.walk import post_order

_NO_WORK = Report()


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
    """A graph with every node prepared, from which outputs can be pulled.

    A `Report` for each node that is reached, or cannot be prepared, goes into the caller's
    `reports`.
    """

    def __init__(
        self,
        state: EvaluatorState,
        plan: Plan,
        parameters: Mapping[str, KeyedValue],
        reports: dict[str, Report],
        site: Site,
    ) -> None:
        """Prepare every node, even one that no output needs, so that its errors are reported."""
        self._state, self._plan, self._reports = state, plan, reports
        self.scope, self.site = plan.scope, site
        plan.update(parameters, site)
        self._results = dict(plan.results)
        for node_id, node in plan.nodes.items():
            if isinstance(node, MeshloomError):
                reports[node_id] = Report(error=str(node))
        #: Empty without a cache, where nothing needs them.
        self._keys = self.keys if state.cache.budget else {}

    @cached_property
    def keys(self) -> dict[str, bytes]:
        """Each node's cache key."""
        keys: dict[str, bytes] = {}
        for node_id, node in self._plan.nodes.items():
            own = digest(str(node)) if isinstance(node, MeshloomError) else node.digest(self.scope)
            base_key = combine([own, *(keys[feed] for feed in self._plan.upstream[node_id])])
            keys[node_id] = self._state.file_dependencies.current_key(base_key, self.scope)
        return keys

    def pull(self, wanted: Mapping[str, Link]) -> dict[str, KeyedValue]:
        """Evaluate some outputs, under names of the caller's choice. Raises `NodeError`."""
        roots = tuple([link.node for link in wanted.values()])
        needed, readers = self._plan.schedule(roots)
        try:
            for node_id in needed:
                self.prepared_node(node_id)  # An unavoidable error should not wait for slow nodes.
            self._run_up_to(roots, dict(readers))
        except NodeError:  # The nodes before a failure keep their times and warnings.
            self._add_cached_reports(needed)
            raise
        self._add_cached_reports(roots)
        return {name: self._output_of(link) for name, link in wanted.items()}

    def _run_up_to(self, roots: Sequence[str], readers: dict[str, int]) -> None:
        """Run what the roots need, inputs first, and release each result after its last reader."""
        for done, node_id in enumerate(post_order(roots, self._dependencies)):
            checkpoint()
            if not self.scope.group_stack:
                self._state.progress = node_id, done / len(readers)
            if node_id not in self._results:
                self._run_node(self.prepared_node(node_id))
            if node_id in self._plan.unchanged:
                self._plan.results[node_id] = self._results[node_id]
            for source in self._plan.upstream[node_id]:
                readers[source] -= 1
                if not readers[source]:
                    self._results.pop(source, None)

    def prepared_node(self, node_id: str) -> PreparedNode:
        """A node's `PreparedNode`. Raises `NodeError` if it could not be prepared."""
        if isinstance(node := self._plan.nodes[node_id], MeshloomError):
            raise NodeError(node_id, str(node))
        return node

    def _add_cached_reports(self, roots: Sequence[str]) -> None:
        """Add the reports of nodes that were cached, or that lie upstream of cached ones."""

        def used(node_id: str) -> list[str]:
            report = self._reports.get(node_id) or self._state.reports.get(self.keys[node_id])
            if report and node_id not in self._reports:
                self._reports[node_id] = report._replace(cached=True)
            links = self.scope.graph.nodes[node_id].links()
            return [link.node for name, link in links if report and name in report.used]

        for _ in post_order(roots, used) if self._keys else ():
            pass

    def _output_of(self, link: Link) -> KeyedValue:
        return KeyedValue(
            self._results[link.node][link.socket], (self._keys.get(link.node), link.socket)
        )

    def _dependencies(self, node_id: str) -> Iterator[str]:
        """Yield the nodes to run before this one; none on a cache hit, whose result it fetches.

        Each has run by the time that the next is asked for. Conditional inputs come last, so their
        conditions are known by then.
        """
        if node_id in self._results:
            return
        if self._keys and (hit := self._state.cache.get(self._keys[node_id])) is not None:
            self._results[node_id] = hit
            return
        prepared = self.prepared_node(node_id)
        for name, link in prepared.links.items():
            if self._is_active(prepared, name):
                yield link.node

    def _is_active(self, prepared: PreparedNode, name: str) -> bool:
        """Whether an input is needed: its condition is absent, holds, or varies by element."""
        if not (when := prepared.type.conditions.get(name)):
            return True
        try:
            condition = self._argument(prepared, when[0]).value
        except MeshloomError:
            return False  # Running the node will report it.
        return isinstance(condition, Field) or bool(condition == when[1])

    def _argument(self, prepared: PreparedNode, name: str) -> KeyedValue:
        """An input's value. If it is wired, the node that feeds it must have run."""
        if not (link := prepared.links.get(name)):
            return prepared.arguments[name]
        output, socket = self._output_of(link), prepared.type.input(name).socket
        if isinstance(output.value, Mesh) and isinstance(socket, Geometry):
            return output
        with prefix_input_errors(name):
            return KeyedValue(coerce_input(socket, output.value), output.key)

    def _gather_arguments(self, prepared: PreparedNode) -> dict[str, KeyedValue]:
        given = dict(prepared.arguments)
        for name in prepared.type.conditions:
            if not self._is_active(prepared, name):
                given.pop(name, None)
        for name in prepared.links:
            if name in given:
                given[name] = self._argument(prepared, name)
        return given

    def inputs_of(self, node_id: str) -> dict[str, KeyedValue]:
        """Evaluate what a node would be given, without running it."""
        prepared = self.prepared_node(node_id)
        links = prepared.links.items()
        self.pull({name: link for name, link in links if name not in prepared.type.conditions})
        self.pull({name: link for name, link in links if self._is_active(prepared, name)})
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
            keys = {name: argument.key for name, argument in given.items()}
            site = Site(
                (*self.site.path, prepared.node_id), self.site.rounds, prepared.tracking.floor
            )
            arguments[name] = Group(self.scope, site, arguments[name], evaluate, keys)
        if prepared.type.has_steps:
            from nodes.evaluation.steps import with_steps

            arguments = with_steps(prepared, given, self._state.cache)
        return call_node(self.scope, prepared, arguments)

    def enter(self, node_id: str) -> tuple[Scope, Mapping[str, KeyedValue], Site]:
        """The scope of a node's group, and the parameters and the site of its first round."""

        def stop(
            _: str, plan: Plan, parameters: Mapping[str, KeyedValue], site: Site
        ) -> dict[str, KeyedValue]:
            raise _GroupEntered(plan.scope, parameters, site)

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
        node_id, state = prepared.node_id, self._state
        if self.site.rounds and (passed := _passed_in(prepared)):
            self._results[node_id], self._reports[node_id] = passed, _NO_WORK
            return
        began, reason, lookups = time.perf_counter(), None, len(self.scope.lookups)
        given: dict[str, KeyedValue] = {}
        with collect_warnings() as warnings, noting_realisations() as realised:
            try:
                given = self._gather_arguments(prepared)
                self._results[node_id] = run_reusing_topologies(
                    state.cache,
                    (len(self.scope.group_stack), node_id),
                    given,
                    bool(self.site.rounds),
                    partial(self.call, prepared, given, partial(evaluate_group, state)),
                )
            except Exception as error:
                reason = describe_error(error)
                raise NodeError(node_id, reason) from error
            finally:
                seconds, copies = time.perf_counter() - began, sum(map(instance_count, realised))
                report = Report(
                    seconds, _limit_warnings(warnings), reason, False, (*given,), copies
                )
                self._reports[node_id] = report
                if self._keys:
                    state.file_dependencies.record(
                        self._keys[node_id], self.scope.lookups[lookups:]
                    )
        if self._keys:
            state.reports[self._keys[node_id]] = report
            # The inputs are stored again to count any adjacency that this node built on them.
            for used in (*self._plan.upstream[node_id], node_id):
                if used in self._results:
                    state.cache.put(self._keys[used], self._results[used])


def evaluate_group(
    state: EvaluatorState,
    reference: str,
    plan: Plan,
    parameters: Mapping[str, KeyedValue],
    site: Site,
) -> dict[str, KeyedValue]:
    """Evaluate all of a group's outputs. Errors and warnings are prefixed with its name."""
    reports: dict[str, Report] = {}
    try:
        results = GraphRun(state, plan, parameters, reports, site).pull(plan.scope.graph.exports)
    except NodeError as error:
        raise MeshloomError(f"in group {reference!r}, {error}") from error
    pass_on_warnings(reports, f"in group {reference!r}, ")
    return results


def _passed_in(prepared: PreparedNode) -> Outputs | None:
    """The output of a Parameter node in a loop, which is not worth running and caching."""
    _, keeps, reads, _ = prepared.tracking
    if prepared.type.name != "parameter" or prepared.is_bypassed or keeps or reads:
        return None
    value = prepared.arguments["name"].value
    output = value if isinstance(value, (Mesh, Field)) else constant(value)
    return dict.fromkeys(prepared.type.outputs, output)


def _limit_warnings(warnings: list[str]) -> tuple[str, ...]:
    """Drop repeats, and cut a long list to ten and a count. A loop may warn in every round."""
    if len(warnings) < 2:
        return tuple(warnings)
    distinct = list(dict.fromkeys(warnings))
    more = [f"and {len(distinct) - 10:,} more warnings"] if len(distinct) > 11 else distinct[10:]
    return (*distinct[:10], *more)
