"""Array types, and helpers for ragged arrays.

A ragged array is a flat array with offsets. Rows of 3, 4 and 3 items have the offsets
`[0, 3, 7, 10]`, and row `i` is `items[offsets[i]:offsets[i + 1]]`.

Kernels are compiled from the names of these aliases. Those ending in `Out` may be written to.
"""

from __future__ import annotations

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

Flags: TypeAlias = NDArray[np.bool_]
Bytes: TypeAlias = NDArray[np.uint8]
Ints: TypeAlias = NDArray[np.int32]
IntRows: TypeAlias = NDArray[np.int32]
Floats: TypeAlias = NDArray[np.float64]
FloatRows: TypeAlias = NDArray[np.float64]
SingleRows: TypeAlias = NDArray[np.float32]

FlagsOut: TypeAlias = Flags
BytesOut: TypeAlias = Bytes
IntsOut: TypeAlias = Ints
IntRowsOut: TypeAlias = IntRows
FloatsOut: TypeAlias = Floats
FloatRowsOut: TypeAlias = FloatRows
SingleRowsOut: TypeAlias = SingleRows

#: One flag for all elements, or one for each.
Selection: TypeAlias = bool | Flags
#: One number for all elements, or one for each.
Amount: TypeAlias = float | Floats
#: One vector for all elements, or one for each.
Vectors: TypeAlias = tuple[float, ...] | FloatRows

_A = TypeVar("_A", bound=Array)


def frozen(array: _A) -> _A:
    """Make an array read-only, in place."""
    array.flags.writeable = False
    return array


def each(value: Selection | Amount, count: int) -> Array:
    """One value for each of `count` elements, without copying."""
    return np.broadcast_to(value, (count,))


def each_row(value: Vectors, count: int) -> FloatRows:
    """One vector for each of `count` elements, without copying."""
    return np.broadcast_to(np.asarray(value, np.float64), (count, 3))


def indices(count: int) -> Ints:
    return np.arange(count, dtype=np.int32)


def where(flags: Array) -> Ints:
    """The indices of the set flags."""
    return np.flatnonzero(flags).astype(np.int32)


def flags_at(chosen: Array | slice, count: int) -> Flags:
    """`count` flags, set at the chosen indices."""
    flags = np.zeros(count, np.bool_)
    flags[chosen] = True
    return flags


def renumbered(kept: Flags) -> Ints:
    """Each element's index once only the kept ones remain; -1 for the others."""
    numbers = kept.astype(np.int32)
    np.cumsum(numbers, out=numbers)
    numbers *= kept
    numbers -= 1
    return numbers


def offsets_of(sizes: Array) -> Ints:
    offsets = np.zeros(len(sizes) + 1, np.int32)
    np.cumsum(sizes, dtype=np.int32, out=offsets[1:])
    return offsets


def repeated(values: Array, counts: Array) -> Array:
    """`np.repeat` of a flat array, in pieces: it holds the GIL, which would stall the window."""
    piece = 1 << 16
    if len(values) <= piece:
        return np.repeat(values, counts)
    out, filled = np.empty(counts.sum(), values.dtype), 0
    for start in range(0, len(values), piece):
        part = np.repeat(values[start : start + piece], counts[start : start + piece])
        out[filled : filled + len(part)] = part
        filled += len(part)
    return out


def rows_of(offsets: Ints) -> Ints:
    """The row of each item of a ragged array."""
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
    """Give back the unused end of a fresh array, in place. No view of it may be left."""
    array.resize((count, *array.shape[1:]), refcheck=False)
    return array


def as_rows(values: Array) -> Array:
    """View values as a table, so that scalars and vectors can share code."""
    return values[:, None] if values.ndim == 1 else values


def dots(a: Array, b: Array) -> Array:
    """The dot products along the last axis."""
    return np.asarray(np.einsum("...i,...i->...", a, b))


def lengths(vectors: Array) -> Floats:
    return np.asarray(np.sqrt(dots(vectors, vectors)))


def unit(vectors: Array) -> FloatRows:
    """Scale rows to length 1. Zero stays zero."""
    sizes = lengths(vectors)[:, None]
    return np.asarray(vectors / np.where(sizes > 0, sizes, 1), np.float64)
