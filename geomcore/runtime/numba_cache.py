"""Compile kernels with Numba and cache them on disk. Numba is imported on first use."""

from __future__ import annotations

import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

from geomcore.runtime.intrinsics import register_with_numba
from geomcore.runtime.signatures import (
    ArrayType,
    ParameterType,
    StructType,
    named_tuples,
    parameter_types,
)

#: Subroutines that are not yet registered with Numba.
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


def compiled(function: Callable[..., Any], types: list[ParameterType]) -> Any:
    """Compile a kernel for its one signature, or load it from the disk cache."""
    numba = _numba()
    while unregistered:
        # Subroutines allocate nothing, so they can skip counting references to their arrays.
        routine = unregistered.pop()
        options = {"error_model": "numpy", "_nrt": False, "forceinline": routine in inlined}
        numba.extending.register_jitable(**options)(routine)

    def numba_type(kind: ParameterType) -> Any:
        if isinstance(kind, ArrayType):
            item = numba.from_dtype(np.dtype(kind.dtype))
            return numba.types.Array(item, kind.dimensions, "C", readonly=not kind.writable)
        if isinstance(kind, StructType):
            fields = [*map(numba_type, kind.fields)]
            return numba.types.BaseTuple.from_types(fields, kind.named_tuple)
        return numba.typeof(kind())

    signature = tuple(map(numba_type, types))
    function.__qualname__ = _entry_name(function)
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(signature, cache=True, **options)(function)
    except (RuntimeError, OSError):  # There is nowhere to write the cache.
        return numba.njit(signature, **options)(function)


@cache
def _entry_name(function: Callable[..., Any]) -> str:
    """A kernel's name in the disk cache.

    Numba notices changes to a kernel's own file only. So the name includes a checksum of the files
    that define the kernel's subroutines and named tuples.
    """
    reached = [function]
    for caller in reached:
        named = (caller.__globals__.get(name) for name in caller.__code__.co_names)
        reached += [f for f in named if isinstance(f, FunctionType) and f not in reached]
    modules = (sys.modules[kind.__module__] for kind in named_tuples(parameter_types(function)))
    files = sorted({f.__code__.co_filename for f in reached} | {str(m.__file__) for m in modules})
    return f"{function.__name__}_{zlib.crc32(b''.join(Path(f).read_bytes() for f in files)):08x}"


@cache
def _numba() -> Any:
    """Import Numba and teach it the intrinsics."""
    import numba

    from geomcore.runtime.allocator import keep_freed_memory

    keep_freed_memory()  # Only large work comes here.
    register_with_numba()
    return numba
