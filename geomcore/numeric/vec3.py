"""Single 3D vectors as tuples, for kernels. `vectors` has the same for whole arrays."""

from __future__ import annotations

import math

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


@subroutine
def scaled(a: Triple, factor: float) -> Triple:
    return a[0] * factor, a[1] * factor, a[2] * factor


@subroutine
def combined(a: Triple, of_a: float, b: Triple, of_b: float) -> Triple:
    """The linear combination `a * of_a + b * of_b`."""
    return a[0] * of_a + b[0] * of_b, a[1] * of_a + b[1] * of_b, a[2] * of_a + b[2] * of_b


@subroutine
def normalised(a: Triple) -> Triple:
    """The vector at length 1. Zero stays zero."""
    length = math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])
    return (a[0] / length, a[1] / length, a[2] / length) if length > 0 else a


@subroutine
def cosine_and_sine(degrees: float) -> tuple[float, float]:
    """`vectors.cos_sin` of one angle: exactly 0, 1 or -1 at multiples of 90 degrees."""
    degrees %= 360
    cosine, sine = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return (round(cosine) * 1.0, round(sine) * 1.0) if degrees % 90 == 0 else (cosine, sine)
