"""Validation: find a mesh's degenerate, doubled, non-manifold, flipped and loose elements."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geomcore.errors import counted
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.mesh import visible_attributes
from geomcore.numeric.arrays import as_rows, flags_at, frozen, indices, where
from geomcore.numeric.grouping import split_by_value
from geomcore.numeric.pair_table import hash_pair
from geomcore.query import measure
from geomcore.query.orientation import flipped_edges, orientation
from geomcore.runtime.array_types import Array, Flags, IntRowsOut, Ints, IntsOut
from geomcore.runtime.kernel import kernel


@dataclass(frozen=True, eq=False)
class Problem:
    """One kind of fault, and every element that has it."""

    #: One of degenerate_faces, doubled_faces, non_manifold_edges, non_manifold_points,
    #: flipped_neighbours, not_orientable, loose_points and non_finite_values.
    kind: str
    domain: Domain
    elements: Ints
    message: str

    def __str__(self) -> str:
        return self.message


def find_problems(mesh: Mesh) -> list[Problem]:
    """See `Mesh.problems`."""
    topology = mesh.topology
    non_manifold = topology.edge_uses > 2
    ends = mesh.edge_points
    reported = flags_at(ends[non_manifold | (ends[:, 0] == ends[:, 1])], mesh.point_count)
    pinched = topology.non_manifold_points & ~reported
    flipped = flipped_edges(mesh)
    findings: list[tuple[str, Domain, Array, str]] = [
        (
            "degenerate_faces",
            "face",
            degenerate_faces(mesh),
            "without area or with a point twice in a row",
        ),
        ("doubled_faces", "face", doubled_faces(mesh), "on the same points as an earlier face"),
        ("non_manifold_edges", "edge", non_manifold, "with more than two faces"),
        ("non_manifold_points", "point", pinched, "where separate fans of faces touch"),
        ("flipped_neighbours", "edge", flipped, "between faces that look opposite ways"),
        ("loose_points", "point", ~(topology.used_points | topology.on_curves), "without a face"),
    ]
    if flipped.any():
        one_sided = orientation(mesh).one_sided
        findings.append(
            ("not_orientable", "face", one_sided, "in a one-sided part, like a Möbius strip")
        )
    for name, attribute in visible_attributes(mesh).items():
        bad = np.asarray(~np.isfinite(as_rows(attribute.values)).all(axis=1))
        findings.append(
            ("non_finite_values", attribute.domain, bad, f"where {name!r} is not finite")
        )
    return [
        Problem(
            kind,
            domain,
            frozen(found),
            f"{counted(len(found), domain)} {text}{_location_suffix(mesh, domain, found)}",
        )
        for kind, domain, flags, text in findings
        if len(found := where(flags))
    ]


def _location_suffix(mesh: Mesh, domain: Domain, elements: Ints) -> str:
    return "" if domain == "mesh" else f": {describe_elements(mesh, domain, elements)}"


def describe_elements(mesh: Mesh, domain: Domain, elements: Array) -> str:
    """Name some elements for a message, with where the first is: "edges 3, 7 near (0, 1, 0)"."""
    listed = ", ".join(map(str, elements[:5].tolist())) + (", ..." if len(elements) > 5 else "")
    centre = ", ".join(f"{x + 0.0:.4g}" for x in measure.centres(mesh, domain)[elements[0]])
    return f"{domain}{'s' * (len(elements) > 1)} {listed} near ({centre})"


def degenerate_faces(mesh: Mesh) -> Flags:
    """Flag faces whose area is negligible for their perimeter, or that repeat a point in a row."""
    topology = mesh.topology
    lengths = measure.edge_lengths(mesh)[topology.corner_edges]
    perimeters = np.bincount(topology.corner_faces, lengths, mesh.face_count)
    repeating = topology.corner_faces[
        mesh.corner_points == mesh.corner_points[topology.corner_next]
    ]
    flat = measure.face_areas(mesh) <= measure.FLAT * perimeters**2
    return flat | flags_at(repeating, mesh.face_count)


def doubled_faces(mesh: Mesh) -> Flags:
    """Flag duplicate faces: those with the same edges as an earlier one, in either winding."""
    # Faces are compared by their lowest point, and the 64-bit sum of their edges' hashes.
    lowest, codes = np.empty(mesh.face_count, np.int32), np.empty((mesh.face_count, 2), np.int32)
    _hash_faces.spread(mesh.face_count, mesh.face_offsets, mesh.corner_points, lowest, codes)
    groups, firsts = split_by_value(lowest, mesh.point_count, codes)
    return np.asarray(firsts.take(groups) != indices(mesh.face_count))


@kernel(cost=2)
def _hash_faces(
    start: int, stop: int, face_offsets: Ints, points: Ints, lowest: IntsOut, codes: IntRowsOut
) -> None:
    for face in range(start, stop):
        before = least = points[face_offsets[face + 1] - 1]
        one = two = 0
        for corner in range(face_offsets[face], face_offsets[face + 1]):
            low, high = min(before, points[corner]), max(before, points[corner])
            one, two = one + hash_pair(low + 1, high), two + hash_pair(high + 1, low)
            before, least = points[corner], min(least, low)
        lowest[face] = least
        codes[face, 0], codes[face, 1] = (one & 0xFFFFFFFF) - 2**31, (two & 0xFFFFFFFF) - 2**31
