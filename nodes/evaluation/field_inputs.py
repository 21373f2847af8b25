"""Compute the fields that are wired to a node, on its mesh and the domains of its sockets."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import DOMAINS, Domain, check_domain
from geomcore.mesh.curve_attributes import has_only_curves
from geomcore.runtime.array_types import Array
from nodes.declare.registry import NodeType
from nodes.declare.sockets import ELEMENT, FacesOrCurves, Geometry, Number, Socket, Value, Vector
from nodes.evaluation.prepare import PreparedNode, prefix_input_errors
from nodes.fields.fields import READS_SELECTED, Field, Operation, compute
from nodes.picks.value import PickedPoints

_COMPUTED = Field, PickedPoints


def compute_arguments(prepared: PreparedNode, arguments: dict[str, Any]) -> None:
    """Replace each field by its values, and each list of picked points by their indices."""
    for name, value in arguments.items():
        if not isinstance(value, _COMPUTED):
            continue
        try:
            if isinstance(value, PickedPoints):
                arguments[name] = value.find(subject_mesh(prepared.type, arguments))
            elif not prepared.type.passes_fields:
                arguments[name] = _compute_input(prepared.type, name, arguments)
        except MeshloomError:
            with prefix_input_errors(name):
                raise


def _compute_input(declared: NodeType, name: str, arguments: dict[str, Any]) -> Array:
    field, socket = arguments[name], declared.input(name).socket
    mesh = subject_mesh(declared, arguments)
    domain = domain_of(socket, arguments) or "point"
    if domain == "face" and falls_to_curves(socket, mesh):
        domain = "curve"
    if isinstance(field, Operation) and field.pointwise:
        selection = arguments.get("selection") if declared.function in READS_SELECTED else None
        if not isinstance(selection, np.ndarray) or len(selection) < 2:
            selection = None
        if not (declared.is_built_in and is_sure_to_pass(field, socket)):
            field = Operation(socket.accept_each, (field,), pointwise=True)
        values = compute(field, mesh, domain, selection)
    else:
        values = socket.accept_each(compute(field, mesh, domain))
    if not declared.is_built_in:  # It may change its arrays, which others share.
        return np.array(values, order="C")
    return values if values.ndim < 2 else np.ascontiguousarray(values)


def is_sure_to_pass(field: Field, socket: Socket) -> bool:
    """Whether a socket would take a field's values as they are, so that it need not check them."""
    if not (isinstance(field, Operation) and field.passes):
        return False
    if type(socket) is Number or type(socket) is Vector:
        return field.passes == socket.kind and socket.min is None and socket.max is None
    return type(socket) is Value


def subject_mesh(declared: NodeType, arguments: dict[str, Any]) -> Mesh:
    """The mesh that a node's fields are computed on: its `subject=True` input, or its first."""
    for name, (socket, _) in declared.inputs.items():
        if isinstance(socket, Geometry) and socket.subject and name in arguments:
            return cast(Mesh, arguments[name])
    return next((value for value in arguments.values() if isinstance(value, Mesh)), Mesh.empty())


def domain_of(socket: Socket, arguments: dict[str, Any]) -> Domain | None:
    """The domain that a socket's `per` names, itself or through another input; else None."""
    if (per := socket.per) is None or per == ELEMENT:
        return None
    if per in DOMAINS:
        return per
    return check_domain(arguments[per]) if per in arguments else None


def falls_to_curves(socket: Socket, mesh: Mesh) -> bool:
    return isinstance(socket, FacesOrCurves) and has_only_curves(mesh)
