"""Parameter values from the command line (`--set`) and from JSON files (`--params`)."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from geomcore import MeshloomError, read_mesh
from geomcore.io.files import as_utf8, read_bytes
from nodes import Expr, Graph
from nodes.declare.sockets import FilePath, Geometry, Select, quote_value
from nodes.document.load import parse_json
from nodes.document.parameters import find_parameter
from nodes.evaluation.evaluator import resolve_parameters
from nodes.fields.index_ranges import ranges_as_expression

Settings: TypeAlias = Sequence[tuple[str, str]]


class UsageError(MeshloomError):
    """A mistake in the command's arguments, as opposed to one in its files. The exit status is
    2."""


@contextmanager
def as_usage_error(option: str) -> Iterator[None]:
    """Turn any `MeshloomError` in the block into a `UsageError` that names the option."""
    try:
        yield
    except MeshloomError as error:
        raise UsageError(f"{option}: {error}") from None


def parse_parameter(graph: Graph, name: str, text: str, folder: Path) -> Any:
    """Parse and check the text given for a parameter. Relative paths start from `folder`.

    A mesh is returned as its `Path`, which `with_meshes` reads.
    """
    socket = find_parameter(graph.parameters, name).socket
    if isinstance(socket, Geometry):
        return folder.absolute() / text
    try:
        value = socket.parse(text)
        if isinstance(socket, FilePath) and text:
            value = str(folder.absolute() / text)
        elif isinstance(socket, Select) and re.fullmatch(r"[-\d,;:\s]+", text):
            value = Expr(ranges_as_expression(text))
        elif isinstance(socket, Select) and isinstance(value, str):
            value = Expr(text)
    except MeshloomError as error:
        raise MeshloomError(f"parameter {name!r} {error}") from None
    resolve_parameters(graph, {name: value})
    return value


def overrides(graph: Graph, settings: Settings, params_file: Path | None) -> dict[str, Any]:
    """The values of `--params` and then of `--set`. Meshes are paths, as in `parse_parameter`."""
    values = _from_file(graph, params_file) if params_file else {}
    with as_usage_error("--set"):
        return values | {
            name: parse_parameter(graph, name, text, Path()) for name, text in settings
        }


def with_meshes(values: dict[str, Any]) -> dict[str, Any]:
    """Replace each `Path` among parameter values with the mesh in that file."""
    return {name: read_mesh(v) if isinstance(v, Path) else v for name, v in values.items()}


def _from_file(graph: Graph, path: Path) -> dict[str, Any]:
    entries = parse_json(as_utf8(read_bytes(path), path), str(path))
    try:
        if not isinstance(entries, dict):
            raise MeshloomError(
                f'expected an object such as {{"height": 2}}, not {quote_value(entries)}'
            )
        for name, value in entries.items():
            if isinstance(value, str):
                entries[name] = parse_parameter(graph, name, value, path.parent)
            elif isinstance(find_parameter(graph.parameters, name).socket, Geometry):
                raise MeshloomError(
                    f"parameter {name!r} must name a file, not {quote_value(value)}"
                )
            else:
                resolve_parameters(graph, {name: value})
    except MeshloomError as error:
        raise MeshloomError(f"{path}: {error}") from None
    return entries
