"""The parts of a handle: how each looks, and the value that dragging it gives. Free of Qt."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from app.render.camera import Camera
from app.window.tools.projection import Pixel, Projection, direction_of, nearest_on_segments
from geomcore.ops.deform.transform import rotation
from geomcore.runtime.array_types import Array

#: An arrow's length and a ring's radius, in pixels.
LENGTH = 72
SNAP_DEGREES, SNAP_FACTOR = 15, 0.1
#: A line that looks shorter than this share of its length points at the viewer.
_END_ON = 0.12
_MARGIN = 16


def step_for(pixel_size: float, snap: bool) -> float:
    """A power of ten: 8 to 80 pixels when snapping, and otherwise under one."""
    if snap:
        return 10.0 ** math.ceil(math.log10(8 * pixel_size))
    return 10.0 ** math.floor(math.log10(pixel_size))


def stepped(value: float, step: float) -> float:
    return float(f"{round(value / step) * step:.14g}") + 0.0


@dataclass
class Grip(ABC):
    """One input's grip. `value` is the input's value when the drag began."""

    #: How its end is drawn: "arrow", "square", "dot" or "none".
    end: ClassVar[str] = "arrow"

    name: str
    value: Any
    origin: Array
    direction: Array
    #: Which of X, Y and Z it stands for.
    axis: int | None = None
    #: Where a thin arm to it starts, if it has one.
    foot: Array | None = None

    def caption(self) -> str:
        numbers = ", ".join(f"{x:.6g}" for x in np.atleast_1d(self.value))
        return f"{self.name.replace('_', ' ').title()} {numbers}"

    def line(self, view: Projection) -> Array:
        """Its pixels, with the end last."""
        reach = direction_of(self.direction) * LENGTH * view.pixel_size(self.origin)
        return view.pixels([self.origin, self.origin + reach])

    def usable(self, view: Projection) -> bool:
        line = self.line(view)
        return bool(np.isfinite(line).all()) and (self.axis is None or not self._end_on(view))

    def gap(self, view: Projection, pixel: Pixel) -> float:
        line = self.line(view)
        return float(nearest_on_segments(line[:-1], line[1:], pixel)[0].min())

    @abstractmethod
    def dragged(self, view: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        """The new value, or None if the pointer is where no value would put the grip."""

    def _end_on(self, view: Projection) -> bool:
        sight = direction_of(view.towards_eye(self.origin[None])[0])
        return bool(np.linalg.norm(np.cross(sight, direction_of(self.direction))) < _END_ON)

    def _travel(self, view: Projection, start: Pixel, pixel: Pixel) -> float | None:
        """How far the pointer has gone along the grip's line. Up is out, for one seen end on."""
        if self._end_on(view):
            return (start[1] - pixel[1]) * view.pixel_size(self.origin)
        along, (tail, tip) = direction_of(self.direction), Grip.line(self, view)
        across = direction_of(tip - tail)
        # The plane that holds the line and faces the viewer best.
        sight = view.towards_eye(self.origin[None])[0]
        normal = direction_of(sight - along * (sight @ along))
        feet = (tail + across * ((np.array(at) - tail) @ across) for at in (start, pixel))
        a, b = (view.on_plane((x, y), self.origin, normal) for x, y in feet)
        return None if a is None or b is None else float((b - a) @ along)

    def _with_part(self, part: float) -> list[float]:
        return [part if axis == self.axis else x for axis, x in enumerate(self.value)]


@dataclass
class Slide(Grip):
    """A number, or one part of a vector. A change of 1 moves the grip by `direction`."""

    def dragged(self, view: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        if (travel := self._travel(view, start, pixel)) is None:
            return None
        unit = float(np.linalg.norm(self.direction))
        old = self.value if self.axis is None else self.value[self.axis]
        new = stepped(old + travel / unit, step_for(view.pixel_size(self.origin) / unit, snap))
        return new if self.axis is None else self._with_part(new)


@dataclass
class Stretch(Grip):
    end = "square"

    def dragged(self, view: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        if (travel := self._travel(view, start, pixel)) is None:
            return None
        old, share = self.value[self.axis], travel / (LENGTH * view.pixel_size(self.origin))
        return self._with_part(_factor(old + (old or 1) * share, snap))


def _factor(value: float, snap: bool) -> float:
    return stepped(value, SNAP_FACTOR) if snap else float(f"{value:.4g}")


@dataclass
class Dot(Grip):
    end = "dot"

    def line(self, view: Projection) -> Array:
        return view.pixels([self.origin] * 2)

    def gap(self, view: Projection, pixel: Pixel) -> float:
        return super().gap(view, pixel) - 8  # It wins over the lines that start under it.


class Glide(Dot):
    """Moves in the plane of the view."""

    def dragged(self, view: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        a, b = view.on_plane(start, self.origin), view.on_plane(pixel, self.origin)
        if a is None or b is None:
            return None
        step = step_for(view.pixel_size(self.origin), snap)
        return [
            stepped(old + move, step) if abs(move) > 1e-6 * step else old
            for old, move in zip(self.value, b - a, strict=True)
        ]


class Reach(Dot, Slide):
    """A dot at the end of a length, such as a radius."""

    def dragged(self, view: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        return Slide.dragged(self, view, start, pixel, snap)


@dataclass
class Dial(Dot):
    """A dot that runs round the line through `foot`. Its value is in degrees."""

    _turned: float = 0.0

    def dragged(self, view: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        a, b = (view.on_plane(at, self.origin, self.direction) for at in (start, pixel))
        if a is None or b is None:
            return None
        self._turned = _turned_on(self._turned, a - self.foot, b - self.foot, self.direction)
        return stepped(self.value + self._turned, SNAP_DEGREES if snap else 0.1)


def _turned_on(degrees: float, a: Array, b: Array, axis: Array) -> float:
    """The angle from `a` to `b`, with the whole turns that bring it nearest to `degrees`."""
    angle = math.degrees(math.atan2(np.cross(a, b) @ axis, a @ b))
    return degrees + (angle - degrees + 180) % 360 - 180


class Swell(Dot):
    """Scales evenly: twice the size for each `LENGTH` to the right or up."""

    def dragged(self, view: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        factor = 2 ** ((pixel[0] - start[0] + start[1] - pixel[1]) / LENGTH)
        largest = max(map(abs, self.value)) or 1
        return [float(f"{x / largest * _factor(largest * factor, snap):.6g}") for x in self.value]


@dataclass
class Turn(Grip):
    """Turns about one of the world's axes, whatever the rotation is already."""

    end = "none"

    _degrees: float = 0.0

    def line(self, view: Projection) -> Array:
        """The half of the ring that is nearer, or all of one that faces the viewer."""
        sight = view.towards_eye(self.origin[None])[0]
        whole = np.linalg.norm(np.cross(direction_of(sight), self.direction)) < 0.35
        near = np.roll(self.direction, 1) if whole else sight
        u = direction_of(near - self.direction * (near @ self.direction))
        angles = np.linspace(-1, 1, 49)[:, None] * math.pi * (1 if whole else 0.58)
        ring = u * np.cos(angles) + np.cross(self.direction, u) * np.sin(angles)
        return view.pixels(self.origin + ring * LENGTH * view.pixel_size(self.origin))

    def usable(self, view: Projection) -> bool:
        return bool(np.isfinite(self.line(view)).all())

    def dragged(self, view: Projection, start: Pixel, pixel: Pixel, snap: bool) -> Any:
        sight = direction_of(view.towards_eye(self.origin[None])[0])
        if abs(sight @ self.direction) < 0.25:  # Seen edge on, the ring rolls under the pointer.
            rim = view.camera.axes[:2] @ np.cross(self.direction, sight)
            moved = pixel[0] - start[0], start[1] - pixel[1]
            self._degrees = math.degrees(direction_of(rim) @ moved / LENGTH)
        else:
            a, b = (view.on_plane(at, self.origin, self.direction) for at in (start, pixel))
            if a is None or b is None:
                return None
            a, b = a - self.origin, b - self.origin
            self._degrees = _turned_on(self._degrees, a, b, self.direction)
        degrees = stepped(self._degrees, SNAP_DEGREES if snap else 0.1)
        x, y, z = self.direction * degrees
        return euler(rotation((x, y, z)) @ rotation(self.value), np.add(self.value, (x, y, z)))


def euler(matrix: Array, near: Array) -> list[float]:
    """The degrees about X, then Y, then Z that give a rotation, as close to `near` as can be."""
    level = math.hypot(matrix[0, 0], matrix[1, 0])
    y = math.degrees(math.atan2(-matrix[2, 0], level))
    if level > 1e-9:
        x = math.degrees(math.atan2(matrix[2, 1], matrix[2, 2]))
        z = math.degrees(math.atan2(matrix[1, 0], matrix[0, 0]))
    else:  # X and Z turn about the same line, so Z can stay as it is.
        z = float(near[2])
        rest = rotation((0, y, z)).T @ matrix
        x = math.degrees(math.atan2(rest[2, 1], rest[2, 2]))
    options = near + (np.array([(x, y, z), (x + 180, 180 - y, z + 180)]) - near + 180) % 360 - 180
    return [round(float(a), 4) + 0.0 for a in options[np.abs(options - near).sum(axis=1).argmin()]]


def camera_showing(grips: list[Grip], view: Projection) -> Camera:
    """The camera moved towards the grips and drawn back until they show, if a little is enough."""
    way = grips[0].origin - view.camera.target
    for step in range(13):
        x, y, z = (view.camera.target + way * 0.06 * step).tolist()
        wider = Projection(replace(view.camera.zoomed(0.96**step), target=(x, y, z)), view.size)
        pixels = np.concatenate([grip.line(wider) for grip in grips])
        if (pixels > _MARGIN).all() and (pixels < np.subtract(view.size, _MARGIN)).all():
            return wider.camera
    return view.camera


def gizmo(kind: str, values: dict[str, Any]) -> list[Grip]:
    """The grips for one of a Transform's `translate`, `rotate` and `scale`."""
    origin, value = np.add(values["pivot"], values["translate"]), values[kind]
    axes = rotation(values["rotate"]).T if kind == "scale" else np.eye(3)
    along, middle = {
        "translate": (Slide, Glide),
        "rotate": (Turn, None),
        "scale": (Stretch, Swell),
    }[kind]
    grips = [along(kind, value, origin, axes[axis], axis) for axis in range(3)]
    return [*grips, middle(kind, value, origin, np.zeros(3))] if middle else grips
