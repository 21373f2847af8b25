"""Rename nodes and groups, and find or rewrite the references to groups and parameters."""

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
from nodes.document.graph import Node, picked_ids
from nodes.document.graph import group_of as group_of
from nodes.document.paths import split_reference
from nodes.edits._input_expressions import expressions_in, map_expressions
from nodes.edits.references import move_references
from nodes.fields.expressions import parse


def free_name(wanted: str, taken: Container[str]) -> str:
    """The name itself, or else with the next free number."""
    if wanted not in taken:
        return wanted
    stem = re.sub(r"_\d+$", "", wanted)
    return next(name for n in count(2) if (name := f"{stem}_{n}") not in taken)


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


def rename_parameter_reads(node: Node, parameters: Mapping[str, str]) -> Node:
    """Make a node read parameters by new names. `parameters` maps old names to new."""
    inputs = {
        key: map_expressions(node, key, lambda value: substitute_names(value, parameters))
        for key in node.inputs
    }
    if node.type == "parameter" and isinstance(name := inputs.get("name"), str):
        inputs["name"] = parameters.get(name, name)
    return replace(node, inputs=inputs)


def substitute_names(value: Expr, names: Mapping[str, str]) -> Expr:
    """Replace names in an expression with other text; not in a string, a call's name or `.x`."""
    try:
        expression = parse(value.text)
    except MeshloomError:
        return value
    uses = [
        p for p in expression.ast_nodes if isinstance(p, ast.Name) and names.get(p.id, p.id) != p.id
    ]
    text = expression.text.encode()  # Python counts columns in bytes.
    for use in sorted(uses, key=lambda use: -use.col_offset):
        text = text[: use.col_offset] + names[use.id].encode() + text[use.end_col_offset :]
    return Expr(text.decode()) if uses else value


def replace_links(node: Node, links: Mapping[Link, Link]) -> Node:
    """Rewire a node's inputs. `links` maps old sources to new ones."""
    moved = {name: links[link] for name, link in node.links() if link in links}
    return replace(node, inputs={**node.inputs, **moved}) if moved else node


def rename_nodes(graph: Graph, ids: Mapping[str, str]) -> Graph:
    """Give nodes other ids. Links, outputs, positions and reroutes follow, but not picks."""

    def new(node_id: str) -> str:
        return ids.get(node_id, node_id)

    def moved(link: Link) -> Link:
        return Link(new(link.node), link.socket)

    links = {link: moved(link) for node in graph.nodes.values() for _, link in node.links()}
    links = {old: link for old, link in links.items() if old != link}
    return replace(
        graph,
        nodes={new(key): replace_links(node, links) for key, node in graph.nodes.items()},
        output=graph.output and moved(graph.output),
        outputs={name: moved(link) for name, link in graph.outputs.items()},
        positions={new(key): place for key, place in graph.positions.items()},
        marks={
            key: replace(
                annotation, inputs=tuple(Inlet(new(i.node), i.name) for i in annotation.inputs)
            )
            for key, annotation in graph.marks.items()
        },
    )


def rename_node(root: Graph, node_id: str, name: str, group: str | None = None) -> Graph:
    """Give a node of the root, or of a group, a name that the user typed. Picks follow it.

    Raises `MeshloomError` if the name is empty or taken.
    """
    nodes = (root if group is None else root.groups[group]).nodes
    name = _check_name(name, node_id, nodes, "node")
    # Picks that still name a deleted node must not turn to this one.
    moves = {name: (free_name(name, {*nodes, *picked_ids(root)}),), node_id: (name,)}
    root = move_references(root, group, moves)
    if group is None:
        return rename_nodes(root, {node_id: name})
    return root.with_group(group, rename_nodes(root.groups[group], {node_id: name}))


def rename_group_references(graph: Graph, groups: Mapping[str, str]) -> Graph:
    """Make a graph's own nodes refer to groups by new names. `groups` maps old names to new."""
    for node_id, node in graph.nodes.items():
        file, name = split_reference(group_of(node) or "")
        declared = find_type(node.type)
        if declared and declared.group_input and not file and name in groups:
            graph = graph.with_input(node_id, declared.group_input, groups[name])
    return graph


def rename_group(root: Graph, old: str, name: str) -> Graph:
    """Rename a group, and every reference to it in the file."""
    new = {old: _check_name(name, old, root.groups, "group")}
    if split_reference(new[old]) != ("", new[old]):
        raise MeshloomError(f"{new[old]!r} would be read as the name of a file")
    groups = {
        new.get(key, key): rename_group_references(body, new) for key, body in root.groups.items()
    }
    return replace(rename_group_references(root, new), groups=groups)


def _check_name(typed: str, old: str, taken: Container[str], kind: str) -> str:
    if not (name := " ".join(typed.split())):
        raise MeshloomError(f"a {kind} needs a name")
    if name != old and name in taken:
        raise MeshloomError(f"there is a {kind} named {name!r} already")
    return name
