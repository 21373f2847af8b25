"""`Editor`, the public face of single edits. A *bracket* is a `with mesh.edit() as e:` block."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geomcore.editing import additive, destructive
from geomcore.editing.compact import IdMaps, compact
from geomcore.editing.store import Store
from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain, check_domain, make_attribute
from geomcore.mesh.ids import ELEMENTS
from geomcore.mesh.mesh import checked_positions
from geomcore.mesh.navigable import Navigable
from geomcore.ops.common.planar_fill import fill_loops
from geomcore.ops.create.create_face import check_loop


class Editor(Navigable):
    """Single edits to a mesh, inside `with mesh.edit() as e:`.

    Ids stay put inside the bracket: new elements are appended, and deleted ones are marked. An
    edge or a point is deleted with its last face. An edit that cannot be made raises
    `MeshloomError` and changes nothing. After the bracket, `mesh` and `maps` hold the result.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._store = Store(mesh)
        self._result: tuple[Mesh, IdMaps] | None = None

    def _as_store(self) -> Store:
        return self._store

    @contextmanager
    def edit(self) -> Iterator[Editor]:
        """A bracket. An exception takes back its edits; only the outermost one compacts."""
        store = self._store
        store.check_open()
        outermost = not store.depth
        store.depth += 1
        try:
            if outermost:
                yield self
                self._result = compact(store)
            else:
                with store.trial(keep=True):
                    yield self
        finally:
            store.depth = -1 if outermost else store.depth - 1

    @property
    def mesh(self) -> Mesh:
        """The result."""
        return self._finished()[0]

    @property
    def maps(self) -> IdMaps:
        """From the ids in the bracket to those in `mesh`."""
        return self._finished()[1]

    def _finished(self) -> tuple[Mesh, IdMaps]:
        if self._result is None:
            raise MeshloomError(
                "there is a result only after the bracket has ended without an error"
            )
        return self._result

    def is_deleted(self, domain: Domain, element: int) -> bool:
        if check_domain(domain) not in ELEMENTS:
            raise MeshloomError("only a point, an edge, a corner or a face can be deleted")
        return self._store.in_range(domain, element) in self._store.deleted[domain]

    def add_points(self, positions: ArrayLike) -> list[int]:
        """Append points that have no face yet."""
        with self._store.step():
            return self._store.ids("point", additive.add_points(self._store, positions))

    def add_face(self, points: Sequence[int]) -> int:
        """Append a face through three or more points, counter-clockwise."""
        store = self._store
        with store.step():
            return store.id("face", additive.add_face(store, self._points(points)))

    def fill(self, outline: Sequence[int], holes: Sequence[Sequence[int]] = ()) -> list[int]:
        """Cover a flat outline, less its holes, with a few faces that wind as the outline does."""
        store, loops = self._store, [self._points(loop) for loop in (outline, *holes)]
        points = [point for loop in loops for point in loop]
        check_loop(points)
        positions = checked_positions([store.values.positions[point] for point in points])
        faces = fill_loops(positions, np.cumsum([0, *map(len, loops)])).faces()
        with store.step():
            return store.ids(
                "face", [additive.add_face(store, [points[i] for i in f]) for f in faces]
            )

    def split_edge(self, edge: int, factor: float = 0.5, *, triangulate: bool = False) -> int:
        """Add a point in every face on an edge, `factor` of the way from its lower point.

        With `triangulate`, its triangles are halved. Returns the point.
        """
        store = self._store
        with store.step():
            point = additive.split_edge(store, store.checked("edge", edge), factor, triangulate)
        return store.id("point", point)

    def split_face(self, face: int, a: int, b: int) -> int:
        """Cut a face between two of its points. Returns the new face: the piece from `a` to `b`."""
        store, face = self._store, self._store.checked("face", face)
        corners = [store.corners_in(face, point) for point in self._points([a, b])]
        if not all(corners):
            raise MeshloomError(f"point {b if corners[0] else a} is not in face {face}")
        with store.step():
            return store.id("face", additive.split_face(store, corners[0][0], corners[1][0]))

    def flip_edge(self, edge: int) -> None:
        """Turn an edge one corner counter-clockwise between its two faces."""
        with self._store.step():
            additive.flip_edge(self._store, self._store.checked("edge", edge))

    def collapse_edge(self, edge: int) -> int:
        """Merge an edge's ends at its middle, and return the lower point, which stays.

        Raises if a manifold would become non-manifold, faces would coincide or an island would go.
        """
        store = self._store
        with store.step():
            return store.id("point", destructive.collapse_edge(store, store.checked("edge", edge)))

    def merge_points(self, keep: int, *others: int) -> None:
        """Move the faces of other points to `keep`, whatever surface that makes.

        A face that is pinched becomes two, and one with fewer than three points left is deleted.
        """
        store, (keep, *numbers) = self._store, self._points([keep, *others])
        with store.step():
            for other in numbers:
                if keep not in store.deleted["point"] and other not in store.deleted["point"]:
                    destructive.merge_points(store, keep, other)

    def dissolve_edge(self, edge: int) -> int:
        """Make the two faces on an edge one, without any edge that they shared. Returns it."""
        store = self._store
        with store.step():
            return store.id("face", destructive.dissolve_edge(store, store.checked("edge", edge)))

    def dissolve_point(self, point: int) -> None:
        """Remove a point from between its two edges, or else make the faces round it one."""
        with self._store.step():
            destructive.dissolve_point(self._store, self._store.checked("point", point))

    def delete_face(self, face: int) -> None:
        with self._store.step():
            self._store.remove_face(self._store.checked("face", face))

    def delete_edge(self, edge: int) -> None:
        """Delete an edge and every face on it."""
        store = self._store
        with store.step():
            destructive.delete_faces_of(store, store.sides[store.checked("edge", edge)])

    def delete_point(self, point: int) -> None:
        """Delete a point and every face at it."""
        with self._store.step():
            destructive.delete_point(self._store, self._store.checked("point", point))

    def add_attribute(self, name: str, domain: Domain, value: Any) -> None:
        """Add or replace an attribute, with one value on all elements."""
        if domain == "instance":
            raise MeshloomError(f"an editor has no instances to hold the attribute {name!r}")
        store = self._store
        count = store.counts.get(check_domain(domain), 1)
        with store.step():
            store.values.add(
                name, make_attribute(name, domain, np.repeat([value], count, 0), count)
            )

    def set_value(self, name: str, element: int, value: Any) -> None:
        """Set "position" or an attribute on one element of its own domain."""
        store = self._store
        domain = store.values.column(name).original.domain
        with store.step():
            store.values.set(name, 0 if domain == "mesh" else store.checked(domain, element), value)

    def set_point_value(self, name: str, point: int, value: Any) -> None:
        """Set a point attribute, or a corner attribute on every corner at the point."""
        store, point = self._store, self._store.checked("point", point)
        domain = store.values.column(name).original.domain
        if domain not in ("point", "corner"):
            raise MeshloomError(f"{name!r} is on the {domain} domain, not on points or corners")
        with store.step():
            for element in store.corners[point] if domain == "corner" else [point]:
                store.values.set(name, element, value)

    def _points(self, points: Sequence[int]) -> list[int]:
        return [self._store.checked("point", point) for point in points]
