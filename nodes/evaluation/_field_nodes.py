"""Turn a field node into terms of a field, which call its function when they are computed."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.runtime.array_types import Array
from nodes.declare.sockets import FilePath, Geometry, Socket
from nodes.evaluation.field_inputs import domain_of, is_sure_to_pass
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
    declared, call = prepared.type, _Call(prepared, arguments)
    function, args = declared.function, (*call.varying.values(),)
    if len(constants := [arg.value for arg in args if type(arg) is Constant]) == len(args):
        with np.errstate(all="ignore"):
            results = outputs_by_name(prepared, call.run(constants))
            return {name: Constant(_take_output(name, results)) for name in declared.outputs}
    first, socket = next(iter(declared.outputs.items()))
    domain, pointwise = domain_of(socket, arguments), function in POINTWISE
    key = None  # A node that may warn, or that holds a mesh, is equal only to itself.
    if call.is_built_in and not call.sets_up and (pointwise or not arguments):
        key = function, repr(call.settings), *call.varying
    whole = Operation(call, args, domain, pointwise, key, call.sets_up)
    outputs = {first: whole}
    if len(declared.outputs) > 1:
        for name in declared.outputs:
            take = partial(_take_output, name)
            outputs[name] = Output(take, (whole,), domain, pointwise, (Output, name))
    if function in FINITE:
        outputs[first].passes = socket.kind
    if describe := READS_ONLY.get(function):
        reads = describe(**arguments)
        return {name: AttributesOnly((field,), reads, domain) for name, field in outputs.items()}
    return {**outputs}


class _Call:
    """A field node's function, waiting for the values of the fields in `varying`."""

    def __init__(self, prepared: PreparedNode, arguments: dict[str, Any]) -> None:
        self._prepared, declared = prepared, prepared.type
        self.is_built_in, self.sets_up = declared.is_built_in, False
        self.varying: dict[str, Field] = {}
        #: The other inputs, and those again as the function takes them.
        self.settings, self._fixed = arguments.copy(), arguments.copy()
        self._checks: list[tuple[str, Socket]] = []
        for name, (socket, _) in declared.inputs.items():
            if not socket.per or name not in arguments:
                self.sets_up |= isinstance(socket, (Geometry, FilePath))
            elif isinstance(value := arguments[name], Field):
                self._add(name, socket, value, domain_of(socket, arguments))
            elif self.is_built_in:
                self._fixed[name] = as_values([value])
            else:
                self._add(name, socket, constant(value), None)
        if declared.elements:
            self.varying[declared.elements] = ELEMENTS

    def _add(self, name: str, socket: Socket, field: Field, source: Domain | None) -> None:
        self.varying[name] = OnDomain(source, (field,)) if source else field
        del self.settings[name]
        if not (self.is_built_in and is_sure_to_pass(field, socket)):
            self._checks.append((name, socket))

    def run(self, values: Sequence[Any]) -> Any:
        given = self._fixed.copy()
        given.update(zip(self.varying, values, strict=True))
        for name, socket in self._checks:
            try:
                given[name] = socket.accept_each(given[name])
            except MeshloomError:
                with prefix_input_errors(name):
                    raise
            if not self.is_built_in:  # It may change its arrays, which other terms share.
                given[name] = np.array(given[name], order="C")
        return self._prepared.type.function(**given)

    def __call__(self, *values: Any) -> Any:
        """The node's only output, or else all of them by name."""
        try:
            returned = self.run(values)
        except MeshloomError as error:  # It surfaces in the node that computes the field.
            raise MeshloomError(f"node {self._prepared.node_id!r}: {error}") from None
        if len(self._prepared.type.outputs) > 1:
            return outputs_by_name(self._prepared, returned)
        if isinstance(returned, dict):
            (returned,) = outputs_by_name(self._prepared, returned).values()
        return as_values(returned)


def _take_output(name: str, results: dict[str, Any]) -> Array:
    """A node may give a function for an output, which is called only if that output is read."""
    result = results[name]
    return as_values(result() if callable(result) else result)


def outputs_by_name(prepared: PreparedNode, returned: Any) -> dict[str, Any]:
    names = list(prepared.type.outputs)
    if isinstance(returned, dict):
        return {name: returned[name] for name in names}
    return dict(zip(names, [returned] if len(names) == 1 else returned, strict=True))
