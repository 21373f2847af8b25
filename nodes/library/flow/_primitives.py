"""Make a batch of primitives, each with the numbers of its own piece."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np

from geomcore import Mesh
from geomcore.mesh.topology_cache import same_faces
from geomcore.ops.arrange.batches import NotPiecewise, batch_from, batch_of, batch_of_copies
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint
from nodes.declare.registry import NodeType
from nodes.declare.sockets import ELEMENT, Geometry, Number
from nodes.evaluation.call_node import Outputs
from nodes.fields.fields import Field, compute
from nodes.library.flow._piece_values import is_one_for_each_piece

#: The inputs that a primitive's positions are linear in, as long as all of them are above 0.
LENGTHS = {
    "box": {"size"},
    "circle": {"radius"},
    "cone": {"radius", "top_radius", "height"},
    "cylinder": {"radius", "height"},
    "grid": {"width", "depth"},
    "icosphere": {"radius"},
    "polygon": {"radius"},
    "uv_sphere": {"radius"},
}

Make = Callable[[dict[str, Any]], Outputs]


def is_primitive(declared: NodeType) -> bool:
    takes_mesh = any(isinstance(socket, Geometry) for socket, _ in declared.inputs.values())
    is_made = declared.category in ("Create", "Curves") and not (takes_mesh or declared.is_field)
    return is_made and declared.is_built_in


def taking_fields(declared: NodeType) -> NodeType:
    """A primitive's type, with sockets that let its numbers be fields."""
    inputs = {
        name: each._replace(socket=replace(each.socket, per=ELEMENT))
        for name, each in declared.inputs.items()
        if isinstance(each.socket, Number)
    }
    return replace(declared, inputs=declared.inputs | inputs)


def make_for_each_piece(
    declared: NodeType, arguments: Mapping[str, Any], count: int, make: Make
) -> Outputs:
    """A primitive's outputs for `count` pieces. `make` runs the node on plain arguments."""
    pieces, columns = batch_of(Mesh.from_faces(np.zeros((count, 3)), []), "point"), {}
    for name, field in arguments.items():
        if isinstance(field, Field):
            if not is_one_for_each_piece(field):
                raise NotPiecewise
            columns[name] = declared.inputs[name].socket.accept_each(
                compute(field, pieces, "point")
            )

    def make_with(values: Mapping[str, Array]) -> Outputs:
        checkpoint()
        own = {name: declared.inputs[name].socket.accept(x.tolist()) for name, x in values.items()}
        return make({**arguments, **own})

    def row(piece: int) -> dict[str, Array]:
        return {name: values[piece] for name, values in columns.items()}

    first, mesh = make_with(row(0)), None
    if columns.keys() <= LENGTHS.get(declared.name, set()):
        mesh = _stretched(columns, count, make_with)
    if mesh is None:
        mesh = batch_from([cast(Mesh, make_with(row(piece))["mesh"]) for piece in range(count)])
    return first | {"mesh": mesh}


def _stretched(
    columns: Mapping[str, Array], count: int, make: Callable[[Any], Outputs]
) -> Mesh | None:
    """Copies of one primitive, stretched to each piece's lengths; None if more than that differs.

    It is made with lengths of 1, and again with each doubled. Those differences have no rounding,
    so a box's top is at exactly half its height, as an expression may ask.
    """
    if min(values.min() for values in columns.values()) <= 0:
        return None
    ones = {name: np.ones(values.shape[1:]) for name, values in columns.items()}
    unit = cast(Mesh, make(ones)["mesh"])
    batch, fixed = batch_of_copies(unit, count), unit.positions
    positions = np.zeros((count, *fixed.shape))
    for name, values in columns.items():
        for axis in np.ndindex(ones[name].shape):
            doubled = ones[name].copy()
            doubled[axis] = 2
            other = cast(Mesh, make(ones | {name: doubled})["mesh"])
            if not same_faces(unit.topology, other.topology) or unit.attributes != other.attributes:
                return None
            step = other.positions - unit.positions
            positions += values[:, *axis, None, None] * step
            fixed = fixed - step
    return batch.with_positions((positions + fixed).reshape(-1, 3))
