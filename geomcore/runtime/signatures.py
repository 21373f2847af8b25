"""Read a kernel's signature from its annotations, and convert arguments to match it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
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


def converted(types: list[ParameterType], args: Iterable[Any], nested: bool = False) -> list[Any]:
    """Convert arguments to their declared types, so that both ways to run see the same thing."""
    results: list[Any] = []
    for kind, arg in zip(types, args, strict=True):
        if isinstance(kind, ArrayType):
            array = np.ascontiguousarray(arg, kind.dtype)
            # Writes to a converted copy would be lost.
            lost = kind.writable and not (arg.dtype == kind.dtype and arg.flags.c_contiguous)
            if array.ndim != kind.dimensions or lost:
                raise TypeError(f"expected {kind.alias}, got {arg.dtype} of shape {arg.shape}")
            if nested and not kind.writable and array.flags.writeable:
                array = array.view()  # Numba casts to read-only, but not inside a named tuple.
                array.setflags(write=False)
            results.append(array)
        elif isinstance(kind, StructType):
            if not isinstance(arg, kind.named_tuple):
                raise TypeError(f"expected {kind.named_tuple.__name__}, got {type(arg).__name__}")
            results.append(kind.named_tuple._make(converted(kind.fields, arg, nested=True)))
        else:
            results.append(kind(arg))
    return results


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
