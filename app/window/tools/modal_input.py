"""What is typed during a modal tool: a number, and an axis to keep to. Free of Qt."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from app.window.tools.projection import Pixel
from geomcore.runtime.array_types import Array

#: Qt's codes, which for letters are those of their capitals.
_BACKSPACE, _AXIS_KEYS = 0x01000003, tuple(map(ord, "XYZ"))
_MOST_DIGITS = 15
#: How much of the pointer's movement counts while Shift is down.
_FINE = 0.1


@dataclass
class NumberEntry:
    """A number, product or quotient being typed. Minus changes its sign, wherever it is pressed."""

    digits: str = ""
    negative: bool = False

    @property
    def value(self) -> float | None:
        """None while there is no digit or point, and the pointer sets the amount."""
        if not self.digits:
            return None
        value = -1.0 if self.negative else 1.0
        for operator, digits in re.findall(r"([*/]?)([\d.]+)", self.digits):
            number = float(f"0{digits}")
            # A divisor is 0 on the way to 0.5.
            value = value / (number or 1) if operator == "/" else value * number
        return value + 0.0

    @property
    def text(self) -> str:
        return "-" * self.negative + self.digits

    def press(self, code: int, text: str) -> bool:
        """Take a `Key`'s code and text, and say whether it was part of a number."""
        if code == _BACKSPACE:
            self.negative &= bool(self.digits)
            self.digits = self.digits[:-1]
        elif text in ("-", "\N{MINUS SIGN}"):
            self.negative = not self.negative
        elif text in (".", ",", "\N{ARABIC DECIMAL SEPARATOR}"):
            self.digits += "" if "." in re.split("[*/]", self.digits)[-1] else "."
        elif text in ("*", "/"):
            self.digits = (self.digits.rstrip("*/") or "1") + text
        elif len(text) == 1 and text.isdecimal():
            self.digits = (self.digits + str(unicodedata.decimal(text)))[:_MOST_DIGITS]
        else:
            return False
        return True


@dataclass
class AxisConstraint:
    """X, Y or Z keeps to the world's axis, then to the pick's own, and then to none."""

    axis: int | None = None
    #: Whether it keeps to the plane across the axis, as with Shift.
    plane: bool = False
    #: Whether the axis is the pick's own.
    local: bool = False

    @property
    def free(self) -> Array:
        """For each of the three axes, 1 if movement along it is allowed and otherwise 0."""
        if self.axis is None:
            return np.ones(3)
        return np.asarray(1 - np.eye(3)[self.axis] if self.plane else np.eye(3)[self.axis])

    @property
    def text(self) -> str:
        """Such as "along X" or "in the pick's YZ plane"; empty if there is no constraint."""
        if self.axis is None:
            return ""
        names = "".join(name for name, free in zip("XYZ", self.free, strict=True) if free)
        if self.plane:
            return f"in the pick's {names} plane" if self.local else f"in the {names} plane"
        return f"along the pick's {names}" if self.local else f"along {names}"

    def press(self, code: int, *, shift: bool = False, has_local: bool = True) -> bool:
        """Take a `Key`'s code, and say whether it names an axis."""
        if code not in _AXIS_KEYS:
            return False
        if (axis := _AXIS_KEYS.index(code), shift) != (self.axis, self.plane):
            self.axis, self.plane, self.local = axis, shift, False
        elif has_local and not self.local:
            self.local = True
        else:
            self.axis, self.plane, self.local = None, False, False
        return True


class Aim:
    """The pointer's effective position, in which movement with Shift held counts for a tenth."""

    def __init__(self, pixel: Pixel) -> None:
        self.start = self.pixel = self._pointer = pixel

    def move(self, pointer: Pixel, *, fine: bool) -> Pixel:
        step = np.subtract(pointer, self._pointer) * (_FINE if fine else 1)
        x, y = np.add(self.pixel, step).tolist()
        self._pointer, self.pixel = pointer, (x, y)
        return self.pixel

    def skip(self, pointer: Pixel) -> None:
        """Note a movement that does not count."""
        self._pointer = pointer
