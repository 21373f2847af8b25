"""One node's work: check its inputs, name its result by a hash, and run it."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geomcore.attributes import HIDDEN, check_domain
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from nodes.graph.document import Expr, Graph, Link
from nodes.graph.expressions import parse
from nodes.graph.fields import BUILT_IN, Constant, Field, compute
from nodes.graph.registry import NODE_TYPES, REQUIRED, NodeType, node_type
from nodes.graph.selections import attribute_name, selection_field
from nodes.graph.sockets import FilePath, Geometry, Select, Socket

#: Larger coordinates would overflow a product of areas, or the viewport's float32.
LARGEST_COORDINATE = 1e30


@dataclass(frozen=True)
class Step:
    node_id: str
    type: NodeType
    #: Checked values, fields, and links to meshes.
    arguments: dict[str, Any]
    #: The hidden attributes that the result keeps.
    selections: frozenset[str]
    #: A hash of the step's own settings. With its inputs' keys, it names the result.
    digest: bytes


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except MeshloomError as error:
        joint = " " if str(error).startswith(("must ", "cannot be ", "item ")) else ": "
        raise MeshloomError(f"input {name!r}{joint}{error}") from None


def check_link(graph: Graph, link: Link, socket: Socket) -> None:
    """Refuse a link from an output that does not exist, or whose kind does not fit the socket."""
    source = NODE_TYPES.get(graph.nodes[link.node].type)
    if source is None:  # That node reports its own error.
        return
    try:
        output = source.output(link.socket)
    except MeshloomError as error:
        raise MeshloomError(f"the link to {str(link)!r} leads nowhere: {error}") from None
    fits = isinstance(socket, Geometry) if isinstance(output, Geometry) else socket.per is not None
    if not fits:
        raise MeshloomError(f"{str(link)!r} is a {output.kind}, but a {socket.kind} is needed")


def prepare(
    graph: Graph, node_id: str, parameters: Mapping[str, Any], selections: frozenset[str]
) -> Step:
    """Check all that can be checked without a mesh. Raises `MeshloomError`."""
    node = graph.nodes[node_id]
    declared = node_type(node.type)
    sockets = {name: declared.input(name).socket for name in node.inputs}
    arguments: dict[str, Any] = {}
    facts: list[Any] = [node.type, sorted(selections)]
    for name in declared.input_names(node.inputs):
        socket, default = declared.input(name)
        value = node.inputs[name] if name in sockets else default
        if value is REQUIRED:
            raise MeshloomError(f"input {name!r} is not connected; link a {socket.kind} to it")
        if value is None and name not in sockets:
            continue
        with _blaming(name):
            arguments[name], fact = _argument(graph, socket, value, parameters)
        facts.append((name, fact))
    digest = hashlib.blake2b(ascii(facts).encode(), digest_size=16).digest()
    return Step(node_id, declared, arguments, selections, digest)


def _argument(
    graph: Graph, socket: Socket, value: Any, parameters: Mapping[str, Any]
) -> tuple[Any, Any]:
    """An input's argument, and the facts that it depends on."""
    if isinstance(value, Link):
        check_link(graph, value, socket)
        return (value, None) if isinstance(socket, Geometry) else (selection_field(value), value)
    if isinstance(value, Expr):
        expression = parse(value.text)
        field = expression.bind(parameters)
        if isinstance(field, Constant):
            value = _plain(field, socket)
        elif socket.per:
            used = sorted(expression.names & parameters.keys())
            return field, (value.text, [(name, parameters[name]) for name in used])
        else:
            if not expression.names & BUILT_IN.keys():
                compute(field, Mesh.empty(), "point")  # Says which name is unknown.
            raise MeshloomError("must be one value, so it cannot use index, position or normal")
    value = socket.accept(value)
    if isinstance(socket, FilePath):
        return _file(graph.folder, value)
    return value, value


def _plain(field: Constant, socket: Socket) -> Any:
    if isinstance(socket, Select):
        return bool(socket.accept_each(field.value)[0])
    value = field.value.tolist()[0]
    return float(value) if isinstance(value, bool) else value


def _file(folder: Path, text: str) -> tuple[Path, Any]:
    if not text:
        raise MeshloomError("no file is chosen")
    path = folder / text
    try:
        if not path.exists():  # Perhaps it was typed on Windows.
            path = folder / text.replace("\\", "/")
        status = path.stat()
    except (OSError, ValueError):
        return path, (str(path), None)
    return path, (str(path), status.st_size, status.st_mtime_ns, status.st_ino)


def run(step: Step, meshes: Mapping[str, Mesh]) -> Mesh:
    """Call the node, given the meshes of the nodes that it links to."""
    arguments = {
        name: meshes[value.node] if isinstance(value, Link) else value
        for name, value in step.arguments.items()
    }

    def domain_of(socket: Socket) -> Any:
        per = str(socket.per)
        return check_domain(str(arguments[per]) if per in step.type.inputs else per)

    for name, value in arguments.items():
        if isinstance(value, Field):
            socket = step.type.input(name).socket
            with _blaming(name):
                values = compute(value, arguments["mesh"], domain_of(socket))
                arguments[name] = socket.accept_each(values)

    repeats = [name for name in arguments if step.type.repeat_number(name)]
    with np.errstate(all="ignore"):
        result = step.type.function(*[arguments.pop(name) for name in repeats], **arguments)
    mesh, *others = (result,) if isinstance(result, Mesh) else result
    extent = max(-mesh.positions.min(initial=0), mesh.positions.max(initial=0))
    if not extent <= LARGEST_COORDINATE:
        raise MeshloomError(f"the result has coordinates beyond {LARGEST_COORDINATE:g}")

    for (name, socket), values in zip(list(step.type.outputs.items())[1:], others, strict=True):
        if (hidden := attribute_name(Link(step.node_id, name))) in step.selections:
            mesh = mesh.with_attribute(hidden, domain_of(socket), values)
    return without_selections(mesh, step.selections)


def without_selections(mesh: Mesh, kept: frozenset[str] = frozenset()) -> Mesh:
    spent = [name for name in mesh.attributes if name.startswith(HIDDEN) and name not in kept]
    return mesh.without_attributes(*spent) if spent else mesh
