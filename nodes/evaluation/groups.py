"""A group, as the node that uses it sees it: a function from inputs to outputs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from copy import copy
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
from nodes.evaluation._anonymous_attributes import (
    selection_field,
    selection_prefix,
    without_selections,
)
from nodes.evaluation._per_prototype import apply_per_prototype
from nodes.evaluation.plan import Plan
from nodes.evaluation.prepare import KeyedValue, coerce_input, prefix_input_errors
from nodes.fields.fields import (
    AttributeField,
    Elements,
    Field,
    Operation,
    attributes_read,
    compute,
    constant,
)
from nodes.hashing import digest
from nodes.picks.value import Round, Site, has_history

#: Takes a group's reference, plan, parameters and site, and returns its outputs.
EvaluateGroup = Callable[[str, Plan, Mapping[str, KeyedValue], Site], dict[str, KeyedValue]]

#: Prefixes a stored output until all are computed: in a loop, one may read another's last value.
_PENDING = f"{HIDDEN}pending"


class Group:
    """The callable that a Group, Repeat or For Each node receives for its `GroupName` input."""

    def __init__(
        self,
        outer: Scope,
        site: Site,
        reference: str,
        evaluate: EvaluateGroup,
        keys: Mapping[str, object],
    ) -> None:
        inner = outer.group(reference)
        self._reference, self._plan = reference, Plan(inner, site.floor)
        self.parameters = inner.graph.parameters
        #: The key of each of the node's inputs.
        self.keys = keys
        self._inner, self._evaluate, self._site, node_id = inner, evaluate, site, site.path[-1]
        #: Whether picks need the history of what the group makes.
        self.keeps_history = bool(site.floor)
        own = outer.graph.nodes[node_id].inputs
        self._picks = {name: value for name, value in own.items() if has_history(value)}
        self._outputs = outer.declared(node_id).outputs
        #: For each output, the anonymous attribute to use if it has to be stored on a mesh.
        self._fields = {name: selection_field(outer, Link(node_id, name)) for name in self._outputs}
        #: Each parameter's last input, and what checking made of it.
        self._checked: dict[str, tuple[KeyedValue | None, KeyedValue]] = {}

    def with_keys(self, inputs: Mapping[str, object]) -> dict[str, KeyedValue]:
        """Pair the node's input values with their cache keys, ready for a call."""
        return {name: KeyedValue(value, self.keys[name]) for name, value in inputs.items()}

    def run_by(self, evaluate: EvaluateGroup) -> Group:
        """The same group, evaluated in another way."""
        other = copy(self)
        other._evaluate = evaluate
        return other

    def __call__(
        self, inputs: Mapping[str, KeyedValue], number: int | None = None, pieces: str = ""
    ) -> dict[str, KeyedValue]:
        """Evaluate the group. Inputs that it has no parameter for are ignored.

        A loop gives the `number` of its round. For Each also gives `pieces`, as `Round.check`.
        Every output that is not a mesh is then stored as an attribute, so that it survives a join.
        """
        site, given = self._site, {}
        if number is not None:
            site = Site(site.path, (*site.rounds, Round(site.path, number, pieces)), site.floor)
        if number is not None and self._picks:
            inputs = {**inputs, **self._picks_in_round(inputs, site)}
        for name, parameter in self.parameters.items():
            value = inputs.get(name)
            if name not in self._checked or self._checked[name][0] is not value:
                with prefix_input_errors(name):
                    checked = value or KeyedValue.plain(parameter.default)
                    self._checked[name] = value, _check_parameter(parameter.socket, checked)
            given[name] = self._checked[name][1]
        results = self._evaluate(self._reference, self._plan, given, site)
        return self._export({name: results[name] for name in self._outputs}, bool(pieces))

    def _picks_in_round(
        self, inputs: Mapping[str, KeyedValue], site: Site
    ) -> dict[str, KeyedValue]:
        """The loop's own picks. Of what its group makes, they mean what this round has made."""
        picks = {}
        for name, value in self._picks.items():
            if name in inputs and inputs[name].key is self.keys[name]:  # No output has replaced it.
                from nodes.picks.selection import pick_field

                field = pick_field(value, site._replace(path=site.path[:-1]))
                picks[name] = KeyedValue(field, (self.keys[name], site.rounds))
        return picks

    def _export(self, results: dict[str, KeyedValue], store_all: bool) -> dict[str, KeyedValue]:
        """Make the group's results valid outside it.

        Its anonymous attributes are dropped here. So an output field that reads one is computed
        first, and stored on an output mesh as an anonymous attribute of the outer node.
        """
        meshes = {name: item for name, item in results.items() if isinstance(item.value, Mesh)}
        for name, (field, key) in [item for item in results.items() if item[0] not in meshes]:
            ending = (selection_prefix(self._inner), *(own.name for own in self._fields.values()))
            read = [n for n in attributes_read(field) if n.startswith(ending)]
            if not (read or store_all):
                continue
            owner = next(
                (n for n, (m, _) in meshes.items() if {*attribute_names(m)} >= {*read}), None
            )
            if owner is None:
                raise MeshloomError(
                    f"the group's output {name!r} selects from a mesh that it does not output"
                )
            target = self._fields[name]
            store = partial(_store_field, _PENDING + target.name, field, read)
            stored = apply_per_prototype(results[owner].value, [field], store)
            results[owner] = KeyedValue(stored, digest(results[owner].key, target.name, key))
            results[name] = KeyedValue(target, target.name)
        for name in meshes:
            mesh, key = results[name]
            if mesh is not meshes[name].value:
                mesh = map_prototypes(mesh, _commit_pending)
            results[name] = KeyedValue(without_selections(self._inner, mesh), ("exported", key))
        return results

    def blank_outputs(self) -> dict[str, Mesh | Field]:
        """Empty meshes and false fields: the outputs of a loop that runs no rounds."""
        return {
            name: Mesh.empty() if isinstance(socket, Geometry) else constant(False)
            for name, socket in self._outputs.items()
        }


def _store_field(name: str, field: Field, read: list[str], mesh: Mesh) -> Mesh:
    """Store a field on the domain of the first attribute in `read`, else its own, else faces."""
    on = Elements(mesh, mesh.attribute(read[0]).domain if read else field.domain or "face")
    return mesh.with_attribute(name, on.domain, on.each(compute(field, *on)))


def _commit_pending(mesh: Mesh) -> Mesh:
    """Give pending attributes their final names, replacing those of the last round."""
    items = sorted(mesh.attributes.items(), key=lambda item: item[0].startswith(_PENDING))
    return Mesh(mesh.positions, mesh.topology, {n.removeprefix(_PENDING): a for n, a in items})


def _check_parameter(socket: Socket, given: KeyedValue) -> KeyedValue:
    """Check a value against a parameter's socket. A field is checked when it is computed."""
    value = given.value
    if isinstance(socket, Geometry):
        return (
            KeyedValue(Mesh.empty(), None)
            if value is None
            else KeyedValue(socket.accept(value), given.key)
        )
    if isinstance(value, Operation | AttributeField) and not isinstance(socket, Text):
        each = replace(socket, per=ELEMENT)
        return KeyedValue(
            Operation(each.accept_each, (value,), pointwise=True), (repr(socket), given.key)
        )
    if isinstance(value, Field | Mesh):
        return KeyedValue.plain(coerce_input(socket, value))
    if isinstance(value, Path) or value is None:
        return KeyedValue(str(value or ""), given.key)
    return KeyedValue.plain(socket.accept(value))
