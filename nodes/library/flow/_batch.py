"""Run the group of a For Each once, on a batch of all its pieces.

A value for each piece becomes a field (`PieceValue`). A mesh that is the same for all pieces stays
single until it meets a batch or such a field, and is then copied for each. Whatever cannot be done
so raises `NotPiecewise`. After that, or any error or warning, the pieces run one by one, which also
names the piece in the message.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial, update_wrapper
from typing import Any, cast

import numpy as np

from geomcore import Mesh, MeshloomError
from geomcore.errors import collect_warnings
from geomcore.ops.arrange import batches
from geomcore.ops.arrange.batches import NotPiecewise, is_batch
from geomcore.scene.instances import Instanced
from geomcore.scene.materials import defining_attributes
from geomcore.scene.merging import materials_clash
from geomcore.scene.tables import part_table
from nodes.declare.registry import NodeType
from nodes.declare.size_list import BoundSizes
from nodes.document.graph import Node
from nodes.document.scope import Scope
from nodes.evaluation.call_node import Outputs, call_node
from nodes.evaluation.graph_run import EvaluatorState, GraphRun
from nodes.evaluation.groups import EvaluateGroup, Group
from nodes.evaluation.plan import Plan
from nodes.evaluation.prepare import KeyedValue, PreparedNode
from nodes.fields.fields import BUILT_IN, ELEMENTS, Field, Operation
from nodes.library.flow._piece_values import (
    PieceValue,
    index_in_piece,
    is_one_for_each_piece,
    varies_by_piece,
)
from nodes.library.flow._piecewise import FIELD_NODES, NODES, STAND_INS
from nodes.library.flow._primitives import is_primitive, make_for_each_piece, taking_fields
from nodes.picks.value import Site
from nodes.walk import post_order

#: Copies of a shared mesh may have this many points in all. One by one, they need no memory.
_MOST_COPIED_POINTS = 10_000_000


def run_batched(
    group: Group, inputs: Mapping[str, KeyedValue], mesh: Mesh, kind: str, count: int
) -> dict[str, KeyedValue] | None:
    """A group's outputs for all `count` pieces, joined; None if they must run one by one."""
    if group.keeps_history:
        return None
    batch = _Batch(count)
    given = {"mesh": batches.batch_of(mesh, kind), "piece": PieceValue(lambda: np.arange(count))}
    inputs = {**inputs, **{name: KeyedValue(value, None) for name, value in given.items()}}
    with collect_warnings() as warnings:
        try:
            results = group.run_by(batch.evaluate)(inputs, pieces=kind)
            for name, (value, key) in results.items():
                if isinstance(value, Mesh):
                    joined = batches.in_piece_order(batch.spread(value), count)
                    results[name] = KeyedValue(joined, key)
        except MeshloomError:
            return None
    return None if warnings else results


class _Batch:
    """What the graphs that run on one batch share."""

    def __init__(self, count: int) -> None:
        self.count, self.index = count, index_in_piece(count)
        #: Terms that read the mesh, but never beyond their own piece.
        self.local = {self.index, BUILT_IN["position"], BUILT_IN["normal"]}
        self._plans: dict[Plan, Plan] = {}

    def evaluate(
        self, _: str, plain: Plan, parameters: Mapping[str, KeyedValue], site: Site
    ) -> dict[str, KeyedValue]:
        """An `EvaluateGroup`. `index` comes in as a parameter, which hides the built-in field."""
        if plain not in self._plans:
            self._plans[plain] = Plan(_BatchScope(plain.scope), 0)
        parameters = {"index": KeyedValue(self.index, None), **parameters}
        reports: dict[str, Any] = {}
        run = _BatchRun(EvaluatorState(), self._plans[plain], parameters, reports, site)
        run.batch = self
        results = run.pull(plain.scope.graph.exports)
        fields = (value for value, _ in results.values() if isinstance(value, Field))
        if any(report.warnings for report in reports.values()) or not self.are_local(fields):
            raise NotPiecewise
        return results

    def are_local(self, fields: Iterable[Field]) -> bool:
        """Whether some fields give an element what they would if its piece were alone."""

        def is_known(term: Field) -> bool:
            return term in self.local or isinstance(term, PieceValue)

        return all(
            is_known(term) or (term.pointwise if isinstance(term, Operation) else term != ELEMENTS)
            for term in post_order(fields, lambda term: () if is_known(term) else term.args)
        )

    def spread(self, mesh: Mesh) -> Mesh:
        """A batch as it is, or any other mesh copied for each piece."""
        if is_batch(mesh):
            return mesh
        if mesh.point_count * self.count > _MOST_COPIED_POINTS or part_table(mesh):
            raise NotPiecewise
        return batches.batch_of_copies(mesh, self.count)


class _BatchScope(Scope):
    """A group's scope, in which a primitive's numbers may be fields."""

    def __init__(self, plain: Scope) -> None:
        vars(self).update(vars(plain), _types={})

    def _resolve_type(self, node: Node) -> NodeType:
        declared = super()._resolve_type(node)
        return taking_fields(declared) if is_primitive(declared) else declared


class _BatchRun(GraphRun):
    """A run that lets a node have a batch only if it treats each piece alone."""

    batch: _Batch

    def call(
        self, prepared: PreparedNode, given: Mapping[str, KeyedValue], evaluate: EvaluateGroup
    ) -> Outputs:
        declared, batch = prepared.type, self.batch
        call = partial(super().call, evaluate=batch.evaluate)
        batched = {name for name, (value, _) in given.items() if is_batch(value)}
        fields = [field for value, _ in given.values() for field in _fields_in(value)]
        if prepared.tracking.keeps or prepared.tracking.reads or not declared.is_built_in:
            raise NotPiecewise
        if declared.is_field:
            if batched:
                raise NotPiecewise
            outputs = call(prepared, given)
            if declared.name == "index":
                outputs["value"] = batch.index
            elif declared.name in FIELD_NODES and batch.are_local(fields):
                # Along Curve's `curve` counts the curves of all pieces.
                batch.local.update(cast(Field, outputs[n]) for n in outputs.keys() - {"curve"})
            return outputs
        if fields and is_primitive(declared):
            arguments = {name: value for name, (value, _) in given.items()}
            make = partial(call_node, self.scope, prepared)
            return make_for_each_piece(declared, arguments, batch.count, make)
        varies = batched or any(map(varies_by_piece, fields))
        if declared.name in ("group", "parameter", "repeat", "switch") or not varies:
            if declared.name == "for_each":  # Its own batch would take `index` for this one's.
                raise NotPiecewise
            return call(prepared, given)
        self._check(declared, given, fields)
        given = dict(given)
        for name, (value, key) in given.items():
            if name == "mesh" or declared.repeat_number(name):
                given[name] = KeyedValue(mesh := batch.spread(value), key)
                if declared.name != "join" and not batches.are_alike(mesh, batch.count):
                    raise NotPiecewise  # A node may treat a piece without faces in another way.
            elif name in batched:
                raise NotPiecewise
        if stand_in := STAND_INS.get(declared.name):
            function = update_wrapper(partial(stand_in, batch.count), stand_in)
            prepared = replace(prepared, type=replace(declared, function=function))
        return call(prepared, given)

    def _check(
        self, declared: NodeType, given: Mapping[str, KeyedValue], fields: list[Field]
    ) -> None:
        """Raise `NotPiecewise` unless a node may run on a batch with these inputs."""
        values = {name: value for name, (value, _) in given.items()}
        meshes = [value for value in values.values() if isinstance(value, Mesh)]
        amounts = [v for n, v in values.items() if isinstance(v, Field) and n != "selection"]
        if (
            declared.name not in NODES
            or values.get("domain") in ("mesh", "instance")
            or not self.batch.are_local(fields)
            or (declared.name == "transform" and not all(map(is_one_for_each_piece, amounts)))
            or any(isinstance(mesh, Instanced) for mesh in meshes)
            or (declared.name == "join" and materials_clash(meshes))
            or _reaches_unselected_pieces(declared.name, values)
        ):
            raise NotPiecewise


def _reaches_unselected_pieces(kind: str, values: Mapping[str, Any]) -> bool:
    """Whether a node would change more in a batch than in a piece where it selects nothing.

    That is so if it moves an attribute to another domain, or defines a material again.
    """
    if not isinstance(values.get("selection"), Field):
        return False
    if kind == "set_material":
        return values["name"] in dict(defining_attributes(values["mesh"].attributes)).values()
    if kind in ("set_color", "store_attribute"):
        old = values["mesh"].attributes.get(values.get("name", "color"))
        return old is not None and old.domain != values["domain"]
    return False


def _fields_in(value: object) -> tuple[Field, ...]:
    if isinstance(value, BoundSizes):
        return value.fields
    return (value,) if isinstance(value, Field) else ()
