"""Automatic layout of nodes that already have positions."""

from __future__ import annotations

from nodes import Graph
from nodes.document.annotations import AnnotationId
from nodes.document.graph import upstream_first
from nodes.edits import annotate
from nodes.edits.annotate import CanvasSelection
from nodes.edits.layout import Box, node_box, place_in_columns, ports_of


def lay_out_selection(graph: Graph, chosen: CanvasSelection) -> Graph:
    """Lay out the selection, or else everything, in columns from its top left corner.

    A frame moves as one block with its contents. A reroute outside a frame would no longer lie on
    the way of its wire, and is removed.
    """
    ports = ports_of(graph)
    chosen = chosen or CanvasSelection(frozenset(graph.nodes), frozenset(graph.marks))
    blocks: dict[str | AnnotationId, CanvasSelection] = {}
    boxes: dict[str | AnnotationId, Box] = {}
    owners: dict[str | AnnotationId, str | AnnotationId] = {}
    frames_and_notes = {
        key: graph.marks[key] for key in chosen.annotations if key.kind != "reroute"
    }
    for key in sorted(
        frames_and_notes,
        key=lambda key: (-frames_and_notes[key].size[0] * frames_and_notes[key].size[1], key),
    ):
        if key not in owners:
            whole = annotate.with_frame_contents(
                graph, CanvasSelection(annotations=frozenset([key])), ports
            )
            blocks[key] = CanvasSelection(
                whole.nodes.difference(owners), whole.annotations.difference(owners)
            )
            boxes[key] = annotate.annotation_box(frames_and_notes[key])
            owners.update(dict.fromkeys(blocks[key].nodes, key))
            owners.update(dict.fromkeys(blocks[key].annotations, key))
    for node_id in chosen.nodes.difference(owners):
        blocks[node_id], owners[node_id] = CanvasSelection(frozenset([node_id])), node_id
        boxes[node_id] = node_box(graph, node_id, ports)
    if not blocks:
        return graph

    # Blocks are ordered by their last node in topological order. Wires may leave a frame and
    # return; those that then run backwards are ignored.
    order = [key for key in upstream_first(graph, graph.nodes) if key in owners]
    turns = list(dict.fromkeys(owners[key] for key in reversed(order)))[::-1]
    feeds: dict[str | AnnotationId, list[str | AnnotationId]] = {}
    for block in [*turns, *(key for key in blocks if not blocks[key].nodes)]:
        links = [link for key in blocks[block].nodes for _, link in graph.nodes[key].links()]
        feeds[block] = [owners[link.node] for link in links if owners.get(link.node) in feeds]

    sizes = {key: (box.width, box.height) for key, box in boxes.items()}
    places = place_in_columns(feeds, sizes, Box.around(boxes.values())[:2])
    graph = graph.with_positions({k: at for k, at in places.items() if isinstance(k, str)})
    for block, (x, y) in places.items():
        if isinstance(block, AnnotationId):
            graph = annotate.move_selection(
                graph, blocks[block], (x - boxes[block].x, y - boxes[block].y)
            )
    strays = [
        key
        for key, annotation in graph.marks.items()
        if key not in owners and any(inlet.node in owners for inlet in annotation.inputs)
    ]
    return annotate.without_annotations(graph, strays)
