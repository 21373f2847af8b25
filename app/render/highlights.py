"""The marks that highlight selected or hovered elements."""

from __future__ import annotations

import numpy as np

from app.render.marks import Marks, Rgba, Shape, localised
from app.render.piece import Piece
from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import indices, take_rows
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import Array

#: The outlines of more faces than this would merge into one blot.
_MOST_OUTLINED = 50_000
_FILL = 0.4


def points_of(mesh: Mesh, domain: Domain, elements: Array) -> Array:
    """The points of some elements, with repeats."""
    if domain == "face":
        return mesh.corner_points.take(take_rows(mesh.face_offsets, elements)[1])
    if domain == "edge":
        return mesh.edge_points.take(elements, axis=0).ravel()
    if domain == "mesh":
        return indices(mesh.point_count)
    return mesh.corner_points.take(elements) if domain == "corner" else elements


def is_drawn(mesh: Mesh, model: Piece) -> bool:
    return mesh.positions is model.mesh.positions and mesh.topology is model.mesh.topology


def highlight_of(
    mesh: Mesh, domain: Domain, elements: Array, color: Rgba, through: bool, model: Piece | None
) -> tuple[Marks, ...]:
    """Mark some elements. Those of the `model` itself use its buffers and its triangles."""
    model = model if model and is_drawn(mesh, model) else None
    if model:
        mesh = Mesh(mesh.positions, model.topology)

    def marks(shape: Shape, points: Array, color: Rgba, width: float) -> Marks:
        if model:
            place = model.centre, model.radius, model.positions
            return Marks(shape, *place, color, width, through, points.astype(np.int32, copy=False))
        return Marks(shape, *localised(mesh.positions.take(points, axis=0)), color, width, through)

    if domain == "edge":
        return (marks("lines", points_of(mesh, domain, elements), color, 3),)
    if domain != "face":
        return (marks("points", points_of(mesh, domain, elements), color, 9),)

    offsets, corners = take_rows(mesh.face_offsets, elements)
    points = mesh.corner_points.take(corners)
    loose = Topology(len(points), offsets, indices(len(points)))
    if model:
        starts = mesh.face_offsets[elements] - 2 * elements
        firsts = offsets - 2 * indices(len(offsets))
        chosen = np.repeat(starts - firsts[:-1], np.diff(firsts)) + indices(firsts[-1])
        triangles = model.triangles.take(chosen, axis=0)
    else:
        triangles = points.take(triangle_corners(Mesh(mesh.positions.take(points, axis=0), loose)))
    fill = marks("triangles", triangles.ravel(), (*color[:3], min(color[3], _FILL)), 0)
    if len(elements) > _MOST_OUTLINED:
        return (fill,)
    sides = np.stack([points, points[loose.corner_next]], axis=1)
    return fill, marks("lines", sides.ravel(), color, 1.5)
