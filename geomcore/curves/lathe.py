"""Lathe: surfaces of revolution, made by turning curves about an axis.

The curves are laid flat as (radius, height), where the closed ones are sorted into outsides and
holes. A copy of that section goes at each step of the angle, and quads join the copies. A point on
the axis is a pole, which all copies share.
"""

from __future__ import annotations

import math

import numpy as np

from geomcore.curves._cross_sections import build_section, caps_at, sources_of_copies
from geomcore.curves._quad_grid import QuadGrid, blend_patterns
from geomcore.curves._surface_history import places_from, segment_ranges
from geomcore.curves.fill import source_positions
from geomcore.curves.surface_builder import (
    Charted,
    Skinned,
    build_surface,
    curve_points_of,
    without_loose_points,
)
from geomcore.errors import MeshloomError, warn
from geomcore.mesh import Mesh
from geomcore.numeric import vec3
from geomcore.numeric.arrays import any_set, indices, where
from geomcore.numeric.vec3 import Triple, normalised
from geomcore.numeric.vectors import cos_sin, cross, lengths, unit
from geomcore.runtime.array_types import Array, FlagsOut, FloatRows, Ints, IntsOut
from geomcore.runtime.kernel import kernel
from geomcore.runtime.limits import check_size


def lathe_curves(
    mesh: Mesh,
    axis: Triple = (0, 1, 0),
    centre: Triple = (0, 0, 0),
    angle: float = 360.0,
    segments: int = 32,
    caps: bool = True,
) -> Skinned:
    """Turn the curves counter-clockwise, seen from the axis's tip. The faces look outward.

    A curve that is closed, or has both ends on the axis, makes a solid; only those get caps.
    """
    curves = curve_points_of(mesh)
    if not any(axis):
        raise MeshloomError("the axis has no direction")
    full = abs(angle) >= 360
    if not angle or abs(angle) / segments >= 180:
        raise MeshloomError("each segment must turn by more than 0 and less than 180 degrees")
    if max(map(abs, centre)) > 1e100:
        raise MeshloomError("the centre is too far away")
    up = unit(np.array([axis]) / max(map(abs, axis)))[0] * math.copysign(1, angle)
    # Laid out as (radius, height), a section faces back against the way that it turns.
    coords = np.empty((mesh.point_count, 2))
    coords[:, 1], arms = _split_along_axis(mesh.positions - centre, up)
    coords[:, 0] = np.sqrt((arms * arms).sum(axis=1))
    radii, heights = coords.take(curves.points, 0).T
    widest = radii.max()
    slack = 1e-7 * max(widest, heights.max() - heights.min())
    if widest <= slack:
        raise MeshloomError("the curves lie on the axis; move them to one side of it")
    coords[coords[:, 0] <= slack, 0] = 0
    if _crosses_axis(curves.offsets, curves.points, coords, arms, slack):
        warn("a curve crosses the axis, so the surface passes through itself")
    _close_and_orient(*curves, coords, slack)

    capped = int(caps and not full)
    section = build_section(curves, coords, bool(capped))
    if not len(section.coords):
        raise MeshloomError(
            "the curves enclose no area beside the axis; stand them in a plane through it"
        )
    (left, right), width = section.curves.segments(), len(section.coords)
    count = segments + (not full)
    check_size(count * width, 4 * segments * len(left) + 2 * len(section.cap.points))
    profile = source_positions(mesh, section.sources)
    arms, poles = _split_along_axis(profile - centre, up)[1], section.coords[:, 0] <= slack
    patterns, merged = np.array([arms, cross(up, arms), profile - arms]), None
    if any_set(poles):
        patterns[:2, poles], merged = 0, indices(count * width)
        merged.reshape(count, width)[:, poles] = where(poles)
    weights = np.ones((count, 3))
    weights[:, 0], weights[:, 1] = cos_sin(np.arange(count) * min(abs(angle), 360) / segments)
    positions = blend_patterns(weights, patterns, np.empty((count * width, 3)))

    rings, us = indices(segments + 1), np.arange(segments + 1) / segments
    steps = lengths(profile.take(right, 0) - profile.take(left, 0)) * ~(poles[left] & poles[right])
    side = QuadGrid(
        width,
        (rings[:-1], rings[1:] % count),
        (left, right),
        (us[:-1], us[1:]),
        section.curves.fractions(steps),
        transposed=True,
    )

    def face_curves() -> Array:
        sides, cap = section.owners()
        return np.concatenate([np.tile(sides, segments), *[cap, cap[::-1]] * capped])

    places = places_from(mesh, section.sources)
    along = segment_ranges(places, section.curves.offsets, section.curves.closed)
    skin = build_surface(
        mesh,
        lambda: sources_of_copies(section.sources, indices(count * width) % width),
        positions,
        side,
        caps_at(section.cap, rings[:capped], width),
        caps_at(section.cap.reversed(), rings[count - capped : count], width),
        owners=[(mesh, face_curves)],
        charted=along and Charted(lambda: side.coordinates(side.band_ranges, along)),
        merged=merged,
    )
    return skin if merged is None else without_loose_points(skin)


def _split_along_axis(vectors: Array, up: Array) -> tuple[Array, Array]:
    """Each vector's height along the unit axis `up`, and its component across it."""
    heights = vectors @ up
    return heights, vectors - heights[:, None] * up


@kernel(cost=3)
def _crosses_axis(
    offsets: Ints, points: Ints, coords: FloatRows, arms: FloatRows, slack: float
) -> bool:
    """Whether a curve in a plane through the axis lies on both sides of it."""
    for curve in range(len(offsets) - 1):
        widest = points[offsets[curve]]
        for point in points[offsets[curve] : offsets[curve + 1]]:
            widest = point if coords[point, 0] > coords[widest, 0] else widest
        outward, aside, behind = normalised(vec3.row(arms, widest)), 0.0, 0.0
        for point in points[offsets[curve] : offsets[curve + 1]]:
            arm = vec3.row(arms, point)
            x, y, z = vec3.cross(arm, outward)
            aside, behind = max(aside, abs(x), abs(y), abs(z)), max(behind, -vec3.dot(arm, outward))
        if aside <= slack < behind:
            return True
    return False


@kernel(cost=1)
def _close_and_orient(
    offsets: Ints, points: IntsOut, closed: FlagsOut, coords: FloatRows, slack: float
) -> None:
    """Close the curves that run from pole to pole, and have the open ones wind upward."""
    for curve in range(len(closed)):
        if closed[curve]:
            continue
        first, last = offsets[curve], offsets[curve + 1] - 1
        low = high = coords[points[first], 1]
        volume = 0.0
        for place in range(first, last):
            a, b = coords[points[place], 0], coords[points[place + 1], 0]
            height = coords[points[place + 1], 1]
            volume += (a * a + a * b + b * b) * (height - coords[points[place], 1])
            low, high = min(low, height), max(high, height)
        start, end, level = coords[points[first], 0], coords[points[last], 0], high - low <= slack
        closed[curve] = start == 0 and end == 0 and last - first > 1 and not level
        while (end > start if level else volume < 0) and first < last:
            points[first], points[last] = points[last], points[first]
            first, last = first + 1, last - 1
