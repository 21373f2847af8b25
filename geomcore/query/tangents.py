"""Tangents for normal maps, in the MikkTSpace convention that bakers and glTF use.

After Mikkelsen, "Simulation of Wrinkled Surfaces Revisited", 2008:

1. Each triangle has a direction in which U grows. A face is *mirrored* if its UVs run clockwise.
2. At each corner, that direction is projected onto the plane of the corner's normal, normalised,
   and weighted by the triangle's angle in that plane.
3. Corners add these up if they agree in position, normal, UV and mirroring, and their faces are
   joined by edges at whose two ends that holds.

So the result depends neither on the order of the faces nor on whether equal points are welded.
"""

from __future__ import annotations

import math

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.topology import Topology
from geomcore.numeric.grouping import first_members, group_sums, split_by_value
from geomcore.numeric.vec3 import Triple, cross, dot, offset, row
from geomcore.numeric.vectors import directions_or, dots, unit
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import (
    Array,
    FlagsOut,
    FloatRows,
    FloatRowsOut,
    IntRows,
    Ints,
)
from geomcore.runtime.kernel import inlined, kernel, subroutine

_NO_LENGTH = 1e-18  # The squared length below which a sum of unit vectors has no direction.


def corner_tangents(mesh: Mesh, uvs: Array, normals: Array, owners: Array | None = None) -> Array:
    """Each corner's unit tangent and its sign w, as (corner_count, 4) float32.

    `uvs` and `normals` have a row for each corner: V is up, and the normals have length 1. The
    tangent points along +U, and the bitangent, `w * cross(normal, tangent)`, along +V. Points
    with different `owners` (int32, one for each) are separate objects, even where they coincide.

    A corner whose face has no extent, in space or in UV, takes the tangent of a corner that agrees
    with it in position, normal and UV, and failing that any one that is square to its normal.
    """
    tangents = np.empty((mesh.corner_count, 4), np.float32)
    if not mesh.corner_count:
        return tangents
    uvs, normals = np.ascontiguousarray(uvs, np.float64), np.ascontiguousarray(normals, np.float64)
    shares, mirrored = np.zeros((mesh.corner_count, 3)), np.empty(mesh.corner_count, np.bool_)
    arrays = mesh.positions, mesh.face_offsets, mesh.corner_points, triangle_corners(mesh)
    _weigh_corners.spread(mesh.face_count, *arrays, uvs, normals, shares, mirrored)

    owners = np.zeros(mesh.point_count, np.int32) if owners is None else owners
    places, firsts = split_by_value(owners, int(owners.max()) + 1, mesh.positions)
    vertices, firsts = split_by_value(places.take(mesh.corner_points), len(firsts), uvs, normals)
    welded = Topology(2 * len(firsts), mesh.face_offsets, 2 * vertices + mirrored)
    fans, fan_count = welded.fans(*welded.later_sides(np.ones(mesh.corner_count, np.bool_)))
    sums = group_sums(fans, fan_count, shares)
    tangents[:, :3] = unit(sums).astype(np.float32).take(fans, axis=0)
    tangents[:, 3] = np.where(mirrored, -1, 1)

    found = (dots(sums, sums) > _NO_LENGTH).take(fans)
    if not found.all():
        good, lost = np.flatnonzero(found), np.flatnonzero(~found)
        donors = first_members(vertices[good], len(firsts))[vertices[lost]]
        tangents[lost, :3] = _perpendiculars(normals[lost])
        tangents[lost[donors >= 0]] = tangents[good[donors[donors >= 0]]]
    return tangents


def _perpendiculars(normals: FloatRows) -> FloatRows:
    """A unit vector square to each normal: the nearest to +X, or to +Y for normals near X."""
    normals = np.nan_to_num(normals, posinf=0, neginf=0)
    axes = np.eye(3)[(np.abs(normals[:, 0]) > 0.9).astype(np.intp)]
    return directions_or(axes - normals * dots(axes, normals)[:, None], (1, 0, 0))


@kernel(cost=25)
def _weigh_corners(
    start: int,
    stop: int,
    positions: FloatRows,
    face_offsets: Ints,
    corner_points: Ints,
    triangles: IntRows,
    uvs: FloatRows,
    normals: FloatRows,
    shares: FloatRowsOut,
    mirrored: FlagsOut,
) -> None:
    """Add each triangle's weighted tangent to its corners' shares, and flag mirrored faces."""
    for face in range(start, stop):
        first, size = face_offsets[face], face_offsets[face + 1] - face_offsets[face]
        cut = _quad_cut(positions, corner_points, uvs, first) if size == 4 else 0
        area = 0.0
        for step in range(size - 2):
            if size == 4:
                turn = cut + 2 * step
                a, b, c = first + turn, first + (turn + 1) % 4, first + (turn + 2) % 4
            else:
                index = first - 2 * face + step
                a, b, c = triangles[index, 0], triangles[index, 1], triangles[index, 2]
            area += _weigh_triangle(positions, corner_points, uvs, normals, a, b, c, shares)
        for corner in range(first, first + size):
            mirrored[corner] = area < 0


@subroutine
def _quad_cut(positions: FloatRows, corner_points: Ints, uvs: FloatRows, first: int) -> int:
    """The corner, 0 or 1, on the diagonal of a quad that is shorter in UV, or else in space."""
    excess = 0.0
    for axis in range(2):
        even = uvs[first + 2, axis] - uvs[first, axis]
        odd = uvs[first + 3, axis] - uvs[first + 1, axis]
        excess += even * even - odd * odd
    if excess == 0:
        ac = offset(positions, corner_points[first], corner_points[first + 2])
        bd = offset(positions, corner_points[first + 1], corner_points[first + 3])
        excess = dot(ac, ac) - dot(bd, bd)
    return 1 if excess > 0 else 0


@subroutine
def _weigh_triangle(
    positions: FloatRows,
    corner_points: Ints,
    uvs: FloatRows,
    normals: FloatRows,
    a: int,
    b: int,
    c: int,
    shares: FloatRowsOut,
) -> float:
    """Add to the shares of the corners a, b and c. Returns twice their signed area in UV."""
    ab = offset(positions, corner_points[a], corner_points[b])
    ac = offset(positions, corner_points[a], corner_points[c])
    rise_b, rise_c = uvs[b, 1] - uvs[a, 1], uvs[c, 1] - uvs[a, 1]
    area = (uvs[b, 0] - uvs[a, 0]) * rise_c - (uvs[c, 0] - uvs[a, 0]) * rise_b
    spanned = cross(ab, ac)
    if not (0 < abs(area) < math.inf and dot(spanned, spanned) > 0):
        return 0.0
    if area < 0:
        rise_b, rise_c = -rise_b, -rise_c
    along_u = (
        rise_c * ab[0] - rise_b * ac[0],
        rise_c * ab[1] - rise_b * ac[1],
        rise_c * ab[2] - rise_b * ac[2],
    )
    for _ in range(3):
        normal, point = row(normals, a), corner_points[a]
        tangent = _direction_in_plane(along_u, normal)
        ahead = _direction_in_plane(offset(positions, point, corner_points[b]), normal)
        behind = _direction_in_plane(offset(positions, point, corner_points[c]), normal)
        angle = math.acos(max(-1.0, min(1.0, dot(ahead, behind))))
        for axis in range(3):
            shares[a, axis] += angle * tangent[axis]
        a, b, c = b, c, a
    return float(area)


@inlined
def _direction_in_plane(vector: Triple, normal: Triple) -> Triple:
    """Project a vector onto the plane of a unit normal and normalise it, unless it vanishes."""
    height = dot(vector, normal)
    flat = (
        vector[0] - height * normal[0],
        vector[1] - height * normal[1],
        vector[2] - height * normal[2],
    )
    square = dot(flat, flat)
    if not _NO_LENGTH * height * height < square < math.inf:
        return 0.0, 0.0, 0.0
    length = math.sqrt(square)
    return flat[0] / length, flat[1] / length, flat[2] / length
