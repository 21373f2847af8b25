"""Size limits that stop a mistyped number from exhausting memory.

An environment variable overrides each one.
"""

from __future__ import annotations

import os
from typing import NamedTuple

from geomcore.errors import MeshloomError

_LARGEST_INDEX = 2**31 - 1


class Limit(NamedTuple):
    """A whole number that an environment variable overrides."""

    variable: str
    default: int

    @property
    def value(self) -> int:
        text = os.environ.get(self.variable, "").strip()
        if not text:
            return self.default
        try:
            return max(0, int(float(text.replace(",", ""))))
        except (ValueError, OverflowError):
            raise MeshloomError(f"{self.variable} must be a number, not {text!r}") from None

    def check(self, count: int, statement: str) -> None:
        """Raise `MeshloomError` if a count is over the limit. `statement` opens the message."""
        if count > self.value:
            raise MeshloomError(
                f"{statement}, over the limit of {self.value:,} (set {self.variable} to raise it)"
            )


MAX_ELEMENTS = Limit("MESHLOOM_MAX_ELEMENTS", 250_000_000)


def check_size(points: int, corners: int) -> None:
    """Refuse a result that is too large. Call this with Python integers, before allocating."""
    limit = min(MAX_ELEMENTS.value, _LARGEST_INDEX)
    for count, noun in ((points, "points"), (corners, "face corners")):
        if count > limit:
            remedy = (
                f"set {MAX_ELEMENTS.variable} to raise it"
                if count <= _LARGEST_INDEX
                else f"{MAX_ELEMENTS.variable} raises it as far as {_LARGEST_INDEX:,}"
            )
            raise MeshloomError(
                f"the result would have {count:,} {noun}, over the limit of {limit:,} ({remedy})"
            )
