"""Parse and format decimal numbers inside kernels, where `float()` and `repr()` cannot be used.

Scaling by a power of ten is done in double-double arithmetic (Dekker, "A floating-point technique
for extending the available precision", 1971), so a float that is written reads back unchanged.
Beyond 1e-270 and 1e270 the last digit may differ.

Throughout, `at` is a byte offset and `powers` is the table from `powers_of_ten`.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from geomcore.numeric.arrays import frozen
from geomcore.runtime.array_types import Bytes, BytesOut, FloatRows, SingleRowsOut
from geomcore.runtime.kernel import inlined

_MAX_POWER = 290
_PLUS, _MINUS, _POINT, _ZERO, _NINE, _E = b"+-.09e"

#: The most bytes that `put_float` writes.
FLOAT_WIDTH = 26


@cache
def powers_of_ten() -> FloatRows:
    """Row `_REACH + k` holds 10**k as the sum of two floats."""
    rows = []
    for exponent in range(-_MAX_POWER, _MAX_POWER + 1):
        top, bottom = 10 ** max(exponent, 0), 10 ** max(-exponent, 0)
        high = top / bottom
        high_top, high_bottom = high.as_integer_ratio()
        rows.append((high, (top * high_bottom - high_top * bottom) / (bottom * high_bottom)))
    return frozen(np.array(rows))


@inlined
def _scaled(high: float, low: float, exponent: int, powers: FloatRows) -> tuple[float, float]:
    """(high + low) * 10**exponent, as the sum of two floats."""
    power, power_low = powers[_MAX_POWER + exponent, 0], powers[_MAX_POWER + exponent, 1]
    product = high * power
    a, b = 134217729.0 * high, 134217729.0 * power  # 2**27 + 1 splits a float into halves.
    a1, b1 = a - (a - high), b - (b - power)
    a2, b2 = high - a1, power - b1
    lost = ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2
    return product, lost + (high * power_low + low * power)


@inlined
def _compose(digits: int, exponent: int, powers: FloatRows) -> float:
    """The float nearest to digits * 10**exponent."""
    high = float(digits)
    if digits < 1 << 53 and -22 <= exponent <= 22:  # Both are exact, so one rounding is all.
        power = powers[_MAX_POWER + abs(exponent), 0]
        return float(high * power if exponent >= 0 else high / power)
    if -_MAX_POWER <= exponent <= _MAX_POWER - 10:
        high, low = _scaled(high, float(digits - int(high)), exponent, powers)
        return high + low
    half = max(-_MAX_POWER, min(_MAX_POWER, exponent // 2))
    rest = max(-_MAX_POWER, min(_MAX_POWER, exponent - half))
    return float(high * powers[_MAX_POWER + half, 0] * powers[_MAX_POWER + rest, 0])


@inlined
def parse_int(text: Bytes, at: int) -> tuple[int, int]:
    """Parse an integer. Returns it and the offset after it, which is `at` if there is none.

    Its magnitude saturates at 2**40.
    """
    start, sign, value = at, 1, 0
    if text[at] == _MINUS or text[at] == _PLUS:
        sign = -1 if text[at] == _MINUS else 1
        at += 1
    first = at
    while _ZERO <= text[at] <= _NINE:
        value = min(10 * value + (text[at] - _ZERO), 1 << 40)
        at += 1
    return sign * value, at if at > first else start


@inlined
def parse_float(text: Bytes, at: int, powers: FloatRows) -> tuple[float, int]:
    """Parse a float. Returns it and the offset after it, which is `at` if there is none.

    The text must end in a byte that cannot belong to a number, as there is no bounds check.
    """
    start, negative = at, text[at] == _MINUS
    if negative or text[at] == _PLUS:
        at += 1
    digits = exponent = seen = fraction = 0
    while True:
        byte = text[at]
        if _ZERO <= byte <= _NINE:
            seen += 1
            if digits < 100_000_000_000_000_000:
                digits = 10 * digits + (byte - _ZERO)
                exponent -= fraction
            else:
                exponent += 1 - fraction
        elif byte == _POINT and not fraction:
            fraction = 1
        else:
            break
        at += 1
    if not seen:
        return 0.0, start
    if text[at] | 32 == _E:
        shift, after = parse_int(text, at + 1)
        if after > at + 1:
            exponent, at = exponent + shift, after
    value = _compose(digits, exponent, powers)
    return -value if negative else value, at


@inlined
def _digit_count(value: int) -> int:
    count = 1
    while value >= 100_000_000:
        count, value = count + 8, value // 100_000_000
    if value >= 10_000:
        return count + 4 + int(value >= 100_000) + int(value >= 1_000_000) + int(value > 9_999_999)
    return count + int(value >= 10) + int(value >= 100) + int(value >= 1000)


@inlined
def _put_digits(out: BytesOut, start: int, stop: int, value: int) -> int:
    """Fill `out[start:stop]` with a value's last digits. Returns the value without them."""
    while stop > start and value >= 1 << 31:
        stop -= 1
        out[stop], value = _ZERO + value % 10, value // 10
    # These products divide by 100 and 10 exactly, and spare the checks of a signed division.
    while stop > start + 1:
        rest = value * 1374389535 >> 37
        pair = value - 100 * rest
        tens = pair * 103 >> 10
        stop, value = stop - 2, rest
        out[stop], out[stop + 1] = _ZERO + tens, _ZERO + pair - 10 * tens
    if stop > start:
        rest = value * 1717986919 >> 34
        out[start], value = _ZERO + value - 10 * rest, rest
    return value


@inlined
def put_int(out: BytesOut, at: int, value: int) -> int:
    """Write an integer. Returns the offset after it."""
    if value < 0:
        out[at] = _MINUS
        at, value = at + 1, -value
    end = at + _digit_count(value)
    _put_digits(out, at, end, value)
    return end


@inlined
def _as_stored(value: float, single: SingleRowsOut) -> float:
    """The value rounded to float32 if `single` has a row, and otherwise unchanged."""
    if not len(single):
        return value
    single[0, 0] = value
    return float(single[0, 0])


@inlined
def _without_zeros(digits: int, exponent: int) -> tuple[int, int]:
    while digits % 10000 == 0:
        digits, exponent = digits // 10000, exponent + 4
    while digits % 10 == 0:
        digits, exponent = digits // 10, exponent + 1
    return digits, exponent


@inlined
def _shortest(value: float, single: SingleRowsOut, powers: FloatRows) -> tuple[int, int]:
    """The shortest decimal, as digits and a power of ten, that reads back as a positive value.

    1. Try six decimal places.
    2. Otherwise, scale the value to an integer of 17 digits.
    3. Round that to 6 digits (15 for a float64), then to one more each time, until it reads back.
    """
    # Any decimal of 6 digits survives a float32 and any of 15 a float64. Most files and most
    # typed values have no more than 6 places, which is quick to check.
    if value < (1 if len(single) else 1e9):
        digits = int(value * 1e6 + 0.5)
        if _as_stored(digits / 1e6, single) == value:
            return _without_zeros(digits, -6)
    shift = 0
    if not 1e-270 < value < 1e270:
        shift = 60 if value > 1 else -60
        value *= powers[_MAX_POWER - shift, 0]
    exponent = math.floor(math.log10(value)) - 16
    high, low = _scaled(value, 0.0, -exponent, powers)
    if high < 1e16:  # The logarithm rounded up.
        exponent -= 1
        high, low = _scaled(value, 0.0, -exponent, powers)
    exact = int(high) + math.floor(low + 0.5)

    dropped, unit = (11, 100_000_000_000) if len(single) else (2, 100)
    digits = exact
    while dropped > 0:
        rounded = (exact + unit // 2) // unit
        if _as_stored(_compose(rounded, exponent + dropped, powers), single) == value:
            digits = rounded
            break
        dropped, unit = dropped - 1, unit // 10
    return _without_zeros(digits, exponent + dropped + shift)


@inlined
def put_float(
    out: BytesOut, at: int, value: float, single: SingleRowsOut, powers: FloatRows
) -> int:
    """Write a finite float in the fewest digits that round-trip. Returns the offset after it.

    `single` is scratch space: one row for a value that came from a float32, otherwise none.
    """
    if value == 0:
        out[at] = _ZERO
        return at + 1
    if value < 0:
        out[at] = _MINUS
        at += 1
    digits, exponent = _shortest(abs(value), single, powers)
    count = _digit_count(digits)
    whole, suffix = count + exponent, 0  # Digits before the point, and the power after "e".
    if not -5 <= whole <= 16:
        whole, suffix = 1, whole - 1
    if whole >= count:
        at = put_int(out, at, digits)
        for _ in range(whole - count):
            out[at] = _ZERO
            at += 1
    else:
        point = at + max(whole, 1)
        end = point + 1 + count - whole
        _put_digits(out, at, point, _put_digits(out, point + 1, end, digits))
        out[point] = _POINT
        at = end
    if suffix:
        out[at] = _E
        at = put_int(out, at + 1, suffix)
    return at
