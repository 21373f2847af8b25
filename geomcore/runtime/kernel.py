"""One source, two ways to run: interpreted on small input, compiled by Numba on large input.

A kernel is a plain loop over arrays. Its parameters are annotated with `int`, `float`, `bool`,
the aliases in `array_types`, or a `NamedTuple` of those. So it has one signature, and can be
compiled before it is needed. A kernel that needs ten arrays or more takes them in named tuples.

Interpreted, a kernel sees memoryviews instead of arrays. They index several times faster and
yield Python integers, so 32-bit arithmetic does not wrap. A kernel therefore keeps to these rules:

- Read and write single items (`a[i]`, `a[i, j]`); use only `len`, `.shape` and 1-D slices.
- Allocate with `new_ints`, `new_floats` and `new_flags`, and call only `@subroutine` functions.
- Unpack a named tuple before a hot loop, because the interpreter is slow to read its fields.
- Never divide by zero, and keep integers within 63 bits. For a hash that must wrap, use
  `multiply_add`.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import update_wrapper
from importlib import import_module
from operator import call
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, ParamSpec, TypeVar, cast

import numpy as np

from geomcore.runtime import numba_cache
from geomcore.runtime.cancel import checkpoint
from geomcore.runtime.parallel import CHUNK, in_chunks
from geomcore.runtime.signatures import as_memoryviews, converter, longest_array, parameter_types

P = ParamSpec("P")
R = TypeVar("R")
Mode = Literal["interpreted", "compiled"]

#: About how long it takes to import Numba, to load a kernel from disk, and to compile one.
#: Shorter work is cheaper to interpret.
_IMPORT_SECONDS, _LOAD_SECONDS, _COMPILE_SECONDS = 0.5, 0.01, 1.0
#: A thread's chunk is about this much interpreted work, or a millisecond of compiled work.
_CHUNK_SECONDS, _LEAST_CHUNK = 0.05, 1024

#: The packages whose kernels nearly every operation calls.
_SHARED = ("geomcore.numeric.", "geomcore.mesh.", "geomcore.query.")

_kernels: list[Kernel[..., Any]] = []
_compiling = threading.Lock()
_forced: ContextVar[Mode | None] = ContextVar("forced", default=None)


class Compiler:
    """The state of compiling, which the whole process shares."""

    #: Whether a kernel is being compiled for the first time, which a progress display should say.
    busy = False
    #: If set, it is called with a kernel's name, and waits while another process compiles that
    #: kernel to the disk cache.
    delegate: ClassVar[Callable[[str], None] | None] = None
    seconds_interpreted = 0.0


class Kernel(Generic[P, R]):
    """A loop that picks its own way to run. Made by `@kernel`."""

    def __init__(self, function: Callable[P, R], cost: float) -> None:
        update_wrapper(self, function)
        self._function: Callable[..., Any] = function
        self.name = f"{function.__module__}.{function.__name__}"
        self._types = parameter_types(function)
        self._converters = [*map(converter, self._types)]
        self._seconds_per_item = cost * 1e-6
        self._seconds_interpreted = 0.0
        self._compiled: Callable[..., Any] | None = None
        self._entry: Callable[..., Any] | None = None
        _kernels.append(self)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        prepared = self._converted(args)
        if self._worth_compiling(prepared):
            return cast(R, (self._entry or self._load())(*prepared, **kwargs))
        return cast(R, self._interpret(prepared))

    def spread(self, count: int, *args: Any) -> None:
        """Run a kernel whose first parameters are `start, stop` over `range(count)`, on all cores.

        Chunks must write to separate places, so that results do not depend on the thread count.
        """
        prepared = self._converted((0, count, *args))
        if not self._worth_compiling(prepared):
            self._interpret(prepared)
            return
        compiled = self._entry or self._load()
        if count <= _LEAST_CHUNK:
            compiled(*prepared)
            return
        chunks = 1 + int(longest_array(prepared) * self._seconds_per_item / _CHUNK_SECONDS)
        size, rest = min(CHUNK, max(_LEAST_CHUNK, -(-count // chunks))), prepared[2:]
        in_chunks(count, lambda start, stop: compiled(start, stop, *rest), size)

    def _converted(self, args: tuple[Any, ...]) -> list[Any]:
        checkpoint()
        if len(args) != len(self._converters):
            raise TypeError(f"{self.name} takes {len(self._converters)} arguments, not {len(args)}")
        return list(map(call, self._converters, args))

    @property
    def is_ready(self) -> bool:
        """Whether it is compiled already, here or on disk."""
        return self._compiled is not None or numba_cache.is_on_disk(self._function)

    @property
    def runs_at_once(self) -> bool:
        """Whether it can run compiled with no wait, for a caller that has another way."""
        if mode := _forced.get():
            return mode == "compiled"
        if self._compiled is not None:
            return True
        return numba_cache.numba_is_loaded() and not _compiling.locked() and self.is_ready

    def compile(self) -> Callable[..., Any]:
        """Compile the kernel, or load it from Numba's disk cache."""
        if self._compiled is None:
            with _compiling:
                try:
                    Compiler.busy = not self.is_ready
                    if Compiler.busy and Compiler.delegate:
                        Compiler.delegate(self.name)
                    self._compiled = self._compiled or numba_cache.compiled(
                        self._function, self._types
                    )
                finally:
                    Compiler.busy = False
        return self._compiled

    def _load(self) -> Callable[..., Any]:
        """The machine code itself. Numba's dispatch on types costs more than a small loop."""
        dispatcher: Any = self.compile()
        self._entry = dispatcher.get_overload(dispatcher.signatures[0])
        return cast(Callable[..., Any], self._entry)

    def _worth_compiling(self, args: list[Any]) -> bool:
        if mode := _forced.get():
            return mode == "compiled"
        if self._compiled is not None:
            return True
        now = longest_array(args) * self._seconds_per_item
        if now + self._seconds_interpreted <= _LOAD_SECONDS:
            return False
        # Time already spent counts for a quarter, so that many small calls end up compiled too.
        expected = now + self._seconds_interpreted / 4
        if numba_cache.numba_is_loaded():  # The work is large, and later runs repay the compiling.
            return self.is_ready or expected > _COMPILE_SECONDS / 8
        cost = max(0.0, _IMPORT_SECONDS - Compiler.seconds_interpreted / 2)  # All kernels share it.
        return expected > cost + (0.0 if self.is_ready else _COMPILE_SECONDS)

    def _interpret(self, args: list[Any]) -> Any:
        began = time.perf_counter()
        result = self._function(*as_memoryviews(args))
        self._seconds_interpreted += (spent := time.perf_counter() - began)
        Compiler.seconds_interpreted += spent
        return tuple(map(_unview, result)) if isinstance(result, tuple) else _unview(result)


def kernel(cost: float = 2.0) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Declare a kernel. `cost` is its rough interpreted time, in microseconds for each row of
    its longest array."""
    return lambda function: Kernel(function, cost)


def subroutine(function: Callable[P, R]) -> Callable[P, R]:
    """Let kernels call a function. It stays an ordinary Python function."""
    numba_cache.unregistered.append(function)
    return function


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """A subroutine that is compiled into each caller, because passing it arrays would take as
    long as its work."""
    numba_cache.inlined.add(function)
    return subroutine(function)


@contextmanager
def forced(mode: Mode) -> Iterator[None]:
    """Run every kernel one way, whatever the size of its input."""
    token = _forced.set(mode)
    try:
        yield
    finally:
        _forced.reset(token)


def all_kernels() -> list[Kernel[..., Any]]:
    """Every kernel, after importing each module that has one. The most used packages come first."""
    root = Path(__file__).parents[1]
    for file in root.rglob("*.py"):
        if b"\n@kernel(" in file.read_bytes():
            parts = file.relative_to(root.parent).with_suffix("").parts
            import_module(".".join(parts).removesuffix(".__init__"))
    return sorted(_kernels, key=lambda item: (not item.name.startswith(_SHARED), item.name))


def compile_all() -> None:
    for item in all_kernels():
        item.compile()


def _unview(value: Any) -> Any:
    return np.asarray(value) if isinstance(value, memoryview) else value
