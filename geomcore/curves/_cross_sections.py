"""Cross-sections: the 2D profiles that sweep and lathe copy through space, with their caps."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geomcore.curves.planar_region import fill_region
from geomcore.curves.surface_builder import NO_FACES, CurvePoints, FaceBatch
from geomcore.mesh.attribute_transfer import Sources
from geomcore.numeric.arrays import indices, offsets_of, rows_of, where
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


def build_section(curves: CurvePoints, coords: Array) -> Section:
    """Sort closed curves into outsides and holes, given two coordinates for each mesh point."""
    is_line = ~curves.closed & (np.diff(curves.offsets) > 1)
    lines = curves.subset(is_line)
    line_owners = where(is_line)[rows_of(lines.offsets)[lines.segments()[0]]]
    if not curves.closed.any():
        own = lines._replace(points=indices(len(lines.points)))
        return Section(
            own,
            coords[lines.points],
            Sources(lines.points),
            NO_FACES,
            lambda: (line_owners, indices(0)),
        )
    loops = curves.subset(curves.closed)
    scale = 2.0 ** np.frexp(np.abs(coords[loops.points]).max())[1]
    region = fill_region(loops, coords[loops.points] / scale)
    flat, corners = region.coords * scale, region.corner_points
    boundaries = CurvePoints(
        region.loop_offsets, region.sources.main, np.ones(len(region.loop_offsets) - 1, np.bool_)
    )
    both, cap = boundaries.joined(lines), NO_FACES
    if len(flat):
        uvs = (flat - flat.min(axis=0)) / np.ptp(flat, axis=0).max()
        cap = FaceBatch(np.diff(region.face_offsets), corners, uvs[corners])

    def owners() -> tuple[Array, Array]:
        numbers = where(curves.closed)
        sides = np.append(numbers[region.side_outlines()], line_owners)
        return sides, numbers[region.face_outlines()]

    return Section(
        both._replace(points=indices(len(both.points))),
        np.concatenate([flat, coords[lines.points]]),
        Sources(both.points, region.sources.blend),
        cap,
        owners,
    )


def circle_section(sides: int) -> Section:
    """A circle of radius 1, whose points have no sources."""
    angles, points = np.arange(sides) * (2 * np.pi / sides), indices(sides)
    coords = np.column_stack([np.cos(angles), np.sin(angles)])
    curves = CurvePoints(offsets_of(np.array([sides])), points, np.ones(1, np.bool_))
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


def caps_at(cap: FaceBatch, rings: Array) -> FaceBatch:
    """A copy of a cap on each row of `rings`, which holds one copy of the section's points."""
    count = len(rings)
    points = rings[:, cap.points].ravel()
    return FaceBatch(np.tile(cap.sizes, count), points, np.tile(cap.uvs, (count, 1)))
