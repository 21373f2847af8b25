"""Allocation and wrapping arithmetic for kernels.

Each function has two bodies: one for the interpreter, and one that `register_with_numba` gives to
Numba. Interpreted, the `new_` functions return memoryviews. Only a kernel may call those: a
subroutine cannot allocate.
"""

from __future__ import annotations

from typing import cast

import numpy as np

from geomcore.runtime.array_types import FlagsOut, FloatsOut, IntsOut


def new_ints(count: int, fill: int) -> IntsOut:
    return cast(IntsOut, np.full(count, fill, np.int32).data)


def new_floats(count: int) -> FloatsOut:
    """`count` zeros."""
    return cast(FloatsOut, np.zeros(count).data)


def new_flags(count: int) -> FlagsOut:
    """`count` flags, all false."""
    return cast(FlagsOut, np.zeros(count, np.bool_).data)


def multiply_add(a: int, b: int, c: int) -> int:
    """`a * b + c`, wrapped round to a signed 64-bit integer."""
    return (a * b + c + 2**63) % 2**64 - 2**63


def register_with_numba() -> None:
    """Give Numba the compiled body of each function here."""
    from numba.extending import overload

    overload(new_ints)(lambda count, fill: lambda count, fill: np.full(count, fill, np.int32))
    overload(new_floats)(lambda count: lambda count: np.zeros(count))
    overload(new_flags)(lambda count: lambda count: np.zeros(count, np.bool_))
    bits = np.uint64
    overload(multiply_add)(lambda a, b, c: lambda a, b, c: np.int64(bits(a) * bits(b) + bits(c)))
