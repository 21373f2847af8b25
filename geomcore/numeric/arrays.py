"""Helpers for index arrays, flag arrays (boolean masks) and ragged arrays.

A ragged array is a flat array with offsets, as in the CSR (compressed sparse row) layout. Rows of
3, 4 and 3 items have the offsets `[0, 3, 7, 10]`, and row `i` is
`items[offsets[i]:offsets[i + 1]]`.
"""

from __future__ import annotations

from typing import TypeVar

import numpy as np

from geomcore.runtime.array_types import (
    Amount,
    Array,
    Flags,
    FloatRows,
    Ints,
    Selection,
    Vectors,
)
from geomcore.runtime.parallel import in_chunks

_A = TypeVar("_A", bound=Array)


def frozen(array: _A) -> _A:
    """Make an array read-only, in place."""
    array.flags.writeable = False
    return array


def each(value: Selection | Amount, count: int) -> Array:
    """Broadcast one value, or one for each element, to a read-only view of length `count`."""
    return np.broadcast_to(value, (count,))


def each_row(value: Vectors, count: int) -> FloatRows:
    """Broadcast one vector, or one for each element, to a read-only (count, 3) view."""
    return np.broadcast_to(np.asarray(value, np.float64), (count, 3))


def indices(count: int) -> Ints:
    return np.arange(count, dtype=np.int32)


def where(flags: Array) -> Ints:
    """The indices of the set flags, as int32."""
    return np.flatnonzero(flags).astype(np.int32)


def flags_at(chosen: Array | slice, count: int) -> Flags:
    """`count` flags, set at the chosen indices."""
    flags = np.zeros(count, np.bool_)
    flags[chosen] = True
    return flags


def renumbered(kept: Flags) -> Ints:
    """Each element's new index once only the kept ones remain; -1 for the others.

    `[True, False, True]` gives `[0, -1, 1]`.
    """
    numbers = kept.astype(np.int32)
    np.cumsum(numbers, out=numbers)
    numbers *= kept
    numbers -= 1
    return numbers


def offsets_of(sizes: Array) -> Ints:
    """The offsets of a ragged array from its rows' sizes: `[3, 4]` gives `[0, 3, 7]`."""
    offsets = np.zeros(len(sizes) + 1, np.int32)
    np.cumsum(sizes, dtype=np.int32, out=offsets[1:])
    return offsets


def repeated(values: Array, counts: Array) -> Array:
    """`np.repeat` of a flat array, in chunks: it holds the GIL, which would stall the window."""
    step = 1 << 16
    if len(values) <= step:
        return np.repeat(values, counts)
    out, filled = np.empty(counts.sum(), values.dtype), 0
    for start in range(0, len(values), step):
        chunk = np.repeat(values[start : start + step], counts[start : start + step])
        out[filled : filled + len(chunk)] = chunk
        filled += len(chunk)
    return out


def rows_of(offsets: Ints) -> Ints:
    """The row of each item of a ragged array: the offsets `[0, 2, 3]` give `[0, 0, 1]`."""
    return repeated(indices(len(offsets) - 1), np.diff(offsets))


def take_rows(offsets: Ints, rows: Array) -> tuple[Ints, Ints]:
    """Pick rows of a ragged array. Returns their new offsets, and their items' old indices."""
    starts = offsets[rows]
    sizes = offsets[1:][rows] - starts
    taken = offsets_of(sizes)
    items = repeated(starts - taken[:-1], sizes)
    items += indices(taken[-1])
    return taken, items


def shortened(array: _A, count: int) -> _A:
    """Truncate an array to `count` rows in place, freeing the rest. No view of it may exist."""
    array.resize((count, *array.shape[1:]), refcheck=False)
    return array


def as_rows(values: Array) -> Array:
    """View a flat array as one column, so that scalars and vectors can share code."""
    return values[:, None] if values.ndim == 1 else values


def gather(values: Array, sources: Array, blank: int | str = 0) -> Array:
    """`values[sources]`, except that a source of -1 gives `blank`. Indices are not checked."""
    if not len(values):
        return np.full((*sources.shape, *values.shape[1:]), blank, values.dtype)
    picked = np.empty((*sources.shape, *values.shape[1:]), values.dtype)
    values = np.ascontiguousarray(values)  # Or `take` would copy it for each chunk.

    def pick(start: int, stop: int) -> None:
        some, out = sources[start:stop], picked[start:stop]
        values.take(some, axis=0, mode="clip", out=out)
        if some.min(initial=0) < 0:
            out[some < 0] = blank

    in_chunks(len(sources), pick)
    return picked
