"""A group, as the node that uses it sees it: a function from inputs to outputs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import HIDDEN
from geomcore.scene.instances import attribute_names, map_prototypes
from nodes.declare.sockets import ELEMENT, Geometry, Socket, Text
from nodes.document.graph import Link
from nodes.document.scope import Scope
from nodes.evaluation.anonymous_attributes import own_prefix, selection_field, without_selections
from nodes.evaluation.per_prototype import changed_by_part
from nodes.evaluation.prepare import Keyed, blaming, coerce_input
from nodes.fields.fields import Elements, Field, Operation, Stored, compute, constant, stored_names
from nodes.hashing import digest

Evaluate = Callable[[Mapping[str, Keyed]], dict[str, Keyed]]

#: Marks a stored output until all are computed: in a loop, one may read another's last value.
_PENDING = f"{HIDDEN}pending"


class Group:
    def __init__(
        self,
        outer: Scope,
        node_id: str,
        inner: Scope,
        evaluate: Evaluate,
        keys: Mapping[str, object],
    ) -> None:
        self.parameters = inner.graph.parameters
        #: The key of each of the node's inputs.
        self.keys = keys
        self._inner, self._evaluate = inner, evaluate
        self._outputs = outer.declared(node_id).outputs
        #: Where each output is kept, if it has to be stored on the mesh.
        self._fields = {name: selection_field(outer, Link(node_id, name)) for name in self._outputs}

    def keyed(self, inputs: Mapping[str, object]) -> dict[str, Keyed]:
        return {name: Keyed(value, self.keys[name]) for name, value in inputs.items()}

    def __call__(self, inputs: Mapping[str, Keyed], *, store_all: bool = False) -> dict[str, Keyed]:
        """Evaluate the group. Inputs that it has no parameter for are ignored."""
        given = {}
        for name, parameter in self.parameters.items():
            with blaming(name):
                given[name] = _checked(
                    parameter.socket, inputs.get(name, Keyed.plain(parameter.default))
                )
        results = self._evaluate(given)
        return self._exported({name: results[name] for name in self._outputs}, store_all)

    def _exported(self, results: dict[str, Keyed], store_all: bool) -> dict[str, Keyed]:
        """The selections of a group's nodes end with it, so a field that reads one is stored."""
        meshes = {name: item for name, item in results.items() if isinstance(item.value, Mesh)}
        ending = (own_prefix(self._inner), *(field.name for field in self._fields.values()))
        for name, (field, key) in list(results.items()):
            read = (
                [] if name in meshes else [n for n in stored_names(field) if n.startswith(ending)]
            )
            if name in meshes or not (read or store_all):
                continue
            owner = next(
                (n for n, (m, _) in meshes.items() if {*attribute_names(m)} >= {*read}), None
            )
            if owner is None:
                raise MeshloomError(
                    f"the group's output {name!r} selects from a mesh that it does not output"
                )
            target = self._fields[name]
            store = partial(_stored, _PENDING + target.name, field, read)
            stored = changed_by_part(results[owner].value, [field], store)
            results[owner] = Keyed(stored, digest(results[owner].key, target.name, key))
            results[name] = Keyed(target, target.name)
        for name in meshes:
            mesh, key = results[name]
            if mesh is not meshes[name].value:
                mesh = map_prototypes(mesh, _settled)
            results[name] = Keyed(without_selections(self._inner, mesh), ("exported", key))
        return results

    def blank_outputs(self) -> dict[str, Mesh | Field]:
        return {
            name: Mesh.empty() if isinstance(socket, Geometry) else constant(False)
            for name, socket in self._outputs.items()
        }


def _stored(name: str, field: Field, read: list[str], mesh: Mesh) -> Mesh:
    on = Elements(mesh, mesh.attribute(read[0]).domain if read else field.domain or "face")
    return mesh.with_attribute(name, on.domain, on.each(compute(field, *on)))


def _settled(mesh: Mesh) -> Mesh:
    items = sorted(mesh.attributes.items(), key=lambda item: item[0].startswith(_PENDING))
    return Mesh(mesh.positions, mesh.topology, {n.removeprefix(_PENDING): a for n, a in items})


def _checked(socket: Socket, given: Keyed) -> Keyed:
    """Hold a value to its parameter's range; a field, when it is computed."""
    value = given.value
    if isinstance(socket, Geometry):
        return (
            Keyed(Mesh.empty(), None) if value is None else Keyed(socket.accept(value), given.key)
        )
    if isinstance(value, Operation | Stored) and not isinstance(socket, Text):
        each = replace(socket, per=ELEMENT)
        return Keyed(Operation(each.accept_each, (value,)), (repr(socket), given.key))
    if isinstance(value, Field | Mesh):
        return Keyed.plain(coerce_input(socket, value))
    if isinstance(value, Path) or value is None:
        return Keyed(str(value or ""), given.key)
    return Keyed.plain(socket.accept(value))
