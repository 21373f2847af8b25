"""Read a kernel's signature from its annotations, and convert arguments to match it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from operator import call
from typing import Any, NamedTuple, TypeAlias

import numpy as np

_SCALARS: dict[str, type] = {"int": int, "float": float, "bool": bool}
#: The dtype and the number of dimensions that each alias in `array_types` stands for.
_ARRAYS = {
    "Flags": ("bool", 1),
    "Bytes": ("uint8", 1),
    "Ints": ("int32", 1),
    "IntRows": ("int32", 2),
    "Floats": ("float64", 1),
    "FloatRows": ("float64", 2),
    "SingleRows": ("float32", 2),
}


class ArrayType(NamedTuple):
    """A C-contiguous array parameter."""

    alias: str
    dtype: str
    dimensions: int
    writable: bool


class StructType(NamedTuple):
    """A parameter that is a `NamedTuple` of arrays, scalars and further such tuples."""

    named_tuple: Any
    fields: list[ParameterType]


#: A plain `type` is `int`, `float` or `bool`.
ParameterType: TypeAlias = type | ArrayType | StructType


def parameter_types(function: Callable[..., Any]) -> list[ParameterType]:
    """The type of each parameter. A named tuple must be defined before its kernel is."""
    return _annotated_types(function.__annotations__, function.__globals__)


def _annotated_types(
    annotations: Mapping[str, Any], namespace: Mapping[str, Any]
) -> list[ParameterType]:
    types: list[ParameterType] = []
    for parameter, annotation in annotations.items():
        if parameter == "return":
            continue
        name = getattr(annotation, "__forward_arg__", annotation)  # As a NamedTuple stores it.
        if name in _SCALARS:
            types.append(_SCALARS[name])
        elif array := _ARRAYS.get(str(name).removesuffix("Out")):
            types.append(ArrayType(name, *array, writable=name.endswith("Out")))
        elif hasattr(struct := namespace.get(name), "_fields"):
            home = vars(sys.modules[struct.__module__])
            types.append(StructType(struct, _annotated_types(struct.__annotations__, home)))
        else:
            raise TypeError(f"a kernel cannot take {parameter}: {name}")
    return types


def converter(kind: ParameterType) -> Callable[[Any], Any]:
    """A function that converts an argument to its declared type, or raises `TypeError`.

    Both ways to run then see the same thing. Compiled code makes no checks of its own.
    """
    if isinstance(kind, StructType):
        return partial(_as_struct, kind.named_tuple, [*map(converter, kind.fields)])
    if not isinstance(kind, ArrayType):
        return kind
    dtype, dimensions = np.dtype(kind.dtype), kind.dimensions

    def to_read(arg: Any) -> Any:
        array = np.ascontiguousarray(arg, dtype)
        if array.ndim != dimensions:
            raise TypeError(f"expected {kind.alias}, got {array.dtype} of shape {array.shape}")
        return array if array.flags.aligned else array.copy()

    def to_write(arg: Any) -> Any:  # Writes to a converted copy would be lost.
        if arg.dtype != dtype or arg.ndim != dimensions or not arg.flags.carray:
            raise TypeError(f"expected {kind.alias}, got {arg.dtype} of shape {arg.shape}")
        return arg

    return to_write if kind.writable else to_read


def _as_struct(named_tuple: Any, converters: list[Callable[[Any], Any]], arg: Any) -> Any:
    if not isinstance(arg, named_tuple):
        raise TypeError(f"expected {named_tuple.__name__}, got {type(arg).__name__}")
    return named_tuple._make(map(call, converters, arg))


def as_memoryviews(args: Iterable[Any]) -> list[Any]:
    """Converted arguments, as an interpreted kernel gets them."""
    return [
        arg.data
        if isinstance(arg, np.ndarray)
        else arg._make(as_memoryviews(arg))  # type: ignore[attr-defined]
        if isinstance(arg, tuple)
        else arg
        for arg in args
    ]


def longest_array(args: Iterable[Any]) -> int:
    """The most rows that any array among converted arguments has."""
    longest = 0
    for arg in args:
        if isinstance(arg, np.ndarray):
            longest = max(longest, len(arg))
        elif isinstance(arg, tuple):
            longest = max(longest, longest_array(arg))
    return longest


def named_tuples(types: Iterable[ParameterType]) -> Iterator[Any]:
    """The named tuple classes among some types, nested ones too."""
    for kind in types:
        if isinstance(kind, StructType):
            yield kind.named_tuple
            yield from named_tuples(kind.fields)
