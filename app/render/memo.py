"""Carry arrays over from one drawable to the next. An array that is kept is not uploaded again."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

_T = TypeVar("_T")


class Memo:
    """Named results, with what they were made from. Those that are not asked for are dropped."""

    def __init__(self, before: Memo | None = None) -> None:
        self._old: dict[str, tuple[tuple[Any, ...], Any]] = before._new if before else {}
        self._new: dict[str, tuple[tuple[Any, ...], Any]] = {}

    def get(self, name: str, make: Callable[..., _T], *inputs: Any) -> _T:
        """`make(*inputs)`, or the last result if the inputs, or else the results, are the same."""
        known = self._new if name in self._new else self._old
        old_inputs, value = known.get(name, (None, None))
        if not _same(old_inputs, inputs):
            fresh = make(*inputs)
            value = value if _same(value, fresh) else fresh
        self._new[name] = inputs, value
        return cast(_T, value)

    def finish(self) -> None:
        """Let go of the results from before."""
        self._old = {}


def _same(a: Any, b: Any) -> bool:
    if a is b or type(a) is not type(b):
        return a is b
    if isinstance(a, tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, np.ndarray):
        # Arrays that differ mostly do so all over, which a sample shows at no cost.
        step = 1 + len(a) // 64
        return a.dtype == b.dtype and np.array_equal(a[::step], b[::step]) and np.array_equal(a, b)
    return isinstance(a, str | int | float) and bool(a == b)
