"""Edits of frames, notes and reroutes. Free of Qt."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from nodes import Graph
from nodes.document.annotations import REACH, Annotation, AnnotationId, Inlet, Position
from nodes.edits.layout import Box, Ports, node_box

#: The height of a frame's title.
TITLE = 30
_MARGIN = 22


class Chosen(NamedTuple):
    """Some of what is on the canvas."""

    nodes: frozenset[str] = frozenset()
    marks: frozenset[AnnotationId] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.nodes or self.marks)


def free_mark(taken: Collection[AnnotationId], kind: str) -> AnnotationId:
    return next(key for n in count(1) if (key := AnnotationId(kind, f"{kind}_{n}")) not in taken)


def frame_around(boxes: Collection[Box]) -> Annotation:
    box = Box.around(boxes)
    size = box.width + 2 * _MARGIN, box.height + 2 * _MARGIN + TITLE
    return Annotation((box.x - _MARGIN, box.y - _MARGIN - TITLE), size, "Frame")


def mark_box(mark: Annotation) -> Box:
    return Box(*mark.position, *mark.size)


def with_contents(graph: Graph, chosen: Chosen, ports: Mapping[str, Ports]) -> Chosen:
    """Add what the chosen frames carry: the nodes whose middle is on one, and the marks within."""
    frames = [mark_box(graph.marks[key]) for key in chosen.marks if key.kind == "frame"]
    nodes = {
        key
        for frame in frames
        for key in graph.nodes
        if frame.holds(node_box(graph, key, ports).middle)
    }
    marks = {key for frame in frames for key, m in graph.marks.items() if frame.holds(mark_box(m))}
    return Chosen(chosen.nodes | nodes, chosen.marks | marks)


def shifted(graph: Graph, chosen: Chosen, step: Position) -> Graph:
    def moved(place: Position) -> Position:
        x, y = (min(max(a + b, -REACH), REACH) for a, b in zip(place, step, strict=True))
        return round(x), round(y)

    marks = {key: graph.marks[key] for key in chosen.marks}
    return graph.with_positions(
        {key: moved(graph.positions[key]) for key in chosen.nodes}
    ).with_marks({key: replace(mark, position=moved(mark.position)) for key, mark in marks.items()})


def without_marks(graph: Graph, keys: Collection[AnnotationId]) -> Graph:
    return replace(graph, marks={key: mark for key, mark in graph.marks.items() if key not in keys})


def routes(graph: Graph) -> dict[Inlet, tuple[AnnotationId, ...]]:
    """For each wire that has any, the reroutes that it passes."""
    found: dict[Inlet, tuple[AnnotationId, ...]] = {}
    for key, mark in graph.marks.items():
        for inlet in mark.inputs:
            found[inlet] = (*found.get(inlet, ()), key)
    return found


def rerouted(graph: Graph, target: Inlet, route: Collection[AnnotationId]) -> Graph:
    """Lead a wire through just these reroutes."""
    changed = {}
    for key, mark in graph.marks.items():
        if (key in route) != (target in mark.inputs):
            others = tuple(inlet for inlet in mark.inputs if inlet != target)
            changed[key] = replace(mark, inputs=(*others, target) if key in route else others)
    return graph.with_marks(changed) if changed else graph


def with_reroute(
    graph: Graph, target: Inlet, leg: int, place: Position
) -> tuple[Graph, AnnotationId]:
    """Add a reroute to one leg of a wire, and so to all the wires that share that leg."""
    key, ahead = free_mark(graph.marks, "reroute"), routes(graph).get(target, ())[leg:]
    entries = list(graph.marks.items())
    row = list(graph.marks).index(ahead[0]) if ahead else len(entries)
    inputs = graph.marks[ahead[0]].inputs if ahead else (target,)
    entries.insert(row, (key, Annotation(place, inputs=inputs)))
    return replace(graph, marks=dict(entries)), key
