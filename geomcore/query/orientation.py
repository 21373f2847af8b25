"""Find faces that are wound against their neighbours, and surfaces that are not orientable."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import flags_at
from geomcore.numeric.grouping import components
from geomcore.runtime.array_types import Flags, Ints


class Orientation(NamedTuple):
    """How each face is wound, compared with the rest of its connected component."""

    #: Each face's component. Only edges with exactly two faces connect, and labels may have gaps.
    components: Ints
    #: The faces that disagree with the first face of their component.
    reversed: Flags
    #: The faces of non-orientable components, in which no choice of flips makes all agree.
    one_sided: Flags


def _paired_sides(mesh: Mesh) -> tuple[Ints, Ints, Flags]:
    """The two sides of each edge that has two, and whether they run the same way."""
    topology = mesh.topology
    sides, others = topology.later_sides(topology.corner_pairs >= 0)
    return sides, others, mesh.corner_points[sides] == mesh.corner_points[others]


def flipped_edges(mesh: Mesh) -> Flags:
    """Flag the edges whose two faces are wound inconsistently."""
    sides, _, clash = _paired_sides(mesh)
    return flags_at(mesh.topology.corner_edges[sides[clash]], mesh.edge_count)


def orientation(mesh: Mesh) -> Orientation:
    """Find the faces to flip for a consistent winding, and the components that can have none."""
    # Link the fronts and backs of faces that one could walk between. On a Möbius strip, a face's
    # front is linked to its own back.
    sides, others, clash = _paired_sides(mesh)
    faces = mesh.topology.corner_faces
    here, there = 2 * faces[sides], 2 * faces[others] + clash
    labels, _ = components(
        2 * mesh.face_count, np.append(here, here ^ 1), np.append(there, there ^ 1)
    )
    fronts, backs = labels[::2], labels[1::2]
    return Orientation(np.minimum(fronts, backs), fronts > backs, fronts == backs)
