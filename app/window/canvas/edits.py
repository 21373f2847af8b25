"""What the canvas's gestures do to a graph. Free of Qt."""

from __future__ import annotations

from typing import NamedTuple

from geomcore import MeshloomError
from nodes import Graph, Link
from nodes.graph.document import Position, free_id
from nodes.graph.registry import NODE_TYPES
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


def wired(graph: Graph, source: Link, target: Inlet) -> Graph:
    """Add a wire, or raise `MeshloomError` if it does not fit or would make a cycle.

    The output moves along a wire that continues it, so a growing chain always shows its end.
    """
    if declared := NODE_TYPES.get(graph.nodes[target.node].type):
        check_link(graph, source, declared.input(target.name).socket)
    if source.node == target.node:
        raise MeshloomError("a node cannot feed itself")
    ends_chain = not any(
        link.node == target.node for node in graph.nodes.values() for _, link in node.links()
    )
    graph = graph.with_input(*target, source)
    return graph.with_output(Link(target.node)) if source == graph.output and ends_chain else graph
