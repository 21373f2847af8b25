"""Footprints: the boundary loops of level regions of faces, seen from above as (x, -z)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.building.axes import LEVEL
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each, flags_at, indices, inverse_permutation, where
from geomcore.numeric.chains import cycles, successors
from geomcore.numeric.grouping import components, group_by
from geomcore.numeric.vectors import unit
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Flags, Selection


class Footprints(NamedTuple):
    """The boundary corners of regions, outline by outline and in order round each loop.

    An *outline* is all the loops of one region. A *side* is a straight run of boundary edges.
    """

    #: The mesh's faces that belong to a footprint.
    faces: Flags
    #: The outline of each face in `faces`.
    face_outlines: Array
    #: For each boundary corner: the mesh's corner, its outline, the next row in its loop, and its
    #: two coordinates.
    corners: Array
    outlines: Array
    following: Array
    coords: Array
    #: The unit direction of the edge that leaves each corner, and of the one that arrives.
    leaving: Array
    arriving: Array
    #: Whether the outline turns there.
    turns: Flags


def find_footprints(mesh: Mesh, selection: Selection) -> Footprints:
    """Outline the selected faces that look straight up. Those that share an edge make one region.

    Raises `MeshloomError` if a boundary edge has no length, or an outline doubles back.
    """
    topology = mesh.topology
    x, y, z = measure.face_normals(mesh).T
    faces = each(selection, mesh.face_count) & (y > 0) & (np.hypot(x, z) < LEVEL)
    owners, pairs, after = topology.corner_faces, topology.corner_pairs, topology.corner_next
    chosen = faces[owners]
    inner = chosen & (pairs >= 0) & chosen[pairs]
    inner &= mesh.corner_points[pairs] == mesh.corner_points[after]
    regions = components(mesh.face_count, owners[inner], owners[pairs[inner]])[0]
    labels, face_outlines = np.unique(regions[faces], return_inverse=True)

    boundary = where(chosen & ~inner)
    onward = after[boundary]
    while len(turning := where(inner[onward])):
        onward[turning] = after[pairs[onward[turning]]]
    offsets, order = cycles(np.searchsorted(boundary, onward))
    boundary, following = boundary[order], successors(offsets)
    outlines = np.searchsorted(labels, regions[owners[boundary]]).astype(np.int32)
    order = group_by(outlines, len(labels))[1]
    boundary, outlines = boundary[order], outlines[order]
    following = inverse_permutation(order)[following[order]]

    coords = mesh.positions[mesh.corner_points[boundary]][:, ::2] * (1, -1)
    leaving = unit(coords[following] - coords)
    if len(short := where(np.hypot(*leaving.T) == 0)):
        raise MeshloomError(f"face {owners[boundary[short[0]]]} has a side without length; weld it")
    arriving = leaving[inverse_permutation(following)]
    turns = np.hypot(*(leaving - arriving).T) > 1e-5
    if len(folded := where(np.hypot(*(leaving + arriving).T) < 1e-5)):
        raise MeshloomError(
            f"the outline of face {owners[boundary[folded[0]]]} doubles back on itself"
        )
    turns |= ~flags_at(outlines[turns], len(labels))[outlines]
    return Footprints(
        faces, face_outlines, boundary, outlines, following, coords, leaving, arriving, turns
    )


def side_starts(footprints: Footprints) -> Array:
    """For each boundary corner, the one at which its side begins."""
    starts = np.where(
        footprints.turns, indices(len(footprints.turns)), inverse_permutation(footprints.following)
    )
    for _ in range(len(starts).bit_length()):
        if footprints.turns[starts].all():
            break
        starts = starts[starts]
    return starts
