"""What the canvas's gestures do to a graph. Free of Qt."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from geomcore import MeshloomError
from nodes import Graph, Link
from nodes.graph.document import Position, free_id
from nodes.graph.registry import NODE_TYPES
from nodes.graph.scope import Scope
from nodes.graph.steps import check_link


class Inlet(NamedTuple):
    """One input of one node."""

    node: str
    name: str


def added(graph: Graph, node_type: str, position: Position) -> tuple[Graph, str]:
    node_id = free_id(graph, node_type)
    inputs = NODE_TYPES[node_type].inputs.items()
    starters = {name: i.socket.starter for name, i in inputs if i.socket.starter is not None}
    graph = graph.with_node(node_id, node_type, **starters)
    return graph.with_positions({node_id: position}), node_id


def fitting_inputs(graph: Graph, source: Link, node_id: str) -> list[Inlet]:
    """Every input of a node that a wire could go to, whether or not the canvas shows it."""
    scope, inlets = Scope(graph), []
    if declared := scope.known_type(node_id):
        for name in declared.input_names(graph.nodes[node_id].inputs):
            with suppress(MeshloomError):
                check_link(scope, source, declared.input(name).socket)
                inlets.append(Inlet(node_id, name))
    return inlets


def wired(graph: Graph, source: Link, target: Inlet) -> Graph:
    """Add a wire, or raise `MeshloomError` if it does not fit or would make a cycle.

    The output moves along a wire that continues it, so a growing chain always shows its end.
    """
    scope = Scope(graph)
    if declared := scope.known_type(target.node):
        check_link(scope, source, declared.input(target.name).socket)
    if source.node == target.node:
        raise MeshloomError("a node cannot feed itself")
    read = any(link.node == target.node for n in graph.nodes.values() for _, link in n.links())
    continues = source == graph.output and declared and "mesh" in declared.outputs and not read
    graph = graph.with_input(*target, source)
    return graph.with_output(Link(target.node)) if continues else graph
