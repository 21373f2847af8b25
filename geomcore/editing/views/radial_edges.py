"""The radial-edge view."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from geomcore.editing.additive import flip_edge
from geomcore.editing.destructive import collapse_edge
from geomcore.editing.store import Store
from geomcore.editing.views.view import View
from geomcore.errors import MeshloomError


class RadialEdges(View):
    """An edge joins two points, and has a half-edge for each of any number of faces."""

    def edges(self) -> Iterator[int]:
        return self._store.living("edge")

    def edge_points(self, edge: int) -> list[int]:
        """An edge's two points, the lower id first."""
        return self._store.ids("point", self._store.ends(self._store.checked("edge", edge)))

    def edge_faces(self, edge: int) -> list[int]:
        return self._faces_of(self.radial_cycle(edge))

    def radial_cycle(self, edge: int) -> list[int]:
        """Every half-edge on an edge, by ascending id."""
        return self._store.ids(
            "corner", sorted(self._store.sides[self._store.checked("edge", edge)])
        )

    def edge(self, half_edge: int) -> int:
        """The edge that a half-edge runs along."""
        return self._store.id("edge", self._store.edge[self._corner(half_edge)])

    def face_edges(self, face: int) -> list[int]:
        return list(map(self.edge, self._loop(face)))

    def point_edges(self, point: int) -> list[int]:
        """The edges at a point, by ascending id."""
        return self._store.ids("edge", sorted(self._store.spokes[self._point(point)].values()))

    def edge_between(self, a: int, b: int) -> int | None:
        edge = self._store.spokes[self._point(a)].get(self._point(b))
        return None if edge is None else self._store.id("edge", edge)

    def can_flip(self, edge: int) -> bool:
        """Whether `Editor.flip_edge` would take this edge."""
        return self._would_work(flip_edge, edge)

    def can_collapse(self, edge: int) -> bool:
        """Whether `Editor.collapse_edge` would take this edge."""
        return self._would_work(collapse_edge, edge)

    def _would_work(self, edit: Callable[[Store, int], object], edge: int) -> bool:
        """Try an edit and roll it back. Returns whether it was allowed."""
        edge = self._store.checked("edge", edge)
        # Threads may share a mesh's view, so the attempt gets a store of its own.
        store = self._store if self._store.depth else Store(self._store.mesh)
        try:
            with store.trial(keep=False):
                edit(store, edge)
        except MeshloomError:
            return False
        return True
