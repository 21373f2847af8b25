"""Overlay primitives that draw a mesh as a ghost: a faint skin, with its sharp edges outlined."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.render.display import Display
from app.render.draw_batch import DrawBatch
from app.render.drawable import build_drawable
from app.render.overlay_primitives import OverlayPrimitives, PrimitiveType
from geomcore import Mesh
from geomcore.query.selection_queries import edge_angles
from geomcore.runtime.array_types import Array

#: An edge is outlined if its faces meet at more than so many degrees.
_SHARP = 25
#: The other edges are drawn too, faintly, in a ghost that has no more than this in all.
_MOST_EDGES = 10_000
#: With more lines than this, the skin shows the shape better.
_MOST_OUTLINES = 200_000


class GhostLook(NamedTuple):
    """A ghost's primitives, and the (n, 2, 3) ends of its strong lines, without instanced ones."""

    primitives: tuple[OverlayPrimitives, ...]
    lines: Array


def build_ghost(mesh: Mesh, color: tuple[float, float, float], budget: int) -> GhostLook:
    """Prepare a ghost, without realising instances. `budget` is as for `build_drawable`."""
    batches = build_drawable(mesh, Display(shading="flat"), None, budget).batches
    edge_count = sum(batch.mesh.edge_count * batch.instance_count for batch in batches)
    found, lines = [], [np.empty((0, 2, 3))]

    def add(batch: DrawBatch, kind: PrimitiveType, at: Array, alpha: float, width: float) -> None:
        if len(at):
            place = batch.centre, batch.radius, batch.positions
            look = (*color, alpha), width, True
            found.append(OverlayPrimitives(kind, *place, *look, at, batch.instance_matrices))

    for batch in batches:
        part = batch.mesh
        sharp = (np.abs(edge_angles(part)) > _SHARP) | (part.topology.edge_uses != 2)
        sharp &= sharp.sum() * batch.instance_count <= _MOST_OUTLINES
        add(batch, "triangles", batch.triangles, 0.1, 0)
        if edge_count <= _MOST_EDGES:
            add(batch, "lines", part.edge_points[~sharp], 0.35, 1)
        add(batch, "lines", part.edge_points[sharp], 0.95, 1.5)
        # The batch's own overlays are its curves and loose points.
        found += [replace(each, color=(*color, 0.95), through=True) for each in batch.overlays]
        if batch.instance_matrices is None:
            dots = np.flatnonzero(~part.topology.used_points & ~part.topology.on_curves)
            ends = part.edge_points[sharp], part.topology.curves.segment_points()
            lines.append(part.positions[np.concatenate([*ends, np.stack([dots, dots], axis=1)])])
    return GhostLook(tuple(found), np.concatenate(lines))
