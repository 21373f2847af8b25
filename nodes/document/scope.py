"""Resolve what a graph refers to: its groups, its files, and the sockets of its nodes."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from geomcore.errors import MeshloomError, suggest
from geomcore.io.references import referenced_files
from nodes.declare.naming import NAMINGS
from nodes.declare.registry import Input, NodeType, find_type, node_type
from nodes.declare.sockets import (
    ELEMENT,
    FilePath,
    Geometry,
    GroupName,
    ParameterName,
    Select,
    Socket,
    TargetPath,
    Text,
)
from nodes.document.graph import Expr, Graph, Link, Node
from nodes.document.load import SUFFIX, load_graph
from nodes.document.parameters import find_parameter
from nodes.document.paths import file_state, resolve_file, split_reference
from nodes.fields.expressions import parse
from nodes.hashing import digest

MAX_NESTING = 32
#: Outputs that continue their node's selection, beside the faces that a `Naming` keeps.
_CONTINUING = {("extrude_edges", "top"), ("extrude_points", "top"), ("tag", "tagged")}


class Scope:
    """A graph or a group, with the context that resolves the names in it. Lookups are cached.

    `home` is the root graph of the file that `graph` is in, which holds the groups and the folder
    that relative paths start from. The two differ if `graph` is a group.
    """

    def __init__(
        self, graph: Graph, home: Graph | None = None, group_stack: tuple[Any, ...] = ()
    ) -> None:
        self.graph, self.home = graph, home or graph
        #: The groups that lead here, outermost first and this one last. Empty for the root.
        self.group_stack = group_stack
        #: The scope of the graph that uses this one as a group.
        self.outer: Scope | None = None
        self._groups: dict[str, Scope | MeshloomError] = {}
        self._types: dict[str, NodeType] = {}
        #: The state of each file that has been looked for, here or in a group within.
        self.files: dict[Path, Any] = {}
        #: The same, in order and with repeats, to tell which lookups one node made.
        self.lookups: list[dict[Path, Any]] = []
        #: The history that the picks here and in the groups read, once the evaluator has looked.
        self.history_needs: int | None = None

    def record_files(self, states: dict[Path, Any]) -> None:
        """Record that the graph depends on these files, each with its `file_state`."""
        self.files.update(states)
        self.lookups.append(states)

    def locate_file(self, text: str) -> tuple[Path, Any]:
        """Resolve a path, and record it with the files that it refers to, such as an OBJ's MTL.

        Returns the path, and a value that changes when any of those files does.
        """
        path, state = resolve_file(self.home.folder, text)
        states = {path: state} | {other: file_state(other) for other in referenced_files(path)}
        self.record_files(states)
        return path, tuple(states.values())

    def group(self, reference: str) -> Scope:
        """The group that `name`, `file.mloom` or `file.mloom#name` refers to."""
        if reference not in self._groups:
            try:
                self._groups[reference] = self._find_group(reference)
            except MeshloomError as error:
                self._groups[reference] = error
        if isinstance(found := self._groups[reference], MeshloomError):
            raise MeshloomError(str(found))
        return found

    def _find_group(self, reference: str) -> Scope:
        if not reference:
            raise MeshloomError(f"no group is chosen; name one, or a {SUFFIX} file")
        file, name = split_reference(reference)
        home = _load(*self.locate_file(file)) if file else self.home
        if name and name not in home.groups:
            raise MeshloomError(f"there is no group {name!r}{suggest(name, home.groups)}")
        body = home.groups[name] if name else home
        if any(body is outer for outer in self.group_stack):
            raise MeshloomError(f"the group {reference!r} uses itself")
        if len(self.group_stack) == MAX_NESTING:
            raise MeshloomError(f"groups are nested more than {MAX_NESTING} deep")
        scope = Scope(body, home, (*self.group_stack, body))
        scope.files, scope.lookups, scope.outer = self.files, self.lookups, self
        scope.fingerprint  # noqa: B018  (it visits every group within, so a cycle shows now)
        return scope

    def declared(self, node_id: str) -> NodeType:
        """A node's type, with the sockets that its group or its parameter gives it.

        Raises `MeshloomError` if the type, the group or the parameter cannot be found.
        """
        if node_id not in self._types:
            self._types[node_id] = self._resolve_type(self.graph.nodes[node_id])
        return self._types[node_id]

    def _resolve_type(self, node: Node) -> NodeType:
        declared = node_type(node.type)
        for name, (socket, default) in declared.inputs.items() if declared.passes_fields else ():
            if not isinstance(socket, GroupName | ParameterName):
                continue
            if not isinstance(text := node.inputs.get(name, default), str):
                raise MeshloomError(
                    f"input {name!r} must be plain text, not a link or an expression"
                )
            if isinstance(socket, GroupName):
                return _with_group(declared, socket, self.group(text))
            found = _wire_socket(find_parameter(self.graph.parameters, text).socket)
            return replace(
                declared, outputs={"mesh" if isinstance(found, Geometry) else "value": found}
            )
        return declared

    def known_type(self, node_id: str) -> NodeType | None:
        """As `declared`, but falls back to the registered type, and to None if there is none."""
        try:
            return self.declared(node_id)
        except MeshloomError:
            return find_type(self.graph.nodes[node_id].type)

    def carries_mesh(self, link: Link) -> bool:
        """Whether an output is a mesh. An unknown one counts if it is named "mesh"."""
        declared = self._types.get(link.node) or self.known_type(link.node)
        socket = declared and declared.outputs.get(link.socket)
        return isinstance(socket, Geometry) if socket else link.socket == "mesh"

    def continues_selection(self, link: Link) -> bool:
        """Whether an output is what became of its node's `selection`, as an extrusion's top is."""
        declared = self.known_type(link.node)
        if not (declared and "selection" in declared.inputs and link.socket in declared.outputs):
            return False
        kept = NAMINGS[declared.function].kept if declared.function in NAMINGS else ()
        is_kept = isinstance(kept, tuple) and link.socket in kept
        return is_kept or (declared.name, link.socket) in _CONTINUING

    @cached_property
    def fingerprint(self) -> bytes:
        """A hash of all that the graph's results depend on, apart from its parameters' values."""
        graph = self.graph
        entries = {name: parameter.entry for name, parameter in graph.parameters.items()}
        return digest(
            graph.nodes, graph.exports, entries, str(self.home.folder), [*self._sources()]
        )

    def _sources(self) -> Iterator[Any]:
        """The state of each group and file that the graph could use."""
        texts = [p.default for p in self.graph.parameters.values() if isinstance(p.socket, Text)]
        for node in self.graph.nodes.values():
            declared = find_type(node.type)
            for name, value in node.inputs.items():
                socket = (
                    declared.inputs[name].socket if declared and name in declared.inputs else None
                )
                if isinstance(socket, GroupName) and isinstance(value, str):
                    try:
                        yield self.group(value).fingerprint
                    except MeshloomError as error:
                        yield str(error)
                elif isinstance(socket, FilePath) and not isinstance(socket, TargetPath):
                    texts += _texts_in(value)
        yield [self.locate_file(text)[1] for text in texts if text]


def _texts_in(value: Any) -> list[str]:
    """The strings that an input holds: its literal, or the constants in its expression."""
    values: list[Any] = [value]
    if isinstance(value, Expr):
        with suppress(MeshloomError):
            values = [p.value for p in parse(value.text).ast_nodes if isinstance(p, ast.Constant)]
    return [text for text in values if isinstance(text, str)]


@lru_cache(maxsize=64)
def _load(path: Path, _state: Any) -> Graph:
    """Load a group's file. `_state` is only there to invalidate the cache when the file changes."""
    return load_graph(path)


def _wire_socket(socket: Socket) -> Socket:
    """A parameter's socket as a group offers it: numbers and flags may differ by element."""
    return socket if isinstance(socket, Geometry | Text) else replace(socket, per=ELEMENT)


def _with_group(declared: NodeType, socket: GroupName, group: Scope) -> NodeType:
    """Add a group's parameters to a node type's inputs, and give it the group's outputs."""
    inputs = {}
    for name, parameter in group.graph.parameters.items():
        if name in socket.supplies:
            continue
        if name in declared.inputs:
            raise MeshloomError(
                f"the group's parameter {name!r} has the name of one of this node's inputs"
            )
        default = parameter.default
        if isinstance(parameter.socket, FilePath) and default:
            default = str(group.home.folder / default)
        inputs[name] = Input(_wire_socket(parameter.socket), default)
    outputs: dict[str, Socket] = {}
    for name, link in group.graph.exports.items():
        try:
            found = group.declared(link.node).output(link.socket)
        except MeshloomError as error:
            raise MeshloomError(f"in its group, node {link.node!r}: {error}") from None
        if not socket.joins or isinstance(found, Geometry | Select):
            outputs[name] = found if isinstance(found, Geometry) else replace(found, per=ELEMENT)
    return replace(declared, inputs=declared.inputs | inputs, outputs=outputs)
