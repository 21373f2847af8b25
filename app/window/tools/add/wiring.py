"""Put new nodes into a graph, clear of the others. Free of Qt."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from nodes import Graph, Link
from nodes.document.graph import free_id
from nodes.edits.append import append_node
from nodes.edits.layout import GAP_Y, PITCH, WIDTH, ports_of


def add_loose(graph: Graph, node_type: str, inputs: Mapping[str, Any]) -> tuple[Graph, Link]:
    """Add a node that nothing reads yet, and that has no place yet."""
    node_id = free_id(graph, node_type)
    return replace(graph.with_node(node_id, node_type, **inputs), output=graph.output), Link(
        node_id
    )


def insert_after(
    graph: Graph, source: Link, node_type: str, inputs: Mapping[str, Any]
) -> tuple[Graph, str]:
    """Add a node in the place of an output, with just these inputs, and place those that feed it.

    Nodes that have no place yet go on reading the output.
    """
    loose = [key for key in graph.nodes if key not in graph.positions]
    staying = [(key, name) for key in loose for name, x in graph.nodes[key].links() if x == source]
    for inlet in staying:
        graph = graph.with_input(*inlet, None)
    others = {name: value for name, value in inputs.items() if name != "mesh"}
    graph, node_id = append_node(graph, source, node_type, others)
    graph = graph.with_input(node_id, "mesh", inputs.get("mesh"))
    for inlet in staying:
        graph = graph.with_input(*inlet, source)
    return _place_feeds(graph, node_id), node_id


def place_beside(graph: Graph, node_id: str, near: Link | None, columns: int = 0) -> Graph:
    """Place a node some columns from another, and below whatever is in the way."""
    x, y = graph.positions.get(near.node, (0, 0)) if near else (0, 0)
    x, ports = x + columns * PITCH, ports_of(graph)
    for key, (left, top) in sorted(graph.positions.items(), key=lambda item: item[1][1]):
        if key in ports and abs(left - x) < WIDTH + 8 and top < y + ports[node_id].height + GAP_Y:
            y = max(y, top + ports[key].height + GAP_Y)
    return _place_feeds(graph.with_positions({node_id: (x, y)}), node_id)


def _place_feeds(graph: Graph, node_id: str) -> Graph:
    for _, link in graph.nodes[node_id].links():
        if link.node not in graph.positions:
            graph = place_beside(graph, link.node, Link(node_id), -1)
    return graph


def end_of_shape(graph: Graph, edited: Link, shown: Link, node_type: str) -> Link:
    """The output after which a whole-mesh node goes: the last, but for those that must stay last.

    Those are exports and shading, and for a Mirror also Subdivide, which would round its seam off.
    """
    later = {"export_mesh"} | ({"set_normals"} if node_type != "set_normals" else set())
    later |= {"subdivide"} if node_type == "mirror" else set()
    while shown != edited and (node := graph.nodes[shown.node]).type in later:
        source = node.inputs.get("mesh")
        if node.type == node_type or not isinstance(source, Link) or "selection" in node.inputs:
            break
        shown = source
    return shown
