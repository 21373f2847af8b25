"""Fillet: round the corners of curves with circular arcs."""

from __future__ import annotations

import numpy as np

from geomcore.curves._replace_curves import (
    distinct_places,
    enumerate_rows,
    replace_curves,
    without_duplicates,
)
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, offsets_of
from geomcore.numeric.vectors import unit
from geomcore.ops.results import NewPoints
from geomcore.query.curve_frames import Paths, require_paths
from geomcore.runtime.array_types import Amount, Selection
from geomcore.runtime.limits import check_size


def fillet_curves(mesh: Mesh, selection: Selection, radius: Amount, segments: int) -> NewPoints:
    """Replace corners by arcs of `segments` steps that are tangent to both sides.

    Arcs that would overlap shrink in proportion until they meet, and share a point there.
    """
    paths = without_duplicates(require_paths(mesh))
    arriving, leaving = paths.arriving, paths.leaving
    # Of half the angle that the curve turns by.
    sines, cosines = (np.linalg.norm(leaving + way * arriving, axis=1) / 2 for way in (-1, 1))
    bends = (sines > 1e-7) & (cosines > 1e-7)
    radii = each(np.where(selection, np.minimum(radius, 1e100), 0), mesh.point_count)[paths.points]
    slopes = np.where(bends, sines, 1) / np.where(bends, cosines, 1)
    steps = np.where(paths.steps > 0, paths.steps, np.inf)
    setbacks = np.minimum(radii * slopes * bends, np.minimum(steps, steps[paths.preceding]))
    wanted = setbacks + setbacks[paths.following]
    room = np.divide(steps, wanted, np.ones(len(steps)), where=wanted > steps)
    setbacks *= np.minimum(room, room[paths.preceding])
    rounded = setbacks > 0
    if not rounded.any():
        return NewPoints(mesh, np.zeros(mesh.point_count, np.bool_))
    check_size(mesh.point_count + int(rounded.sum()) * segments, 0)

    corners, numbers = enumerate_rows(np.where(rounded, segments + 1, 1))
    t, setback, radii = numbers / segments, setbacks[corners], (setbacks / slopes)[corners]
    angles = 2 * np.arctan2(sines, cosines)[corners] * t
    inward = unit(np.cross(np.cross(arriving, leaving), arriving))[corners]
    positions = paths.positions[corners] + inward * (radii * 2 * np.sin(angles / 2) ** 2)[:, None]
    positions += arriving[corners] * (radii * np.sin(angles) - setback)[:, None]
    # Attributes come from the stretch of the curve that the arc cuts off.
    early = rounded[corners] & (t < 0.5)
    places = np.where(early, paths.preceding[corners], corners)
    shares = early + (2 * t - 1) * setback / steps[places]

    curves = paths.curves[corners]
    kept = distinct_places(Paths(offsets_of(np.bincount(curves)), paths.closed, corners, positions))
    sizes = np.bincount(curves[kept])
    # For picks, an arc takes a quarter of each side, whatever its radius.
    history = (early + (2 * t - 1) * rounded[corners] / 4)[kept]
    result = replace_curves(
        mesh, paths, sizes, paths.closed, places[kept], shares[kept], positions[kept], history
    )
    made = rounded[corners[kept]]
    return NewPoints(result, np.pad(made, (result.point_count - len(made), 0)))
