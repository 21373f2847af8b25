"""Place copies of a mesh along curves."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.curve_attributes import curve_attributes
from geomcore.numeric.arrays import (
    all_set,
    as_rows,
    each,
    each_row,
    indices,
    offsets_of,
    repeated,
    rows_of,
)
from geomcore.ops.arrange._placements import stationed
from geomcore.ops.arrange.instancing import check_copies, place_instances, rows_on
from geomcore.query.curve_frames import Paths, require_paths
from geomcore.runtime.array_types import Amount, Array, Vectors

ALIGNMENTS = ("curve", "upright", "none")


def array_along(
    mesh: Mesh,
    curve: Mesh,
    count: int,
    spacing: float = 0,
    align: str = "curve",
    between: bool = False,
    scale: Vectors = (1, 1, 1),
    twist: Amount = 0,
    inherit: bool = False,
) -> Mesh:
    """Copies at even distances along each curve, with their +X along it.

    A `spacing` above 0 replaces the count. `scale` and `twist` are given on the curves' points.
    With `inherit`, a copy takes the attributes of its curve, and of the points on either side.
    """
    paths = require_paths(curve, "curve")
    places, shares = paths.locate(*_stations(paths, count, spacing, between))
    scales = each_row(scale, curve.point_count)[paths.points]
    visible = _visible(paths, places, shares, scales)
    places, shares = places[visible], shares[visible]
    inherited = {}
    if inherit:
        nearest = np.where(shares > 0.5, paths.following[places], places)
        inherited = {n: a.take(paths.curves[nearest]) for n, a in curve_attributes(curve).items()}
        for name, item in rows_on(curve, "point", paths.points).items():
            values = item.values[nearest]
            if values.dtype.kind == "f":
                mixed = _blended(paths, places, shares, as_rows(item.values))
                values = mixed.reshape(values.shape).astype(values.dtype)
            inherited[name] = Attribute(item.domain, values, item.labels)
    twists = each(twist, curve.point_count)[paths.points]
    return place_instances(mesh, stationed(paths, places, shares, align, twists, scales), inherited)


def _blended(paths: Paths, places: Array, shares: Array, rows: Array) -> Array:
    first = rows[places]
    return np.asarray(first + (rows[paths.following[places]] - first) * shares[:, None])


def _visible(paths: Paths, places: Array, shares: Array, scales: Array) -> Array | slice:
    """The copies whose scale is not zero."""
    if all_set(scales > 0):
        return slice(None)
    return np.asarray(_blended(paths, places, shares, scales).any(axis=1))


def number_stations(
    curve: Mesh, count: int, spacing: float, between: bool, scale: Vectors
) -> tuple[Array, Array]:
    """The number of each copy of `array_along`, counting those left out, and each curve's count."""
    paths = require_paths(curve, "curve")
    curves, distances = _stations(paths, count, spacing, between)
    numbers, scales = indices(len(curves)), each_row(scale, curve.point_count)[paths.points]
    visible = _visible(paths, *paths.locate(curves, distances), scales)
    return numbers[visible], np.bincount(curves)


def _stations(paths: Paths, count: int, spacing: float, between: bool) -> tuple[Array, Array]:
    """Each copy's curve, and its distance along that."""
    ends = ~(paths.closed | between)
    if spacing > 0:
        counts = np.maximum(np.rint(paths.lengths / spacing), 1) + ends
    else:
        check_copies(count)
        counts = np.full(len(ends), float(count))
    check_copies(counts.sum())
    offsets = offsets_of(sizes := counts.astype(np.int32))
    curves = rows_of(offsets)
    steps = paths.lengths / np.maximum(counts - ends, 1)
    numbers = np.arange(len(curves), dtype=np.float64)
    numbers -= repeated(offsets[:-1] - between / 2, sizes)
    numbers *= repeated(steps, sizes)
    return curves, numbers
