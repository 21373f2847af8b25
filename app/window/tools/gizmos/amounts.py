"""Turn a modal tool's mouse, wheel and typing into a node's inputs, by its handles. Free of Qt."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, cast

import numpy as np

from app.window.tools.gizmos.handles import ArrowHandle, round_to_step, step_for
from app.window.tools.gizmos.placement import Placement
from app.window.tools.modal_input import Aim, AxisConstraint, NumberEntry
from app.window.tools.projection import Pixel, Projection, direction_of
from geomcore.runtime.array_types import Array
from nodes.declare.handles import ON_MESH
from nodes.declare.registry import NodeType
from nodes.declare.sockets import Number, Toggle

#: The pixels that take an "amount" through its whole range, or from 0 to 1 if it has none.
_FULL_TRAVEL = 200
#: The sine of the flattest angle at which a plane can still be aimed at.
_GRAZING = 0.05
_AXES = np.eye(3)


class Site(NamedTuple):
    """The middle of a node's selection, and by input the places of its handles there."""

    centre: Array
    placements: Mapping[str, Placement]


def dragged_input(declared: NodeType) -> str | None:
    """The input that a typed number sets. The mouse sets it too, unless it is the wheel's."""
    return declared.input_with(*ON_MESH, "amount") or declared.input_with("wheel")


class Amounts:
    """The inputs of a node while its modal tool runs. The node must have a `dragged_input`."""

    def __init__(
        self,
        declared: NodeType,
        given: Mapping[str, Any],
        site: Site,
        projection: Projection,
        pixel: Pixel,
    ) -> None:
        self.declared, self._site, self._projection = declared, site, projection
        self._first = {
            name: given.get(name, each.default) for name, each in declared.inputs.items()
        }
        self._name = dragged_input(declared) or ""
        self._kind = declared.handles[self._name]
        self._wheel = declared.input_with("wheel")
        self._steering = declared.input_with("direction") if self._kind == "outward" else None
        #: The input that the mouse sets while Ctrl is down, as Inset's depth.
        self._second = declared.input_with("outward") if self._kind == "inward" else None
        individual = declared.inputs.get("individual")
        self._toggles = individual is not None and isinstance(individual.socket, Toggle)
        #: What the wheel, Ctrl and I have set.
        self._set: dict[str, Any] = {}
        self._number, self._constraint = NumberEntry(), AxisConstraint()
        #: The Snap setting, which Ctrl inverts.
        self.snap = False
        self._snapping = False
        #: The move that reaches a place that is snapped to, along `ways`.
        self.snapped: Array | None = None
        self._aim = Aim(pixel)
        self._pointer = pixel
        #: While Ctrl sets the second input: its drag, and its value at the start of that.
        self._aside: tuple[Aim, float] | None = None

    def restart(self, pixel: Pixel) -> None:
        """Forget how far the mouse has moved."""
        self._aim, self._pointer = Aim(pixel), pixel

    def move(self, pixel: Pixel, *, fine: bool, ctrl: bool) -> None:
        if ctrl and (name := self._second):
            aim, start = self._aside = self._aside or (Aim(self._pointer), self._set.get(name, 0.0))
            aim.move(pixel, fine=fine)
            self._aim.skip(pixel)
            if aim.pixel != aim.start and name in self._site.placements:
                origin, direction, _ = self._site.placements[name]
                self._set[name] = self._clamped(name, self._along(origin, direction, aim, start))
        else:
            self._aside, self._snapping = None, self.snap != ctrl
            self._aim.move(pixel, fine=fine)
        self._pointer = pixel

    def turn(self, steps: int) -> None:
        if name := self._wheel:
            count = self.inputs().get(name, self._first[name])
            self._set[name] = self._clamped(name, max(count + steps, 1))
            if name == self._name:
                self._number = NumberEntry()

    def press(self, code: int, text: str, *, shift: bool) -> None:
        if self._number.press(code, text):
            return
        if code == ord("I") and self._toggles:
            self._set["individual"] = not self._set.get("individual", self._first["individual"])
        elif self._steering:
            self._constraint.press(code, shift=shift, has_local=False)

    def inputs(self) -> dict[str, Any]:
        """The inputs that it sets. None stands for the default."""
        value, direction = self._value_and_direction()
        if (own := self._site.placements.get(self._name)) and direction is not None:
            cosine = float(own.direction @ direction)
            if own.uniform and abs(cosine) > 1 - 1e-12:  # The normal says the same, and follows.
                value, direction = value * round(cosine) + 0.0, None
        inputs = self._set | {self._name: self._clamped(self._name, value)}
        if self._steering:
            inputs[self._steering] = None if direction is None else (direction + 0.0).tolist()
        return inputs

    def caption(self) -> str:
        """The value that is being set."""
        if self._aside and self._second:
            return _labelled(self._second, self._set.get(self._second, 0))
        wanted = self._value_and_direction()[0]
        text = _labelled(self._name, value := self._clamped(self._name, wanted))
        if typed := self._number.text:
            text = f"{_title(self._name)} {typed}|" + f" (set to {value:g})" * (value != wanted)
        return f"{text} {self._constraint.text}".strip()

    def state(self) -> str:
        """The caption, and the other values that the tool can set."""
        values = self._first | self._set
        names = [self._name if self._aside else self._second, self._wheel]
        values |= {self._name: self.inputs()[self._name]}
        others = [n for n in names if n and (n != self._name or self._aside)]
        texts = [self.caption(), *(_labelled(name, values[name]) for name in others)]
        return ", ".join(texts + ["individual"] * (self._toggles and values["individual"]))

    def keys(self) -> list[str]:
        """What each key does, for the line of hints."""
        moves = self._kind != "wheel"
        offered = {
            "Type a number": True,
            "X, Y, Z: axis (Shift: plane)": self._steering,
            f"Wheel: {self._wheel}": self._wheel,
            "I: individual": self._toggles,
            f"Ctrl: {self._second or 'snap'}": moves,
            "Shift: fine": moves,
        }
        return [text for text, applies in offered.items() if applies]

    def guides(self) -> list[tuple[Array, Array, int | None]]:
        """The lines that the movement keeps to: a point, a direction, and which world axis."""
        if self._constraint.axis is not None:
            return [
                (self._site.centre, _AXES[a], int(a)) for a in self._constraint.free.nonzero()[0]
            ]
        own = self._site.placements.get(self._name)
        return [(own.origin, own.direction, None)] if own and self._kind == "outward" else []

    @property
    def ways(self) -> Array | None:
        """The directions in which the mouse moves the selection, if it moves as one body."""
        if not self._steering or self._number.value is not None:
            return None
        if self._constraint.axis is not None:
            return np.asarray(_AXES[self._constraint.free > 0])
        own = self._site.placements.get(self._name)
        return own.direction[None] if own and own.uniform else None

    def _value_and_direction(self) -> tuple[float, Array | None]:
        typed, constraint = self._number.value, self._constraint
        if (move := self.snapped) is not None and (ways := self.ways) is not None:
            if len(ways) == 1:
                return float(move @ ways[0]), None if constraint.axis is None else ways[0]
            return float(np.linalg.norm(move)), direction_of(move) if move.any() else ways[0]
        if constraint.axis is None:
            return self._from_mouse() if typed is None else typed, None
        axis = _AXES[constraint.free.argmax()]
        if typed is not None:
            return typed, axis
        if not constraint.plane:
            return self._along(self._site.centre, axis, self._aim), axis
        move = self._in_plane(_AXES[constraint.axis])
        return float(np.linalg.norm(move)), direction_of(move) if move.any() else axis

    def _from_mouse(self) -> float:
        name, aim, centre = self._name, self._aim, self._site.centre
        if self._kind == "wheel":
            return float(self._set.get(name, self._first[name]))
        if self._kind not in ("inward", "amount"):
            start = 0.5 if self._kind == "along" else 0.0
            own = self._site.placements.get(name)
            return self._along(own.origin, own.direction, aim, start) if own else start
        # Blender insets towards the middle and bevels away from it. Here either way does both.
        middle = np.nan_to_num(self._projection.pixels(centre)[0])
        travel = abs(math.dist(aim.pixel, middle) - math.dist(aim.start, middle))
        unit = self._projection.pixel_size(centre)
        if self._kind == "amount":
            unit = (
                (self._socket(name).max or 1) - (self._socket(name).min or 0) or 1
            ) / _FULL_TRAVEL
        return round_to_step(travel * unit, step_for(unit, self._snapping))

    def _along(self, origin: Array, direction: Array, aim: Aim, start: float = 0.0) -> float:
        arrow = ArrowHandle("", start, origin, direction)
        if aim.pixel == aim.start or not arrow.usable(self._projection):
            return start
        # Past the line's vanishing point there is no value, so take the farthest that there is.
        for share in np.linspace(1, 0, 21):
            x, y = np.add(aim.start, np.subtract(aim.pixel, aim.start) * share).tolist()
            value = arrow.dragged(self._projection, aim.start, (x, y), self._snapping)
            if value is not None:
                return float(value)
        return start

    def _in_plane(self, normal: Array) -> Array:
        projection, centre = self._projection, self._site.centre
        facing = abs(direction_of(projection.towards_eye(centre[None])[0]) @ normal) > _GRAZING
        x, y = (projection.pixels(centre)[0] + self._aim.pixel - self._aim.start).tolist()
        hit = projection.on_plane((x, y), centre, normal if facing else None)
        if hit is None or not np.isfinite(hit).all():
            return np.zeros(3)
        step = step_for(projection.pixel_size(centre), self._snapping)
        return np.array([round_to_step(each, step) for each in (hit - centre) * (1 - normal)])

    def _socket(self, name: str) -> Number:
        return cast(Number, self.declared.inputs[name].socket)

    def _clamped(self, name: str, value: float) -> float:
        socket = self._socket(name)
        value = float(np.clip(value, socket.min, np.inf if socket.max is None else socket.max))
        return round(value) if name == self._wheel else value


def _title(name: str) -> str:
    return name.replace("_", " ").title()


def _labelled(name: str, value: float) -> str:
    return f"{_title(name)} {value:.6g}"
