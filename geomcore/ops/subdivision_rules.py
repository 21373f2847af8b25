"""Where one level of subdivision puts its points.

The smooth rules are from Catmull and Clark, "Recursively Generated B-Spline Surfaces on Arbitrary
Topological Meshes" (1978), and Loop, "Smooth Subdivision Surfaces Based on Triangles" (1987).
Creases follow DeRose, Kass and Truong, "Subdivision Surfaces in Character Animation" (1998): an
edge's *sharpness* is the number of levels for which it stays sharp.

Each rule gives the old points, then one for each edge, then any for the faces.
"""

from __future__ import annotations

import numpy as np

from geomcore import measure
from geomcore.arrays import Array, Flags, FloatRows, Floats, IntRows, Ints, where
from geomcore.grouping import group_means, group_sums
from geomcore.kernel import kernel, new_floats
from geomcore.mesh import Mesh


def linear_points(mesh: Mesh) -> FloatRows:
    parts = mesh.positions, measure.centres(mesh, "edge"), measure.centres(mesh, "face")
    return np.concatenate(parts)


def catmull_clark_points(mesh: Mesh, sharpness: Floats, pinned: Flags) -> FloatRows:
    topology, positions = mesh.topology, mesh.positions
    centres, middles = measure.centres(mesh, "face"), measure.centres(mesh, "edge")
    beside = _gathered_sums(topology.corner_edges, len(middles), centres, topology.corner_faces)
    on_edges = middles / 2 + beside.reshape(-1, 3) / 4
    around = _gathered_sums(mesh.corner_points, len(positions), centres, topology.corner_faces)
    valences = np.maximum(measure.valences(mesh), 1)[:, None]
    pulls = _neighbour_pulls(positions, mesh.edge_points) + around.reshape(-1, 3)
    on_points = positions + (pulls - valences * positions) / valences**2
    _crease_edges(on_edges, middles, sharpness)
    _crease_points(mesh, on_points, sharpness, pinned)
    return np.concatenate([on_points, on_edges, centres])


def loop_points(mesh: Mesh, sharpness: Floats, pinned: Flags) -> FloatRows:
    topology, positions = mesh.topology, mesh.positions
    middles = measure.centres(mesh, "edge")
    opposite = mesh.corner_points[topology.corner_prev]
    beside = _gathered_sums(topology.corner_edges, len(middles), positions, opposite)
    on_edges = middles * 0.75 + beside.reshape(-1, 3) / 8
    valences = np.maximum(measure.valences(mesh), 1)[:, None]
    weights = (5 / 8 - (3 / 8 + np.cos(2 * np.pi / valences) / 4) ** 2) / valences
    on_points = positions + weights * _neighbour_pulls(positions, mesh.edge_points)
    _crease_edges(on_edges, middles, sharpness)
    _crease_points(mesh, on_points, sharpness, pinned)
    return np.concatenate([on_points, on_edges])


def _crease_edges(on_edges: FloatRows, middles: FloatRows, sharpness: Floats) -> None:
    sharp = where(sharpness > 0)
    slack = 1 - np.minimum(sharpness[sharp], 1)[:, None]
    on_edges[sharp] = middles[sharp] + slack * (on_edges[sharp] - middles[sharp])


def _crease_points(mesh: Mesh, on_points: FloatRows, sharpness: Floats, pinned: Flags) -> None:
    """Where a crease runs out at this level, mix the rules with it and without it."""
    sharp = where(sharpness > 0)
    if len(sharp):
        ends, levels = mesh.edge_points[sharp], sharpness[sharp]
        fading = levels <= 1
        without = _with_creases(mesh, on_points, ends[~fading]) if fading.any() else None
        on_points[:] = _with_creases(mesh, on_points, ends)
        if without is not None:
            shares = group_means(ends[fading].ravel(), mesh.point_count, levels[fading].repeat(2))
            on_points[:] = without + shares[:, None] * (on_points - without)
    on_points[pinned] = mesh.positions[pinned]


def _with_creases(mesh: Mesh, smooth: FloatRows, creases: IntRows) -> FloatRows:
    """A point on two creases follows their cubic B-spline, and one on more stays where it is."""
    counts = np.bincount(creases.ravel(), minlength=mesh.point_count)
    result, along, fixed = smooth.copy(), where(counts == 2), where(counts > 2)
    result[along] = mesh.positions[along] + _neighbour_pulls(mesh.positions, creases)[along] / 8
    result[fixed] = mesh.positions[fixed]
    return result


def _neighbour_pulls(positions: FloatRows, ends: IntRows) -> Array:
    """The sum of the vectors from each point along the given edges."""
    vectors = positions.take(ends[:, 1], axis=0) - positions.take(ends[:, 0], axis=0)
    count = len(positions)
    return np.asarray(
        group_sums(ends[:, 0], count, vectors) - group_sums(ends[:, 1], count, vectors)
    )


@kernel(cost=1)
def _gathered_sums(keys: Ints, key_count: int, vectors: FloatRows, rows: Ints) -> Floats:
    """`group_sums` of `vectors[rows]`, without making that array."""
    sums = new_floats(3 * key_count)
    for element in range(len(keys)):
        for axis in range(3):
            sums[3 * keys[element] + axis] += vectors[rows[element], axis]
    return sums
