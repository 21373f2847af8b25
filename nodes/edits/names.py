"""The names in a graph, of nodes, groups and parameters, and what refers to them. Free of Qt."""

from __future__ import annotations

import ast
import re
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count

from geomcore import MeshloomError
from nodes import Expr, Graph, Link
from nodes.declare.registry import find_type
from nodes.document.annotations import Inlet
from nodes.document.graph import Node
from nodes.document.paths import split_reference
from nodes.edits.input_expressions import expressions_in, with_expressions
from nodes.fields.expressions import parse


def free_name(wanted: str, taken: Container[str]) -> str:
    """The name itself, or else with the next free number."""
    if wanted not in taken:
        return wanted
    stem = re.sub(r"_\d+$", "", wanted)
    return next(name for n in count(2) if (name := f"{stem}_{n}") not in taken)


def group_of(node: Node) -> str | None:
    """What a node says its group is. None if it is not a node that uses one."""
    declared = find_type(node.type)
    value = node.inputs.get(declared.group_input, "") if declared and declared.group_input else None
    return value if isinstance(value, str) else None


def groups_used(nodes: Iterable[Node], groups: Mapping[str, Graph]) -> list[str]:
    """The groups of this file that some nodes use, directly or through others."""
    found, waiting = {}, list(nodes)
    while waiting:
        file, name = split_reference(group_of(waiting.pop()) or "")
        if not file and name in groups and name not in found:
            found[name] = True
            waiting += groups[name].nodes.values()
    return [name for name in groups if name in found]


def names_read(nodes: Iterable[Node]) -> set[str]:
    """What Parameter nodes name, and every name in an expression: a parameter's or any other."""
    names: set[str] = set()
    for node in nodes:
        if node.type == "parameter" and isinstance(name := node.inputs.get("name"), str):
            names.add(name)
        for value in (item for key in node.inputs for item in expressions_in(node, key)):
            with suppress(MeshloomError):
                names |= parse(value.text).names
    return names


def reading_renamed(node: Node, parameters: Mapping[str, str]) -> Node:
    """A node that reads parameters by their new names."""
    inputs = {
        key: with_expressions(node, key, lambda value: respelled(value, parameters))
        for key in node.inputs
    }
    if node.type == "parameter" and isinstance(name := inputs.get("name"), str):
        inputs["name"] = parameters.get(name, name)
    return replace(node, inputs=inputs)


def respelled(value: Expr, names: Mapping[str, str]) -> Expr:
    """Put other text where an expression reads names; not in a string, a call's name or `.x`."""
    try:
        expression = parse(value.text)
    except MeshloomError:
        return value
    uses = [
        p for p in expression.parts if isinstance(p, ast.Name) and names.get(p.id, p.id) != p.id
    ]
    text = expression.text.encode()  # Python counts columns in bytes.
    for use in sorted(uses, key=lambda part: -part.col_offset):
        text = text[: use.col_offset] + names[use.id].encode() + text[use.end_col_offset :]
    return Expr(text.decode()) if uses else value


def relinked(node: Node, links: Mapping[Link, Link]) -> Node:
    moved = {name: links[link] for name, link in node.links() if link in links}
    return replace(node, inputs={**node.inputs, **moved}) if moved else node


def with_ids(graph: Graph, ids: Mapping[str, str]) -> Graph:
    """Give nodes other ids. Links, outputs, positions and reroutes follow."""

    def new(node_id: str) -> str:
        return ids.get(node_id, node_id)

    def moved(link: Link) -> Link:
        return Link(new(link.node), link.socket)

    links = {link: moved(link) for node in graph.nodes.values() for _, link in node.links()}
    links = {old: link for old, link in links.items() if old != link}
    return replace(
        graph,
        nodes={new(key): relinked(node, links) for key, node in graph.nodes.items()},
        output=graph.output and moved(graph.output),
        outputs={name: moved(link) for name, link in graph.outputs.items()},
        positions={new(key): place for key, place in graph.positions.items()},
        marks={
            key: replace(mark, inputs=tuple(Inlet(new(i.node), i.name) for i in mark.inputs))
            for key, mark in graph.marks.items()
        },
    )


def renamed(graph: Graph, node_id: str, name: str) -> Graph:
    return with_ids(graph, {node_id: _checked(name, node_id, graph.nodes, "node")})


def using_renamed(graph: Graph, groups: Mapping[str, str]) -> Graph:
    """A graph whose own nodes use groups by their new names."""
    for node_id, node in graph.nodes.items():
        file, name = split_reference(group_of(node) or "")
        declared = find_type(node.type)
        if declared and declared.group_input and not file and name in groups:
            graph = graph.with_input(node_id, declared.group_input, groups[name])
    return graph


def group_renamed(root: Graph, old: str, name: str) -> Graph:
    new = {old: _checked(name, old, root.groups, "group")}
    if split_reference(new[old]) != ("", new[old]):
        raise MeshloomError(f"{new[old]!r} would be read as the name of a file")
    groups = {new.get(key, key): using_renamed(body, new) for key, body in root.groups.items()}
    return replace(using_renamed(root, new), groups=groups)


def _checked(typed: str, old: str, taken: Container[str], kind: str) -> str:
    if not (name := " ".join(typed.split())):
        raise MeshloomError(f"a {kind} needs a name")
    if name != old and name in taken:
        raise MeshloomError(f"there is a {kind} named {name!r} already")
    return name
