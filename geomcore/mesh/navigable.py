"""The base of `Mesh` and `Editor`: four views for walking from an element to its neighbours."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from geomcore.editing.store import Store
    from geomcore.editing.views.half_edges import HalfEdges
    from geomcore.editing.views.polygons import Polygons
    from geomcore.editing.views.radial_edges import RadialEdges
    from geomcore.editing.views.split_points import SplitPoints
    from geomcore.editing.wings import Wing


class Navigable:
    """Offers the views, which copy nothing. They import `Mesh`, so are imported on first use.

    It is no `ABC`, as that would slow down every `isinstance(value, Mesh)`.
    """

    __slots__ = ()

    @abstractmethod
    def _as_store(self) -> Store: ...

    @property
    def split_points(self) -> SplitPoints:
        from geomcore.editing.views.split_points import SplitPoints

        return SplitPoints(self._as_store())

    @property
    def half_edges(self) -> HalfEdges:
        from geomcore.editing.views.half_edges import HalfEdges

        return HalfEdges(self._as_store())

    @property
    def radial_edges(self) -> RadialEdges:
        from geomcore.editing.views.radial_edges import RadialEdges

        return RadialEdges(self._as_store())

    @property
    def polygons(self) -> Polygons:
        from geomcore.editing.views.polygons import Polygons

        return Polygons(self._as_store())

    def wings(self, point: int) -> list[Wing]:
        """The fans of faces round a point. A manifold point has one."""
        return self.polygons.wings(point)
