"""Parts: a tree of named objects within a model, each with a frame (its pivot) and user data.

The attribute `part`, on faces and on instances, holds names. The table of their records is one
hidden whole-mesh attribute, so it passes through every operation. Points and frames are all in the
mesh's own space, so an operation need not know of either.

A name needs no record: that part is a root, with its pivot at the origin wherever it moves. Nor
need a parent have one: a join may bring it.

This module knows only tables. `tables` reads and writes them on meshes.
"""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from geomcore.mesh.attributes import HIDDEN, Attribute
from geomcore.numeric.vectors import compose_matrices
from geomcore.runtime.array_types import Array

#: The name of the attribute that holds the table.
PARTS = f"{HIDDEN}parts"
#: Flags the scattered points whose `part` is only that of the surface, which copies do not take.
OF_SURFACE = f"{HIDDEN}part_of_surface"


class Part(NamedTuple):
    """One part's record."""

    #: Empty for a root.
    parent: str = ""
    #: The rows of a (3, 4) matrix from the part's own space to the mesh's. Its last column is the
    #: pivot.
    frame: tuple[float, ...] = (1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0)
    #: User data, as JSON; empty if there is none.
    data: str = ""
    #: Whether it is meant to have no faces, as a socket for a weapon is. Any other part is gone
    #: once nothing is in it or beneath it.
    locator: bool = False
    #: JSON: what a glTF node has that is only passed through, such as a camera or a light.
    passthrough: str = ""
    #: Whether it only stands in for the record that the other half of a separated model has. In a
    #: join it gives way to that, so moving half of a part does not make two of it.
    borrowed: bool = False

    @property
    def matrix(self) -> Array:
        return np.reshape(self.frame, (3, 4))

    def with_matrix(self, matrix: Array) -> Part:
        return self._replace(frame=tuple((np.ravel(matrix) + 0.0).tolist()))


PartTable: TypeAlias = Mapping[str, Part]


def read_parts(attributes: Mapping[str, Attribute]) -> PartTable:
    """The table among some attributes. It is shared, and must not be changed."""
    return _parse_table(attributes[PARTS].text) if PARTS in attributes else {}


@lru_cache(maxsize=16)
def _parse_table(text: str) -> PartTable:
    rows = json.loads(text).items()
    return {name: Part(parent, tuple(frame), *rest) for name, (parent, frame, *rest) in rows}


def parts_attribute(table: PartTable) -> Attribute:
    return Attribute.of_text(json.dumps(dict(table)))


def parents_first(table: PartTable) -> list[str]:
    """The table's names, each after its parent and otherwise in order. A cycle is cut."""
    done: dict[str, None] = {}
    for name in table:
        chain: dict[str, None] = {}
        while name in table and name not in done and name not in chain:
            chain[name] = None
            name = table[name].parent
        done.update(dict.fromkeys(reversed(chain)))
    return list(done)


def with_ancestors(table: PartTable, names: Iterable[str]) -> set[str]:
    """The given names, and those of every part above them."""
    found: set[str] = set()
    for name in names:
        while name and name not in found:
            found.add(name)
            name = table[name].parent if name in table else ""
    return found


def with_descendants(table: PartTable, names: Iterable[str]) -> set[str]:
    """The given names, and those of every part beneath them."""
    found = set(names) - {""}
    for name in parents_first(table):
        if table[name].parent in found:
            found.add(name)
    return found


def live_parts(table: PartTable, used: Iterable[str]) -> dict[str, Part]:
    """The records of the `used` parts, of the locators, and of all above them."""
    live = with_ancestors(table, [*used, *(name for name, part in table.items() if part.locator)])
    return {name: part for name, part in table.items() if name in live}


def whole_parts(table: PartTable, chosen: Collection[str], left: Collection[str]) -> Iterator[str]:
    """The parts that go along with a selection, parents first.

    `chosen` and `left` name the parts with something in the selection, and outside it. A part with
    contents goes if all of them are chosen. An empty one goes if all that is beneath it is chosen
    or, with nothing beneath it, if its parent goes.
    """
    above_chosen, above_left = with_ancestors(table, chosen), with_ancestors(table, left)
    going = set(chosen) - set(left) - table.keys() - {""}
    for name in parents_first(table):
        if name in chosen or name in left:
            goes = name not in left
        elif name in above_chosen or name in above_left:
            goes = name not in above_left
        else:
            goes = table[name].parent in going or not left
        if goes:
            going.add(name)
            yield name


def move_frames(table: PartTable, names: Iterable[str], matrix: Array) -> dict[str, Part]:
    """Apply a (3, 4) matrix to the frames of some parts."""
    moved = list(names)
    frames = compose_matrices(matrix, np.reshape([table[name].frame for name in moved], (-1, 3, 4)))
    return dict(table) | {n: table[n].with_matrix(m) for n, m in zip(moved, frames, strict=True)}


def label_codes(item: Attribute | None, count: int) -> tuple[tuple[str, ...], Array]:
    """The names in a `part` attribute, and the index among them of each of `count` elements."""
    if item is None or not names_parts(item):
        return ("",), np.zeros(count, np.int32)
    if item.labels is not None:
        return item.labels, item.values
    numbers, codes = np.unique(item.values, return_inverse=True)
    return ("", *map(str, numbers.tolist())), (codes + 1).astype(np.int32)


def names_parts(item: Attribute) -> bool:
    """Whether an attribute called `part` is of a kind that names parts."""
    is_name = item.values.dtype.kind == "i" and item.values.ndim == 1
    return is_name and item.domain in ("face", "instance")
