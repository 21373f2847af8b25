"""Which points make which faces, and the adjacency that follows from that.

Two triangles that share the edge between points 1 and 2::

    2---3      face_offsets   [0, 3, 6]
    | \\ |      corner_points  [0, 1, 2,  2, 1, 3]
    0---1      corner_edges   [0, 1, 2,  1, 3, 4]
               edge_points    [[0, 1], [1, 2], [0, 2], [1, 3], [2, 3]]
               corner_pairs   [-1, 3, -1,  1, -1, -1]

A corner is also the half-edge that leaves it, which is called a *side* of its face. Only the first
two arrays, a CSR layout, are stored. The rest are derived on first use, and cached.
"""

from __future__ import annotations

from collections.abc import Callable
from contextvars import ContextVar
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from geomcore.mesh import _adjacency_kernels
from geomcore.mesh.attributes import Domain
from geomcore.mesh.ids import Numbering, new_numberings
from geomcore.mesh.polylines import NO_CURVES, Polylines
from geomcore.numeric.arrays import flags_at, frozen, indices, rows_of, shortened, sizes_of
from geomcore.numeric.grouping import first_members, group_by, group_sizes
from geomcore.numeric.pair_table import table_size
from geomcore.runtime.array_types import Array, Flags, IntRows, Ints

_T = TypeVar("_T")

#: If set, maps a topology to an equal one whose adjacency it may share. See `topology_cache`.
adjacency_source: ContextVar[Callable[[Topology], Topology] | None] = ContextVar(
    "adjacency_source", default=None
)


class Ragged(NamedTuple):
    """Rows of different lengths, as CSR: row `i` is `items[offsets[i]:offsets[i + 1]]`."""

    offsets: Ints
    items: Ints

    def row(self, index: int) -> list[int]:
        return self.items[self.offsets[index] : self.offsets[index + 1]].tolist()  # type: ignore[no-any-return]


def _arrays_in(value: object) -> list[Array]:
    if isinstance(value, tuple):
        return [member for member in value if isinstance(member, np.ndarray)]
    return [value] if isinstance(value, np.ndarray) else []


class _derived(Generic[_T]):
    """A property that is computed on first use and then kept, read-only.

    `functools.cached_property` would share one lock among all meshes on Python 3.11.
    """

    def __init__(self, compute: Callable[[Topology], _T]) -> None:
        self._compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, topology: Topology | None, owner: type) -> _T:
        if topology is None:
            return self  # type: ignore[return-value]
        name, source = self._compute.__name__, adjacency_source.get()
        holder = topology if source is None else source(topology)
        value: _T = self._compute(topology) if holder is topology else getattr(holder, name)
        for array in _arrays_in(value):
            frozen(array)
        vars(topology)[name] = value
        return value


class Topology:
    """The connectivity of faces and curves, with cached adjacency.

    Meshes that differ only in positions and attributes share one. The constructor checks nothing,
    and may adopt its arrays without copying them. An array named `x_y` gives the `y` of each `x`.
    """

    def __init__(
        self,
        point_count: int,
        face_offsets: Array,
        corner_points: Array,
        curves: Polylines = NO_CURVES,
    ) -> None:
        self.curves = curves
        self.point_count = int(point_count)
        self.face_offsets: Ints = frozen(np.ascontiguousarray(face_offsets, np.int32))
        self.corner_points: Ints = frozen(np.ascontiguousarray(corner_points, np.int32))
        self.face_count = len(face_offsets) - 1
        self.corner_count = len(corner_points)
        self._listed: tuple[int, list[Array]] = 0, []

    def __reduce__(self) -> tuple[Any, ...]:
        return Topology, (self.point_count, self.face_offsets, self.corner_points, self.curves)

    def arrays(self) -> list[Array]:
        """Every array held at the moment, caches included."""
        values, (count, found) = list(vars(self).values()), self._listed
        if count != len(values):  # What is derived is never dropped or replaced.
            found = []
            for value in values:
                if type(value) is not int and value is not NO_CURVES:
                    found += _arrays_in(value)
            self._listed = len(values), found
        return found

    @cached_property
    def numberings(self) -> dict[Domain, Numbering]:
        """What the ids of its elements are tagged with."""
        return new_numberings()

    @property
    def edge_count(self) -> int:
        return len(self._edges[1])

    @property
    def face_sizes(self) -> Ints:
        return sizes_of(self.face_offsets)

    @_derived
    def corner_faces(self) -> Ints:
        return rows_of(self.face_offsets)

    @_derived
    def corner_next(self) -> Ints:
        return self._stepped(1)

    @_derived
    def corner_prev(self) -> Ints:
        return self._stepped(-1)

    @_derived
    def _edges(self) -> tuple[Ints, Ints, IntRows]:
        most = self.corner_count
        corner_edges, edge_corner = np.empty(most, np.int32), np.empty(most, np.int32)
        edge_points = np.empty((most, 2), np.int32)
        count = _adjacency_kernels.number_edges(
            self.face_offsets,
            self.corner_points,
            np.zeros(self.point_count, np.int32),
            np.zeros(table_size(most // 16), np.int32),
            np.empty(most, np.int32),
            corner_edges,
            edge_corner,
            edge_points,
        )
        return corner_edges, shortened(edge_corner, count), shortened(edge_points, count)

    @property
    def corner_edges(self) -> Ints:
        """The edge that leaves each corner. Edges are numbered as the corners first reach them."""
        return self._edges[0]

    @property
    def edge_corner(self) -> Ints:
        """The first corner on each edge."""
        return self._edges[1]

    @property
    def edge_points(self) -> IntRows:
        """The two ends of each edge, the lower index first."""
        return self._edges[2]

    @_derived
    def edge_uses(self) -> Ints:
        """The number of half-edges on each edge: 1 on a boundary, over 2 if non-manifold."""
        return group_sizes(self.corner_edges, self.edge_count)

    @_derived
    def edge_corners(self) -> Ragged:
        """The radial cycle of each edge: every half-edge on it."""
        return Ragged(*group_by(self.corner_edges, self.edge_count))

    @_derived
    def point_corners(self) -> Ragged:
        """The corners at each point, by ascending index."""
        return Ragged(*group_by(self.corner_points, self.point_count))

    @_derived
    def corner_pairs(self) -> Ints:
        """Each half-edge's twin, if their edge has exactly two; otherwise -1.

        Twins run the same way where their faces are wound inconsistently.
        """
        pairs = np.empty(self.corner_count, np.int32)
        _adjacency_kernels.pair_corners.spread(
            len(pairs), self.corner_edges, self.edge_corner, self.edge_uses, pairs
        )
        return pairs

    @_derived
    def corner_wings(self) -> tuple[Ints, int]:
        """The wing of each corner, and the number of wings.

        A wing is a fan of faces round a point, joined across edges that have exactly two faces.
        """
        return self.fans(*self.later_sides(self.corner_pairs >= 0))

    @_derived
    def non_manifold_points(self) -> Flags:
        """Points with more than one wing, which includes the ends of non-manifold edges."""
        wings, count = self.corner_wings
        owners = self.corner_points.take(first_members(wings, count))
        return group_sizes(owners, self.point_count) > 1

    @_derived
    def repeated_corners(self) -> Flags:
        """Corners at a point that their face has visited before, as at a keyhole's slit."""
        repeats = np.empty(self.corner_count, np.bool_)
        _adjacency_kernels.flag_repeats(
            self.point_count, self.face_offsets, self.corner_points, repeats
        )
        return repeats

    @property
    def used_points(self) -> Flags:
        """Whether each point belongs to a face."""
        return group_sizes(self.corner_points, self.point_count) > 0

    @property
    def on_curves(self) -> Flags:
        """Whether each point belongs to a curve."""
        return flags_at(self.curves.points, self.point_count)

    def later_sides(self, corners: Flags) -> tuple[Ints, Ints]:
        """Pair up the flagged half-edges that share an edge.

        Returns every flagged half-edge that is not the first flagged one on its edge, and that
        first one for each. So `later_sides(corner_pairs >= 0)` lists each pair of twins once.
        """
        most = np.count_nonzero(corners)
        sides, others = np.empty(most, np.int32), np.empty(most, np.int32)
        if not most:
            return sides, others
        firsts = np.full(self.edge_count, -1, np.int32)
        count = _adjacency_kernels.match_sides(corners, self.corner_edges, firsts, sides, others)
        return shortened(sides, count), shortened(others, count)

    def fans(self, sides: Ints, others: Ints) -> tuple[Ints, int]:
        """Group each point's corners into fans. Returns each corner's fan, and their number.

        Faces are joined only where half-edge `sides[i]` meets `others[i]`, which must be on the
        same edge. `later_sides` gives such pairs.
        """
        groups = indices(self.corner_count)
        if not len(sides):
            return groups, len(groups)
        count = _adjacency_kernels.label_fans(
            self.corner_points, self.corner_next, sides, others, groups
        )
        return groups, count

    def _stepped(self, step: int) -> Ints:
        corners = np.empty(self.corner_count, np.int32)
        _adjacency_kernels.step_corners.spread(self.face_count, self.face_offsets, step, corners)
        return corners
