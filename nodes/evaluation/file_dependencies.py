"""Files that a node's settings do not show, such as one whose name a group is given as text."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nodes.document.paths import file_state
from nodes.document.scope import Scope
from nodes.hashing import digest


class LateFiles:
    """Such files are noted as a node runs. When one changes, the node's result gets a new key."""

    def __init__(self) -> None:
        self._states: dict[bytes, dict[Path, Any]] = {}
        #: The key that took the place of each outdated one.
        self._renamed: dict[bytes, bytes] = {}

    def __len__(self) -> int:
        return len(self._states)

    def current_key(self, settled: bytes, scope: Scope) -> bytes:
        """The key of a result, from that of its settings and inputs. Tells `scope` of its files."""
        key = self._renamed.get(settled, settled)
        if states := self._states.get(key):
            if all(file_state(path) == state for path, state in states.items()):
                scope.note(states)
            else:
                del self._states[key]
                key = self._renamed[settled] = digest(key)
        return key

    @contextmanager
    def noting(self, key: bytes, scope: Scope) -> Iterator[None]:
        start = len(scope.lookups)
        try:
            yield
        finally:
            for states in scope.lookups[start:]:
                self._states[key] = states | self._states.get(key, {})
