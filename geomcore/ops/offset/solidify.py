"""Solidify: give a surface a thickness, which makes it a closed shell.

1. Each fan of corners gets a front point and a back point, along the direction that keeps the
   thickness even under all its faces (`even_lifts`).
2. The old faces move to the front points, and reversed copies are made on the back points.
3. A quad joins the two sheets at each boundary edge. These quads are the `rim`.

In cross-section::

        +-------------------+    front: the old faces
    rim |                   |
        +---------------+   |    back: the reversed copies, `inner`
                        |   |
                        +---+
                         rim
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import append_sources, transfer_attributes
from geomcore.mesh.history import with_across
from geomcore.mesh.winding import reversed_corners
from geomcore.numeric.arrays import each, flags_at, gather, indices, where
from geomcore.numeric.grouping import first_members
from geomcore.numeric.vectors import lengths
from geomcore.ops.common.fans import Fans, ordered_fans, two_sided
from geomcore.ops.common.mitres import check_length, even_lifts
from geomcore.ops.common.new_face_attributes import with_new_face_attributes
from geomcore.query.measure import face_normals
from geomcore.query.validation import describe_elements
from geomcore.runtime.array_types import (
    Amount,
    Array,
    Flags,
    FloatRows,
    FloatRowsOut,
    Floats,
    Ints,
    IntsOut,
)
from geomcore.runtime.kernel import kernel
from geomcore.runtime.limits import check_size


class Solidified(NamedTuple):
    """The mesh, with flags for the reversed copies (`inner`) and the boundary's quads (`rim`)."""

    mesh: Mesh
    inner: Flags
    rim: Flags


def solidify(mesh: Mesh, thickness: Amount = 0.1, offset: float = -1.0) -> Solidified:
    """Add a reversed copy of every face, `thickness` from its plane, and close the boundaries.

    The shell lies behind the surface at an `offset` of -1, and in front of it at 1. A negative
    thickness swaps those sides; the solid faces out either way. Sheets that meet at a non-manifold
    edge or point, or that face opposite ways, are separated there and each closed.
    """
    topology, count = mesh.topology, mesh.face_count
    if not count:
        return Solidified(mesh, *np.zeros((2, 0), np.bool_))
    check_length("thickness", thickness)
    check_length("offset", offset)
    glued = two_sided(mesh)
    boundary = where(~glued)
    edges = topology.corner_edges.take(boundary)
    if len(shared := edges[topology.edge_uses.take(edges) > 1]):
        unglued = np.unique(shared)
        warn(
            f"the faces at {counted(len(unglued), 'edge')} are non-manifold or flipped, so each "
            f"got a rim of its own: {describe_elements(mesh, 'edge', unglued)}"
        )
    fans = ordered_fans(mesh, np.ones(mesh.corner_count, np.bool_), glued)
    fan_points = mesh.corner_points.take(fans.firsts)
    check_size(mesh.point_count + 2 * len(fan_points), 2 * mesh.corner_count + 4 * len(boundary))

    # In the front sheet, the first fan at a point keeps that point, and the others get copies.
    copied = first_members(fan_points, mesh.point_count)[fan_points] != indices(len(fan_points))
    fronts, copies = fan_points.copy(), fan_points[copied]
    fronts[copied] = mesh.point_count + indices(len(copies))
    point_sources = append_sources(mesh.point_count, copies, fan_points)
    positions = gather(mesh.positions, point_sources)
    lifts = even_lifts(mesh, face_normals(mesh), fans)
    depths = each(thickness, mesh.point_count).take(fan_points)
    turned = reversed_corners(mesh)
    points = np.empty(2 * mesh.corner_count + 4 * len(boundary), np.int32)
    _lay_sheets.spread(len(fronts), fans, turned, fronts, lifts, depths, offset, positions, points)
    result = _join_sheets(mesh, turned, points, boundary, point_sources, positions)
    total = result.face_count
    return Solidified(
        result, flags_at(slice(count, 2 * count), total), flags_at(slice(2 * count, None), total)
    )


@kernel(cost=1)
def _lay_sheets(
    start: int,
    stop: int,
    fans: Fans,
    turned: Ints,
    fronts: Ints,
    lifts: FloatRows,
    depths: Floats,
    offset: float,
    positions: FloatRowsOut,
    corner_points: IntsOut,
) -> None:
    """Move each fan's front and back point, and give them to its corners in the two sheets.

    The back points are the last of the positions.
    """
    offsets, corners, _ = fans
    for fan in range(start, stop):
        front, back = fronts[fan], len(positions) - len(fronts) + fan
        middle, half = offset * depths[fan] / 2, abs(depths[fan]) / 2
        for axis in range(3):
            positions[front, axis] += lifts[fan, axis] * (middle + half)
            positions[back, axis] += lifts[fan, axis] * (middle - half)
        for corner in corners[offsets[fan] : offsets[fan + 1]]:
            corner_points[corner], corner_points[len(turned) + turned[corner]] = front, back


def _join_sheets(
    mesh: Mesh,
    turned: Ints,
    corner_points: Ints,
    boundary: Array,
    point_sources: Array,
    positions: Array,
) -> Mesh:
    """Make the front, back and rim faces. `corner_points` is complete but for the rim's."""
    topology, count = mesh.topology, mesh.corner_count
    ahead = topology.corner_next[boundary]
    rim_points = corner_points[2 * count :].reshape(-1, 4)
    rim_points[:, :2] = corner_points[np.array([ahead, boundary]).T]
    rim_points[:, 2:] = corner_points[count + turned[np.array([boundary, ahead]).T]]

    def edges() -> Array:
        old = topology.corner_edges
        return np.concatenate(
            [old, old[topology.corner_prev[turned]], np.full(rim_points.size, -1)]
        )

    def unfold(uvs: Array) -> Array:
        """Lay each rim quad's UVs beside its boundary edge, at that edge's texel density."""
        quads, places = uvs.reshape(-1, 4, 2), positions[rim_points]
        spans = lengths(places[:, 1] - places[:, 0])[:, None]
        heights = lengths(places[:, 2:] - places[:, 1::-1])
        ratios = np.divide(heights, spans, np.zeros_like(heights), where=heights < 1e12 * spans)
        upward = (quads[:, 1] - quads[:, 0])[:, ::-1] * (-1, 1)
        quads[:, 2:] += ratios[:, :, None] * upward[:, None]
        return quads.reshape(-1, 2)

    starts = mesh.face_offsets[:-1]
    result = transfer_attributes(
        mesh,
        np.concatenate([starts, count + starts, 2 * count + 4 * indices(len(boundary) + 1)]),
        corner_points,
        points=point_sources,
        faces=lambda: append_sources(
            mesh.face_count, indices(mesh.face_count), topology.corner_faces[boundary]
        ),
        corners=lambda: append_sources(
            count, turned, np.array([ahead, boundary, boundary, ahead]).T.ravel()
        ),
        edges=edges,
        positions=positions,
    )
    if len(boundary):
        result = with_new_face_attributes(result, slice(2 * count, None), unfold)
    result = with_across(
        result,
        slice(2 * count, None),
        lambda: np.tile(np.array([0, 0, 1, 1], np.float32), len(boundary)),
    )
    if stored := result.attributes.get("normal"):
        values = stored.values.copy()
        values[count : 2 * count] *= -1
        result = result.with_attribute("normal", "corner", values)
    return result
