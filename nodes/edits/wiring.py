"""Add, connect, insert, bypass and delete nodes, and choose the sockets that a wire fits."""

from __future__ import annotations

import keyword
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

from geomcore import MeshloomError
from nodes import Graph, Link
from nodes.declare.registry import NODE_TYPES
from nodes.declare.sockets import Geometry, Select, Socket
from nodes.document.annotations import Inlet as Inlet
from nodes.document.graph import Position, free_id
from nodes.document.scope import Scope
from nodes.edits import annotate
from nodes.edits._cut_selections import replace_cut_selections
from nodes.edits.layout import PITCH, ports_of
from nodes.edits.names import free_name, names_read, replace_links
from nodes.evaluation.prepare import check_link
from nodes.fields.fields import BUILT_IN


def wires(graph: Graph) -> Iterator[tuple[Link, Inlet]]:
    """Every wire, as its source and its target."""
    for node_id, node in graph.nodes.items():
        for name, link in node.links():
            yield link, Inlet(node_id, name)


def add_node(
    graph: Graph, node_type: str, position: Position, inputs: Mapping[str, Any] | None = None
) -> tuple[Graph, str]:
    """Add a node, with its sockets' `starter` values. Returns the graph and the node's id."""
    node_id, before = free_id(graph, node_type), graph.output
    sockets = NODE_TYPES[node_type].inputs.items()
    starters = {name: i.socket.starter for name, i in sockets if i.socket.starter is not None}
    graph = graph.with_node(node_id, node_type, **starters | dict(inputs or {}))
    if before is None:  # Whether a group or a parameter gives a mesh is known only now.
        declared = Scope(graph).known_type(node_id)
        graph = replace(
            graph, output=Link(node_id) if declared and "mesh" in declared.outputs else None
        )
    return graph.with_positions({node_id: position}), node_id


def fitting_inputs(graph: Graph, source: Link, node_id: str) -> list[Inlet]:
    """Every input of a node that a wire could go to, whether or not the canvas shows it."""
    scope = Scope(graph)
    declared = scope.known_type(node_id)
    if declared is None:
        return []
    names = declared.input_names(graph.nodes[node_id].inputs)
    return [Inlet(node_id, n) for n in names if _fits(scope, source, declared.input(n).socket)]


def _fits(scope: Scope, source: Link, socket: Socket) -> bool:
    try:
        check_link(scope, source, socket)
    except MeshloomError:
        return False
    return scope.carries_mesh(source) == isinstance(socket, Geometry)


def socket_of(scope: Scope, end: Link | Inlet) -> Socket | None:
    """What an output or an input is declared as, if that is known."""
    declared = scope.known_type(end.node)
    if declared is None:
        return None
    if isinstance(end, Link):
        return declared.outputs.get(end.socket)
    known = end.name in declared.inputs or declared.repeat_number(end.name)
    return declared.input(end.name).socket if known else None


def best_input(inputs: Mapping[str, Socket], output: Socket) -> str | None:
    """The input where a wire is most likely meant to go."""
    fitting = [name for name, socket in inputs.items() if socket.takes_wire_from(output)]
    return min(fitting, key=lambda name: mismatch_key(output, inputs[name]), default=None)


def best_output(outputs: Mapping[str, Socket], socket: Socket) -> str | None:
    """The output that is most likely meant to feed a socket."""
    fitting = [name for name, output in outputs.items() if socket.takes_wire_from(output)]
    return min(fitting, key=lambda name: mismatch_key(outputs[name], socket), default=None)


def mismatch_key(output: Socket, socket: Socket) -> tuple[bool, bool, bool]:
    """A sort key for a wire from `output` to `socket`: the better match sorts first."""
    return (
        bool(output.per and not socket.per),
        isinstance(output, Select) != isinstance(socket, Select),
        output.kind != socket.kind,
    )


def add_wire(graph: Graph, source: Link, target: Inlet) -> Graph:
    """Add a wire, or raise `MeshloomError` if it does not fit or would make a cycle.

    The output moves along a wire that continues it, so a growing chain always shows its end.
    """
    scope = Scope(graph)
    if declared := scope.known_type(target.node):
        check_link(scope, source, declared.input(target.name).socket)
    if source.node == target.node:
        raise MeshloomError("a node cannot feed itself")
    read = any(link.node == target.node for link, _ in wires(graph))
    continues = source == graph.output and declared and "mesh" in declared.outputs and not read
    graph = annotate.set_route(graph.with_input(*target, source), target, ())
    return graph.with_output(Link(target.node)) if continues else graph


def is_unwired(graph: Graph, node_id: str) -> bool:
    """Whether a node has no wires at all."""
    return not any(node_id in (source.node, target.node) for source, target in wires(graph))


def insertion_sockets(
    graph: Graph, node_id: str, source: Link, target: Inlet
) -> tuple[Inlet, Link] | None:
    """The input and the output by which a node could be inserted into a wire; None if it cannot."""
    scope = Scope(graph)
    declared, ends = scope.known_type(node_id), (socket_of(scope, source), socket_of(scope, target))
    if not (declared and ends[0] and ends[1]):
        return None
    name = best_input({name: i.socket for name, i in declared.inputs.items()}, ends[0])
    output = best_output(declared.outputs, ends[1])
    # A modelling node takes and gives selections, but has no place in a selection's wire.
    if not (name and output) or ("mesh" in declared.outputs) != isinstance(ends[0], Geometry):
        return None
    return Inlet(node_id, name), Link(node_id, output)


def insert_into_wire(graph: Graph, node_id: str, source: Link, target: Inlet) -> Graph:
    """Put a node into a wire. The nodes further on move aside, if it would cover them."""
    if not (ends := insertion_sockets(graph, node_id, source, target)):
        raise MeshloomError(f"{node_id} does not fit into the wire from {source}")
    graph = graph.with_input(*ends[0], source).with_input(*target, ends[1])
    graph = annotate.set_route(graph, target, ())
    (x, y), places, ports = graph.positions[node_id], graph.positions, ports_of(graph)

    def is_beside(other: str) -> bool:
        across, down = places[other][0] - x, places[other][1] - y
        return abs(across) < PITCH and -ports[other].height < down < ports[node_id].height

    if is_beside(source.node):
        x = places[source.node][0] + PITCH
    moves = {node_id: (x, y)}
    if is_beside(target.node):
        step = x + PITCH - places[target.node][0]
        further = downstream(graph, [target.node])
        moves |= {key: (places[key][0] + step, places[key][1]) for key in further}
    return graph.with_positions(moves)


def downstream(graph: Graph, node_ids: Collection[str]) -> set[str]:
    """The given nodes, and all that depend on them."""
    readers: dict[str, list[str]] = {}
    for source, target in wires(graph):
        readers.setdefault(source.node, []).append(target.node)
    found, waiting = set(node_ids), list(node_ids)
    while waiting:
        new = set(readers.get(waiting.pop(), ())) - found
        found |= new
        waiting += new
    return found


def delete_nodes(graph: Graph, node_ids: Collection[str]) -> Graph:
    """Delete nodes and their wires."""
    return replace_cut_selections(graph, node_ids, heal=False).without_nodes(node_ids)


def delete_and_reconnect(graph: Graph, node_ids: Collection[str]) -> Graph:
    """Delete nodes, and wire what they fed to what fed them."""
    graph = replace_cut_selections(graph, node_ids, heal=True)
    scope, nodes = Scope(graph), dict(graph.nodes)
    # None stands for a wire that has nothing to go back to.
    feeds: dict[Link, Link | None] = {}

    def survivor(start: Link) -> Link | None:
        link: Link | None = start
        passed = []
        while link and link.node in node_ids and link not in feeds:
            passed.append(link)
            link = _pass_through_source(scope, link)
        link = link and feeds.get(link, link)
        feeds.update(dict.fromkeys(passed, link))
        return link

    for source, target in wires(graph):
        if target.node not in node_ids and (feed := survivor(source)) and feed != source:
            socket = socket_of(scope, target)
            if socket is None or _fits(scope, feed, socket):
                nodes[target.node] = replace_links(nodes[target.node], {source: feed})
    return replace(
        graph,
        nodes=nodes,
        output=graph.output and (survivor(graph.output) or graph.output),
        outputs={name: survivor(link) or link for name, link in graph.outputs.items()},
    ).without_nodes(node_ids)


def _pass_through_source(scope: Scope, output: Link) -> Link | None:
    """What would feed an output's readers if its node were deleted, if anything."""
    node, declared = scope.graph.nodes[output.node], scope.known_type(output.node)
    is_mesh, links = scope.carries_mesh(output), dict(node.links())
    if not (is_mesh or (declared and declared.is_field)):
        return None
    order = [name for name in (declared.input_names(links) if declared else links) if name in links]
    return next((links[n] for n in order if scope.carries_mesh(links[n]) == is_mesh), None)


def toggle_bypass(graph: Graph, node_ids: Collection[str]) -> Graph:
    """Bypass nodes or, if they all are, bring them back."""
    bypassed = not all(graph.nodes[key].bypassed for key in node_ids)
    changed = {key: replace(graph.nodes[key], bypassed=bypassed) for key in node_ids}
    return replace(graph, nodes={**graph.nodes, **changed})


def toggle_graph_output(graph: Graph, link: Link) -> Graph:
    """Offer a socket as a further output of the graph, or stop offering it."""
    if link in graph.outputs.values():
        return replace(graph, outputs={n: out for n, out in graph.outputs.items() if out != link})
    wanted = link.socket if link.socket.isidentifier() else "value"
    return graph.with_output(link, free_name(wanted, {"mesh", *graph.outputs}))


def free_parameter(graph: Graph, wanted: str, taken: Collection[str] = ()) -> str:
    """A name for a group's new parameter that is not reserved and hides no attribute in use."""
    used = {*graph.parameters, *names_read(graph.nodes.values()), *reserved_names(), *taken}
    return free_name(wanted if wanted.isidentifier() else "value", used)


def reserved_names() -> set[str]:
    """The names that expressions, and the nodes that run groups, use for themselves."""
    own = {"group", "iterations", "iteration", "pieces", "piece"}
    return {*own, *BUILT_IN, *keyword.kwlist}
