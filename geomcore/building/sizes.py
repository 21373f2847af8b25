"""The size of one part of a split face."""

from __future__ import annotations

from typing import Literal, NamedTuple

from geomcore.runtime.array_types import Amount

Kind = Literal["length", "percent", "share"]


class Size(NamedTuple):
    tag: str
    #: A share is of the room that lengths and percentages leave.
    kind: Kind
    amount: Amount
