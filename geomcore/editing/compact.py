"""Turn a store back into a mesh: drop the deleted elements, and renumber the rest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.editing.store import Store
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, Domain
from geomcore.mesh.ids import ELEMENTS
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import flags_at, frozen, indices, where
from geomcore.runtime.array_types import Array, Ints
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import kernel


class IdMaps(NamedTuple):
    """For each id that an edit used, the element's id in the result; -1 if it was deleted."""

    points: Ints
    edges: Ints
    corners: Ints
    faces: Ints


def compact(store: Store) -> tuple[Mesh, IdMaps]:
    """The store's mesh as it stands, and the maps from the store's ids to its own.

    Points and faces keep their order. Whatever no edit touched is shared with the original.
    """
    counts, topology = store.counts, store.mesh.topology
    kept = {d: where(~flags_at(np.array([*store.deleted[d]], int), counts[d])) for d in ELEMENTS}
    restructured = bool(store.point or store.next or any(store.deleted.values()))
    if restructured or counts["point"] != topology.point_count:
        firsts = store.first.as_array(counts["face"])[kept["face"]]
        following = store.next.as_array(counts["corner"])
        offsets, kept["corner"] = _walk_loops(firsts, following, len(kept["corner"]))
        points = store.point.as_array(counts["corner"])[kept["corner"]]
        numbers = _inverse(kept["point"], counts["point"])
        curves, kept["curve"] = topology.curves.renumbered(numbers)
        topology = Topology(len(kept["point"]), offsets, numbers[points], curves)
        kept["edge"] = store.edge.as_array(counts["corner"])[kept["corner"][topology.edge_corner]]
    unmoved: dict[Domain, bool] = {d: np.array_equal(kept[d], indices(counts[d])) for d in ELEMENTS}
    unmoved["curve"] = "curve" not in kept
    if topology is not store.mesh.topology:
        topology.numberings = {
            d: n if unmoved[d] else n.renewed() for d, n in store.numberings.items()
        }

    attributes = {}
    for name, column in store.values.columns.items():
        domain = column.original.domain
        values = column.rows.as_array(counts.get(domain, 1))
        if not unmoved.get(domain, True):
            values = values.take(kept[domain], axis=0)
        attributes[name] = Attribute(domain, values, tuple(column.codes or ()) or None)
    mesh = Mesh(attributes.pop("position").values, topology, attributes)
    return mesh, IdMaps(*(frozen(_inverse(kept[d], counts[d])) for d in ELEMENTS))


def _inverse(kept: Array, count: int) -> Ints:
    numbers = np.full(count, -1, np.int32)
    numbers[kept] = indices(len(kept))
    return numbers


@kernel(cost=0.3)
def _walk_loops(firsts: Ints, following: Ints, count: int) -> tuple[Ints, Ints]:
    """The face offsets, and the `count` corners in face order, from linked loops."""
    offsets, corners = new_ints(len(firsts) + 1, 0), new_ints(count, 0)
    at = 0
    for face in range(len(firsts)):
        corner = firsts[face]
        while True:
            corners[at] = corner
            at, corner = at + 1, following[corner]
            if corner == firsts[face]:
                break
        offsets[face + 1] = at
    return offsets, corners
