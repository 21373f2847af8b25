"""Reuse arrays from one drawable to the next.

`Uploads` knows an array by its identity, so one that is reused is not sent to the GPU again.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

_T = TypeVar("_T")

#: Arrays are compared so many rows at a time, up to the first difference.
_CHUNK = 1 << 14


class BufferCache:
    """Named results with their inputs. It inherits those of `before` that are asked for again."""

    def __init__(self, before: BufferCache | None = None) -> None:
        self._old: dict[str, tuple[tuple[Any, ...], Any]] = before._new if before else {}
        self._new: dict[str, tuple[tuple[Any, ...], Any]] = {}

    def get(self, name: str, make: Callable[..., _T], *inputs: Any) -> _T:
        """`make(*inputs)`, or the previous result under this name if the inputs are equal.

        If a new result equals the previous one, the previous object is returned. So `get(name,
        np.asarray, array)` keeps the identity of an array that has not changed.
        """
        known = self._new if name in self._new else self._old
        old_inputs, value = known.get(name, (None, None))
        if not _same(old_inputs, inputs):
            fresh = make(*inputs)
            compared = any(fresh is each for each in inputs)
            value = value if not compared and _same(value, fresh) else fresh
        self._new[name] = inputs, value
        return cast(_T, value)

    def drop_previous(self) -> None:
        """Release the inherited results that were not asked for."""
        self._old = {}


def _same(a: Any, b: Any) -> bool:
    if a is b or type(a) is not type(b):
        return a is b
    if isinstance(a, tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, np.ndarray):
        if a.__array_interface__ == b.__array_interface__:  # Two views of the same memory.
            return True
        # Arrays that differ mostly do so all over, which a sample shows at no cost.
        sample = [np.s_[:: len(a) // 64]] if len(a) > _CHUNK else []
        chunks = [np.s_[start : start + _CHUNK] for start in range(0, len(a), _CHUNK)]
        alike = a.dtype == b.dtype and a.shape == b.shape
        return alike and all((a[rows] == b[rows]).all() for rows in sample + chunks)
    return isinstance(a, str | int | float) and bool(a == b)
