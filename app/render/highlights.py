"""Overlay primitives that highlight selected or hovered elements."""

from __future__ import annotations

import numpy as np

from app.render.draw_batch import DrawBatch
from app.render.overlay_primitives import OverlayPrimitives, PrimitiveType, Rgba, fit_unit_sphere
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


def is_drawn(mesh: Mesh, batch: DrawBatch) -> bool:
    """Whether a batch was made from this mesh's very positions and topology."""
    return mesh.positions is batch.mesh.positions and mesh.topology is batch.mesh.topology


def build_highlight(
    mesh: Mesh, domain: Domain, elements: Array, color: Rgba, through: bool, batch: DrawBatch | None
) -> tuple[OverlayPrimitives, ...]:
    """Build the primitives that highlight some elements: dots, lines, or faces with outlines.

    If `batch` draws this mesh, they index its vertex buffer and reuse its triangulation. With
    `through`, hidden elements show faintly too.
    """
    batch = batch if batch and is_drawn(mesh, batch) else None
    if batch:
        mesh = Mesh(mesh.positions, batch.topology)

    def primitives(
        kind: PrimitiveType, points: Array, color: Rgba, width: float
    ) -> OverlayPrimitives:
        if batch:
            frame = batch.centre, batch.radius, batch.positions
            return OverlayPrimitives(
                kind, *frame, color, width, through, points.astype(np.int32, copy=False)
            )
        frame = fit_unit_sphere(mesh.positions.take(points, axis=0))
        return OverlayPrimitives(kind, *frame, color, width, through)

    if domain == "edge":
        return (primitives("lines", points_of(mesh, domain, elements), color, 3),)
    if domain != "face":
        return (primitives("points", points_of(mesh, domain, elements), color, 9),)

    offsets, corners = take_rows(mesh.face_offsets, elements)
    points = mesh.corner_points.take(corners)
    loose = Topology(len(points), offsets, indices(len(points)))
    if batch:
        starts = mesh.face_offsets[elements] - 2 * elements
        firsts = offsets - 2 * indices(len(offsets))
        chosen = np.repeat(starts - firsts[:-1], np.diff(firsts)) + indices(firsts[-1])
        triangles = batch.triangles.take(chosen, axis=0)
    else:
        triangles = points.take(triangle_corners(Mesh(mesh.positions.take(points, axis=0), loose)))
    fill = primitives("triangles", triangles.ravel(), (*color[:3], min(color[3], _FILL)), 0)
    if len(elements) > _MOST_OUTLINED:
        return (fill,)
    sides = np.stack([points, points[loose.corner_next]], axis=1)
    return fill, primitives("lines", sides.ravel(), color, 1.5)
