"""Check a node's inputs, and name its work by a hash, before anything runs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import HIDDEN
from nodes.declare.registry import REQUIRED, NodeType
from nodes.declare.size_list import Sizes, bind_sizes, names_in
from nodes.declare.sockets import (
    FilePath,
    GroupName,
    ParameterName,
    Select,
    Socket,
    TargetPath,
    Toggle,
    Value,
)
from nodes.document.graph import Expr, Link
from nodes.document.scope import Scope
from nodes.evaluation.bypass import bypassed
from nodes.fields.expressions import parse
from nodes.fields.fields import Constant, Field, compute, stored_names
from nodes.fields.stored_selection import is_pick, pick_field
from nodes.hashing import digest


class Keyed(NamedTuple):
    """A value, a field or a mesh, with facts that differ whenever it does."""

    value: Any
    key: Any

    @classmethod
    def plain(cls, value: Any) -> Keyed:
        return cls(value, value)


@dataclass(frozen=True)
class Step:
    node_id: str
    type: NodeType
    #: Checked values, fields, and links.
    arguments: dict[str, Keyed]
    #: The hidden attributes that the result keeps.
    selections: frozenset[str]
    #: A hash of the step's own settings. With its inputs' keys, it names the result.
    digest: bytes


@contextmanager
def blaming(name: str) -> Iterator[None]:
    try:
        yield
    except MeshloomError as error:
        joint = " " if str(error).startswith(("must ", "cannot be ", "item ")) else ": "
        raise MeshloomError(f"input {name!r}{joint}{error}") from None


def check_link(scope: Scope, link: Link, socket: Socket) -> None:
    """Refuse a link from an output that does not exist, or whose kind does not fit the socket."""
    try:
        source = scope.declared(link.node)
    except MeshloomError:
        return  # That node reports its own error.
    try:
        output = source.output(link.socket)
    except MeshloomError as error:
        raise MeshloomError(f"the link to {str(link)!r} leads nowhere: {error}") from None
    if not socket.takes_wire_from(output):
        raise MeshloomError(f"{str(link)!r} is a {output.kind}, but a {socket.kind} is needed")


def prepare(
    scope: Scope, node_id: str, parameters: Mapping[str, Keyed], selections: frozenset[str]
) -> Step:
    """Check all that can be checked without running a node. Raises `MeshloomError`."""
    node, declared = scope.graph.nodes[node_id], scope.declared(node_id)
    if node.bypassed:
        node, declared = bypassed(scope, node, declared)
    for name in node.inputs:
        declared.input(name)
    arguments = {}
    for name in declared.input_names(node.inputs):
        socket, default = declared.input(name)
        value = node.inputs.get(name, default)
        if value is REQUIRED:
            raise MeshloomError(f"input {name!r} is not connected; link a {socket.kind} to it")
        if value is not None or name in node.inputs:
            with blaming(name):
                arguments[name] = _argument(scope, socket, value, parameters)
    facts = {name: argument.key for name, argument in arguments.items()}
    # A selection's field names its node, and any other result does not.
    named = node_id if selections or declared.group_input else None
    own = digest(node.type, node.bypassed, len(scope.trail), named, sorted(selections), facts)
    return Step(node_id, declared, arguments, selections, own)


def _argument(scope: Scope, socket: Socket, value: Any, parameters: Mapping[str, Keyed]) -> Keyed:
    if isinstance(value, Link):
        check_link(scope, value, socket)
        return Keyed(value, value.socket if scope.carries_mesh(value) else value)
    if isinstance(socket, Select) and is_pick(value):
        return Keyed(pick_field(value), value)
    if isinstance(value, Expr):
        expression = parse(value.text)
        used = sorted(expression.names & parameters.keys())
        value = coerce_input(
            socket, expression.bind({name: p.value for name, p in parameters.items()})
        )
        if isinstance(value, Field):
            return Keyed(value, (expression.text, [(name, parameters[name].key) for name in used]))
    else:
        value = socket.accept(value)
    if isinstance(socket, Sizes):
        used = sorted(names_in(value) & parameters.keys())
        sizes = bind_sizes(value, {name: p.value for name, p in parameters.items()})
        return Keyed(sizes, (value, [(name, parameters[name].key) for name in used]))
    if isinstance(socket, GroupName):
        return Keyed(value, scope.group(value).fingerprint)
    if isinstance(socket, ParameterName):
        return parameters[value]
    if isinstance(socket, FilePath):
        if not (value or socket.optional):
            raise MeshloomError("no file is chosen")
        if isinstance(socket, TargetPath):
            return Keyed.plain(scope.home.folder / value.replace("\\", "/"))
        return Keyed(*scope.located(value)) if value else Keyed.plain(None)
    return Keyed.plain(value)


def coerce_input(socket: Socket, value: Field | Mesh) -> Any:
    """What a socket makes of a wire or an expression: a checked value, or else the field."""
    if isinstance(value, Mesh):
        return socket.accept(value)
    if isinstance(value, Constant):
        if isinstance(socket, Toggle) and socket.per:
            return bool(socket.accept_each(value.value)[0])
        plain = value.value.tolist()[0]
        as_number = isinstance(plain, bool) and not isinstance(socket, Value)
        return socket.accept(float(plain) if as_number else plain)
    if socket.per:
        return value
    if any(not name.startswith(HIDDEN) for name in stored_names(value)):
        compute(value, Mesh.empty(), "point")  # Says which name is unknown.
    raise MeshloomError("must be one value, not one for each element, as index or position give")
