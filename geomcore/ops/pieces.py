"""Take a mesh apart."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from geomcore.arrays import Array, Selection, each, indices, take_rows
from geomcore.attributes import Domain
from geomcore.features import islands, touching
from geomcore.grouping import group_by
from geomcore.lineage import carry
from geomcore.mesh import Mesh
from geomcore.ops.delete import keep_faces
from geomcore.topology import Ragged


def separate(mesh: Mesh, selection: Selection, domain: Domain) -> tuple[Mesh, Mesh]:
    """The faces that are wholly selected, with any selected loose points, and then the rest."""
    chosen, loose = each(selection, mesh.count(domain)), ~mesh.topology.used_points
    faces = ~touching(mesh, ~chosen, domain, "face")
    points = loose & chosen if domain == "point" else np.zeros_like(loose)
    return keep_faces(mesh, faces, points), keep_faces(mesh, ~faces, loose & ~points)


def split_into_pieces(mesh: Mesh, kind: str) -> tuple[int, Iterator[Mesh]]:
    """The number of islands, faces or points, and each as a mesh. Each costs its own size."""
    none = indices(0)
    if kind == "point":
        return mesh.point_count, (
            piece_of(mesh, np.array([p]), none) for p in range(mesh.point_count)
        )
    if kind == "face":
        loops = Ragged(mesh.face_offsets, mesh.corner_points)
        faces = range(mesh.face_count)
        return len(faces), (piece_of(mesh, np.unique(loops.row(f)), np.array([f])) for f in faces)
    labels, count = islands(mesh)
    groups = [
        group_by(keys, count)
        for keys in (labels, labels[mesh.corner_points[mesh.face_offsets[:-1]]])
    ]
    members = (
        [items[offsets[i] : offsets[i + 1]] for offsets, items in groups] for i in range(count)
    )
    return count, (piece_of(mesh, *both) for both in members)


def piece_of(mesh: Mesh, points: Array, faces: Array) -> Mesh:
    offsets, corners = take_rows(mesh.face_offsets, faces)
    corner_points = np.searchsorted(points, mesh.corner_points[corners])
    return carry(mesh, offsets, corner_points, points=points, faces=faces, corners=corners)
