"""Call a node's function, and turn what it returns into values for wires."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import DOMAINS, Domain, check_domain
from geomcore.runtime.array_types import Array
from geomcore.runtime.parallel import in_chunks
from geomcore.scene.instances import Instanced, instance_groups, realised
from nodes.declare.registry import NodeType
from nodes.declare.sockets import ELEMENT, Geometry, Socket
from nodes.document.graph import Link
from nodes.document.scope import Scope
from nodes.evaluation.anonymous_attributes import selection_field, without_selections
from nodes.evaluation.per_prototype import changed_by_part
from nodes.evaluation.prepare import Step, blaming
from nodes.fields.fields import (
    ELEMENTS,
    Constant,
    Field,
    Pinned,
    apply,
    as_values,
    compute,
    constant,
)

#: Larger coordinates would overflow a product of areas, or the viewport's float32.
LARGEST_COORDINATE = 1e30

#: What a node's outputs hold. A plain value travels as a constant field.
Outputs = dict[str, Mesh | Field]


def run(scope: Scope, step: Step, arguments: dict[str, Any]) -> Outputs:
    if step.type.is_field:
        return _field_outputs(step, arguments)
    if _runs_by_part(step, arguments):
        fields = [value for value in arguments.values() if isinstance(value, Field)]

        def change(mesh: Mesh) -> Mesh:
            return cast(Mesh, run(scope, step, arguments | {"mesh": realised(mesh)})["mesh"])

        return {"mesh": changed_by_part(arguments["mesh"], fields, change)}
    for name, value in arguments.items():
        if isinstance(value, Instanced) and not _takes_instances(step, name):
            with blaming(name):
                arguments[name] = value.realised()
    for name, value in arguments.items():
        if isinstance(value, Field) and not step.type.passes_fields:
            socket = step.type.input(name).socket
            with blaming(name):
                mesh = subject(step.type, arguments)
                values = compute(value, mesh, domain_of(socket, arguments) or "point")
                arguments[name] = socket.accept_each(values)

    domains = {name: domain_of(socket, arguments) for name, socket in step.type.outputs.items()}
    repeats = [arguments.pop(name) for name in list(arguments) if step.type.repeat_number(name)]
    with np.errstate(all="ignore"):
        returned = step.type.function(*repeats, **arguments)
    outputs = _named(step, returned)
    for name, value in outputs.items():
        if isinstance(step.type.outputs[name], Geometry):
            _check_mesh(value)
        elif isinstance(value, Field):
            continue
        elif (domain := domains[name]) and not step.type.passes_fields:
            outputs[name] = field = selection_field(scope, Link(step.node_id, name))
            if field.name in step.selections:
                outputs["mesh"] = outputs["mesh"].with_attribute(field.name, domain, value)
        else:
            outputs[name] = constant(value)
    return {
        name: without_selections(scope, value, step.selections)
        if isinstance(value, Mesh)
        else value
        for name, value in outputs.items()
    }


def subject(declared: NodeType, arguments: dict[str, Any]) -> Mesh:
    """The mesh that a node's fields are computed on: the one that says so, or else its first."""
    for name, (socket, _) in declared.inputs.items():
        if isinstance(socket, Geometry) and socket.subject and name in arguments:
            return cast(Mesh, arguments[name])
    return next((value for value in arguments.values() if isinstance(value, Mesh)), Mesh.empty())


def domain_of(socket: Socket, arguments: dict[str, Any]) -> Domain | None:
    """The domain that a socket names, itself or through another input."""
    if socket.per in DOMAINS:
        return check_domain(str(socket.per))
    return check_domain(arguments[socket.per]) if socket.per in {*arguments} - {ELEMENT} else None


def _runs_by_part(step: Step, arguments: dict[str, Any]) -> bool:
    if not isinstance(arguments.get("mesh"), Instanced) or arguments.get("domain") == "mesh":
        return False
    socket = step.type.input("mesh").socket
    return isinstance(socket, Geometry) and socket.by_part


def _takes_instances(step: Step, name: str) -> bool:
    if step.type.passes_fields:
        return True
    socket = step.type.input(name).socket
    return isinstance(socket, Geometry) and socket.instances


def _named(step: Step, returned: Any) -> dict[str, Any]:
    names = list(step.type.outputs)
    if isinstance(returned, dict):
        return {name: returned[name] for name in names}
    return dict(zip(names, [returned] if len(names) == 1 else returned, strict=True))


def _check_mesh(mesh: Mesh) -> None:
    if not isinstance(mesh, Mesh):
        raise TypeError(f"the node returned a {type(mesh).__name__} in place of a mesh")
    for part in instance_groups(mesh):
        reach = _extent(part.mesh.positions)
        if part.matrices is not None:
            reach = 3 * _extent(part.matrices[..., :3]) * max(reach, 1)
            reach += _extent(part.matrices[..., 3])
        if not reach <= LARGEST_COORDINATE:
            raise MeshloomError(f"the result has coordinates beyond {LARGEST_COORDINATE:g}")


def _extent(values: Array) -> float:
    def within(start: int, stop: int) -> Any:
        return np.maximum(-values[start:stop].min(initial=0), values[start:stop].max(initial=0))

    return float(np.max(in_chunks(len(values), within)))


def _field_outputs(step: Step, arguments: dict[str, Any]) -> Outputs:
    declared = step.type
    sockets = {name: s for name, (s, _) in declared.inputs.items() if s.per and name in arguments}
    varying: dict[str, Field] = {}
    for name, socket in sockets.items():
        value, source = arguments[name], domain_of(socket, arguments)
        if isinstance(value, Field):
            varying[name] = Pinned(source, (value,)) if source else value
        else:
            varying[name] = constant(value)
    if declared.elements:
        varying[declared.elements] = ELEMENTS

    def call(*values: Any) -> dict[str, Any]:
        given = dict(zip(varying, values, strict=True))
        for name, socket in sockets.items():
            with blaming(name):
                given[name] = socket.accept_each(given[name])
        return _named(step, declared.function(**arguments | given))

    if all(isinstance(field, Constant) for field in varying.values()):
        results = compute(apply(call, *varying.values()), Mesh.empty(), "point")
        return {name: Constant(as_values(results[name])) for name in declared.outputs}
    domain = domain_of(next(iter(declared.outputs.values())), arguments)
    whole = apply(partial(_naming, step.node_id, call), *varying.values(), domain=domain)
    return {name: apply(partial(_pick, name), whole, domain=domain) for name in declared.outputs}


def _naming(node_id: str, call: Callable[..., Any], *values: Any) -> Any:
    """A field fails in the node that asks for it, so the message must say whose fault it is."""
    try:
        return call(*values)
    except MeshloomError as error:
        raise MeshloomError(f"node {node_id!r}: {error}") from None


def _pick(name: str, results: dict[str, Any]) -> Any:
    return as_values(results[name])
