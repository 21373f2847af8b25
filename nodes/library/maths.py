"""The Maths nodes: arithmetic, comparison, blending and ramps on fields."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np

from geomcore import MeshloomError
from geomcore.numeric.arrays import all_set, as_rows
from geomcore.numeric.periodic import cosine, modulo, sine
from geomcore.runtime.array_types import Array
from nodes.declare.registry import field_node
from nodes.declare.sockets import ELEMENT, Choice, ListOf, Number, Select, Toggle, Value, Vector
from nodes.fields import functions as fn
from nodes.fields.fields import finite, pointwise

_OF_TWO: dict[str, Any] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "minimum": np.minimum,
    "maximum": np.maximum,
    "modulo": modulo,
}
_OF_NUMBERS: dict[str, Any] = {
    **_OF_TWO,
    "power": np.power,
    "snap": lambda a, b: np.rint(a / b) * b,
    "absolute": lambda a, _: np.abs(a),
    "square_root": lambda a, _: np.sqrt(a),
    "floor": lambda a, _: np.floor(a),
    "ceiling": lambda a, _: np.ceil(a),
    "round": lambda a, _: np.rint(a),
    "fraction": lambda a, _: a - np.floor(a),
    "sine": lambda a, _: sine(fn.radians(a)),
    "cosine": lambda a, _: cosine(fn.radians(a)),
    "tangent": lambda a, _: np.tan(fn.radians(a)),
    "angle": lambda a, b: fn.degrees(np.arctan2(a, b)),
}
_OF_VECTORS: dict[str, Any] = {
    **{name: partial(fn.by_component, function) for name, function in _OF_TWO.items()},
    "cross": fn.cross,
    "normalize": lambda a, _: fn.normalize(a),
    "project": lambda a, b: _project(a, fn.normalize(b)),
    "reflect": lambda a, b: np.subtract(a, 2 * _project(a, fn.normalize(b)), order="F"),
}
_COMPARISONS: dict[str, Any] = {
    "less": lambda a, b, slack: a < b - slack,
    "at_most": lambda a, b, slack: a <= b + slack,
    "greater": lambda a, b, slack: a > b + slack,
    "at_least": lambda a, b, slack: a >= b - slack,
    "equal": lambda a, b, slack: np.abs(a - b) <= slack,
    "not_equal": lambda a, b, slack: np.abs(a - b) > slack,
}


def _number(text: str) -> Number:
    return Number(text, per=ELEMENT)


def _project(vectors: Array, directions: Array) -> Array:
    return np.asarray(np.multiply(directions, fn.dot(vectors, directions)[:, None], order="F"))


def _calculate(function: fn.Function, operation: str, *values: Array) -> Array:
    """Apply a function to finite values, and refuse a result that is not finite.

    The processor flags the arithmetic that makes one, which saves a pass over the result. Not every
    C library does so for powers and remainders.
    """
    if operation not in ("power", "modulo"):
        try:
            return _raising(function, values)
        except FloatingPointError:
            pass
    return _check_finite(function(*values), operation)


@np.errstate(all="raise", under="ignore")
def _raising(function: fn.Function, values: tuple[Array, ...]) -> Array:
    return function(*values)


def _check_finite(values: Array, operation: str) -> Array:
    if fn.all_finite(values):
        return values
    row = np.flatnonzero(~np.isfinite(as_rows(values)).all(axis=1))[0]
    place = f" at element {fn.element_number(row)}" if len(values) > 1 else ""
    raise MeshloomError(f"{operation} has no finite result{place}")


@field_node("Maths", value=_number("The result"))
@pointwise
@finite
def math(
    operation: Annotated[str, Choice("What to do", choices=tuple(_OF_NUMBERS))] = "add",
    a: Annotated[Any, _number("The first number")] = 0,
    b: Annotated[Any, _number("The second number, where one is needed")] = 1,
) -> Array:
    """Calculate with numbers.

    Angles are in degrees. `snap` rounds a to a multiple of b, and `angle` is that of the slope a/b.
    """
    return _calculate(_OF_NUMBERS[operation], operation, a, b)


@field_node(
    "Maths",
    value=Vector("The result", per=ELEMENT),
    length=_number("The result's length"),
    dot=_number("The dot product of a and b"),
)
@pointwise
@finite
def vector_math(
    operation: Annotated[str, Choice("What to do", choices=tuple(_OF_VECTORS))] = "add",
    a: Annotated[Any, Vector("The first vector", per=ELEMENT)] = (0, 0, 0),
    b: Annotated[Any, Vector("The second vector; a number fills all parts", per=ELEMENT)] = (
        0,
        0,
        0,
    ),
) -> tuple[Any, ...]:
    """Calculate with vectors. For a distance, subtract and take the length."""
    result = _calculate(_OF_VECTORS[operation], operation, a, b)
    return result, lambda: fn.length(result), lambda: fn.dot(a, b)


@field_node("Maths", value=Vector("The vector", per=ELEMENT))
@pointwise
@finite
def combine_xyz(
    x: Annotated[Any, _number("The first part")] = 0,
    y: Annotated[Any, _number("The second part")] = 0,
    z: Annotated[Any, _number("The third part")] = 0,
) -> Array:
    """Make a vector of three numbers."""
    return fn.stack(x, y, z)


@field_node(
    "Maths", x=_number("The first part"), y=_number("The second part"), z=_number("The third part")
)
@pointwise
def separate_xyz(
    value: Annotated[Any, Vector("The vector", per=ELEMENT)] = (0, 0, 0),
) -> tuple[Any, ...]:
    """Take a vector apart."""
    return tuple(partial(np.ascontiguousarray, part) for part in value.T)


@field_node("Maths", selection=Select("Where it holds", per=ELEMENT))
@pointwise
def compare(
    operation: Annotated[
        str, Choice("How a must stand to b", choices=tuple(_COMPARISONS))
    ] = "greater",
    a: Annotated[Any, _number("The first number")] = 0,
    b: Annotated[Any, _number("The second number")] = 0,
    tolerance: Annotated[
        float, Number("Numbers this close count as equal", min=0, step=0.001)
    ] = 1e-9,
) -> Array:
    """Compare two numbers."""
    return np.asarray(_COMPARISONS[operation](a, b, tolerance))


@field_node("Maths", value=Value("The blend", per=ELEMENT))
@pointwise
def mix(
    a: Annotated[Any, Value("The value at 0", per=ELEMENT)] = 0,
    b: Annotated[Any, Value("The value at 1", per=ELEMENT)] = 1,
    factor: Annotated[Any, _number("How far from a to b")] = 0.5,
) -> Array:
    """Blend two numbers, vectors or colours."""
    return _calculate(fn.FUNCTIONS["mix"].function, "mixing", a, b, factor)


@field_node("Maths", value=_number("The result"))
@pointwise
@finite
def map_range(
    value: Annotated[Any, _number("The number to map")] = 0,
    from_min: Annotated[Any, _number("The value that gives to_min")] = 0,
    from_max: Annotated[Any, _number("The value that gives to_max")] = 1,
    to_min: Annotated[Any, _number("The start of the result's range")] = 0,
    to_max: Annotated[Any, _number("The end of the result's range")] = 1,
    clamp: Annotated[bool, Toggle("Keep the result within its range")] = True,
) -> Array:
    """Carry a number from one range to another. An empty range acts as a step."""
    span = from_max - from_min
    share = (value - from_min) / span
    if not all_set(span):
        share = np.where(span == 0, value > from_min, share)
    return _check_finite(
        to_min + (to_max - to_min) * (share.clip(0, 1) if clamp else share), "mapping"
    )


@dataclass(frozen=True)
class Stops(ListOf):
    """The socket for a ramp's stops, which it sorts by place."""

    kind = "ramp"
    item = Value()

    def accept(self, value: Any) -> tuple[Any, ...]:
        stops = super().accept(value)
        if {len(stop) if isinstance(stop, tuple) else 0 for stop in stops} not in ({2}, {4}):
            raise MeshloomError(
                "must be a list of [place, number], or of [place, red, green, blue]"
            )
        return tuple(sorted(stops, key=lambda stop: stop[0]))


@field_node("Maths", value=Value("A number or a colour", per=ELEMENT))
@pointwise
def ramp(
    value: Annotated[Any, _number("The place to look up")] = 0.5,
    stops: Annotated[Any, Stops("Each is [place, number] or [place, r, g, b]")] = ((0, 0), (1, 1)),
    blend: Annotated[
        str, Choice("Between stops", choices=("linear", "smooth", "constant"))
    ] = "linear",
) -> Array:
    """Look a number or a colour up along a row of stops."""
    table = np.array(stops)
    places, levels = table[:, 0], table[:, 1:]
    if blend == "linear":
        channels = [np.interp(value, places, channel) for channel in levels.T]
    else:
        before = (np.searchsorted(places, value, side="right") - 1).clip(0)
        channels = [channel.take(before) for channel in levels.T]
    if blend == "smooth":
        span = np.diff(places, append=places[-1]).take(before)
        share = np.where(span > 0, (value - places.take(before)) / span, 0).clip(0, 1)
        share = share**2 * (3 - 2 * share)
        for channel, rises in zip(channels, np.diff(levels.T, append=levels[-1:].T), strict=True):
            channel += rises.take(before) * share
    return _check_finite(fn.stack(*channels) if len(channels) > 1 else channels[0], "the ramp")
