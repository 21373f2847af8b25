"""The LRU cache of node results, with a memory budget."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from operator import is_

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

#: A node's outputs, the arrays that own their memory, and the arrays as the meshes hold them.
_Entry = tuple[dict[str, Mesh | Field], list[Array], list[Array]]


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
        self._entries: OrderedDict[bytes, _Entry] = OrderedDict()
        #: How many times the entries hold each array, by its `id`.
        self._users: dict[int, int] = {}
        #: The keys that were used since the last `recount`.
        self._used: set[bytes] = set()
        #: The keys that the present frame of a drag has added, and those that the last one did.
        self._added: set[bytes] | None = None
        self._last_added: set[bytes] = set()

    def __contains__(self, key: bytes) -> bool:
        return key in self._entries

    def __len__(self) -> int:
        return len(self._entries)

    def get(self, key: bytes) -> dict[str, Mesh | Field] | None:
        if key not in self._entries:
            return None
        self._entries.move_to_end(key)
        self._used.add(key)
        return self._entries[key][0]

    def put(self, key: bytes, outputs: dict[str, Mesh | Field]) -> None:
        """Store a node's outputs. Storing them again counts the adjacency built since."""
        held: list[Array] = []
        for value in outputs.values():
            if isinstance(value, Mesh):
                held += arrays_of(value)
            elif isinstance(value, Operation):
                return  # It costs nothing to make again, and may hold meshes that go uncounted.
        if old := self._entries.get(key):
            if len(held) == len(old[2]) and all(map(is_, held, old[2])):
                self._entries[key] = outputs, old[1], held
                self.get(key)
                return
            self._drop(key)
        elif self._added is not None:
            self._added.add(key)
        arrays = [_owner(array) for array in held]
        self._entries[key] = outputs, arrays, held
        self._used.add(key)
        self.size += _OVERHEAD
        for array in arrays:
            users = self._users[id(array)] = self._users.get(id(array), 0) + 1
            if users == 1:
                self.size += array.nbytes + _ARRAY_OVERHEAD
        while self.size > self.budget:
            self._drop(next(iter(self._entries)))

    @contextmanager
    def frame_of_drag(self, dragging: bool) -> Iterator[None]:
        """Around an evaluation. Each frame of a drag evicts what only the one before it needed.

        A long drag then leaves the rest of the cache alone, and reuses the same memory.
        """
        self._added = added = set[bytes]() if dragging else None
        last, self._last_added = self._last_added, set()
        try:
            yield
        finally:
            self._added = None
        if added:
            for key in last - self._used:
                if key in self._entries:
                    self._drop(key)
            self._last_added = added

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
            if users := self._users.pop(id(array)) - 1:
                self._users[id(array)] = users
            else:
                self.size -= array.nbytes + _ARRAY_OVERHEAD
