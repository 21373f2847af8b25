"""Read a mesh's history: the region, the numbers and the place of each element."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.history import ACROSS, CHART, COPY_NAME, NAME, NUMBER, on_points
from geomcore.numeric.arrays import as_rows, flags_at, gather, take_rows
from geomcore.query.face_charts import face_spans, flag_corners
from geomcore.runtime.array_types import Array, Flags
from nodes.picks.names import Counter, Key, Name, counter_of
from nodes.picks.shapes import TOLERANCE, Span
from nodes.picks.stored import AXES
from nodes.picks.value import Path, Site


class Rows(NamedTuple):
    """Elements as a region sees them: whole faces, or corners of faces, or their sides."""

    faces: Array
    #: For points and edges, a corner of each row's face.
    corners: Array | None = None
    #: For edges, the corner that follows it.
    ends: Array | None = None

    def take(self, rows: Array) -> Rows:
        return Rows(*(None if items is None else items[rows] for items in self))  # type: ignore[arg-type]


class History:
    """The history of a mesh's faces or, if `loose`, of its points, which then count as faces.

    For the domain `instance`, the mesh is `instance_points`.
    """

    def __init__(self, mesh: Mesh, domain: Domain, site: Site, *, loose: bool = False) -> None:
        self.mesh, self.site, self.loose = mesh, site, loose or domain == "instance"
        self.domain: Domain = "point" if domain == "instance" else domain
        self.on_points = loose
        key = COPY_NAME if domain == "instance" else self._attribute(NAME)
        names = mesh.attributes.get(key)
        self.size = mesh.point_count if self.loose else mesh.face_count
        self.codes: Array = names.values if names else np.zeros(self.size, np.int32)
        labels = names.labels or () if names else ()
        self.code_count = max(len(labels), 1)
        #: By code. Some may have no faces left.
        self.names = {code: name for code, name in enumerate(labels) if isinstance(name, Name)}
        prefix = self._attribute(NUMBER)
        self.numbers = {
            counter_of(name.removeprefix(prefix)): item.values
            for name, item in mesh.attributes.items()
            if name.startswith(prefix)
        }
        # Within a loop, its counter is no choice: only this round's own faces can be meant.
        self._rounds = {each.loop: each.number + 1 for each in site.rounds}
        self._current = {
            counter: self.numbers.pop(counter)
            for counter in [*self.numbers]
            if counter.key[0] in self._rounds
        }

    def _attribute(self, name: str) -> str:
        return on_points(name) if self.on_points else name

    @cached_property
    def nodes(self) -> dict[Path, str]:
        """The type of each node that has named or numbered anything."""
        steps: list[Counter | tuple[Key, str]] = [*self.numbers]
        for name in self.names.values():
            steps += (step[:2] for step in (name.kind, *name.tags[-1:]))
        return {step[0][0]: step[1] for step in steps}

    @cached_property
    def passed(self) -> set[Path]:
        """The nodes that tell any branches apart."""
        branches = {branch for name in self.names.values() for branch in name.branches}
        return {node for branch in branches for node in branch.passed}

    def tags(self, name: Name) -> list[Key]:
        """A name's tags, without those that a loop round the pick gave in another round."""
        if not self._rounds:
            return [tag.key for tag in name.tags]
        return [
            tag.key
            for tag in name.tags
            if all(
                tag.key[0][: len(loop)] != loop or number == own
                for (loop, number, _), own in zip(self.site.rounds, tag.rounds, strict=False)
            )
        ]

    def flags(self, codes: Iterable[int]) -> Flags:
        """Flag the faces that have one of some names."""
        codes = [*codes]
        if len(codes) == 1:
            flags = self.codes == codes[0]
        else:
            flags = gather(flags_at(np.array(codes, np.intp), self.code_count), self.codes)
        for counter, values in self._current.items():
            flags &= (values == 0) | (values == self._rounds[counter.key[0]])
        if self.on_points and self.mesh.face_count:
            flags &= ~self.mesh.topology.used_points
        return np.asarray(flags)

    def sides(self, faces: Array) -> Rows:
        """Every side of some faces, or for the domain `point` every corner."""
        offsets, corners = take_rows(self.mesh.face_offsets, faces)
        owners = faces.repeat(np.diff(offsets))
        if self.domain == "point":
            return Rows(owners, corners)
        ends = corners + 1
        ends[offsets[1:] - 1] = corners[offsets[:-1]]
        return Rows(owners, corners, ends)

    def elements(self, rows: Rows) -> Array:
        """The element of each row. For whole faces in a pick of points or edges, all of theirs."""
        if self.loose or self.domain == "face":
            return rows.faces
        mesh = self.mesh
        items = mesh.corner_points if self.domain == "point" else mesh.topology.corner_edges
        if rows.corners is None:
            return np.flatnonzero(flag_corners(mesh, rows.faces, items, mesh.count(self.domain)))
        return gather(items, rows.corners)

    def coordinates(self, axis: str, faces: Array, corners: Array) -> Array:
        """The place of some corners of some faces on one axis."""
        values, column = self._column(axis)
        return self._in_window(axis, faces, values[corners, column])

    def spans(self, rows: Rows, axes: Iterable[str] = AXES) -> dict[str, Span]:
        return {axis: self._span(rows, axis) for axis in axes}

    def _span(self, rows: Rows, axis: str) -> Span:
        if self.loose or rows.corners is not None:
            corners = rows.faces if rows.corners is None else rows.corners
            starts, at_pole = self._meridians(axis, rows.faces, corners)
            if rows.ends is None:
                return Span(starts, starts, starts)
            ends, to_pole = self._meridians(axis, rows.faces, rows.ends)
            starts[at_pole], ends[to_pole] = ends[at_pole], starts[to_pole]
            return Span(np.minimum(starts, ends), np.maximum(starts, ends), (starts + ends) / 2)
        out = face_spans(self.mesh, *self._column(axis), rows.faces)
        return Span(*self._in_window(axis, rows.faces, out))

    def _meridians(self, axis: str, faces: Array, corners: Array) -> tuple[Array, Array]:
        """As `coordinates`, but `u` is constant along each line to a pole, and 0 at it.

        Also returns the rows that lie at a pole.
        """
        values, none = self.coordinates(axis, faces, corners), np.zeros(0, np.intp)
        fans = {code: name.origin.poles for code, name in self.names.items() if name.origin.poles}
        if axis != "u" or not fans:
            return values, none
        table = np.zeros((self.code_count, 3), np.float32)
        table[[*fans]] = [*fans.values()]
        columns, low, high = gather(table, gather(self.codes, faces)).T
        heights = self.coordinates("v", faces, corners)
        rows = np.flatnonzero((heights < low - TOLERANCE) | (heights > 1 - high + TOLERANCE))
        columns, low, high, heights = columns[rows], low[rows], high[rows], heights[rows]
        with np.errstate(all="ignore"):
            shares = np.where(heights < low, heights / low, (1 - heights) / high)
            tips = (np.floor(values[rows] * columns) + 0.5) / columns
            values[rows] = np.where(shares > 1e-3, tips + (values[rows] - tips) / shares, 0)
        return values, rows[shares <= 1e-3]

    @property
    def chart(self) -> Array:
        """Each corner's `u` and `v`, before they are scaled to their region's window."""
        return self._column("u")[0]

    def has_axis(self, axis: str) -> bool:
        return self._axis_name(axis) in self.mesh.attributes

    def _axis_name(self, axis: str) -> str:
        return self._attribute(CHART if axis in "uv" else f"{ACROSS}{axis[1:] or 0}")

    def _column(self, axis: str) -> tuple[Array, int]:
        if (item := self.mesh.attributes.get(self._axis_name(axis))) is None:
            count = self.size if self.loose else self.mesh.corner_count
            return np.zeros((count, 2), np.float32), 0
        return as_rows(item.values), int(axis == "v")

    def _in_window(self, axis: str, faces: Array, values: Array) -> Array:
        """Scale a chart's coordinates so that each source's region runs from 0 to 1."""
        if axis not in "uv" or (windows := self._windows) is None:
            return values
        starts, sizes = windows[:, :, int(axis == "v")]
        codes = gather(self.codes, faces)
        return np.asarray((values - gather(starts, codes)) / gather(sizes, codes))

    @cached_property
    def _windows(self) -> Array | None:
        windows = np.tile(np.array([0, 0, 1, 1], np.float32), (self.code_count, 1))
        for code, name in self.names.items():
            windows[code] = name.origin.window
        if (windows == (0, 0, 1, 1)).all():
            return None
        return windows.reshape(-1, 2, 2).swapaxes(0, 1)
