"""Points, lines and triangles of one colour, drawn over the model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from geomcore import Mesh, measure
from geomcore.arrays import Array, indices, take_rows
from geomcore.attributes import Domain
from geomcore.cores import in_chunks
from geomcore.topology import Topology
from geomcore.triangulation import triangle_corners

if TYPE_CHECKING:
    from app.render.piece import Piece

Shape = Literal["points", "lines", "triangles"]
Rgba = tuple[float, float, float, float]

#: The outlines of more faces than this would merge into one blot.
_MOST_OUTLINED = 50_000
_FILL = 0.4


@dataclass(frozen=True, eq=False)
class Marks:
    shape: Shape
    #: As in a `Piece`.
    centre: Array
    radius: float
    positions: Array
    color: Rgba
    #: A point's or line's width, in points.
    width: float = 1
    #: What the model hides is drawn too, more faintly.
    through: bool = False
    #: The positions to use, in order; all of them if None.
    rows: Array | None = None
    copies: Array | None = None


def localised(points: Array) -> tuple[Array, float, Array]:
    """A ball round the points, as centre and radius, and their places within it."""
    if not len(points):
        return np.zeros(3), 1.0, np.empty((0, 3), np.float32)
    ends = measure.extremes(points)
    low, high = ends.min(axis=0), ends.max(axis=0)
    centre, radius = (low + high) / 2, float(np.linalg.norm(high - low)) / 2 or 1.0
    local = np.empty(points.shape, np.float32)

    def fill(start: int, stop: int) -> None:
        for axis in range(3):  # NumPy is slow to broadcast along rows of three.
            local[start:stop, axis] = (points[start:stop, axis] - centre[axis]) / radius

    in_chunks(len(points), fill)
    return centre, radius, local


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
