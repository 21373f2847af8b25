"""Copy and normalise long arrays with only a few columns, which NumPy takes one at a time.

Each function gives the same bits by NumPy until its kernel is compiled.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from geomcore.numeric.arrays import all_set
from geomcore.numeric.periodic import LONG
from geomcore.runtime.array_types import (
    Array,
    FloatRows,
    FloatRowsOut,
    Floats,
    FloatsOut,
    Ints,
    IntsOut,
)
from geomcore.runtime.kernel import Kernel, inlined, kernel


def _suits(loop: Kernel[..., Any], vectors: Array) -> bool:
    is_long = len(vectors) >= LONG and vectors.shape[1] == 3
    return is_long and vectors.dtype == np.float64 and loop.runs_at_once


def copy_columns(target: Array, vectors: Array) -> None:
    """`target[:] = vectors`. NumPy is slow to loop over the few components of each vector."""
    is_plain = target.flags.c_contiguous and target.dtype == vectors.dtype
    if is_plain and vectors.flags.f_contiguous and _suits(_interleave, vectors):
        _interleave(vectors.T, target.ravel())
    else:
        for axis in range(vectors.shape[1]):
            target[:, axis] = vectors[:, axis]


@kernel(cost=1)
def _interleave(columns: FloatRows, out: FloatsOut) -> None:
    for row in range(columns.shape[1]):
        at = 3 * row
        out[at], out[at + 1], out[at + 2] = columns[0, row], columns[1, row], columns[2, row]


def unit_columns(vectors: Array) -> Array:
    """Scale float64 vectors of any width to length 1. Zero stays zero."""
    if _suits(_normalise, vectors):
        units = np.empty((3, len(vectors)))
        _normalise(vectors.T, units)
        return units.T
    sizes = np.sqrt(np.add.reduce(np.multiply(vectors, vectors, order="F"), axis=1))
    if not all_set(real := sizes > 0):
        sizes[~real] = 1
    return np.asarray(np.divide(vectors, sizes[:, None], order="F"))


@kernel(cost=1)
def _normalise(columns: FloatRows, out: FloatRowsOut) -> None:
    for row in range(columns.shape[1]):
        x, y, z = columns[0, row], columns[1, row], columns[2, row]
        size = math.sqrt(x * x + y * y + z * z)
        size = size if size > 0 else 1.0
        out[0, row], out[1, row], out[2, row] = x / size, y / size, z / size


def weave_windows(table: Array, starts: Sequence[tuple[int, int]], cells: Array) -> None:
    """Fill `cells[:, :, k]` from the window of a 2D table whose first item is at `starts[k]`."""
    rows, columns, count = cells.shape
    loop: Kernel[..., None] = _weave_ints if table.itemsize == 4 else _weave_floats
    is_plain = table.flags.c_contiguous and cells.flags.c_contiguous and table.itemsize in (4, 8)
    if count == 4 and cells.size >= LONG and is_plain and loop.runs_at_once:
        dtype = np.int32 if table.itemsize == 4 else np.float64  # Only the bits matter.
        flat, width = table.ravel().view(dtype), table.shape[1]
        a, b, c, d = (flat[row * width + column :] for row, column in starts)
        loop(a, b, c, d, width, columns, cells.ravel().view(dtype))
    else:
        for k, (row, column) in enumerate(starts):
            cells[:, :, k] = table[row : row + rows, column : column + columns]


@inlined
def _weave(a: Array, b: Array, c: Array, d: Array, width: int, columns: int, out: Array) -> None:
    for row in range(len(out) // (4 * columns)):
        at, own = row * width, out[4 * columns * row :]
        p, q, r, s = a[at:], b[at:], c[at:], d[at:]
        for i in range(columns):
            own[4 * i], own[4 * i + 1], own[4 * i + 2], own[4 * i + 3] = p[i], q[i], r[i], s[i]


@kernel(cost=0.2)
def _weave_ints(a: Ints, b: Ints, c: Ints, d: Ints, width: int, columns: int, out: IntsOut) -> None:
    _weave(a, b, c, d, width, columns, out)


@kernel(cost=0.2)
def _weave_floats(
    a: Floats, b: Floats, c: Floats, d: Floats, width: int, columns: int, out: FloatsOut
) -> None:
    _weave(a, b, c, d, width, columns, out)
