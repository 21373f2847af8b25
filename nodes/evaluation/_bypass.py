"""Bypassed (muted) nodes, which pass an input through unchanged."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import check_domain
from nodes.declare.registry import Input, NodeType
from nodes.declare.sockets import ELEMENT, Geometry, Select, Socket, Value, Vector
from nodes.document.graph import Link, Node
from nodes.document.scope import Scope
from nodes.evaluation._anonymous_attributes import selection_field
from nodes.fields.fields import constant
from nodes.picks.value import has_history


def bypass_node(scope: Scope, node_id: str, live: frozenset[str]) -> tuple[Node, NodeType]:
    """Stand-ins for a bypassed node and its type, which pass one wire through.

    That is the first mesh wire if the node makes a mesh, and otherwise the first wire that is not a
    mesh, or else a pick. Outputs that it does not suit are empty, false or zero. An output that
    continues the node's selection gives that selection, if its anonymous attribute is `live`.
    """
    node, declared = scope.graph.nodes[node_id], scope.declared(node_id)
    makes_mesh = any(isinstance(socket, Geometry) for socket in declared.outputs.values())
    wires = {
        name: link
        for name in declared.input_names(node.inputs)
        if isinstance(link := node.inputs.get(name), Link)
        and scope.carries_mesh(link) == makes_mesh
    }
    first: dict[str, Any] = dict(list(wires.items())[:1])
    outputs = (Link(node_id, name) for name in declared.outputs)
    read = [link for link in outputs if selection_field(scope, link).name in live]
    if "mesh" in first and (
        kept := [link.socket for link in read if scope.continues_selection(link)]
    ):
        return _passing_selection(node, declared, kept)
    socket: Socket = Geometry() if makes_mesh else Value(per=ELEMENT)
    picks = [name for name in declared.inputs if has_history(node.inputs.get(name))]
    if picks and not (first or makes_mesh):
        first, socket = {picks[0]: node.inputs[picks[0]]}, Select(per=ELEMENT)

    def pass_through(**given: Any) -> dict[str, Any]:
        return {
            name: next(iter(given.values()))
            if given and isinstance(socket, Geometry) == makes_mesh
            else _blank(socket)
            for name, socket in declared.outputs.items()
        }

    inputs = dict.fromkeys(first, Input(socket, None))
    stand_in = NodeType(
        declared.name, declared.category, pass_through, inputs, declared.outputs, bypasses=True
    )
    return replace(node, inputs=first), stand_in


def _passing_selection(node: Node, declared: NodeType, kept: list[str]) -> tuple[Node, NodeType]:
    """Stand-ins that compute the selection as the node would, and give it as some outputs."""

    def pass_through(mesh: Mesh, selection: Any) -> dict[str, Any]:
        outputs: dict[str, Any] = dict.fromkeys(declared.outputs, constant(False)) | {"mesh": mesh}
        for name in kept:
            domain = check_domain(str(declared.outputs[name].per))
            outputs[name] = np.broadcast_to(selection, mesh.count(domain)).copy()
        return outputs

    inputs = {name: declared.inputs[name] for name in ("mesh", "selection")}
    values = {name: node.inputs[name] for name in inputs if name in node.inputs}
    stand_in = NodeType(declared.name, declared.category, pass_through, inputs, declared.outputs)
    return replace(node, inputs=values), stand_in


def _blank(socket: Socket) -> Any:
    if isinstance(socket, Geometry):
        return Mesh.empty()
    return False if isinstance(socket, Select) else (0, 0, 0) if isinstance(socket, Vector) else 0
