"""The outlines of level regions of faces, seen from above as (x, -z)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.building.axes import LEVEL
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, flags_at, indices, where
from geomcore.numeric.chains import cycles, successors
from geomcore.numeric.grouping import components, group_by
from geomcore.numeric.vectors import unit
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Flags, Ints, Selection


class Footprints(NamedTuple):
    """Outlines as rows of *rim* corners, in order round each of their loops."""

    faces: Flags
    #: The outline of each face in `faces`.
    face_outlines: Array
    corners: Array
    outlines: Array
    following: Array
    places: Array
    #: The unit direction of the side that leaves each corner, and of the one that arrives.
    ways: Array
    arrivals: Array
    #: Whether the outline turns there.
    turns: Flags


def find_footprints(mesh: Mesh, selection: Selection) -> Footprints:
    """Selected faces that look straight up. Those that share an edge make one footprint."""
    topology = mesh.topology
    x, y, z = measure.face_normals(mesh).T
    faces = each(selection, mesh.face_count) & (y > 0) & (np.hypot(x, z) < LEVEL)
    owners, pairs, after = topology.corner_faces, topology.corner_pairs, topology.corner_next
    chosen = faces[owners]
    inner = chosen & (pairs >= 0) & chosen[pairs]
    inner &= mesh.corner_points[pairs] == mesh.corner_points[after]
    regions = components(mesh.face_count, owners[inner], owners[pairs[inner]])[0]
    labels, face_outlines = np.unique(regions[faces], return_inverse=True)

    rim = where(chosen & ~inner)
    onward = after[rim]
    while len(turning := where(inner[onward])):
        onward[turning] = after[pairs[onward[turning]]]
    offsets, order = cycles(np.searchsorted(rim, onward))
    rim, following = rim[order], successors(offsets)
    outlines = np.searchsorted(labels, regions[owners[rim]]).astype(np.int32)
    order = group_by(outlines, len(labels))[1]
    rim, outlines, following = rim[order], outlines[order], inverse(order)[following[order]]

    places = mesh.positions[mesh.corner_points[rim]][:, ::2] * (1, -1)
    ways = unit(places[following] - places)
    if len(short := where(np.hypot(*ways.T) == 0)):
        raise MeshloomError(f"face {owners[rim[short[0]]]} has a side without length; weld it")
    arrivals = ways[inverse(following)]
    turns = np.hypot(*(ways - arrivals).T) > 1e-5
    if len(folded := where(np.hypot(*(ways + arrivals).T) < 1e-5)):
        raise MeshloomError(f"the outline of face {owners[rim[folded[0]]]} doubles back on itself")
    turns |= ~flags_at(outlines[turns], len(labels))[outlines]
    return Footprints(faces, face_outlines, rim, outlines, following, places, ways, arrivals, turns)


def inverse(order: Array) -> Ints:
    """The permutation that undoes another."""
    undone = np.empty(len(order), np.int32)
    undone[order] = indices(len(order))
    return undone


def last_turns(plan: Footprints) -> Array:
    """For each rim corner, the one at which its straight run began."""
    starts = np.where(plan.turns, indices(len(plan.turns)), inverse(plan.following))
    for _ in range(len(starts).bit_length()):
        if plan.turns[starts].all():
            break
        starts = starts[starts]
    return starts
