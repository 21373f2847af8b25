"""Read `.mloom` files."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from geomcore.errors import MeshloomError, nearest
from geomcore.io.files import as_utf8, is_nested_beyond, line_at, read_bytes
from nodes.declare.sockets import Text, quote_value
from nodes.document import parameters
from nodes.document.annotations import ANNOTATION_KEYS, Annotation, AnnotationId, read_pair
from nodes.document.graph import (
    Expr,
    Graph,
    Link,
    Node,
    Position,
    check_output_name,
    find_node,
    upstream_first,
)

FORMAT = "meshloom-graph"
VERSION = 1
SUFFIX = ".mloom"

_GROUP_KEYS = ("description", "parameters", "nodes", "output", "outputs", "canvas")
_FILE_KEYS = ("format", "version", "groups", *_GROUP_KEYS)
_CANVAS_KEYS = ("positions", *(f"{kind}s" for kind in ANNOTATION_KEYS))
_MAX_NESTING = 64


def load_graph(path: str | PathLike[str]) -> Graph:
    """Read a graph file. Nothing in it is run.

    Raises `MeshloomError` if the file is damaged, too new, or has a cycle or a link to nothing.
    Unknown node types and inputs load, and fail only when they are evaluated.
    """
    path = Path(path)
    return parse_graph(as_utf8(read_bytes(path), path), str(path), path.absolute().parent)


def parse_graph(text: bytes, source: str, folder: Path) -> Graph:
    """Read a graph from UTF-8. Errors begin with `source`, and paths start from `folder`."""
    data = parse_json(text, source)
    with _prefix_errors(source):
        return _graph(data, folder)


@contextmanager
def _prefix_errors(place: str) -> Iterator[None]:
    try:
        yield
    except MeshloomError as error:
        raise MeshloomError(f"{place}: {error}") from None


def parse_json(data: bytes, path: str) -> Any:
    """Parse UTF-8 JSON strictly: no repeated keys, non-finite numbers or deep nesting.

    Raises `MeshloomError`, whose message begins with `path`.
    """
    try:
        # CR alone also ends a line, and old editors end a file with Ctrl-Z or NULs.
        text = data.decode().replace("\r\n", "\n").replace("\r", "\n").rstrip("\0\x1a \t\n")
        with _prefix_errors(path):
            if not text:
                raise MeshloomError("the file is empty")
            hooks: dict[str, Any] = {"parse_float": _finite, "parse_constant": _finite}
            value = json.loads(text, object_pairs_hook=_unique, parse_int=_integer, **hooks)
            if is_nested_beyond(value, _MAX_NESTING):
                raise RecursionError
        return value
    except UnicodeDecodeError as error:
        cut = error.reason == "unexpected end of data"
        problem = "the file is cut off" if cut else "the text is not UTF-8; save it as UTF-8"
        raise MeshloomError(f"{path}, line {line_at(data, error.start)}: {problem}") from None
    except json.JSONDecodeError as error:
        rest = text[error.pos :]
        cut = not text.endswith("}") and text.lstrip().startswith("{") and "}" not in rest
        cut = cut or not rest or error.msg.startswith("Unterminated")
        problem = (
            "the file is cut off" if cut else f"not valid JSON: {error.msg.removesuffix(' at')}"
        )
        raise MeshloomError(
            f"{path}, line {error.lineno}, column {error.colno}: {problem}"
        ) from None
    except RecursionError:
        raise MeshloomError(f"{path}: values are nested more than {_MAX_NESTING} deep") from None


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise MeshloomError(f"{text[:20]} is not a finite number")
    return value


def _integer(text: str) -> int:
    _finite(text)
    return int(text)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON readers keep the last of two equal keys, which would lose a node without a word."""
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise MeshloomError(f"{key!r} appears twice in one object")
        entries[key] = value
    return entries


def _object(value: Any, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise MeshloomError(f"{what} must be an object in braces, not {quote_value(value)}")
    return value


def _extras(entry: Mapping[str, Any], known: Sequence[str]) -> dict[str, Any]:
    """The unknown keys, kept for saving. One that resembles a missing known key is an error."""
    extras = {key: value for key, value in entry.items() if key not in known}
    for key in extras:
        if meant := nearest(key, [name for name in known if name not in entry], cutoff=0.8):
            raise MeshloomError(f"unknown key {key!r}; did you mean {meant!r}?")
    return extras


def _graph(data: Any, folder: Path) -> Graph:
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise MeshloomError(f'this is not a Meshloom graph: it lacks "format": "{FORMAT}"')
    version = data.get("version")
    if isinstance(version, bool) or not isinstance(version, int | float) or version < 1:
        raise MeshloomError(f'"version" must be a number from 1 up, not {quote_value(version)}')
    if version > VERSION:
        raise MeshloomError(
            f"the file has format version {version}, newer than the version {VERSION} that this "
            "Meshloom reads; update Meshloom to open it"
        )
    groups = {}
    for name, entry in _object(data.get("groups", {}), '"groups"').items():
        with _prefix_errors(f"group {name!r}"):
            groups[name] = _body(_object(entry, "it"), _GROUP_KEYS, folder)
    graph = _body(data, _FILE_KEYS, folder)
    if "output" not in data:
        raise MeshloomError('"output" is missing')
    return replace(graph, groups=groups)


def _body(data: dict[str, Any], keys: Sequence[str], folder: Path) -> Graph:
    """Read what a file and a group have in common. `keys` are the ones that it may hold."""
    extras = _extras(data, keys)
    if "nodes" not in data:
        raise MeshloomError('"nodes" is missing')
    nodes = {key: _node(key, entry) for key, entry in _object(data["nodes"], '"nodes"').items()}
    with _prefix_errors("output"):
        output = None if data.get("output") is None else _link(data["output"])
        further = _object(data.get("outputs", {}), '"outputs"')
        outputs = {check_output_name(name): _link(link) for name, link in further.items()}
    declared = _object(data.get("parameters", {}), '"parameters"')
    canvas = _object(data.get("canvas", {}), '"canvas"')
    places = _object(canvas.get("positions", {}), '"positions"')
    if other_canvas := {key: value for key, value in canvas.items() if key not in _CANVAS_KEYS}:
        extras["canvas"] = other_canvas
    with _prefix_errors('"description"'):
        description = Text().accept(data.get("description", ""))
    graph = Graph(
        description=description,
        nodes=nodes,
        output=output,
        outputs=outputs,
        parameters={name: _parameter(name, entry) for name, entry in declared.items()},
        positions={key: _position(key, place) for key, place in places.items() if key in nodes},
        marks=dict(_annotations(canvas)),
        extras=extras,
        folder=folder,
    )
    _check_links(graph)
    return graph.without_idle_reroutes()


def _annotations(canvas: dict[str, Any]) -> Iterator[tuple[AnnotationId, Annotation]]:
    for kind, keys in ANNOTATION_KEYS.items():
        for name, entry in _object(canvas.get(f"{kind}s", {}), f'"{kind}s"').items():
            with _prefix_errors(f"{kind} {name!r}"):
                annotation = Annotation.from_entry(kind, entry, _extras(_object(entry, "it"), keys))
            yield AnnotationId(kind, name), annotation


def _node(node_id: str, entry: Any) -> Node:
    with _prefix_errors(f"node {node_id!r}"):
        extras = _extras(_object(entry, "it"), ("type", "inputs", "bypassed"))
        if not node_id or not isinstance(entry.get("type"), str):
            raise MeshloomError('it needs an id, and a "type" in quotes')
        inputs = _object(entry.get("inputs", {}), '"inputs"')
        if not isinstance(bypassed := entry.get("bypassed", False), bool):
            raise MeshloomError(f'"bypassed" must be true or false, not {quote_value(bypassed)}')
        values = {name: _input(name, value) for name, value in inputs.items()}
        return Node(entry["type"], values, extras, bypassed)


def _input(name: str, value: Any) -> Any:
    match value:
        case {"link": target} if len(value) == 1:
            with _prefix_errors(f"input {name!r}"):
                return _link(target)
        case {"expr": text} if len(value) == 1:
            if not isinstance(text, str):
                raise MeshloomError(f"input {name!r}: an expression must be in quotes")
            return Expr(text)
    return value


def _link(value: Any) -> Link:
    node_id, _, socket = value.rpartition(".") if isinstance(value, str) else ("", "", "")
    if not (node_id and socket):
        raise MeshloomError(f'a link must look like "node.mesh", not {quote_value(value)}')
    return Link(node_id, socket)


def _parameter(name: str, entry: Any) -> parameters.Parameter:
    with _prefix_errors(f"parameter {name!r}"):
        _extras(_object(entry, "it"), parameters.KEYS)
        return parameters.Parameter.from_entry(name, entry)


def _position(node_id: str, place: Any) -> Position:
    with _prefix_errors(f"the position of node {node_id!r}"):
        return read_pair(place)


def _check_links(graph: Graph) -> None:
    for node_id, node in graph.nodes.items():
        for name, link in node.links():
            with _prefix_errors(f"node {node_id!r}: input {name!r} links to {str(link)!r}"):
                find_node(graph, link.node)
    for link in graph.exports.values():
        with _prefix_errors(f"the output is {str(link)!r}"):
            find_node(graph, link.node)
    upstream_first(graph, graph.nodes)
