"""Compute the fields that are wired to a node, on its mesh and the domains of its sockets."""

from __future__ import annotations

from typing import Any, cast

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import DOMAINS, Domain, check_domain
from geomcore.mesh.curve_attributes import has_only_curves
from nodes.declare.registry import NodeType
from nodes.declare.sockets import ELEMENT, FacesOrCurves, Geometry, Socket
from nodes.evaluation.prepare import PreparedNode, prefix_input_errors
from nodes.fields.fields import (
    Field,
    compute,
)
from nodes.picks.value import PickedPoints


def compute_arguments(prepared: PreparedNode, arguments: dict[str, Any]) -> None:
    """Replace each field by its values, and each list of picked points by their indices."""
    for name, value in arguments.items():
        if isinstance(value, Field) and not prepared.type.passes_fields:
            socket = prepared.type.input(name).socket
            with prefix_input_errors(name):
                mesh = subject_mesh(prepared.type, arguments)
                per = domain_of(socket, arguments) or "point"
                on_curves = per == "face" and falls_to_curves(socket, mesh)
                values = compute(value, mesh, "curve" if on_curves else per)
                arguments[name] = socket.accept_each(values)
        elif isinstance(value, PickedPoints):
            with prefix_input_errors(name):
                arguments[name] = value.find(subject_mesh(prepared.type, arguments))


def subject_mesh(declared: NodeType, arguments: dict[str, Any]) -> Mesh:
    """The mesh that a node's fields are computed on: its `subject=True` input, or its first."""
    for name, (socket, _) in declared.inputs.items():
        if isinstance(socket, Geometry) and socket.subject and name in arguments:
            return cast(Mesh, arguments[name])
    return next((value for value in arguments.values() if isinstance(value, Mesh)), Mesh.empty())


def domain_of(socket: Socket, arguments: dict[str, Any]) -> Domain | None:
    """The domain that a socket's `per` names, itself or through another input; else None."""
    if socket.per in DOMAINS:
        return check_domain(str(socket.per))
    return check_domain(arguments[socket.per]) if socket.per in {*arguments} - {ELEMENT} else None


def falls_to_curves(socket: Socket, mesh: Mesh) -> bool:
    return isinstance(socket, FacesOrCurves) and has_only_curves(mesh)
