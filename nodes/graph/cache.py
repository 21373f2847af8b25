"""Node results, kept under a memory budget."""

from __future__ import annotations

from collections import Counter, OrderedDict

import numpy as np

from geomcore.arrays import Array
from geomcore.limits import Limit
from geomcore.mesh import Mesh, arrays_of

CACHE_MEGABYTES = Limit("MESHLOOM_CACHE_MB", 2048)

#: What an entry costs beyond its arrays, so that tiny meshes cannot pile up without bound.
_OVERHEAD = 4096


def _owner(array: Array) -> Array:
    """A view keeps the whole of its base alive."""
    return array.base if isinstance(array.base, np.ndarray) else array


class MeshCache:
    """Drops the least recently used mesh first. An array that meshes share is counted once."""

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self.size = 0
        self._entries: OrderedDict[bytes, tuple[Mesh, list[Array]]] = OrderedDict()
        self._users: Counter[int] = Counter()

    def __contains__(self, key: bytes) -> bool:
        return key in self._entries

    def get(self, key: bytes) -> Mesh | None:
        if key not in self._entries:
            return None
        self._entries.move_to_end(key)
        return self._entries[key][0]

    def put(self, key: bytes, mesh: Mesh) -> None:
        """Store a mesh. Storing it again counts the adjacency that it has built since."""
        if key in self._entries:
            self._drop(key)
        arrays = [_owner(array) for array in arrays_of(mesh)]
        self._entries[key] = mesh, arrays
        self.size += _OVERHEAD
        for array in arrays:
            self._users[id(array)] += 1
            if self._users[id(array)] == 1:
                self.size += array.nbytes
        while self.size > self.budget:
            self._drop(next(iter(self._entries)))

    def _drop(self, key: bytes) -> None:
        self.size -= _OVERHEAD
        for array in self._entries.pop(key)[1]:
            self._users[id(array)] -= 1
            if not self._users[id(array)]:
                del self._users[id(array)]
                self.size -= array.nbytes
