"""Vertex and index buffers that a graphics API can draw as they are."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import append_sources
from geomcore.mesh.attributes import Attribute, blank_value
from geomcore.mesh.curve_attributes import convert_attribute
from geomcore.mesh.mesh import visible_attributes
from geomcore.numeric.arrays import gather, indices
from geomcore.numeric.grouping import split_by_value
from geomcore.numeric.vec3 import cross, dot, offset
from geomcore.query.measure import area_vector
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import (
    Array,
    Flags,
    FlagsOut,
    FloatRows,
    Floats,
    IntRows,
    Ints,
    SingleRows,
    SingleRowsOut,
)
from geomcore.runtime.kernel import kernel

_DRAWN = ("point", "corner", "face", "curve")


@dataclass(frozen=True, eq=False)
class DrawBuffers:
    """Triangles over arrays that all have one length.

    Row `i` belongs to point `i`. A point has further rows, past the last point, only where a
    corner or face attribute has more than one value around it. A curve attribute is read on the
    points.
    """

    #: float32 arrays by name, "position" among them. Text appears as its label's index.
    attributes: dict[str, NDArray[np.float32]]
    #: (n, 3) rows, counter-clockwise, in the order of their faces.
    triangles: NDArray[np.uint32]
    #: The row that each corner reads.
    corner_rows: Ints
    #: The point that each row belongs to.
    row_points: Ints


def draw_buffers(mesh: Mesh, names: Iterable[str] | None = None) -> DrawBuffers:
    """See `Mesh.draw_buffers`."""
    chosen = {
        name: Attribute("point", convert_attribute(mesh, name, item, "point"))
        if item.domain == "curve"
        else item
        for name, item in _drawn_attributes(mesh, names).items()
    }
    by_corner = _corner_values(mesh, chosen)
    corner_rows, row_corners = _split_points(mesh, by_corner)
    row_points = append_sources(
        mesh.point_count, mesh.corner_points[row_corners[mesh.point_count :]]
    )

    def rows(name: str, attribute: Attribute) -> Array:
        if name in by_corner:
            return gather(by_corner[name], row_corners, blank_value(name))
        further = attribute.values.take(row_points[mesh.point_count :], axis=0)
        return np.concatenate([attribute.values, further], dtype=np.float32)

    wanted = {"position": Attribute("point", mesh.positions), **chosen}
    return DrawBuffers(
        {name: rows(name, item).astype(np.float32, copy=False) for name, item in wanted.items()},
        gather(corner_rows, triangle_corners(mesh)).view(np.uint32),
        corner_rows,
        row_points,
    )


def _drawn_attributes(mesh: Mesh, names: Iterable[str] | None) -> dict[str, Attribute]:
    if names is None:
        return {name: a for name, a in visible_attributes(mesh).items() if a.domain in _DRAWN}
    chosen = {name: mesh.attribute(name) for name in names if name != "position"}
    for name, attribute in chosen.items():
        if attribute.domain not in _DRAWN:
            raise MeshloomError(f"{name!r} is on the {attribute.domain} domain, which has no rows")
    return chosen


def _corner_values(mesh: Mesh, attributes: dict[str, Attribute]) -> dict[str, Array]:
    """The attributes that can differ around a point, read on the corners."""
    return {
        name: gather(attribute.values, mesh.topology.corner_faces)
        if attribute.domain == "face"
        else attribute.values
        for name, attribute in attributes.items()
        if attribute.domain != "point"
    }


def _split_points(mesh: Mesh, by_corner: dict[str, Array]) -> tuple[Ints, Ints]:
    """The row of each corner, and the first corner of each row: empty if no value can differ."""
    if not by_corner:
        return mesh.corner_points, indices(0)
    return split_by_value(mesh.corner_points, mesh.point_count, *by_corner.values())


def normals_and_flips(mesh: Mesh, triangles: IntRows) -> tuple[SingleRows, Flags]:
    """The faces' unit normals, and flags for the triangles that point against their face's.

    `triangles` is the result of `triangle_corners` from before the mesh's points moved.
    """
    normals = np.empty((mesh.face_count, 3), np.float32)
    flipped = np.zeros(len(triangles), np.bool_)
    arrays = mesh.positions, mesh.face_offsets, mesh.corner_points
    _fill_normals_and_flips.spread(mesh.face_count, *arrays, triangles, normals, flipped)
    return normals, flipped


@kernel(cost=3)
def _fill_normals_and_flips(
    start: int,
    stop: int,
    positions: FloatRows,
    face_offsets: Ints,
    corner_points: Ints,
    triangles: IntRows,
    normals: SingleRowsOut,
    flipped: FlagsOut,
) -> None:
    for face in range(start, stop):
        low, high = face_offsets[face], face_offsets[face + 1]
        convex = False
        if high - low == 4:
            a, b = corner_points[low], corner_points[low + 1]
            c, d = corner_points[low + 2], corner_points[low + 3]
            ab, ac, bd = offset(positions, a, b), offset(positions, a, c), offset(positions, b, d)
            normal = cross(ac, bd)
            # Each diagonal cuts off a share of a convex quad's area, so no triangle can flip.
            whole = dot(normal, normal)
            abc, abd = dot(cross(ab, ac), normal), dot(cross(ab, bd), normal)
            convex = min(abc, abd) > 0 and max(abc, abd) < whole
        else:
            normal = area_vector(positions, corner_points, low, high)
        if not convex and high - low > 3:
            for row in range(low - 2 * face, high - 2 * face - 2):
                a, b = corner_points[triangles[row, 0]], corner_points[triangles[row, 1]]
                c = corner_points[triangles[row, 2]]
                part = cross(offset(positions, a, b), offset(positions, a, c))
                flipped[row] = dot(part, normal) < 0
        length = math.sqrt(dot(normal, normal))
        scale = 1 / length if length > 0 else 0.0
        normals[face, 0], normals[face, 1] = normal[0] * scale, normal[1] * scale
        normals[face, 2] = normal[2] * scale


def relative_to_sphere(points: FloatRows, centre: Floats, radius: float) -> SingleRows:
    """The points as measured from a sphere's centre, in units of its radius."""
    local = np.empty(points.shape, np.float32)
    _fill_relative.spread(len(points), points, centre, radius, local)
    return local


@kernel(cost=0.5)
def _fill_relative(
    start: int, stop: int, points: FloatRows, centre: Floats, radius: float, out: SingleRowsOut
) -> None:
    x, y, z, scale = centre[0], centre[1], centre[2], 1 / radius
    for row in range(start, stop):
        out[row, 0] = (points[row, 0] - x) * scale
        out[row, 1] = (points[row, 1] - y) * scale
        out[row, 2] = (points[row, 2] - z) * scale
