"""Vertex and index buffers that a graphics API can draw as they are."""

from __future__ import annotations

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
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import Array, Ints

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
