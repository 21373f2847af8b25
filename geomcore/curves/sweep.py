"""Sweep a profile along curves, to make tubes and mouldings.

1. Flatten the profile to a 2D cross-section, with faces for its caps.
2. Find a frame at each point of the curves, rotation-minimising or else upright, and turn it by the
   roll and the twist.
3. Put a scaled copy of the section, a *ring*, in each frame. At a bend it lies in the mitre plane,
   stretched so that the tube keeps its width.
4. Join consecutive rings with quads, and cap the ends of open curves.
"""

from __future__ import annotations

import numpy as np

from geomcore.curves._cross_sections import (
    Section,
    build_section,
    caps_at,
    circle_section,
    sources_of_copies,
)
from geomcore.curves._surface_history import places_from, segment_ranges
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
from geomcore.mesh.attribute_transfer import Sources, transfer_attributes
from geomcore.mesh.history import is_history
from geomcore.mesh.polylines import NO_CURVES
from geomcore.numeric.arrays import each, indices, rows_of, where
from geomcore.numeric.vectors import unit
from geomcore.query.curve_frames import Paths, frames_along
from geomcore.runtime.array_types import Amount, Array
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
    has_length = np.diff(curves.offsets) > 1
    curves = curves.subset(has_length)
    if not len(curves.points):
        raise MeshloomError("the curves have no length")
    if profile is None:
        check_size(sides, sides)
    section = circle_section(sides) if profile is None else _section(profile)
    (near, far), (left, right) = curves.segments(), section.curves.segments()
    count, width = len(curves.points), len(section.coords)
    ends = 2 * int(np.count_nonzero(~curves.closed)) if caps else 0
    check_size(count * width, 4 * len(near) * len(left) + ends * len(section.cap.points))

    paths = Paths(curves.offsets, curves.closed, curves.points, mesh.positions[curves.points])
    scales = each(scale, mesh.point_count)[paths.points]
    angles = np.radians(each(roll, mesh.point_count)[paths.points] + twist * paths.factors)
    with np.errstate(over="ignore", invalid="ignore"):
        positions = section.coords @ (_axes(paths, angles, upright) * scales[:, None, None])
        positions += paths.positions[:, None]

    rings = indices(count * width).reshape(count, width)
    firsts, lasts = paths.firsts[~paths.closed], paths.lasts[~paths.closed]
    tips = np.append(firsts, lasts)
    tips = tips[scales[tips] == 0]
    rings[tips] = rings[tips][:, section.curves.offsets[rows_of(section.curves.offsets)]]
    behind, ahead = rings[near], rings[far]
    if twist % 360 and paths.closed.any():
        ahead[far < near] = ahead[far < near][:, _match_after_twist(section.coords, twist)]
    v0, v1 = curves.fractions(paths.steps[near])
    side = quads(
        [behind[:, left], behind[:, right], ahead[:, right], ahead[:, left]],
        section.curves.fractions(np.hypot(*(section.coords[right] - section.coords[left]).T)),
        (v0[:, None], v1[:, None]),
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
        Sources(np.repeat(paths.points, width)),
        positions.reshape(-1, 3),
        side,
        caps_at(section.cap.reversed(), rings[starts]),
        caps_at(section.cap, rings[stops]),
        owners=[(mesh, path_curves), *([] if profile is None else [(profile, profile_curves)])],
        charted=_charted(mesh, curves, profile, section),
    )
    if profile is not None:
        skin = skin._replace(mesh=_with_profile_attributes(skin.mesh, profile, section))
    return without_loose_points(skin) if len(tips) else skin


def _charted(
    mesh: Mesh, curves: CurvePoints, profile: Mesh | None, section: Section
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
    return Charted(lambda: quad_uvs((len(vs[0]), len(us[0])), us, (vs[0][:, None], vs[1][:, None])))


def _section(profile: Mesh) -> Section:
    """The profile as seen from ahead. Its Z is up, or its Y if it was drawn upright."""
    curves = curve_points_of(profile, "profile")
    x, y, z = np.ptp(profile.positions[curves.points], axis=0)
    columns = [0, 2] if y <= min(x, z) + 1e-9 * max(x, z) else [0, 1] if z <= x else [2, 1]
    section = build_section(curves, profile.positions[:, columns] * (1, -1))
    if not len(section.coords):
        raise MeshloomError("the profile has no size")
    return section


def _axes(paths: Paths, angles: Array, upright: bool) -> Array:
    """For each point, the two vectors that the section's coordinates stand for."""
    sides, tangents, normals = frames_along(paths)
    if upright:
        level = np.cross(tangents, (0, 1, 0))
        # Where the curve is vertical, no side is more level than another.
        sides = np.where(np.vecdot(level, level)[:, None] > 1e-12, unit(level), sides)
        normals = np.cross(sides, tangents)
    cosines, sines = np.cos(angles)[:, None], np.sin(angles)[:, None]
    axes = np.stack([sides * cosines - normals * sines, -normals * cosines - sides * sines], axis=1)
    # The plane that halves a bend cuts the tube at a slant, so the cut is longer across the bend.
    bends = unit(paths.leaving - paths.arriving)[:, None]
    stretches = 1 / np.maximum(np.vecdot(tangents, paths.leaving), 1 / _MITRE_LIMIT) - 1
    return np.asarray(axes + bends * (np.vecdot(axes, bends) * stretches[:, None])[..., None])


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
