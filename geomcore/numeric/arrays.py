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

#: Longer arrays are worked on in pieces.
_PIECE = 1 << 16


def frozen(array: _A) -> _A:
    """Make an array read-only, in place."""
    array.setflags(write=False)
    return array


def each(value: Selection | Amount, count: int) -> Array:
    """Broadcast one value, or one for each element, to a read-only view of length `count`."""
    return _broadcast(np.asarray(value), (count,))


def each_row(value: Vectors, count: int) -> FloatRows:
    """Broadcast one vector, or one for each element, to a read-only (count, 3) view."""
    return _broadcast(np.asarray(value, np.float64), (count, 3))


def _broadcast(array: Array, shape: tuple[int, ...]) -> Array:
    """`np.broadcast_to`, without its overhead in the two usual cases."""
    if array.shape == shape:
        return frozen(array.view())
    if array.shape == shape[1:] and array.flags.c_contiguous:
        return frozen(np.ndarray(shape, array.dtype, array, 0, (0, *array.strides)))
    return np.broadcast_to(array, shape)


def any_set(values: Selection | Amount | Vectors | Array) -> bool:
    """`np.any`, at a fraction of its overhead."""
    if isinstance(values, np.ndarray):
        return bool(np.count_nonzero(values))
    return any(values) if isinstance(values, tuple) else bool(values)


def all_set(values: Selection | Array) -> bool:
    """`np.all`, at a fraction of its overhead."""
    if isinstance(values, np.ndarray):
        return bool(np.count_nonzero(values) == values.size)
    return bool(values)


def indices(count: int) -> Ints:
    return np.arange(count, dtype=np.int32)


def where(flags: Array) -> Ints:
    """The indices of the set flags, as int32."""
    return flags.ravel().nonzero()[0].astype(np.int32)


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
    np.add.accumulate(numbers, out=numbers)
    numbers *= kept
    numbers -= 1
    return numbers


def inverse_permutation(order: Array) -> Ints:
    """The position of each index in `order`."""
    undone = np.empty(len(order), np.int32)
    undone[order] = indices(len(order))
    return undone


def offsets_of(sizes: Array) -> Ints:
    """The offsets of a ragged array from its rows' sizes: `[3, 4]` gives `[0, 3, 7]`."""
    offsets = np.zeros(len(sizes) + 1, np.int32)
    np.add.accumulate(sizes, dtype=np.int32, out=offsets[1:])
    return offsets


def sizes_of(offsets: Ints) -> Ints:
    """The sizes of a ragged array's rows: `[0, 3, 7]` gives `[3, 4]`."""
    return offsets[1:] - offsets[:-1]


def repeated(values: Array, counts: Array) -> Array:
    """`np.repeat` of a flat array, in chunks: it holds the GIL, which would stall the window."""
    if len(values) <= _PIECE:
        return values.repeat(counts)
    out, filled = np.empty(counts.sum(), values.dtype), 0
    for start in range(0, len(values), _PIECE):
        chunk = values[start : start + _PIECE].repeat(counts[start : start + _PIECE])
        out[filled : filled + len(chunk)] = chunk
        filled += len(chunk)
    return out


def rows_of(offsets: Ints) -> Ints:
    """The row of each item of a ragged array: the offsets `[0, 2, 3]` give `[0, 0, 1]`."""
    return repeated(indices(len(offsets) - 1), sizes_of(offsets))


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


def gather(values: Array, sources: Array, blank: int | str = 0, out: Array | None = None) -> Array:
    """`values[sources]`, except that a source of -1 gives `blank`. Indices are not checked."""
    if len(values) and len(sources) <= _PIECE:
        return _pick(values, sources, blank, out)
    picked = np.empty((*sources.shape, *values.shape[1:]), values.dtype) if out is None else out
    if len(values):
        values = np.ascontiguousarray(values)  # Or `take` would copy it for each chunk.
        in_chunks(len(sources), lambda a, b: _pick(values, sources[a:b], blank, picked[a:b]))
    else:
        picked[...] = blank
    return picked


def _pick(values: Array, sources: Array, blank: int | str, out: Array | None) -> Array:
    picked: Array = values.take(sources, 0, out, "clip")
    if sources.size and sources.item(sources.argmin()) < 0:
        picked[sources < 0] = blank
    return picked
