"""Convert attribute values from one domain to another, such as from faces to points.

Floats are averaged over the incident elements. Integers and text take the first of those. For flags
the domains are ranked corner, point, edge, face, mesh: going down, *any* incident element sets the
flag, and going up, *all* must have it. An element with none incident gets zero, false or empty
text.

A curve is incident to its points only. It ranks as a face does, and its values reach edges, corners
and faces by way of the points.
"""

from __future__ import annotations

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh.attributes import Domain
from geomcore.mesh.mesh import Mesh
from geomcore.numeric.arrays import gather, indices, rows_of
from geomcore.numeric.grouping import first_members, group_means, group_sums
from geomcore.runtime.array_types import Array

_RANK = {"corner": 0, "point": 1, "edge": 2, "face": 3, "curve": 3, "mesh": 4}


def convert(mesh: Mesh, values: Array, source: Domain, target: Domain) -> Array:
    """Turn one value for each `source` element into one for each `target` element."""
    if source == target:
        return values
    if "instance" in (source, target):
        raise MeshloomError(f"values on the {source} domain cannot be read on the {target} domain")
    if goes_through_points(source, target):
        return convert(mesh, convert(mesh, values, source, "point"), "point", target)
    count = mesh.count(target)
    if source == "mesh":
        return np.repeat(values, count, axis=0)
    sources, targets = incidences(mesh, source, target)
    if values.dtype.kind not in "bf":
        firsts = gather(sources, first_members(targets, count), -1)
        return gather(values, firsts, "" if values.dtype.kind == "U" else 0)
    picked = values.take(sources, axis=0)
    if len(sources) == mesh.corner_count and target == "corner":
        return picked
    if values.dtype.kind == "f":
        return group_means(targets, count, picked).astype(values.dtype, copy=False)
    some = group_sums(targets, count, picked) > 0
    if _RANK[target] < _RANK[source]:
        return some
    return some & (group_sums(targets, count, ~picked) == 0)  # type: ignore[no-any-return]


def goes_through_points(source: Domain, target: Domain) -> bool:
    """Whether one of two different domains is "curve", and only points link it to the other."""
    return "curve" in (source, target) and not {source, target} & {"point", "mesh"}


def incidences(mesh: Mesh, source: Domain, target: Domain) -> tuple[Array, Array]:
    """Every pair of incident elements of two domains, as source indices and target indices.

    The domains must differ and not go through points, and `source` cannot be "mesh". A pair may be
    listed more than once.
    """
    if target == "mesh":
        return indices(mesh.count(source)), np.zeros(mesh.count(source), np.int32)
    topology = mesh.topology
    pairs: dict[Domain, Array]
    if {source, target} == {"point", "curve"}:
        offsets, points = topology.curves.opened()
        pairs = {"point": points, "curve": rows_of(offsets)}
    elif {source, target} == {"point", "edge"}:
        pairs = {"point": mesh.edge_points.ravel(), "edge": indices(mesh.edge_count).repeat(2)}
    elif {source, target} == {"corner", "edge"}:
        ends = np.concatenate([indices(mesh.corner_count), topology.corner_next])
        pairs = {"corner": ends, "edge": np.tile(topology.corner_edges, 2)}
    else:
        pairs = {
            domain: indices(mesh.corner_count)
            if domain == "corner"
            else getattr(topology, f"corner_{domain}s")
            for domain in (source, target)
        }
    return pairs[source], pairs[target]
