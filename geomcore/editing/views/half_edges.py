"""The half-edge view."""

from __future__ import annotations

from collections.abc import Iterator

from geomcore.editing.views.view import View
from geomcore.mesh import Mesh
from geomcore.ops.repair.orient_faces import orient_faces
from geomcore.query.orientation import flipped_edges, orientation


class HalfEdges(View):
    """A half-edge has the id of the corner that it leaves. A boundary edge has only one."""

    def half_edges(self) -> Iterator[int]:
        return self._store.living("corner")

    def origin(self, half_edge: int) -> int:
        return self._store.id("point", self._store.point[self._corner(half_edge)])

    def target(self, half_edge: int) -> int:
        return self.origin(self.next(half_edge))

    def next(self, half_edge: int) -> int:
        return self._store.id("corner", self._store.next[self._corner(half_edge)])

    def prev(self, half_edge: int) -> int:
        return self._store.id("corner", self._store.prev[self._corner(half_edge)])

    def pair(self, half_edge: int) -> int | None:
        """The other half-edge on the edge; None if the edge has one face, or more than two."""
        pair = self._store.pair(self._corner(half_edge))
        return None if pair is None else self._store.id("corner", pair)

    def face(self, half_edge: int) -> int:
        return self._store.id("face", self._store.face[self._corner(half_edge)])

    def loop(self, face: int) -> list[int]:
        """A face's half-edges, counter-clockwise."""
        return self._store.ids("corner", self._loop(face))

    def outgoing(self, point: int) -> list[int]:
        """The half-edges that leave a point, in the order of its wings."""
        return self._fan(point)

    def incoming(self, point: int) -> list[int]:
        return list(map(self.prev, self._fan(point)))

    def point_neighbours(self, point: int) -> list[int]:
        """The points one edge away, in the order of the wings."""
        ring = ((self.target(h), self.origin(self.prev(h))) for h in self._fan(point))
        return list(dict.fromkeys(neighbour for pair in ring for neighbour in pair))

    def face_neighbours(self, face: int) -> list[int]:
        """The faces across this one's edges, counter-clockwise."""
        store = self._store
        across = (side for c in self._loop(face) for side in sorted(store.sides[store.edge[c]]))
        return [other for other in self._faces_of(across) if other != face]

    def are_compatible(self, face: int, other: int) -> bool:
        """Whether two faces run opposite ways along every edge that they share."""
        sides, others = (
            {(self.origin(h), self.target(h)) for h in self._loop(f)} for f in (face, other)
        )
        return sides.isdisjoint(others)

    def is_manifold(self) -> bool:
        """Whether the faces at every point form one fan, open or closed."""
        return not self._as_mesh().topology.non_manifold_points.any()

    def is_oriented(self) -> bool:
        """Whether every two faces that have an edge to themselves are compatible."""
        return not flipped_edges(self._as_mesh()).any()

    def is_orientable(self) -> bool:
        """Whether flipping faces could make the mesh oriented. A Möbius strip is not."""
        return not orientation(self._as_mesh()).one_sided.any()

    def oriented(self) -> Mesh:
        """A mesh whose faces agree and look outward. Warns of any island that is not orientable."""
        return orient_faces(self._as_mesh()).mesh
