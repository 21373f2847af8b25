"""Add a node after an output, and find it a free place on the canvas."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from nodes import Graph, Link
from nodes.document.graph import free_id, upstream_first
from nodes.edits.layout import GAP_Y, PITCH, WIDTH, ports_of


def append_node(
    graph: Graph, source: Link | None, node_type: str, inputs: Mapping[str, Any]
) -> tuple[Graph, str]:
    """Add a node after an output, ahead of any that read it, the graph's own output included."""
    node_id = free_id(graph, node_type)
    readers = [
        (key, name) for key, node in graph.nodes.items() for name, x in node.links() if x == source
    ]
    graph = graph.with_node(node_id, node_type, **({"mesh": source} if source else {}), **inputs)
    for reader in readers:
        graph = graph.with_input(*reader, Link(node_id))
    x, y = graph.positions.get(source.node, (0, 0)) if source else (-PITCH, 0)
    graph = graph.with_output(Link(node_id)) if graph.output in (source, None) else graph
    return _place_node(graph, node_id, x + PITCH, y), node_id


def _place_node(graph: Graph, node_id: str, x: float, y: float) -> Graph:
    """Move the nodes that follow on by a column, and go down past any others."""
    following = {node_id}
    for key in upstream_first(graph, graph.nodes):
        if any(link.node in following for _, link in graph.nodes[key].links()):
            following.add(key)
    graph = graph.with_positions(
        {key: (a + PITCH, b) for key, (a, b) in graph.positions.items() if key in following}
    )
    ports = ports_of(graph)
    for key, (left, top) in sorted(graph.positions.items(), key=lambda item: item[1][1]):
        if key in ports and abs(left - x) < WIDTH + 8 and top < y + ports[node_id].height + GAP_Y:
            y = max(y, top + ports[key].height + GAP_Y)
    return graph.with_positions({node_id: (x, y)})
