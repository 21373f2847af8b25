"""Cooperative cancelling: long work calls `checkpoint` between its steps."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event

_signal: ContextVar[Event | None] = ContextVar("signal", default=None)


class Cancelled(BaseException):
    """Unwinds cancelled work. Like `KeyboardInterrupt`, it passes `except Exception`."""


@contextmanager
def cancellable(signal: Event) -> Iterator[None]:
    """Make `checkpoint` raise in this thread once `signal` is set."""
    token = _signal.set(signal)
    try:
        yield
    finally:
        _signal.reset(token)


def checkpoint() -> None:
    """Raise `Cancelled` if the signal of the innermost `cancellable` is set."""
    signal = _signal.get()
    if signal is not None and signal.is_set():
        raise Cancelled
