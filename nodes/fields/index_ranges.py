"""Ranges of element numbers as text, such as "0-5, 9"."""

from __future__ import annotations

import re

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.runtime.array_types import Array

_RANGE = re.compile(r"(\d{1,15})(?:(-)(\d{1,15})?(?::(\d{1,15}))?)?")


def parse_ranges(text: str) -> list[slice]:
    """Read numbers and ranges with both ends included. `10-` has no end, and `0-8:2` a step."""
    tidy = re.sub(r"\s*([-:])\s*", r"\1", re.sub(r"[\u2010-\u2015\u2212]|\.\.", "-", text))
    spans = []
    for word in re.findall(r"[^\s,;]+", tidy):
        match = _RANGE.fullmatch(word)
        if not match or not int(match[4] or 1):
            raise MeshloomError(f"{word!r} is not a number or a range, such as 9, 0-5 or 0-20:2")
        first, last = int(match[1]), match[3] if match[2] else match[1]
        if last and int(last) < first:
            raise MeshloomError(f"the range {word!r} runs backwards")
        spans.append(slice(first, int(last) + 1 if last else None, int(match[4] or 1)))
    return spans


def format_ranges(numbers: Array) -> str:
    """The reverse of `parse_ranges`, for ascending numbers."""
    starts = np.flatnonzero(np.diff(numbers, prepend=-2) != 1)
    runs = zip(numbers[starts].tolist(), numbers[np.roll(starts, -1) - 1].tolist(), strict=True)
    return ", ".join(f"{first}-{last}" if last > first else str(first) for first, last in runs)


def ranges_as_expression(text: str) -> str:
    """Turn ranges into an expression that selects them: "0-5" gives "0 <= index <= 5"."""
    return " or ".join(map(_range_condition, parse_ranges(text))) or "false"


def _range_condition(span: slice) -> str:
    if span.stop == span.start + 1:
        return f"index == {span.start}"
    test = f"{span.start} <= index" + (f" <= {span.stop - 1}" if span.stop else "")
    return test + (f" and index % {span.step} == {span.start % span.step}" if span.step > 1 else "")
