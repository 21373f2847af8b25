"""Bypassed (muted) nodes, which pass an input through unchanged."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from geomcore.mesh import Mesh
from nodes.declare.registry import Input, NodeType
from nodes.declare.sockets import ELEMENT, Geometry, Select, Socket, Value, Vector
from nodes.document.graph import Link, Node
from nodes.document.scope import Scope


def bypass_node(scope: Scope, node: Node, declared: NodeType) -> tuple[Node, NodeType]:
    """Stand-ins for a bypassed node and its type, which pass one wire through.

    That is the first mesh wire if the node makes a mesh, and otherwise the first wire that is not a
    mesh. Outputs that it does not suit are empty, false or zero.
    """
    makes_mesh = any(isinstance(socket, Geometry) for socket in declared.outputs.values())
    wires = {
        name: link
        for name in declared.input_names(node.inputs)
        if isinstance(link := node.inputs.get(name), Link)
        and scope.carries_mesh(link) == makes_mesh
    }
    first = dict(list(wires.items())[:1])

    def pass_through(**given: Any) -> dict[str, Any]:
        return {
            name: next(iter(given.values()))
            if given and isinstance(socket, Geometry) == makes_mesh
            else _blank(socket)
            for name, socket in declared.outputs.items()
        }

    inputs = dict.fromkeys(first, Input(Geometry() if makes_mesh else Value(per=ELEMENT), None))
    stand_in = NodeType(
        declared.name, declared.category, pass_through, inputs, declared.outputs, bypasses=True
    )
    return replace(node, inputs=first), stand_in


def _blank(socket: Socket) -> Any:
    if isinstance(socket, Geometry):
        return Mesh.empty()
    return False if isinstance(socket, Select) else (0, 0, 0) if isinstance(socket, Vector) else 0
