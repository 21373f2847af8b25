"""One source, two ways to run: interpreted on small input, compiled by Numba on large input.

A kernel is a plain loop over arrays. Its parameters are annotated with `int`, `float`, `bool` or
the aliases in `geomcore.arrays`, so it has one signature and can be compiled before it is needed.

Interpreted, a kernel sees memoryviews instead of arrays. They index several times faster and
yield Python integers, so 32-bit arithmetic does not wrap. A kernel therefore keeps to these rules:

- Read and write single items (`a[i]`, `a[i, j]`); use only `len`, `.shape` and 1-D slices.
- Allocate with `new_ints`, `new_floats` and `new_flags`, and call only `@subroutine` functions.
- Never divide by zero, and keep integers within 63 bits.
"""

from __future__ import annotations

import os
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import TYPE_CHECKING, Any, Generic, Literal, ParamSpec, TypeVar, cast

import numpy as np

from geomcore.arrays import FlagsOut, FloatsOut, IntsOut
from geomcore.cancel import checkpoint

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

P = ParamSpec("P")
R = TypeVar("R")
Mode = Literal["interpreted", "compiled"]

#: Loading Numba takes about this long, so shorter work is cheaper to interpret.
_PATIENCE_SECONDS = 0.5
_CHUNK = 1 << 16

_SCALARS: dict[str, type] = {"int": int, "float": float, "bool": bool}
_ARRAYS = {
    "Flags": ("bool", 1),
    "Bytes": ("uint8", 1),
    "Ints": ("int32", 1),
    "IntRows": ("int32", 2),
    "Floats": ("float64", 1),
    "FloatRows": ("float64", 2),
    "SingleRows": ("float32", 2),
}

_kernels: list[Kernel[..., Any]] = []
_unregistered: list[Callable[..., Any]] = []
_compiling = threading.Lock()
_forced: ContextVar[Mode | None] = ContextVar("forced", default=None)


class Kernel(Generic[P, R]):
    """A loop that picks its own way to run. Made by `@kernel`."""

    def __init__(self, function: Callable[P, R], cost: float) -> None:
        update_wrapper(self, function)
        self._function: Callable[..., Any] = function
        self._types = [kind for name, kind in function.__annotations__.items() if name != "return"]
        self._seconds_per_item = cost * 1e-6
        self._seconds_interpreted = 0.0
        self._compiled: Callable[..., Any] | None = None
        _kernels.append(self)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        checkpoint()
        prepared = _prepare(self._types, args)
        if self._worth_compiling(prepared):
            return cast(R, self.compile()(*prepared, **kwargs))
        return cast(R, self._interpret(prepared))

    def spread(self, count: int, *args: Any) -> None:
        """Run a kernel whose first parameters are `start, stop` over `range(count)`, on all cores.

        Chunks must write to separate places, so that results do not depend on the thread count.
        """
        checkpoint()
        prepared = _prepare(self._types[2:], args)
        if not self._worth_compiling(prepared):
            self._interpret([0, count, *prepared])
        elif count <= _CHUNK:
            self.compile()(0, count, *prepared)
        else:
            chunks = [
                _pool().submit(self.compile(), start, min(start + _CHUNK, count), *prepared)
                for start in range(0, count, _CHUNK)
            ]
            try:
                for chunk in chunks:
                    chunk.result()
                    checkpoint()
            finally:
                for chunk in chunks:
                    chunk.cancel()

    def compile(self) -> Callable[..., Any]:
        """Compile the kernel, or load it from Numba's disk cache."""
        with _compiling:
            if self._compiled is None:
                self._compiled = _compile(self._function, self._types)
            return self._compiled

    def _worth_compiling(self, args: list[Any]) -> bool:
        if mode := _forced.get():
            return mode == "compiled"
        if self._compiled is not None:
            return True
        items = max((len(arg) for arg in args if isinstance(arg, np.ndarray)), default=0)
        # Time already spent counts for a quarter, so that many small calls end up compiled too.
        expected = items * self._seconds_per_item + self._seconds_interpreted / 4
        return expected > _PATIENCE_SECONDS

    def _interpret(self, args: list[Any]) -> Any:
        began = time.perf_counter()
        result = self._function(*(a.data if isinstance(a, np.ndarray) else a for a in args))
        self._seconds_interpreted += time.perf_counter() - began
        return tuple(map(_unview, result)) if isinstance(result, tuple) else _unview(result)


def kernel(cost: float = 2.0) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Declare a kernel. `cost` is its rough interpreted time, in microseconds for each row of
    its longest array."""
    return lambda function: Kernel(function, cost)


def subroutine(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels call a function. It stays an ordinary Python function."""
    _unregistered.append(function)
    return function


def new_ints(count: int, fill: int) -> IntsOut:
    return cast(IntsOut, np.full(count, fill, np.int32).data)


def new_floats(count: int) -> FloatsOut:
    return cast(FloatsOut, np.zeros(count).data)


def new_flags(count: int) -> FlagsOut:
    return cast(FlagsOut, np.zeros(count, np.bool_).data)


@contextmanager
def forced(mode: Mode) -> Iterator[None]:
    """Run every kernel one way, whatever the size of its input."""
    token = _forced.set(mode)
    try:
        yield
    finally:
        _forced.reset(token)


def compile_all() -> None:
    """Compile every kernel that has been imported, which fills the disk cache."""
    for item in _kernels:
        item.compile()


def _prepare(types: list[str], args: tuple[Any, ...]) -> list[Any]:
    """Bring arguments to their declared types, so that both ways to run see the same thing."""
    prepared = []
    for name, arg in zip(types, args, strict=True):
        if name in _SCALARS:
            prepared.append(_SCALARS[name](arg))
            continue
        dtype, dimensions = _ARRAYS[name.removesuffix("Out")]
        array = np.ascontiguousarray(arg, dtype)
        lost = name.endswith("Out") and not (arg.dtype == dtype and arg.flags.c_contiguous)
        if array.ndim != dimensions or lost:  # Writes to a converted copy would be lost.
            raise TypeError(f"expected {name}, got {arg.dtype} of shape {arg.shape}")
        prepared.append(array)
    return prepared


def _unview(value: Any) -> Any:
    return np.asarray(value) if isinstance(value, memoryview) else value


@cache
def _pool() -> ThreadPoolExecutor:
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="kernel")


@cache
def _numba() -> Any:
    """Import Numba and teach it the allocators."""
    import numba
    from numba.extending import overload

    overload(new_ints)(lambda count, fill: lambda count, fill: np.full(count, fill, np.int32))
    overload(new_floats)(lambda count: lambda count: np.zeros(count))
    overload(new_flags)(lambda count: lambda count: np.zeros(count, np.bool_))
    return numba


def _borrowed_code_checksum(function: Callable[..., Any]) -> int:
    """A checksum of the files that hold the subroutines which a kernel calls."""
    reached = [function]
    for caller in reached:
        named = (caller.__globals__.get(name) for name in caller.__code__.co_names)
        reached += [f for f in named if isinstance(f, FunctionType) and f not in reached]
    files = sorted({f.__code__.co_filename for f in reached})
    return zlib.crc32(b"".join(Path(name).read_bytes() for name in files))


def _compile(function: Callable[..., Any], types: list[str]) -> Any:
    numba = _numba()
    while _unregistered:
        # Subroutines allocate nothing, so they can skip counting references to their arrays.
        numba.extending.register_jitable(error_model="numpy", _nrt=False)(_unregistered.pop())

    def numba_type(name: str) -> Any:
        if name in _SCALARS:
            return numba.typeof(_SCALARS[name]())
        dtype, dimensions = _ARRAYS[name.removesuffix("Out")]
        item = numba.from_dtype(np.dtype(dtype))
        return numba.types.Array(item, dimensions, "C", readonly=not name.endswith("Out"))

    signature = tuple(map(numba_type, types))
    # Numba's cache watches only the kernel's own file, and names its entries after the kernel.
    function.__qualname__ = f"{function.__name__}_{_borrowed_code_checksum(function):08x}"
    try:
        return numba.njit(signature, cache=True, nogil=True, error_model="numpy")(function)
    except (RuntimeError, OSError):  # There is nowhere to write the cache.
        return numba.njit(signature, nogil=True, error_model="numpy")(function)
