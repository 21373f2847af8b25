"""Add, rename and remove a graph's parameters, and update what reads them."""

from __future__ import annotations

import json
import keyword
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count
from typing import Any, TypeVar

from geomcore import MeshloomError
from nodes import Expr, Graph
from nodes.declare import sockets
from nodes.declare.registry import find_type
from nodes.document.graph import Node
from nodes.document.parameters import Parameter, parameter_values
from nodes.edits._input_expressions import expressions_in, map_expressions
from nodes.edits.names import substitute_names
from nodes.evaluation.prepare import coerce_input
from nodes.fields.expressions import CONSTANTS, parse
from nodes.fields.fields import BUILT_IN, Field

_T = TypeVar("_T")

KINDS = ("float", "int", "bool", "vector", "color", "string", "path", "selection", "mesh")
RANGED_KINDS = ("float", "int", "vector", "color")
#: A parameter by one of these names would hide an attribute, or mean something to a loop.
_RESERVED_NAMES = (
    *("uv", "color", "material", "crease", "sharp"),
    *("mesh", "group", "iteration", "iterations", "piece", "pieces"),
)


def promotion_kind(socket: sockets.Socket, value: Any) -> str | None:
    """The type of parameter that could stand for this value, if any could."""
    if isinstance(socket, sockets.GroupName | sockets.ParameterName):
        return None
    try:
        accepted = socket.accept(value)
    except MeshloomError:
        return None
    if isinstance(socket, sockets.Value):
        if isinstance(accepted, tuple):
            return "vector" if len(accepted) == 3 else None
        return {bool: "bool", str: "string"}.get(type(accepted), "float")
    if socket.kind in KINDS:
        return socket.kind
    return "string" if isinstance(socket, sockets.Text) else None


def promote_input(
    graph: Graph, node_id: str, name: str, socket: sockets.Socket, value: Any
) -> Graph:
    """Move an input's value to a new parameter, which the input then reads."""
    kind = promotion_kind(socket, value)
    if kind is None:
        raise MeshloomError("only a plain number, vector, flag or text can become a parameter")
    facts = socket.details() | {"description": socket.help or None}
    entry = {key: facts[key] for key in ("min", "max", "description") if facts.get(key) is not None}
    parameter = free_name(graph, name, f"{graph.nodes[node_id].type}_{name}")
    graph = graph.with_parameter(parameter, kind, default=value, **entry)
    return graph.with_input(node_id, name, Expr(parameter))


def evaluate_default(graph: Graph, name: str, formula: Expr) -> Any:
    """Evaluate an expression that was typed for a parameter, which can hold only a plain value."""
    values = parameter_values(graph.parameters, {})
    expression = parse(formula.text)
    for unknown in sorted(expression.names - values.keys() - CONSTANTS.keys()):
        raise MeshloomError(f"can read only other parameters, not {unknown!r}")
    value = coerce_input(graph.parameters[name].socket, expression.bind(values))
    if isinstance(value, Field):
        raise MeshloomError("must be the same for every element")
    return list(value) if isinstance(value, tuple) else value


def free_name(graph: Graph, *wishes: str) -> str:
    """The first of `wishes` that can name a new parameter, or else the first with a number."""
    taken = {*graph.parameters, *_names_read(graph), *BUILT_IN, *CONSTANTS, *_RESERVED_NAMES}
    wishes = tuple(re.sub(r"\W", "_", wish) for wish in wishes)
    names = chain(wishes, (f"{wishes[0]}_{n}" for n in count(2)))
    return next(name for name in names if name not in taken and not keyword.iskeyword(name))


def declare_parameter(graph: Graph, old: str | None, name: str, entry: Mapping[str, Any]) -> Graph:
    """Add a parameter, or give the one named `old` another name and entry.

    Keys that are None are left out. A default outside a new range moves into it.
    """
    if name != old and name in graph.parameters:
        raise MeshloomError(f"there is a parameter {name!r} already")
    if old is not None and name != old and name in _names_read(graph):
        raise MeshloomError(f"an expression already reads {name!r}, and would change its meaning")
    before = graph.parameters[old].entry if old is not None else {}
    kept = {key: value for key, value in {**before, **entry}.items() if value is not None}
    parameter = Parameter.from_entry(name, _clamp_default(kept))
    if old is None:
        return replace(graph, parameters={**graph.parameters, name: parameter})
    graph = replace(graph, parameters=_rename_key({**graph.parameters, old: parameter}, old, name))
    return graph if name == old else _rename_reads(graph, old, name)


def _clamp_default(entry: dict[str, Any]) -> dict[str, Any]:
    """Check a parameter entry's range, and move its default into it."""
    low, high = entry.get("min"), entry.get("max")
    if low is None and high is None:
        return entry
    if low is not None and high is not None and low > high:
        raise MeshloomError("the minimum is above the maximum")
    if entry["type"] == "int" and any(end is not None and end % 1 for end in (low, high)):
        raise MeshloomError("the range of an int must be in whole numbers")

    def clamped(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [clamped(component) for component in value]
        value = value if low is None else max(value, low)
        return value if high is None else min(value, high)

    blank = Parameter.from_entry("blank", {"type": entry["type"]}).default
    return entry | {"default": clamped(entry.get("default", blank))}


def _rename_reads(graph: Graph, old: str, new: str) -> Graph:
    """Follow a parameter's new name in expressions, Parameter nodes and the output of its name."""

    def follow(node: Node, name: str, value: Any) -> Any:
        if expressions_in(node, name):
            return map_expressions(node, name, lambda item: substitute_names(item, {old: new}))
        return new if value == old and _has_socket(node, name, sockets.ParameterName) else value

    # In a loop, an output feeds the parameter of the same name.
    fed = graph.outputs if new in (*graph.outputs, "mesh") else _rename_key(graph.outputs, old, new)
    return replace(_map_inputs(graph, follow), outputs=fed)


def remove_parameter(graph: Graph, name: str) -> Graph:
    """Remove a parameter. Whatever read it keeps its value."""
    default = graph.parameters[name].default
    readers = {
        node_id
        for node_id, node in graph.nodes.items()
        for key, value in node.inputs.items()
        if value == name and _has_socket(node, key, sockets.ParameterName)
    }
    if any(link.node in readers for link in graph.outputs.values()):
        raise MeshloomError("it is one of the group's outputs too")
    if default is not None:
        text = json.dumps(default, ensure_ascii=False)
        text = f"({text})" if text.startswith("-") else text
        for node_id, node in list(graph.nodes.items()):
            wired = {key for key, link in node.links() if link.node in readers}
            for key, value in node.inputs.items():
                if key in wired or value == Expr(name):
                    graph = graph.with_input(node_id, key, _literal_for(node, key, default))
                elif expressions_in(node, key):
                    kept = map_expressions(
                        node, key, lambda item: substitute_names(item, {name: text})
                    )
                    graph = graph.with_input(node_id, key, kept)
    parameters = {key: item for key, item in graph.parameters.items() if key != name}
    return replace(graph.without_nodes(readers), parameters=parameters)


def _literal_for(node: Node, name: str, value: Any) -> Any:
    """A literal if the input takes it. An expression converts more, such as a flag to a number."""
    known = find_type(node.type)
    try:
        if known and name in known.inputs:
            known.inputs[name].socket.accept(value)
    except MeshloomError:
        return Expr(json.dumps(value, ensure_ascii=False))
    return value


def rename_input_on_callers(root: Graph, group: str, old: str, new: str | None) -> Graph:
    """Rename, or with None drop, an input of every node that uses one of the document's groups.

    Wires from an output that was renamed with it follow too.
    """
    outputs = root.groups[group].exports

    def update(graph: Graph) -> Graph:
        nodes, callers = dict(graph.nodes), set()
        for node_id, node in graph.nodes.items():
            items = node.inputs.items()
            if any(v == group and _has_socket(node, key, sockets.GroupName) for key, v in items):
                callers.add(node_id)
                known = find_type(node.type)
                if known and old not in known.inputs:
                    inputs = {new if key == old else key: value for key, value in items}
                    nodes[node_id] = replace(node, inputs={k: v for k, v in inputs.items() if k})
        graph = replace(graph, nodes=nodes)
        if new is not None and new in outputs and old not in outputs:
            for node_id, node in nodes.items():
                for key, link in node.links():
                    if link.node in callers and link.socket == old:
                        graph = graph.with_input(node_id, key, link._replace(socket=new))
            for key, link in graph.outputs.items():
                if link.node in callers and link.socket == old:
                    graph = graph.with_output(link._replace(socket=new), key)
        return graph

    return replace(update(root), groups={name: update(body) for name, body in root.groups.items()})


def _has_socket(node: Node, name: str, kind: type[sockets.Socket]) -> bool:
    known = find_type(node.type)
    return bool(known and name in known.inputs and isinstance(known.inputs[name].socket, kind))


def _map_inputs(graph: Graph, change: Callable[[Node, str, Any], Any]) -> Graph:
    nodes = {
        node_id: replace(node, inputs={k: change(node, k, v) for k, v in node.inputs.items()})
        for node_id, node in graph.nodes.items()
    }
    return replace(graph, nodes=nodes)


def _rename_key(items: Mapping[str, _T], old: str, new: str) -> dict[str, _T]:
    return {new if key == old else key: item for key, item in items.items()}


def _names_read(graph: Graph) -> Iterator[str]:
    for node in graph.nodes.values():
        for value in (item for key in node.inputs for item in expressions_in(node, key)):
            with suppress(MeshloomError):
                yield from parse(value.text).names
