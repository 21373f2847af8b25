"""Where one level of subdivision puts its points.

The smooth rules are from Catmull and Clark, "Recursively Generated B-Spline Surfaces on Arbitrary
Topological Meshes" (1978), and Loop, "Smooth Subdivision Surfaces Based on Triangles" (1987).
Creases follow DeRose, Kass and Truong, "Subdivision Surfaces in Character Animation" (1998): an
edge's *sharpness* is the number of levels for which it stays sharp.

Each scheme returns the new positions of the old points, then a point for each edge, then any for
the faces.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.grouping import group_sums
from geomcore.numeric.vec3 import Triple, offset, row
from geomcore.query import measure
from geomcore.runtime.array_types import FloatRows, FloatRowsOut, Floats, IntRows, Ints, IntsOut
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import kernel, subroutine


class Creases(NamedTuple):
    """What the smooth rules give way to, besides the edges that have not exactly two faces."""

    #: A value for each edge, or none at all.
    sharpness: Floats
    #: The points that do not move.
    pinned: Ints


def linear_points(mesh: Mesh) -> FloatRows:
    points = mesh.positions, measure.centres(mesh, "edge"), measure.centres(mesh, "face")
    return np.concatenate(points)


def catmull_clark_points(mesh: Mesh, creases: Creases) -> FloatRows:
    points = np.zeros((mesh.point_count + mesh.edge_count + mesh.face_count, 3))
    faces = mesh.face_offsets, mesh.corner_points, mesh.topology.corner_edges
    _place_catmull_clark(mesh.positions, *faces, points)
    return _creased(mesh, points, creases)


@subroutine
def _moved(start: Triple, step: Triple, share: float) -> Triple:
    return start[0] + share * step[0], start[1] + share * step[1], start[2] + share * step[2]


@kernel(cost=2.5)
def _place_catmull_clark(
    positions: FloatRows,
    face_offsets: Ints,
    corner_points: Ints,
    corner_edges: Ints,
    out: FloatRowsOut,
) -> None:
    """Each face adds its share to the rows of its points and edges, which start at zero.

    The sums are right where every edge has two faces. Creases and pins replace the others.
    """
    first_edge, first_face = len(positions), len(out) + 1 - len(face_offsets)
    valences = new_ints(len(positions), 0)
    for face in range(len(face_offsets) - 1):
        start, stop = face_offsets[face], face_offsets[face + 1]
        x = y = z = 0.0
        for point in corner_points[start:stop]:
            x, y, z = x + positions[point, 0], y + positions[point, 1], z + positions[point, 2]
        x, y, z = x / (stop - start), y / (stop - start), z / (stop - start)
        out[first_face + face, 0], out[first_face + face, 1], out[first_face + face, 2] = x, y, z
        ax, ay, az = row(positions, corner_points[stop - 1])
        bx, by, bz = row(positions, corner_points[start])
        for corner in range(start, stop):
            point, edge = corner_points[corner], first_edge + corner_edges[corner]
            ahead = corner_points[corner + 1 if corner + 1 < stop else start]
            cx, cy, cz = positions[ahead, 0], positions[ahead, 1], positions[ahead, 2]
            valences[point] += 1
            out[point, 0] += (x - bx) + ((ax + cx) / 2 - bx)
            out[point, 1] += (y - by) + ((ay + cy) / 2 - by)
            out[point, 2] += (z - bz) + ((az + cz) / 2 - bz)
            out[edge, 0] += (bx + cx) / 8 + x / 4
            out[edge, 1] += (by + cy) / 8 + y / 4
            out[edge, 2] += (bz + cz) / 8 + z / 4
            ax, ay, az, bx, by, bz = bx, by, bz, cx, cy, cz
    for point in range(len(positions)):
        share = 1 / max(valences[point] * 1.0, 1.0) ** 2
        for axis in range(3):
            out[point, axis] = positions[point, axis] + share * out[point, axis]


def loop_points(mesh: Mesh, creases: Creases) -> FloatRows:
    topology, positions, count = mesh.topology, mesh.positions, mesh.point_count
    opposite = mesh.corner_points[topology.corner_prev]
    beside = group_sums(topology.corner_edges, mesh.edge_count, positions.take(opposite, axis=0))
    on_edges = measure.centres(mesh, "edge") * 0.75 + beside / 8
    valences = np.maximum(measure.valences(mesh), 1)[:, None]
    weights = (5 / 8 - (3 / 8 + np.cos(2 * np.pi / valences) / 4) ** 2) / valences
    vectors, (lows, highs) = measure.edge_vectors(mesh), mesh.edge_points.T
    pulls = group_sums(lows, count, vectors) - group_sums(highs, count, vectors)
    return _creased(mesh, np.concatenate([positions + weights * pulls, on_edges]), creases)


def _creased(mesh: Mesh, points: FloatRows, creases: Creases) -> FloatRows:
    """Correct the points that a smooth rule has placed."""
    sharpness, pinned = creases
    links = np.empty(2 * mesh.edge_count, np.int32)
    edges = mesh.edge_points, mesh.topology.edge_uses, sharpness
    _apply_creases(mesh.positions, *edges, links, points)
    if len(pinned):
        points[pinned] = mesh.positions[pinned]
    return points


@subroutine
def _on_creases(old: Triple, smooth: Triple, count: int, pull: Triple) -> Triple:
    """A point on two creases follows their cubic B-spline, and one on more stays where it is."""
    return smooth if count < 2 else _moved(old, pull, 1 / 8) if count == 2 else old


@kernel(cost=0.3)
def _apply_creases(
    positions: FloatRows,
    ends: IntRows,
    edge_uses: Ints,
    sharpness: Floats,
    links: IntsOut,
    out: FloatRowsOut,
) -> None:
    """Move the points of sharp edges, and their ends.

    Where a crease's sharpness runs out at this level, the rules with it and without it are mixed.
    Each point lists its creases' ends, `2 * edge + end`, from `heads` on through `links`.
    """
    heads, given = new_ints(len(positions), -1), len(sharpness) > 0
    for edge in range(len(ends)):
        if edge_uses[edge] != 2 or (given and sharpness[edge] > 0):
            low, high, at = ends[edge, 0], ends[edge, 1], len(positions) + edge
            links[2 * edge], heads[low] = heads[low], 2 * edge
            links[2 * edge + 1], heads[high] = heads[high], 2 * edge + 1
            slack = 1 - min(sharpness[edge], 1.0) if edge_uses[edge] == 2 else 0.0
            for axis in range(3):
                middle = (positions[low, axis] + positions[high, axis]) / 2
                out[at, axis] = middle + slack * (out[at, axis] - middle)

    for point in range(len(positions)):
        end = heads[point]
        if end < 0:
            continue
        pull = lasting_pull = (0.0, 0.0, 0.0)
        count, lasting, fading_sum = 0, 0, 0.0
        while end >= 0:
            edge = end >> 1
            along = offset(positions, point, ends[edge, 1 - (end & 1)])
            count, pull = count + 1, _moved(pull, along, 1.0)
            if edge_uses[edge] == 2 and sharpness[edge] <= 1:
                fading_sum += sharpness[edge]
            else:
                lasting, lasting_pull = lasting + 1, _moved(lasting_pull, along, 1.0)
            end = links[end]
        old, smooth = row(positions, point), row(out, point)
        creased = _on_creases(old, smooth, count, pull)
        without = _on_creases(old, smooth, lasting, lasting_pull)
        share = fading_sum / max(count - lasting, 1)
        for axis in range(3):
            out[point, axis] = without[axis] + share * (creased[axis] - without[axis])
