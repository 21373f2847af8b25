"""Hash values into the keys of the evaluation cache."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

_T = TypeVar("_T")

_MOST_REMEMBERED = 4096


def digest(*facts: object) -> bytes:
    """A 16-byte hash of the values' `repr`, which must therefore tell different values apart."""
    return hashlib.blake2b(ascii(facts).encode(), digest_size=16).digest()


def combine(digests: list[bytes]) -> bytes:
    """A hash of some results of `digest`, in order."""
    return hashlib.blake2b(b"".join(digests), digest_size=16).digest()


def by_identity(function: Callable[..., _T]) -> Callable[..., _T]:
    """Remember results by the identity of the first argument, and the values of any others.

    It is for the values in a graph, which never change, and which a drag reads for every frame.
    """
    results: dict[Hashable, tuple[Any, _T]] = {}

    def remembering(value: Any, *more: Hashable) -> _T:
        if (found := results.get(key := (id(value), more))) is None:
            if len(results) >= _MOST_REMEMBERED:
                results.clear()
            found = results[key] = value, function(value, *more)  # Held, its id stays its own.
        return found[1]

    return remembering
