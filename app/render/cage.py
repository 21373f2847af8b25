"""The cage: the edges and points of the edited mesh, drawn over a later node's result."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from app.render.draw_batch import sample_outline
from app.render.overlay_primitives import OverlayPrimitives, fit_unit_sphere
from geomcore import Mesh
from geomcore.query import measure
from geomcore.runtime.array_types import Array

_EDGE = (0.10, 0.72, 0.45, 0.9)
_POINT = (0.16, 0.85, 0.55, 1.0)
#: A cage of more edges than this gets thin lines and small dots, which hide less of the model.
_DENSE = 2000


@dataclass(frozen=True, eq=False)
class Cage:
    """A mesh as overlay primitives. What the model hides of them is drawn faintly."""

    mesh: Mesh
    edges: OverlayPrimitives
    points: OverlayPrimitives
    #: A sample of the points, to fit a camera to.
    outline: Array


def build_cage(mesh: Mesh, previous: Cage | None = None) -> Cage | None:
    """Prepare a mesh without instances; None if it is empty. Any thread can do this."""
    if not mesh.point_count:
        return None
    if previous and previous.mesh is mesh:
        return previous
    lines = mesh.edge_points
    if mesh.curve_count:
        lines = np.concatenate([lines, mesh.topology.curves.segment_points()], dtype=np.int32)
    ends = measure.extremes(mesh.positions)
    frame, dense = fit_unit_sphere(mesh.positions, ends), len(lines) > _DENSE
    return Cage(
        mesh,
        OverlayPrimitives("lines", *frame, _EDGE, 1 if dense else 1.6, True, lines),
        OverlayPrimitives("points", *frame, _POINT, 3.5 if dense else 7, True),
        sample_outline(mesh.positions, ends),
    )
