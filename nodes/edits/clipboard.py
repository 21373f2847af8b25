"""Copy, paste and duplicate.

What is copied is a fragment: a graph of only the selected items. The clipboard holds it as the text
of a graph file.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import cache
from pathlib import Path

from geomcore import MeshloomError
from nodes import Graph, Link
from nodes.document.annotations import Annotation, AnnotationId
from nodes.document.graph import Position, picked_ids
from nodes.document.load import parse_graph
from nodes.document.save import graph_text, rebase_paths
from nodes.document.scope import Scope
from nodes.edits import annotate, names, wiring
from nodes.edits.annotate import CanvasSelection
from nodes.edits.layout import Box, place_unplaced_nodes
from nodes.edits.references import move_references
from nodes.walk import post_order

#: The key that says where a copy's relative paths start from.
_FOLDER = "copied_from"


def copy_selection(graph: Graph, chosen: CanvasSelection) -> str:
    """The clipboard text for a selection, with the groups and the parameters that it needs."""
    fragment = _extract_fragment(graph, chosen).without_nodes(graph.nodes.keys() - chosen.nodes)
    read = names.names_read(fragment.nodes.values())
    used = names.groups_used(fragment.nodes.values(), graph.groups)
    return graph_text(
        replace(
            fragment,
            output=graph.output if graph.output and graph.output.node in chosen.nodes else None,
            parameters={name: p for name, p in graph.parameters.items() if name in read},
            groups={name: graph.groups[name] for name in used},
            extras={_FOLDER: graph.folder.as_posix()},
        )
    )


def _extract_fragment(graph: Graph, chosen: CanvasSelection) -> Graph:
    """All nodes, the selected frames and notes, and the reroutes between selected nodes.

    Only the selected nodes have positions. The caller drops the others.
    """
    kept = {}
    for key, annotation in graph.marks.items():
        inputs = tuple(
            inlet
            for inlet in annotation.inputs
            if {inlet.node, graph.nodes[inlet.node].inputs[inlet.name].node} <= chosen.nodes
        )
        if inputs or (key in chosen.annotations and key.kind != "reroute"):
            kept[key] = replace(annotation, inputs=inputs)
    places = {key: graph.positions[key] for key in graph.nodes if key in chosen.nodes}
    return Graph(nodes=graph.nodes, positions=places, marks=kept, folder=graph.folder)


def duplicate_selection(
    graph: Graph, chosen: CanvasSelection, step: Position
) -> tuple[Graph, CanvasSelection]:
    """Add a copy of the selection, moved by `step`. Returns the graph and the new items.

    The copies keep the wires that come from other nodes.
    """
    nodes = {key: node for key, node in graph.nodes.items() if key in chosen.nodes}
    groups = {name: graph.groups[name] for name in names.groups_used(nodes.values(), graph.groups)}
    fragment = replace(_extract_fragment(graph, chosen), nodes=nodes, groups=groups)
    fragment = _with_free_ids(fragment, graph, picked_ids(graph))
    return _merge_fragment(*_merge_groups(graph, fragment), step)


def paste_text(
    graph: Graph, text: str, place: Position, within: tuple[str, ...] = (), *, was_cut: bool = False
) -> tuple[Graph, CanvasSelection]:
    """Add clipboard text, or a whole graph file, with its top left corner at `place`.

    Returns the graph and the new items. `within` names the groups that `graph` is, or is nested in,
    which the pasted nodes must not use. Nodes that come back after a cut take their picks again.
    """
    if not text.lstrip("\ufeff \t\r\n").startswith("{"):
        raise MeshloomError("the clipboard holds no nodes")
    data = text.lstrip("\ufeff").encode(errors="backslashreplace")
    fragment = parse_graph(data, "the clipboard's text is damaged", graph.folder)
    if isinstance(folder := fragment.extras.get(_FOLDER), str) and "\0" not in folder:
        fragment = rebase_paths(replace(fragment, folder=graph.folder / Path(folder)), graph.folder)
    if not (fragment.nodes or fragment.marks):
        raise MeshloomError("the clipboard holds no nodes")
    reserved = () if was_cut else picked_ids(graph)
    fragment = _with_free_ids(place_unplaced_nodes(fragment), graph, reserved)
    graph, fragment = _merge_groups(*_merge_parameters(graph, fragment))
    for name in names.groups_used(fragment.nodes.values(), graph.groups):
        if name in within:
            raise MeshloomError(f"the group {name!r} would use itself")
    places = [
        *fragment.positions.values(),
        *(annotation.position for annotation in fragment.marks.values()),
    ]
    corner = Box.around([Box(*each) for each in places])
    return _merge_fragment(graph, fragment, (place[0] - corner.x, place[1] - corner.y))


def _merge_parameters(graph: Graph, fragment: Graph) -> tuple[Graph, Graph]:
    """A parameter of the same name and type is shared. Any other is added."""
    new, read = {}, names.names_read(graph.nodes.values())
    taken = {*fragment.parameters, *names.names_read(fragment.nodes.values())}
    for name, parameter in fragment.parameters.items():
        own = graph.parameters.get(name)
        if own is None or own.socket.kind != parameter.socket.kind:
            new[name] = wiring.free_parameter(graph, name, taken) if own or name in read else name
            graph = replace(graph, parameters={**graph.parameters, new[name]: parameter})
    nodes = {key: names.rename_parameter_reads(node, new) for key, node in fragment.nodes.items()}
    return graph, replace(fragment, nodes=nodes)


def _merge_groups(graph: Graph, fragment: Graph) -> tuple[Graph, Graph]:
    """A group that is here already is shared. One that differs, however deep down, is added."""
    different = {
        name
        for name, body in fragment.groups.items()
        if name not in graph.groups or graph.groups[name].without_canvas() != body.without_canvas()
    }
    new: dict[str, str] = {}
    for name, body in fragment.groups.items():
        if different & {name, *names.groups_used(body.nodes.values(), fragment.groups)}:
            taken = {*graph.groups, *fragment.groups, *new.values()}
            new[name] = names.free_name(name, taken) if name in graph.groups else name
    for old, name in new.items():
        graph = graph.with_group(name, names.rename_group_references(fragment.groups[old], new))
    return graph, names.rename_group_references(fragment, new)


def _with_free_ids(fragment: Graph, graph: Graph, reserved: Collection[str]) -> Graph:
    """Rename the nodes whose ids are in use or reserved. Picks follow those that feed them."""
    nodes, scope = fragment.nodes, Scope(fragment)
    ids, taken = {}, {*graph.nodes, *reserved, *nodes, *picked_ids(fragment)}
    for key in nodes:
        ids[key] = names.free_name(key, taken) if key in graph.nodes or key in reserved else key
        taken.add(ids[key])

    def feeds(key: str) -> list[str]:
        return [link.node for _, link in nodes[key].links() if link.node in nodes]

    @cache
    def upstream(key: str) -> set[str]:
        declared = scope.known_type(key)
        has_mesh = declared and "mesh" in declared.outputs
        return {*post_order([key] if has_mesh else wiring.downstream(fragment, [key]), feeds)}

    moves = {key: (new,) for key, new in ids.items()}
    return names.rename_nodes(move_references(fragment, None, moves, upstream), ids)


def _merge_fragment(graph: Graph, fragment: Graph, step: Position) -> tuple[Graph, CanvasSelection]:
    """Add a fragment's nodes and annotations, moved by `step`. The nodes' ids must be free."""
    annotations: dict[AnnotationId, Annotation] = {}
    for old, annotation in fragment.marks.items():
        annotations[annotate.free_annotation_id({*graph.marks, *annotations}, old.kind)] = (
            annotation
        )
    output: Link | None = graph.output or fragment.output
    graph = replace(graph, nodes={**graph.nodes, **fragment.nodes}, output=output)
    graph = graph.with_positions(fragment.positions).with_annotations(annotations)
    chosen = CanvasSelection(frozenset(fragment.nodes), frozenset(annotations))
    return annotate.move_selection(graph, chosen, step), chosen
