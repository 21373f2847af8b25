"""Which nodes must keep history for later picks: a liveness analysis, as for selection outputs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from geomcore.errors import MeshloomError
from nodes.declare.naming import NAMINGS, Naming
from nodes.declare.registry import NodeType
from nodes.document.graph import Link
from nodes.document.scope import Scope
from nodes.hashing import by_identity
from nodes.picks.value import CHARTS, NAMES, Path, Site, has_history
from nodes.walk import post_order

_PLAIN = Naming()


class Tracking(NamedTuple):
    """The history that one node handles, as bits of `nodes.picks.value`."""

    site: Site
    #: What its results must have.
    keeps: int = 0
    #: What its own picks read, and those that are wired to it or are in its group.
    reads: int = 0
    #: What all nodes in its group must keep.
    floor: int = 0


def naming_of(declared: NodeType) -> Naming:
    return NAMINGS.get(declared.function, _PLAIN)


def track_history(scope: Scope, order: list[str], least: int) -> dict[str, tuple[int, int, int]]:
    """The nodes that handle history, each with the bits of its `Tracking`.

    `order` lists every node after its inputs, and all keep at least the history in `least`.
    """
    if not (least or _needs_within(scope)):
        return {}
    nodes = scope.graph.nodes
    # A pick is resolved by the node that computes it, after any field nodes and groups.
    given: dict[str, int] = {}
    offered: dict[str, int] = {}
    for node_id in order:
        declared = scope.known_type(node_id)
        given[node_id] = _own_needs(scope, node_id)
        for _, link in nodes[node_id].links():
            given[node_id] |= 0 if scope.carries_mesh(link) else offered[link.node]
        passes = declared and (declared.is_field or declared.passes_fields)
        passes = passes or nodes[node_id].bypassed
        offered[node_id] = given[node_id] | _needs_of_group(scope, node_id) if passes else 0
    keeps: dict[str, int] = defaultdict(lambda: least)
    tracked = {}
    for node_id in reversed(order):
        if (declared := scope.known_type(node_id)) is None or declared.is_field:
            continue
        rule, inner = naming_of(declared), _needs_of_group(scope, node_id)
        kept, reads = keeps[node_id], given[node_id] | inner
        if not kept | reads:
            continue
        floor = kept | given[node_id] | (inner if declared.name == "repeat" else 0)
        tracked[node_id] = kept, reads, floor
        for name, link in nodes[node_id].links():
            if scope.carries_mesh(link):
                ignored = (rule.source or name in rule.ignores) and not nodes[node_id].bypassed
                keeps[link.node] |= reads if ignored else kept | reads
    return tracked


def _own_needs(scope: Scope, node_id: str) -> int:
    node, needs = scope.graph.nodes[node_id], 0
    for value in node.inputs.values():
        if isinstance(value, dict) and has_history(value):
            needs |= _needs_of_pick(value)
    declared = scope.known_type(node_id)
    reads = declared and naming_of(declared).reads
    return needs | (NAMES | CHARTS if reads and reads(node.inputs) else 0)


@by_identity
def _needs_of_pick(value: dict[str, Any]) -> int:
    from nodes.picks.stored import needs_of  # It is slow to import.

    return needs_of(value)


def _group_of(scope: Scope, node_id: str) -> Scope | None:
    declared = scope.known_type(node_id)
    if declared and (name := declared.group_input):
        reference = scope.graph.nodes[node_id].inputs.get(name)
        with suppress(MeshloomError):
            return scope.group(reference) if isinstance(reference, str) else None
    return None


def _needs_of_group(scope: Scope, node_id: str) -> int:
    inner = _group_of(scope, node_id)
    return _needs_within(inner) if inner else 0


def _needs_within(scope: Scope) -> int:
    """What the picks of a graph and of its groups need."""
    if scope.history_needs is None:
        needs = 0
        for node_id in scope.graph.nodes:
            needs |= _own_needs(scope, node_id) | _needs_of_group(scope, node_id)
        scope.history_needs = needs
    return scope.history_needs


def ways_to(scope: Scope, path: Path, wires: dict[str, Link]) -> dict[str, list[Path]]:
    """The nodes upstream of each of some mesh wires, in order. `path` leads to the graph.

    Wires that come from different outputs of one node, such as Separate, hold different pieces of
    one mesh. A wire that is such a piece beside every other is left out.
    """
    ways: dict[str, list[Path]] = {}
    used: dict[str, dict[Path, set[str]]] = {}
    for name, wire in wires.items():
        used[name] = defaultdict(set)
        passed: dict[Path, None] = {}
        for own, where, link in post_order([(scope, path, wire)], _feeds):
            node = (*where, link.node)
            is_input = own.graph.nodes[link.node].type == "parameter"
            if not is_input or where == path[: len(where)]:
                passed[node] = None
            if not _group_of(own, link.node):
                used[name][node].add(link.socket)
        # The graph's own nodes come first, since they are there wherever it is used as a group.
        ways[name] = sorted(passed, key=lambda node: node[: len(path)] != path)

    def are_pieces(a: str, b: str) -> bool:
        return any(used[a][n].isdisjoint(used[b][n]) for n in used[a].keys() & used[b].keys())

    return {a: way for a, way in ways.items() if not all(are_pieces(a, b) for b in ways if b != a)}


def _feeds(end: tuple[Scope, Path, Link]) -> Iterator[tuple[Scope, Path, Link]]:
    """The mesh outputs that one is made from, into groups and out of them."""
    scope, path, link = end
    node = scope.graph.nodes[link.node]
    if not node.bypassed and (inner := _group_of(scope, link.node)):
        if export := inner.graph.exports.get(link.socket):
            yield inner, (*path, link.node), export
    elif node.type == "parameter" and scope.outer and path:
        given = scope.outer.graph.nodes[path[-1]].inputs.get(str(node.inputs.get("name")))
        if isinstance(given, Link):
            yield scope.outer, path[:-1], given
    else:
        feeds = (feed for _, feed in sorted(node.links()) if scope.carries_mesh(feed))
        yield from ((scope, path, feed) for feed in feeds)
