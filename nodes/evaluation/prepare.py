"""Check a node's inputs and hash its settings, before anything runs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import HIDDEN
from nodes.declare.registry import NODE_TYPES, REQUIRED, NodeType
from nodes.declare.size_list import Sizes, bind_sizes, names_in
from nodes.declare.sockets import (
    FilePath,
    Geometry,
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

#: The sockets whose text stands for something else.
_RESOLVED = (Sizes, ParameterName, GroupName, FilePath)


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


@dataclass
class PreparedNode:
    """A node that is ready to run, once the nodes that its links name have run."""

    node_id: str
    type: NodeType
    #: Checked values, fields, and links.
    arguments: dict[str, KeyedValue]
    #: The wired inputs, the conditional ones last.
    links: dict[str, Link]
    #: The anonymous attributes that the result keeps, because later nodes read them.
    live_selections: frozenset[str]
    tracking: Tracking
    is_bypassed: bool
    #: The parameters that its arguments depend on. None if they depend on a loop's round too.
    reads: set[str] | None
    _digest: bytes = b""

    def digest(self, scope: Scope) -> bytes:
        """A hash of the node's own settings. With the keys upstream, it gives the cache key."""
        if not self._digest:
            defaults, selections = _checked_defaults(self.type), sorted(self.live_selections)
            facts = [(n, a.key) for n, a in self.arguments.items() if a is not defaults.get(n)]
            # Anonymous attributes are named after their node, and so is history. Without either,
            # equal nodes share a result.
            named: Any = self.node_id if selections or self.type.group_input else None
            if self.tracking.keeps | self.tracking.reads:
                named = self.node_id, self.tracking
            depth = len(scope.group_stack)
            self._digest = digest(self.type.name, self.is_bypassed, depth, named, selections, facts)
        return self._digest


class prefix_input_errors:
    """Put an input's name in front of any `MeshloomError` raised in this block."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        if error and isinstance(error, MeshloomError):
            joint = " " if str(error).startswith(("must ", "cannot be ", "item ")) else ": "
            raise MeshloomError(f"input {self._name!r}{joint}{error}") from None


def check_link(scope: Scope, link: Link, socket: Socket) -> bool:
    """Refuse a link from an output that does not exist, or whose kind does not fit the socket.

    Returns whether it carries a mesh.
    """
    try:
        source = scope.declared(link.node)
    except MeshloomError:
        return scope.carries_mesh(link)  # That node reports its own error.
    try:
        output = source.output(link.socket)
    except MeshloomError as error:
        raise MeshloomError(f"the link to {str(link)!r} leads nowhere: {error}") from None
    if not socket.takes_wire_from(output):
        raise MeshloomError(f"{str(link)!r} is a {output.kind}, but a {socket.kind} is needed")
    return isinstance(output, Geometry)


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
        if name not in declared.inputs:
            declared.input(name)
    arguments, links, defaults = {}, {}, _checked_defaults(declared)
    reads: set[str] = set()
    has_picks = False
    for name in declared.input_names(node.inputs):
        if name in defaults and name not in node.inputs:
            arguments[name] = defaults[name]
            continue
        socket, default = declared.input(name)
        value = node.inputs.get(name, default)
        if value is REQUIRED:
            raise MeshloomError(f"input {name!r} is not connected; link a {socket.kind} to it")
        if value is None and name not in node.inputs:
            continue
        with prefix_input_errors(name):
            if isinstance(value, Link):
                is_mesh, links[name] = check_link(scope, value, socket), value
                arguments[name] = KeyedValue(value, value.socket if is_mesh else value)
            elif held := _held_pick(socket, value, tracking.site):
                arguments[name], has_picks = held, True
            else:
                arguments[name] = _argument(scope, socket, value, parameters, reads)
    for name in declared.conditions:
        if name in links:
            links[name] = links.pop(name)
    known = None if has_picks else reads
    return PreparedNode(
        node_id, declared, arguments, links, selections, tracking, node.bypassed, known
    )


def _checked_defaults(declared: NodeType) -> dict[str, KeyedValue]:
    """The defaults that mean the same in every graph. A type that was made for one has none."""
    is_registered = declared is NODE_TYPES.declared.get(declared.name)
    return _check_defaults(declared) if is_registered else {}


@by_identity
def _check_defaults(declared: NodeType) -> dict[str, KeyedValue]:
    defaults = {}
    for name, (socket, default) in declared.inputs.items():
        if isinstance(socket, FilePath) and socket.optional and default == "":
            defaults[name] = KeyedValue.plain(None)
        elif not isinstance(socket, (*_RESOLVED, Strokes)):
            with suppress(MeshloomError):  # Such as an expression, or none.
                defaults[name] = KeyedValue.plain(socket.accept(default))
    return defaults


def _held_pick(socket: Socket, value: Any, site: Site) -> KeyedValue | None:
    """What an input that holds a pick or strokes gives its node. Their modules import slowly."""
    if isinstance(socket, Strokes):
        from nodes.picks.paint.strokes import read_painting

        painting = read_painting(value, site)
        return KeyedValue(painting, (*painting[:3], site.path, site.rounds))
    if not is_pick(value):
        return None
    if isinstance(socket, IndexList):
        from nodes.picks.ordered import picked_points

        return KeyedValue(picked_points(value, site), (value, site.path, site.rounds))
    if isinstance(socket, PlaceList):
        from nodes.picks.surface.places import picked_spots

        return KeyedValue(picked_spots(value, site), (value, site.path, site.rounds))
    return _picked(value, site) if isinstance(socket, Select) else None


def _argument(
    scope: Scope, socket: Socket, value: Any, parameters: Mapping[str, KeyedValue], reads: set[str]
) -> KeyedValue:
    """Check one input, and resolve its expression, file or parameter. Adds to `reads`."""

    def named(names: Iterable[str]) -> list[tuple[str, Any]]:
        reads.update(used := sorted(parameters.keys() & names))
        return [(name, parameters[name].key) for name in used]

    if isinstance(value, Expr):
        expression = parse(value.text)
        used = named(expression.names)
        value = coerce_input(socket, expression.bind({n: p.value for n, p in parameters.items()}))
        if isinstance(value, Field):
            return KeyedValue(value, (expression.text, used))
    else:
        value = socket.accept(value)
    if not isinstance(socket, _RESOLVED):
        return KeyedValue(value, value)
    if isinstance(socket, Sizes):
        sizes = bind_sizes(value, {name: p.value for name, p in parameters.items()})
        return KeyedValue(sizes, (value, named(names_in(value))))
    if isinstance(socket, ParameterName):
        reads.add(value)
        return parameters[value]
    if isinstance(socket, GroupName):
        return KeyedValue(value, scope.group(value).fingerprint)
    if not (value or socket.optional):
        raise MeshloomError("no file is chosen")
    if isinstance(socket, TargetPath):
        return KeyedValue.plain(scope.home.folder / value.replace("\\", "/"))
    return KeyedValue(*scope.locate_file(value)) if value else KeyedValue.plain(None)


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
