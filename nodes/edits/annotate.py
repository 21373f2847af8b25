"""Edit annotations (frames, notes and reroutes), and move a selection on the canvas."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from nodes import Graph
from nodes.document.annotations import CANVAS_LIMIT, Annotation, AnnotationId, Inlet, Position
from nodes.edits.layout import Box, Ports, node_box

#: The height of a frame's title.
FRAME_TITLE_HEIGHT = 30
_MARGIN = 22


class CanvasSelection(NamedTuple):
    """A selection on the canvas: the ids of some nodes and annotations."""

    nodes: frozenset[str] = frozenset()
    annotations: frozenset[AnnotationId] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.nodes or self.annotations)


def free_annotation_id(taken: Collection[AnnotationId], kind: str) -> AnnotationId:
    """An id for a new annotation that is not in `taken`."""
    return next(key for n in count(1) if (key := AnnotationId(kind, f"{kind}_{n}")) not in taken)


def frame_around(boxes: Collection[Box]) -> Annotation:
    """A new frame that encloses some boxes, with a margin and room for its title."""
    box = Box.around(boxes)
    size = box.width + 2 * _MARGIN, box.height + 2 * _MARGIN + FRAME_TITLE_HEIGHT
    return Annotation((box.x - _MARGIN, box.y - _MARGIN - FRAME_TITLE_HEIGHT), size, "Frame")


def annotation_box(annotation: Annotation) -> Box:
    return Box(*annotation.position, *annotation.size)


def with_frame_contents(
    graph: Graph, chosen: CanvasSelection, ports: Mapping[str, Ports]
) -> CanvasSelection:
    """Add what the selected frames hold: nodes by their middle, and annotations wholly inside."""
    frames = [annotation_box(graph.marks[key]) for key in chosen.annotations if key.kind == "frame"]
    nodes = {
        key
        for frame in frames
        for key in graph.nodes
        if frame.holds(node_box(graph, key, ports).middle)
    }
    within = {
        key for frame in frames for key, a in graph.marks.items() if frame.holds(annotation_box(a))
    }
    return CanvasSelection(chosen.nodes | nodes, chosen.annotations | within)


def move_selection(graph: Graph, chosen: CanvasSelection, step: Position) -> Graph:
    """Move the selected nodes and annotations by `step`, rounding to whole coordinates."""

    def moved(place: Position) -> Position:
        x, y = (
            min(max(a + b, -CANVAS_LIMIT), CANVAS_LIMIT) for a, b in zip(place, step, strict=True)
        )
        return round(x), round(y)

    annotations = {key: graph.marks[key] for key in chosen.annotations}
    return graph.with_positions(
        {key: moved(graph.positions[key]) for key in chosen.nodes}
    ).with_annotations(
        {key: replace(a, position=moved(a.position)) for key, a in annotations.items()}
    )


def without_annotations(graph: Graph, keys: Collection[AnnotationId]) -> Graph:
    return replace(
        graph, marks={key: annotation for key, annotation in graph.marks.items() if key not in keys}
    )


def routes(graph: Graph) -> dict[Inlet, tuple[AnnotationId, ...]]:
    """For each wire that has reroutes, named by its input, those reroutes from source to input."""
    found: dict[Inlet, tuple[AnnotationId, ...]] = {}
    for key, annotation in graph.marks.items():
        for inlet in annotation.inputs:
            found[inlet] = (*found.get(inlet, ()), key)
    return found


def set_route(graph: Graph, target: Inlet, route: Collection[AnnotationId]) -> Graph:
    """Lead the wire into `target` through exactly these reroutes."""
    changed = {}
    for key, annotation in graph.marks.items():
        if (key in route) != (target in annotation.inputs):
            others = tuple(inlet for inlet in annotation.inputs if inlet != target)
            changed[key] = replace(annotation, inputs=(*others, target) if key in route else others)
    return graph.with_annotations(changed) if changed else graph


def add_reroute(
    graph: Graph, target: Inlet, leg: int, place: Position
) -> tuple[Graph, AnnotationId]:
    """Add a reroute to one leg of a wire, and so to all the wires that share that leg.

    Reroutes divide a wire into legs, which count from 0 at its source.
    """
    key, ahead = free_annotation_id(graph.marks, "reroute"), routes(graph).get(target, ())[leg:]
    entries = list(graph.marks.items())
    row = list(graph.marks).index(ahead[0]) if ahead else len(entries)
    inputs = graph.marks[ahead[0]].inputs if ahead else (target,)
    entries.insert(row, (key, Annotation(place, inputs=inputs)))
    return replace(graph, marks=dict(entries)), key
