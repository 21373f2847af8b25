"""Place copies of a mesh along curves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.curve_attributes import curve_attributes
from geomcore.numeric.arrays import as_rows, each, each_row, indices, offsets_of, rows_of
from geomcore.numeric.rotations import rotations
from geomcore.numeric.vectors import UP
from geomcore.ops.arrange.instancing import aim_rotations, check_copies, place_instances, rows_on
from geomcore.query.curve_frames import Paths, frames_along, require_paths
from geomcore.runtime.array_types import Amount, Array, Vectors

ALIGNMENTS = ("curve", "upright", "none")

#: A curve that turns by more than 40 degrees at a point has a corner there.
_SMOOTH = np.cos(np.radians(40))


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
    nexts, shares = paths.following[places], shares[:, None]

    def blended(values: Array) -> Array:
        return np.asarray(values[places] + (values[nexts] - values[places]) * shares)

    # Beside a corner a copy lies along its own segment, as a fence round a yard does.
    smooth = (np.vecdot(paths.arriving, paths.leaving) > _SMOOTH)[:, None]
    first, second = (
        np.where(smooth[ends], paths.tangents[ends], paths.leaving[places])
        for ends in (places, nexts)
    )
    tangents = first + (second - first) * shares
    if align == "curve":
        # `aim_rotations` takes Y to the tangent and Z to the normal, but X and Y are wanted.
        linear = aim_rotations(tangents, blended(frames_along(paths).normals))[..., [1, 2, 0]]
    else:
        linear = aim_rotations(UP, np.cross(tangents, UP) * (align == "upright"))
    twists = blended(each(twist, curve.point_count)[paths.points, None])
    scales = blended(each_row(scale, curve.point_count)[paths.points])
    linear = linear @ rotations(twists * (1, 0, 0)) * scales[:, None]
    visible = scales.any(axis=1)
    inherited = {}
    if inherit:
        nearest = np.where(shares[:, 0] > 0.5, nexts, places)[visible]
        inherited = {n: a.take(paths.curves[nearest]) for n, a in curve_attributes(curve).items()}
        for name, item in rows_on(curve, "point", paths.points).items():
            values = item.values[nearest]
            if values.dtype.kind == "f":
                mixed = blended(as_rows(item.values))[visible]
                values = mixed.reshape(values.shape).astype(values.dtype)
            inherited[name] = replace(item, values=values)
    return place_instances(mesh, linear[visible], blended(paths.positions)[visible], inherited)


def number_stations(
    curve: Mesh, count: int, spacing: float, between: bool, scale: Vectors
) -> tuple[Array, Array]:
    """The number of each copy of `array_along`, counting those left out, and each curve's count."""
    paths = require_paths(curve, "curve")
    curves, distances = _stations(paths, count, spacing, between)
    numbers, scales = indices(len(curves)), each_row(scale, curve.point_count)[paths.points]
    if not (scales > 0).all():
        places, shares = paths.locate(curves, distances)
        first, second = scales[places], scales[paths.following[places]]
        numbers = numbers[(first + (second - first) * shares[:, None]).any(axis=1)]
    return numbers, np.bincount(curves)


def _stations(paths: Paths, count: int, spacing: float, between: bool) -> tuple[Array, Array]:
    """Each copy's curve, and its distance along that."""
    ends = ~(paths.closed | between)
    if spacing > 0:
        counts = np.maximum(np.rint(paths.lengths / spacing), 1) + ends
    else:
        check_copies(count)
        counts = np.full(len(ends), float(count))
    check_copies(counts.sum())
    offsets = offsets_of(counts.astype(np.int32))
    curves = rows_of(offsets)
    steps = paths.lengths / np.maximum(counts - ends, 1)
    return curves, (indices(len(curves)) - offsets[curves] + between / 2) * steps[curves]
