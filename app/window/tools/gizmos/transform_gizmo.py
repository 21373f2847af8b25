"""The move, rotate and scale gizmos of a Transform node. Free of Qt."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from app.window.tools.gizmos.handles import (
    LENGTH,
    SNAP_DEGREES,
    ArrowHandle,
    DotHandle,
    Handle,
    round_to_step,
    step_for,
    unwrapped_angle,
)
from app.window.tools.projection import Pixel, Projection, direction_of
from geomcore.ops.deform.transform import rotation
from geomcore.ops.deform.transform_frame import WORLD, Frame
from geomcore.runtime.array_types import Array

_SNAP_FACTOR = 0.1


def transform_gizmo(kind: str, values: dict[str, Any], frame: Frame = WORLD) -> list[Handle]:
    """The handles for a Transform's input `kind`, given the values of its inputs and its frame.

    "translate"  the move gizmo: an arrow along each axis, and a dot that moves freely
    "rotate"     the rotate gizmo: a ring about each axis
    "scale"      the scale gizmo: a square along each rotated axis, and a dot that scales evenly
    """
    origin = frame.origin + frame.axes @ np.add(values["pivot"], values["translate"])
    start = kind, values[kind], origin
    if kind == "rotate":  # In a mirrored frame, angles run the other way.
        axes = frame.axes.T * np.sign(np.linalg.det(frame.axes))
        return [RingHandle(*start, way, axis) for axis, way in enumerate(axes)]
    if kind == "scale":
        axes = (frame.axes @ rotation(values["rotate"]) @ rotation(values.get("axes", (0, 0, 0)))).T
        arms = (AxisScaleHandle(*start, way, axis) for axis, way in enumerate(axes))
        return [*arms, UniformScaleHandle(*start, np.zeros(3))]
    arrows = (ArrowHandle(*start, way, axis) for axis, way in enumerate(frame.axes.T))
    return [*arrows, FreeMoveHandle(*start, np.zeros(3), axes=frame.axes)]


@dataclass
class FreeMoveHandle(DotHandle):
    """The move gizmo's centre, which moves in the view plane."""

    #: As columns, the directions that the value's components stand for.
    axes: Array = field(kw_only=True)

    def dragged(self, projection: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        a, b = projection.on_plane(start, self.origin), projection.on_plane(pixel, self.origin)
        if a is None or b is None:
            return None
        step = step_for(projection.pixel_size(self.origin), snap)
        return [
            round_to_step(old + move, step) if abs(move) > 1e-6 * step else old
            for old, move in zip(self.value, (b - a) @ self.axes, strict=True)
        ]


@dataclass
class RingHandle(Handle):
    """A ring of the rotate gizmo. It turns about a fixed axis, whatever the rotation is already."""

    tip_shape = "none"

    _degrees: float = 0.0

    def line(self, projection: Projection) -> Array:
        """The half of the ring that is nearer, or all of one that faces the viewer."""
        to_eye = projection.towards_eye(self.origin[None])[0]
        whole = np.linalg.norm(np.cross(direction_of(to_eye), self.direction)) < 0.35
        near = np.eye(3)[np.abs(self.direction).argmin()] if whole else to_eye
        u = direction_of(near - self.direction * (near @ self.direction))
        angles = np.linspace(-1, 1, 49)[:, None] * math.pi * (1 if whole else 0.58)
        ring = u * np.cos(angles) + np.cross(self.direction, u) * np.sin(angles)
        return projection.pixels(self.origin + ring * LENGTH * projection.pixel_size(self.origin))

    def usable(self, projection: Projection) -> bool:
        return bool(np.isfinite(self.line(projection)).all())

    def dragged(self, projection: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        to_eye = direction_of(projection.towards_eye(self.origin[None])[0])
        if abs(to_eye @ self.direction) < 0.25:  # Seen edge on, the ring rolls under the pointer.
            tangent = projection.camera.axes[:2] @ np.cross(self.direction, to_eye)
            moved = pixel[0] - start[0], start[1] - pixel[1]
            self._degrees = math.degrees(direction_of(tangent) @ moved / LENGTH)
        else:
            a, b = (projection.on_plane(at, self.origin, self.direction) for at in (start, pixel))
            if a is None or b is None:
                return None
            a, b = a - self.origin, b - self.origin
            self._degrees = unwrapped_angle(self._degrees, a, b, self.direction)
        degrees = round_to_step(self._degrees, SNAP_DEGREES if snap else 0.1)
        x, y, z = np.eye(3)[self.axis] * degrees
        return euler_angles(
            rotation((x, y, z)) @ rotation(self.value), np.add(self.value, (x, y, z))
        )


def euler_angles(matrix: Array, near: Array, digits: int = 4) -> list[float]:
    """A rotation's Euler angles (degrees about X, then Y, then Z), as close to `near` as can be."""
    level = math.hypot(matrix[0, 0], matrix[1, 0])
    y = math.degrees(math.atan2(-matrix[2, 0], level))
    if level > 1e-9:
        x = math.degrees(math.atan2(matrix[2, 1], matrix[2, 2]))
        z = math.degrees(math.atan2(matrix[1, 0], matrix[0, 0]))
    else:  # Gimbal lock: X and Z turn about the same line, so Z can stay as it is.
        z = float(near[2])
        rest = rotation((0, y, z)).T @ matrix
        x = math.degrees(math.atan2(rest[2, 1], rest[2, 2]))
    options = near + (np.array([(x, y, z), (x + 180, 180 - y, z + 180)]) - near + 180) % 360 - 180
    nearest = options[np.abs(options - near).sum(axis=1).argmin()]
    return [round(float(a), digits) + 0.0 for a in nearest]


@dataclass
class AxisScaleHandle(Handle):
    """An arm of the scale gizmo, which scales along one axis."""

    tip_shape = "square"

    def dragged(self, projection: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        if (travel := self._travel(projection, start, pixel)) is None:
            return None
        old = self.value[self.axis]
        fraction = travel / (LENGTH * projection.pixel_size(self.origin))
        return self._with_component(_round_factor(old + (old or 1) * fraction, snap))


class UniformScaleHandle(DotHandle):
    """The scale gizmo's centre. It doubles the size for each `LENGTH` dragged right or up."""

    def dragged(self, projection: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        factor = 2 ** ((pixel[0] - start[0] + start[1] - pixel[1]) / LENGTH)
        largest = max(map(abs, self.value)) or 1
        return [
            float(f"{x / largest * _round_factor(largest * factor, snap):.6g}") for x in self.value
        ]


def _round_factor(value: float, snap: bool) -> float:
    return round_to_step(value, _SNAP_FACTOR) if snap else float(f"{value:.4g}")
