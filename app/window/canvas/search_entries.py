"""The entries of the node search, and fuzzy matching of typed text against them. Free of Qt."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from geomcore import MeshloomError
from nodes import Graph, Link
from nodes.declare.registry import REQUIRED, NodeType
from nodes.declare.sockets import Socket
from nodes.document.graph import Position
from nodes.document.scope import Scope
from nodes.edits import wiring
from nodes.edits.grouping import parameter_type
from nodes.edits.names import groups_used
from nodes.edits.wiring import Inlet
from nodes.reference import by_category


@dataclass(frozen=True)
class SearchEntry:
    """Something that the search can add: a node type, a group or a parameter."""

    #: The type of the node to add. Empty for a new input or output of a group.
    name: str
    title: str
    category: str
    summary: str
    inputs: Mapping[str, Any] = field(default_factory=dict)


NEW_INPUT = SearchEntry("", "Group Input", "This group", "Make this an input of the group's node.")
NEW_OUTPUT = SearchEntry(
    "", "Group Output", "This group", "Make this an output of the group's node."
)


def node_entries() -> list[SearchEntry]:
    types = [declared for members in by_category().values() for declared in members]
    return [SearchEntry(each.name, each.title, each.category, each.summary) for each in types]


def all_entries(graph: Graph, within: Collection[str]) -> list[SearchEntry]:
    """Entries for all node types, groups and parameters.

    Groups that would recurse into one of the entered groups, `within`, are left out.
    """
    entries = node_entries()
    for name, body in graph.groups.items():
        if not {name, *groups_used(body.nodes.values(), graph.groups)} & {*within}:
            about = body.description or "A group of this document."
            entries.append(SearchEntry("group", name, "Group", about, {"group": name}))
    for name, parameter in graph.parameters.items():
        about = parameter.socket.help or "Bring this parameter onto a wire."
        entries.append(SearchEntry("parameter", name, "Parameter", about, {"name": name}))
    return entries


def fitting_entries(graph: Graph, within: Collection[str], end: Link | Inlet) -> list[SearchEntry]:
    """The entries that could be connected to the loose end of a wire, the likeliest first."""
    socket, ranked = wiring.socket_of(Scope(graph), end), []
    if socket is None:
        return []
    for entry in all_entries(graph, within):
        declared = _declared(graph, entry)
        if not (declared and (name := _other_end(declared, end, socket))):
            continue
        if isinstance(end, Link):
            ranked.append((wiring.mismatch_key(socket, declared.input(name).socket), entry))
        # A modelling node's selection is of use only further down its own chain.
        elif "mesh" not in declared.outputs or declared.outputs[name].kind != "selection":
            ranked.append((wiring.mismatch_key(declared.outputs[name], socket), entry))
    usual = "Select" if isinstance(end, Inlet) and socket.kind == "selection" else None
    ranked.sort(key=lambda row: (row[0], row[1].category != usual))
    entries = [entry for _, entry in ranked]
    if within and isinstance(end, Link) and end not in graph.exports.values():
        return [NEW_OUTPUT, *entries]
    if within and isinstance(end, Inlet) and parameter_type(socket):
        return [NEW_INPUT, *entries]
    return entries


def _declared(graph: Graph, entry: SearchEntry) -> NodeType | None:
    alone = Graph(parameters=graph.parameters, groups=graph.groups, folder=graph.folder)
    with suppress(MeshloomError):
        return Scope(alone.with_node("new", entry.name, **entry.inputs)).declared("new")
    return None


def _other_end(declared: NodeType, end: Link | Inlet, socket: Socket) -> str | None:
    if isinstance(end, Inlet):
        return wiring.best_output(declared.outputs, socket)
    return wiring.best_input({name: i.socket for name, i in declared.inputs.items()}, socket)


def add_entry(
    graph: Graph, entry: SearchEntry, place: Position, end: Link | Inlet | None = None
) -> tuple[Graph, str]:
    """Add an entry's node, wired to `end` if that is given. Returns the graph and the node's id."""
    if entry is NEW_OUTPUT and isinstance(end, Link):
        return wiring.toggle_graph_output(graph, end), end.node
    if entry is NEW_INPUT and isinstance(end, Inlet):
        graph, entry = _with_input_for(graph, end)
    graph, node_id = wiring.add_node(graph, entry.name, place, entry.inputs)
    scope = Scope(graph)
    socket, declared = end and wiring.socket_of(scope, end), scope.known_type(node_id)
    if not (end and socket and declared and (name := _other_end(declared, end, socket))):
        return graph, node_id
    if isinstance(end, Inlet):
        return wiring.add_wire(graph, Link(node_id, name), end), node_id
    # A selection means nothing without the mesh that it is of.
    if name != "mesh" and "mesh" in declared.inputs and socket.kind == "selection":
        source = scope.known_type(end.node)
        if source and "mesh" in source.outputs:
            graph = wiring.add_wire(graph, Link(end.node), Inlet(node_id, "mesh"))
    return wiring.add_wire(graph, end, Inlet(node_id, name)), node_id


def _with_input_for(graph: Graph, inlet: Inlet) -> tuple[Graph, SearchEntry]:
    socket, default = Scope(graph).declared(inlet.node).input(inlet.name)
    name, kind = wiring.free_parameter(graph, inlet.name), parameter_type(socket) or "float"
    value = graph.nodes[inlet.node].inputs.get(inlet.name, default)
    graph = graph.with_parameter(name, kind, description=socket.help)
    with suppress(MeshloomError):  # An expression or a pick cannot be a default.
        graph = graph if value is REQUIRED or value is None else graph.with_default(name, value)
    return graph, SearchEntry("parameter", name, "", "", {"name": name})


def matching(text: str, entries: Sequence[SearchEntry] | None = None) -> list[SearchEntry]:
    """The entries that typed text could mean, the best match first."""
    entries = node_entries() if entries is None else entries
    if not (words := text.lower().replace("_", " ").split()):
        return list(entries)
    ranked = [(rank, entry) for entry in entries if (rank := _rank(words, entry))]
    return [entry for _, entry in sorted(ranked, key=lambda pair: pair[0])]


def _rank(words: list[str], entry: SearchEntry) -> tuple[int, int] | None:
    title, typed = entry.title.lower().replace("_", " "), " ".join(words)
    skips = _skips("".join(words), title)
    described = f"{title} {entry.category} {entry.summary}".lower()
    tests = (
        title == typed,
        title.startswith(typed),
        all(any(own.startswith(word) for own in title.split()) for word in words),
        skips == 0,
        all(word in title for word in words),
        any(own.startswith(typed) for own in described.split()),
        skips is not None,
        all(word in described for word in words),
    )
    if any(tests):
        return tests.index(True), skips or 0
    slip = all(get_close_matches(word, title.split(), 1, 0.75) for word in words)
    return (len(tests), 0) if slip else None


def _skips(letters: str, title: str) -> int | None:
    """The fewest jumps into the middle of a word that find the letters in order, if any do."""
    ends = {-1: 0}
    for letter in letters:
        ends = {
            at: min(costs)
            for at, own in enumerate(title)
            if own == letter
            and (
                costs := [
                    cost + (at != end + 1 and title[at - 1] != " ")
                    for end, cost in ends.items()
                    if end < at
                ]
            )
        }
    return min(ends.values(), default=None)
