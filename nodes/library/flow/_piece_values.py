"""Fields that stand, in a batch, for what is one value or an index in each piece."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from geomcore.ops.arrange.batches import indices_in_piece, is_batch, piece_numbers
from geomcore.runtime.array_types import Array
from nodes.fields.fields import ELEMENTS, Constant, Elements, Field, Operation, as_values
from nodes.walk import post_order


class PieceValue(Operation):
    """One value for each piece. `rows` gives them all, and is called only if they are read."""

    def __init__(self, rows: Callable[[], Array]) -> None:
        table = cache(lambda: as_values(rows()))
        super().__init__(lambda on: table().take(piece_numbers(*on), axis=0), (ELEMENTS,))


def index_in_piece(count: int) -> Field:
    """The field `index`, which starts again in each of `count` pieces."""

    def numbers(on: Elements) -> Array:
        return as_values(indices_in_piece(*on, count) if is_batch(on.mesh) else np.arange(on.size))

    return Operation(numbers, (ELEMENTS,))


def varies_by_piece(value: object) -> bool:
    return isinstance(value, Field) and any(isinstance(t, PieceValue) for t in _terms(value))


def is_one_for_each_piece(field: Field) -> bool:
    """Whether a field would be a constant if its piece were alone."""
    return all(
        isinstance(term, Constant | PieceValue) or (isinstance(term, Operation) and term.pointwise)
        for term in _terms(field)
    )


def _terms(field: Field) -> list[Field]:
    return [*post_order([field], lambda term: () if isinstance(term, PieceValue) else term.args)]
