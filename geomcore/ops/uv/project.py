"""Project UVs from a plane, a box, a cylinder or a sphere."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.numeric.arrays import each
from geomcore.numeric.grouping import weighted_means
from geomcore.numeric.vec3 import Triple, cross, dot, minus, row
from geomcore.numeric.vectors import UP, checked_axis, lengths
from geomcore.ops.common.submesh import keep_faces
from geomcore.query import measure
from geomcore.query.measure import area_vector
from geomcore.runtime.array_types import (
    Array,
    Flags,
    FloatRows,
    FloatRowsOut,
    Floats,
    Ints,
    IntsOut,
    Selection,
    SingleRowsOut,
)
from geomcore.runtime.kernel import kernel, subroutine
from geomcore.runtime.parallel import in_chunks

METHODS = ("planar", "box", "cylinder", "sphere")

#: For each side of the box (-X, +X, -Y, +Y, -Z, +Z in the projector's frame, whose Z is its
#: axis): the coordinates that give u and v, and the signs that keep the image unmirrored.
_SIDE_AXES = np.array([[1, 2], [1, 2], [0, 2], [0, 2], [0, 1], [0, 1]])
_SIDE_SIGNS = np.array([[-1, 1], [1, 1], [1, 1], [-1, 1], [1, -1], [1, 1]])[..., None]
_TOP = 5
#: A face is a cylinder's cap if the cosine between its normal and the axis is above this.
_CAP = 0.99


class Planes(NamedTuple):
    """Flat projectors. On plane `i`, u is `(point - origins[i]) · rights[i] + shifts[i, 0]`."""

    origins: FloatRows
    rights: FloatRows
    ups: FloatRows
    shifts: FloatRows


class _Faces(NamedTuple):
    positions: FloatRows
    face_offsets: Ints
    corner_points: Ints


class _Polar(NamedTuple):
    """For each point: its distance from the axis, its share of a turn round that, and its v."""

    radii: Floats
    turns: Floats
    heights: Floats


def project_uvs(
    mesh: Mesh,
    selection: Selection = True,
    method: str = "box",
    axis: Triple = UP,
    size: float = 0.0,
    offset: Triple = (0, 0, 0),
) -> Mesh:
    """Give the selected faces UVs from a projector at their middle plus `offset`.

    One copy of the image is `size` long; with 0 it spans the selection. Round a cylinder or sphere
    goes a whole number of copies, so that the image meets itself.
    """
    chosen = each(selection, mesh.face_count)
    if not chosen.any():
        return mesh
    submesh, frame = selected_faces(mesh, chosen), _frame(checked_axis(axis))
    with np.errstate(all="ignore"):
        if method in ("cylinder", "sphere"):
            uvs = _project_round_axis(submesh, frame, method == "sphere", size, frame @ offset)
        else:
            anchor, ends = submesh.positions[:1], np.empty((2, 3))
            _measure_extent(submesh.positions, anchor, frame, ends)
            centre = anchor + (ends[0] + ends[1]) / 2 @ frame + offset
            span = (ends[1] - ends[0])[: 2 if method == "planar" else 3].max()
            uvs = _project_flat(submesh, frame, centre, size or span or 1, method != "planar")
    if not all(in_chunks(len(uvs), lambda a, b: -1e30 < uvs[a:b].min() <= uvs[a:b].max() < 1e30)):
        raise MeshloomError("the UVs would be too large; raise the size or lower the offset")
    return with_face_uvs(mesh, chosen, uvs)


def selected_faces(mesh: Mesh, chosen: Flags) -> Mesh:
    """A mesh of the chosen faces alone, without attributes."""
    bare = Mesh(mesh.positions, mesh.topology)
    return bare if chosen.all() and mesh.topology.used_points.all() else keep_faces(bare, chosen)


def with_face_uvs(mesh: Mesh, chosen: Flags, uvs: Array) -> Mesh:
    """Replace the UVs of the chosen faces' corners. The mesh may adopt `uvs`."""
    if len(uvs) == mesh.corner_count:
        values = np.ascontiguousarray(uvs, np.float32)
    else:
        old = mesh.attributes.get("uv")
        values = old.values.copy() if old else np.zeros((mesh.corner_count, 2), np.float32)
        values[chosen.repeat(mesh.topology.face_sizes)] = uvs
    attributes = {**mesh.attributes, "uv": Attribute("corner", values)}
    return Mesh(mesh.positions, mesh.topology, attributes)


def _frame(axis: Array) -> Array:
    """Rows for right and up, as seen from the tip of the axis, and then the axis."""
    forward = tuple(axis.tolist())
    x, y, z = cross(UP if abs(forward[1]) < 0.99 else (0, 0, -1), forward)
    length = math.sqrt(x * x + y * y + z * z)
    right = x / length, y / length, z / length
    return np.array([right, cross(forward, right), forward])


@kernel(cost=1.5)
def _measure_extent(
    positions: FloatRows, anchor: FloatRows, frame: FloatRows, ends: FloatRowsOut
) -> None:
    """The lowest and highest coordinates in a frame, from an anchor that is one of the points."""
    start, right, up, forward = row(anchor, 0), row(frame, 0), row(frame, 1), row(frame, 2)
    low = high = (0.0, 0.0, 0.0)
    for point in range(len(positions)):
        arm = minus(row(positions, point), start)
        x, y, z = dot(arm, right), dot(arm, up), dot(arm, forward)
        low = min(low[0], x), min(low[1], y), min(low[2], z)
        high = max(high[0], x), max(high[1], y), max(high[2], z)
    for axis in range(3):
        ends[0, axis], ends[1, axis] = low[axis], high[axis]


def box_sides(normals: Array) -> Array:
    """The side of a box that each unit normal faces most: 0 to 5 for -X, +X, -Y, +Y, -Z, +Z."""
    # Rounding sends all the faces of a slope of 45 degrees to the same side.
    axes = np.abs(normals).round(9).argmax(axis=1)
    return np.asarray(2 * axes + (normals[np.arange(len(axes)), axes] > 0))


def face_box_sides(mesh: Mesh, frame: Array) -> Ints:
    """The `box_sides` of the faces' normals, for a box whose axes are the rows of `frame`."""
    sides = np.empty(mesh.face_count, np.int32)
    faces = _Faces(mesh.positions, mesh.face_offsets, mesh.corner_points)
    _find_sides.spread(len(sides), faces, frame, sides)
    return sides


@kernel(cost=2)
def _find_sides(start: int, stop: int, faces: _Faces, frame: FloatRows, sides: IntsOut) -> None:
    positions, face_offsets, corner_points = faces
    right, up, forward = row(frame, 0), row(frame, 1), row(frame, 2)
    for face in range(start, stop):
        area = area_vector(positions, corner_points, face_offsets[face], face_offsets[face + 1])
        x, y, z = dot(area, right), dot(area, up), dot(area, forward)
        enough = max(abs(x), abs(y), abs(z)) * (1 - 1e-9)
        side, along = (0, x) if abs(x) >= enough else (2, y) if abs(y) >= enough else (4, z)
        sides[face] = side + int(along > 0)


def cast_uvs(mesh: Mesh, planes: Planes, face_planes: Array) -> Array:
    """The UVs of all corners, each face projected on the plane that it names."""
    uvs = np.empty((mesh.corner_count, 2), np.float32)
    faces = _Faces(mesh.positions, mesh.face_offsets, mesh.corner_points)
    _cast.spread(mesh.face_count, faces, planes, face_planes, uvs)
    return uvs


@kernel(cost=1.5)
def _cast(
    start: int, stop: int, faces: _Faces, planes: Planes, face_planes: Ints, uvs: SingleRowsOut
) -> None:
    positions, face_offsets, corner_points = faces
    origins, rights, ups, shifts = planes
    for face in range(start, stop):
        plane = face_planes[face]
        origin, right, up = row(origins, plane), row(rights, plane), row(ups, plane)
        u, v = shifts[plane, 0], shifts[plane, 1]
        for corner in range(face_offsets[face], face_offsets[face + 1]):
            arm = minus(row(positions, corner_points[corner]), origin)
            uvs[corner, 0], uvs[corner, 1] = dot(arm, right) + u, dot(arm, up) + v


def _project_flat(mesh: Mesh, frame: Array, centre: Array, size: float, box: bool) -> Array:
    """Project from the six sides of a box, or else from its top alone."""
    axes = frame[_SIDE_AXES] * _SIDE_SIGNS / size
    planes = Planes(centre.repeat(6, axis=0), axes[:, 0], axes[:, 1], np.full((6, 2), 0.5))
    sides = face_box_sides(mesh, frame) if box else np.full(mesh.face_count, _TOP, np.int32)
    return cast_uvs(mesh, planes, sides)


def _project_round_axis(mesh: Mesh, frame: Array, sphere: bool, size: float, shift: Array) -> Array:
    """UVs round the frame's Z axis, and from a box for the faces that those do not suit."""
    low, high = measure.bounds(mesh)
    mesh = Mesh((mesh.positions - (low + high) / 2) @ frame.T, mesh.topology)
    low, high = measure.bounds(mesh)
    middle, vectors = (low + high) / 2, measure.area_vectors(mesh)
    areas = lengths(vectors)
    # The bounds of a ring with an odd number of sides are not centred on its axis.
    everything = np.zeros(mesh.face_count, np.int32)
    middle[:2] = weighted_means(everything, 1, measure.centres(mesh, "face"), areas)[0, :2]
    places = Mesh(mesh.positions - middle - shift, mesh.topology)
    uvs = _project_flat(places, np.eye(3), np.zeros((1, 3)), size or (high - low).max() or 1, True)

    x, y, heights = places.positions.T.copy()
    radii = np.sqrt(x * x + y * y)
    if sphere:
        radius, wanted = (
            np.sqrt((radii * radii + heights * heights).max()),
            np.ones(len(areas), np.bool_),
        )
        v = np.arctan2(heights, radii) * (radius / size if size else 1 / np.pi)
    else:
        radius, wanted = radii.max(), ~(np.abs(vectors[:, 2]) / areas >= _CAP)
        v = heights / (size or np.ptp(heights) or 1)
    copies = np.maximum(np.rint(2 * np.pi * radius / size), 1) if size else 1
    faces = _Faces(places.positions, mesh.face_offsets, mesh.corner_points)
    polar = _Polar(radii, np.arctan2(y, x) / (2 * np.pi), v + 0.5)
    _wrap.spread(len(areas), faces, wanted, polar, copies, uvs)
    return uvs


@subroutine
def _turn_near(turn: float, middle: float, off_axis: bool) -> float:
    """A longitude within half a turn of a face's middle. A corner on the axis has none to offer."""
    return round((turn + round(middle - turn) if off_axis else middle) * 1e12) / 1e12


@kernel(cost=4)
def _wrap(
    start: int,
    stop: int,
    faces: _Faces,
    wanted: Flags,
    polar: _Polar,
    copies: float,
    uvs: SingleRowsOut,
) -> None:
    """Give the wanted faces longitudes that are unbroken within each face.

    A face that reaches half way round the axis, as one that covers a pole does, is left alone.
    """
    positions, face_offsets, points = faces
    radii, turns, heights = polar
    for face in range(start, stop):
        first, last = face_offsets[face], face_offsets[face + 1]
        near = x = y = 0.0
        for point in points[first:last]:
            near = max(near, 1e-6 * radii[point])
        for point in points[first:last]:
            if radii[point] > near:
                x += positions[point, 0] / radii[point]
                y += positions[point, 1] / radii[point]
        middle, low, high = math.atan2(y, x) / (2 * math.pi) % 1, math.inf, -math.inf
        for point in points[first:last]:
            turn = _turn_near(turns[point], middle, radii[point] > near)
            low, high = min(low, turn), max(high, turn)
        if wanted[face] and high - low < 0.499:
            for corner in range(first, last):
                point = points[corner]
                uvs[corner, 0] = copies * _turn_near(turns[point], middle, radii[point] > near)
                uvs[corner, 1] = heights[point]
