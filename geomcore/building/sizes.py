"""The size of one tile of a split face."""

from __future__ import annotations

from typing import Literal, NamedTuple

from geomcore.runtime.array_types import Amount

Kind = Literal["length", "percent", "share"]


class Size(NamedTuple):
    tag: str
    #: Shares are weights, which divide the room that lengths and percentages leave.
    kind: Kind
    amount: Amount
