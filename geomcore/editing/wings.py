"""Wings: the ordered fans of faces round a point. They are found on demand, and never stored."""

from __future__ import annotations

from dataclasses import dataclass

from geomcore.editing.store import Store


@dataclass(frozen=True)
class Wing:
    """Faces that meet at a point and follow each other across edges that have exactly two faces.

    They run counter-clockwise, seen from the front of the lowest-numbered one. An open wing lies
    between two boundary or non-manifold edges; a closed one goes all the way round.
    """

    faces: list[int]
    closed: bool
    #: Each face's corner at the point.
    corners: list[int]


def wings_at(store: Store, point: int) -> list[Wing]:
    """The wings at a point, in the order of their lowest faces. A manifold point has one."""
    wings = []
    seen: set[int] = set()
    for start in sorted(store.corners[point], key=lambda corner: (store.face[corner], corner)):
        if start in seen:
            continue
        seen.add(start)
        ahead, closed = _walk(store, start, store.prev[start], seen)
        behind = [] if closed else _walk(store, start, start, seen)[0]
        corners = [*reversed(behind), start, *ahead]
        faces = store.ids("face", (store.face[corner] for corner in corners))
        wings.append(Wing(faces, closed, store.ids("corner", corners)))
    return wings


def _walk(store: Store, start: int, side: int, seen: set[int]) -> tuple[list[int], bool]:
    """Leave a corner's face through one of its two sides, and go on round its point.

    Returns the corners reached, and whether the walk came back to `start`.
    """
    point = store.point[start]
    corners: list[int] = []
    while (other := store.pair(side)) is not None:
        corner = other if store.point[other] == point else store.next[other]
        if corner in seen:
            return corners, corner == start
        seen.add(corner)
        corners.append(corner)
        side = store.prev[corner] if corner == other else corner
    return corners, False
