"""Turn a field node into terms of a field, which call its function when they are computed."""

from __future__ import annotations

from functools import partial
from typing import Any, cast

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.runtime.array_types import Array
from nodes.declare.sockets import FilePath, Geometry, Socket
from nodes.evaluation.field_inputs import domain_of, is_built_in, is_sure_to_pass
from nodes.evaluation.prepare import PreparedNode, prefix_input_errors
from nodes.fields.fields import (
    ELEMENTS,
    FINITE,
    POINTWISE,
    READS_ONLY,
    AttributesOnly,
    Constant,
    Field,
    OnDomain,
    Operation,
    Output,
    as_values,
    constant,
)


def build_field_outputs(
    prepared: PreparedNode, arguments: dict[str, Any]
) -> dict[str, Mesh | Field]:
    """A field node's outputs: fields that call its function when they are computed.

    If every input is constant and it reads no mesh's elements, the function is called at once.
    """
    declared = prepared.type
    function, built_in = declared.function, is_built_in(declared)
    plain, fixed = dict(arguments), dict(arguments)
    varying: dict[str, Field] = {}
    sockets: list[tuple[str, Socket]] = []
    sets_up = False
    for name, (socket, _) in declared.inputs.items():
        if not socket.per or name not in arguments:
            sets_up |= isinstance(socket, Geometry | FilePath)
        elif isinstance(value := arguments[name], Field):
            source = domain_of(socket, arguments)
            varying[name] = OnDomain(source, (value,)) if source else value
            if not (built_in and is_sure_to_pass(value, socket)):
                sockets.append((name, socket))
            del plain[name]
        elif built_in:
            fixed[name] = as_values([value])
        else:
            varying[name] = constant(value)
            sockets.append((name, socket))
    if declared.elements:
        varying[declared.elements] = ELEMENTS

    def call(*values: Any) -> dict[str, Any]:
        given = fixed.copy()
        given.update(zip(varying, values, strict=True))
        for name, socket in sockets:
            try:
                given[name] = socket.accept_each(given[name])
            except MeshloomError:
                with prefix_input_errors(name):
                    raise
            if not built_in:  # It may change its arrays, which other terms share.
                given[name] = np.array(given[name], order="C")
        return outputs_by_name(prepared, function(**given))

    def call_naming_node(*values: Any) -> Any:
        """A field node's errors surface in the node that computes the field, so they name it."""
        try:
            results = call(*values)
        except MeshloomError as error:
            raise MeshloomError(f"node {prepared.node_id!r}: {error}") from None
        return results if len(results) > 1 else _take_output(next(iter(results)), results)

    if all(isinstance(field, Constant) for field in varying.values()):
        with np.errstate(all="ignore"):
            results = call(*(cast(Constant, field).value for field in varying.values()))
            return {name: Constant(_take_output(name, results)) for name in declared.outputs}
    domain = domain_of(next(iter(declared.outputs.values())), arguments)
    pointwise = function in POINTWISE
    # Any other node may warn, or hold a mesh, and is equal only to itself.
    is_plain = built_in and not sets_up and (pointwise or not arguments)
    key = (function, repr(plain), *varying) if is_plain else None
    whole = Operation(call_naming_node, (*varying.values(),), domain, pointwise, key, sets_up)
    outputs: dict[str, Field] = {
        name: Output(partial(_take_output, name), (whole,), domain, pointwise, (Output, name))
        if len(declared.outputs) > 1
        else whole
        for name in declared.outputs
    }
    if function in FINITE:
        name, socket = next(iter(declared.outputs.items()))
        cast(Operation, outputs[name]).passes = socket.kind
    if describe := READS_ONLY.get(function):
        reads = describe(**arguments)
        return {name: AttributesOnly((field,), reads, domain) for name, field in outputs.items()}
    return {**outputs}


def _take_output(name: str, results: dict[str, Any]) -> Array:
    """A node may give a function for an output, which is called only if that output is read."""
    result = results[name]
    return as_values(result() if callable(result) else result)


def outputs_by_name(prepared: PreparedNode, returned: Any) -> dict[str, Any]:
    names = list(prepared.type.outputs)
    if isinstance(returned, dict):
        return {name: returned[name] for name in names}
    return dict(zip(names, [returned] if len(names) == 1 else returned, strict=True))
