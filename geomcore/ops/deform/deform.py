"""Displace, twist, taper, bend and scale points. Each result shares its input's topology."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from geomcore.errors import MeshloomError, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.mesh import check_finite
from geomcore.numeric.arrays import each, each_row, flags_at, where
from geomcore.numeric.grouping import components, group_means
from geomcore.numeric.vec3 import Triple
from geomcore.numeric.vectors import UP, checked_axis, directions_or, rotate_vectors
from geomcore.ops.attributes.set_normals import with_refitted_normals
from geomcore.query import measure
from geomcore.runtime.array_types import (
    Amount,
    Array,
    Flags,
    FloatRows,
    FloatRowsOut,
    Floats,
    Selection,
    Vectors,
)
from geomcore.runtime.kernel import kernel


def set_positions(
    mesh: Mesh, selection: Selection, positions: Vectors, offset: Vectors = (0, 0, 0)
) -> Mesh:
    """Put each selected point at its position plus its offset."""
    return _move_points(mesh, selection, positions, offset, 1.0)


def displace_points(mesh: Mesh, selection: Selection, distance: Amount, direction: Vectors) -> Mesh:
    """Move each selected point by `distance`. Only the way that `direction` points matters."""
    return _move_points(mesh, selection, mesh.positions, directions_or(direction), distance)


def _move_points(
    mesh: Mesh, selection: Selection, bases: Vectors, offsets: Vectors, factors: Amount
) -> Mesh:
    """Move each selected point to `base + offset * factor`, and refit the stored normals."""
    if not (mesh.point_count and np.any(selection)):
        return mesh
    places = np.empty((mesh.point_count, 3))
    given = np.atleast_1d(selection), *np.atleast_2d(bases, offsets), np.atleast_1d(factors)
    if any(len(values) not in (1, len(places)) for values in given):
        raise ValueError("expected one value, or one for each point")
    _place.spread(len(places), mesh.positions, *given, places)
    check_finite(places)
    return with_refitted_normals(Mesh(places, mesh.topology, mesh.attributes), mesh)


@kernel(cost=2)
def _place(
    start: int,
    stop: int,
    positions: FloatRows,
    chosen: Flags,
    bases: FloatRows,
    offsets: FloatRows,
    factors: Floats,
    out: FloatRowsOut,
) -> None:
    """An input array with a single row applies to every point."""
    for point in range(start, stop):
        base, offset = min(point, len(bases) - 1), min(point, len(offsets) - 1)
        moves, factor = chosen[min(point, len(chosen) - 1)], factors[min(point, len(factors) - 1)]
        for axis in range(3):
            place = bases[base, axis] + offsets[offset, axis] * factor
            out[point, axis] = place if moves else positions[point, axis]


def twist_points(
    mesh: Mesh,
    selection: Selection = True,
    angle: float = 90,
    axis: Triple = UP,
    span: tuple[float, float] = (0, 1),
) -> Mesh:
    """Turn points about the axis, from nothing at the start of the span to `angle` at its end."""

    def offsets(axis: Array, arms: Array, shares: Array, _: float) -> Array:
        return np.asarray(rotate_vectors(arms, axis, angle * shares) - arms)

    return _deform_along_axis(mesh, selection, axis, span, offsets)


def taper_points(
    mesh: Mesh,
    selection: Selection = True,
    factor: float = 0.5,
    axis: Triple = UP,
    span: tuple[float, float] = (0, 1),
) -> Mesh:
    """Scale points across the axis, from 1 at the start of the span to `factor` at its end."""

    def offsets(axis: Array, arms: Array, shares: Array, _: float) -> Array:
        return np.asarray((arms - np.outer(arms @ axis, axis)) * ((factor - 1) * shares)[:, None])

    return _deform_along_axis(mesh, selection, axis, span, offsets)


def bend_points(
    mesh: Mesh,
    selection: Selection = True,
    angle: float = 90,
    axis: Triple = UP,
    towards: Triple = (1, 0, 0),
    span: tuple[float, float] = (0, 1),
) -> Mesh:
    """Curl the span of the axis into an arc of the same length. What lies past it stays straight.

    After Barr, "Global and local deformations of solid primitives", 1984.
    """

    def offsets(axis: Array, arms: Array, shares: Array, length: float) -> Array:
        hinge = np.cross(axis, directions_or(towards)[0])
        if np.linalg.norm(hinge) < 1e-9:
            raise MeshloomError("'towards' must point away from the axis, not along it")
        hinge /= np.linalg.norm(hinge)
        # An arc's chord points half way round, and the sinc gives its length even when straight.
        chords = np.outer(length * shares * np.sinc(angle * shares / 360), axis)
        sections = arms - np.outer(length * shares, axis)
        bent = rotate_vectors(chords, hinge, angle * shares / 2) + rotate_vectors(
            sections, hinge, angle * shares
        )
        return np.asarray(bent - arms)

    return _deform_along_axis(mesh, selection, axis, span, offsets)


def _deform_along_axis(
    mesh: Mesh,
    selection: Selection,
    axis: Triple,
    span: tuple[float, float],
    offsets_of: Callable[[Array, Array, Array, float], Array],
) -> Mesh:
    """Deform about the line through the middle of the selection's bounds.

    `span` is the range that deforms, in fractions of the selection's length. `offsets_of` gets the
    unit axis, the points relative to the span's start, how far through the span each is, and the
    span's length.
    """
    chosen = each(selection, mesh.point_count)
    if not chosen.any():
        return mesh
    start, end = span
    if not start < end:
        raise MeshloomError(f"'start' ({start:g}) must be less than 'end' ({end:g})")
    way, points = checked_axis(axis), mesh.positions[chosen]
    arms = points - [(column.min() + column.max()) / 2 for column in points.T]
    heights = arms @ way
    extent = float(np.ptp(heights))
    if extent <= measure.FLAT * np.abs(arms).max():
        warn("nothing moved, because the selected points have no length along the axis")
        return mesh
    offsets = np.zeros_like(mesh.positions)
    with np.errstate(all="ignore"):
        shares = np.clip(((heights - heights.min()) / extent - start) / (end - start), 0, 1)
        arms -= way * (heights.min() + start * extent)
        offsets[chosen] = offsets_of(way, arms, shares, (end - start) * extent)
    return set_positions(mesh, chosen, mesh.positions, offsets)


def scale_elements(mesh: Mesh, selection: Selection, domain: Domain, scale: Vectors) -> Mesh:
    """Scale each island of selected faces or edges about the mean of their centres.

    Elements that share a point are one island, and take the mean of their scales.
    """
    topology, chosen = mesh.topology, each(selection, mesh.count(domain))
    elements = where(chosen)
    if domain == "edge":
        firsts, seconds = mesh.edge_points[elements].T
        anchors = firsts
    else:
        corners = where(chosen[topology.corner_faces])
        firsts, seconds = (
            mesh.corner_points[corners],
            mesh.corner_points[topology.corner_next[corners]],
        )
        anchors = mesh.corner_points[mesh.face_offsets[elements]]
    islands, count = components(mesh.point_count, firsts, seconds)

    def by_point(values: Array) -> Array:
        return np.asarray(group_means(islands[anchors], count, values[elements])[islands])

    with np.errstate(all="ignore"):
        arms = mesh.positions - by_point(measure.centres(mesh, domain))
        offsets = arms * (by_point(each_row(scale, len(chosen))) - 1)
    moving = flags_at(np.concatenate([firsts, seconds]), mesh.point_count)
    return set_positions(mesh, moving, mesh.positions, offsets)
