"""Refine a triangle mesh by repeated edge bisection, without making its triangles thinner.

Each original edge is kept as a row of *segments*, any of which can be halved. Splitting triangles
one at a time would cut the new diagonals too, and a sliver's pieces would be as thin as it was.
Here each original triangle is triangulated afresh from the points on its three sides.
"""

from __future__ import annotations

import numpy as np

from geomcore.mesh.triangle_list import triangle_mesh
from geomcore.numeric.arrays import flags_at, indices, offsets_of, repeated, rows_of, where
from geomcore.numeric.vec3 import dot, offset
from geomcore.ops.boolean._manifold3d import Triangles
from geomcore.query import measure
from geomcore.runtime.array_types import Flags, FloatRows, Floats, IntRowsOut, Ints, IntsOut
from geomcore.runtime.kernel import inlined, kernel
from geomcore.runtime.limits import check_size


class EdgeBisector:
    """A surface being refined. `pieces` are its triangles, each with its original's label."""

    def __init__(self, surface: Triangles) -> None:
        self.pieces = self._surface = surface
        mesh = triangle_mesh(surface.positions, surface.points.ravel())
        self._ends, self._sides = mesh.topology.edge_points, mesh.topology.corner_edges
        self._lengths = measure.edge_lengths(mesh)
        # For each segment, in order: its edge, and the fractions of that edge before it and in it.
        self._edges = indices(mesh.edge_count)
        self._starts, self._shares = np.zeros(mesh.edge_count), np.ones(mesh.edge_count)
        # Going round each triangle: the segments, and the piece that lies along each.
        self._round, self._owners = self._sides, indices(len(self._sides)) // 3

    def lengths_along(self, pieces: Flags) -> Floats:
        """The length of each segment, or 0 if it is a side of none of these pieces."""
        along = flags_at(self._round[pieces[self._owners]], len(self._edges))
        return np.asarray(self._lengths[self._edges] * self._shares * along)

    def halve(self, segments: Flags) -> None:
        """Halve the flagged segments, and rebuild `pieces`."""
        counts = segments + 1
        self._edges, self._starts = repeated(self._edges, counts), repeated(self._starts, counts)
        self._shares = repeated(self._shares / counts, counts)
        seconds = offsets_of(counts)[:-1][segments] + 1
        self._starts[seconds] += self._shares[seconds]

        old, points = self._surface.positions, self._surface.points.ravel()
        inner = where(self._starts > 0)
        a, b = old[self._ends[self._edges[inner]].T]
        positions = np.concatenate([old, a + (b - a) * self._starts[inner, None]])
        firsts = offsets_of(np.bincount(self._edges))
        sizes = np.diff(firsts)[self._sides]
        check_size(len(positions), 3 * int(sizes.sum()) - 2 * len(sizes))
        offsets = offsets_of(sizes)
        corners = rows_of(offsets)
        edges, steps = self._sides[corners], indices(len(corners)) - offsets[corners]
        backward = (points != self._ends[self._sides, 0])[corners]
        self._round = np.where(backward, firsts[edges + 1] - 1 - steps, firsts[edges] + steps)
        ring = len(old) + self._round + backward - edges - 1
        ring[offsets[:-1]] = points

        counts = np.diff(offsets[::3]) - 2
        pieces, self._owners = np.empty((counts.sum(), 3), np.int32), np.empty_like(corners)
        _zip_sides.spread(len(counts), positions, offsets, ring, pieces, self._owners)
        self.pieces = Triangles(positions, pieces, repeated(self._surface.labels, counts))


@inlined
def _squared_distance(positions: FloatRows, a: int, b: int) -> float:
    return dot(offset(positions, a, b), offset(positions, a, b))


@kernel(cost=4)
def _zip_sides(
    start: int,
    stop: int,
    positions: FloatRows,
    offsets: Ints,
    ring: Ints,
    pieces: IntRowsOut,
    owners: IntsOut,
) -> None:
    """Triangulate each triangle's `ring` of points as a strip, and note the piece at each segment.

    Two walks go opposite ways round from one corner, and the one whose next point is nearer to that
    corner steps first. No piece has all three points on one side: the walks end at an uncut side,
    or else the last piece is the corner where they meet.
    """
    for triangle in range(start, stop):
        sides = offsets[3 * triangle : 3 * triangle + 4]
        base, size, longest, most = sides[0], sides[3] - sides[0], 0, -1.0
        for side in range(3):
            length = _squared_distance(positions, ring[sides[side]], ring[sides[(side + 1) % 3]])
            if length > most:
                longest, most = side, length
        uncut = int(sides[longest + 1] - sides[longest] == 1)
        behind = (longest + uncut) % 3  # The side that ends in the first corner.
        first = (sides[behind + 1] - base) % size
        backs = sides[behind + 1] - sides[behind] - 1 + uncut
        forths, piece = size - 1 - backs, base - 2 * triangle
        apex, back, forth = ring[base + first], 1, 0
        owners[base + (first + size - 1) % size] = piece
        for _ in range(size - 2):
            left, right = base + (first + size - back) % size, base + (first + forth) % size
            new = ring[base + (first + forth + 1) % size]
            earlier = base + (first + size - back - 1) % size
            nearer = _squared_distance(positions, apex, ring[earlier]) < _squared_distance(
                positions, apex, new
            )
            if forth and back < backs and (nearer or forth >= forths - 1):
                new, owners[earlier], back = ring[earlier], piece, back + 1
            else:
                owners[right], forth = piece, forth + 1
            pieces[piece, 0], pieces[piece, 1], pieces[piece, 2] = ring[left], ring[right], new
            piece += 1
        owners[base + (first + forth) % size] = piece - 1
