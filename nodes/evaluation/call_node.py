"""Call a node's function, and turn what it returns into values for wires."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, cast

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import DOMAINS, Domain, check_domain
from geomcore.mesh.curve_attributes import has_only_curves
from geomcore.runtime.array_types import Array
from geomcore.runtime.parallel import in_chunks
from geomcore.scene.instances import Instanced, instance_groups, realised
from nodes.declare.registry import NodeType
from nodes.declare.sockets import ELEMENT, FacesOrCurves, Geometry, Socket
from nodes.document.graph import Link
from nodes.document.scope import Scope
from nodes.evaluation._anonymous_attributes import selection_field, without_selections
from nodes.evaluation._per_prototype import apply_per_prototype
from nodes.evaluation._plug_ins import restore_history, restore_tables
from nodes.evaluation.prepare import PreparedNode, prefix_input_errors
from nodes.fields.fields import (
    ELEMENTS,
    READS_ONLY,
    AttributesOnly,
    Constant,
    Field,
    OnDomain,
    apply,
    as_values,
    compute,
    constant,
)
from nodes.picks.value import PickedPoints

#: Larger coordinates would overflow a product of areas, or the viewport's float32.
LARGEST_COORDINATE = 1e30

#: What a node's outputs hold. A plain value travels as a constant field.
Outputs = dict[str, Mesh | Field]


def call_node(scope: Scope, prepared: PreparedNode, arguments: dict[str, Any]) -> Outputs:
    """Call a node's function on its arguments, which this may modify, and return its outputs.

    1. Realise instanced meshes, unless their sockets take instances.
    2. Compute each field, and find each list of picked points, on the node's `subject_mesh`.
    3. Call the function, and check the meshes that it returns. `_plug_ins` mends a plug-in's,
       and `_history` names their faces if a later pick needs that.
    4. Store each live selection output as an anonymous attribute, and drop the dead ones.

    A field node is deferred instead, and a node with `Geometry(by_part=True)` may run once for each
    prototype of an instanced mesh.
    """
    if prepared.type.is_field:
        return _build_field_outputs(prepared, arguments)
    if _runs_per_prototype(prepared, arguments):
        fields = [value for value in arguments.values() if isinstance(value, Field)]
        for name, (socket, _) in prepared.type.inputs.items():
            if isinstance(socket, Geometry) and socket.defaults_to_mesh:
                arguments[name] = arguments.get(name) or arguments["mesh"]

        def change(mesh: Mesh) -> Mesh:
            if arguments["mesh"].face_count and any(
                _falls_to_curves(socket, mesh) for socket, _ in prepared.type.inputs.values()
            ):
                return mesh  # The model has faces, though this prototype has none.
            return cast(
                Mesh, call_node(scope, prepared, arguments | {"mesh": realised(mesh)})["mesh"]
            )

        return {"mesh": apply_per_prototype(arguments["mesh"], fields, change)}
    for name, value in arguments.items():
        if isinstance(value, Instanced) and not _takes_instances(prepared, name, arguments):
            with prefix_input_errors(name):
                arguments[name] = value.realised()
    for name, value in arguments.items():
        if isinstance(value, Field) and not prepared.type.passes_fields:
            socket = prepared.type.input(name).socket
            with prefix_input_errors(name):
                mesh = subject_mesh(prepared.type, arguments)
                per = domain_of(socket, arguments) or "point"
                on_curves = per == "face" and _falls_to_curves(socket, mesh)
                values = compute(value, mesh, "curve" if on_curves else per)
                arguments[name] = socket.accept_each(values)
        elif isinstance(value, PickedPoints):
            with prefix_input_errors(name):
                arguments[name] = value.find(subject_mesh(prepared.type, arguments))

    domains = {name: domain_of(socket, arguments) for name, socket in prepared.type.outputs.items()}
    if prepared.tracking.keeps | prepared.tracking.reads:
        from nodes.evaluation._history import call_with_history

        outputs = call_with_history(scope, prepared, arguments, partial(_call_function, prepared))
    else:
        outputs = _call_function(prepared, arguments)
    for name, value in outputs.items():
        if isinstance(value, Mesh | Field):
            continue
        if (domain := domains[name]) and not prepared.type.passes_fields:
            outputs[name] = field = selection_field(scope, Link(prepared.node_id, name))
            if field.name in prepared.live_selections:
                outputs["mesh"] = outputs["mesh"].with_attribute(field.name, domain, value)
        else:
            outputs[name] = constant(value)
    return {
        name: without_selections(scope, value, prepared.live_selections)
        if isinstance(value, Mesh)
        else value
        for name, value in outputs.items()
    }


def _call_function(prepared: PreparedNode, arguments: dict[str, Any]) -> dict[str, Any]:
    names = [] if prepared.type.has_steps else list(arguments)
    repeats = [arguments.pop(name) for name in names if prepared.type.repeat_number(name)]
    with np.errstate(all="ignore"):
        returned = prepared.type.function(*repeats, **arguments)
    outputs = _outputs_by_name(prepared, returned)
    for name, value in outputs.items():
        if isinstance(prepared.type.outputs[name], Geometry):
            _check_mesh(value)
            if not prepared.type.function.__module__.startswith("nodes.library."):
                given = repeats[0] if repeats else subject_mesh(prepared.type, arguments)
                if isinstance(given, Mesh):
                    outputs[name] = restore_tables(value, given)
                    if prepared.tracking.keeps:
                        outputs[name] = restore_history(outputs[name], given)
    return outputs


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


def _falls_to_curves(socket: Socket, mesh: Mesh) -> bool:
    return isinstance(socket, FacesOrCurves) and has_only_curves(mesh)


def _runs_per_prototype(prepared: PreparedNode, arguments: dict[str, Any]) -> bool:
    if not isinstance(arguments.get("mesh"), Instanced) or arguments.get("domain") in (
        "mesh",
        "instance",
    ):
        return False
    socket = prepared.type.input("mesh").socket
    return isinstance(socket, Geometry) and socket.by_part


def _takes_instances(prepared: PreparedNode, name: str, arguments: dict[str, Any]) -> bool:
    if prepared.type.passes_fields or (name == "mesh" and arguments.get("domain") == "instance"):
        return True
    if prepared.type.name == "store_attribute" and arguments.get("domain") == "mesh":
        return not any(isinstance(value, Field) for value in arguments.values())
    socket = prepared.type.input(name).socket
    return isinstance(socket, Geometry) and socket.instances


def _outputs_by_name(prepared: PreparedNode, returned: Any) -> dict[str, Any]:
    names = list(prepared.type.outputs)
    if isinstance(returned, dict):
        return {name: returned[name] for name in names}
    return dict(zip(names, [returned] if len(names) == 1 else returned, strict=True))


def _check_mesh(mesh: Mesh) -> None:
    if not isinstance(mesh, Mesh):
        raise TypeError(f"the node returned a {type(mesh).__name__} in place of a mesh")
    for group in instance_groups(mesh):
        reach = _extent(group.mesh.positions)
        if group.matrices is not None:
            reach = 3 * _extent(group.matrices[..., :3]) * max(reach, 1)
            reach += _extent(group.matrices[..., 3])
        if not reach <= LARGEST_COORDINATE:
            raise MeshloomError(f"the result has coordinates beyond {LARGEST_COORDINATE:g}")


def _extent(values: Array) -> float:
    """The largest absolute value, or NaN if there is one."""

    def within(start: int, stop: int) -> Any:
        return np.maximum(-values[start:stop].min(initial=0), values[start:stop].max(initial=0))

    return float(np.max(in_chunks(len(values), within)))


def _build_field_outputs(prepared: PreparedNode, arguments: dict[str, Any]) -> Outputs:
    """A field node's outputs: fields that call its function when they are computed.

    If every input is constant and it reads no mesh's elements, the function is called at once.
    """
    declared = prepared.type
    sockets = {name: s for name, (s, _) in declared.inputs.items() if s.per and name in arguments}
    varying: dict[str, Field] = {}
    for name, socket in sockets.items():
        value, source = arguments[name], domain_of(socket, arguments)
        if isinstance(value, Field):
            varying[name] = OnDomain(source, (value,)) if source else value
        else:
            varying[name] = constant(value)
    if declared.elements:
        varying[declared.elements] = ELEMENTS

    def call(*values: Any) -> dict[str, Any]:
        given = dict(zip(varying, values, strict=True))
        for name, socket in sockets.items():
            with prefix_input_errors(name):
                given[name] = socket.accept_each(given[name])
        return _outputs_by_name(prepared, declared.function(**arguments | given))

    if all(isinstance(field, Constant) for field in varying.values()):
        results = compute(apply(call, *varying.values()), Mesh.empty(), "point")
        return {name: Constant(as_values(results[name])) for name in declared.outputs}
    domain = domain_of(next(iter(declared.outputs.values())), arguments)
    whole = apply(
        partial(_prefix_node_errors, prepared.node_id, call), *varying.values(), domain=domain
    )
    outputs = {n: apply(partial(_take_output, n), whole, domain=domain) for n in declared.outputs}
    if describe := READS_ONLY.get(declared.function):
        reads = describe(**arguments)
        return {name: AttributesOnly((field,), reads, domain) for name, field in outputs.items()}
    return {**outputs}


def _prefix_node_errors(node_id: str, call: Callable[..., Any], *values: Any) -> Any:
    """Name a field node in its errors, since they surface in the node that computes the field."""
    try:
        return call(*values)
    except MeshloomError as error:
        raise MeshloomError(f"node {node_id!r}: {error}") from None


def _take_output(name: str, results: dict[str, Any]) -> Any:
    return as_values(results[name])
