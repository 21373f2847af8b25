"""Displace, twist, taper, bend and scale points. Each result shares its input's topology."""

from __future__ import annotations

import math
from functools import reduce

import numpy as np

from geomcore.errors import MeshloomError, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.mesh import check_finite
from geomcore.numeric.arrays import (
    all_set,
    any_set,
    each,
    each_row,
    flags_at,
    gather,
    repeated,
    sizes_of,
    take_rows,
    where,
)
from geomcore.numeric.grouping import components, group_means
from geomcore.numeric.vec3 import Triple, cross
from geomcore.numeric.vectors import UP, checked_axis, directions_or
from geomcore.ops.attributes.set_normals import with_refitted_normals
from geomcore.ops.deform._warp import Axis, Warp, warp_points
from geomcore.query import measure
from geomcore.runtime.array_types import (
    Amount,
    Array,
    Flags,
    FlagsOut,
    FloatRows,
    Floats,
    FloatsOut,
    Selection,
    Vectors,
)
from geomcore.runtime.kernel import kernel
from geomcore.runtime.parallel import in_chunks

#: How many points are joined in one row, to find their bounds.
_FOLD = 256
#: The bits of an index that is not negative.
_INDEX = 2**40 - 1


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
    if not (mesh.point_count and any_set(selection)):
        return mesh
    places = np.empty((mesh.point_count, 3))
    given = (
        np.asarray(selection).ravel(),
        np.asarray(bases).reshape(-1, 3),
        np.asarray(offsets).reshape(-1, 3),
        np.asarray(factors).ravel(),
    )
    if any(len(values) not in (1, len(places)) for values in given):
        raise ValueError("expected one value, or one for each point")
    finite, flat = np.ones(1, np.bool_), map(np.ndarray.ravel, (mesh.positions, *given, places))
    _place.spread(len(places), *flat, finite)
    return _with_places(mesh, places, finite[0])


def _with_places(mesh: Mesh, places: FloatRows, are_finite: bool = False) -> Mesh:
    if not are_finite:
        check_finite(places)
    return with_refitted_normals(Mesh(places, mesh.topology, mesh.attributes), mesh)


@kernel(cost=0.7)
def _place(
    start: int,
    stop: int,
    positions: Floats,
    chosen: Flags,
    bases: Floats,
    offsets: Floats,
    factors: Floats,
    out: FloatsOut,
    finite: FlagsOut,
) -> None:
    """An input with a single value applies to every point. Clears `finite` if in doubt.

    Vectors are flat and indices masked, so that Numba tests for no negative index.
    """
    if len(chosen) == len(factors) == 1 and chosen[0] and len(bases) == len(offsets) == len(out):
        low, high, factor, count = 3 * start, 3 * stop, factors[0], 0
        own, moves, places = bases[low:high], offsets[low:high], out[low:high]
        for at in range(len(places)):  # The compiler vectorises this loop.
            places[at] = place = own[at] + moves[at] * factor
            count += abs(place) < math.inf
        if count < len(places):
            finite[0] = False
        return
    of_base, of_offset = _INDEX * (len(bases) > 3), _INDEX * (len(offsets) > 3)
    of_choice, of_factor, total = _INDEX * (len(chosen) > 1), _INDEX * (len(factors) > 1), 0.0
    for point in range(start, stop):
        at = 3 * point & _INDEX
        if chosen[point & of_choice]:
            base, offset, factor = at & of_base, at & of_offset, factors[point & of_factor]
            x = bases[base] + offsets[offset] * factor
            y = bases[base + 1] + offsets[offset + 1] * factor
            z = bases[base + 2] + offsets[offset + 2] * factor
        else:
            x, y, z = positions[at], positions[at + 1], positions[at + 2]
        out[at], out[at + 1], out[at + 2] = x, y, z
        total += x + y + z
    if not math.isfinite(total):
        finite[0] = False


def twist_points(
    mesh: Mesh,
    selection: Selection = True,
    angle: float = 90,
    axis: Triple = UP,
    span: tuple[float, float] = (0, 1),
) -> Mesh:
    """Turn points about the axis, from nothing at the start of the span to `angle` at its end."""
    return _deform_along_axis(mesh, selection, axis, span, degrees=angle)


def taper_points(
    mesh: Mesh,
    selection: Selection = True,
    factor: float = 0.5,
    axis: Triple = UP,
    span: tuple[float, float] = (0, 1),
) -> Mesh:
    """Scale points across the axis, from 1 at the start of the span to `factor` at its end."""
    return _deform_along_axis(mesh, selection, axis, span, growth=factor - 1)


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
    return _deform_along_axis(mesh, selection, axis, span, degrees=angle, towards=towards)


def _deform_along_axis(
    mesh: Mesh,
    selection: Selection,
    axis: Triple,
    span: tuple[float, float],
    *,
    degrees: float = 0.0,
    growth: float = 0.0,
    towards: Triple | None = None,
) -> Mesh:
    """Deform about the line through the middle of the selection's bounds.

    `span` is the range that deforms, in fractions of the selection's length. Points turn and grow
    about that line, or with `towards` they turn about the centre of a bend.
    """
    chosen = each(selection, mesh.point_count)
    if not (mesh.point_count and any_set(selection)):
        return mesh
    start, end = span
    if not start < end:
        raise MeshloomError(f"'start' ({start:g}) must be less than 'end' ({end:g})")
    way, rows = checked_axis(axis), None if all_set(selection) else where(chosen)
    points = mesh.positions if rows is None else gather(mesh.positions, rows)
    heights, lows, highs = _heights_and_bounds(points, way)
    *sizes, extent = (highs - lows).tolist()
    if extent <= measure.FLAT * max(sizes) / 2:
        warn("nothing moved, because the selected points have no length along the axis")
        return mesh
    plane, middle = _plane_of_motion(way, towards), (lows + highs)[:3] / 2
    low, high = ((1 - share) * lows[3] + share * highs[3] for share in span)
    u, v = (plane @ (middle + way * (low - middle @ way))).tolist()
    slide = 0.0
    if towards is not None and abs(degrees) > 1e-100:
        slide = (end - start) * extent
        v += slide / math.radians(degrees)
    first, second = Axis._make((*plane[0].tolist(), u)), Axis._make((*plane[1].tolist(), v))
    warp = Warp(first, second, low, max(high - low, 1e-300), slide, degrees, growth)
    moved = warp_points(points, heights, warp)
    if rows is None:
        return _with_places(mesh, moved)
    places = mesh.positions.copy()
    places[rows] = moved
    return _with_places(mesh, places)


def _heights_and_bounds(points: FloatRows, way: Array) -> tuple[Floats, Floats, Floats]:
    """Each point's height along `way`, and the least and the greatest X, Y, Z and height."""
    heights = np.zeros(len(points))

    def bound(start: int, stop: int) -> tuple[Array, Array]:
        some, own = points[start:stop], heights[start:stop]
        for share, column in zip(way.tolist(), some.T, strict=True):
            if share:
                own += share * column
        if len(some) % _FOLD == 0:  # NumPy is slow to reduce rows of three, so they are joined.
            wide = some.reshape(-1, 3 * _FOLD)
            some = np.append(wide.min(axis=0), wide.max(axis=0)).reshape(-1, 3)
        columns = np.ascontiguousarray(some.T)
        return np.append(columns.min(axis=1), own.min()), np.append(columns.max(axis=1), own.max())

    lows, highs = zip(*in_chunks(len(points), bound), strict=True)
    return heights, reduce(np.minimum, lows), reduce(np.maximum, highs)


def _plane_of_motion(way: Array, towards: Triple | None) -> FloatRows:
    """Two unit vectors at right angles: `way` and one on the side of `towards`, or else two across
    `way`, counter-clockwise about it."""
    along = tuple(way.tolist())
    if towards is None:
        side = (1.0, 0.0, 0.0) if abs(along[0]) < 0.5 else (0.0, 1.0, 0.0)
    else:
        side = tuple(directions_or(towards)[0].tolist())
    hinge = cross(along, side)
    if (size := math.hypot(*hinge)) < 1e-9:
        raise MeshloomError("'towards' must point away from the axis, not along it")
    hinge = hinge[0] / size, hinge[1] / size, hinge[2] / size
    side = cross(hinge, along)
    return np.array((side, hinge) if towards is None else (along, side))


def scale_elements(mesh: Mesh, selection: Selection, domain: Domain, scale: Vectors) -> Mesh:
    """Scale each island of selected faces or edges about the mean of their centres.

    Elements that share a point are one island, and take the mean of their scales.
    """
    count = mesh.count(domain)
    if not len(elements := where(each(selection, count))):
        return mesh
    if domain == "edge":
        anchors, others = mesh.edge_points.take(elements, axis=0).T
        links = anchors, others
    else:
        offsets, corners = take_rows(mesh.face_offsets, elements)
        others = mesh.corner_points.take(corners)
        anchors = others.take(offsets[:-1])
        links = repeated(anchors, sizes_of(offsets)), others
    islands, island_count = components(mesh.point_count, *links)
    owners = islands.take(anchors)

    def by_point(values: Array) -> Array:
        return gather(group_means(owners, island_count, gather(values, elements)), islands)

    scales = np.asarray(scale, np.float64).reshape(-1, 3)
    with np.errstate(all="ignore"):
        arms = by_point(measure.centres(mesh, domain))
        np.subtract(mesh.positions, arms, out=arms)
        growth = (scales if len(scales) == 1 else by_point(each_row(scales, count))) - 1
        np.multiply(arms, growth, out=arms, order="F")
    return set_positions(mesh, flags_at(owners, island_count).take(islands), mesh.positions, arms)
