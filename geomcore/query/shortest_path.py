"""The shortest path between points, between edges, or between faces."""

from __future__ import annotations

import math

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.domain_conversion import incidences
from geomcore.numeric.grouping import group_by
from geomcore.numeric.heaps import drop_least, push
from geomcore.query import measure
from geomcore.runtime.array_types import Flags, FloatRows, Ints
from geomcore.runtime.intrinsics import new_flags, new_floats, new_ints
from geomcore.runtime.kernel import kernel, subroutine


def shortest_path(mesh: Mesh, domain: Domain, start: int, goals: Flags) -> Flags:
    """Flag the elements on the shortest path from one to the nearest goal; none if there is none.

    Points are joined by edges, edges by their ends, and faces by the middles of their edges.
    """
    through: Domain = "point" if domain == "edge" else "edge"
    elements, links = incidences(mesh, domain, through)
    count = mesh.count(domain)
    # One graph holds the elements and then what joins them.
    places = np.concatenate([measure.centres(mesh, domain), measure.centres(mesh, through)])
    offsets, order = group_by(np.append(elements, links + count), len(places))
    neighbours = np.append(links + count, elements).astype(np.int32)[order]
    return np.asarray(_search(places, offsets, neighbours, start, goals))[:count]


@subroutine
def _distance(places: FloatRows, a: int, b: int) -> float:
    x, y, z = places[a, 0] - places[b, 0], places[a, 1] - places[b, 1], places[a, 2] - places[b, 2]
    return math.sqrt(x * x + y * y + z * z)


@kernel(cost=3)
def _search(places: FloatRows, offsets: Ints, neighbours: Ints, start: int, goals: Flags) -> Flags:
    """Dijkstra's search, which stops at the first goal."""
    before, lengths = new_ints(len(places), -1), new_floats(len(places))
    settled, path = new_flags(len(places)), new_flags(len(places))
    keys, items = new_floats(len(neighbours) + 1), new_ints(len(neighbours) + 1, 0)
    before[start], items[0], size = start, start, 1
    while size:
        here = items[0]
        size -= 1
        drop_least(keys, items, size)
        if here < len(goals) and goals[here]:
            while not path[here]:
                path[here] = True
                here = before[here]
            break
        if settled[here]:
            continue
        settled[here] = True
        for other in neighbours[offsets[here] : offsets[here + 1]]:
            length = lengths[here] + _distance(places, here, other)
            if before[other] < 0 or length < lengths[other]:
                before[other], lengths[other] = here, length
                push(keys, items, size, length, other)
                size += 1
    return path
