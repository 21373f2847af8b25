"""Measure a mesh part by part, so that its instances are never made real."""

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

#: How many numbers a table of copies by elements may hold at once. With more, BLAS would use
#: threads, which wait for each other on a busy machine.
_TABLE = 24_000


def bounds_of(mesh: Mesh) -> tuple[Floats, Floats]:
    """`measure.bounds`, exactly."""
    lows, highs = zip(*map(_bounds, instance_groups(mesh)), strict=True)
    return np.min(lows, axis=0), np.max(highs, axis=0)


def total_area(mesh: Mesh) -> float:
    return sum(map(_area, instance_groups(mesh)))


def total_volume(mesh: Mesh) -> float:
    """What a closed mesh encloses. A mirrored copy is still outside out."""
    return sum(
        float(measure.signed_volumes(source).sum())
        * (1.0 if matrices is None else float(np.abs(np.linalg.det(matrices[..., :3])).sum()))
        for source, matrices in instance_groups(mesh)
    )


def total_curve_length(mesh: Mesh) -> float:
    total = 0.0
    for source, matrices in instance_groups(mesh):
        curves = source.topology.curves
        starts = curves.segments()
        ends = source.positions[curves.points[starts + 1]]
        steps = ends - source.positions[curves.points[starts]]
        total += _lengths(steps, np.eye(3)[None] if matrices is None else matrices[..., :3])
    return total


def problems_of(mesh: Mesh) -> Iterator[tuple[Problem, int]]:
    """Each problem, and how many copies have it. It is found in the first of them, and its
    elements are numbered as in the whole mesh."""
    if not isinstance(mesh, Instanced):
        yield from ((problem, 1) for problem in mesh.problems())
        return
    for place, part in enumerate(mesh.groups):
        first = part.matrices if part.matrices is None else part.matrices[:1]
        sample = realised(from_groups([InstanceGroup(part.mesh, first)]))
        for problem in sample.problems():
            domain, message = problem.domain, problem.message
            if domain == "mesh":
                yield problem, 1
                continue
            before = sum(p.mesh.count(domain) * p.copies for p in mesh.groups[:place])
            elements = problem.elements + np.int64(before)
            centre = measure.centres(sample, domain)[problem.elements[0]]
            message = message.rpartition(": ")[0]
            message += f", in each of {part.copies:,} copies" if part.copies > 1 else ""
            message += f": {domain} {elements[0]} near ({', '.join(f'{x:z.4g}' for x in centre)})"
            yield Problem(problem.kind, domain, elements, message), part.copies


def _chunks(rows: Array, width: int) -> Iterator[Array]:
    step = max(_TABLE // max(width, 1), 1)
    for start in range(0, len(rows), step):
        checkpoint()
        yield rows[start : start + step]


def _bounds(part: InstanceGroup) -> tuple[Floats, Floats]:
    mesh, matrices = part
    if matrices is None:
        return measure.bounds(mesh)
    middle = mesh.positions.mean(axis=0)
    radius = np.linalg.norm(mesh.positions - middle, axis=1).max()

    def furthest(rows: Array) -> float:
        # A copy reaches at least as far as its middle, and no further than a ball round that.
        least = rows[:, :3] @ middle + rows[:, 3]
        contenders = rows[least + radius * np.linalg.norm(rows[:, :3], axis=1) >= least.max()]
        return max(
            float(((chunk[:, :3] @ mesh.positions.T).max(axis=1) + chunk[:, 3]).max())
            for chunk in _chunks(contenders, mesh.point_count)
        )

    axes = matrices.swapaxes(0, 1)
    return np.array([0 - furthest(-a) for a in axes]), np.array([furthest(a) for a in axes])


def _area(part: InstanceGroup) -> float:
    if part.matrices is None:
        return float(measure.face_areas(part.mesh).sum())
    linear = part.matrices[..., :3]
    cofactors = np.cross(np.roll(linear, -1, axis=1), np.roll(linear, -2, axis=1))
    return _lengths(measure.area_vectors(part.mesh), cofactors)


def _lengths(vectors: Array, matrices: Array) -> float:
    """The sum of the lengths of all vectors under all (3, 3) matrices."""
    if not len(vectors):
        return 0.0
    grams = (matrices.swapaxes(1, 2) @ matrices).reshape(-1, 9)
    squares = grams[:, :1]
    even = (np.abs(grams - squares * np.eye(3).ravel()) <= 1e-13 * squares).all(axis=1)
    total = np.sqrt(squares[even]).sum() * np.linalg.norm(vectors, axis=1).sum()
    if not even.all():
        products = (vectors[:, :, None] * vectors[:, None]).reshape(-1, 9).T
        for chunk in _chunks(grams[~even], len(vectors)):
            total += np.sqrt(np.abs(chunk @ products)).sum()
    return float(total)
