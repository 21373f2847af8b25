"""The LRU cache of node results, with a memory budget."""

from __future__ import annotations

from collections import Counter, OrderedDict
from itertools import islice

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.mesh import arrays_of
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import Limit
from nodes.fields.fields import Field, Operation

CACHE_MEGABYTES = Limit("MESHLOOM_CACHE_MB", 2048)

#: What an entry costs beyond its arrays, so that tiny meshes cannot pile up without bound.
_OVERHEAD = 4096
#: What an array costs beyond its data, with this cache's bookkeeping for it.
_ARRAY_OVERHEAD = 400


def _owner(array: Array) -> Array:
    """The array whose memory this one uses. A view keeps the whole of its base alive."""
    return array.base if isinstance(array.base, np.ndarray) else array


class ResultCache:
    """Nodes' outputs by cache key. Beyond `budget` bytes, the least recently used are evicted.

    An array that meshes share is counted once.
    """

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self.size = 0
        self._entries: OrderedDict[bytes, tuple[dict[str, Mesh | Field], list[Array]]] = (
            OrderedDict()
        )
        #: How many times the entries hold each array, by its `id`.
        self._users: Counter[int] = Counter()
        #: The keys that were used since the last `recount`.
        self._used: set[bytes] = set()

    def __contains__(self, key: bytes) -> bool:
        return key in self._entries

    def get(self, key: bytes) -> dict[str, Mesh | Field] | None:
        if key not in self._entries:
            return None
        self._entries.move_to_end(key)
        self._used.add(key)
        return self._entries[key][0]

    def put(self, key: bytes, outputs: dict[str, Mesh | Field]) -> None:
        """Store a node's outputs. Storing them again counts the adjacency built since."""
        if any(isinstance(value, Operation) for value in outputs.values()):
            return  # It costs nothing to make again, and may hold meshes that cannot be counted.
        if key in self._entries:
            self._drop(key)
        meshes = [value for value in outputs.values() if isinstance(value, Mesh)]
        arrays = [_owner(array) for mesh in meshes for array in arrays_of(mesh)]
        self._entries[key] = outputs, arrays
        self._used.add(key)
        self.size += _OVERHEAD
        for array in arrays:
            self._users[id(array)] += 1
            if self._users[id(array)] == 1:
                self.size += array.nbytes + _ARRAY_OVERHEAD
        while self.size > self.budget:
            self._drop(next(iter(self._entries)))

    def recount(self) -> None:
        """Measure again the results that were used since the last recount.

        A mesh grows after it is stored, when a later node or the window reads its adjacency.
        """
        for key in reversed(list(islice(reversed(self._entries), len(self._used)))):
            if key in self._entries:
                self.put(key, self._entries[key][0])
        self._used.clear()

    def _drop(self, key: bytes) -> None:
        self._used.discard(key)
        self.size -= _OVERHEAD
        for array in self._entries.pop(key)[1]:
            self._users[id(array)] -= 1
            if not self._users[id(array)]:
                del self._users[id(array)]
                self.size -= array.nbytes + _ARRAY_OVERHEAD
