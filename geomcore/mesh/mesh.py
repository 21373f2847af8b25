"""The mesh: an immutable value made of positions, a topology and attributes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, pairwise
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from geomcore.errors import MeshloomError, counted, suggest
from geomcore.mesh.attributes import (
    HIDDEN,
    Attribute,
    Domain,
    blank_value,
    check_domain,
    make_attribute,
)
from geomcore.mesh.navigable import Navigable
from geomcore.mesh.polylines import Polylines
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import all_set, frozen, gather, indices, offsets_of, sizes_of, where
from geomcore.runtime.array_types import Array, FloatRows, IntRows, Ints

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    from geomcore.editing.editor import Editor
    from geomcore.editing.store import Store
    from geomcore.query.draw_buffers import DrawBuffers
    from geomcore.query.validation import Problem


class Mesh(Navigable):
    """Points, polygons, curves and their attributes. Build one with `from_faces`.

    Any number of faces may share an edge, and points need not belong to a face. Every array is
    read-only; a method that changes something returns a new mesh that shares the rest.
    """

    __slots__ = ("_attributes", "_normals", "_positions", "_topology")

    def __init__(
        self,
        positions: FloatRows,
        topology: Topology,
        attributes: Mapping[str, Attribute] | None = None,
    ) -> None:
        """Adopt finished arrays without checking or copying them. For geomcore's own use."""
        self._positions = frozen(positions)
        self._topology = topology
        self._attributes = {} if attributes is None else {**attributes}
        self._normals: FloatRows | None = None

    @classmethod
    def from_faces(cls, positions: ArrayLike, faces: Iterable[Sequence[int]] | Array) -> Mesh:
        """Make a mesh from (n, 3) positions and counter-clockwise loops of point indices."""
        points = checked_positions(positions)
        return cls(points, Topology(len(points), *_checked_rows(faces, "face", 3, len(points))))

    @classmethod
    def empty(cls) -> Mesh:
        return cls(np.empty((0, 3)), Topology(0, np.zeros(1, np.int32), indices(0)))

    @property
    def positions(self) -> FloatRows:
        """(n, 3) float64."""
        return self._positions

    @property
    def face_offsets(self) -> Ints:
        """Face `f` owns the corners from `face_offsets[f]` up to `face_offsets[f + 1]`."""
        return self._topology.face_offsets

    @property
    def corner_points(self) -> Ints:
        """The point of each corner."""
        return self._topology.corner_points

    @property
    def edge_points(self) -> IntRows:
        """The two points of each edge, the lower index first."""
        return self._topology.edge_points

    @property
    def topology(self) -> Topology:
        """Cached adjacency. Internal: its members may change between releases."""
        return self._topology

    @property
    def attributes(self) -> Mapping[str, Attribute]:
        return MappingProxyType(self._attributes)

    @property
    def point_count(self) -> int:
        return len(self._positions)

    @property
    def edge_count(self) -> int:
        return self._topology.edge_count

    @property
    def face_count(self) -> int:
        return self._topology.face_count

    @property
    def corner_count(self) -> int:
        return self._topology.corner_count

    @property
    def curve_count(self) -> int:
        return self._topology.curves.curve_count

    def count(self, domain: Domain) -> int:
        """The number of elements in a domain."""
        if domain in ("point", "face", "corner", "edge", "curve"):
            return int(getattr(self, f"{domain}_count"))
        return int(check_domain(domain) == "mesh")

    def faces(self) -> list[list[int]]:
        """Each face's points, as `from_faces` takes them."""
        return _as_lists(self.face_offsets, self.corner_points)

    def curves(self) -> list[list[int]]:
        """Each curve's points. A closed one ends with its first."""
        return _as_lists(*self._topology.curves)

    def with_curves(self, curves: Iterable[Sequence[int]] | Array) -> Mesh:
        """Replace the curves: chains of points, which need no faces.

        A curve that the mesh already has keeps its attributes. A new one gets blank values.
        """
        new = Polylines.of(*_checked_rows(curves, "curve", 2, self.point_count))
        has_values = any(item.domain == "curve" for item in self.attributes.values())
        sources = _match_curves(self._topology.curves, new) if has_values else indices(0)
        return with_polylines(self, new, sources)

    def attribute(self, name: str) -> Attribute:
        if name not in self._attributes:
            known = visible_attributes(self)
            raise MeshloomError(f"the mesh has no attribute {name!r}{suggest(name, known)}")
        return self._attributes[name]

    def with_attribute(self, name: str, domain: Domain, values: ArrayLike) -> Mesh:
        """Add or replace an attribute: numbers, vectors, flags or text, one for each element."""
        if domain == "instance":
            raise MeshloomError(f"the mesh has no instances to hold the attribute {name!r}")
        attribute = make_attribute(name, domain, values, self.count(domain))
        return Mesh(self._positions, self._topology, {**self._attributes, name: attribute})

    def without_attributes(self, *names: str) -> Mesh:
        gone = set(names)
        kept = {name: item for name, item in self._attributes.items() if name not in gone}
        return Mesh(self._positions, self._topology, kept)

    def with_positions(self, positions: ArrayLike) -> Mesh:
        """Move the points. The topology, its caches and the attributes are shared."""
        points = checked_positions(positions)
        if len(points) != self.point_count:
            raise MeshloomError(
                f"got {counted(len(points), 'position')} for {counted(self.point_count, 'point')}"
            )
        return Mesh(points, self._topology, self._attributes)

    def draw_buffers(self, names: Iterable[str] | None = None) -> DrawBuffers:
        """Triangles over aligned float32 arrays, for the named attributes or else all."""
        from geomcore.query.draw_buffers import draw_buffers

        return draw_buffers(self, names)

    def edit(self) -> AbstractContextManager[Editor]:
        """Open an editor for single edits: `with mesh.edit() as e:`. The result is `e.mesh`."""
        from geomcore.editing.editor import Editor

        return Editor(self).edit()

    def problems(self) -> list[Problem]:
        """What is wrong with the mesh as a surface, and where. Operations accept it anyway."""
        from geomcore.query.validation import find_problems

        return find_problems(self)

    def _as_store(self) -> Store:
        from geomcore.editing.store import Store

        return Store(self)

    def _arrays(self) -> Iterable[Array]:
        normals = () if self._normals is None else (self._normals,)
        values = [attribute.values for attribute in self._attributes.values()]
        return [self._positions, *self._topology.arrays(), *normals, *values]

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Mesh)
            and np.array_equal(self._positions, other._positions)
            and np.array_equal(self.face_offsets, other.face_offsets)
            and np.array_equal(self.corner_points, other.corner_points)
            and all(map(np.array_equal, self._topology.curves, other._topology.curves))
            and self._attributes == other._attributes
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Mesh, (self._positions, self._topology, self._attributes)

    def __repr__(self) -> str:
        sizes = [counted(self.point_count, "point"), counted(self.face_count, "face")]
        sizes += [counted(self.curve_count, "curve")] if self.curve_count else []
        names = [name for name, item in visible_attributes(self).items() if item.domain != "mesh"]
        return f"<Mesh: {', '.join([*sizes, *names])}>"


def visible_attributes(mesh: Mesh) -> dict[str, Attribute]:
    """The attributes whose names do not start with `HIDDEN`."""
    return {name: item for name, item in mesh.attributes.items() if not name.startswith(HIDDEN)}


def arrays_of(mesh: Mesh) -> Iterable[Array]:
    """Every array that a mesh keeps alive."""
    return mesh._arrays()


def cached_point_normals(mesh: Mesh, measure: Callable[[Mesh], FloatRows]) -> FloatRows:
    """The points' normals: computed by `measure` on first use, then cached on the mesh."""
    if mesh._normals is None:
        mesh._normals = frozen(measure(mesh))
    return mesh._normals


def with_polylines(mesh: Mesh, curves: Polylines, sources: Array | None = None) -> Mesh:
    """`Mesh.with_curves`, without the checks.

    Curve `i` takes its attributes from the old curve `sources[i]`. They are blank where that is -1,
    or if there are no sources.
    """
    if sources is None:
        sources = np.full(curves.curve_count, -1, np.int32)
    attributes = {
        name: Attribute("curve", gather(item.values, sources, blank_value(name)), item.labels)
        for name, item in mesh.attributes.items()
        if item.domain == "curve"
    }
    topology = Topology(mesh.point_count, mesh.face_offsets, mesh.corner_points, curves)
    return Mesh(mesh.positions, topology, {**mesh.attributes, **attributes})


def _match_curves(old: Polylines, new: Polylines) -> Ints:
    """For each new curve, an old one with the same points, or -1. Equal ones pair up in order."""
    waiting: dict[tuple[int, ...], list[int]] = {}
    for curve, points in reversed([*enumerate(_as_lists(*old))]):
        waiting.setdefault(tuple(points), []).append(curve)
    found = (waiting.get(tuple(points), [-1]) for points in _as_lists(*new))
    return np.array([same.pop() if len(same) > 1 else same[0] for same in found], np.int32)


def _as_lists(offsets: Ints, points: Ints) -> list[list[int]]:
    items = points.tolist()
    return [items[start:stop] for start, stop in pairwise(offsets.tolist())]


def checked_positions(positions: ArrayLike) -> FloatRows:
    """Copy a caller's positions into a finite (n, 3) float64 array."""
    try:
        points = np.array(positions, np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise MeshloomError("positions must be rows of 3 numbers") from None
    if points.size == 0:
        return np.empty((0, 3))
    if points.ndim != 2 or points.shape[1] != 3:
        raise MeshloomError(f"positions must be rows of 3 numbers, not of shape {points.shape}")
    check_finite(points)
    return points


def check_finite(positions: FloatRows) -> None:
    """Raise `MeshloomError`, naming the first point, if a position is NaN or infinite."""
    if not all_set(np.isfinite(positions)):
        point = np.flatnonzero(~np.isfinite(positions).all(axis=1))[0]
        raise MeshloomError(f"the position of point {point} is not finite")


def _checked_rows(
    rows: Iterable[Sequence[int]] | Array, noun: str, fewest: int, point_count: int
) -> tuple[Ints, Array]:
    offsets, points = _flatten(rows, noun)
    if (short := where(sizes_of(offsets) < fewest)).size:
        raise MeshloomError(f"{noun} {short[0]} has fewer than {fewest} points")
    if (stray := where((points < 0) | (points >= point_count))).size:
        row = np.searchsorted(offsets, stray[0], side="right") - 1
        raise MeshloomError(
            f"{noun} {row} uses point {points[stray[0]]}, "
            f"but the mesh has {counted(point_count, 'point')}"
        )
    return offsets, points


def _flatten(faces: Iterable[Sequence[int]] | Array, noun: str) -> tuple[Ints, Array]:
    try:
        if isinstance(faces, np.ndarray) and faces.ndim == 2:
            sizes, corners = np.full(len(faces), faces.shape[1]), faces.flatten()
        else:
            loops = list(faces)
            sizes = np.fromiter(map(len, loops), np.int32, len(loops))
            corners = np.array(list(chain.from_iterable(loops)))
        if corners.size == 0 or (corners.dtype.kind in "iu" and corners.ndim == 1):
            return offsets_of(sizes), corners
    except (TypeError, ValueError):
        pass
    raise MeshloomError(f"each {noun} must be a list of point indices")
