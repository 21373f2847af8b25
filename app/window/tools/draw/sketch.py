"""The corners of a face that is being drawn. Free of Qt."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from app.window.tools.gizmos.handles import step_for, stepped
from app.window.tools.hit_test import HitTester
from app.window.tools.projection import Pixel, Projection
from geomcore import Mesh, MeshloomError
from geomcore.runtime.array_types import Array

#: The sine of the flattest angle at which the ground can still be aimed at.
_GRAZING = 0.1


class Corner(NamedTuple):
    place: Array
    #: The mesh's own point, if it is one.
    point: int | None = None


def corner_at(
    sight: HitTester, view: Projection, pixel: Pixel, last: Corner | None, xray: bool, snap: bool
) -> Corner | None:
    """The point under the pointer; else a place on the ground, or in the plane of the view."""
    if len(found := sight.at(view, pixel, "point", xray)):
        return Corner(sight.mesh.positions[found[0]], int(found[0]))
    place = None
    if abs(view.camera.axes[2, 1]) > _GRAZING and (last is None or abs(last.place[1]) < 1e-12):
        place = view.on_plane(pixel, np.zeros(3), np.array([0.0, 1, 0]))
    origin = last.place if last else np.array(view.camera.target, float)
    place = view.on_plane(pixel, origin) if place is None else place
    if place is None:
        return None
    step = step_for(view.pixel_size(place), snap)
    # In an axis view, rounding must not take the corner out of its neighbours' plane.
    level = np.abs(place - origin) < 1e-6 * step
    return Corner(np.where(level & bool(last), origin, [stepped(x, step) for x in place]))


def check_next(corners: Sequence[Corner], corner: Corner) -> None:
    """Raise `MeshloomError` if Create Face could not hold one more corner."""
    if any(np.array_equal(corner.place, other.place) for other in corners):
        raise MeshloomError("the face has that corner already")
    if len(_run_starts([*corners, corner])) > 1:
        raise MeshloomError(
            "a face's existing points must follow one another, with no new one between"
        )


def _run_starts(corners: Sequence[Corner]) -> list[int]:
    old = [corner.point is not None for corner in corners]
    return [index for index in range(len(old)) if old[index] and not old[index - 1]]


def face_inputs(mesh: Mesh, corners: Sequence[Corner], view: Projection) -> dict[str, Any]:
    """Create Face's inputs. The face is wound as its neighbours are, or else towards the viewer."""
    if len(corners) < 3:
        raise MeshloomError("a face needs at least 3 corners")
    loop = list(corners[::-1] if _is_backwards(mesh, corners, view) else corners)
    first = next(iter(_run_starts(loop)), 0)
    loop = loop[first:] + loop[:first]
    inputs = {
        "points": [corner.point for corner in loop if corner.point is not None],
        "positions": [corner.place.tolist() for corner in loop if corner.point is None],
    }
    return {name: items for name, items in inputs.items() if items}


def _is_backwards(mesh: Mesh, corners: Sequence[Corner], view: Projection) -> bool:
    points, votes = mesh.corner_points, 0
    for a, b in zip(corners, [*corners[1:], corners[0]], strict=True):
        if a.point is not None and b.point is not None:
            for tail, head, vote in ((a.point, b.point, 1), (b.point, a.point, -1)):
                heads = points[mesh.topology.corner_next[points == tail]]
                votes += vote * int((heads == head).sum())
    if votes:
        return votes > 0
    places = np.array([corner.place for corner in corners])
    arms = places - places[0]
    normal = np.cross(arms[:-1], arms[1:]).sum(axis=0)
    return bool(normal @ view.towards_eye(places[:1])[0] < 0)
