"""Find boundary loops: the closed chains of boundary edges round holes and open ends."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import flags_at, indices, rows_of, take_rows, where
from geomcore.numeric.chains import order_chains
from geomcore.numeric.grouping import first_members
from geomcore.numeric.vectors import unit
from geomcore.query import measure
from geomcore.runtime.array_types import Array, Flags, Ints
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import kernel


class BoundaryLoops(NamedTuple):
    """Closed loops, each wound like a face that would fill it. No loop visits a point twice."""

    #: CSR offsets: the edges of each loop, in `sides` and `corners`.
    offsets: Ints
    #: The half-edge on each edge. It normally runs against the loop.
    sides: Ints
    #: The corner of that half-edge's face at which the loop enters the edge.
    corners: Ints

    @property
    def loop_count(self) -> int:
        return len(self.offsets) - 1

    def take(self, loops: Array) -> BoundaryLoops:
        """The loops with these indices."""
        offsets, steps = take_rows(self.offsets, loops)
        return BoundaryLoops(offsets, self.sides[steps], self.corners[steps])

    def touching(self, sides: Array) -> Flags:
        """Flag the loops that contain one of the flagged half-edges."""
        return flags_at(rows_of(self.offsets)[sides[self.sides]], self.loop_count)

    def as_faces(self, mesh: Mesh) -> Mesh:
        """A mesh without attributes that has a face for each loop, for measuring the loops."""
        points = mesh.corner_points[self.corners]
        return Mesh(mesh.positions, Topology(mesh.point_count, self.offsets, points))


def boundary_sides(mesh: Mesh) -> Flags:
    """Flag the boundary half-edges: those that are alone on their edge."""
    return np.asarray((mesh.topology.edge_uses == 1)[mesh.topology.corner_edges])


def find_boundary_loops(mesh: Mesh, boundary: Array) -> BoundaryLoops:
    """Join flagged half-edges into loops. Chains that do not close are left out.

    Holes that touch at a point stay apart. Where the faces round a hole are wound
    inconsistently, the loop follows the majority.
    """
    sides = where(boundary)
    ends = np.stack([mesh.topology.corner_next[sides], sides], axis=1).ravel()
    chains = order_chains(_pair_ends(mesh, ends))
    offsets, entries = _split_into_simple_loops(
        chains.offsets, chains.entries, mesh.corner_points[ends], mesh.point_count
    )
    loops, sizes = rows_of(offsets), np.diff(offsets)
    turned = (2 * np.bincount(loops, entries % 2, len(sizes)) > sizes)[loops]
    opposite = offsets[loops] + (offsets[loops + 1] - 1 - indices(len(loops)))
    entries = np.where(turned, entries[opposite] ^ 1, entries)
    return BoundaryLoops(offsets, sides[entries // 2], ends[entries])


def _pair_ends(mesh: Mesh, ends: Array) -> Array:
    """The end that each half-edge's end continues to, or -1, as `order_chains` takes them.

    Where several wings meet at a point, they are sorted by angle, and each end is paired across
    the gap between its wing and the next.
    """
    points, numbers = mesh.corner_points[ends], indices(len(ends))
    counts = np.bincount(points, minlength=mesh.point_count)
    keys = [1 - numbers % 2]
    if counts.max(initial=0) > 2:
        wings, wing_count = mesh.topology.corner_wings
        leaders = first_members(wings[ends], wing_count)[wings[ends]]
        keys += [leaders, _angles_about_normals(mesh, points, points[numbers ^ 1])[leaders]]
    order = np.lexsort([*keys, points])
    sizes = counts[points[order]]
    starts = (np.cumsum(counts) - counts)[points[order]]
    ranks = numbers - starts
    others = np.where(ranks % 2, ranks + 1, ranks - 1) % sizes
    partners = np.empty_like(numbers)
    partners[order] = np.where((sizes % 2 == 1) & (ranks == 0), -1, order[starts + others])
    return partners


def _angles_about_normals(mesh: Mesh, points: Array, targets: Array) -> Array:
    """The angle at which each target lies, counter-clockwise about its point's normal."""
    normals = measure.normals(mesh, "point")[points]
    arms = mesh.positions[targets] - mesh.positions[points]
    across = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
    x, y = (np.einsum("ij,ij->i", arms, axis) for axis in (across, np.cross(normals, across)))
    return np.asarray(np.arctan2(y, x))


@kernel(cost=1)
def _split_into_simple_loops(
    chain_offsets: Ints, chained: Ints, end_points: Ints, point_count: int
) -> tuple[Ints, Ints]:
    """Cut a loop out of a chain whenever it returns to a point. Drops loops of under 3 edges."""
    offsets, entries = new_ints(len(chained) // 3 + 1, 0), new_ints(len(chained), 0)
    path, depth_of = new_ints(len(chained), 0), new_ints(point_count, -1)
    done = 0
    for chain in range(len(chain_offsets) - 1):
        depth = 0
        for entry in chained[chain_offsets[chain] : chain_offsets[chain + 1]]:
            path[depth], depth_of[end_points[entry]] = entry, depth
            depth += 1
            back = depth_of[end_points[entry ^ 1]]
            if back < 0:
                continue
            for k in range(back, depth):
                entries[offsets[done] + k - back] = path[k]
                depth_of[end_points[path[k]]] = -1
            if depth - back > 2:
                offsets[done + 1] = offsets[done] + depth - back
                done += 1
            depth = back
        for entry in path[:depth]:
            depth_of[end_points[entry]] = -1
    return offsets[: done + 1], entries[: offsets[done]]
