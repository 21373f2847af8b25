"""Sines, cosines and remainders of long arrays, which NumPy takes one number at a time.

These use only arithmetic without branches, which a processor does for several numbers at once.
Each is within one unit in the last place of the true value. Short arrays go to NumPy.
"""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np

from geomcore.numeric.arrays import all_set
from geomcore.runtime.array_types import Array, Floats, FloatsOut
from geomcore.runtime.kernel import inlined, kernel
from geomcore.runtime.parallel import CHUNK

#: Fewer numbers than this gain too little.
LONG = 1 << 14
#: A quarter turn as a sum. The first two have 33 bits, so their multiples are exact to beyond
#: `_LARGEST_ANGLE`. This is Cody and Waite's range reduction.
_HIGH, _MIDDLE, _LOW = map(
    float.fromhex, ("0x1.921fb544p0", "0x1.0b4611a6p-34", "0x1.3198a2e037073p-69")
)
_LARGEST_ANGLE = 1e5
#: Taylor's coefficients, by power. They reach double precision within an eighth of a turn.
_T = tuple((-1) ** (power // 2) / math.factorial(power) for power in range(18))


def sine(angles: Array) -> Array:
    """`np.sin`, for float64."""
    found = _shifted_sine(angles, 0.0) if angles.size >= LONG else None
    return np.sin(angles) if found is None else found


def cosine(angles: Array) -> Array:
    """`np.cos`, for float64."""
    found = _shifted_sine(angles, 1.0) if angles.size >= LONG else None
    return np.cos(angles) if found is None else found


def _shifted_sine(angles: Array, quarters: float) -> Array | None:
    """None if an angle is too large. NumPy stands in for the kernel, and gives the same bits."""
    order: Literal["C", "F"] = "F" if angles.flags.f_contiguous else "C"
    flat, out = angles.ravel(order), np.empty(angles.size)
    if _sines.runs_at_once:
        if not _sines(flat, quarters, out):
            return None
    elif all_set(np.abs(flat) < _LARGEST_ANGLE):
        for start in range(0, len(flat), CHUNK):
            out[start : start + CHUNK] = _sine_after(flat[start : start + CHUNK], quarters)
        if not quarters:
            np.copyto(out, flat, where=flat == 0)
    else:
        return None
    return out.reshape(angles.shape, order=order)


@inlined
def _sine_after(angle: Any, quarters: Any) -> Any:
    """The sine of an angle plus a number of quarter turns, for one angle or an array."""
    turns = np.rint(angle * (2 / math.pi))
    rough, step = angle - turns * _HIGH, turns * _MIDDLE
    x = rough - step
    rest = (rough - x) - step - turns * _LOW  # What rounding took from x.
    z = x * x
    half = 0.5 * z
    head = 1 - half
    odd = _T[9] + z * (_T[11] + z * (_T[13] + z * (_T[15] + z * _T[17])))
    even = _T[10] + z * (_T[12] + z * (_T[14] + z * _T[16]))
    sin = x + (x * z * (_T[3] + z * (_T[5] + z * (_T[7] + z * odd))) + rest * head)
    tail = z * z * (_T[4] + z * (_T[6] + z * (_T[8] + z * even))) - rest * x
    cos = head + ((1 - head) - half + tail)
    # The four quadrants weigh the sine by 1, 0, -1 and 0, and the cosine by 0, 1, 0 and -1.
    quadrant = turns + quarters
    quadrant -= 4 * np.floor(quadrant * 0.25)
    return sin * (np.abs(quadrant - 2) - 1) + cos * (1 - np.abs(quadrant - 1))


@inlined
def cos_sin_of_degrees(degrees: Any) -> tuple[Any, Any]:
    """The cosine and sine of one angle or an array, which are exact at multiples of 90 degrees."""
    quarters = np.rint(degrees / 90)
    rest = np.minimum(np.maximum(degrees - 90 * quarters, -45.0), 45.0) * (math.pi / 180)
    return _sine_after(rest, quarters + 1), _sine_after(rest, quarters)


@kernel(cost=10)
def _sines(angles: Floats, quarters: float, out: FloatsOut) -> bool:
    """Returns whether every angle is small enough."""
    suited = 0
    for row in range(len(angles)):
        angle = angles[row]
        suited += abs(angle) < _LARGEST_ANGLE
        value = _sine_after(angle, quarters)
        out[row] = angle if (angle == 0) & (quarters == 0) else value  # Zero keeps its sign.
    return suited == len(angles)


def modulo(values: Array, divisors: Array) -> Array:
    """`np.mod`, for float64."""
    if values.size < LONG or divisors.size > 1 or not 1e-100 < divisors.item() < 1e100:
        return np.asarray(np.mod(values, divisors))
    fraction, exponent = math.frexp(divisor := divisors.item())
    high = math.ldexp(math.floor(fraction * 2**26), exponent - 26)  # Its multiples are exact.
    times = np.floor(values / divisors)
    rest: Array = values - times * high
    if high != divisor:
        rest -= times * (divisor - high)
    if not all_set(sure := (rest >= 0) & (rest < divisor) & (np.abs(times) < 2**24)):
        np.mod(values, divisors, out=rest, where=~sure)
    return rest
