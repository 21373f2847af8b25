"""Positions and attributes during editing, by the rules of `attribute_transfer`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geomcore.editing.journal import Journal, Overlay
from geomcore.errors import MeshloomError, suggest
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import blend_row, merge_corner_values
from geomcore.mesh.attributes import Attribute, Domain, blank_value, make_attribute
from geomcore.runtime.array_types import Array


@dataclass
class Column:
    """One attribute, with the edits laid over its values."""

    original: Attribute
    rows: Overlay[Any]
    #: For text, each label's code.
    codes: dict[str, int] | None

    @classmethod
    def of(cls, attribute: Attribute) -> Column:
        codes = attribute.labels and {label: code for code, label in enumerate(attribute.labels)}
        return cls(attribute, Overlay(attribute.values), codes or None)

    @property
    def blends(self) -> bool:
        return self.original.values.dtype.kind == "f"


class Values:
    """A store's attributes by name, "position" among them. Every write is journalled."""

    def __init__(self, mesh: Mesh, journal: Journal) -> None:
        self._journal = journal
        attributes = {"position": Attribute("point", mesh.positions), **mesh.attributes}
        self.columns = {name: Column.of(attribute) for name, attribute in attributes.items()}
        self.positions = self.columns["position"].rows

    def column(self, name: str) -> Column:
        if name not in self.columns:
            raise MeshloomError(f"the mesh has no attribute {name!r}{suggest(name, self.columns)}")
        return self.columns[name]

    def add(self, name: str, attribute: Attribute) -> None:
        self._journal.put(self.columns, name, Column.of(attribute))

    def get(self, name: str, element: int) -> Any:
        column = self.column(name)
        value = np.asarray(column.rows[element]).tolist()
        return value if column.codes is None else list(column.codes)[value]

    def set(self, name: str, element: int, value: Any) -> None:
        column = self.column(name)
        original = column.original.values
        given = make_attribute("value", "point", [value], 1)
        fits = np.can_cast(given.values.dtype, original.dtype, "same_kind")
        same_kind = (given.labels is None) == (column.codes is None)
        if not (fits and same_kind and given.values.shape[1:] == original.shape[1:]):
            raise MeshloomError(f"{value!r} is not the kind of value that {name!r} holds")
        with np.errstate(over="ignore"):
            row = given.values.astype(original.dtype)[0]
        if not np.isfinite(row).all():
            raise MeshloomError(f"{name!r} cannot be set to {value!r}, which is not finite")
        if column.codes is not None:
            row = column.codes.get(value, len(column.codes))
            self._journal.put(column.codes, str(value), row)
        self._journal.put(column.rows, element, row)

    def inherit(
        self, domain: Domain, target: int, sources: Sequence[int], weights: Sequence[float] = ()
    ) -> None:
        """Set all of an element's attributes from other elements of its domain.

        Floats blend by `weights`; other values follow the heaviest source. Without weights the
        first source is copied, and without sources the values are blank.
        """
        for name, column in self.columns.items():
            if column.original.domain != domain:
                continue
            if not sources:
                original = column.original.values
                row = np.full(original.shape[1:], blank_value(name), original.dtype)[()]
            elif column.blends and weights:
                row = blend_row(self._stacked(column, sources), weights)
            else:
                row = column.rows[sources[weights.index(max(weights)) if weights else 0]]
            self._journal.put(column.rows, target, row)

    def fuse(self, corners: list[int], points: Array, links: list[tuple[int, int]]) -> None:
        """Blend the corners of two merging points, as `CornerMerge` does.

        `points` says which of the two, 0 or 1, each corner is at. `links` are indices into
        `corners`: the two ends of each side on the collapsing edge.
        """
        firsts, seconds = np.array(links).T
        for column in self.columns.values():
            if column.original.domain == "corner" and column.blends:
                before = self._stacked(column, corners)
                after = merge_corner_values(before, points, 2, firsts, seconds).astype(before.dtype)
                for corner, row in zip(corners, after, strict=True):
                    self._journal.put(column.rows, corner, row)

    def _stacked(self, column: Column, elements: Sequence[int]) -> Array:
        return np.array([column.rows[element] for element in elements])
