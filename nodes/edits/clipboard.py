"""Copy, paste and duplicate. A copy is the text of a graph file. Free of Qt."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from geomcore import MeshloomError
from nodes import Graph, Link
from nodes.document.annotations import Annotation, AnnotationId
from nodes.document.graph import Position
from nodes.document.load import parse_graph
from nodes.document.save import graph_text, moved_to
from nodes.edits import annotate, names, wiring
from nodes.edits.annotate import Chosen
from nodes.edits.layout import Box, laid_out

#: The key that says where a copy's relative paths start from.
_FOLDER = "copied_from"


def copied(graph: Graph, chosen: Chosen) -> str:
    """The chosen nodes and marks, with the groups and the parameters that they need."""
    part = _part(graph, chosen).without_nodes(graph.nodes.keys() - chosen.nodes)
    read = names.names_read(part.nodes.values())
    used = names.groups_used(part.nodes.values(), graph.groups)
    return graph_text(
        replace(
            part,
            output=graph.output if graph.output and graph.output.node in chosen.nodes else None,
            parameters={name: p for name, p in graph.parameters.items() if name in read},
            groups={name: graph.groups[name] for name in used},
            extras={_FOLDER: graph.folder.as_posix()},
        )
    )


def _part(graph: Graph, chosen: Chosen) -> Graph:
    """All of the nodes, the chosen marks, and the reroutes between chosen nodes."""
    kept = {}
    for key, mark in graph.marks.items():
        inputs = tuple(
            inlet
            for inlet in mark.inputs
            if {inlet.node, graph.nodes[inlet.node].inputs[inlet.name].node} <= chosen.nodes
        )
        if inputs or (key in chosen.marks and key.kind != "reroute"):
            kept[key] = replace(mark, inputs=inputs)
    places = {key: graph.positions[key] for key in graph.nodes if key in chosen.nodes}
    return Graph(nodes=graph.nodes, positions=places, marks=kept, folder=graph.folder)


def duplicated(graph: Graph, chosen: Chosen, step: Position) -> tuple[Graph, Chosen]:
    """The copies keep the wires that come from other nodes."""
    nodes = {key: node for key, node in graph.nodes.items() if key in chosen.nodes}
    return _merged(graph, replace(_part(graph, chosen), nodes=nodes), step)


def pasted(
    graph: Graph, text: str, place: Position, within: tuple[str, ...] = ()
) -> tuple[Graph, Chosen]:
    """Add a copy, or a whole graph file, with its top left corner at `place`.

    `within` names the groups that `graph` is, or is part of.
    """
    if not text.lstrip("\ufeff \t\r\n").startswith("{"):
        raise MeshloomError("the clipboard holds no nodes")
    data = text.lstrip("\ufeff").encode(errors="backslashreplace")
    part = parse_graph(data, "the clipboard's text is damaged", graph.folder)
    if isinstance(folder := part.extras.get(_FOLDER), str) and "\0" not in folder:
        part = moved_to(replace(part, folder=graph.folder / Path(folder)), graph.folder)
    if not (part.nodes or part.marks):
        raise MeshloomError("the clipboard holds no nodes")
    graph, part = _with_groups(*_with_parameters(graph, laid_out(part)))
    for name in names.groups_used(part.nodes.values(), graph.groups):
        if name in within:
            raise MeshloomError(f"the group {name!r} would use itself")
    places = [*part.positions.values(), *(mark.position for mark in part.marks.values())]
    corner = Box.around([Box(*each) for each in places])
    return _merged(graph, part, (place[0] - corner.x, place[1] - corner.y))


def _with_parameters(graph: Graph, part: Graph) -> tuple[Graph, Graph]:
    """A parameter of the same name and type is shared. Any other is added."""
    new, read = {}, names.names_read(graph.nodes.values())
    taken = {*part.parameters, *names.names_read(part.nodes.values())}
    for name, parameter in part.parameters.items():
        own = graph.parameters.get(name)
        if own is None or own.socket.kind != parameter.socket.kind:
            new[name] = wiring.free_parameter(graph, name, taken) if own or name in read else name
            graph = replace(graph, parameters={**graph.parameters, new[name]: parameter})
    nodes = {key: names.reading_renamed(node, new) for key, node in part.nodes.items()}
    return graph, replace(part, nodes=nodes)


def _with_groups(graph: Graph, part: Graph) -> tuple[Graph, Graph]:
    """A group that is here already is shared. One that differs, however deep down, is added."""
    different = {
        name
        for name, body in part.groups.items()
        if name not in graph.groups or graph.groups[name].without_canvas() != body.without_canvas()
    }
    new: dict[str, str] = {}
    for name, body in part.groups.items():
        if different & {name, *names.groups_used(body.nodes.values(), part.groups)}:
            taken = {*graph.groups, *part.groups, *new.values()}
            new[name] = names.free_name(name, taken) if name in graph.groups else name
    for old, name in new.items():
        graph = graph.with_group(name, names.using_renamed(part.groups[old], new))
    return graph, names.using_renamed(part, new)


def _merged(graph: Graph, part: Graph, step: Position) -> tuple[Graph, Chosen]:
    ids, taken = {}, {*graph.nodes, *part.nodes}
    for key in part.nodes:
        ids[key] = names.free_name(key, taken) if key in graph.nodes else key
        taken.add(ids[key])
    part = names.with_ids(part, ids)
    drawn: dict[AnnotationId, Annotation] = {}
    for old, mark in part.marks.items():
        drawn[annotate.free_mark({*graph.marks, *drawn}, old.kind)] = mark
    output: Link | None = graph.output or part.output
    graph = replace(graph, nodes={**graph.nodes, **part.nodes}, output=output)
    graph = graph.with_positions(part.positions).with_marks(drawn)
    chosen = Chosen(frozenset(part.nodes), frozenset(drawn))
    return annotate.shifted(graph, chosen, step), chosen
