"""The corners of Create Face's face, and the places by which later picks name them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from geomcore import Mesh
from geomcore.numeric.vec3 import Triple
from geomcore.ops.create.create_face import in_face_order
from geomcore.runtime.array_types import Array
from nodes.declare.naming import Layout, Values
from nodes.picks.held import Held, corners_of, followed_positions


def drawn_corners(
    mesh: Mesh, points: Sequence[int], positions: Sequence[Triple], anchors: Sequence[Triple]
) -> tuple[Sequence[int], Array]:
    """The existing points and the new positions that the face goes through."""
    added = followed_positions(mesh, points, positions, anchors)
    if not isinstance(points, Held):
        return points, added
    if points.corners is None:
        return in_face_order(mesh, points, added), added
    return [*_places(points, closed=not len(added))], added


def drawn_layout(inputs: Values, outputs: Values) -> Layout:
    """The face as a regular polygon, with a corner for each point and position that it lists.

    Dragging those changes nothing in it, and the points that an edge gains lie along its side.
    """
    points, new = inputs["points"], len(inputs["positions"])
    held = len(corners_of(points))

    def chart() -> Array:
        places: list[float] = [*range(held)]
        if isinstance(points, Held) and points.corners is not None:
            places = [*_places(points, closed=not new).values()]
        places += range(held, count := held + new)
        angles = (np.arange(count + 1) - 0.5) * (2 * np.pi / count)
        radius = np.sqrt(0.5) if count == 4 else 0.5  # A quad fills the square.
        values = np.zeros((outputs["mesh"].corner_count, 2), np.float32)
        for axis, ends in enumerate((np.sin(angles), -np.cos(angles))):
            along = np.interp(places, np.arange(count + 1), ends * radius + 0.5)
            values[-len(places) :, axis] = along.round(7)
        return values

    return Layout({"new_faces": slice(-1, None)}, chart, check=f"{held}+{new} corners")


def _places(points: Held, *, closed: bool) -> dict[int, float]:
    """Each point of the face in order, and how many of the picked corners come before it."""
    places: dict[int, float] = {}
    for place, (corner, gained) in enumerate(zip(corners_of(points), points.gained, strict=True)):
        run = (corner, *gained) if closed or place + 1 < len(points.gained) else (corner,)
        for step, point in enumerate(run):
            if point >= 0:
                places.setdefault(point, place + step / len(run))
    return places
