"""Name the parts of prototypes in the model that holds them, for when its copies are realised.

A prototype's parts hang beneath the part that a copy is in, and its faces that are in no part go in
that one. Copies in the same part share these, with the first copy's pivots. Copies in another part
get their own, as `trunk_2` beneath `tree_2`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from geomcore.runtime.array_types import Array
from geomcore.scene.parts import Part, PartTable, move_frames


class Lifted(NamedTuple):
    """A model's parts, as they are once some levels of its copies are realised."""

    table: PartTable
    #: The first is "".
    names: Sequence[str]
    #: For each group that the model then has, the index in `names` of each face or copy.
    codes: list[Array]


class PartLifter:
    """Builds a `Lifted`, group by group. No part that it makes gets a `reserved` name."""

    def __init__(self, table: PartTable, reserved: Iterable[str]) -> None:
        self._table, self._taken = dict(table), {*table, *reserved}
        self._numbers: dict[str, int] = {}
        self._given: dict[tuple[str, str], str] = {}
        self._indices = {"": 0}
        self._codes: list[Array] = []

    def result(self) -> Lifted:
        return Lifted(self._table, tuple(self._indices), self._codes)

    def add(self, names: Sequence[str], codes: Array) -> None:
        """Add a group that stays as it is."""
        self._codes.append(self._indices_of(names)[codes])

    def add_copies(
        self, names: Sequence[str], codes: Array, matrices: Array, inner: Lifted
    ) -> None:
        """Add copies, in the parts `names[codes]`, of a prototype whose own parts are `inner`."""
        lookup = np.zeros((len(names), len(inner.names)), np.int32)
        for code, first in zip(*np.unique(codes, return_index=True), strict=True):
            holder = names[code]
            renames = {n: self._name(n, holder) for n in (*inner.table, *inner.names[1:])}
            placed = move_frames(inner.table, inner.table, matrices[first]) if inner.table else {}
            for name, new in renames.items():
                if holder:
                    self._table.setdefault(holder, Part())
                    part = placed.get(name, Part().with_matrix(matrices[first]))
                    placed[name] = part._replace(parent=renames.get(part.parent, holder))
                if name in placed:
                    self._table.setdefault(new, placed[name])
            lookup[code] = self._indices_of([holder, *(renames[n] for n in inner.names[1:])])
        self._codes += [lookup[codes[:, None], block].ravel() for block in inner.codes]

    def _indices_of(self, names: Iterable[str]) -> Array:
        return np.array([self._indices.setdefault(n, len(self._indices)) for n in names], np.int32)

    def _name(self, name: str, holder: str) -> str:
        if holder and (name, holder) not in self._given:
            new = name
            while new in self._taken:
                self._numbers[name] = self._numbers.get(name, 1) + 1
                new = f"{name}_{self._numbers[name]}"
            self._taken.add(new)
            self._given[name, holder] = new
        return self._given[name, holder] if holder else name
