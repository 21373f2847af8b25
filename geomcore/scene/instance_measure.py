"""Measure a mesh one instance group at a time, without realising its instances."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from geomcore.mesh import Mesh
from geomcore.query import measure
from geomcore.query.validation import Problem
from geomcore.runtime.array_types import Array, Floats
from geomcore.runtime.cancel import checkpoint
from geomcore.scene.instances import (
    Instanced,
    InstanceGroup,
    from_groups,
    instance_groups,
    realised,
)

#: The most values (instances times elements) in one matrix product. With more, BLAS would use
#: threads, which wait for each other on a busy machine.
_MAX_CHUNK_VALUES = 24_000


def bounds_of(mesh: Mesh) -> tuple[Floats, Floats]:
    """The tight bounding box that `measure.bounds` would give for the realised mesh."""
    lows, highs = zip(*map(_bounds, instance_groups(mesh)), strict=True)
    return np.min(lows, axis=0), np.max(highs, axis=0)


def total_area(mesh: Mesh) -> float:
    return sum(map(_area, instance_groups(mesh)))


def total_volume(mesh: Mesh) -> float:
    """The signed volume of a closed mesh. Mirroring an instance does not change its sign."""
    return sum(
        float(measure.signed_volumes(prototype).sum())
        * (1.0 if matrices is None else float(np.abs(np.linalg.det(matrices[..., :3])).sum()))
        for prototype, matrices, _ in instance_groups(mesh)
    )


def total_curve_length(mesh: Mesh) -> float:
    total = 0.0
    for prototype, matrices, _ in instance_groups(mesh):
        curves = prototype.topology.curves
        starts = curves.segments()
        ends = prototype.positions[curves.points[starts + 1]]
        steps = ends - prototype.positions[curves.points[starts]]
        total += _total_length(steps, np.eye(3)[None] if matrices is None else matrices[..., :3])
    return total


def problems_of(mesh: Mesh) -> Iterator[tuple[Problem, int]]:
    """Each problem of `Mesh.problems`, and how many instances have it.

    Only the first instance of each group is checked. Elements are numbered as in the realised mesh.
    """
    if not isinstance(mesh, Instanced):
        yield from ((problem, 1) for problem in mesh.problems())
        return
    for index, group in enumerate(groups := instance_groups(mesh)):
        first = group.matrices if group.matrices is None else group.matrices[:1]
        sample = realised(from_groups([InstanceGroup(group.mesh, first)]))
        for problem in sample.problems():
            domain, message = problem.domain, problem.message
            if domain == "mesh":
                yield problem, 1
                continue
            before = sum(p.mesh.count(domain) * p.copies for p in groups[:index])
            elements = problem.elements + np.int64(before)
            centre = measure.centres(sample, domain)[problem.elements[0]]
            message = message.rpartition(": ")[0]
            message += f", in each of {group.copies:,} copies" if group.copies > 1 else ""
            message += f": {domain} {elements[0]} near ({', '.join(f'{x:z.4g}' for x in centre)})"
            yield Problem(problem.kind, domain, elements, message), group.copies


def _chunks(rows: Array, width: int) -> Iterator[Array]:
    step = max(_MAX_CHUNK_VALUES // max(width, 1), 1)
    for start in range(0, len(rows), step):
        checkpoint()
        yield rows[start : start + step]


def _bounds(group: InstanceGroup) -> tuple[Floats, Floats]:
    mesh, matrices, _ = group
    if matrices is None:
        return measure.bounds(mesh)
    middle = mesh.positions.mean(axis=0)
    radius = np.linalg.norm(mesh.positions - middle, axis=1).max()

    def furthest(rows: Array) -> float:
        # An instance reaches at least as far as its centre, and no further than its bounding ball.
        least = rows[:, :3] @ middle + rows[:, 3]
        contenders = rows[least + radius * np.linalg.norm(rows[:, :3], axis=1) >= least.max()]
        return max(
            float(((chunk[:, :3] @ mesh.positions.T).max(axis=1) + chunk[:, 3]).max())
            for chunk in _chunks(contenders, mesh.point_count)
        )

    axes = matrices.swapaxes(0, 1)
    return np.array([0 - furthest(-a) for a in axes]), np.array([furthest(a) for a in axes])


def _area(group: InstanceGroup) -> float:
    if group.matrices is None:
        return float(measure.face_areas(group.mesh).sum())
    linear = group.matrices[..., :3]
    cofactors = np.cross(np.roll(linear, -1, axis=1), np.roll(linear, -2, axis=1))
    return _total_length(measure.area_vectors(group.mesh), cofactors)


def _total_length(vectors: Array, matrices: Array) -> float:
    """The sum of the lengths of all vectors under all (3, 3) matrices."""
    if not len(vectors):
        return 0.0
    grams = (matrices.swapaxes(1, 2) @ matrices).reshape(-1, 9)
    squares = grams[:, :1]
    conformal = (np.abs(grams - squares * np.eye(3).ravel()) <= 1e-13 * squares).all(axis=1)
    total = np.sqrt(squares[conformal]).sum() * np.linalg.norm(vectors, axis=1).sum()
    if not conformal.all():
        products = (vectors[:, :, None] * vectors[:, None]).reshape(-1, 9).T
        for chunk in _chunks(grams[~conformal], len(vectors)):
            total += np.sqrt(np.abs(chunk @ products)).sum()
    return float(total)
