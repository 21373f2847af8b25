"""The base class of the four views."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from geomcore.editing.compact import compact
from geomcore.editing.store import Store
from geomcore.editing.wings import wings_at
from geomcore.mesh import Mesh


class View:
    """Takes and returns integer ids. A deleted, stale or unknown one raises `MeshloomError`."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def points(self) -> Iterator[int]:
        return self._store.living("point")

    def faces(self) -> Iterator[int]:
        return self._store.living("face")

    def face_points(self, face: int) -> list[int]:
        """A face's points, counter-clockwise."""
        return self._store.ids("point", map(self._store.point.__getitem__, self._loop(face)))

    def point_faces(self, point: int) -> list[int]:
        """The faces at a point, wing by wing, each wing in order."""
        return self._faces_of(self._fan(point))

    def value(self, name: str, element: int) -> Any:
        """An element's "position", or its value of an attribute on its domain."""
        store = self._store
        domain = store.values.column(name).original.domain
        store.check_open()
        return store.values.get(name, 0 if domain == "mesh" else store.checked(domain, element))

    def _corner(self, corner: int) -> int:
        return self._store.checked("corner", corner)

    def _point(self, point: int) -> int:
        return self._store.checked("point", point)

    def _loop(self, face: int) -> list[int]:
        return self._store.loop(self._store.checked("face", face))

    def _fan(self, point: int) -> list[int]:
        return [c for wing in wings_at(self._store, self._point(point)) for c in wing.corners]

    def _faces_of(self, corners: Iterable[int]) -> list[int]:
        return self._store.ids("face", dict.fromkeys(self._store.face[c] for c in corners))

    def _as_mesh(self) -> Mesh:
        """The mesh as it is now, for questions about the whole of it."""
        self._store.check_open()
        return compact(self._store)[0] if self._store.depth else self._store.mesh
