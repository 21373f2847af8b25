"""Write `.mloom` files: one value to a line in a fixed order, so that one edit is a small diff."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from geomcore.errors import MeshloomError
from geomcore.io.files import atomic_write
from nodes.declare.sockets import FilePath, GroupName
from nodes.document.annotations import ANNOTATION_KEYS
from nodes.document.graph import Expr, Graph, Link, Node
from nodes.document.load import FORMAT, VERSION
from nodes.document.paths import relative_path, split_reference
from nodes.document.scope import Scope
from nodes.picks.value import has_history


class _Block(dict[str, Any]):
    """An object that is written one key to a line."""


class _Lines(list[Any]):
    """A list that is written one item to a line."""


def save_graph(graph: Graph, path: str | PathLike[str]) -> None:
    """Write a graph file. The target is replaced whole or, on an error, left as it was.

    Relative paths in the graph are rewritten, so that they lead to the same files from `path`.
    """
    path = Path(path)
    try:
        text = graph_text(rebase_paths(graph, path.absolute().parent))
    except MeshloomError as error:
        raise MeshloomError(f"{path}: {error}") from None
    with atomic_write(path) as stream:
        stream.write(text.encode(errors="backslashreplace"))


def graph_text(graph: Graph) -> str:
    """The JSON text of a graph's file. Relative paths are left as they are."""
    body = _body(graph)
    try:
        return _format_json(_Block(format=FORMAT, version=VERSION, **body), "") + "\n"
    except (TypeError, ValueError) as error:
        raise MeshloomError(f"the graph holds a value that JSON cannot: {error}") from None


def rebase_paths(graph: Graph, folder: Path) -> Graph:
    """The same graph, with its relative paths starting from another folder."""
    start = graph.folder
    if folder == start or folder.resolve() == start.resolve():
        return graph
    groups = {name: _rebase(body, graph, folder) for name, body in graph.groups.items()}
    return replace(_rebase(graph, graph, folder), groups=groups)


def _rebase(graph: Graph, home: Graph, folder: Path) -> Graph:
    """Rewrite the relative paths of one graph or group, whose file's root is `home`."""

    def moved(value: Any) -> Any:
        if not isinstance(value, str) or not value or "\0" in value or Path(value).is_absolute():
            return value
        return relative_path(home.folder / value.replace("\\", "/"), folder)

    scope = Scope(graph, home)
    paths = {name for name, p in graph.parameters.items() if isinstance(p.socket, FilePath)}
    for node_id, node in graph.nodes.items():
        inputs = declared.inputs if (declared := scope.known_type(node_id)) else {}
        for name, value in node.inputs.items():
            socket = inputs[name].socket if name in inputs else None
            if isinstance(socket, GroupName) and isinstance(value, str):
                file = split_reference(value)[0]
                graph = graph.with_input(node_id, name, moved(file) + value[len(file) :])
            elif isinstance(socket, FilePath) and not isinstance(value, Expr):
                graph = graph.with_input(node_id, name, moved(value))
            elif isinstance(socket, FilePath) and value.text.strip() in graph.parameters:
                paths.add(value.text.strip())
    for name in paths:
        graph = graph.with_default(name, moved(graph.parameters[name].default))
    return replace(graph, folder=folder)


def _body(graph: Graph) -> _Block:
    extras = dict(graph.extras)
    canvas = _Block(extras.pop("canvas", {}))
    if places := {key: graph.positions[key] for key in graph.nodes if key in graph.positions}:
        canvas["positions"] = _Block(places)
    annotations = graph.without_idle_reroutes().marks
    for kind in ANNOTATION_KEYS:
        if found := {
            key.name: annotation.entry(kind)
            for key, annotation in annotations.items()
            if key.kind == kind
        }:
            canvas[f"{kind}s"] = _Block(found)
    entries = {
        "description": graph.description,
        "parameters": _Block({name: p.entry for name, p in graph.parameters.items()}),
        "nodes": _Block({key: _node(node) for key, node in graph.nodes.items()}),
        "output": str(graph.output) if graph.output else None,
        "outputs": _Block({name: str(link) for name, link in graph.outputs.items()}),
        "canvas": canvas,
        "groups": _Block({name: _body(body) for name, body in graph.groups.items()}),
    }
    kept = {key: value for key, value in entries.items() if value or key in ("nodes", "output")}
    return _Block(kept | extras)


def _node(node: Node) -> _Block:
    inputs = _Block({name: _laid_out(node.inputs[name]) for name in sorted(node.inputs)})
    bypassed = {"bypassed": True} if node.bypassed else {}
    return _Block({"type": node.type, **bypassed, "inputs": inputs, **node.extras})


def _laid_out(value: Any) -> Any:
    """An input for the file. A pick gets a line for each of its keys, and for each of its names.

    So does each object of a list, such as an Edit node's tweaks.
    """
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        return _Lines(value)
    if not has_history(value):
        return input_as_json(value)
    pick = _Block(value["pick"])
    for key, items in pick.items():
        if isinstance(items, list) and (
            key == "strokes" or any(isinstance(i, dict) for i in items)
        ):
            pick[key] = _Lines(items)
    return _Block(pick=pick)


def input_as_json(value: Any) -> Any:
    """An input's value as a file holds it: a literal, `{"link": ...}` or `{"expr": ...}`."""
    if isinstance(value, Link):
        return {"link": str(value)}
    return {"expr": value.text} if isinstance(value, Expr) else value


def _format_json(value: Mapping[str, Any] | Any, indent: str) -> str:
    if not (isinstance(value, _Block | _Lines) and value):
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    inner = indent + "  "
    if isinstance(value, _Lines):
        items = (inner + _format_json(item, inner) for item in value)
        return "[\n" + ",\n".join(items) + f"\n{indent}]"
    lines = (
        f"{inner}{_format_json(key, '')}: {_format_json(item, inner)}"
        for key, item in value.items()
    )
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
