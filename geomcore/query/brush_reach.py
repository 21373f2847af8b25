"""What a brush reaches along a path: over a mesh's surface, or among points in a plane."""

from __future__ import annotations

import math
from threading import Lock
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import take_rows
from geomcore.numeric.grouping import group_by
from geomcore.numeric.vec3 import Triple, dot, minus, row
from geomcore.query.measure import face_normals
from geomcore.runtime.array_types import Array, FloatRows, FloatsOut, IntRows, Ints, IntsOut
from geomcore.runtime.kernel import kernel, subroutine

#: A face is left out if the cosine between its normal and those under the brush is below this.
_FACING = -0.3
_POINTS_IN_A_CELL = 16


class Reach(NamedTuple):
    """The points within a brush's radius, each once."""

    points: Array
    #: From the path, as shares of the radius.
    distances: Array


class _Faces(NamedTuple):
    positions: FloatRows
    normals: FloatRows
    face_offsets: Ints
    corner_points: Ints
    corner_faces: Ints
    point_offsets: Ints
    point_corners: Ints


class _Found(NamedTuple):
    #: For each point, 1 less its distance. For each face, the last segment that came to it.
    nearness: FloatsOut
    visits: IntsOut
    stack: IntsOut
    #: For each face, 1 if it is in `faces`.
    listed: IntsOut
    points: IntsOut
    faces: IntsOut


class SurfaceWalk:
    """Spreads paint over one mesh. It keeps its arrays, so a stroke costs only what it touches."""

    def __init__(self, mesh: Mesh) -> None:
        topology, points, faces = mesh.topology, mesh.point_count, mesh.face_count
        self.normals = face_normals(mesh)
        arrays = mesh.face_offsets, mesh.corner_points, topology.corner_faces
        self._faces = _Faces(mesh.positions, self.normals, *arrays, *topology.point_corners)
        sizes = faces, faces, faces, points, faces
        self._found = _Found(np.zeros(points), *(np.zeros(size, np.int32) for size in sizes))
        self._segments, self._lock = 0, Lock()

    def reach(
        self, path: Array, under: Array, segments: Array, shape: Array
    ) -> tuple[Reach, Array]:
        """What a brush reaches, and the faces that it touches.

        `path` has positions, `under` the face at each, and `segments` pairs of their rows. The
        (3, 3) `shape` maps the brush to the unit ball. Paint spreads from the faces under the path
        to their neighbours, but not to those that face away. So it reaches no other shell, nor the
        back of a wall.
        """
        with self._lock:
            found, first = self._found, self._segments
            self._segments += len(segments)
            counts = _spread(self._faces, path @ shape.T, under, segments, first, shape, found)
            points, faces = found.points[: counts[0]].copy(), found.faces[: counts[1]].copy()
            distances = 1 - found.nearness[points]
            found.nearness[points], found.listed[faces] = 0, 0
        return Reach(points, distances), faces


class PlaneGrid:
    """Places in a plane, sorted into cells. Each belongs to a point, which may have several."""

    def __init__(self, places: Array, points: Array) -> None:
        self._side = side = math.isqrt(len(places) // _POINTS_IN_A_CELL) + 1
        self._low = places.min(axis=0)
        self._cell = np.maximum(places.max(axis=0) - self._low, 1e-9) / side
        cells = self._cells(places)
        self._offsets, order = group_by(cells[:, 0] * side + cells[:, 1], side * side)
        self._places, self._points = places[order], points[order]

    def _cells(self, places: Array) -> Array:
        return np.asarray(((places - self._low) / self._cell).clip(0, self._side - 1), np.int32)

    def reach(self, path: Array, segments: Array, shape: Array) -> Reach:
        """As `SurfaceWalk.reach`, where the (2, 2) `shape` maps the brush to the unit disc."""
        margin = np.linalg.norm(np.linalg.inv(shape), axis=1)
        low, high = self._cells(np.stack([path.min(axis=0) - margin, path.max(axis=0) + margin]))
        cells = np.mgrid[low[0] : high[0] + 1, low[1] : high[1] + 1].reshape(2, -1).T

        def distances_of(places: Array) -> Array:
            out = np.empty(len(places))
            _path_distances(places @ shape.T, path @ shape.T, segments, out)
            return out

        slack = np.linalg.norm(shape * self._cell, axis=0).sum() / 2
        cells = cells[distances_of(self._low + (cells + 0.5) * self._cell) < 1 + slack]
        rows = take_rows(self._offsets, cells[:, 0] * self._side + cells[:, 1])[1]
        distances = distances_of(self._places[rows])
        points, distances = self._points[rows[distances < 1]], distances[distances < 1]
        order = np.argsort(points)
        firsts = np.flatnonzero(np.diff(points[order], prepend=-1))
        return Reach(points[order[firsts]], np.minimum.reduceat(distances[order], firsts))


@kernel(cost=5)
def _path_distances(places: FloatRows, path: FloatRows, segments: IntRows, out: FloatsOut) -> None:
    for place in range(len(places)):
        out[place] = math.inf
    for segment in range(len(segments)):
        a, b = segments[segment, 0], segments[segment, 1]
        u, v = path[b, 0] - path[a, 0], path[b, 1] - path[a, 1]
        inverse = 1 / max(u * u + v * v, 1e-30)
        for place in range(len(places)):
            x, y = places[place, 0] - path[a, 0], places[place, 1] - path[a, 1]
            share = min(max((x * u + y * v) * inverse, 0.0), 1.0)
            x, y = x - share * u, y - share * v
            out[place] = min(out[place], x * x + y * y)
    for place in range(len(places)):
        out[place] = math.sqrt(out[place])


@subroutine
def _along(vector: Triple, share: float) -> Triple:
    return vector[0] * share, vector[1] * share, vector[2] * share


@subroutine
def _from_segment(position: Triple, step: Triple) -> float:
    """The squared distance to the segment from the origin to `step`."""
    share = min(max(dot(position, step) / max(dot(step, step), 1e-30), 0.0), 1.0)
    gap = minus(position, _along(step, share))
    return dot(gap, gap)


@subroutine
def _between_segments(tail: Triple, head: Triple, step: Triple) -> float:
    """The same from another segment."""
    side = minus(head, tail)
    a, b, c = max(dot(side, side), 1e-30), dot(side, step), max(dot(step, step), 1e-30)
    d, e = dot(side, tail), dot(step, tail)
    own = min(max((b * e - c * d) / max(a * c - b * b, 1e-30), 0.0), 1.0)
    other = min(max((b * own + e) / c, 0.0), 1.0)
    own = min(max((b * other - d) / a, 0.0), 1.0)
    return _from_segment(minus(tail, _along(side, -own)), step)


@subroutine
def _mapped(shape: FloatRows, position: Triple) -> Triple:
    return dot(row(shape, 0), position), dot(row(shape, 1), position), dot(row(shape, 2), position)


@kernel(cost=10)
def _spread(
    mesh: _Faces,
    path: FloatRows,
    under: Ints,
    segments: IntRows,
    first: int,
    shape: FloatRows,
    found: _Found,
) -> tuple[int, int]:
    positions, normals, face_offsets, corner_points, corner_faces, point_offsets, corners = mesh
    nearness, visits, stack, listed, points, faces = found
    point_count = face_count = 0
    for segment in range(len(segments)):
        a, b = segments[segment, 0], segments[segment, 1]
        start, height, visit = row(path, a), 0, first + segment + 1
        step = minus(row(path, b), start)
        for seed in (under[a], under[b]):
            if visits[seed] < visit:
                visits[seed], stack[height] = visit, seed
                height += 1
        first_normal, last_normal = row(normals, under[a]), row(normals, under[b])
        while height:
            height -= 1
            face = stack[height]
            normal, touched = row(normals, face), face in (under[a], under[b])
            if max(dot(normal, first_normal), dot(normal, last_normal)) < _FACING:
                continue
            stop = face_offsets[face + 1]
            tail = minus(_mapped(shape, row(positions, corner_points[stop - 1])), start)
            for corner in range(face_offsets[face], stop):
                point = corner_points[corner]
                head = minus(_mapped(shape, row(positions, point)), start)
                near = 1 - math.sqrt(_from_segment(head, step))
                if near > nearness[point]:
                    if nearness[point] == 0:
                        points[point_count] = point
                        point_count += 1
                    nearness[point] = near
                if near > 0 or _between_segments(tail, head, step) < 1:
                    touched = True
                    for slot in range(point_offsets[point], point_offsets[point + 1]):
                        other = corner_faces[corners[slot]]
                        if visits[other] < visit:
                            visits[other], stack[height] = visit, other
                            height += 1
                tail = head
            if touched and not listed[face]:
                listed[face], faces[face_count] = 1, face
                face_count += 1
    return point_count, face_count
