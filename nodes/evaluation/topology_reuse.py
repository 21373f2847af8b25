"""Let a node that makes the same faces as last time keep their adjacency."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.topology import Topology
from geomcore.mesh.topology_cache import TopologyCache
from geomcore.scene.instances import instance_groups
from nodes.evaluation.cache import ResultCache
from nodes.evaluation.call_node import Outputs
from nodes.hashing import digest

#: The share of the cache that one node's intermediate topologies may take.
_SHARE = 0.25


def reusing_topologies(
    cache: ResultCache, node: object, inputs: Iterable[object], run: Callable[[], Outputs]
) -> Outputs:
    """Run a node. Its topologies are entries of the cache, so they count against the budget."""
    if not cache.budget:
        return run()
    given = [
        p.mesh.topology for mesh in inputs if isinstance(mesh, Mesh) for p in instance_groups(mesh)
    ]
    key = _key("intermediate", node, given)
    reuse = TopologyCache(_recalled(cache, key))
    with reuse.active():
        outputs = run()
    noted = [topology for topology in reuse.noted if topology not in given]
    if 0 < sum(array.nbytes for item in noted for array in item.arrays()) <= _SHARE * cache.budget:
        _store(cache, key, noted)

    for name, mesh in outputs.items():
        if type(mesh) is Mesh and mesh.topology not in given:
            key = _key(name, node, [mesh.topology])
            twin = TopologyCache([*_recalled(cache, key), *noted]).twin(mesh.topology)
            _store(cache, key, [twin])
            if twin is not mesh.topology:
                outputs[name] = Mesh(mesh.positions, twin, mesh.attributes)
    return outputs


def _key(role: str, node: object, topologies: list[Topology]) -> bytes:
    """The sizes tell apart the rounds of a loop, and the uses of a group."""
    return digest(role, node, [(item.point_count, item.corner_count) for item in topologies])


def _recalled(cache: ResultCache, key: bytes) -> list[Topology]:
    return [mesh.topology for mesh in (cache.get(key) or {}).values() if isinstance(mesh, Mesh)]


def _store(cache: ResultCache, key: bytes, topologies: list[Topology]) -> None:
    cache.put(key, {str(i): Mesh(np.empty((0, 3)), item) for i, item in enumerate(topologies)})
