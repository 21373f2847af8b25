"""The origin and axes of a transform that follows its selection, of points or of copies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import each
from geomcore.numeric.rotations import nearest_axes
from geomcore.numeric.vec3 import Triple
from geomcore.query.selection_frame import (
    Orientation,
    selection_centre,
    selection_orientation,
    shortfall,
)
from geomcore.runtime.array_types import Array, Selection
from geomcore.scene.instance_domain import keep_instances
from geomcore.scene.instances import Instanced, is_heavy, outer_groups, realised


class Frame(NamedTuple):
    """Where a transform's values are measured from."""

    origin: Array
    #: An orthogonal matrix, whose columns are the directions that X, Y and Z stand for.
    axes: Array


WORLD = Frame(np.zeros(3), np.eye(3))


def followed_frame(
    mesh: Mesh,
    domain: Domain,
    selection: Selection,
    rest_axes: Sequence[Triple] = (),
    rest_mirrored: bool = False,
) -> Frame:
    """The selection's centre, and its turn from a rest orientation, if one is given."""
    if len(rest_axes) > 6:
        raise MeshloomError(f"input 'rest_axes' takes at most 6 vectors, not {len(rest_axes)}")
    if not (mesh.count(domain) and np.any(selection)):
        return WORLD
    if domain == "instance":
        centre, _ = _centre(keep_instances(mesh, each(selection, mesh.count(domain)), faces=False))
    elif np.all(selection):
        centre, _ = _centre(mesh)
    else:
        centre, _ = selection_centre(realised(mesh), each(selection, mesh.point_count))
    if not len(rest_axes):
        return Frame(centre, WORLD.axes)
    rows = np.array(rest_axes, np.float64)
    rest = Orientation(rows / max(1, np.abs(rows).max()), rest_mirrored)
    return Frame(centre, orientation_of(mesh, domain, selection).turn_from(rest))


def orientation_of(mesh: Mesh, domain: Domain, selection: Selection) -> Orientation:
    """The orientation of some points or outermost copies. At least one must be selected."""
    if domain != "instance" and not (is_heavy(mesh) and np.all(selection)):
        return selection_orientation(realised(mesh), each(selection, mesh.point_count))
    if not (groups := [g.matrices for g in outer_groups(mesh) if g.matrices is not None]):
        return selection_orientation(mesh, each(True, mesh.point_count))
    linear = np.concatenate(groups)[..., :3]
    axes = nearest_axes(linear[each(selection, len(linear))] if domain == "instance" else linear)
    means = axes.mean(axis=0).T
    # Round a full ring the axes cancel, and the first copy decides.
    rows = np.vstack([means, shortfall(means) * axes[0].T])
    return Orientation(rows, bool(np.linalg.det(axes[0]) < 0))


def _centre(mesh: Mesh, done: dict[int, tuple[Array, float]] | None = None) -> tuple[Array, float]:
    """The centre and the area of a whole model, without realising it."""
    if not mesh.point_count:
        return WORLD.origin, 0.0
    if not isinstance(mesh, Instanced):
        return selection_centre(mesh, each(True, mesh.point_count))
    done = {} if done is None else done
    centres, areas = [], []
    for inner, matrices, _ in mesh.groups:
        if id(inner) not in done:
            done[id(inner)] = _centre(inner, done)
        centre, area = done[id(inner)]
        matrices = np.eye(3, 4)[None] if matrices is None else matrices
        centres.append(matrices[..., :3] @ centre + matrices[..., 3])
        areas.append(area * np.square(matrices[..., :3]).sum(axis=(1, 2)) / 3)
    weights = np.concatenate(areas)
    mean = np.average(np.concatenate(centres), axis=0, weights=weights if weights.any() else None)
    return mean, float(weights.sum())
