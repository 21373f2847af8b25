"""Random places on triangles.

Each triangle has an endless row of candidates, fixed by the seed. Candidate `k` has a place and a
*level*, `(k + u) / area` for a random `u`, and is present wherever the density is above its level.
So a higher density only adds points. They are ranked by level over density, which makes the added
ones the last: the others keep their indices, and win any dispute over the minimum distance.

Only integer hashes and exactly rounded arithmetic decide, so every machine gives the same points.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import as_rows, each, gather, offsets_of
from geomcore.numeric.grouping import group_by
from geomcore.numeric.noise import drawn, stream_start
from geomcore.numeric.vec3 import cross, dot, offset
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import (
    Amount,
    Array,
    Flags,
    FloatRows,
    FloatRowsOut,
    Floats,
    FloatsOut,
    IntRows,
    IntRowsOut,
    Ints,
    IntsOut,
    Selection,
    SingleRows,
    SingleRowsOut,
)
from geomcore.runtime.kernel import inlined, kernel
from geomcore.runtime.limits import check_size
from geomcore.runtime.parallel import in_chunks

#: A candidate's id is its triangle, and this times its number.
_TRIANGLES = 1 << 28
#: A triangle's candidates are counted up to here, which is more than a mesh can hold.
_MOST = 2**31 - 1
#: The mean number of candidates that share a bin when they are sorted.
_BIN = 2


class Ground:
    """A mesh's triangles. Those that can get no points count as having no area."""

    def __init__(self, mesh: Mesh, selection: Selection, density: Amount, seed: int) -> None:
        self.mesh, self._streams = mesh, [stream_start(seed, stream) for stream in range(3)]
        self.corners = triangle_corners(mesh)
        self.points = np.empty_like(self.corners)
        self.faces = np.empty((len(self.corners), 1), np.int32)
        self._density = np.ascontiguousarray(each(density, mesh.point_count), np.float64)
        self._areas, self._most = np.zeros((2, len(self.corners)))
        _survey.spread(
            mesh.face_count,
            *(mesh.positions, mesh.face_offsets, mesh.corner_points, self.corners),
            *(each(selection, mesh.face_count), self._density),
            *(self.points, self.faces, self._areas, self._most),
        )

    @cached_property
    def expected(self) -> float:
        """How many points the density should give."""
        sums = sum(gather(np.maximum(self._density, 0), column) for column in self.points.T)
        return float((self._areas * sums).sum() / 3)

    def spots(self, factor: float) -> Spots:
        """The points at a multiple of the density."""
        counts = np.empty(len(self._most), np.int32)
        _count.spread(len(counts), self._most, factor, self._streams[0], counts)
        if (total := int(counts.sum(dtype=np.int64))) >= _MOST:
            total = max(total, int(np.minimum(self._most * factor, 1e18).sum()))
        check_size(total, 0)
        triangles, bins = np.empty((2, total), np.int32)
        shares, ranks = np.empty((2, total)), np.empty(total)
        _draw.spread(
            len(counts),
            *(offsets_of(counts), self.points, self._density, self._areas, factor, *self._streams),
            *(triangles, shares, ranks, bins),
        )
        # Ranks are spread evenly, so a bin holds few. The last bin holds the absent candidates.
        offsets, order = group_by(bins, total // _BIN + 2)
        _sort_bins.spread(len(offsets) - 2, offsets, ranks, order)
        return Spots(self, triangles, shares, order[: offsets[-2]])


@dataclass(frozen=True, eq=False)
class Spots:
    """Candidates lie in the order of their triangles, in which the mesh is quickest to read."""

    ground: Ground
    triangles: Ints
    #: Two rows: the weights of each one's second and third corners.
    shares: FloatRows
    #: The candidates that are points, by rank.
    order: Ints

    def __len__(self) -> int:
        return len(self.order)

    def take(self, chosen: Array | slice) -> Spots:
        return replace(self, order=self.order[chosen])

    @cached_property
    def _places(self) -> Ints:
        """Each candidate's place among the points, or -1."""
        places = np.full(len(self.triangles), -1, np.int32)

        def fill(start: int, stop: int) -> None:
            places[self.order[start:stop]] = np.arange(start, stop, dtype=np.int32)

        in_chunks(len(self), fill)
        return places

    def of_faces(self, values: Array) -> Array:
        return self.blended(values, self.ground.faces)

    def positions(self) -> FloatRows:
        return self.blended(self.ground.mesh.positions, self.ground.points)

    def blended(self, values: Array, sources: IntRows) -> Array:
        """Floats blend; anything else is the nearest source's. A triangle has 3 sources, or 1."""
        if values.dtype.kind != "f":
            u, v = self.shares[:, self.order]
            nearest = np.stack([1 - u - v, u, v][: sources.shape[1]]).argmax(axis=0)
            return gather(values, sources[self.triangles[self.order], nearest])
        single = values.dtype == np.float32
        out = np.empty((len(self), *values.shape[1:]), np.float32 if single else float)
        (_blend_singles if single else _blend_floats).spread(
            len(self.triangles),
            as_rows(values),
            sources,
            self.triangles,
            self.shares,
            self._places,
            as_rows(out),
        )
        return out


@kernel(cost=3)
def _survey(
    start: int,
    stop: int,
    positions: FloatRows,
    face_offsets: Ints,
    corner_points: Ints,
    corners: IntRows,
    chosen: Flags,
    density: Floats,
    points: IntRowsOut,
    faces: IntRowsOut,
    areas: FloatsOut,
    most: FloatsOut,
) -> None:
    """Each triangle's points, face and area, and what it would get at its highest density."""
    for face in range(start, stop):
        for triangle in range(face_offsets[face] - 2 * face, face_offsets[face + 1] - 2 * face - 2):
            a, b = corner_points[corners[triangle, 0]], corner_points[corners[triangle, 1]]
            c = corner_points[corners[triangle, 2]]
            points[triangle, 0], points[triangle, 1], points[triangle, 2] = a, b, c
            faces[triangle, 0] = face
            normal = cross(offset(positions, a, b), offset(positions, a, c))
            area, peak = math.sqrt(dot(normal, normal)) / 2, max(density[a], density[b], density[c])
            if chosen[face] and area * peak > 0:
                areas[triangle], most[triangle] = area, area * peak


@kernel(cost=1.5)
def _count(
    start: int, stop: int, most: Floats, factor: float, levels: int, counts: IntsOut
) -> None:
    """The last of a triangle's candidates may lie above its peak, and so is tried first."""
    for triangle in range(start, stop):
        reach = min(most[triangle] * factor, _MOST)
        whole = int(reach)
        counts[triangle] = whole + int(drawn(levels, whole * _TRIANGLES + triangle) < reach - whole)


@kernel(cost=5)
def _draw(
    start: int,
    stop: int,
    offsets: Ints,
    points: IntRows,
    density: Floats,
    areas: Floats,
    factor: float,
    levels: int,
    us: int,
    vs: int,
    triangles: IntsOut,
    shares: FloatRowsOut,
    ranks: FloatsOut,
    bins: IntsOut,
) -> None:
    last = len(bins) // _BIN
    for triangle in range(start, stop):
        for spot in range(offsets[triangle], offsets[triangle + 1]):
            triangles[spot] = triangle
    for spot in range(offsets[start], offsets[stop]):
        triangle = triangles[spot]
        number = spot - offsets[triangle]
        name = number * _TRIANGLES + triangle
        level, u, v = number + drawn(levels, name), drawn(us, name), drawn(vs, name)
        folded = int(u + v > 1)  # A branch here would be guessed wrong half of the time.
        u, v = abs(folded - u), abs(folded - v)
        shares[0, spot], shares[1, spot] = u, v
        a = density[points[triangle, 0]]
        b, c = density[points[triangle, 1]], density[points[triangle, 2]]
        room = (a + (b - a) * u + (c - a) * v) * areas[triangle]
        if level < room * factor:
            ranks[spot] = min(level / room, 1e308)
            bins[spot] = int(min(ranks[spot] / factor, 1.0) * last)
        else:
            bins[spot] = last + 1


@kernel(cost=0.7)
def _sort_bins(start: int, stop: int, offsets: Ints, ranks: Floats, order: IntsOut) -> None:
    for slot in range(offsets[start] + 1, offsets[stop]):
        spot, place = order[slot], slot
        while place > offsets[start] and ranks[order[place - 1]] > ranks[spot]:
            order[place], place = order[place - 1], place - 1
        order[place] = spot


@inlined
def _blend(
    start: int,
    stop: int,
    values: Array,
    sources: IntRows,
    triangles: Ints,
    shares: FloatRows,
    places: Ints,
    out: Array,
) -> None:
    step = sources.shape[1] // 3
    for spot in range(start, stop):
        triangle, u, v = triangles[spot], shares[0, spot], shares[1, spot]
        a, b, c = sources[triangle, 0], sources[triangle, step], sources[triangle, 2 * step]
        for column in range(values.shape[1] if places[spot] >= 0 else 0):
            base = values[a, column] * 1.0  # This widens a float32.
            steps = (values[b, column] - base) * u + (values[c, column] - base) * v
            out[places[spot], column] = base + steps


@kernel(cost=2)
def _blend_floats(
    start: int,
    stop: int,
    values: FloatRows,
    sources: IntRows,
    triangles: Ints,
    shares: FloatRows,
    places: Ints,
    out: FloatRowsOut,
) -> None:
    _blend(start, stop, values, sources, triangles, shares, places, out)


@kernel(cost=2)
def _blend_singles(
    start: int,
    stop: int,
    values: SingleRows,
    sources: IntRows,
    triangles: Ints,
    shares: FloatRows,
    places: Ints,
    out: SingleRowsOut,
) -> None:
    _blend(start, stop, values, sources, triangles, shares, places, out)
