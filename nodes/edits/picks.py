"""Give the picks of the first release their history."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from geomcore import Mesh, MeshloomError
from geomcore.runtime.array_types import Flags
from nodes import Graph
from nodes.declare.sockets import IndexList
from nodes.document.graph import Link, upstream_first
from nodes.edits.names import group_of, groups_used
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.probes.picking import Pickable
from nodes.fields.fields import Elements
from nodes.picks.value import EVERYTHING, Path, Site, has_history, is_pick

#: A group's name, or None for the root, then a node and one of its inputs.
_Place = tuple[str | None, str, str]
_CACHE_BYTES = 2**29


def upgrade_picks(root: Graph, evaluator: Evaluator | None = None) -> tuple[Graph, int, list[str]]:
    """Store each pick of the first release again, with history. The model stays as it is.

    So are the points that a Create Face holds by number.
    Returns the graph, how many picks changed, and a line for each that was left, with the reason.
    """
    watchers: dict[_Place, _Watcher | _PointsWatcher] = {
        place: _Watcher(value) for place, value in _old_picks(root)
    }
    watchers |= _numbered_points(root)
    if watchers:
        watched = _with_values(root, {place: each.watched for place, each in watchers.items()})
        _reach_picks(evaluator or Evaluator(_CACHE_BYTES), watched, (), {p[0] for p in watchers})
    new, left = {}, []
    for (group, node_id, name), watcher in watchers.items():
        if watcher.upgraded and not watcher.fault:
            new[group, node_id, name] = watcher.upgraded
        else:
            within = "" if group is None else f"in group {group!r}, "
            reason = watcher.fault or "no mesh reaches it"
            left.append(f"{within}node {node_id!r}, input {name!r}: {reason}")
    return _with_values(root, new), len(new), left


def _old_picks(root: Graph) -> Iterator[tuple[_Place, dict[str, Any]]]:
    for group, graph in [(None, root), *root.groups.items()]:
        for node_id, node in graph.nodes.items():
            for name, value in node.inputs.items():
                if is_pick(value) and not has_history(value):
                    yield (group, node_id, name), value


def _numbered_points(root: Graph) -> dict[_Place, _PointsWatcher]:
    watchers = {}
    for group, graph in [(None, root), *root.groups.items()]:
        for node_id, node in graph.nodes.items():
            with suppress(MeshloomError):  # A pick, a wire or an expression is no list.
                if node.type == "create_face" and (
                    points := IndexList().accept(node.inputs.get("points", ()))
                ):
                    closed = not node.inputs.get("positions")
                    watchers[group, node_id, "points"] = _PointsWatcher(points, closed=closed)
    return watchers


def _with_values(root: Graph, values: Mapping[_Place, Any]) -> Graph:
    for (group, node_id, name), value in values.items():
        graph = root if group is None else root.groups[group]
        node = replace(graph.nodes[node_id], inputs={**graph.nodes[node_id].inputs, name: value})
        graph = replace(graph, nodes={**graph.nodes, node_id: node})
        root = graph if group is None else root.with_group(group, graph)
    return root


def _reach_picks(evaluator: Evaluator, root: Graph, inside: Path, waiting: set[str | None]) -> None:
    """Run each node that may compute a pick, here and in the groups that are `waiting`."""
    run = evaluator.start_run(root, {}, inside, {}, history=EVERYTHING)
    scope, entering = run.scope, {}
    for node_id in upstream_first(scope.graph, scope.graph.nodes):
        node, declared = scope.graph.nodes[node_id], scope.known_type(node_id)
        if not (declared and declared.outputs) or declared.is_field:
            continue
        if holds := not waiting.isdisjoint(groups_used([node], root.groups)):
            entering[node_id] = group_of(node)
        fields = (not scope.carries_mesh(link) for _, link in node.links())
        if holds or any(fields) or any(map(is_pick, node.inputs.values())):
            with suppress(MeshloomError):
                run.pull({"": Link(node_id, next(iter(declared.outputs)))})
    # Only by entering a group are the nodes reached that its outputs do not need.
    for node_id, group in entering.items():
        if not waiting.isdisjoint(groups_used([scope.graph.nodes[node_id]], root.groups)):
            with suppress(MeshloomError):
                _reach_picks(evaluator, root, (*inside, node_id), waiting)
                waiting.discard(group)


class _Watcher:
    """Resolves an old pick wherever it is computed, and checks that one new pick does the same."""

    def __init__(self, value: dict[str, Any]) -> None:
        from nodes.picks import version_1

        self._value, self._key = value, os.urandom(16).hex()
        self.watched = {"pick": {**value["pick"], "watcher": self}}
        self.upgraded: dict[str, Any] | None = None
        self.fault = ""
        try:
            self._domain = version_1.domain_of(value)
        except MeshloomError as error:
            self.fault = str(error)

    def __repr__(self) -> str:
        """It gets into cache keys, so that no result from before can hide a use of the pick."""
        return self._key

    def __call__(self, site: Site, on: Elements) -> Flags:
        from nodes.picks import describe, resolve, stored, version_1

        try:
            flags, sure = version_1.resolve(self._value, on.mesh)
        except MeshloomError as error:
            self.fault = str(error)
            raise
        if not sure:
            self.fault = "the mesh has changed; check it, and pick again"
        if not self.fault:
            self.upgraded = self.upgraded or stored.write_pick(
                describe.describe(on.mesh, self._domain, flags, site)
            )
            found, doubt = resolve.resolve(stored.read_pick(self.upgraded), on.mesh, site)
            if doubt or not np.array_equal(found, flags):
                self.fault = "no one history fits every mesh that it is used on"
        return flags


class _PointsWatcher:
    """The same for a list of points' numbers, which becomes an ordered pick."""

    def __init__(self, points: tuple[int, ...], *, closed: bool) -> None:
        self._points, self._closed, self._key = points, closed, os.urandom(16).hex()
        self.watched = {"pick": {"watcher": self}}
        self.upgraded: dict[str, Any] | None = None
        self.fault = ""

    def __repr__(self) -> str:
        return self._key

    def __call__(self, site: Site, mesh: Mesh) -> tuple[int, ...]:
        from nodes.picks import ordered, stored

        try:
            self.upgraded = self.upgraded or Pickable(mesh, site).pick_in_order(
                self._points, closed=self._closed
            )
        except MeshloomError as error:
            self.fault = str(error)
        else:
            held, doubt = ordered.find_in_order(stored.read_pick(self.upgraded), mesh, site)
            if doubt or held != self._points or any(held.gained):
                self.fault = "no one history fits every mesh that it is used on"
        return self._points
