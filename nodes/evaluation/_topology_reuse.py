"""Reuse cached adjacency when a node produces the same faces as last time."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.mesh import arrays_of
from geomcore.mesh.topology import Topology
from geomcore.mesh.topology_cache import TopologyCache
from geomcore.scene.instances import instance_groups
from nodes.evaluation.cache import ResultCache
from nodes.evaluation.call_node import Outputs
from nodes.evaluation.prepare import KeyedValue
from nodes.hashing import digest

#: The share of the cache that one node's intermediate topologies may take.
_SHARE = 0.25
#: With fewer, deriving adjacency in each round of a loop costs less than keeping it.
_FEW_CORNERS = 10_000


def run_reusing_topologies(
    cache: ResultCache,
    node: object,
    inputs: Mapping[str, KeyedValue],
    in_loop: bool,
    run: Callable[[], Outputs],
) -> Outputs:
    """Call `run`, and swap the topologies that it makes for equal ones from the node's last run.

    This covers both its intermediate meshes and its outputs. `node` identifies the node across
    runs. The topologies are kept as entries of the cache, so they count against its budget.
    """
    if not cache.budget:
        return run()
    meshes = [value for value, _ in inputs.values() if isinstance(value, Mesh)]
    given = [group.mesh.topology for mesh in meshes for group in instance_groups(mesh)]
    if in_loop and sum(topology.corner_count for topology in given) < _FEW_CORNERS:
        return run()
    key = _key("intermediate", node, given)
    steps = {name: m for name, m in (cache.get(key + b"+") or {}).items() if isinstance(m, Mesh)}
    reuse = TopologyCache(_load(cache, key), steps)
    with reuse.active():
        outputs = run()
    noted = [topology for topology in reuse.noted if topology not in given]
    if noted and sum(a.nbytes for item in noted for a in item.arrays()) <= _SHARE * cache.budget:
        _store(cache, key, noted)
    held = {id(array): array.nbytes for m in reuse.steps.values() for array in arrays_of(m)}
    if held and sum(held.values()) <= _SHARE * cache.budget:
        cache.put(key + b"+", dict(reuse.steps))

    for name, mesh in outputs.items():
        if type(mesh) is Mesh and mesh.topology not in given:
            key = _key(name, node, [mesh.topology])
            twin = TopologyCache([*_load(cache, key), *noted]).twin(mesh.topology)
            _store(cache, key, [twin])
            if twin is not mesh.topology:
                outputs[name] = Mesh(mesh.positions, twin, mesh.attributes)
    return outputs


def _key(role: str, node: object, topologies: list[Topology]) -> bytes:
    """The cache key of a node's topologies. Sizes tell apart a loop's rounds and a group's uses."""
    return digest(role, node, [(item.point_count, item.corner_count) for item in topologies])


def _load(cache: ResultCache, key: bytes) -> list[Topology]:
    return [mesh.topology for mesh in (cache.get(key) or {}).values() if isinstance(mesh, Mesh)]


def _store(cache: ResultCache, key: bytes, topologies: list[Topology]) -> None:
    cache.put(key, {str(i): Mesh(np.empty((0, 3)), item) for i, item in enumerate(topologies)})
