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

from geomcore.arrays import (
    Amount,
    Array,
    Flags,
    FloatRows,
    FloatRowsOut,
    Floats,
    FloatsOut,
    IntRows,
    Ints,
    Selection,
    SingleRows,
    SingleRowsOut,
    as_rows,
    each,
    indices,
    offsets_of,
    rows_of,
)
from geomcore.cores import in_chunks
from geomcore.kernel import inlined, kernel
from geomcore.limits import check_size
from geomcore.lineage import gather
from geomcore.measure import cross, dot, offset
from geomcore.mesh import Mesh
from geomcore.noise import uniform
from geomcore.triangulation import triangle_corners

#: A candidate's id is its triangle, and this times its number.
_TRIANGLES = 1 << 28


class Ground:
    """A mesh's triangles. Those that can get no points count as having no area."""

    def __init__(self, mesh: Mesh, selection: Selection, density: Amount, seed: int) -> None:
        self.mesh, self._seed = mesh, seed
        self.corners = triangle_corners(mesh)
        self.points = gather(mesh.corner_points, self.corners)
        self.faces = rows_of(mesh.face_offsets - 2 * indices(mesh.face_count + 1))
        self._density = np.ascontiguousarray(each(density, mesh.point_count), np.float64)
        self._areas, self._most = np.zeros((2, len(self.corners)))
        given = self.points, self.faces, each(selection, mesh.face_count), self._density
        _survey.spread(len(self.corners), mesh.positions, *given, self._areas, self._most)

    @cached_property
    def expected(self) -> float:
        """How many points the density should give."""
        sums = sum(gather(np.maximum(self._density, 0), column) for column in self.points.T)
        return float((self._areas * sums).sum() / 3)

    def spots(self, factor: float) -> Spots:
        """The points at a multiple of the density."""
        offsets = self._count(factor)
        triangles = rows_of(offsets)
        shares, ranks = np.empty((2, len(triangles))), np.empty(len(triangles))

        def draw(start: int, stop: int) -> None:
            own = triangles[start:stop]
            numbers = np.arange(start, stop) - offsets.take(own)
            ids = numbers * _TRIANGLES + own
            ranks[start:stop] = numbers + uniform(self._seed, ids)
            shares[:, start:stop] = uniform(self._seed, ids, 1), uniform(self._seed, ids, 2)

        in_chunks(len(triangles), draw)
        ground = self.points, self._density, self._areas
        _rank.spread(len(triangles), triangles, *ground, factor, shares, ranks)
        return Spots(self, triangles, shares, _ascending(ranks)[: np.count_nonzero(ranks < np.inf)])

    def _count(self, factor: float) -> Ints:
        """The offsets of each triangle's candidates."""
        counts = np.empty(len(self._most), np.int32)

        def count(start: int, stop: int) -> float:
            # The last of a triangle's candidates may lie above its peak, and so is tried first.
            reach = np.minimum(self._most[start:stop] * factor, 1e18)
            whole = reach.astype(np.int64)
            lasts = uniform(self._seed, whole * _TRIANGLES + np.arange(start, stop))
            whole += lasts < reach - whole
            counts[start:stop] = whole
            return float(whole.sum(dtype=np.float64))

        check_size(int(sum(in_chunks(len(counts), count))), 0)
        return offsets_of(counts)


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
        return self.blended(values, np.stack([self.ground.faces] * 3, axis=1))

    def positions(self) -> FloatRows:
        return self.blended(self.ground.mesh.positions, self.ground.points)

    def blended(self, values: Array, sources: IntRows) -> Array:
        """Floats blend; anything else is the nearest source's. Each triangle has three sources."""
        if values.dtype.kind != "f":
            u, v = self.shares[:, self.order]
            nearest = np.stack([1 - u - v, u, v]).argmax(axis=0)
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


def _ascending(ranks: Floats) -> Ints:
    """`argsort` for ranks that are not negative, and so sort as their bits do.

    A plain sort is several times faster, so the index rides in place of the lowest bits.
    """
    low = (1 << len(ranks).bit_length()) - 1
    keys = ranks.view(np.int64) & ~low
    keys |= indices(len(ranks))
    keys.sort()
    order = keys.astype(np.int32) & np.int32(low)
    keys &= ~low
    ties = np.flatnonzero(keys[1:] == keys[:-1])
    ties = ties[ranks[order[ties]] < np.inf]
    tied = np.union1d(ties, ties + 1)
    order[tied] = order[tied][np.argsort(ranks[order[tied]], kind="stable")]
    return order


@kernel(cost=2)
def _survey(
    start: int,
    stop: int,
    positions: FloatRows,
    points: IntRows,
    faces: Ints,
    chosen: Flags,
    density: Floats,
    areas: FloatsOut,
    most: FloatsOut,
) -> None:
    """Each triangle's area, and the points that it would get at its highest density."""
    for triangle in range(start, stop):
        a, b, c = points[triangle, 0], points[triangle, 1], points[triangle, 2]
        normal = cross(offset(positions, a, b), offset(positions, a, c))
        area, peak = math.sqrt(dot(normal, normal)) / 2, max(density[a], density[b], density[c])
        if chosen[faces[triangle]] and area * peak > 0:
            areas[triangle], most[triangle] = area, area * peak


@kernel(cost=1.5)
def _rank(
    start: int,
    stop: int,
    triangles: Ints,
    points: IntRows,
    density: Floats,
    areas: Floats,
    factor: float,
    shares: FloatRowsOut,
    ranks: FloatsOut,
) -> None:
    """Fold shares into their triangles, and turn each `k + u` into a rank: infinite if absent."""
    for spot in range(start, stop):
        triangle, u, v = triangles[spot], shares[0, spot], shares[1, spot]
        u, v = (1 - u, 1 - v) if u + v > 1 else (u, v)
        shares[0, spot], shares[1, spot] = u, v
        a = density[points[triangle, 0]]
        b, c = density[points[triangle, 1]], density[points[triangle, 2]]
        room = (a + (b - a) * u + (c - a) * v) * areas[triangle]
        ranks[spot] = min(ranks[spot] / room, 1e308) if ranks[spot] < room * factor else np.inf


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
    for spot in range(start, stop):
        triangle, u, v = triangles[spot], shares[0, spot], shares[1, spot]
        a, b, c = sources[triangle, 0], sources[triangle, 1], sources[triangle, 2]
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
