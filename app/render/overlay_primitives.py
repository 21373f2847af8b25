"""Overlay primitives: points, lines or triangles of one colour, drawn after the model's faces."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from geomcore.query import measure
from geomcore.query.draw_buffers import relative_to_sphere
from geomcore.runtime.array_types import Array

PrimitiveType = Literal["points", "lines", "triangles"]
Rgba = tuple[float, float, float, float]


@dataclass(frozen=True, eq=False)
class OverlayPrimitives:
    """Unlit points, lines or triangles of one colour, for one draw call."""

    type: PrimitiveType
    #: As in a `DrawBatch`: `positions` are relative to this sphere.
    centre: Array
    radius: float
    positions: Array
    color: Rgba
    #: A point's or line's width, in logical pixels.
    width: float = 1
    #: X-ray: what is behind the model is drawn too, more faintly.
    through: bool = False
    #: The index buffer into `positions`. If None, all are drawn in order.
    indices: Array | None = None
    instance_matrices: Array | None = None
    #: In place of `color`: the inputs of paint.glsl by name, for each vertex and for each instance.
    vertex_attributes: dict[str, Array] = field(default_factory=dict)
    instance_attributes: dict[str, Array] = field(default_factory=dict)
    #: Whether attribute shading colours them.
    valued: bool = False
    #: Whether they are hidden while the Edges overlay is off.
    with_edges: bool = False


def fit_unit_sphere(points: Array, ends: Array | None = None) -> tuple[Array, float, Array]:
    """A bounding sphere's centre and radius, and the points as float32 relative to it.

    The sphere is the one around the bounding box, and becomes the unit sphere. `ends` are the
    points' `extremes`, if those are known.
    """
    if not len(points):
        return np.zeros(3), 1.0, np.empty((0, 3), np.float32)
    ends = measure.extremes(points) if ends is None else ends
    low, high = ends.min(axis=0), ends.max(axis=0)
    centre, radius = (low + high) / 2, float(np.linalg.norm(high - low)) / 2 or 1.0
    return centre, radius, relative_to_sphere(points, centre, radius)
