"""Overlay primitives that highlight selected or hovered elements."""

from __future__ import annotations

import numpy as np

from app.render._instancing import bounding_box, place_copies
from app.render.cage import Cage
from app.render.draw_batch import DrawBatch, sample_outline
from app.render.overlay_primitives import OverlayPrimitives, PrimitiveType, Rgba, fit_unit_sphere
from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import indices, take_rows
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import Array
from geomcore.scene.instance_domain import groups_with_rows
from geomcore.scene.instances import Instanced, InstanceGroup, instance_groups

#: The outlines of more faces than this would merge into one blot.
_MOST_OUTLINED = 50_000
#: Chosen copies that have more triangles than this in all are shown only by their boxes.
_MOST_TINTED = 500_000
_FILL = 0.4


def points_of(mesh: Mesh, domain: Domain, elements: Array) -> Array:
    """The points of some elements, with repeats."""
    if domain == "face":
        return mesh.corner_points.take(take_rows(mesh.face_offsets, elements)[1])
    if domain == "edge":
        return mesh.edge_points.take(elements, axis=0).ravel()
    if domain == "curve":
        curves = mesh.topology.curves
        return curves.points.take(take_rows(curves.offsets, elements)[1])
    if domain == "mesh":
        return indices(mesh.point_count)
    return mesh.corner_points.take(elements) if domain == "corner" else elements


def outline_of(mesh: Mesh, domain: Domain, elements: Array) -> Array:
    """A sample of places that spans some elements, to fit a camera to. Copies are not realised."""
    if domain != "instance":
        return sample_outline(mesh.positions.take(points_of(mesh, domain, elements), axis=0))
    corners = [
        bounding_box(prototype).positions @ matrices[..., :3].swapaxes(1, 2)
        + matrices[:, None, :, 3]
        for prototype, matrices in _chosen_copies(mesh, elements)
    ]
    if not corners:
        return np.empty((0, 3))
    return sample_outline(np.concatenate(corners, axis=None).reshape(-1, 3))


def is_drawn(mesh: Mesh, batch: DrawBatch) -> bool:
    """Whether a batch was made from this mesh's very positions and topology."""
    if isinstance(mesh, Instanced):
        return False
    return mesh.positions is batch.mesh.positions and mesh.topology is batch.mesh.topology


def build_highlight(
    mesh: Mesh,
    domain: Domain,
    elements: Array,
    color: Rgba,
    through: bool,
    batch: DrawBatch | None,
    cage: Cage | None = None,
) -> tuple[OverlayPrimitives, ...]:
    """Build the primitives that highlight some elements: dots, lines, or faces with outlines.

    If `batch` draws this mesh, they index its vertex buffer and reuse its triangulation. They can
    index a `cage` of it too. With `through`, hidden elements show faintly. Instances are tinted and
    boxed, not realised.
    """
    if domain == "instance":
        return _highlight_copies(_chosen_copies(mesh, elements), color, through)
    if isinstance(mesh, Instanced):
        mesh = mesh.realised()
    batch = batch if batch and is_drawn(mesh, batch) else None
    if batch:
        mesh = Mesh(mesh.positions, batch.topology)
    uploaded = batch or (cage.points if cage and cage.mesh.positions is mesh.positions else None)

    def primitives(
        kind: PrimitiveType, points: Array, color: Rgba, width: float
    ) -> OverlayPrimitives:
        if uploaded:
            frame = uploaded.centre, uploaded.radius, uploaded.positions
            return OverlayPrimitives(
                kind, *frame, color, width, through, points.astype(np.int32, copy=False)
            )
        frame = fit_unit_sphere(mesh.positions.take(points, axis=0))
        return OverlayPrimitives(kind, *frame, color, width, through)

    if domain == "edge":
        return (primitives("lines", points_of(mesh, domain, elements), color, 3),)
    if domain == "curve":
        offsets, slots = take_rows(mesh.topology.curves.offsets, elements)
        starts = np.delete(slots, offsets[1:] - 1)
        ends = mesh.topology.curves.points.take(np.stack([starts, starts + 1], axis=1))
        return (primitives("lines", ends.ravel(), color, 3),)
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


def _chosen_copies(mesh: Mesh, elements: Array) -> list[tuple[Mesh, Array]]:
    """Each prototype that has some of these outermost copies, with their matrices."""
    chosen = np.zeros(mesh.count("instance"), np.bool_)
    chosen[elements] = True
    return [
        (group.mesh, group.matrices[chosen[rows]])
        for group, rows in groups_with_rows(mesh)
        if group.matrices is not None and chosen[rows].any()
    ]


def _highlight_copies(
    chosen: list[tuple[Mesh, Array]], color: Rgba, through: bool
) -> tuple[OverlayPrimitives, ...]:
    found = []

    def add(mesh: Mesh, matrices: Array, kind: PrimitiveType, points: Array, alpha: float) -> None:
        centre, radius, positions = fit_unit_sphere(mesh.positions)
        centre, radius, rows, _, _ = place_copies(centre, radius, matrices)
        look = (*color[:3], alpha), 1.5 if kind == "lines" else 0, through
        found.append(OverlayPrimitives(kind, centre, radius, positions, *look, points, rows))

    triangles = sum((m.corner_count - 2 * m.face_count) * len(at) for m, at in chosen)
    outlined = sum(len(matrices) for _, matrices in chosen) <= _MOST_OUTLINED
    for prototype, matrices in chosen:
        box = bounding_box(prototype)
        tinted = prototype if prototype.face_count and triangles <= _MOST_TINTED else box
        for mesh, placed, _ in instance_groups(Instanced((InstanceGroup(tinted, matrices),), {})):
            if mesh.face_count and placed is not None:
                points = mesh.corner_points.take(triangle_corners(mesh))
                add(mesh, placed, "triangles", points, min(color[3], _FILL))
        if outlined:
            add(box, matrices, "lines", box.edge_points, color[3])
    return tuple(found)
