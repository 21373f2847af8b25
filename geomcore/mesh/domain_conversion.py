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
from geomcore.numeric.arrays import as_rows, gather, indices, rows_of
from geomcore.numeric.grouping import first_members, group_means
from geomcore.runtime.array_types import Array, Flags, Ints
from geomcore.runtime.intrinsics import new_flags
from geomcore.runtime.kernel import kernel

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
        return values.repeat(count, axis=0)
    sources, targets = incidences(mesh, source, target)
    if len(sources) == mesh.corner_count and target == "corner":
        return gather(values, sources)
    if values.dtype.kind == "b":
        every = _RANK[target] >= _RANK[source]
        columns = [_flags_from(c, sources, targets, count, every) for c in as_rows(values).T]
        return columns[0] if values.ndim == 1 else np.stack(columns, axis=1)
    if values.dtype.kind == "f":
        return group_means(targets, count, values, sources).astype(values.dtype, copy=False)
    firsts = gather(sources, first_members(targets, count), -1)
    return gather(values, firsts, "" if values.dtype.kind == "U" else 0)


@kernel(cost=0.2)
def _flags_from(flags: Flags, sources: Ints, targets: Ints, count: int, every: bool) -> Flags:
    """Flag the targets that have a flagged source, and with `every`, no other."""
    some, lacking = new_flags(count), new_flags(count)
    for pair in range(len(sources)):
        if flags[sources[pair]]:
            some[targets[pair]] = True
        else:
            lacking[targets[pair]] = True
    for target in range(count if every else 0):
        if lacking[target]:
            some[target] = False
    return some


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
