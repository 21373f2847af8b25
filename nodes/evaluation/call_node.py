"""Call a node's function, and turn what it returns into values for wires."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, cast

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.runtime.array_types import Array
from geomcore.runtime.parallel import in_chunks
from geomcore.scene.instances import Instanced, instance_groups, realised
from nodes.declare.sockets import Geometry
from nodes.document.graph import Link
from nodes.document.scope import Scope
from nodes.evaluation._anonymous_attributes import selection_field, without_selections
from nodes.evaluation._field_nodes import build_field_outputs, outputs_by_name
from nodes.evaluation._per_prototype import apply_per_prototype
from nodes.evaluation._plug_ins import restore_history, restore_tables
from nodes.evaluation.field_inputs import (
    compute_arguments,
    domain_of,
    falls_to_curves,
    subject_mesh,
)
from nodes.evaluation.prepare import PreparedNode, prefix_input_errors
from nodes.fields.fields import (
    Field,
    constant,
)

#: Larger coordinates would overflow a product of areas, or the viewport's float32.
LARGEST_COORDINATE = 1e30
#: On more numbers than this, BLAS starts threads of its own.
_MOST_FOR_BLAS = 10_000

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
        return build_field_outputs(prepared, arguments)
    if _runs_per_prototype(prepared, arguments):
        fields = [value for value in arguments.values() if isinstance(value, Field)]
        for name, (socket, _) in prepared.type.inputs.items():
            if isinstance(socket, Geometry) and socket.defaults_to_mesh:
                arguments[name] = arguments.get(name) or arguments["mesh"]

        def change(mesh: Mesh) -> Mesh:
            if arguments["mesh"].face_count and any(
                falls_to_curves(socket, mesh) for socket, _ in prepared.type.inputs.values()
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
    compute_arguments(prepared, arguments)

    if prepared.tracking.keeps | prepared.tracking.reads:
        from nodes.evaluation._history import call_with_history

        outputs = call_with_history(scope, prepared, arguments, partial(_call_function, prepared))
    else:
        outputs = _call_function(prepared, arguments)
    for name, value in outputs.items():
        if isinstance(value, (Mesh, Field)):
            continue
        socket = prepared.type.outputs[name]
        if (domain := domain_of(socket, arguments)) and not prepared.type.passes_fields:
            outputs[name] = field = selection_field(scope, Link(prepared.node_id, name))
            if field.name in prepared.live_selections:
                outputs["mesh"] = outputs["mesh"].with_attribute(field.name, domain, value)
        else:
            outputs[name] = constant(value)
    for name, value in outputs.items():
        if isinstance(value, Mesh):
            outputs[name] = without_selections(scope, value, prepared.live_selections)
    return outputs


def _call_function(prepared: PreparedNode, arguments: dict[str, Any]) -> dict[str, Any]:
    declared, repeats = prepared.type, []
    if declared.repeated and not declared.has_steps:
        repeats = [arguments.pop(name) for name in list(arguments) if declared.repeat_number(name)]
    with np.errstate(all="ignore"):
        returned = declared.function(*repeats, **arguments)
    outputs = outputs_by_name(prepared, returned)
    for name, value in outputs.items():
        if not isinstance(declared.outputs[name], Geometry):
            continue
        _check_mesh(value, arguments.get("mesh"))
        if not declared.is_built_in:
            given = repeats[0] if repeats else subject_mesh(declared, arguments)
            if isinstance(given, Mesh):
                outputs[name] = restore_tables(value, given)
                if prepared.tracking.keeps:
                    outputs[name] = restore_history(outputs[name], given)
    return outputs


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


def _check_mesh(mesh: Mesh, given: object) -> None:
    """Refuse a result with absurd coordinates. The mesh that the node was `given` has none."""
    if not isinstance(mesh, Mesh):
        raise TypeError(f"the node returned a {type(mesh).__name__} in place of a mesh")
    if type(mesh) is Mesh and type(given) is Mesh and mesh.positions is given.positions:
        return
    for prototype, matrices, _ in instance_groups(mesh):
        # Norms are quicker to find than extremes, and nearly always small enough.
        bound = _norm(prototype.positions) + 1
        if (bound if matrices is None else 4 * bound * _norm(matrices)) <= LARGEST_COORDINATE:
            continue
        reach = _extent(prototype.positions)
        if matrices is not None:
            reach = 3 * _extent(matrices[..., :3]) * max(reach, 1) + _extent(matrices[..., 3])
        if not reach <= LARGEST_COORDINATE:
            raise MeshloomError(f"the result has coordinates beyond {LARGEST_COORDINATE:g}")


def _norm(values: Array) -> float:
    """The root of the sum of the squares."""

    flat = values.ravel()
    if len(flat) <= _MOST_FOR_BLAS:
        return math.sqrt(np.vdot(flat, flat))
    sums = in_chunks(len(flat), lambda a, b: np.einsum("i,i", flat[a:b], flat[a:b]), 1 << 18)
    return math.sqrt(sum(sums))


def _extent(values: Array) -> float:
    """The largest absolute value, or NaN if there is one."""
    return float(np.abs(values).max(initial=0))
