"""Turn the pointer's movement, or typed numbers, into a move, a rotation or a scale. Free of Qt."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from app.window.tools.gizmos.handles import LENGTH, SNAP_DEGREES, round_to_step, step_for
from app.window.tools.modal_input import Aim, AxisConstraint, NumberEntry
from app.window.tools.projection import Pixel, Projection, direction_of
from geomcore.numeric.vectors import cos_sin
from geomcore.runtime.array_types import Array

#: Within so many pixels of the pivot, the pointer's angle and distance from it mean little.
_DEAD_ZONE = 16
#: The sine of the flattest angle at which a plane can still be aimed at.
_GRAZING = 0.1
_FINE = 0.1
_TAB = 0x01000001


class Motion(NamedTuple):
    """What one use of a tool does about its pivot, in the world's terms."""

    translate: Array = np.zeros(3)
    #: The axis of rotation, as long as the angle is in degrees.
    spin: Array = np.zeros(3)
    #: Factors along the columns of `axes`, which is a rotation matrix.
    scale: Array = np.ones(3)
    axes: Array = np.eye(3)
    #: The share of the way along the neighbouring edges, from -1 to 1.
    slide: float = 0.0
    #: Which way a positive `slide` goes. See `slide_rails`.
    side: tuple[float, ...] = ()

    @property
    def turn(self) -> Array:
        axis, ((cos,), (sin,)) = (
            direction_of(self.spin),
            cos_sin(np.linalg.norm([self.spin], axis=1)),
        )
        along = np.outer(axis, axis)
        return np.asarray(along + cos * (np.eye(3) - along) + sin * np.cross(np.eye(3), axis))

    @property
    def linear(self) -> Array:
        return np.asarray(self.turn @ (self.axes * self.scale) @ self.axes.T)

    @property
    def is_still(self) -> bool:
        return not (
            self.translate.any() or self.spin.any() or (self.scale != 1).any() or self.slide
        )


class Gesture:
    """The state of one kind of transform: where the pointer has been, and what has been typed."""

    title: ClassVar[str]
    #: The Transform input that it sets.
    kind: ClassVar[str]
    keys: ClassVar[str] = "X Y Z axis · Shift+X Y Z plane · Type a number"
    #: The value of a component that is not typed.
    rest: ClassVar[float] = 0.0

    def __init__(self, pivot: Array, own_axes: Array | None, pixel: Pixel, view: Projection):
        self.pivot, self._own_axes, self.view = pivot, own_axes, view
        self.constraint = AxisConstraint()
        self._entries, self._entry = [NumberEntry() for _ in range(3)], 0
        self._fine = False
        self.anchor(pixel)

    def anchor(self, pixel: Pixel) -> None:
        """Measure the pointer's movement from here."""
        self.aim = Aim(pixel)

    @property
    def has_begun(self) -> bool:
        """Whether anything is typed, or the pointer has moved. Until then nothing snaps."""
        return self.typed is not None or self.aim.pixel != self.aim.start

    @property
    def constraint_text(self) -> str:
        return self.constraint.text

    @property
    def axes(self) -> Array:
        """As columns, the directions that X, Y and Z stand for."""
        local = self.constraint.local and self._own_axes is not None
        return np.asarray(self._own_axes if local else np.eye(3))

    @property
    def ways(self) -> Array:
        """As rows, the directions that the constraint leaves free."""
        return np.asarray(self.axes.T[self.constraint.free > 0])

    @property
    def components(self) -> int:
        """How many numbers can be typed."""
        return len(self.ways)

    @property
    def typed(self) -> list[float] | None:
        values = [entry.value for entry in self._entries[: self.components]]
        if all(value is None for value in values):
            return None
        return [self.rest if value is None else value for value in values]

    @property
    def typed_text(self) -> str:
        """The typed numbers, with brackets round the one that takes the next digit."""
        entries = self._entries[: self.components]
        if not (self._entry or any(entry.text for entry in entries)):
            return ""
        texts = [entry.text or "_" for entry in entries]
        texts[self._entry] = f"[{texts[self._entry]}]"
        return ", ".join(texts)

    def press(self, code: int, text: str, *, shift: bool) -> None:
        if code == _TAB:
            self._entry = (self._entry + 1) % self.components
        elif self.constraint.press(code, shift=shift, has_local=self._own_axes is not None):
            self._entry = min(self._entry, self.components - 1)
        else:
            self._entries[self._entry].press(code, text)

    def follow(self, pixel: Pixel, *, fine: bool) -> None:
        self.aim.move(pixel, fine=fine)
        self._fine = fine

    def motion(self, *, steps: bool) -> Motion:
        """With `steps`, what the pointer sets is rounded coarsely."""
        raise NotImplementedError

    def amount(self, motion: Motion) -> str:
        raise NotImplementedError

    def _step(self, coarse: float, smooth: float, steps: bool) -> float:
        return (coarse if steps else smooth) * (_FINE if self._fine else 1)


def _listed(values: Array) -> str:
    return ", ".join(f"{round(x, 9) + 0.0:.5g}" for x in values.tolist())


class Move(Gesture):
    """Moves in the plane of the view, or of the constraint, or along its line."""

    title, kind = "Move", "translate"
    keys = f"{Gesture.keys} · G slide"

    def motion(self, *, steps: bool) -> Motion:
        if (amounts := self.typed) is None:
            size = self.view.pixel_size(self.pivot)
            step = self._step(step_for(size, True), step_for(size, False), steps)
            amounts = [round_to_step(x, step) for x in self.ways @ self.dragged()]
        return Motion(translate=amounts @ self.ways)

    def dragged(self) -> Array:
        """The move that keeps up with the pointer."""
        view, ways, pixels = self.view, self.ways, (self.aim.start, self.aim.pixel)
        to_eye = direction_of(view.towards_eye(self.pivot[None])[0])
        if len(ways) == 1:
            return np.asarray(ways[0] * self._travel(ways[0], to_eye))
        normal = np.cross(*ways) if len(ways) == 2 else None
        for plane in (
            (normal, None) if normal is None or abs(normal @ to_eye) > _GRAZING else (None,)
        ):
            a, b = (view.on_plane(pixel, self.pivot, plane) for pixel in pixels)
            if a is not None and b is not None:
                return np.asarray(ways @ (b - a) @ ways)
        return np.zeros(3)

    def amount(self, motion: Motion) -> str:
        return _listed(self.ways @ motion.translate)

    def _travel(self, way: Array, to_eye: Array) -> float:
        """How far along a line the pointer has taken the pivot. Seen end on, up is positive."""
        view, moved = self.view, np.subtract(self.aim.pixel, self.aim.start)
        size, across = view.pixel_size(self.pivot), to_eye - way * (to_eye @ way)
        tail, tip = view.pixels([self.pivot, self.pivot + way * size])
        if np.linalg.norm(across) < _GRAZING or not np.isfinite([tail, tip]).all():
            return float(-moved[1] * size)
        along = direction_of(tip - tail)
        x, y = tail + along * (moved @ along)
        if (reached := view.on_plane((x, y), self.pivot, direction_of(across))) is not None:
            return float((reached - self.pivot) @ way)
        return float(moved @ along * size / np.linalg.norm(tip - tail))  # Past the horizon.


class _AboutPivot(Gesture):
    def anchor(self, pixel: Pixel) -> None:
        super().anchor(pixel)
        seen = self.view.pixels(self.pivot)[0]
        #: The pivot on the screen, or the middle of the view if it is behind the eye.
        self.centre = seen if np.isfinite(seen).all() else np.divide(self.view.size, 2)


class Rotate(_AboutPivot):
    """Turns about the line of sight or an axis, as far as the pointer goes round the pivot."""

    title, kind = "Rotate", "rotate"
    keys = "X Y Z axis · Type the degrees"

    def anchor(self, pixel: Pixel) -> None:
        super().anchor(pixel)
        self._clockwise, self._bearing = 0.0, self._bearing_of(pixel)

    @property
    def has_begun(self) -> bool:
        return super().has_begun or bool(self._clockwise)

    @property
    def constraint_text(self) -> str:
        return replace(self.constraint, plane=False).text.replace("along", "about")

    @property
    def ways(self) -> Array:
        """The axis. Without a constraint it points away, so that a positive angle is clockwise."""
        axis = self.constraint.axis
        return np.asarray(-self.view.camera.axes[2:] if axis is None else self.axes.T[[axis]])

    def follow(self, pixel: Pixel, *, fine: bool) -> None:
        super().follow(pixel, fine=fine)
        if (bearing := self._bearing_of(pixel)) is not None:
            turned = 0 if self._bearing is None else (bearing - self._bearing + 180) % 360 - 180
            self._clockwise += turned * (_FINE if fine else 1)
            self._bearing = bearing

    def motion(self, *, steps: bool) -> Motion:
        (axis,) = self.ways
        if typed := self.typed:
            degrees = typed[0]
        else:
            sign = -1 if axis @ self.view.towards_eye(self.pivot[None])[0] > 0 else 1
            step = 1 if steps and self._fine else self._step(SNAP_DEGREES, 0.1, steps)
            degrees = round_to_step(sign * self._clockwise, step)
        return Motion(spin=axis * degrees)

    def amount(self, motion: Motion) -> str:
        return f"{_listed(self.ways @ motion.spin)}°"

    def _bearing_of(self, pixel: Pixel) -> float | None:
        x, y = pixel - self.centre
        return math.degrees(math.atan2(y, x)) if math.hypot(x, y) >= _DEAD_ZONE else None


class Scale(_AboutPivot):
    """Scales by the pointer's distance from the pivot. Beyond the pivot, it mirrors."""

    title, kind, rest = "Scale", "scale", 1.0

    def motion(self, *, steps: bool) -> Motion:
        if (factors := self.typed) is None:
            factors = [round_to_step(self._dragged(), self._step(0.1, 0.001, steps))]
        elif not self._entry and all(entry.value is None for entry in self._entries[1:]):
            factors = factors[:1]  # One number is for every free axis.
        scale = np.ones(3)
        scale[self.constraint.free > 0] = factors
        return Motion(scale=scale, axes=self.axes)

    def amount(self, motion: Motion) -> str:
        factors = motion.scale[self.constraint.free > 0]
        return _listed(factors if np.ptp(factors) else factors[:1])

    def _dragged(self) -> float:
        first, now = self.aim.start - self.centre, self.aim.pixel - self.centre
        if np.linalg.norm(first) < _DEAD_ZONE:  # As the gizmo's dot: right or up enlarges.
            right, down = now - first
            return float(2 ** np.clip((right - down) / LENGTH, -30, 30))
        return math.copysign(np.linalg.norm(now) / np.linalg.norm(first), now @ first)
