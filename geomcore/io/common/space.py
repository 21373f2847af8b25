"""Change a model's unit and up axis."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.ops.deform.transform import rotation, transform_points
from geomcore.runtime.array_types import Array
from geomcore.scene.instances import Instanced, InstanceGroup, from_groups
from geomcore.scene.tables import part_table, with_part_table


def change_space(mesh: Mesh, degrees: float, scale: float) -> Mesh:
    """Turn a model about X and scale it, in the own space of each part and prototype too.

    So a frame or a copy's matrix M becomes C M inv(C), and gains no turn or scale. A part with a
    camera or a light does turn, since those point along its axes.
    """
    if not degrees and scale == 1:
        return mesh
    turn = rotation((degrees, 0, 0))

    def conjugate(matrices: Array, back: Array) -> Array:
        linear, shift = turn @ matrices[..., :3] @ back, scale * matrices[..., 3] @ turn.T
        return np.concatenate([linear, shift[..., None]], axis=-1) + 0.0

    done: dict[int, Mesh] = {}

    def changed(model: Mesh) -> Mesh:
        if id(model) not in done:
            if isinstance(model, Instanced):
                groups = [
                    InstanceGroup(
                        changed(inner), None if own is None else conjugate(own, turn.T), values
                    )
                    for inner, own, values in model.groups
                ]
                result = from_groups(groups, model.tables)
            else:
                result = transform_points(model, rotate=(degrees, 0, 0), scale=(scale,) * 3)
            table = {
                name: part.with_matrix(
                    conjugate(part.matrix, np.eye(3) if part.passthrough else turn.T)
                )
                for name, part in part_table(model).items()
            }
            done[id(model)] = with_part_table(result, table)
        return done[id(model)]

    with np.errstate(all="ignore"):  # Whoever takes the result reports an overflow.
        return changed(mesh)
