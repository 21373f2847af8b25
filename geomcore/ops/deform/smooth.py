"""Laplacian smoothing, and Taubin smoothing that keeps the volume."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.topology import Ragged
from geomcore.numeric.arrays import any_set, each, flags_at, gather
from geomcore.numeric.grouping import components, group_by, group_means, group_sums
from geomcore.numeric.vec3 import offset
from geomcore.numeric.vectors import lengths, unit
from geomcore.ops.common.curve_passthrough import curve_links
from geomcore.ops.common.refit_normals import refit_normals
from geomcore.query import measure
from geomcore.runtime.array_types import (
    Amount,
    Array,
    Flags,
    FloatRows,
    FloatRowsOut,
    Floats,
    Ints,
    Selection,
)
from geomcore.runtime.kernel import kernel

#: A shrinking and swelling pair of steps is stable up to a size of sqrt(1/2).
_LARGEST_PAIRED_STEP = 0.6
#: How far a volume may drift between iterations, and at the end.
_DRIFT, _EXACT = 0.02, 1e-9
_MOST_NEWTON_STEPS = 20


def smooth_points(
    mesh: Mesh,
    selection: Selection = True,
    iterations: int = 5,
    factor: Amount = 0.5,
    *,
    keep_volume: bool = False,
    pin_borders: bool = True,
) -> Mesh:
    """Move points `factor` of the way to the mean of their neighbours, again and again.

    A point on a boundary has only its neighbours along the boundary. `keep_volume` follows each
    step by its opposite (Taubin, "A Signal Processing Approach to Fair Surface Design", 1995), and
    inflates each closed island whose points are all free to move back to its exact volume.
    """
    topology = mesh.topology
    boundary = topology.edge_uses == 1
    on_boundary = flags_at(mesh.edge_points.compress(boundary, axis=0), mesh.point_count)
    along = curve_links(mesh) if len(topology.curves.points) else None
    if along:
        on_boundary |= np.bincount(along[0], minlength=mesh.point_count) == 1
    free = each(selection, mesh.point_count) & (topology.used_points | topology.on_curves)
    steps = np.where(free & ~(on_boundary & pin_borders), np.clip(factor, 0, 1), 0.0)
    if iterations <= 0 or not any_set(steps):
        return mesh
    neighbours = _neighbours(mesh, boundary, on_boundary, along)
    volumes = _IslandVolumes(mesh, steps > 0) if keep_volume else None
    passes = [steps]
    if keep_volume:
        passes = [paired := _LARGEST_PAIRED_STEP * np.sqrt(steps), -paired]

    positions, spare = mesh.positions.copy(), np.empty_like(mesh.positions)
    due = wait = 1
    for done in range(1, iterations + 1):
        for sizes in passes:
            _relax.spread(len(positions), *neighbours, sizes, positions, spare)
            positions, spare = spare, positions
        if volumes and done == due:
            # Measuring costs more than smoothing, so it gets rarer while it finds no loss.
            wait = 1 if volumes.inflate(positions, _DRIFT) else 2 * wait
            due += wait
    if volumes:
        volumes.inflate(positions, _EXACT)
    return refit_normals(mesh.with_positions(positions), steps > 0)


def _neighbours(
    mesh: Mesh, boundary: Flags, on_boundary: Flags, along: tuple[Array, Array] | None
) -> Ragged:
    """The points that each one is drawn towards. `along` is the mesh's `curve_links`."""
    ends, count = mesh.edge_points.ravel(), mesh.point_count
    owners = ends
    if any_set(on_boundary):  # What a boundary point ignores goes to a row past the last.
        owners = ends.copy()
        owners[gather(on_boundary, ends) & ~boundary.repeat(2)] = count
    if along:
        owners, ends = np.append(owners, along[0]), np.append(ends, along[1])
    offsets, members = group_by(owners, count + 1)
    members ^= members < 2 * mesh.edge_count  # An edge's other end.
    return Ragged(offsets[:-1], gather(ends, members))


class _IslandVolumes:
    """The islands of a mesh, and the original volumes of those that are closed and wholly free."""

    def __init__(self, mesh: Mesh, free: Flags) -> None:
        self._topology = mesh.topology
        self._islands, self._count = components(mesh.point_count, *mesh.edge_points.T)
        self._face_islands = self._islands.take(mesh.corner_points.take(mesh.face_offsets[:-1]))
        self._centres = gather(
            group_means(self._islands, self._count, mesh.positions), self._face_islands
        )
        areas, self._volumes = self._measure(mesh.positions)
        self._sizes = np.sqrt(self._sum_by_island(lengths(areas)))
        # An island has a volume if each of its edges is walked as often one way as the other.
        rising = mesh.corner_points < gather(mesh.corner_points, mesh.topology.corner_next)
        unmatched = group_sums(mesh.topology.corner_edges, mesh.edge_count, rising - 0.5) != 0
        self._kept = np.abs(self._volumes) > 1e-9 * self._sizes**3
        self._kept[self._islands[~free]] = False
        self._kept[self._islands[mesh.edge_points[unmatched, 0]]] = False

    def _sum_by_island(self, face_values: Array) -> Floats:
        return group_sums(self._face_islands, self._count, face_values)

    def _measure(self, positions: FloatRows) -> tuple[FloatRows, Floats]:
        """Each face's area vector, and each island's volume."""
        mesh = Mesh(positions.view(), self._topology)
        arms, areas = measure.centres(mesh, "face") - self._centres, measure.area_vectors(mesh)
        return areas, self._sum_by_island(np.einsum("ij,ij->i", arms, areas)) / 3

    def inflate(self, positions: FloatRows, tolerance: float) -> bool:
        """Move points along their normals until each volume is back. False if it already was."""
        topology = self._topology
        for step in range(_MOST_NEWTON_STEPS if self._kept.any() else 0):
            areas, volumes = self._measure(positions)
            lost = np.where(self._kept, self._volumes - volumes, 0)
            if (np.abs(lost) <= tolerance * np.abs(self._volumes)).all():
                return step > 0
            shares = gather(areas / topology.face_sizes[:, None], topology.corner_faces)
            gradients = group_sums(topology.corner_points, len(positions), shares)
            slopes = group_sums(self._islands, self._count, lengths(gradients))
            distances = np.divide(lost, slopes, np.zeros(self._count), where=slopes > 0)
            distances = distances.clip(-self._sizes / 10, self._sizes / 10)
            positions += unit(gradients) * distances[self._islands, None]
        return bool(self._kept.any())


@kernel(cost=1.5)
def _relax(
    start: int,
    stop: int,
    offsets: Ints,
    neighbours: Ints,
    steps: Floats,
    positions: FloatRows,
    out: FloatRowsOut,
) -> None:
    for point in range(start, stop):
        x = y = z = 0.0
        for slot in range(offsets[point], offsets[point + 1]):
            dx, dy, dz = offset(positions, point, neighbours[slot])
            x, y, z = x + dx, y + dy, z + dz
        share = steps[point] / max(offsets[point + 1] - offsets[point], 1)
        out[point, 0] = positions[point, 0] + share * x
        out[point, 1] = positions[point, 1] + share * y
        out[point, 2] = positions[point, 2] + share * z
