"""Cross-sections: the 2D profiles that sweep and lathe copy through space, with their caps."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geomcore.curves.planar_region import fill_region
from geomcore.curves.surface_builder import NO_FACES, CurvePoints, FaceBatch
from geomcore.mesh.attribute_transfer import Sources
from geomcore.numeric.arrays import any_set, indices, sizes_of, where
from geomcore.runtime.array_types import Array


class Section(NamedTuple):
    """A cross-section: curves over the points 0, 1, 2 and so on.

    The closed ones have their inside on the left.
    """

    curves: CurvePoints
    #: Two coordinates for each point, and the points of the profile that it came from.
    coords: Array
    sources: Sources
    #: The faces within the closed curves.
    cap: FaceBatch
    #: Finds the profile's curve for each of the segments, and for each face of the cap.
    owners: Callable[[], tuple[Array, Array]]


def build_section(curves: CurvePoints, coords: Array, capped: bool) -> Section:
    """Sort closed curves into outsides and holes, given two coordinates for each mesh point.

    Its cap has faces only if it is to be `capped`.
    """
    is_line = ~curves.closed & (sizes_of(curves.offsets) > 1)

    def line_owners() -> Array:
        return where(is_line).repeat(sizes_of(curves.offsets)[is_line] - 1)

    if not any_set(curves.closed):
        lines = curves.subset(is_line)
        return Section(
            CurvePoints(lines.offsets, indices(len(lines.points)), lines.closed),
            coords.take(lines.points, 0),
            Sources(lines.points),
            NO_FACES,
            lambda: (line_owners(), indices(0)),
        )
    loops = curves.subset(curves.closed)
    outlines = coords.take(loops.points, 0)
    scale = 2.0 ** math.frexp(np.abs(outlines).max())[1]
    region = fill_region(loops, outlines / scale, faces=capped)
    flat, corners, cap = region.coords * scale, region.corner_points, NO_FACES
    if len(corners):
        uvs = flat - flat.min(axis=0)
        cap = FaceBatch(sizes_of(region.face_offsets), corners, uvs.take(corners, 0) / uvs.max())
    both = CurvePoints(
        region.loop_offsets, region.sources.main, np.ones(len(region.loop_offsets) - 1, np.bool_)
    )
    if any_set(is_line):
        lines = curves.subset(is_line)
        both, flat = both.joined(lines), np.concatenate([flat, coords[lines.points]])

    def owners() -> tuple[Array, Array]:
        numbers = where(curves.closed)
        sides = np.append(numbers[region.side_outlines()], line_owners())
        return sides, numbers[region.face_outlines()]

    return Section(
        CurvePoints(both.offsets, indices(len(both.points)), both.closed),
        flat,
        Sources(both.points, region.sources.blend),
        cap,
        owners,
    )


def circle_section(sides: int) -> Section:
    """A circle of radius 1, whose points have no sources."""
    angles, points = np.arange(sides) * (2 * np.pi / sides), indices(sides)
    coords = np.empty((sides, 2))
    coords[:, 0], coords[:, 1] = np.cos(angles), np.sin(angles)
    curves = CurvePoints(np.array([0, sides], np.int32), points, np.array([True]))
    cap = FaceBatch(np.array([sides]), points, (coords + 1) / 2)
    none = np.full(sides, -1)
    return Section(curves, coords, Sources(none), cap, lambda: (none, none[:1]))


def sources_of_copies(sources: Sources, originals: Array) -> Sources:
    """The sources of new points, of which point `i` is a copy of `originals[i]`."""
    if (blend := sources.blend) is None or not len(blend.targets):
        return Sources(sources.main[originals])
    rows = np.full(len(sources.main), -1, np.int32)
    rows[blend.targets] = indices(len(blend.targets))
    targets = np.flatnonzero(rows[originals] >= 0)
    blend = blend._replace(targets=targets.astype(np.int32), rows=rows[originals[targets]])
    return Sources(sources.main[originals], blend)


def caps_at(cap: FaceBatch, rings: Array, width: int) -> FaceBatch:
    """A copy of a cap on each of the rings, which have `width` points each."""
    if not (count := len(rings)):
        return NO_FACES
    return FaceBatch(
        cap.sizes[None].repeat(count, 0).ravel(),
        (rings[:, None] * width + cap.points).ravel(),
        cap.uvs[None].repeat(count, 0).reshape(-1, 2),
    )
