r"""The editor's mutable half-edge structure, and the primitive steps that every edit is made of.

A face is a doubly linked loop of corners. A *side* is a corner seen as the half-edge that leaves
it. An edge has any number of sides, so non-manifold meshes can be edited::

    2---3    corner  0  1  2  3  4  5    first[1]   = 3             a face's first corner
    | \ |    point   0  1  2  2  1  3    corners[1] = {1, 4}        the corners at a point
    0---1    face    0  0  0  1  1  1    sides[1]   = {1, 3}        the sides on an edge
             edge    0  1  2  1  3  4    spokes[0]  = {1: 0, 2: 2}  a point's neighbours,
             next    1  2  0  4  5  3                               with the edge to each

These tables are overlays on the mesh's cached adjacency, so making a store copies nothing. An edit
runs inside `step`:

1. It relinks corners freely (`new_corner`, `link`, `move_corner`, `remove_corner`).
2. `settle` puts each changed side on the edge between its points, making that edge if need be, and
   deletes the edges and points that lost their last face.
3. If anything raises, the journal undoes every write.

Ids are stable: new elements are appended, and deleted ones are only marked until `compact`.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from geomcore.editing.journal import Journal, Overlay, Rows
from geomcore.editing.values import Values
from geomcore.errors import MeshloomError, counted
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.ids import ELEMENTS, Id, check_current
from geomcore.runtime.array_types import Array


class Store:
    """A mesh with the edits made so far. It can be written only while a bracket is open.

    A *bracket* is a `with mesh.edit()` block, or a `with editor.edit()` block inside that.
    """

    def __init__(self, mesh: Mesh) -> None:
        topology = mesh.topology
        self.mesh = mesh
        self.journal = Journal()
        self._put, self._drop = self.journal.put, self.journal.drop
        self.values = Values(mesh, self.journal)
        self.numberings = topology.numberings
        #: How many ids each domain has used, and which of them are deleted.
        self.counts = {domain: mesh.count(domain) for domain in ELEMENTS}
        self.counts["curve"] = mesh.curve_count  # Curves are cut only when the edit ends.
        self.deleted: dict[Domain, dict[int, None]] = {domain: {} for domain in self.counts}
        #: How many brackets are open; -1 once the last has closed.
        self.depth = 0
        #: Each corner's row in the draw buffers, kept until the next edit.
        self.corner_rows: Array | None = None

        #: Each corner's point, face, edge and neighbours in its face, and each face's first corner.
        self.point: Overlay[int] = Overlay(topology.corner_points)
        self.face: Overlay[int] = Overlay(topology.corner_faces)
        self.edge: Overlay[int] = Overlay(topology.corner_edges)
        self.next: Overlay[int] = Overlay(topology.corner_next)
        self.prev: Overlay[int] = Overlay(topology.corner_prev)
        self.first: Overlay[int] = Overlay(topology.face_offsets[:-1])
        self._ends: Overlay[Sequence[int]] = Overlay(topology.edge_points)

        def spokes(point: int) -> dict[int, int]:
            corners = topology.point_corners.row(point)
            edges = topology.corner_edges[corners + topology.corner_prev[corners].tolist()]
            others = topology.edge_points[edges].sum(axis=1) - point
            return dict(zip(others.tolist(), edges.tolist(), strict=True))

        #: The corners at each point, the sides on each edge, and a point's edge to each neighbour.
        self.corners: Rows[None] = Rows(
            mesh.point_count, lambda point: dict.fromkeys(topology.point_corners.row(point))
        )
        self.sides: Rows[None] = Rows(
            mesh.edge_count, lambda edge: dict.fromkeys(topology.edge_corners.row(edge))
        )
        self.spokes: Rows[int] = Rows(mesh.point_count, spokes)

        #: Work for `settle`. A changed side maps to the edge that a new edge would copy, or -1.
        self._changed_sides: dict[int, int] = {}
        self._vacated_edges: set[int] = set()
        self._vacated_points: set[int] = set()

    # Ids, as callers see them

    def check_open(self) -> None:
        if self.depth < 0:
            raise MeshloomError(
                "this edit has ended, and its ids are stale; use its .mesh, and its .maps to "
                "translate them"
            )

    def in_range(self, domain: Domain, element: int) -> int:
        """An id as a plain integer. Raises if it is stale or unknown, but not if it is deleted."""
        self.check_open()
        if domain in self.numberings:
            check_current(element, self.numberings[domain])
        try:
            number = int(operator.index(element))
        except TypeError:
            raise MeshloomError(f"a {domain}'s id must be an integer, not {element!r}") from None
        if not 0 <= number < self.counts[domain]:
            known = counted(self.counts[domain], domain)
            raise MeshloomError(f"there is no {domain} {number}: the mesh has {known}")
        return number

    def checked(self, domain: Domain, element: int) -> int:
        """An id as a plain integer. Raises if it is stale, unknown or deleted."""
        number = self.in_range(domain, element)
        if number in self.deleted[domain]:
            raise MeshloomError(f"{domain} {number} has been deleted")
        return number

    def id(self, domain: Domain, number: int) -> int:
        """Tag a number with its domain and numbering, for returning to a caller."""
        return Id(number, self.numberings[domain])

    def ids(self, domain: Domain, numbers: Iterable[int]) -> list[int]:
        return [self.id(domain, number) for number in numbers]

    def living(self, domain: Domain) -> Iterator[int]:
        """The elements that exist now, less any that are deleted before their turn."""
        self.check_open()
        gone = self.deleted[domain]
        return (self.id(domain, n) for n in range(self.counts[domain]) if n not in gone)

    # Reading

    def target(self, corner: int) -> int:
        """The point that a half-edge leads to."""
        return self.point[self.next[corner]]

    def ends(self, edge: int) -> tuple[int, int]:
        """An edge's points, the lower first."""
        low, high = self._ends[edge]
        return int(low), int(high)

    def pair(self, corner: int) -> int | None:
        """The other half-edge of an edge that has exactly two; otherwise None."""
        sides = self.sides[self.edge[corner]]
        return sum(sides) - corner if len(sides) == 2 else None

    def loop(self, face: int) -> list[int]:
        """A face's corners, in order."""
        corners = [self.first[face]]
        while (corner := self.next[corners[-1]]) != corners[0]:
            corners.append(corner)
        return corners

    def corners_in(self, face: int, point: int) -> list[int]:
        """The corners of a face at a point. A keyhole face may have several."""
        return sorted(corner for corner in self.corners[point] if self.face[corner] == face)

    def is_triangle(self, corner: int) -> bool:
        return self.next[self.next[corner]] == self.prev[corner]

    # Writing

    @contextmanager
    def step(self) -> Iterator[None]:
        """One edit, which happens whole or not at all."""
        self.check_open()
        if not self.depth:
            raise MeshloomError("a mesh cannot be changed; edit inside `with mesh.edit() as e:`")
        with self.trial(keep=True):
            yield
        self.corner_rows = None
        if self.depth == 1:  # There is no inner bracket that could still be taken back.
            self.journal.entries.clear()

    @contextmanager
    def trial(self, *, keep: bool) -> Iterator[None]:
        """Run a block and `settle`. Roll back if it raises, or if `keep` is false."""
        length = len(self.journal.entries)
        try:
            yield
            self.settle()
        except BaseException:
            keep = False
            raise
        finally:
            if not keep:
                self.journal.roll_back(length)
                self.corner_rows = None
                for pending in (self._changed_sides, self._vacated_edges, self._vacated_points):
                    pending.clear()

    def new(
        self, domain: Domain, sources: Sequence[int] = (), weights: Sequence[float] = ()
    ) -> int:
        """Append an element, with attributes from `sources` as in `Values.inherit`."""
        number = self.counts[domain]
        self._put(self.counts, domain, number + 1)
        self.values.inherit(domain, number, sources, weights)
        return number

    def new_corner(
        self, face: int, point: int, sources: Sequence[int] = (), weights: Sequence[float] = ()
    ) -> int:
        """A corner that is still to be linked."""
        corner = self.new("corner", sources, weights)
        self._put(self.face, corner, face)
        self._put(self.edge, corner, -1)
        self._put(self.point, corner, point)
        self._put(self.corners[point], corner, None)
        return corner

    def link(self, corner: int, following: int, like: int = -1) -> None:
        """Make one corner follow another. If that needs a new edge, it copies the edge `like`."""
        self._put(self.next, corner, following)
        self._put(self.prev, following, corner)
        self._changed_sides[corner] = like

    def assign_corners(self, face: int, first: int, last: int) -> None:
        """Give a face the corners from `first` to `last`, and let it start with them."""
        self._put(self.first, face, first)
        self._put(self.face, first, face)
        while first != last:
            first = self.next[first]
            self._put(self.face, first, face)

    def move_corner(self, corner: int, point: int) -> None:
        """Put a corner at another point."""
        self._leave_point(corner)
        self._put(self.point, corner, point)
        self._put(self.corners[point], corner, None)
        for side in (self.prev[corner], corner):
            self._changed_sides.setdefault(side, self.edge[side])

    def move_edge(self, edge: int, a: int, b: int) -> None:
        """Keep an edge's id for the sides that are about to run between two other points."""
        self._forget_edge(edge)
        self._place_edge(edge, a, b)

    def remove_corner(self, corner: int) -> None:
        """Delete a corner. Its neighbours are still to be linked."""
        if self.first[self.face[corner]] == corner:
            self._put(self.first, self.face[corner], self.next[corner])
        self._leave_point(corner)
        self._leave_edge(corner)
        self._changed_sides.pop(corner, None)
        self.mark_deleted("corner", corner)

    def remove_face(self, face: int) -> None:
        for corner in self.loop(face):
            self.remove_corner(corner)
        self.mark_deleted("face", face)

    def mark_deleted(self, domain: Domain, element: int) -> None:
        self._put(self.deleted[domain], element, None)

    def settle(self) -> None:
        """Bring the edges and points up to date with the corners that were relinked."""
        for corner, like in self._changed_sides.items():
            a, b = self.point[corner], self.target(corner)
            edge = self.spokes[a].get(b)
            if edge is None:
                edge = self.new("edge", [like] if like >= 0 else [])
                self._place_edge(edge, a, b)
            if edge != self.edge[corner]:
                self._leave_edge(corner)
                self._put(self.edge, corner, edge)
                self._put(self.sides[edge], corner, None)
        for edge in self._vacated_edges:
            if not self.sides[edge]:
                self._forget_edge(edge)
                self.mark_deleted("edge", edge)
        for point in self._vacated_points:
            if not self.corners[point]:
                self.mark_deleted("point", point)
        for pending in (self._changed_sides, self._vacated_edges, self._vacated_points):
            pending.clear()

    def _leave_point(self, corner: int) -> None:
        self._drop(self.corners[self.point[corner]], corner)
        self._vacated_points.add(self.point[corner])

    def _leave_edge(self, corner: int) -> None:
        if (edge := self.edge[corner]) >= 0:
            self._drop(self.sides[edge], corner)
            self._vacated_edges.add(edge)

    def _place_edge(self, edge: int, a: int, b: int) -> None:
        self._put(self._ends, edge, (min(a, b), max(a, b)))
        self._put(self.spokes[a], b, edge)
        self._put(self.spokes[b], a, edge)

    def _forget_edge(self, edge: int) -> None:
        a, b = self.ends(edge)
        for near, far in {(a, b), (b, a)}:
            self._drop(self.spokes[near], far)
