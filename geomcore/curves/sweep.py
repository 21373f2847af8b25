"""Sweep a profile along curves, to make tubes and mouldings.

1. Flatten the profile to a 2D cross-section, with faces for its caps.
2. Find a frame at each point of the curves, rotation-minimising or else upright, and turn it by the
   roll and the twist.
3. Put a scaled copy of the section, a *ring*, in each frame. At a bend it lies in the mitre plane,
   stretched so that the tube keeps its width.
4. Join consecutive rings with quads, and cap the ends of open curves.
"""

from __future__ import annotations

import math

import numpy as np

from geomcore.curves._cross_sections import (
    Section,
    build_section,
    caps_at,
    circle_section,
    sources_of_copies,
)
from geomcore.curves._quad_grid import QuadGrid, blend_patterns
from geomcore.curves._surface_history import places_from, segment_ranges
from geomcore.curves.surface_builder import (
    Charted,
    CurvePoints,
    Skinned,
    build_surface,
    curve_points_of,
    without_loose_points,
)
from geomcore.errors import MeshloomError, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Sources, transfer_attributes
from geomcore.mesh.history import is_history
from geomcore.mesh.polylines import NO_CURVES
from geomcore.numeric.arrays import any_set, each, gather, indices, rows_of, sizes_of, where
from geomcore.numeric.vec3 import combined, cross, dot, minus, normalised, row
from geomcore.query.curve_frames import Paths
from geomcore.runtime.array_types import Amount, Array, FloatRows, FloatRowsOut, Floats, Ints
from geomcore.runtime.kernel import kernel
from geomcore.runtime.limits import check_size

#: The most that a mitre stretches the profile. A hairpin would otherwise grow a long spike.
_MITRE_LIMIT = 8.0


def sweep_curves(
    mesh: Mesh,
    profile: Mesh | None = None,
    scale: Amount = 1.0,
    sides: int = 12,
    twist: float = 0.0,
    roll: Amount = 0.0,
    caps: bool = True,
    upright: bool = False,
) -> Skinned:
    """Put a copy of the profile, or of a circle of radius 1, at each point, and join the copies.

    `scale` and `roll` may differ for each point. An end whose scale is 0 becomes a tip.
    """
    curves = curve_points_of(mesh)
    has_length = sizes_of(curves.offsets) > 1
    curves = curves.subset(has_length)
    if not len(curves.points):
        raise MeshloomError("the curves have no length")
    if profile is None:
        check_size(sides, sides)
    paths = Paths(
        curves.offsets, curves.closed, curves.points, gather(mesh.positions, curves.points)
    )
    firsts, lasts = paths.firsts[~paths.closed], paths.lasts[~paths.closed]
    ends = 2 * len(firsts) if caps else 0
    section = circle_section(sides) if profile is None else _section(profile, capped=ends > 0)
    (near, far), (left, right) = curves.segments(), section.curves.segments()
    count, width = len(curves.points), len(section.coords)
    check_size(count * width, 4 * len(near) * len(left) + ends * len(section.cap.points))

    scales = each(scale, mesh.point_count)[paths.points]
    angles = np.radians(each(roll, mesh.point_count)[paths.points] + twist * paths.factors)
    positions = _rings(paths, section.coords, scales, angles, upright)

    both, merged = np.concatenate([firsts, lasts]), None
    if len(tips := both[scales[both] == 0]):
        merged, offsets = indices(count * width), section.curves.offsets
        merged.reshape(count, width)[tips] = tips[:, None] * width + offsets[rows_of(offsets)]
    twisted = twist % 360 and any_set(paths.closed)
    steps = section.coords.take(right, 0) - section.coords.take(left, 0)
    side = QuadGrid(
        width,
        (near, far),
        (left, right),
        curves.fractions(paths.steps.take(near)),
        section.curves.fractions(np.hypot(steps[:, 0], steps[:, 1])),
        seam_places=_match_after_twist(section.coords, twist) if twisted else None,
    )
    starts, stops = (at[(scales[at] != 0) & caps] for at in (firsts, lasts))

    def path_curves() -> Array:
        places = near.repeat(len(left)), np.append(starts, stops).repeat(len(section.cap.sizes))
        return np.asarray(where(has_length)[paths.curves[np.concatenate(places)]])

    def profile_curves() -> Array:
        sides, cap = section.owners()
        runs = (sides, near), (cap[::-1], starts), (cap, stops)
        return np.concatenate([np.tile(owners, len(places)) for owners, places in runs])

    skin = build_surface(
        mesh,
        lambda: paths.points.repeat(width),
        positions,
        side,
        caps_at(section.cap.reversed(), starts, width),
        caps_at(section.cap, stops, width),
        owners=[(mesh, path_curves), *([] if profile is None else [(profile, profile_curves)])],
        charted=_charted(mesh, curves, profile, section, side),
        merged=merged,
    )
    if profile is not None:
        skin = skin._replace(mesh=_with_profile_attributes(skin.mesh, profile, section))
    return without_loose_points(skin) if len(tips) else skin


def _charted(
    mesh: Mesh, curves: CurvePoints, profile: Mesh | None, section: Section, side: QuadGrid
) -> Charted | None:
    """U is the profile's parameter, with its curves side by side, and V that of the curves."""
    vs = segment_ranges(places_from(mesh, Sources(curves.points)), curves.offsets, curves.closed)
    if vs is None:
        return None
    if profile is None:
        us = section.curves.fractions(np.ones(len(section.coords)))
    else:
        places = places_from(profile, section.sources)
        if (own := segment_ranges(places, section.curves.offsets, section.curves.closed)) is None:
            return None
        shifts = section.owners()[0] * (np.ceil(np.ptp(own)) + 1)
        us = own[0] + shifts, own[1] + shifts
    return Charted(lambda: side.coordinates(vs, us))


def _section(profile: Mesh, capped: bool) -> Section:
    """The profile as seen from ahead. Its Z is up, or its Y if it was drawn upright."""
    curves = curve_points_of(profile, "profile")
    used = profile.positions.take(curves.points, 0)
    x, y, z = (used.max(axis=0) - used.min(axis=0)).tolist()
    columns = [0, 2] if y <= min(x, z) + 1e-9 * max(x, z) else [0, 1] if z <= x else [2, 1]
    section = build_section(curves, profile.positions.take(columns, 1) * (1, -1), capped)
    if not len(section.coords):
        raise MeshloomError("the profile has no size")
    return section


def _rings(paths: Paths, coords: Array, scales: Array, angles: Array, upright: bool) -> FloatRows:
    """The positions of a copy of the section at each place."""
    count = len(paths.points)
    frames = np.empty((count, 9))
    frames[:, 6:] = paths.positions
    directions = paths.preceding, paths.leaving, paths.tangents, paths.normals
    _find_axes.spread(count, *directions, scales, angles, upright, frames)
    patterns = np.zeros((3, 3, len(coords), 3))
    for axis in range(3):
        patterns[:2, axis, :, axis], patterns[2, axis, :, axis] = coords.T, 1
    return blend_patterns(frames, patterns.reshape(9, -1), np.empty((count * len(coords), 3)))


@kernel(cost=6)
def _find_axes(
    start: int,
    stop: int,
    preceding: Ints,
    leaving: FloatRows,
    tangents: FloatRows,
    normals: FloatRows,
    scales: Floats,
    angles: Floats,
    upright: bool,
    out: FloatRowsOut,
) -> None:
    """Start each row of `out` with the two vectors that the section's coordinates stand for."""
    for place in range(start, stop):
        tangent, way = row(tangents, place), row(leaving, place)
        # Where the curve is vertical, no side is more level than another.
        if upright and tangent[0] * tangent[0] + tangent[2] * tangent[2] > 1e-12:
            side = normalised((-tangent[2], 0.0, tangent[0]))
        else:
            side = cross(tangent, row(normals, place))
        down = cross(tangent, side)
        if angles[place] != 0:
            cosine, sine = math.cos(angles[place]), math.sin(angles[place])
            side, down = combined(side, cosine, down, sine), combined(down, cosine, side, -sine)
        # The plane that halves a bend cuts the tube at a slant, so the cut is longer across it.
        bend, scale = normalised(minus(way, row(leaving, preceding[place]))), scales[place]
        stretch = (1 / max(dot(tangent, way), 1 / _MITRE_LIMIT) - 1) * scale
        side = combined(side, scale, bend, dot(side, bend) * stretch)
        down = combined(down, scale, bend, dot(down, bend) * stretch)
        out[place, 0], out[place, 1], out[place, 2] = side
        out[place, 3], out[place, 4], out[place, 5] = down


def _match_after_twist(coords: Array, degrees: float) -> Array:
    """The point that each lands on when a symmetric section is turned. Warns if it is not so."""
    before = coords @ (1, 1j) / np.abs(coords).max()
    after = before * np.exp(1j * np.radians(degrees % 360))
    old, new = (np.argsort((points * np.exp(0.7j)).real) for points in (before, after))
    if not np.allclose(before[old], after[new], rtol=0, atol=1e-6):
        warn("the twisted profile does not meet itself round a closed curve; try a twist of 360")
        return indices(len(coords))
    return old[np.argsort(new)]


def _with_profile_attributes(made: Mesh, profile: Mesh, section: Section) -> Mesh:
    """Add the profile's point attributes, except where the curves had one of that name."""
    extra = {
        name: attribute
        for name, attribute in profile.attributes.items()
        if attribute.domain == "point" and name not in made.attributes and not is_history(name)
    }
    if not extra:
        return made
    transferred = transfer_attributes(
        Mesh(profile.positions, profile.topology, extra),
        made.face_offsets,
        made.corner_points,
        points=sources_of_copies(section.sources, indices(made.point_count) % len(section.coords)),
        positions=made.positions,
        curves=NO_CURVES,
    )
    return Mesh(made.positions, made.topology, {**made.attributes, **transferred.attributes})
