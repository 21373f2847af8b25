"""Normals, areas, volumes, centres, bounding boxes, edge lengths and valences."""

from __future__ import annotations

import math

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.numeric.arrays import gather, indices, rows_of
from geomcore.numeric.grouping import group_sizes, group_sums
from geomcore.numeric.vec3 import Triple, cross, dot, offset, row
from geomcore.numeric.vectors import lengths, unit
from geomcore.runtime.array_types import (
    Array,
    Flags,
    FloatRows,
    FloatRowsOut,
    Floats,
    FloatsOut,
    IntRows,
    Ints,
    IntsOut,
)
from geomcore.runtime.kernel import inlined, kernel

#: Angles whose sine is below this count as straight.
FLAT = 1e-12

_TAN_EIGHTH = math.tan(math.pi / 8)
#: `(atan(t) / t - 1) / t**2` as a polynomial in `t**2`, through ten Chebyshev nodes. Up to
#: `_TAN_EIGHTH`, it gives `atan` to a relative error of 4e-16.
_ARCTANGENT = (
    *(-0.3333333333333325, 0.19999999999898407, -0.1428571426609662, 0.11111109636534361),
    *(-0.09090852557176049, 0.0769105515839315, -0.06649613695291669, 0.05736332165907643),
    *(-0.04483334622272886, 0.02275052699336167),
)


@inlined
def area_vector(positions: FloatRows, corner_points: Ints, start: int, stop: int) -> Triple:
    """Newell's normal of one face, as long as the face's area.

    It is summed relative to the first point, so it stays exact far from the origin.
    """
    x = y = z = 0.0
    anchor = corner_points[start]
    before = offset(positions, anchor, corner_points[start + 1])
    for corner in range(start + 2, stop):
        after = offset(positions, anchor, corner_points[corner])
        dx, dy, dz = cross(before, after)
        x, y, z = x + dx, y + dy, z + dz
        before = after
    return x / 2, y / 2, z / 2


@kernel(cost=1.5)
def _area_vectors(
    start: int,
    stop: int,
    positions: FloatRows,
    face_offsets: Ints,
    corner_points: Ints,
    normalise: bool,
    out: FloatRowsOut,
) -> None:
    for face in range(start, stop):
        vector = area_vector(positions, corner_points, face_offsets[face], face_offsets[face + 1])
        if normalise:
            length = math.sqrt(dot(vector, vector))
            x, y, z = vector
            vector = (x / length, y / length, z / length) if length > 0 else (0.0, 0.0, 0.0)
        out[face, 0], out[face, 1], out[face, 2] = vector


def area_vectors(mesh: Mesh, *, normalise: bool = False) -> FloatRows:
    """Each face's Newell normal, as long as the face's area unless it is normalised."""
    out = np.empty((mesh.face_count, 3))
    _area_vectors.spread(
        len(out), mesh.positions, mesh.face_offsets, mesh.corner_points, normalise, out
    )
    return out


def face_normals(mesh: Mesh) -> FloatRows:
    """Unit normals; zero for a face without area."""
    return area_vectors(mesh, normalise=True)


def face_areas(mesh: Mesh) -> Floats:
    return lengths(area_vectors(mesh))


@kernel(cost=1)
def _face_means(
    start: int,
    stop: int,
    positions: FloatRows,
    face_offsets: Ints,
    corner_points: Ints,
    out: FloatRowsOut,
) -> None:
    for face in range(start, stop):
        first, last = face_offsets[face], face_offsets[face + 1]
        x = y = z = 0.0
        for point in corner_points[first:last]:
            x, y, z = x + positions[point, 0], y + positions[point, 1], z + positions[point, 2]
        size = last - first
        out[face, 0], out[face, 1], out[face, 2] = x / size, y / size, z / size


def centres(mesh: Mesh, domain: Domain) -> FloatRows:
    """The mean of each element's points."""
    positions = mesh.positions
    if domain == "point":
        return positions
    if domain == "corner":
        return positions.take(mesh.corner_points, axis=0)
    if domain == "mesh":
        return np.asarray(positions.sum(axis=0, keepdims=True) / max(len(positions), 1))
    out = np.empty((mesh.count(domain), 3))
    if domain == "edge":
        offsets, points = 2 * indices(len(out) + 1), mesh.edge_points.ravel()
    elif domain == "curve":
        offsets, points = mesh.topology.curves.opened()
    else:
        offsets, points = mesh.face_offsets, mesh.corner_points
    _face_means.spread(len(out), positions, offsets, points, out)
    return out


@kernel(cost=1.2)
def _find_angles(
    start: int, stop: int, squares: FloatsOut, cosines: Floats, positive: bool
) -> None:
    """It calls no library, so the compiler works on several angles at once."""
    c0, c1, c2, c3, c4, c5, c6, c7, c8, c9 = _ARCTANGENT
    # A corner with no angle still counts a little, in case it is its group's only one.
    turn, least = (2 * math.pi, 1e-9) if positive else (0.0, 0.0)
    out, given = squares[start:stop], cosines[start:stop]
    for i in range(len(out)):
        sine, cosine = math.sqrt(abs(out[i])), abs(given[i])
        low, high = (cosine, sine) if sine > cosine else (sine, cosine)
        wide = low > _TAN_EIGHTH * high
        above, below = (low - high, low + high) if wide else (low, high)
        t = above / (below if below != 0 else 1.0)
        q = t * t
        tail = c5 + q * (c6 + q * (c7 + q * (c8 + q * c9)))
        angle = t + t * q * (c0 + q * (c1 + q * (c2 + q * (c3 + q * (c4 + q * tail)))))
        angle = math.pi / 4 + angle if wide else angle
        angle = math.pi / 2 - angle if sine > cosine else angle
        angle = math.pi - angle if given[i] < 0 else angle
        out[i] = turn - angle if out[i] < 0 else least if angle < least else angle


def angles_from(squares: FloatsOut, cosines: Floats, *, positive: bool = False) -> Floats:
    """`atan2`, from squared sines that carry the sines' signs. It overwrites those.

    Angles run from -pi to pi, or if `positive`, from just over 0 to 2 pi.
    """
    _find_angles.spread(len(squares), squares, cosines, positive)
    return squares


@kernel(cost=1.5)
def _measure_corners(
    start: int,
    stop: int,
    positions: FloatRows,
    face_offsets: Ints,
    corner_points: Ints,
    normals: FloatRows,
    squares: FloatsOut,
    cosines: FloatsOut,
) -> None:
    """What `angles_from` takes, for each corner. A reflex corner's square is negative."""
    for face in range(start, stop):
        first, last = face_offsets[face], face_offsets[face + 1] - 1
        nx, ny, nz = normals[face, 0], normals[face, 1], normals[face, 2]
        ax, ay, az = offset(positions, corner_points[last], corner_points[first])
        x, y, z = row(positions, corner_points[first])
        for corner in range(first, last + 1):
            ahead = corner_points[corner + 1 if corner < last else first]
            px, py, pz = positions[ahead, 0], positions[ahead, 1], positions[ahead, 2]
            bx, by, bz = px - x, py - y, pz - z
            tx, ty, tz = ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx
            square = tx * tx + ty * ty + tz * tz
            squares[corner] = -square if tx * nx + ty * ny + tz * nz < 0 else square
            cosines[corner] = -(ax * bx + ay * by + az * bz)
            ax, ay, az, x, y, z = bx, by, bz, px, py, pz


def corner_angles(mesh: Mesh, normals: Array) -> Floats:
    """The angle inside each corner, in radians, given the faces' normals."""
    turns = np.empty(mesh.corner_count), np.empty(mesh.corner_count)
    _measure_corners.spread(
        len(normals), mesh.positions, mesh.face_offsets, mesh.corner_points, normals, *turns
    )
    return angles_from(*turns, positive=True)


@kernel(cost=1.5)
def _sum_fans(
    face_offsets: Ints, normals: FloatRows, angles: Floats, corner_groups: Ints, sums: FloatRowsOut
) -> None:
    for face in range(len(normals)):
        x, y, z = normals[face, 0], normals[face, 1], normals[face, 2]
        for corner in range(face_offsets[face], face_offsets[face + 1]):
            group, angle = corner_groups[corner], angles[corner]
            sums[group, 0] += angle * x
            sums[group, 1] += angle * y
            sums[group, 2] += angle * z


@kernel(cost=1)
def _normalise(start: int, stop: int, rows: FloatRowsOut) -> None:
    for i in range(start, stop):
        x, y, z = rows[i, 0], rows[i, 1], rows[i, 2]
        length = math.sqrt(x * x + y * y + z * z)
        vector = (0.0, 0.0, 0.0) if length < FLAT else (x / length, y / length, z / length)
        rows[i, 0], rows[i, 1], rows[i, 2] = vector


def fan_normals(
    mesh: Mesh, corner_groups: Array, group_count: int, by_face: FloatRows | None = None
) -> FloatRows:
    """A unit normal for each group of corners: their faces' normals, weighted by corner angle.

    It is zero where the faces cancel out. Grouping the corners by point gives vertex normals.
    `by_face` is the faces' normals, if the caller has them.
    """
    by_face = face_normals(mesh) if by_face is None else by_face
    angles = corner_angles(mesh, by_face)
    sums = np.zeros((group_count, 3))
    _sum_fans(mesh.face_offsets, by_face, angles, corner_groups, sums)
    _normalise.spread(group_count, sums)
    return sums


def normals(mesh: Mesh, domain: Domain) -> FloatRows:
    """The unit normal of each element of a domain.

    A corner uses the `normal` attribute where that is not zero, and otherwise its face's normal. A
    point without a face uses the `point_normal` attribute, if there is one. A curve has the normal
    of the face that it would outline, which is zero for a straight one.
    """
    if domain == "curve":
        return _curve_normals(mesh)
    if domain == "point":
        own = fan_normals(mesh, mesh.corner_points, mesh.point_count)
        if (given := point_normals(mesh)) is None:
            return own
        return np.where(mesh.topology.used_points[:, None], own, unit(given))
    if domain == "face":
        return face_normals(mesh)
    if domain == "mesh":
        return unit(area_vectors(mesh).sum(axis=0, keepdims=True))
    by_corner = gather(face_normals(mesh), mesh.topology.corner_faces)
    if domain == "edge":
        return unit(group_sums(mesh.topology.corner_edges, mesh.edge_count, by_corner))
    if stored := mesh.attributes.get("normal"):
        return np.where(stored.values.any(axis=1, keepdims=True), unit(stored.values), by_corner)
    return by_corner


def _curve_normals(mesh: Mesh) -> FloatRows:
    offsets, points = mesh.topology.curves
    out = np.empty((mesh.curve_count, 3))
    _area_vectors.spread(len(out), mesh.positions, offsets, points, False, out)
    out[np.linalg.norm(out, axis=1) <= FLAT * curve_lengths(mesh) ** 2] = 0
    return unit(out)


def curve_lengths(mesh: Mesh) -> Floats:
    curves = mesh.topology.curves
    ends = mesh.positions[curves.segment_points()]
    steps = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    return group_sums(rows_of(curves.offsets)[curves.segments()], curves.curve_count, steps)


def point_normals(mesh: Mesh) -> Array | None:
    """The `point_normal` attribute of a point cloud; None unless it is three floats per point."""
    found = mesh.attributes.get("point_normal")
    if found is None or found.domain != "point" or found.values.shape[1:] != (3,):
        return None
    return found.values if found.values.dtype.kind == "f" else None


def signed_volumes(mesh: Mesh) -> Floats:
    """Each face's share of the enclosed volume. Their sum is positive for a solid facing out."""
    arms = centres(mesh, "face") - centres(mesh, "mesh")
    return np.asarray(np.einsum("ij,ij->i", arms, area_vectors(mesh)) / 3)


@kernel(cost=0.5)
def _find_extremes(points: FloatRows, rows: IntsOut) -> None:
    for axis in range(len(rows) // 2):
        low = high = points[0, axis]
        for point in range(len(points)):
            value = points[point, axis]
            if value < low:
                low, rows[2 * axis] = value, point
            elif value > high:
                high, rows[2 * axis + 1] = value, point


def extremes(points: FloatRows) -> FloatRows:
    """The first point with the lowest x, then that with the highest, and so on for y and z."""
    rows = np.zeros(6 if len(points) else 0, np.int32)
    _find_extremes(points, rows)
    return points[rows]


def bounds(mesh: Mesh) -> tuple[Floats, Floats]:
    """The bounding box: the lowest and highest coordinates, both zero without points."""
    if not mesh.point_count:
        return np.zeros(3), np.zeros(3)
    axes = mesh.positions.T  # Reducing one strided axis at a time is the faster way.
    return np.array([axis.min() for axis in axes]), np.array([axis.max() for axis in axes])


def edge_vectors(mesh: Mesh) -> FloatRows:
    """From each edge's lower point to its higher."""
    ends = mesh.edge_points
    return mesh.positions.take(ends[:, 1], axis=0) - mesh.positions.take(ends[:, 0], axis=0)


@kernel(cost=0.5)
def _measure_edges(
    start: int, stop: int, positions: FloatRows, ends: IntRows, out: FloatsOut
) -> None:
    for edge in range(start, stop):
        x, y, z = offset(positions, ends[edge, 0], ends[edge, 1])
        # Remeshing breaks ties by the last bit, so its results depend on this order.
        out[edge] = math.sqrt(x * x + z * z + y * y)


def edge_lengths(mesh: Mesh) -> Floats:
    out = np.empty(mesh.edge_count)
    _measure_edges.spread(len(out), mesh.positions, mesh.edge_points, out)
    return out


def valences(mesh: Mesh) -> Array:
    """The number of edges at each point."""
    return group_sizes(mesh.edge_points.ravel(), mesh.point_count)


def straight_points(mesh: Mesh) -> Flags:
    """Flag the points of valence 2 whose two edges are collinear."""
    between = valences(mesh) == 2
    if not between.any():
        return np.asarray(between)
    ends = mesh.edge_points[between[mesh.edge_points].any(axis=1)]
    directions = unit(mesh.positions[ends[:, 1]] - mesh.positions[ends[:, 0]])
    sums = group_sums(ends.T.ravel(), mesh.point_count, np.concatenate([directions, -directions]))
    return np.asarray(between & (np.einsum("ij,ij->i", sums, sums) < 1e-12))
