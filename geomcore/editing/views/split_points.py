"""The split-point view."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geomcore.editing import additive, destructive
from geomcore.editing.consistency import is_consistent
from geomcore.editing.views.view import View
from geomcore.errors import MeshloomError
from geomcore.mesh.mesh import checked_positions


class CreatedFace(NamedTuple):
    face: int
    #: Counter-clockwise.
    points: list[int]


class SplitPoints(View):
    """A split point is a corner. An edge here belongs to one face, and has the id of its source.

    So the edits here change that face alone; the editor's own change the whole edge. They need
    a bracket: use `e.split_points` inside `with mesh.edit() as e:`.
    """

    def edges(self) -> Iterator[int]:
        """Every face's edges, which are also all the split points."""
        return self._store.living("corner")

    def face_edges(self, face: int) -> list[int]:
        return self._store.ids("corner", self._loop(face))

    def point_edges(self, point: int) -> list[int]:
        """The edges that leave a point."""
        return self._store.ids("corner", sorted(self._store.corners[self._point(point)]))

    def point_edge(self, point: int) -> int | None:
        """An edge that leaves a point; None if it has no face."""
        return next(iter(self.point_edges(point)), None)

    def split_point(self, point: int, edge: int) -> int:
        """The split point by which an edge leaves a point."""
        if self.point(edge) != self._point(point):
            raise MeshloomError(f"edge {edge} does not leave point {point}")
        return self.source(edge)

    def point(self, split_point: int) -> int:
        return self._store.id("point", self._store.point[self._corner(split_point)])

    def face(self, split_point_or_edge: int) -> int:
        return self._store.id("face", self._store.face[self._corner(split_point_or_edge)])

    def source(self, edge: int) -> int:
        return self._store.id("corner", self._corner(edge))

    def destination(self, edge: int) -> int:
        return self._store.id("corner", self._store.next[self._corner(edge)])

    def in_edge(self, split_point: int) -> int:
        return self._store.id("corner", self._store.prev[self._corner(split_point)])

    def first_split_point(self, face: int) -> int:
        return self._store.id("corner", self._store.first[self._store.checked("face", face)])

    # An edge and its source share an id, so these pairs of steps are one and the same.
    out_edge = source
    first_edge = first_split_point
    next_edge = next_split_point = destination
    prev_edge = prev_split_point = in_edge

    def next_point(self, point: int, edge: int) -> int:
        return self.point(self.destination(self.split_point(point, edge)))

    def prev_point(self, point: int, edge: int) -> int:
        return self.point(self.in_edge(self.split_point(point, edge)))

    def edges_between(self, a: int, b: int) -> list[int]:
        """The edges that join two points, in either direction."""
        edge = self._store.spokes[self._point(a)].get(self._point(b))
        return self._store.ids("corner", () if edge is None else sorted(self._store.sides[edge]))

    def faces_between(self, a: int, b: int) -> list[int]:
        return self._faces_of(self.edges_between(a, b))

    def shared_edges(self, face: int, other: int) -> list[tuple[int, int]]:
        """Each edge of one face that joins the same points as one of the other's, with that."""
        store = self._store
        others = {store.edge[side]: side for side in self.face_edges(other)}
        sides = self.face_edges(face)
        return [(side, others[store.edge[side]]) for side in sides if store.edge[side] in others]

    def is_valid(self) -> bool:
        """Whether all links agree with each other. No edit can make this false."""
        self._store.check_open()
        return is_consistent(self._store)

    def create_face(self, *points: int, positions: ArrayLike = ()) -> CreatedFace:
        """A face through the given points, then through new ones at `positions`.

        If those are fewer than three in all, new points at the origin complete a triangle.
        """
        store, added = self._store, checked_positions(positions)
        padding = np.zeros((max(0, 3 - len(points) - len(added)), 3))
        with store.step():
            loop = [*map(self._point, points), *additive.add_points(store, [*added, *padding])]
            face = additive.add_face(store, loop)
        return CreatedFace(store.id("face", face), store.ids("point", loop))

    def add_point_to_face(self, face: int, edge: int, point: int | None = None) -> int:
        """Split one of a face's edges, as `split_edge` does. Returns the point."""
        self._check_in(face, edge)
        return self.point(self.split_edge(edge, point)[1])

    def split_edge(self, edge: int, point: int | None = None) -> tuple[int, int]:
        """Lead an edge through a given point, or a new one at its middle. Returns both halves."""
        store, side = self._store, self._corner(edge)
        point = None if point is None else self._point(point)
        with store.step():
            additive.split_sides(store, [side], store.ends(store.edge[side])[0], 0.5, point)
        return self.source(side), self.destination(side)

    def collapse_edge(self, edge: int, point: int | None = None) -> int | None:
        """Shrink an edge to one split point, at a given point or a new one at its middle.

        Returns the split point, or None if the face was a triangle, which is deleted.
        """
        side, point = self._corner(edge), None if point is None else self._point(point)
        with self._store.step():
            corner = destructive.collapse_side(self._store, side, point)
        return None if corner is None else self.source(corner)

    def split_face(self, face: int, first: int, second: int) -> tuple[int, int]:
        """Cut a face from one edge's destination to another's source.

        Returns the piece that holds both edges, which keeps the face's id, and the new piece.
        """
        store = self._store
        for edge in (first, second):
            self._check_in(face, edge)
        with store.step():
            new_face = additive.split_face(
                store, store.next[self._corner(first)], self._corner(second)
            )
        return store.id("face", face), store.id("face", new_face)

    def delete_face(self, face: int) -> None:
        """Delete a face, its edges and split points, and the points that are left without any."""
        self.delete_edge(self.first_edge(face))

    def delete_edge(self, edge: int) -> None:
        """Delete an edge or a split point, and so its face."""
        with self._store.step():
            destructive.delete_faces_of(self._store, [self._corner(edge)])

    delete_split_point = delete_edge

    def delete_point(self, point: int) -> None:
        """Delete a point, and so every face at it."""
        with self._store.step():
            destructive.delete_point(self._store, self._point(point))

    def _check_in(self, face: int, edge: int) -> None:
        if self.face(edge) != self._store.checked("face", face):
            raise MeshloomError(f"edge {edge} is not in face {face}")
