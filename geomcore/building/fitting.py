"""Place a copy of a module in each tile."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Literal

import numpy as np

from geomcore.building.axes import extents, face_axes
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, where
from geomcore.query import measure
from geomcore.runtime.array_types import Amount, Array, Selection
from geomcore.scene.instances import InstanceGroup, from_groups, instance_groups

Fit = Literal["stretch", "contain", "unit", "centre"]


def fit_modules(
    mesh: Mesh,
    selection: Selection,
    modules: Sequence[Mesh],
    variant: Amount = 0,
    fit: Fit = "stretch",
    depth: Amount = 1.0,
    offset: Amount = 0.0,
) -> Mesh:
    """Instances whose X, Y and Z run across, up and out of the rectangle round each face."""
    count, axes = mesh.face_count, face_axes(mesh)
    (left, widths), (bottom, heights) = extents(mesh, axes.across), extents(mesh, axes.up)
    centres = mesh.positions[mesh.corner_points[mesh.face_offsets[:-1]]]
    for way, length in zip(
        axes, (left + widths / 2, bottom + heights / 2, each(offset, count)), strict=True
    ):
        centres += way * length[:, None]
    chosen = each(selection, count) & (widths > 0) & (heights > 0)
    variants = each(variant, count) % len(modules)
    parts = []
    for number, module in enumerate(modules):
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
            scales[:, :2] = np.stack([widths[faces], heights[faces]], axis=1) / spans
        if fit == "contain":
            scales[:] = scales[:, :2].min(axis=1, keepdims=True)
        scales[:, 2] *= each(depth, count)[faces]
        linear = np.stack([way[faces] for way in axes], axis=2) * scales[:, None]
        places = centres[faces] - linear @ ((low + high) * (0.5, 0.5, 0))
        parts.append(InstanceGroup(module, np.concatenate([linear, places[..., None]], axis=2)))
    return from_groups(parts)


def _bounds(mesh: Mesh) -> Array:
    """The lowest and highest coordinates. An instance counts as the box round its mesh."""
    reached = []
    for part, matrices in instance_groups(mesh):
        box = np.array([*product(*zip(*measure.bounds(part), strict=True), [1.0])])
        reached.append(box[:, :3] if matrices is None else box @ matrices.swapaxes(1, 2))
    points = np.concatenate([corners.reshape(-1, 3) for corners in reached])
    return np.array([points.min(axis=0), points.max(axis=0)])
