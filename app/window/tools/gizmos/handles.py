"""Handles, the draggable pieces of a gizmo: their shapes, hit tests and drags. Free of Qt."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from app.window.tools.projection import Pixel, Projection, direction_of, nearest_on_segments
from geomcore.runtime.array_types import Array

#: An arrow's length and a ring's radius, in pixels.
LENGTH = 72
SNAP_DEGREES = 15
#: A line that looks shorter than this fraction of its length points at the viewer.
_END_ON = 0.12


def step_for(pixel_size: float, snap: bool) -> float:
    """A drag's rounding step, a power of ten: 8 to 80 pixels if `snap`, and otherwise up to 1."""
    if snap:
        return 10.0 ** math.ceil(math.log10(8 * pixel_size))
    return 10.0 ** math.floor(math.log10(pixel_size))


def round_to_step(value: float, step: float) -> float:
    """The nearest multiple of `step`, without floating-point noise or a negative zero."""
    return float(f"{round(value / step) * step:.14g}") + 0.0


@dataclass
class Handle(ABC):
    """A handle that sets the input `name`. `value` is the input's value when the drag began."""

    #: How its tip is drawn: "arrow", "square", "dot" or "none".
    tip_shape: ClassVar[str] = "arrow"

    name: str
    value: Any
    origin: Array
    direction: Array
    #: Which of X, Y and Z it stands for.
    axis: int | None = None
    #: Where a thin arm to it starts, if it has one.
    base: Array | None = None

    def caption(self) -> str:
        numbers = ", ".join(f"{x:.6g}" for x in np.atleast_1d(self.value))
        return f"{self.name.replace('_', ' ').title()} {numbers}"

    def line(self, projection: Projection) -> Array:
        """The polyline that is drawn and hit-tested, in pixels, with the tip last."""
        reach = direction_of(self.direction) * LENGTH * projection.pixel_size(self.origin)
        return projection.pixels([self.origin, self.origin + reach])

    def usable(self, projection: Projection) -> bool:
        """Whether it is in front of the eye and, if it stands for an axis, not seen end on."""
        line = self.line(projection)
        return bool(np.isfinite(line).all()) and (self.axis is None or not self._end_on(projection))

    def distance(self, projection: Projection, pixel: Pixel) -> float:
        """The distance from a pixel to the handle, for hit tests."""
        line = self.line(projection)
        return float(nearest_on_segments(line[:-1], line[1:], pixel)[0].min())

    @abstractmethod
    def dragged(self, projection: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        """The input's value for a drag from `start` to `pixel`; None if that gives no value."""

    def _end_on(self, projection: Projection) -> bool:
        to_eye = direction_of(projection.towards_eye(self.origin[None])[0])
        return bool(np.linalg.norm(np.cross(to_eye, direction_of(self.direction))) < _END_ON)

    def _travel(self, projection: Projection, start: Pixel, pixel: Pixel) -> float | None:
        """The world distance dragged along the handle's line. Seen end on, up is positive."""
        if self._end_on(projection):
            return (start[1] - pixel[1]) * projection.pixel_size(self.origin)
        along, (tail, tip) = direction_of(self.direction), Handle.line(self, projection)
        across = direction_of(tip - tail)
        # The plane that holds the line and faces the viewer best.
        to_eye = projection.towards_eye(self.origin[None])[0]
        normal = direction_of(to_eye - along * (to_eye @ along))
        projected = (tail + across * ((np.array(at) - tail) @ across) for at in (start, pixel))
        a, b = (projection.on_plane((x, y), self.origin, normal) for x, y in projected)
        return None if a is None or b is None else float((b - a) @ along)

    def _with_component(self, component: float) -> list[float]:
        return [component if axis == self.axis else x for axis, x in enumerate(self.value)]


@dataclass
class ArrowHandle(Handle):
    """An arrow for a number, or a vector's component. A change of 1 moves it by `direction`."""

    def dragged(self, projection: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        if (travel := self._travel(projection, start, pixel)) is None:
            return None
        unit = float(np.linalg.norm(self.direction))
        old = self.value if self.axis is None else self.value[self.axis]
        new = round_to_step(
            old + travel / unit, step_for(projection.pixel_size(self.origin) / unit, snap)
        )
        return new if self.axis is None else self._with_component(new)


@dataclass
class DotHandle(Handle):
    """The base of the handles that are drawn as a dot."""

    tip_shape = "dot"

    def line(self, projection: Projection) -> Array:
        return projection.pixels([self.origin] * 2)

    def distance(self, projection: Projection, pixel: Pixel) -> float:
        return (
            super().distance(projection, pixel) - 8
        )  # It wins over the lines that start under it.


class LengthHandle(DotHandle, ArrowHandle):
    """A dot at the end of a length, such as a radius."""

    def dragged(self, projection: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        return ArrowHandle.dragged(self, projection, start, pixel, snap)


@dataclass
class AngleHandle(DotHandle):
    """A dot that turns about the axis along `direction` through `base`. Its value is in degrees."""

    _turned: float = 0.0

    def dragged(self, projection: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        a, b = (projection.on_plane(at, self.origin, self.direction) for at in (start, pixel))
        if a is None or b is None:
            return None
        self._turned = unwrapped_angle(self._turned, a - self.base, b - self.base, self.direction)
        return round_to_step(self.value + self._turned, SNAP_DEGREES if snap else 0.1)


def unwrapped_angle(degrees: float, a: Array, b: Array, axis: Array) -> float:
    """The angle about `axis` from `a` to `b`, plus the whole turns that bring it near `degrees`."""
    angle = math.degrees(math.atan2(np.cross(a, b) @ axis, a @ b))
    return degrees + (angle - degrees + 180) % 360 - 180
