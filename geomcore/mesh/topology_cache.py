"""Reuse cached adjacency when an operation produces the same faces as it did last time.

While a slider moves, a node makes new `Topology` objects that equal its previous ones. Inside
`TopologyCache.active`, such a topology asks its earlier twin for edges and other adjacency instead
of deriving them again. An operation can go further with `with_faces_reused`, and skip making its
faces and transferring attributes when only points have moved.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from geomcore.mesh.attributes import Attribute
from geomcore.mesh.history import chart_is_uv
from geomcore.mesh.mesh import Mesh
from geomcore.mesh.topology import Topology, adjacency_source
from geomcore.runtime.array_types import Flags, FloatRows

#: Work that goes through many topologies, as remeshing does, must not keep them all alive.
_MAX_NOTED = 8

_active: ContextVar[TopologyCache | None] = ContextVar("topology_cache", default=None)


class TopologyCache:
    """Matches topologies with equal ones from an earlier run, or from earlier in this run."""

    def __init__(self, earlier: Iterable[Topology], steps: Mapping[str, Mesh] = {}) -> None:
        self._earlier, self.earlier_steps = list(earlier), steps
        #: The meshes before and after each call of `with_faces_reused`, without their positions.
        self.steps: dict[str, Mesh] = {}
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
        token, own = adjacency_source.set(self._noted_twin), _active.set(self)
        try:
            yield
        finally:
            adjacency_source.reset(token)
            _active.reset(own)

    def _noted_twin(self, topology: Topology) -> Topology:
        twin = self.twin(topology)
        if twin not in self.noted and len(self.noted) < _MAX_NOTED:
            self.noted.append(twin)
        return twin


def with_faces_reused(
    step: str, mesh: Mesh, positions: FloatRows, make: Callable[[], Mesh], *settings: Flags
) -> Mesh:
    """`make()`, which has these `positions`; or last run's result of this step, moved to them.

    The faces and attributes that `make` gives must depend on nothing but `settings` and the faces,
    curves and attributes of `mesh`. It must give no warning.
    """
    cache = _active.get()
    if cache is None or len(cache.steps) >= 2 * _MAX_NOTED:
        return make()
    key = " ".join([step, str(mesh.corner_count), *(np.packbits(s).data.hex() for s in settings)])
    before, after = (cache.earlier_steps.get(f"{side} {key}") for side in ("before", "after"))
    if before is not None and after is not None and _differ_only_in_positions(before, mesh):
        result = Mesh(positions, after.topology, after.attributes)
    else:
        result = make()
    for side, kept in (("before", mesh), ("after", result)):
        cache.steps[f"{side} {key}"] = Mesh(np.empty((0, 3)), kept.topology, kept.attributes)
    return result


def _differ_only_in_positions(a: Mesh, b: Mesh) -> bool:
    return (
        list(a.attributes) == list(b.attributes)
        and chart_is_uv(a) == chart_is_uv(b)
        and same_faces(a.topology, b.topology)
        and all(map(_same_bits, a.attributes.values(), b.attributes.values()))
    )


def _same_bits(a: Attribute, b: Attribute) -> bool:
    x, y = a.values, b.values
    if (a.domain, a.labels, x.dtype, x.shape) != (b.domain, b.labels, y.dtype, y.shape):
        return False
    return x is y or np.array_equal(x.view(f"u{x.itemsize}"), y.view(f"u{y.itemsize}"))


def same_faces(a: Topology, b: Topology) -> bool:
    """Whether two topologies have the same point count, faces and curves, in the same order."""
    return a is b or (
        a.point_count == b.point_count
        and a.corner_count == b.corner_count
        and np.array_equal(a.corner_points, b.corner_points)
        and np.array_equal(a.face_offsets, b.face_offsets)
        and (a.curves is b.curves or all(map(np.array_equal, a.curves, b.curves)))
    )
