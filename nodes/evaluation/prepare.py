"""Check a node's inputs and hash its settings, before anything runs."""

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
    IndexList,
    ParameterName,
    PlaceList,
    Select,
    Socket,
    Strokes,
    TargetPath,
    Toggle,
    Value,
)
from nodes.document.graph import Expr, Link
from nodes.document.scope import Scope
from nodes.evaluation._bypass import bypass_node
from nodes.evaluation._history_needs import Tracking
from nodes.fields.expressions import parse
from nodes.fields.fields import Constant, Field, attributes_read, compute
from nodes.hashing import by_identity, digest
from nodes.picks.value import Site, is_pick


class KeyedValue(NamedTuple):
    """A value, a field or a mesh, with the key that identifies it in the cache.

    The key is hashed by its `repr`, and must differ whenever the value does.
    """

    value: Any
    key: Any

    @classmethod
    def plain(cls, value: Any) -> KeyedValue:
        """A value that is its own key, such as a number or a string."""
        return cls(value, value)


@dataclass(frozen=True)
class PreparedNode:
    """A node that is ready to run, once the nodes that its links name have run."""

    node_id: str
    type: NodeType
    #: Checked values, fields, and links.
    arguments: dict[str, KeyedValue]
    #: The anonymous attributes that the result keeps, because later nodes read them.
    live_selections: frozenset[str]
    #: A hash of the node's own settings. Hashed with the keys upstream, it gives the cache key.
    digest: bytes
    tracking: Tracking


@contextmanager
def prefix_input_errors(name: str) -> Iterator[None]:
    """Put an input's name in front of any `MeshloomError` raised in this block."""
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
    scope: Scope,
    node_id: str,
    parameters: Mapping[str, KeyedValue],
    selections: frozenset[str],
    tracking: Tracking,
) -> PreparedNode:
    """Check all that can be checked without running a node. Raises `MeshloomError`."""
    node, declared = scope.graph.nodes[node_id], scope.declared(node_id)
    if node.bypassed:
        node, declared = bypass_node(scope, node_id, selections)
    for name in node.inputs:
        declared.input(name)
    arguments = {}
    for name in declared.input_names(node.inputs):
        socket, default = declared.input(name)
        value = node.inputs.get(name, default)
        if value is REQUIRED:
            raise MeshloomError(f"input {name!r} is not connected; link a {socket.kind} to it")
        if value is not None or name in node.inputs:
            with prefix_input_errors(name):
                arguments[name] = _argument(scope, socket, value, parameters, tracking.site)
    facts = {name: argument.key for name, argument in arguments.items()}
    # Anonymous attributes are named after their node. Without any, equal nodes share a result.
    # So is history.
    named: Any = node_id if selections or declared.group_input else None
    if tracking.keeps | tracking.reads:
        named = node_id, tracking
    own = digest(node.type, node.bypassed, len(scope.group_stack), named, sorted(selections), facts)
    return PreparedNode(node_id, declared, arguments, selections, own, tracking)


def _argument(
    scope: Scope, socket: Socket, value: Any, parameters: Mapping[str, KeyedValue], site: Site
) -> KeyedValue:
    """Check one input, resolve its expression, pick, file or parameter, and give it a key."""
    if isinstance(value, Link):
        check_link(scope, value, socket)
        return KeyedValue(value, value.socket if scope.carries_mesh(value) else value)
    if isinstance(socket, Select) and is_pick(value):
        return _picked(value, site)
    if isinstance(socket, IndexList) and is_pick(value):
        from nodes.picks.ordered import picked_points

        return KeyedValue(picked_points(value, site), (value, site.path, site.rounds))
    if isinstance(socket, Strokes):
        from nodes.picks.paint.strokes import read_painting

        painting = read_painting(value, site)
        return KeyedValue(painting, (*painting[:3], site.path, site.rounds))
    if isinstance(socket, PlaceList) and is_pick(value):
        from nodes.picks.surface.places import picked_spots

        return KeyedValue(picked_spots(value, site), (value, site.path, site.rounds))
    if isinstance(value, Expr):
        expression = parse(value.text)
        used = sorted(expression.names & parameters.keys())
        value = coerce_input(
            socket, expression.bind({name: p.value for name, p in parameters.items()})
        )
        if isinstance(value, Field):
            return KeyedValue(
                value, (expression.text, [(name, parameters[name].key) for name in used])
            )
    else:
        value = socket.accept(value)
    if isinstance(socket, Sizes):
        used = sorted(names_in(value) & parameters.keys())
        sizes = bind_sizes(value, {name: p.value for name, p in parameters.items()})
        return KeyedValue(sizes, (value, [(name, parameters[name].key) for name in used]))
    if isinstance(socket, GroupName):
        return KeyedValue(value, scope.group(value).fingerprint)
    if isinstance(socket, ParameterName):
        return parameters[value]
    if isinstance(socket, FilePath):
        if not (value or socket.optional):
            raise MeshloomError("no file is chosen")
        if isinstance(socket, TargetPath):
            return KeyedValue.plain(scope.home.folder / value.replace("\\", "/"))
        return KeyedValue(*scope.locate_file(value)) if value else KeyedValue.plain(None)
    return KeyedValue.plain(value)


@by_identity
def _picked(value: dict[str, Any], site: Site) -> KeyedValue:
    from nodes.picks.selection import pick_field  # It is slow to import.

    return KeyedValue(pick_field(value, site), digest(value, site.path, site.rounds).hex())


def coerce_input(socket: Socket, value: Field | Mesh) -> Any:
    """Convert what a wire or an expression gives to what a socket takes.

    A mesh or a constant becomes a checked value. Any other field is returned as it is, or raises
    `MeshloomError` if the socket takes only one value.
    """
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
    if any(not name.startswith(HIDDEN) for name in attributes_read(value)):
        compute(value, Mesh.empty(), "point")  # Says which name is unknown.
    raise MeshloomError("must be one value, not one for each element, as index or position give")
