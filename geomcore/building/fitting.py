"""Fit instances of modules, such as windows and doors, to the faces of a facade."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Literal

import numpy as np

from geomcore.building.axes import face_frames
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, where
from geomcore.ops.arrange.instancing import place_instances, rows_on
from geomcore.ops.arrange.part_pieces import with_distinct_parts
from geomcore.query import measure
from geomcore.runtime.array_types import Amount, Array, Selection
from geomcore.scene.instances import instance_groups, join_models

Fit = Literal["stretch", "contain", "unit", "centre"]


def fit_modules(
    mesh: Mesh,
    selection: Selection,
    modules: Sequence[Mesh],
    variant: Amount = 0,
    fit: Fit = "stretch",
    depth: Amount = 1.0,
    offset: Amount = 0.0,
    inherit: bool = False,
) -> Mesh:
    """An instance for each selected face, fitted to the face's bounding rectangle.

    A module's X, Y and Z run across, up and out of the face. `variant` chooses among the modules.
    With `inherit`, each instance takes the attributes of its face.
    """
    count, (axes, lows, lengths) = mesh.face_count, face_frames(mesh, selection)
    middles = lows + lengths / 2
    centres = mesh.positions.take(mesh.corner_points.take(mesh.face_offsets[:-1]), 0)
    for axis, length in zip(axes, (*middles.T, each(offset, count)), strict=True):
        centres += axis * length[:, None]
    chosen = (lengths[:, 0] > 0) & (lengths[:, 1] > 0)
    variants = each(variant, count) % len(modules)
    copies = []
    for number, module in enumerate(with_distinct_parts([mesh, *modules])[1:]):
        faces = where(chosen & (variants == number))
        if not (len(faces) and module.point_count):
            continue
        low, high = _bounds(module) if fit != "unit" else np.array([[-0.5] * 3, [0.5] * 3])
        spans, scales = (high - low)[:2], np.ones((len(faces), 3))
        if fit != "centre":
            if spans.min() <= 1e-9 * (high - low).max():
                raise MeshloomError(
                    f"variant {number} has no {'width' if spans.argmin() == 0 else 'height'}; "
                    "a module must stand in the XY plane and face +Z"
                )
            scales[:, :2] = lengths[faces] / spans
        if fit == "contain":
            scales[:] = scales[:, :2].min(axis=1, keepdims=True)
        scales[:, 2] *= each(depth, count)[faces]
        matrices = np.empty((len(faces), 3, 4))
        for column, axis in enumerate(axes):
            matrices[..., column] = axis[faces] * scales[:, column, None]
        matrices[..., 3] = centres[faces] - matrices[..., :3] @ ((low + high) * (0.5, 0.5, 0))
        inherited = rows_on(mesh, "face", faces) if inherit else None
        copies.append(place_instances(module, matrices, inherited))
    return copies[0] if len(copies) == 1 else join_models(copies)


def _bounds(mesh: Mesh) -> Array:
    """The bounding box, as two rows. An instance counts as the box round its prototype."""
    reached = []
    for prototype, matrices, _ in instance_groups(mesh):
        box = np.array([*product(*zip(*measure.bounds(prototype), strict=True), [1.0])])
        reached.append(box[:, :3] if matrices is None else box @ matrices.swapaxes(1, 2))
    points = np.concatenate([corners.reshape(-1, 3) for corners in reached])
    return np.array([points.min(axis=0), points.max(axis=0)])
