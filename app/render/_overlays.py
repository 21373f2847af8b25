"""Overlays for a mesh's curves, loose points, normals, boundary edges and non-manifold elements."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from app.render._buffer_cache import BufferCache
from app.render._shading_inputs import ShadingInputs
from app.render.display import FIELD, Display
from app.render.overlay_primitives import OverlayPrimitives, PrimitiveType, Rgba
from geomcore import Mesh
from geomcore.mesh.attributes import is_seams
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import indices, where
from geomcore.numeric.vectors import unit
from geomcore.query import measure
from geomcore.runtime.array_types import Array

_CURVE = (0.62, 0.86, 1.0, 1.0)
_DOT = (1.0, 0.72, 0.30, 1.0)
_FACE_NORMAL = (0.25, 0.85, 0.95, 1.0)
_POINT_NORMAL = (0.35, 0.50, 1.0, 1.0)
_BOUNDARY = (0.25, 0.95, 0.45, 1.0)
_NON_MANIFOLD = (1.0, 0.15, 0.25, 1.0)
_SEAM = (0.95, 0.25, 0.1, 1.0)
_MOST_NORMALS = 100_000


def build_overlays(
    mesh: Mesh,
    display: Display,
    frame: tuple[Array, float, Array],
    edge_length: float,
    shading: ShadingInputs,
    cache: BufferCache,
) -> tuple[OverlayPrimitives, ...]:
    """The overlay primitives that the display options ask for, and those always shown.

    `frame` is the batch's centre, radius and positions. The overlays use the same local space, so
    the batch's instance matrices apply to them too.
    """
    centre, radius, _ = frame
    found: list[OverlayPrimitives] = []
    topology, positions = mesh.topology, mesh.positions

    def add(
        kind: PrimitiveType, places: Array, color: Rgba, width: float, through: bool = False
    ) -> None:
        if len(places):
            local = ((places.reshape(-1, 3) - centre) / radius).astype(np.float32)
            local = cache.get(f"overlay {len(found)}", np.asarray, local)
            found.append(OverlayPrimitives(kind, centre, radius, local, color, width, through))

    def add_normals(places: Array, normals: Array, color: Rgba) -> None:
        some = np.arange(len(places))
        if len(some) > _MOST_NORMALS:  # A regular stride would draw stripes on a grid.
            some = np.random.default_rng(0).choice(len(some), _MOST_NORMALS, replace=False)
        length = 0.4 * edge_length * max(len(places) / _MOST_NORMALS, 1) ** 0.5
        add("lines", np.hstack([places[some], places[some] + length * normals[some]]), color, 1.3)

    if mesh.curve_count:
        found.append(_curve_lines(topology, frame, shading, cache))

    # Points that the edges do not show: loose ones, and those along a straight edge.
    loose, between, neighbours = cache.get("dots", _possible_dots, topology)
    pulls = sum(unit(positions[side] - positions[between]) for side in neighbours.T)
    straight = between[np.einsum("ij,ij->i", pulls, pulls) < 1e-12]
    dots = np.concatenate([loose, straight])
    add("points", positions[dots], _DOT, 5)
    if display.attribute == FIELD and len(dots):
        paint = {name: values[dots] for name, values in shading.on("point").items()}
        copies = shading.on("instance")
        found[-1] = replace(
            found[-1],
            vertex_attributes=paint,
            instance_attributes=copies,
            valued="value" in paint | copies,
        )

    if (seams := mesh.attributes.get("seam")) and is_seams("seam", seams) and seams.values.any():
        add("lines", positions[mesh.edge_points[seams.values]], _SEAM, 2.5)
        found[-1] = replace(found[-1], with_edges=True)
    if "face_normals" in display.overlays:
        add_normals(measure.centres(mesh, "face"), measure.face_normals(mesh), _FACE_NORMAL)
    if "point_normals" in display.overlays:
        if "normal" in mesh.attributes:
            add_normals(
                measure.centres(mesh, "corner"), measure.normals(mesh, "corner"), _POINT_NORMAL
            )
        else:
            add_normals(positions, measure.normals(mesh, "point"), _POINT_NORMAL)
    if "borders" in display.overlays:
        add("lines", positions[mesh.edge_points[topology.edge_uses == 1]], _BOUNDARY, 2.5)
    if "non_manifold" in display.overlays:
        add("lines", positions[mesh.edge_points[topology.edge_uses > 2]], _NON_MANIFOLD, 3.5, True)
        add("points", positions[topology.non_manifold_points], _NON_MANIFOLD, 10, True)
    return tuple(found)


def _curve_lines(
    topology: Topology,
    frame: tuple[Array, float, Array],
    shading: ShadingInputs,
    cache: BufferCache,
) -> OverlayPrimitives:
    """The curves, with the colours or values of their points, of themselves or of their copies."""
    centre, radius, positions = frame
    segments, paint = cache.get("curves", _segments, topology), {}
    own = {} if shading.curve_colors is None else {"color": ("curve", shading.curve_colors)}
    for name, (domain, values) in {**shading.values, **own}.items():
        if name in ("color", "value") and domain == "point":
            paint[name] = values
        elif name in ("color", "value") and domain == "curve":
            # Curves may share points, so each takes vertices of its own.
            curves = topology.curves
            positions = cache.get("curve positions", np.take, positions, curves.points, 0)
            segments = cache.get("curve slots", np.asarray, curves.segments()[:, None] + indices(2))
            paint[name] = cache.get("curve paint", np.repeat, values, np.diff(curves.offsets), 0)
    copies = shading.on("instance")
    return OverlayPrimitives(
        "lines",
        centre,
        radius,
        positions,
        _CURVE,
        2,
        indices=segments,
        vertex_attributes=paint,
        instance_attributes=copies,
        valued="value" in paint or "value" in copies,
    )


def _segments(topology: Topology) -> Array:
    return topology.curves.segment_points()


def _possible_dots(topology: Topology) -> tuple[Array, Array, Array]:
    """The points on no edge or curve, the points of valence 2, and the latter's neighbours."""
    ends = topology.edge_points.ravel()
    valences = np.bincount(ends, minlength=topology.point_count)
    slots = where((valences == 2)[ends])
    slots = slots[np.argsort(ends[slots])]
    loose = where((valences == 0) & ~topology.on_curves)
    return loose, ends[slots[::2]], ends[slots ^ 1].reshape(-1, 2)
