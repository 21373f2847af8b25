"""Spare work that is done again with other values from deriving the same adjacency again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from geomcore.topology import Topology

#: Work that goes through many topologies, as remeshing does, must not keep them all alive.
_MOST_NOTED = 8


class Reuse:
    """Matches topologies with equal ones from the last time that some work was done."""

    def __init__(self, earlier: Iterable[Topology]) -> None:
        self._earlier = list(earlier)
        #: The topologies whose adjacency was needed this time.
        self.noted: list[Topology] = []

    def twin(self, topology: Topology) -> Topology:
        """An equal topology that is known already, or else this one."""
        known = self.noted + self._earlier
        if topology in known:
            return topology
        return next((other for other in known if same_faces(topology, other)), topology)

    @contextmanager
    def active(self) -> Iterator[None]:
        token = _active.set(self)
        try:
            yield
        finally:
            _active.reset(token)


_active: ContextVar[Reuse | None] = ContextVar("reuse", default=None)


def adjacency_holder(topology: Topology) -> Topology:
    """The topology to ask for adjacency that this one lacks. Mostly that is itself."""
    if (reuse := _active.get()) is None:
        return topology
    twin = reuse.twin(topology)
    if twin not in reuse.noted and len(reuse.noted) < _MOST_NOTED:
        reuse.noted.append(twin)
    return twin


def same_faces(a: Topology, b: Topology) -> bool:
    return a is b or (
        a.point_count == b.point_count
        and np.array_equal(a.corner_points, b.corner_points)
        and np.array_equal(a.face_offsets, b.face_offsets)
        and all(map(np.array_equal, a.curves, b.curves))
    )
