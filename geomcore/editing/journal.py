"""Sparse overlays on read-only arrays, and an undo log of the writes to them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from geomcore.runtime.array_types import Array

_V = TypeVar("_V")
_ABSENT = object()


class Overlay(dict[int, _V], Generic[_V]):
    """Holds what has changed, and reads the rest from an array."""

    def __init__(self, base: Array) -> None:
        self.base = base
        self._read: Any = base.data if base.dtype == np.int32 and base.ndim == 1 else base

    def __missing__(self, key: int) -> _V:
        return self._read[key]  # type: ignore[no-any-return]

    def as_array(self, count: int) -> Array:
        """The base with the changes applied, grown to `count` rows. The base itself if none."""
        if not self:
            return self.base
        array = np.zeros((count, *self.base.shape[1:]), self.base.dtype)
        array[: len(self.base)] = self.base
        array[list(self)] = list(self.values())
        return array


class Rows(dict[int, dict[int, _V]], Generic[_V]):
    """A small table for each element, fetched when it is first needed."""

    def __init__(self, count: int, fetch: Callable[[int], dict[int, _V]]) -> None:
        self._count, self._fetch = count, fetch

    def __missing__(self, key: int) -> dict[int, _V]:
        row = self[key] = self._fetch(key) if key < self._count else {}
        return row


class Journal:
    """Every write to a table goes through here, so that `roll_back` can undo it."""

    def __init__(self) -> None:
        self.entries: list[tuple[dict[Any, Any], Any, Any]] = []

    def put(self, table: dict[Any, Any], key: Any, value: Any) -> None:
        self.entries.append((table, key, table.get(key, _ABSENT)))
        table[key] = value

    def drop(self, table: dict[Any, Any], key: Any) -> None:
        self.entries.append((table, key, table.pop(key)))

    def roll_back(self, length: int) -> None:
        """Undo the latest writes, until `length` entries are left."""
        while len(self.entries) > length:
            table, key, value = self.entries.pop()
            if value is _ABSENT:
                table.pop(key, None)
            else:
                table[key] = value
