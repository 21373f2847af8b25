"""Numba, and its cache on disk. Nothing here imports it until a kernel is compiled."""

from __future__ import annotations

import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

SCALARS: dict[str, type] = {"int": int, "float": float, "bool": bool}
#: The type of item and the number of dimensions that each alias of `geomcore.arrays` stands for.
ARRAYS = {
    "Flags": ("bool", 1),
    "Bytes": ("uint8", 1),
    "Ints": ("int32", 1),
    "IntRows": ("int32", 2),
    "Floats": ("float64", 1),
    "FloatRows": ("float64", 2),
    "SingleRows": ("float32", 2),
}

#: Subroutines that Numba has yet to be told of.
unregistered: list[Callable[..., Any]] = []
inlined: set[Callable[..., Any]] = set()


def numba_is_loaded() -> bool:
    return bool(_numba.cache_info().currsize)


def is_on_disk(function: Callable[..., Any]) -> bool:
    """Whether a kernel can be loaded without compiling. It does not see a cache kept elsewhere."""
    source = Path(function.__code__.co_filename)
    python = "py{}{}".format(*sys.version_info) + getattr(sys, "abiflags", "")
    name = f"{source.stem}.{_entry_name(function)}-{function.__code__.co_firstlineno}.{python}.nbi"
    return (source.parent / "__pycache__" / name).exists()


def compiled(function: Callable[..., Any], types: list[str]) -> Any:
    numba = _numba()
    while unregistered:
        # Subroutines allocate nothing, so they can skip counting references to their arrays.
        routine = unregistered.pop()
        options = {"error_model": "numpy", "_nrt": False, "forceinline": routine in inlined}
        numba.extending.register_jitable(**options)(routine)

    def numba_type(name: str) -> Any:
        if name in SCALARS:
            return numba.typeof(SCALARS[name]())
        dtype, dimensions = ARRAYS[name.removesuffix("Out")]
        item = numba.from_dtype(np.dtype(dtype))
        return numba.types.Array(item, dimensions, "C", readonly=not name.endswith("Out"))

    signature = tuple(map(numba_type, types))
    function.__qualname__ = _entry_name(function)
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(signature, cache=True, **options)(function)
    except (RuntimeError, OSError):  # There is nowhere to write the cache.
        return numba.njit(signature, **options)(function)


@cache
def _entry_name(function: Callable[..., Any]) -> str:
    """Numba watches only a kernel's own file, so the name sums up its subroutines' files too."""
    reached = [function]
    for caller in reached:
        named = (caller.__globals__.get(name) for name in caller.__code__.co_names)
        reached += [f for f in named if isinstance(f, FunctionType) and f not in reached]
    files = sorted({f.__code__.co_filename for f in reached})
    return f"{function.__name__}_{zlib.crc32(b''.join(Path(f).read_bytes() for f in files)):08x}"


@cache
def _numba() -> Any:
    """Import Numba and teach it what `geomcore.kernel` offers to kernels."""
    import numba
    from numba.extending import overload

    from geomcore.allocator import keep_freed_memory
    from geomcore.kernel import multiply_add, new_flags, new_floats, new_ints

    keep_freed_memory()  # Only large work comes here.
    overload(new_ints)(lambda count, fill: lambda count, fill: np.full(count, fill, np.int32))
    overload(new_floats)(lambda count: lambda count: np.zeros(count))
    overload(new_flags)(lambda count: lambda count: np.zeros(count, np.bool_))
    bits = np.uint64
    overload(multiply_add)(lambda a, b, c: lambda a, b, c: np.int64(bits(a) * bits(b) + bits(c)))
    return numba
