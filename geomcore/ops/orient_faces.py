"""Make neighbouring faces agree on which side is the front."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore import measure
from geomcore.arrays import Flags, Ints, flags_at, where
from geomcore.errors import counted, warn
from geomcore.grouping import components, group_means, group_sums
from geomcore.mesh import Mesh
from geomcore.ops.flip_faces import flip_faces


class Orientation(NamedTuple):
    #: A number for each set of faces that hang together by edges with exactly two faces.
    parts: Ints
    #: The faces that disagree with the first face of their part.
    reversed: Flags
    #: The faces of parts in which no choice of flips makes all agree.
    one_sided: Flags


class Oriented(NamedTuple):
    mesh: Mesh
    flipped: Flags


def _paired_sides(mesh: Mesh) -> tuple[Ints, Ints, Flags]:
    """The two sides of each edge that has two, and whether they run the same way."""
    topology = mesh.topology
    sides, others = topology.later_sides(topology.corner_pairs >= 0)
    return sides, others, mesh.corner_points[sides] == mesh.corner_points[others]


def flipped_edges(mesh: Mesh) -> Flags:
    """The edges between two faces that look opposite ways."""
    sides, _, clash = _paired_sides(mesh)
    return flags_at(mesh.topology.corner_edges[sides[clash]], mesh.edge_count)


def orientation(mesh: Mesh) -> Orientation:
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


def orient_faces(mesh: Mesh, *, inward: bool = False) -> Oriented:
    """Flip faces until neighbours agree, and each part that encloses something looks outward.

    An open sheet follows the larger share of its area. A one-sided part is left, with a warning.
    """
    parts, turned, one_sided = orientation(mesh)
    count = int(parts.max(initial=-1)) + 1
    signs, areas = np.where(turned, -1.0, 1.0), measure.face_areas(mesh)
    vectors = measure.area_vectors(mesh) * signs[:, None]
    centres = measure.centres(mesh, "face")
    arms = centres - group_means(parts, count, centres)[parts]
    volumes = np.bincount(parts, np.einsum("ij,ij->i", arms, vectors), count)
    totals = np.bincount(parts, areas, count)
    # The area vectors of a closed surface cancel out. Those of a half sphere leave half its area.
    encloses = np.linalg.norm(group_sums(parts, count, vectors), axis=1) < 0.25 * totals
    encloses &= np.abs(volumes) > 1e-9 * totals**1.5
    backwards = np.where(encloses, volumes, np.bincount(parts, signs * areas, count)) < 0
    flipped = (turned ^ backwards[parts] ^ inward) & ~one_sided
    if one_sided.any():
        warn(
            f"left {counted(len(np.unique(parts[one_sided])), 'part')} unchanged: like a Möbius "
            f"strip, it has only one side (see face {where(one_sided)[0]})"
        )
    return Oriented(flip_faces(mesh, flipped) if flipped.any() else mesh, flipped)
