"""Reuse cached adjacency when an operation produces the same faces as it did last time.

While a slider moves, a node makes new `Topology` objects that equal its previous ones. Inside
`TopologyCache.active`, such a topology asks its earlier twin for edges and other adjacency instead
of deriving them again.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from geomcore.mesh.topology import Topology, adjacency_source

#: Work that goes through many topologies, as remeshing does, must not keep them all alive.
_MAX_NOTED = 8


class TopologyCache:
    """Matches topologies with equal ones from an earlier run, or from earlier in this run."""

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
        """Within this context, a topology takes its adjacency from its `twin`."""
        token = adjacency_source.set(self._noted_twin)
        try:
            yield
        finally:
            adjacency_source.reset(token)

    def _noted_twin(self, topology: Topology) -> Topology:
        twin = self.twin(topology)
        if twin not in self.noted and len(self.noted) < _MAX_NOTED:
            self.noted.append(twin)
        return twin


def same_faces(a: Topology, b: Topology) -> bool:
    """Whether two topologies have the same point count, faces and curves, in the same order."""
    return a is b or (
        a.point_count == b.point_count
        and np.array_equal(a.corner_points, b.corner_points)
        and np.array_equal(a.face_offsets, b.face_offsets)
        and all(map(np.array_equal, a.curves, b.curves))
    )
