"""Turn a field node into terms of a field, which call its function when they are computed."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from nodes.evaluation.field_inputs import domain_of
from nodes.evaluation.prepare import PreparedNode, prefix_input_errors
from nodes.fields.fields import (
    ELEMENTS,
    POINTWISE,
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


def build_field_outputs(
    prepared: PreparedNode, arguments: dict[str, Any]
) -> dict[str, Mesh | Field]:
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
        return outputs_by_name(prepared, declared.function(**arguments | given))

    if all(isinstance(field, Constant) for field in varying.values()):
        results = compute(apply(call, *varying.values()), Mesh.empty(), "point")
        return {name: Constant(as_values(results[name])) for name in declared.outputs}
    domain = domain_of(next(iter(declared.outputs.values())), arguments)
    term = partial(apply, domain=domain, pointwise=declared.function in POINTWISE)
    whole = term(partial(_prefix_node_errors, prepared.node_id, call), *varying.values())
    outputs = {n: term(partial(_take_output, n), whole) for n in declared.outputs}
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


def outputs_by_name(prepared: PreparedNode, returned: Any) -> dict[str, Any]:
    names = list(prepared.type.outputs)
    if isinstance(returned, dict):
        return {name: returned[name] for name in names}
    return dict(zip(names, [returned] if len(names) == 1 else returned, strict=True))
