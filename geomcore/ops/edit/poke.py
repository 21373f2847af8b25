"""Poke faces: replace each by a fan of triangles round a new centre point."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, append_sources, transfer_attributes
from geomcore.numeric.arrays import each, indices, offsets_of, rows_of, take_rows, where
from geomcore.ops.results import NewPoints
from geomcore.query import measure
from geomcore.runtime.array_types import Amount, Array, Selection
from geomcore.runtime.limits import check_size


def poke_faces(mesh: Mesh, selection: Selection = True, offset: Amount = 0.0) -> NewPoints:
    """Join each selected face's sides to a new point at its mean, `offset` along its normal."""
    topology = mesh.topology
    chosen, sizes = each(selection, mesh.face_count), topology.face_sizes
    faces = where(chosen)
    offsets, poked_corners = take_rows(mesh.face_offsets, faces)
    check_size(mesh.point_count + len(faces), mesh.corner_count + 2 * len(poked_corners))
    tips = mesh.point_count + indices(len(faces))
    points = Sources(
        append_sources(mesh.point_count, mesh.corner_points[mesh.face_offsets[faces]]),
        Blend.means(tips, offsets, mesh.corner_points[poked_corners]),
    )

    # Each corner of a poked face is followed by its successor and the tip.
    runs = offsets_of(1 + 2 * chosen.repeat(sizes))
    sides, at_tips = rows_of(runs), runs[poked_corners] + 2
    sides[at_tips - 1] = topology.corner_next[poked_corners]
    corner_points = mesh.corner_points[sides]
    corner_points[at_tips] = tips[rows_of(offsets)]

    def corners() -> Sources:
        main = sides.copy()
        main[at_tips] = mesh.face_offsets[faces][rows_of(offsets)]
        means = Blend.means(at_tips, offsets, poked_corners)._replace(rows=rows_of(offsets))
        return Sources(main, means)

    def edges() -> Array:
        sources = topology.corner_edges[sides]
        sources[at_tips] = sources[at_tips - 1] = -1
        return sources

    pieces = np.where(chosen, sizes, 1)
    result = transfer_attributes(
        mesh,
        offsets_of(np.where(chosen, 3, sizes).repeat(pieces)),
        corner_points,
        points=points,
        faces=lambda: indices(mesh.face_count).repeat(pieces),
        corners=corners,
        edges=edges,
    )
    if np.any(offset):
        positions = result.positions.copy()
        positions[tips] += (measure.face_normals(mesh) * each(offset, mesh.face_count)[:, None])[
            faces
        ]
        result = result.with_positions(positions)
    return NewPoints(result, indices(result.point_count) >= mesh.point_count)
