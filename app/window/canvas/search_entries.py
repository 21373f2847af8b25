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
class Offer:
    """Something that the search can add: a node type, a group or a parameter."""

    #: The type of the node to add. Empty for a new input or output of a group.
    name: str
    title: str
    category: str
    summary: str
    inputs: Mapping[str, Any] = field(default_factory=dict)


NEW_INPUT = Offer("", "Group Input", "This group", "Make this an input of the group's node.")
NEW_OUTPUT = Offer("", "Group Output", "This group", "Make this an output of the group's node.")


def node_offers() -> list[Offer]:
    types = [declared for members in by_category().values() for declared in members]
    return [Offer(each.name, each.title, each.category, each.summary) for each in types]


def all_offers(graph: Graph, within: Collection[str]) -> list[Offer]:
    """Entries for all node types, groups and parameters.

    Groups that would recurse into one of the entered groups, `within`, are left out.
    """
    offers = node_offers()
    for name, body in graph.groups.items():
        if not {name, *groups_used(body.nodes.values(), graph.groups)} & {*within}:
            about = body.description or "A group of this document."
            offers.append(Offer("group", name, "Group", about, {"group": name}))
    for name, parameter in graph.parameters.items():
        about = parameter.socket.help or "Bring this parameter onto a wire."
        offers.append(Offer("parameter", name, "Parameter", about, {"name": name}))
    return offers


def fitting_offers(graph: Graph, within: Collection[str], end: Link | Inlet) -> list[Offer]:
    """The entries that could be connected to the loose end of a wire, the likeliest first."""
    socket, ranked = wiring.socket_of(Scope(graph), end), []
    if socket is None:
        return []
    for offer in all_offers(graph, within):
        declared = _declared(graph, offer)
        if not (declared and (name := _other_end(declared, end, socket))):
            continue
        if isinstance(end, Link):
            ranked.append((wiring.misfit(socket, declared.input(name).socket), offer))
        # A modelling node's selection is of use only further down its own chain.
        elif "mesh" not in declared.outputs or declared.outputs[name].kind != "selection":
            ranked.append((wiring.misfit(declared.outputs[name], socket), offer))
    usual = "Select" if isinstance(end, Inlet) and socket.kind == "selection" else None
    ranked.sort(key=lambda row: (row[0], row[1].category != usual))
    offers = [offer for _, offer in ranked]
    if within and isinstance(end, Link) and end not in graph.exports.values():
        return [NEW_OUTPUT, *offers]
    if within and isinstance(end, Inlet) and parameter_type(socket):
        return [NEW_INPUT, *offers]
    return offers


def _declared(graph: Graph, offer: Offer) -> NodeType | None:
    alone = Graph(parameters=graph.parameters, groups=graph.groups, folder=graph.folder)
    with suppress(MeshloomError):
        return Scope(alone.with_node("new", offer.name, **offer.inputs)).declared("new")
    return None


def _other_end(declared: NodeType, end: Link | Inlet, socket: Socket) -> str | None:
    if isinstance(end, Inlet):
        return wiring.best_output(declared.outputs, socket)
    return wiring.best_input({name: i.socket for name, i in declared.inputs.items()}, socket)


def taken_up(
    graph: Graph, offer: Offer, place: Position, end: Link | Inlet | None = None
) -> tuple[Graph, str]:
    """Add an entry's node, wired to `end` if that is given. Returns the graph and the node's id."""
    if offer is NEW_OUTPUT and isinstance(end, Link):
        return wiring.exposure_toggled(graph, end), end.node
    if offer is NEW_INPUT and isinstance(end, Inlet):
        graph, offer = _with_input_for(graph, end)
    graph, node_id = wiring.added(graph, offer.name, place, offer.inputs)
    scope = Scope(graph)
    socket, declared = end and wiring.socket_of(scope, end), scope.known_type(node_id)
    if not (end and socket and declared and (name := _other_end(declared, end, socket))):
        return graph, node_id
    if isinstance(end, Inlet):
        return wiring.wired(graph, Link(node_id, name), end), node_id
    # A selection means nothing without the mesh that it is of.
    if name != "mesh" and "mesh" in declared.inputs and socket.kind == "selection":
        source = scope.known_type(end.node)
        if source and "mesh" in source.outputs:
            graph = wiring.wired(graph, Link(end.node), Inlet(node_id, "mesh"))
    return wiring.wired(graph, end, Inlet(node_id, name)), node_id


def _with_input_for(graph: Graph, inlet: Inlet) -> tuple[Graph, Offer]:
    socket, default = Scope(graph).declared(inlet.node).input(inlet.name)
    name, kind = wiring.free_parameter(graph, inlet.name), parameter_type(socket) or "float"
    value = graph.nodes[inlet.node].inputs.get(inlet.name, default)
    graph = graph.with_parameter(name, kind, description=socket.help)
    with suppress(MeshloomError):  # An expression or a pick cannot be a default.
        graph = graph if value is REQUIRED or value is None else graph.with_default(name, value)
    return graph, Offer("parameter", name, "", "", {"name": name})


def matching(text: str, offers: Sequence[Offer] | None = None) -> list[Offer]:
    """The entries that typed text could mean, the best match first."""
    offers = node_offers() if offers is None else offers
    if not (words := text.lower().replace("_", " ").split()):
        return list(offers)
    ranked = [(rank, offer) for offer in offers if (rank := _rank(words, offer))]
    return [offer for _, offer in sorted(ranked, key=lambda pair: pair[0])]


def _rank(words: list[str], offer: Offer) -> tuple[int, int] | None:
    title, typed = offer.title.lower().replace("_", " "), " ".join(words)
    skips = _skips("".join(words), title)
    described = f"{title} {offer.category} {offer.summary}".lower()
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
