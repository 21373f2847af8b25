"""Automatic layout of nodes that already have places. Free of Qt."""

from __future__ import annotations

from nodes import Graph
from nodes.document.annotations import AnnotationId
from nodes.document.graph import upstream_first
from nodes.edits import annotate
from nodes.edits.annotate import Chosen
from nodes.edits.layout import Box, in_columns, node_box, ports_of


def arranged(graph: Graph, chosen: Chosen) -> Graph:
    """Lay out what is chosen, or else everything, from its top left corner.

    A frame moves as one piece with what it carries. A reroute outside a frame would no longer lie
    on the way of its wire, and is removed.
    """
    ports = ports_of(graph)
    chosen = chosen or Chosen(frozenset(graph.nodes), frozenset(graph.marks))
    blocks: dict[str | AnnotationId, Chosen] = {}
    boxes: dict[str | AnnotationId, Box] = {}
    owners: dict[str | AnnotationId, str | AnnotationId] = {}
    sheets = {key: graph.marks[key] for key in chosen.marks if key.kind != "reroute"}
    for key in sorted(sheets, key=lambda key: (-sheets[key].size[0] * sheets[key].size[1], key)):
        if key not in owners:
            whole = annotate.with_contents(graph, Chosen(marks=frozenset([key])), ports)
            blocks[key] = Chosen(whole.nodes.difference(owners), whole.marks.difference(owners))
            boxes[key] = annotate.mark_box(sheets[key])
            owners.update(dict.fromkeys(blocks[key].nodes, key))
            owners.update(dict.fromkeys(blocks[key].marks, key))
    for node_id in chosen.nodes.difference(owners):
        blocks[node_id], owners[node_id] = Chosen(frozenset([node_id])), node_id
        boxes[node_id] = node_box(graph, node_id, ports)
    if not blocks:
        return graph

    # A block takes its turn with its last node. Wires may leave a frame and return; those that
    # then run backwards do not count.
    order = [key for key in upstream_first(graph, graph.nodes) if key in owners]
    turns = list(dict.fromkeys(owners[key] for key in reversed(order)))[::-1]
    feeds: dict[str | AnnotationId, list[str | AnnotationId]] = {}
    for block in [*turns, *(key for key in blocks if not blocks[key].nodes)]:
        links = [link for key in blocks[block].nodes for _, link in graph.nodes[key].links()]
        feeds[block] = [owners[link.node] for link in links if owners.get(link.node) in feeds]

    sizes = {key: (box.width, box.height) for key, box in boxes.items()}
    places = in_columns(feeds, sizes, Box.around(boxes.values())[:2])
    graph = graph.with_positions({k: at for k, at in places.items() if isinstance(k, str)})
    for block, (x, y) in places.items():
        if isinstance(block, AnnotationId):
            graph = annotate.shifted(graph, blocks[block], (x - boxes[block].x, y - boxes[block].y))
    strays = [
        key
        for key, mark in graph.marks.items()
        if key not in owners and any(inlet.node in owners for inlet in mark.inputs)
    ]
    return annotate.without_marks(graph, strays)
