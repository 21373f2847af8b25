"""Write `.mloom` files: one value to a line in a fixed order, so that one edit is a small diff."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from geomcore.errors import MeshloomError
from geomcore.io.files import replacing
from nodes.graph.document import Expr, Graph, Link, Node
from nodes.graph.load import FORMAT, VERSION
from nodes.graph.registry import NODE_TYPES
from nodes.graph.sockets import FilePath


class _Block(dict[str, Any]):
    """An object that is written one key to a line."""


def save_graph(graph: Graph, path: str | PathLike[str]) -> None:
    """Write a graph file. The target is replaced whole or, on an error, left as it was.

    Relative paths in the graph are rewritten, so that they lead to the same files from `path`.
    """
    path = Path(path)
    try:
        text = _written(_document(moved_to(graph, path.absolute().parent)), "") + "\n"
    except (TypeError, ValueError) as error:
        raise MeshloomError(f"{path}: the graph holds a value that JSON cannot: {error}") from None
    with replacing(path) as stream:
        stream.write(text.encode(errors="backslashreplace"))


def relative_path(target: Path, folder: Path) -> str:
    """How a graph in `folder` refers to `target`."""
    # ".." leads out of a linked folder's real place, so both ends are resolved first.
    target = target.parent.resolve() / target.name
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # They are on different drives.
        return target.as_posix()


def moved_to(graph: Graph, folder: Path) -> Graph:
    """The same graph, with its relative paths starting from another folder."""
    start = graph.folder
    if folder == start or folder.resolve() == start.resolve():
        return graph

    def rebased(value: Any) -> Any:
        if not isinstance(value, str) or not value or "\0" in value or Path(value).is_absolute():
            return value
        return relative_path(start / value.replace("\\", "/"), folder)

    paths = {name for name, p in graph.parameters.items() if isinstance(p.socket, FilePath)}
    for node_id, node in graph.nodes.items():
        declared = NODE_TYPES[node.type].inputs if node.type in NODE_TYPES else {}
        for name, value in node.inputs.items():
            if name not in declared or not isinstance(declared[name].socket, FilePath):
                continue
            if not isinstance(value, Expr):
                graph = graph.with_input(node_id, name, rebased(value))
            elif value.text.strip() in graph.parameters:
                paths.add(value.text.strip())
    for name in paths:
        graph = graph.with_default(name, rebased(graph.parameters[name].default))
    return replace(graph, folder=folder)


def _document(graph: Graph) -> _Block:
    extras = dict(graph.extras)
    canvas = _Block(extras.pop("canvas", {}))
    if places := {key: graph.positions[key] for key in graph.nodes if key in graph.positions}:
        canvas["positions"] = _Block(places)
    document = _Block(format=FORMAT, version=VERSION)
    if graph.description:
        document["description"] = graph.description
    if graph.parameters:
        document["parameters"] = _Block({name: p.entry for name, p in graph.parameters.items()})
    document["nodes"] = _Block({key: _node(node) for key, node in graph.nodes.items()})
    document["output"] = str(graph.output) if graph.output else None
    if canvas:
        document["canvas"] = canvas
    document.update(extras)
    return document


def _node(node: Node) -> _Block:
    inputs = _Block({name: written_input(node.inputs[name]) for name in sorted(node.inputs)})
    return _Block({"type": node.type, "inputs": inputs, **node.extras})


def written_input(value: Any) -> Any:
    if isinstance(value, Link):
        return {"link": str(value)}
    return {"expr": value.text} if isinstance(value, Expr) else value


def _written(value: Mapping[str, Any] | Any, indent: str) -> str:
    if not (isinstance(value, _Block) and value):
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    inner = indent + "  "
    lines = (f"{inner}{_written(key, '')}: {_written(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
