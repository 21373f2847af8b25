"""Poke faces: replace each by a fan of triangles round a new centre point."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, append_sources, transfer_attributes
from geomcore.numeric.arrays import (
    any_set,
    each,
    flags_at,
    gather,
    indices,
    offsets_of,
    rows_of,
    take_rows,
    where,
)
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
    corner_points = gather(mesh.corner_points, sides)
    fans = rows_of(offsets)
    corner_points[at_tips] = mesh.point_count + fans

    def corners() -> Sources:
        main = sides.copy()
        main[at_tips] = gather(mesh.face_offsets[faces], fans)
        means = Blend.means(at_tips, offsets, poked_corners)._replace(rows=fans)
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
    if any_set(offset):
        lifts = gather(measure.face_normals(mesh), faces) * each(offset, len(chosen))[faces, None]
        positions = result.positions.copy()
        positions[mesh.point_count :] += lifts
        result = result.with_positions(positions)
    return NewPoints(result, flags_at(slice(mesh.point_count, None), result.point_count))
