"""The corners of a face, or the points of a spline, that is being drawn. Free of Qt."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from app.window.tools.gizmos.control_points import as_input
from app.window.tools.gizmos.handles import round_to_step, step_for
from app.window.tools.hit_test import HitTester
from app.window.tools.projection import Pixel, Projection
from geomcore import Mesh, MeshloomError
from geomcore.runtime.array_types import Array
from nodes.evaluation.probes.picking import Pickable

#: The sine of the flattest angle at which the ground can still be aimed at.
_GRAZING = 0.1


class Corner(NamedTuple):
    """One clicked position."""

    position: Array
    #: The mesh's own point, if it is one.
    point: int | None = None


def corner_at(
    hit_tester: HitTester,
    projection: Projection,
    pixel: Pixel,
    last: Corner | None,
    xray: bool,
    snap: bool,
) -> Corner | None:
    """The mesh's point under the pointer; else a position on the ground or in the view plane."""
    if len(found := hit_tester.at(projection, pixel, "point", xray)):
        return Corner(hit_tester.mesh.positions[found[0]], int(found[0]))
    position = None
    if abs(projection.camera.axes[2, 1]) > _GRAZING and (
        last is None or abs(last.position[1]) < 1e-12
    ):
        position = projection.on_plane(pixel, np.zeros(3), np.array([0.0, 1, 0]))
    origin = last.position if last else np.array(projection.camera.target, float)
    position = projection.on_plane(pixel, origin) if position is None else position
    if position is None:
        return None
    step = step_for(projection.pixel_size(position), snap)
    # In an axis view, rounding must not take the corner out of its neighbours' plane.
    level = np.abs(position - origin) < 1e-6 * step
    return Corner(np.where(level & bool(last), origin, [round_to_step(x, step) for x in position]))


def check_next(corners: Sequence[Corner], corner: Corner) -> None:
    """Raise `MeshloomError` if Create Face could not hold one more corner."""
    if any(np.array_equal(corner.position, other.position) for other in corners):
        raise MeshloomError("the face has that corner already")
    if len(_run_starts([*corners, corner])) > 1:
        raise MeshloomError(
            "a face's existing points must follow one another, with no new one between"
        )


def _run_starts(corners: Sequence[Corner]) -> list[int]:
    """Where each run of the mesh's own points starts, going round the face."""
    old = [corner.point is not None for corner in corners]
    return [index for index in range(len(old)) if old[index] and not old[index - 1]]


def face_inputs(
    mesh: Mesh,
    corners: Sequence[Corner],
    projection: Projection,
    history: Callable[[], Pickable] | None,
) -> dict[str, Any]:
    """Create Face's inputs. The face is wound as its neighbours are, or else towards the viewer.

    `history` gives `mesh` with its history, if a node made it.
    """
    if len(corners) < 3:
        raise MeshloomError("a face needs at least 3 corners")
    loop = list(corners[::-1] if _is_backwards(mesh, corners, projection) else corners)
    first = next(iter(_run_starts(loop)), 0)
    loop = loop[first:] + loop[:first]
    points = [corner.point for corner in loop if corner.point is not None]
    positions = [corner.position.tolist() for corner in loop if corner.point is None]
    inputs: dict[str, Any] = {"positions": positions} if positions else {}
    if points and history:
        inputs["points"] = history().pick_in_order(points, closed=not positions)
        if positions:
            inputs["anchors"] = as_input(mesh.positions[points])
    return inputs


def _is_backwards(mesh: Mesh, corners: Sequence[Corner], projection: Projection) -> bool:
    points, votes = mesh.corner_points, 0
    for a, b in zip(corners, [*corners[1:], corners[0]], strict=True):
        if a.point is not None and b.point is not None:
            for tail, head, vote in ((a.point, b.point, 1), (b.point, a.point, -1)):
                heads = points[mesh.topology.corner_next[points == tail]]
                votes += vote * int((heads == head).sum())
    if votes:
        return votes > 0
    positions = np.array([corner.position for corner in corners])
    arms = positions - positions[0]
    normal = np.cross(arms[:-1], arms[1:]).sum(axis=0)
    return bool(normal @ projection.towards_eye(positions[:1])[0] < 0)
