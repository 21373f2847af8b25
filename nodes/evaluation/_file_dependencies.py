"""Invalidate cached results when a file changes that was found only while their node ran.

A path in a node's own settings is hashed into its key by `prepare`. This is for the others, such as
a file whose name a group is given as text.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from nodes.document.paths import file_state
from nodes.document.scope import Scope
from nodes.hashing import digest


class FileDependencies:
    """The files that each result read. When one changes, the result gets a new cache key."""

    def __init__(self) -> None:
        self._states: dict[bytes, dict[Path, Any]] = {}
        #: For each base key whose files have changed, the key that is used instead.
        self._replacement_keys: dict[bytes, bytes] = {}

    def __len__(self) -> int:
        return len(self._states)

    def current_key(self, base_key: bytes, scope: Scope) -> bytes:
        """The cache key of a result, given the hash of its settings and inputs.

        If its recorded files are unchanged, they are recorded in `scope` too.
        """
        key = self._replacement_keys.get(base_key, base_key)
        if states := self._states.get(key):
            if all(file_state(path) == state for path, state in states.items()):
                scope.record_files(states)
            else:
                del self._states[key]
                key = self._replacement_keys[base_key] = digest(key)
        return key

    def record(self, key: bytes, lookups: list[dict[Path, Any]]) -> None:
        """Record some of `Scope.lookups` as the dependencies of `key`."""
        for states in lookups:
            self._states[key] = states | self._states.get(key, {})
