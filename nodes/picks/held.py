"""The points that a pick gives to a list input, and the new positions that follow them."""

from __future__ import annotations

from collections.abc import Sequence

from geomcore.mesh import Mesh
from geomcore.mesh.mesh import checked_positions
from geomcore.numeric.vec3 import Triple
from geomcore.ops.create.create_face import carried_along
from geomcore.runtime.array_types import Array


class Held(tuple[int, ...]):
    """The different points that a pick gives to an input that takes a list of numbers."""

    #: For an ordered pick, each picked point, or -1 if it is gone. Two may have become one.
    corners: tuple[int, ...] | None = None
    #: The points that the edge from each of those to the next has gained.
    gained: tuple[tuple[int, ...], ...] = ()
    #: The places in `corners` of those that have only slid along a border, as counts changed.
    slid: tuple[int, ...] = ()


def corners_of(points: Sequence[int]) -> Sequence[int]:
    """The point for each item that was listed or picked in order."""
    return points.corners if isinstance(points, Held) and points.corners is not None else points


def followed_positions(
    mesh: Mesh, points: Sequence[int], positions: Sequence[Triple], anchors: Sequence[Triple]
) -> Array:
    """The new positions, moved as the existing points have moved from their `anchors`."""
    added, old, corners = (
        checked_positions(positions),
        checked_positions(anchors),
        corners_of(points),
    )
    there = [place for place, point in enumerate(corners) if 0 <= point < mesh.point_count]
    if not (len(old) and there):
        return added
    if isinstance(points, Held) and points.corners is None:  # No point has an anchor of its own.
        return carried_along(added, old, mesh.positions[[*corners]].mean(axis=0, keepdims=True))
    if len(old) == len(corners):
        slid = {*points.slid} if isinstance(points, Held) else set()
        there = [place for place in there if place not in slid] or there
        old = old[there]
    return carried_along(added, old, mesh.positions[[corners[place] for place in there]])
