"""Where one level of subdivision puts its points.

The smooth rules are from Catmull and Clark, "Recursively Generated B-Spline Surfaces on Arbitrary
Topological Meshes" (1978), and Loop, "Smooth Subdivision Surfaces Based on Triangles" (1987).
Creases follow DeRose, Kass and Truong, "Subdivision Surfaces in Character Animation" (1998): an
edge's *sharpness* is the number of levels for which it stays sharp.

Each scheme returns the new positions of the old points, then a point for each edge, then any for
the faces. `sharpness` has a value for each edge, and `pinned` flags the points that do not move.
"""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import flags_at, renumbered, where
from geomcore.numeric.grouping import group_means, group_sizes, group_sums
from geomcore.query import measure
from geomcore.runtime.array_types import (
    Array,
    Flags,
    FloatRows,
    FloatRowsOut,
    Floats,
    IntRows,
    Ints,
)
from geomcore.runtime.kernel import kernel


def linear_points(mesh: Mesh) -> FloatRows:
    points = mesh.positions, measure.centres(mesh, "edge"), measure.centres(mesh, "face")
    return np.concatenate(points)


def catmull_clark_points(mesh: Mesh, sharpness: Floats, pinned: Flags) -> FloatRows:
    topology, ends = mesh.topology, mesh.edge_points
    points = np.zeros((mesh.point_count + mesh.edge_count + mesh.face_count, 3))
    on_points, on_edges, centres = np.split(points, np.cumsum([mesh.point_count, len(ends)]))
    centres[:] = measure.centres(mesh, "face")
    _add_centres(
        mesh.face_offsets, mesh.corner_points, topology.corner_edges, centres, on_points, on_edges
    )
    _add_ends(mesh.positions, ends, on_points, on_edges)
    _finish_points(mesh.positions, group_sizes(ends.ravel(), mesh.point_count), on_points)
    _crease_edges(mesh, on_edges, sharpness)
    _crease_points(mesh, on_points, sharpness, pinned)
    return points


@kernel(cost=1.5)
def _add_centres(
    face_offsets: Ints,
    corner_points: Ints,
    corner_edges: Ints,
    centres: FloatRows,
    on_points: FloatRowsOut,
    on_edges: FloatRowsOut,
) -> None:
    """Add each face's centre to its points and its edges."""
    for face in range(len(centres)):
        for corner in range(face_offsets[face], face_offsets[face + 1]):
            point, edge = corner_points[corner], corner_edges[corner]
            for axis in range(3):
                on_points[point, axis] += centres[face, axis]
                on_edges[edge, axis] += centres[face, axis]


@kernel(cost=2)
def _add_ends(
    positions: FloatRows, ends: IntRows, on_points: FloatRowsOut, on_edges: FloatRowsOut
) -> None:
    """Finish each edge point, and add the vector along each edge to the sum at either end."""
    for edge in range(len(ends)):
        low, high = ends[edge, 0], ends[edge, 1]
        for axis in range(3):
            a, b = positions[low, axis], positions[high, axis]
            on_edges[edge, axis] = (a + b) / 4 + on_edges[edge, axis] / 4
            on_points[low, axis] += b - a
            on_points[high, axis] += a - b


@kernel(cost=1)
def _finish_points(positions: FloatRows, valences: Ints, on_points: FloatRowsOut) -> None:
    """Turn the sum at each old point into its new position."""
    for point in range(len(positions)):
        valence = max(valences[point] * 1.0, 1.0)
        for axis in range(3):
            old = positions[point, axis]
            pull = on_points[point, axis] - valence * old
            on_points[point, axis] = pull / (valence * valence) + old


def loop_points(mesh: Mesh, sharpness: Floats, pinned: Flags) -> FloatRows:
    topology, positions = mesh.topology, mesh.positions
    middles = measure.centres(mesh, "edge")
    opposite = mesh.corner_points[topology.corner_prev]
    beside = group_sums(topology.corner_edges, len(middles), positions.take(opposite, axis=0))
    on_edges = middles * 0.75 + beside / 8
    valences = np.maximum(measure.valences(mesh), 1)[:, None]
    weights = (5 / 8 - (3 / 8 + np.cos(2 * np.pi / valences) / 4) ** 2) / valences
    on_points = positions + weights * _neighbour_pulls(positions, mesh.edge_points)
    _crease_edges(mesh, on_edges, sharpness)
    _crease_points(mesh, on_points, sharpness, pinned)
    return np.concatenate([on_points, on_edges])


def _crease_edges(mesh: Mesh, on_edges: FloatRows, sharpness: Floats) -> None:
    """Move each sharp edge's point to its middle; only partly, for a sharpness under 1."""
    sharp = where(sharpness > 0)
    slack = 1 - np.minimum(sharpness[sharp], 1)[:, None]
    middles = mesh.positions[mesh.edge_points[sharp]].mean(axis=1)
    on_edges[sharp] = middles + slack * (on_edges[sharp] - middles)


def _crease_points(mesh: Mesh, on_points: FloatRows, sharpness: Floats, pinned: Flags) -> None:
    """Apply creases and pins to the old points.

    Where a crease's sharpness runs out at this level, mix the rules with it and without it.
    """
    sharp = where(sharpness > 0)
    if len(sharp):
        ends, levels = mesh.edge_points[sharp], sharpness[sharp]
        # Work on the creases' points alone, which are mostly few.
        touched = flags_at(ends, mesh.point_count)
        points, ends, fading = where(touched), renumbered(touched)[ends], levels <= 1
        old, smooth = mesh.positions.take(points, axis=0), on_points.take(points, axis=0)
        creased = _with_creases(old, smooth, ends)
        if fading.any():
            without = _with_creases(old, smooth, ends[~fading])
            shares = group_means(ends[fading].ravel(), len(points), levels[fading].repeat(2))
            creased = without + shares[:, None] * (creased - without)
        on_points[points] = creased
    held = where(pinned)
    on_points[held] = mesh.positions[held]


def _with_creases(old: FloatRows, smooth: FloatRows, creases: IntRows) -> FloatRows:
    """A point on two creases follows their cubic B-spline, and one on more stays where it is."""
    counts = group_sizes(creases.ravel(), len(old))
    result, along, fixed = smooth.copy(), where(counts == 2), where(counts > 2)
    result[along] = old[along] + _neighbour_pulls(old, creases)[along] / 8
    result[fixed] = old[fixed]
    return result


def _neighbour_pulls(positions: FloatRows, ends: IntRows) -> Array:
    """The sum of the vectors from each point along the given edges."""
    vectors = positions.take(ends[:, 1], axis=0) - positions.take(ends[:, 0], axis=0)
    count = len(positions)
    return np.asarray(
        group_sums(ends[:, 0], count, vectors) - group_sums(ends[:, 1], count, vectors)
    )
