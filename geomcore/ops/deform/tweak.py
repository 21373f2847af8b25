"""One move, turn, scale or slide of some points, which may be soft, symmetric or clipped."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError, counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.domain_conversion import convert
from geomcore.mesh.winding import reverse_winding
from geomcore.numeric.arrays import any_set, each, flags_at, where
from geomcore.numeric.vec3 import Triple
from geomcore.numeric.vectors import lengths, unit
from geomcore.ops.attributes.set_normals import with_refitted_normals
from geomcore.ops.deform.slide import Side, slide_rails
from geomcore.ops.deform.soft import soft_weights
from geomcore.ops.deform.symmetry import mirror_partners, plane_tolerance
from geomcore.ops.deform.transform import rotation, transform_points
from geomcore.ops.deform.transform_copies import transform_copies
from geomcore.ops.deform.transform_frame import WORLD, Frame, followed_frame
from geomcore.query.measure import point_normals
from geomcore.runtime.array_types import Array, Flags, Selection
from geomcore.scene.instances import realised

_ZERO, _ONE = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)


class Tweak(NamedTuple):
    """Slide, then scale, then rotate, then move. What a Transform has too means the same here."""

    translate: Triple = _ZERO
    rotate: Triple = _ZERO
    scale: Triple = _ONE
    pivot: Triple = _ZERO
    rest_axes: tuple[Triple, ...] = ()
    rest_mirrored: bool = False
    #: Euler degrees of the frame that `scale` acts in.
    axes: Triple = _ZERO
    #: How far a soft selection reaches. See `soft_weights`.
    radius: float = 0.0
    falloff: str = "smooth"
    connected: bool = False
    #: The axis, if any, across which the mirror images of the points move too.
    symmetry: str = ""
    #: How far along their rails the points go, and which way is positive. See `slide_rails`.
    slide: float = 0.0
    side: Side = (0.0, 0.0, 0.0, 0.0)
    #: The axes, such as "xz", of planes through `clip_at` that points neither leave nor cross.
    clip: str = ""
    clip_at: Triple = _ZERO
    follow: bool = True
    domain: Domain = "point"
    #: In an Edit node, the input that holds its selection.
    selection: str = "selection"

    @property
    def is_plain(self) -> bool:
        """Whether a Transform can do the same."""
        skewed = any(self.axes) and len({*self.scale}) > 1
        slides = self.slide or any(self.side)
        return not (self.radius or self.symmetry or self.clip or slides or skewed)

    @property
    def only_moves(self) -> bool:
        return not (any(self.rotate) or self.slide) and tuple(self.scale) == _ONE

    @property
    def needs_frame(self) -> bool:
        """Whether its result depends on where its selection is, or on how that is turned."""
        return self.follow and bool(len(self.rest_axes) or not self.only_moves)

    @property
    def is_idle(self) -> bool:
        return self.only_moves and not any(self.translate)


def tweak_frame(mesh: Mesh, selection: Selection, tweak: Tweak) -> Frame:
    """Where a tweak's values are measured from."""
    if not tweak.follow:
        return WORLD
    return followed_frame(mesh, tweak.domain, selection, tweak.rest_axes, tweak.rest_mirrored)


def apply_tweak(mesh: Mesh, selection: Selection, tweak: Tweak, frame: Frame | None = None) -> Mesh:
    """Apply a tweak to the selected points, or copies. A plain one gives what a Transform does.

    `frame` is its `tweak_frame`, if that is known.
    """
    if tweak.domain == "instance" and not tweak.is_plain:
        raise MeshloomError("whole copies can only be moved, turned and scaled")
    if tweak.is_idle or not (any_set(selection) and mesh.count(tweak.domain)):
        return mesh
    frame = frame or (tweak_frame(mesh, selection, tweak) if tweak.needs_frame else WORLD)
    if tweak.radius or tweak.symmetry or tweak.clip or tweak.slide:
        mesh = realised(mesh)
        return _reshape(mesh, each(selection, mesh.point_count), tweak, frame)
    return _transform(mesh, selection, tweak, frame)


def _transform(mesh: Mesh, selection: Selection, tweak: Tweak, frame: Frame) -> Mesh:
    origin, axes = frame
    translate, pivot = axes @ tweak.translate, origin + axes @ tweak.pivot
    if tweak.domain == "instance":
        values = translate, tweak.rotate, tweak.scale
        return transform_copies(mesh, *values, selection, pivot, False, axes)
    scale, centre = tweak.scale, tuple(pivot)
    if any(tweak.axes) and len({*scale}) > 1:
        own = axes @ rotation(tweak.axes)
        mesh, scale = transform_points(mesh, _ZERO, _ZERO, scale, selection, centre, own), _ONE
    return transform_points(mesh, tuple(translate), tweak.rotate, scale, selection, centre, axes)


def _reshape(mesh: Mesh, chosen: Flags, tweak: Tweak, frame: Frame) -> Mesh:
    """Apply a tweak that does not move all its points by one matrix."""
    before, lead = mesh.positions, 1.0
    axis = "xyz".index(tweak.symmetry) if tweak.symmetry else None
    tolerance = plane_tolerance(mesh) if tweak.symmetry or tweak.clip else 0.0
    leaders = chosen
    if axis is not None:
        # Where both of a pair are picked, the side that has more of the selection leads.
        points = where(chosen)
        lead = -1.0 if before[points, axis].mean() < -tolerance else 1.0
        points = points[lead * before[points, axis] < -tolerance]
        partners = mirror_partners(mesh, axis, points)
        leaders = chosen & ~flags_at(points[(partners >= 0) & chosen[partners]], len(chosen))
    weights = soft_weights(mesh, leaders, tweak.radius, tweak.falloff, tweak.connected)
    points, after = where(weights > 0), before.copy()
    if tweak.slide:
        _slide(mesh, chosen, leaders, tweak, frame, after)
    with np.errstate(all="ignore"):  # `with_positions` reports an overflow.
        after[points] = _weighted(after.take(points, axis=0), weights[points, None], tweak, frame)
    free = after.take(points, axis=0)
    for name in tweak.clip:
        across = "xyz".index(name)
        level = tweak.clip_at[across]
        old, new = before[points, across] - level, after[points, across] - level
        after[points[(np.abs(old) <= tolerance) | (old * new < 0)], across] = level
    images = None if axis is None else _mirror_moves(mesh, points, weights, axis, lead, after)
    if tweak.slide or tweak.only_moves:
        return with_refitted_normals(mesh.with_positions(after), mesh)
    # The points that have moved by the tweak's whole matrix, and their mirror images.
    rigid = (weights[points] == 1) & (np.abs(after[points] - free).max(axis=1) <= tolerance)
    matrix = _matrix(tweak, frame.axes)
    bodies = [(points[rigid], matrix)]
    if images is not None:
        flip = np.where(np.arange(3) == axis, -1, 1)
        bodies.insert(0, (images[rigid & (images >= 0)], matrix * np.outer(flip, flip)))
    return _with_turned_bodies(mesh, after, bodies, bool(np.prod(np.sign(tweak.scale)) < 0))


def _matrix(tweak: Tweak, axes: Array) -> Array:
    own = rotation(tweak.axes)
    return np.asarray(axes @ rotation(tweak.rotate) @ (own * tweak.scale) @ own.T @ axes.T)


def _with_turned_bodies(
    mesh: Mesh, after: Array, bodies: list[tuple[Array, Array]], mirrored: bool
) -> Mesh:
    """Move the points. Each body is some that move by one matrix, which their normals follow.

    Other stored normals are fitted to their faces again. A mirrored body stays outside out.
    """
    loose = point_normals(mesh)
    if not (mirrored or loose is not None or "normal" in mesh.attributes):
        return mesh.with_positions(after)
    flags = [flags_at(points, mesh.point_count) for points, _ in bodies]
    wholes = [convert(mesh, held, "point", "face") for held in flags]
    if mirrored:
        mesh = reverse_winding(mesh, np.logical_or.reduce(wholes))
    result = with_refitted_normals(mesh.with_positions(after), mesh)
    for (_, matrix), held, whole in zip(bodies, flags, wholes, strict=True):
        rows = matrix / (np.abs(matrix).max() or 1)
        cofactors = np.cross(rows[[1, 2, 0]], rows[[2, 0, 1]]) * (-1 if mirrored else 1)
        inner = held & ~convert(mesh, ~whole, "face", "point")
        for name, taken in (("normal", inner[mesh.corner_points]), ("point_normal", held)):
            if name in mesh.attributes and (name == "normal" or loose is not None):
                old, values = mesh.attributes[name], result.attributes[name].values.copy()
                given = old.values[taken].astype(np.float64)
                values[taken] = unit(given @ cofactors.T) * lengths(given)[:, None]
                result = result.with_attribute(name, old.domain, values)
    return result


def _slide(
    mesh: Mesh, chosen: Flags, leaders: Flags, tweak: Tweak, frame: Frame, after: Array
) -> None:
    rails = slide_rails(mesh, chosen, tweak.side, frame.axes)
    ends, starts = rails.ahead if tweak.slide > 0 else rails.behind, after[rails.points]
    if np.array_equal(ends, starts):
        warn("no edge leads that way from the selection, so nothing slides")
    elif any(tweak.side) and rails.in_line.any():
        side = np.append(frame.axes @ tweak.side[:3], tweak.side[3])
        if side @ rails.side < 0.3 * np.linalg.norm(side):
            warn("the edges lie differently now, so they may slide to the other side; check")
    share, own = abs(tweak.slide), leaders[rails.points]
    after[rails.points[own]] = ((1 - share) * starts + share * ends)[own]


def _weighted(places: Array, weights: Array, tweak: Tweak, frame: Frame) -> Array:
    """Transform points, each by its share of the scale, of the angle and of the move."""
    origin, axes = frame
    if not tweak._replace(slide=0).only_moves:
        pivot, own = origin + axes @ tweak.pivot, axes @ rotation(tweak.axes)
        arms = places - pivot
        arms += weights * (arms @ (own * np.subtract(tweak.scale, 1)) @ own.T)
        if any(tweak.rotate):
            about, angle = _axis_and_angle(tweak.rotate)
            about = axes @ about * np.sign(np.linalg.det(axes))
            cos, sin = np.cos(weights * angle), np.sin(weights * angle)
            arms = (
                arms * cos + np.cross(about, arms) * sin + np.outer(arms @ about, about) * (1 - cos)
            )
        places = pivot + arms
    return np.asarray(places + weights * (axes @ tweak.translate))


def _axis_and_angle(degrees: Triple) -> tuple[Array, float]:
    """A rotation as one turn, in radians. About X, Y or Z alone, it may be over half a turn."""
    if np.count_nonzero(degrees) == 1:
        return np.not_equal(degrees, 0).astype(np.float64), math.radians(sum(degrees))
    matrix = rotation(degrees)
    about = np.linalg.svd(matrix - np.eye(3))[2][2]
    sines = (matrix - matrix.T)[[2, 0, 1], [1, 2, 0]]
    return about, math.atan2(about @ sines, np.trace(matrix) - 1)


def _mirror_moves(
    mesh: Mesh, points: Array, weights: Array, axis: int, lead: float, after: Array
) -> Array:
    """Move the partners of some points as their mirror images. Of a pair, the heavier leads.

    Returns the partner that each point has led, or -1.
    """
    before, partners = mesh.positions, mirror_partners(mesh, axis, points)
    on_plane = points[partners == points]
    after[on_plane, axis] = before[on_plane, axis]
    lone = points[partners < 0]
    lone = lone[(after[lone] != before[lone]).any(axis=1)]
    # Half a model, such as a Mirror's cage, has no other side to fall behind.
    if len(lone) and min(before[:, axis].max(), -before[:, axis].min()) > plane_tolerance(mesh):
        warn(
            f"found no mirror image across {'XYZ'[axis]} for {counted(len(lone), 'point')}, "
            "so only one side moves there"
        )
    excess = weights[points] - weights[partners]
    is_heavier = np.where(lead * before[points, axis] > 0, excess >= -1e-4, excess > 1e-4)
    leads = (partners >= 0) & (partners != points) & (is_heavier | (weights[partners] == 0))
    moves = after[points[leads]] - before[points[leads]]
    moves[:, axis] *= -1
    after[partners[leads]] = before[partners[leads]] + moves
    return np.where(leads, partners, -1)
