"""Single 3D vectors as tuples, for kernels. `vectors` has the same for whole arrays."""

from __future__ import annotations

from geomcore.runtime.array_types import FloatRows
from geomcore.runtime.kernel import inlined, subroutine

Triple = tuple[float, float, float]


@inlined
def offset(positions: FloatRows, a: int, b: int) -> Triple:
    """The vector from point `a` to point `b`."""
    return (
        positions[b, 0] - positions[a, 0],
        positions[b, 1] - positions[a, 1],
        positions[b, 2] - positions[a, 2],
    )


@subroutine
def cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@subroutine
def dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@subroutine
def row(vectors: FloatRows, index: int) -> Triple:
    """One row of an array, as a tuple."""
    return vectors[index, 0], vectors[index, 1], vectors[index, 2]


@subroutine
def minus(a: Triple, b: Triple) -> Triple:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]
