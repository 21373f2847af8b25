"""Laplacian smoothing, and Taubin smoothing that keeps the volume."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.topology import Ragged
from geomcore.numeric.arrays import any_set, each, flags_at, gather, where
from geomcore.numeric.grouping import components, first_members, group_by, group_sums
from geomcore.numeric.vec3 import Triple, cross, dot, minus
from geomcore.ops.common.curve_passthrough import curve_links
from geomcore.ops.common.refit_normals import refit_normals
from geomcore.runtime.array_types import (
    Amount,
    Array,
    Flags,
    FloatRows,
    FloatRowsOut,
    Floats,
    FloatsOut,
    Ints,
    IntsOut,
    Selection,
)
from geomcore.runtime.kernel import inlined, kernel

#: A shrinking and swelling pair of steps is stable up to a size of sqrt(1/2).
_LARGEST_PAIRED_STEP = 0.6
#: How far a volume may drift between iterations, and at the end.
_DRIFT, _EXACT = 0.02, 1e-9
_MOST_NEWTON_STEPS = 20
#: An index that is masked with this cannot be negative, so Numba does not test for that.
_INDEX = 2**31 - 1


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
            _relax.spread(len(positions), *neighbours, sizes, positions.ravel(), spare.ravel())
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


class _Runs:
    """Elements' islands, as runs of equal labels, which are quick to sum over."""

    def __init__(self, islands: Ints, count: int) -> None:
        changes = np.ones(len(islands), np.bool_)
        changes[1:] = islands[1:] != islands[:-1]
        self._starts, self._count = where(changes), count
        self._islands = islands.take(self._starts)

    def sums(self, values: Floats) -> Floats:
        return group_sums(self._islands, self._count, np.add.reduceat(values, self._starts))


class _IslandVolumes:
    """The islands of a mesh, and the original volumes of those that are closed and wholly free."""

    def __init__(self, mesh: Mesh, free: Flags) -> None:
        self._faces = mesh.face_offsets, mesh.corner_points
        self._islands, count = components(mesh.point_count, *mesh.edge_points.T)
        self._face_islands = self._islands.take(mesh.corner_points.take(mesh.face_offsets[:-1]))
        self._by_point = _Runs(self._islands, count)
        self._by_face = _Runs(self._face_islands, count)
        self._apexes = mesh.positions.take(first_members(self._islands, count), axis=0)
        # An island has a volume if each of its edges is walked as often one way as the other.
        balances = np.zeros(mesh.edge_count, np.int32)
        _count_directions(*self._faces, mesh.topology.corner_edges, balances)
        self._kept = np.ones(count, np.bool_)
        self._kept[self._islands[~free]] = False
        self._kept[self._islands[mesh.edge_points[where(balances != 0), 0]]] = False
        if any_set(self._kept):
            areas, self._volumes = self._measure(mesh.positions)
            self._sizes = np.sqrt(self._by_face.sums(_column_lengths(areas)))
            self._kept &= np.abs(self._volumes) > 1e-9 * self._sizes**3

    def _measure(self, positions: FloatRows) -> tuple[FloatRows, Floats]:
        """Each face's area vector, as a column, and each island's volume."""
        count = len(self._face_islands)
        areas, volumes = np.empty((3, count)), np.empty(count)
        apexes = self._face_islands, self._apexes.ravel()
        _measure_pyramids.spread(count, positions.ravel(), *self._faces, *apexes, areas, volumes)
        return areas, self._by_face.sums(volumes)

    def inflate(self, positions: FloatRows, tolerance: float) -> bool:
        """Move points along their normals until each volume is back. False if it already was."""
        for step in range(_MOST_NEWTON_STEPS if self._kept.any() else 0):
            areas, volumes = self._measure(positions)
            lost = np.where(self._kept, self._volumes - volumes, 0)
            if (np.abs(lost) <= tolerance * np.abs(self._volumes)).all():
                return step > 0
            gradients = np.zeros((3, len(positions)))
            _share_areas(*self._faces, areas, gradients)
            steepness = _column_lengths(gradients)
            slopes = self._by_point.sums(steepness)
            distances = np.divide(lost, slopes, np.zeros(len(lost)), where=slopes > 0)
            distances = distances.clip(-self._sizes / 10, self._sizes / 10)
            steepness[steepness == 0] = 1
            gradients *= distances.take(self._islands) / steepness
            for axis in range(3):
                positions[:, axis] += gradients[axis]
        return bool(self._kept.any())


def _column_lengths(columns: FloatRows) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ij,ij->j", columns, columns)))


@inlined
def _position(flat: Floats, point: int) -> Triple:
    """Positions are flat in these kernels, so that Numba knows their stride."""
    at = 3 * (point & _INDEX)
    return flat[at], flat[at + 1], flat[at + 2]


@kernel(cost=0.4)
def _count_directions(
    face_offsets: Ints, corner_points: Ints, corner_edges: Ints, balances: IntsOut
) -> None:
    """Add 1 for each half-edge that runs to a higher point, and -1 for each other."""
    for face in range(len(face_offsets) - 1):
        last = (face_offsets[face + 1] - 1) & _INDEX
        before, edge = corner_points[last], corner_edges[last]
        for corner in range(face_offsets[face] & _INDEX, last + 1):
            balances[edge & _INDEX] += 2 * (before < corner_points[corner]) - 1
            before, edge = corner_points[corner], corner_edges[corner]


@kernel(cost=1.5)
def _measure_pyramids(
    start: int,
    stop: int,
    positions: Floats,
    face_offsets: Ints,
    corner_points: Ints,
    face_islands: Ints,
    apexes: Floats,
    areas: FloatRowsOut,
    volumes: FloatsOut,
) -> None:
    """Each face's area vector, and the signed volume between it and its island's apex."""
    for face in range(start & _INDEX, stop):
        first, last = face_offsets[face] & _INDEX, face_offsets[face + 1]
        anchor = _position(positions, corner_points[first])
        sx, sy, sz = before = minus(_position(positions, corner_points[first + 1]), anchor)
        x = y = z = 0.0
        for corner in range(first + 2, last):
            after = minus(_position(positions, corner_points[corner & _INDEX]), anchor)
            dx, dy, dz = cross(before, after)
            x, y, z = x + dx, y + dy, z + dz
            sx, sy, sz, before = sx + after[0], sy + after[1], sz + after[2], after
        areas[0, face], areas[1, face], areas[2, face] = area = x / 2, y / 2, z / 2
        arm = minus(anchor, _position(apexes, face_islands[face]))
        volumes[face] = (dot(arm, area) + dot((sx, sy, sz), area) / (last - first)) / 3


@kernel(cost=0.7)
def _share_areas(
    face_offsets: Ints, corner_points: Ints, areas: FloatRows, sums: FloatRowsOut
) -> None:
    """Share each face's area vector equally among its points. Vectors are columns."""
    for face in range(len(face_offsets) - 1):
        first, last = face_offsets[face] & _INDEX, face_offsets[face + 1]
        share = 1 / (last - first)
        x, y, z = areas[0, face] * share, areas[1, face] * share, areas[2, face] * share
        for corner in range(first, last):
            point = corner_points[corner] & _INDEX
            sums[0, point] += x
            sums[1, point] += y
            sums[2, point] += z


@kernel(cost=1.5)
def _relax(
    start: int,
    stop: int,
    offsets: Ints,
    neighbours: Ints,
    steps: Floats,
    positions: Floats,
    out: FloatsOut,
) -> None:
    for point in range(start & _INDEX, stop):
        at, first, last = 3 * point, offsets[point] & _INDEX, offsets[point + 1]
        own_x, own_y, own_z = positions[at], positions[at + 1], positions[at + 2]
        x = y = z = 0.0
        for slot in range(first, last):
            other = _position(positions, neighbours[slot & _INDEX])
            x, y, z = x + (other[0] - own_x), y + (other[1] - own_y), z + (other[2] - own_z)
        share = steps[point] / max(last - first, 1)
        out[at], out[at + 1], out[at + 2] = own_x + share * x, own_y + share * y, own_z + share * z
