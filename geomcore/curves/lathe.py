"""Lathe: surfaces of revolution, made by turning curves about an axis.

The curves are laid flat as (radius, height), where the closed ones are sorted into outsides and
holes. A copy of that section goes at each step of the angle, and quads join the copies. A point on
the axis is a pole, which all copies share.
"""

from __future__ import annotations

import numpy as np

from geomcore.curves._cross_sections import build_section, caps_at, sources_of_copies
from geomcore.curves._surface_history import places_from, segment_ranges
from geomcore.curves.fill import source_positions
from geomcore.curves.surface_builder import (
    Charted,
    CurvePoints,
    Skinned,
    build_surface,
    curve_points_of,
    quad_uvs,
    quads,
    without_loose_points,
)
from geomcore.errors import MeshloomError, warn
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import indices, rows_of
from geomcore.numeric.vec3 import Triple
from geomcore.numeric.vectors import cos_sin, unit
from geomcore.runtime.array_types import Array, Flags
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
    if np.abs(centre).max() > 1e100:
        raise MeshloomError("the centre is too far away")
    up = unit(np.array([axis]) / np.abs(axis).max())[0] * np.sign(angle)
    heights, arms = _split_along_axis(mesh.positions - centre, up)
    radii = np.linalg.norm(arms, axis=1)
    slack = 1e-7 * max(radii[curves.points].max(), np.ptp(heights[curves.points]))
    radii[radii <= slack] = 0
    if not radii[curves.points].any():
        raise MeshloomError("the curves lie on the axis; move them to one side of it")
    if _crosses_axis(curves, arms, radii, slack):
        warn("a curve crosses the axis, so the surface passes through itself")

    # Laid out like this, a section faces back against the way that it turns.
    coords = np.column_stack([radii, heights])
    section = build_section(_close_and_orient(curves, coords, slack), coords)
    if not len(section.coords):
        raise MeshloomError(
            "the curves enclose no area beside the axis; stand them in a plane through it"
        )
    (left, right), width = section.curves.segments(), len(section.coords)
    count = segments + (not full)
    check_size(count * width, 4 * segments * len(left) + 2 * len(section.cap.points))
    profile = source_positions(mesh, section.sources)
    arms, poles = _split_along_axis(profile - centre, up)[1], section.coords[:, 0] <= slack
    cosines, sines = cos_sin(np.arange(count)[:, None, None] * min(abs(angle), 360) / segments)
    positions = profile - arms + (arms * cosines + np.cross(up, arms) * sines) * ~poles[:, None]

    rings = indices(count * width).reshape(count, width)
    rings[:, poles] = rings[0, poles]
    behind, ahead = rings[:segments], rings[(indices(segments) + 1) % count]
    lengths = np.linalg.norm(profile[right] - profile[left], axis=1)
    us = np.linspace(0, 1, segments + 1)[:, None]
    side = quads(
        [behind[:, left], ahead[:, left], ahead[:, right], behind[:, right]],
        (us[:-1], us[1:]),
        section.curves.fractions(lengths * ~(poles[left] & poles[right])),
    )
    capped = int(caps and not full)

    def face_curves() -> Array:
        sides, cap = section.owners()
        return np.concatenate([np.tile(sides, segments), *[cap, cap[::-1]] * capped])

    places = places_from(mesh, section.sources)
    along = segment_ranges(places, section.curves.offsets, section.curves.closed)
    skin = build_surface(
        mesh,
        sources_of_copies(section.sources, np.tile(indices(width), count)),
        positions.reshape(-1, 3),
        side,
        caps_at(section.cap, rings[:capped]),
        caps_at(section.cap.reversed(), rings[count - capped :]),
        owners=[(mesh, face_curves)],
        charted=along
        and Charted(lambda: quad_uvs((segments, len(left)), (us[:-1], us[1:]), along)),
    )
    return without_loose_points(skin) if poles.any() else skin


def _split_along_axis(vectors: Array, up: Array) -> tuple[Array, Array]:
    """Each vector's height along the unit axis `up`, and its component across it."""
    heights = vectors @ up
    return heights, vectors - heights[:, None] * up


def _crosses_axis(curves: CurvePoints, arms: Array, radii: Array, slack: float) -> bool:
    """Whether a curve in a plane through the axis lies on both sides of it."""
    starts, rows = curves.offsets[:-1], rows_of(curves.offsets)
    arms = arms[curves.points]
    widest = np.lexsort((-radii[curves.points], rows))[starts]
    outward = unit(arms[widest])[rows]
    flat = np.maximum.reduceat(np.abs(np.cross(arms, outward)).max(axis=1), starts) <= slack
    return bool((flat & (np.minimum.reduceat(np.vecdot(arms, outward), starts) < -slack)).any())


def _close_and_orient(curves: CurvePoints, coords: Array, slack: float) -> CurvePoints:
    """Close the curves that run from pole to pole, and have the open ones wind upward."""
    radii, heights = coords[curves.points].T
    firsts, lasts, rows = curves.offsets[:-1], curves.offsets[1:] - 1, rows_of(curves.offsets)
    a, b = curves.segments()
    squares = radii[a] ** 2 + radii[a] * radii[b] + radii[b] ** 2
    volumes = np.bincount(rows[a], squares * (heights[b] - heights[a]), len(firsts))
    level = np.maximum.reduceat(heights, firsts) - np.minimum.reduceat(heights, firsts) <= slack
    backward: Flags = np.where(level, radii[lasts] > radii[firsts], volumes < 0)
    order = indices(len(rows))
    order = np.where((backward & ~curves.closed)[rows], (firsts + lasts)[rows] - order, order)
    solid = (radii[firsts] == 0) & (radii[lasts] == 0) & (lasts - firsts > 1) & ~level
    return CurvePoints(curves.offsets, curves.points[order], curves.closed | solid)
