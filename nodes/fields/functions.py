"""The array operations of expressions. See `fields` for the shape of their values."""

from __future__ import annotations

from collections.abc import Callable
from contextvars import ContextVar
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.numeric.arrays import all_set, any_set
from geomcore.numeric.columns import copy_columns, unit_columns
from geomcore.numeric.periodic import cosine, sine
from geomcore.runtime.array_types import Array

Function = Callable[..., Array]

_FLOAT = np.dtype(np.float64)

#: The element that each row stands for, while a field is computed on only some of them.
ROW_NUMBERS: ContextVar[Array | None] = ContextVar("row_numbers", default=None)


def element_number(row: int | np.integer[Any]) -> int:
    """The number by which an error message names a row of a field's values."""
    numbers = ROW_NUMBERS.get()
    return int(row if numbers is None or row >= len(numbers) else numbers[row])


def all_finite(values: Array) -> bool:
    return bool(np.count_nonzero(np.isfinite(values)) == values.size)


def copy_rows(whole: Array, rows: Array | slice, piece: Array) -> None:
    """`whole[rows] = piece`. NumPy is slow to loop over the few components of each vector."""
    if piece.ndim != 2 or (isinstance(rows, slice) and piece.flags.c_contiguous):
        whole[rows] = piece
    elif isinstance(rows, slice):
        copy_columns(whole[rows], piece)
    else:
        for axis in range(piece.shape[1]):
            whole[:, axis][rows] = piece[:, axis]


def by_component(function: Callable[..., Any], *values: Array) -> Any:
    """Apply a function to aligned vectors, so that its loops run along the elements."""
    shapes = {value.shape if value.flags.c_contiguous else () for value in values if value.size > 1}
    if len(shapes) < 2 and () not in shapes:
        return function(*values)
    if isinstance(function, np.ufunc):
        return function(*values, order="F")
    return function(*map(np.asfortranarray, values))


def kind_of(value: Array) -> str:
    """What a value is, for an error message: "a number", "a vector of 3" and so on."""
    if value.dtype.kind == "U":
        return "text"
    if value.ndim == 1:
        return "a flag" if value.dtype.kind == "b" else "a number"
    return f"a vector of {value.shape[1]}" if value.ndim == 2 else "a list of vectors"


def numbers(value: Array) -> Array:
    """Convert to float64. Raises `MeshloomError` for text."""
    if value.dtype.kind == "U":
        raise MeshloomError("text cannot be used as a number")
    return np.asarray(value, np.float64)


def truth(value: Array) -> Array:
    """Convert to flags, as Python's `bool` does. Raises `MeshloomError` for vectors and NaN."""
    if value.ndim > 1:
        raise MeshloomError(f"{kind_of(value)} is neither true nor false; pick a part, such as .x")
    if value.dtype.kind == "f" and any_set(np.isnan(value)):
        raise MeshloomError("a value that is not a number, such as 0/0, is neither true nor false")
    return np.asarray(value != "" if value.dtype.kind == "U" else value, np.bool_)


def _align_axes(*values: Array) -> list[Array]:
    """Add axes so that a number broadcasts over a vector, and a vector over a list of them."""
    depth = max([value.ndim for value in values])
    if depth == 1:
        return [*values]
    widths = {value.shape[-1] for value in values if value.ndim > 1}
    lengths = {value.shape[1] for value in values if value.ndim > 2}
    if len(widths) > 1 or len(lengths) > 1:
        kinds = dict.fromkeys(kind_of(value) for value in values if value.ndim > 1)
        raise MeshloomError(f"the sizes differ: {' and '.join(kinds)}")
    return [v[(slice(None), *[None] * (depth - v.ndim))] for v in values]


def elementwise(function: Callable[..., Any]) -> Function:
    """Wrap a NumPy function to take any mix of numbers and vectors, component by component."""

    def wrapped(*values: Array) -> Any:
        for value in values:
            if value.ndim > 1 or value.dtype != _FLOAT:
                return by_component(function, *_align_axes(*map(numbers, values)))
        return function(*values)

    return wrapped


def comparison(compare: Function) -> Function:
    """Wrap an ordering such as `np.less`, so that it refuses vectors and text."""

    def function(a: Array, b: Array) -> Array:
        if max(a.ndim, b.ndim) > 1:
            raise MeshloomError("vectors have no order; compare a part, such as .x, or length()")
        return compare(numbers(a), numbers(b))

    return function


def _check_alike(*values: Array) -> None:
    if len({value.dtype.kind == "U" for value in values}) > 1:
        raise MeshloomError("text and numbers cannot be mixed")


def equal(a: Array, b: Array) -> Array:
    """`a == b`, with one flag per element: vectors must agree in every component."""
    _check_alike(a, b)
    same: Array = np.equal(*_align_axes(a, b))
    return same if same.ndim == 1 else np.asarray(same.all(axis=tuple(range(1, same.ndim))))


def among(value: Array, choices: Array) -> Array:
    """`value in choices`."""
    if choices.ndim != value.ndim + 1:
        raise MeshloomError("'in' needs a list on its right, such as: index in [1, 4]")
    if value.ndim == 1 and len(choices) == 1:
        _check_alike(value, *([choices] if choices.size else []))
        return np.isin(value, choices)
    tests = (equal(value, choices[:, i]) for i in range(choices.shape[1]))
    return reduce(np.logical_or, tests, np.zeros(1, np.bool_))


def choose(condition: Array, a: Array, b: Array) -> Array:
    """`a if condition else b`."""
    _check_alike(a, b)
    return np.asarray(by_component(np.where, *_align_axes(truth(condition), a, b)))


def both(a: Array, b: Array) -> Array:
    """`a and b`."""
    return a & b if a.dtype == b.dtype == np.bool_ else _either_value(a, b, a)


def either(a: Array, b: Array) -> Array:
    """`a or b`."""
    return a | b if a.dtype == b.dtype == np.bool_ else _either_value(a, a, b)


def _either_value(condition: Array, a: Array, b: Array) -> Array:
    """As in Python, `and` and `or` give one of their operands, unless just one is text."""
    if (a.dtype.kind == "U") != (b.dtype.kind == "U"):
        a, b = truth(a), truth(b)
    return choose(condition, a, b)


def stack(*items: Array) -> Array:
    """`[a, b, ...]`: a vector from numbers, or a list from vectors or from texts."""
    if not items:
        return np.zeros((1, 0))
    _check_alike(*items)
    if len({item.shape[1:] for item in items}) > 1 or items[0].ndim > 2:
        raise MeshloomError("a list must hold only numbers, or only vectors of one size")
    if items[0].dtype.kind == "U":
        return np.stack(np.broadcast_arrays(*items), axis=1)
    count = next((len(item) for item in items if len(item) != 1), 1)
    stacked = np.empty((count, len(items), *items[0].shape[1:]), order="F")
    for place, item in enumerate(items):
        stacked[:, place] = item
    return stacked


def component_of(value: Array, index: Array) -> Array:
    """`value[index]`, or `value.x`: a vector's component or a list's item."""
    if value.ndim < 2:
        raise MeshloomError(f"{kind_of(value)} has no parts")
    size, places = value.shape[1], numbers(index)
    if places.shape == (1,) and places.item() in range(-size, size):
        return np.ascontiguousarray(value[:, int(places.item())])
    if places.ndim > 1 or not all_set((places % 1 == 0) & (places >= -size) & (places < size)):
        raise MeshloomError(f"{kind_of(value)} has only the parts 0 to {size - 1}")
    return value[np.arange(len(value)), places.astype(np.intp)]


def _vectors(*values: Array, width: int | None = None) -> list[Array]:
    for value in values:
        if value.ndim != 2 or width not in (None, value.shape[1]):
            wanted = f"a vector of {width}" if width else "a vector"
            raise MeshloomError(f"expected {wanted}, not {kind_of(value)}")
    return _align_axes(*map(numbers, values))


def dot(a: Array, b: Array) -> Array:
    return np.asarray(np.add.reduce(np.multiply(*_vectors(a, b), order="F"), axis=1))


def cross(a: Array, b: Array) -> Array:
    (ax, ay, az), (bx, by, bz) = (vectors.T for vectors in _vectors(a, b, width=3))
    product = np.empty((3, len(b) if len(a) == 1 else len(a)))
    np.subtract(ay * bz, az * by, out=product[0])
    np.subtract(az * bx, ax * bz, out=product[1])
    np.subtract(ax * by, ay * bx, out=product[2])
    return product.T


def length(a: Array) -> Array:
    squares = dot(a, a)
    return np.sqrt(squares, out=squares)


def normalize(a: Array) -> Array:
    """Scale vectors to length 1. Zero stays zero."""
    return unit_columns(*_vectors(a))


def _extreme(pick: np.ufunc) -> Function:
    """`min` or `max`: of several values, or of the components of a single vector."""

    def function(*values: Array) -> Array:
        if len(values) > 1:
            return reduce(elementwise(pick), values)
        if not _vectors(*values)[0].shape[1]:
            raise MeshloomError("an empty list has no least or greatest part")
        return np.asarray(pick.reduce(np.asfortranarray(numbers(values[0])), axis=1))

    return function


def radians(angles: Array) -> Array:
    """As `np.radians`, which takes five times as long."""
    return angles * (np.pi / 180)


def degrees(angles: Array) -> Array:
    return angles * (180 / np.pi)


def _round(x: Array, digits: Array | float = 0.0) -> Array:
    return np.asarray(np.rint(x * 10.0**digits) / 10.0**digits)


def _smoothstep(low: Array, high: Array, x: Array) -> Array:
    t = ((x - low) / (high - low)).clip(0, 1)
    return np.asarray(t * t * (3 - 2 * t))


class Signature(NamedTuple):
    """A function of expressions, and how many arguments it takes. `most` is None for any."""

    function: Function
    least: int = 1
    most: int | None = 1


_OF_ONE: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "acos": np.arccos,
    "asin": np.arcsin,
    "atan": np.arctan,
    "ceil": np.ceil,
    "cos": cosine,
    "cosh": np.cosh,
    "degrees": degrees,
    "exp": np.exp,
    "float": np.positive,
    "floor": np.floor,
    "fract": lambda x: x - np.floor(x),
    "int": np.trunc,
    "log10": np.log10,
    "log2": np.log2,
    "radians": radians,
    "sign": np.sign,
    "sin": sine,
    "sinh": np.sinh,
    "sqrt": np.sqrt,
    "tan": np.tan,
    "tanh": np.tanh,
    "trunc": np.trunc,
}

FUNCTIONS = {
    **{name: Signature(elementwise(function)) for name, function in _OF_ONE.items()},
    "atan2": Signature(elementwise(np.arctan2), 2, 2),
    "bool": Signature(truth),
    "clamp": Signature(elementwise(lambda x, low=0, high=1: x.clip(low, high)), 1, 3),
    "cross": Signature(cross, 2, 2),
    "distance": Signature(lambda a, b: length(by_component(np.subtract, *_vectors(a, b))), 2, 2),
    "dot": Signature(dot, 2, 2),
    "fmod": Signature(elementwise(np.fmod), 2, 2),
    "hypot": Signature(elementwise(lambda *items: reduce(np.hypot, items)), 2, None),
    "length": Signature(length),
    "log": Signature(elementwise(lambda x, base=np.e: np.log(x) / np.log(base)), 1, 2),
    "max": Signature(_extreme(np.maximum), 1, None),
    "min": Signature(_extreme(np.minimum), 1, None),
    "mix": Signature(elementwise(lambda a, b, share: a + (b - a) * share), 3, 3),
    "normalize": Signature(normalize),
    "pow": Signature(elementwise(np.power), 2, 2),
    "round": Signature(elementwise(_round), 1, 2),
    "smoothstep": Signature(elementwise(_smoothstep), 3, 3),
}
