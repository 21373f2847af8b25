"""Random sampling of a surface by area and density, stable when the density changes.

1. Each triangle has an endless sequence of *candidates*, fixed by the seed. Candidate `k` has
   random barycentric coordinates, and a *level* of `(k + u) / area` for a random `u` from 0 to 1.
2. A candidate becomes a sample if the density at its position is above its level. So a higher
   density only adds samples.
3. Samples are sorted by their *rank*, level over density. Scaling the density up thus adds samples
   at the end: the others keep their indices, and win when a minimum distance thins them out.

For a triangle of area 2:

    k             0      1      2      3
    u            0.6    0.2    0.8    0.4
    level        0.3    0.6    1.4    1.7
    density 1    yes    yes    no     no
    density 1.5  yes    yes    yes    no

Only integer hashes and exactly rounded arithmetic decide, so every machine gives the same points.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import as_rows, each, gather, offsets_of
from geomcore.numeric.grouping import group_by
from geomcore.numeric.noise import stream_start, uniform_at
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

#: A candidate's id is its triangle plus this times its number `k`.
_ID_STRIDE = 1 << 28
#: A triangle's candidates are counted up to here, which is more than a mesh can hold.
_MOST_CANDIDATES = 2**31 - 1
#: The mean number of candidates that share a bin when they are sorted.
_BIN_SIZE = 2


class _Faces(NamedTuple):
    """The mesh to sample, and its triangulation."""

    positions: FloatRows
    face_offsets: Ints
    corner_points: Ints
    triangle_corners: IntRows


class _Triangles(NamedTuple):
    """What `_survey` finds out about each triangle."""

    points: IntRowsOut
    #: A single column.
    faces: IntRowsOut
    areas: FloatsOut
    #: The area times the highest density at its points.
    peak_counts: FloatsOut


class _Candidates(NamedTuple):
    """What `_draw` finds out about each candidate. The first two are as in `Samples`."""

    triangles: IntsOut
    weights: FloatRowsOut
    #: Set only for those that are samples.
    ranks: FloatsOut
    #: Its bin in the bucket sort by rank.
    bins: IntsOut


class SurfaceSampler:
    """A mesh's triangles, ready to sample. Those that can get no samples have an area of 0."""

    def __init__(self, mesh: Mesh, selection: Selection, density: Amount, seed: int) -> None:
        self.mesh, self._streams = mesh, [stream_start(seed, stream) for stream in range(3)]
        self.corners = triangle_corners(mesh)
        self.points = np.empty_like(self.corners)
        self.faces = np.empty((len(self.corners), 1), np.int32)
        self._density = np.ascontiguousarray(each(density, mesh.point_count), np.float64)
        self._areas, self._peak_counts = np.zeros((2, len(self.corners)))
        _survey.spread(
            mesh.face_count,
            _Faces(mesh.positions, mesh.face_offsets, mesh.corner_points, self.corners),
            each(selection, mesh.face_count),
            self._density,
            _Triangles(self.points, self.faces, self._areas, self._peak_counts),
        )

    @cached_property
    def expected(self) -> float:
        """How many points the density should give."""
        a, b, c = gather(np.maximum(self._density, 0), self.points).T
        return float((self._areas * (a + b + c)).sum() / 3)

    def sample(self, factor: float) -> Samples:
        """The samples at `factor` times the density."""
        counts = np.empty(len(self._peak_counts), np.int32)
        _count_candidates.spread(len(counts), self._peak_counts, factor, self._streams[0], counts)
        if (total := int(counts.sum(dtype=np.int64))) >= _MOST_CANDIDATES:
            total = max(total, int(np.minimum(self._peak_counts * factor, 1e18).sum()))
        check_size(total, 0)
        triangles, bins = np.empty((2, total), np.int32)
        weights, ranks = np.empty((2, total)), np.empty(total)
        _draw.spread(
            len(counts),
            *(offsets_of(counts), self.points, self._density, self._areas, factor, *self._streams),
            _Candidates(triangles, weights, ranks, bins),
        )
        # Ranks are spread evenly, so a bin holds few. The last bin holds the rejected candidates.
        offsets, order = group_by(bins, total // _BIN_SIZE + 2)
        order = order[: offsets[-2]]
        _sort_bins.spread(len(offsets) - 2, offsets, gather(ranks, order), order)
        return Samples(self, triangles, weights, order)


@dataclass(frozen=True, eq=False)
class Samples:
    """Points on a surface, as a choice among candidates.

    Candidates are stored in the order of their triangles, in which the mesh is quickest to read.
    """

    sampler: SurfaceSampler
    #: The triangle of each candidate.
    triangles: Ints
    #: Two rows: the barycentric weights of each candidate's second and third corners.
    weights: FloatRows
    #: The candidates that are samples, by rank.
    order: Ints

    def __len__(self) -> int:
        return len(self.order)

    def take(self, chosen: Array | slice) -> Samples:
        return Samples(self.sampler, self.triangles, self.weights, self.order[chosen])

    @cached_property
    def _sample_indices(self) -> Ints:
        """Each candidate's index among the samples, or -1."""
        sample_indices = np.full(len(self.triangles), -1, np.int32)

        def fill(start: int, stop: int) -> None:
            sample_indices[self.order[start:stop]] = np.arange(start, stop, dtype=np.int32)

        in_chunks(len(self), fill)
        return sample_indices

    def of_faces(self, values: Array) -> Array:
        """The value of each sample's face."""
        return self.interpolate(values, self.sampler.faces)

    def positions(self) -> FloatRows:
        return self.interpolate(self.sampler.mesh.positions, self.sampler.points)

    def interpolate(self, values: Array, sources: IntRows) -> Array:
        """Interpolate values at the samples. Anything but floats takes the nearest source's.

        `sources` has a row for each triangle, with 3 indices into `values`, or 1.
        """
        if values.dtype.kind != "f" and sources.shape[1] == 1:
            return gather(values, gather(sources[:, 0], gather(self.triangles, self.order)))
        if values.dtype.kind != "f":
            u, v = self.weights[:, self.order]
            nearest = np.stack([1 - u - v, u, v]).argmax(axis=0)
            return gather(values, sources[self.triangles[self.order], nearest])
        single = values.dtype == np.float32
        out = np.empty((len(self), *values.shape[1:]), np.float32 if single else float)
        (_interpolate_singles if single else _interpolate_floats).spread(
            len(self.triangles),
            as_rows(values),
            sources,
            self.triangles,
            self.weights,
            self._sample_indices,
            as_rows(out),
        )
        return out


@kernel(cost=3)
def _survey(
    start: int, stop: int, mesh: _Faces, chosen: Flags, density: Floats, out: _Triangles
) -> None:
    """Measure the triangles of each face. `areas` and `peak_counts` must start as zeros."""
    positions, face_offsets, corner_points, corners = mesh
    points, faces, areas, peak_counts = out
    for face in range(start, stop):
        for triangle in range(face_offsets[face] - 2 * face, face_offsets[face + 1] - 2 * face - 2):
            a, b = corner_points[corners[triangle, 0]], corner_points[corners[triangle, 1]]
            c = corner_points[corners[triangle, 2]]
            points[triangle, 0], points[triangle, 1], points[triangle, 2] = a, b, c
            faces[triangle, 0] = face
            normal = cross(offset(positions, a, b), offset(positions, a, c))
            area, peak = math.sqrt(dot(normal, normal)) / 2, max(density[a], density[b], density[c])
            if chosen[face] and area * peak > 0:
                areas[triangle], peak_counts[triangle] = area, area * peak


@kernel(cost=1.5)
def _count_candidates(
    start: int, stop: int, peak_counts: Floats, factor: float, levels: int, counts: IntsOut
) -> None:
    """Count the candidates whose level is below their triangle's highest density."""
    for triangle in range(start, stop):
        reach = min(peak_counts[triangle] * factor, _MOST_CANDIDATES)
        whole = int(reach)
        counts[triangle] = whole + int(
            uniform_at(levels, whole * _ID_STRIDE + triangle) < reach - whole
        )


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
    out: _Candidates,
) -> None:
    """Place and rank each triangle's candidates, whose CSR offsets are `offsets`.

    `levels`, `us` and `vs` are the starts of three random streams.
    """
    triangles, weights, ranks, bins = out
    last = len(bins) // _BIN_SIZE
    for triangle in range(start, stop):
        for candidate in range(offsets[triangle], offsets[triangle + 1]):
            triangles[candidate] = triangle
    for candidate in range(offsets[start], offsets[stop]):
        triangle = triangles[candidate]
        number = candidate - offsets[triangle]
        key = number * _ID_STRIDE + triangle
        level, u, v = number + uniform_at(levels, key), uniform_at(us, key), uniform_at(vs, key)
        folded = int(u + v > 1)  # A branch here would be guessed wrong half of the time.
        u, v = abs(folded - u), abs(folded - v)
        weights[0, candidate], weights[1, candidate] = u, v
        a = density[points[triangle, 0]]
        b, c = density[points[triangle, 1]], density[points[triangle, 2]]
        room = (a + (b - a) * u + (c - a) * v) * areas[triangle]
        if level < room * factor:
            ranks[candidate] = min(level / room, 1e308)
            bins[candidate] = int(min(ranks[candidate] / factor, 1.0) * last)
        else:
            bins[candidate] = last + 1


@kernel(cost=0.7)
def _sort_bins(start: int, stop: int, offsets: Ints, ranks: FloatsOut, order: IntsOut) -> None:
    """Insertion sort of `order` and its `ranks` together, which finishes the bucket sort."""
    first = offsets[start]
    for slot in range(first + 1, offsets[stop]):
        candidate, rank, place = order[slot], ranks[slot], slot
        while place > first and ranks[place - 1] > rank:
            order[place], ranks[place] = order[place - 1], ranks[place - 1]
            place -= 1
        order[place], ranks[place] = candidate, rank


@inlined
def _interpolate(
    start: int,
    stop: int,
    values: Array,
    sources: IntRows,
    triangles: Ints,
    weights: FloatRows,
    sample_indices: Ints,
    out: Array,
) -> None:
    step = sources.shape[1] // 3
    for candidate in range(start, stop):
        triangle, sample = triangles[candidate], sample_indices[candidate]
        if sample < 0:
            continue
        a, u, v = sources[triangle, 0], weights[0, candidate], weights[1, candidate]
        b, c = sources[triangle, step], sources[triangle, 2 * step]
        for column in range(values.shape[1]):
            base = values[a, column] * 1.0  # This widens a float32.
            steps = (values[b, column] - base) * u + (values[c, column] - base) * v
            out[sample, column] = base + steps


@kernel(cost=2)
def _interpolate_floats(
    start: int,
    stop: int,
    values: FloatRows,
    sources: IntRows,
    triangles: Ints,
    weights: FloatRows,
    sample_indices: Ints,
    out: FloatRowsOut,
) -> None:
    _interpolate(start, stop, values, sources, triangles, weights, sample_indices, out)


@kernel(cost=2)
def _interpolate_singles(
    start: int,
    stop: int,
    values: SingleRows,
    sources: IntRows,
    triangles: Ints,
    weights: FloatRows,
    sample_indices: Ints,
    out: SingleRowsOut,
) -> None:
    _interpolate(start, stop, values, sources, triangles, weights, sample_indices, out)
