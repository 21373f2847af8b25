"""A mesh as the arrays that the renderer uploads. Making one needs no OpenGL, so any thread can."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geomcore import Mesh, measure
from geomcore.arrays import Array, where
from geomcore.domains import convert
from geomcore.materials import face_materials, material_named

_SAMPLES = 4096
#: The clay of faces.frag, in sRGB.
_CLAY = (0.793, 0.762, 0.716)


@dataclass(frozen=True, eq=False)
class Drawable:
    #: `positions` are relative to `centre` and in units of `radius`, so that float32 holds a
    #: model of any size, at any distance from the origin.
    centre: Array
    radius: float
    positions: Array
    #: `color` and `normal`, where the mesh has them.
    attributes: dict[str, Array]
    triangles: Array
    edges: Array
    #: Points that the edges do not show: loose ones, and those along a straight edge.
    dots: Array
    #: A typical edge's length, in units of `radius`.
    edge_length: float
    #: Points that stand for the model when it is framed.
    outline: Array


def drawable_of(mesh: Mesh) -> Drawable:
    mesh = _with_base_colors(mesh)
    low, high = measure.bounds(mesh)
    centre, radius = (low + high) / 2, float(np.linalg.norm(high - low)) / 2 or 1.0
    positions = ((mesh.positions - centre) / radius).astype(np.float32)
    buffers = mesh.draw_buffers(name for name in ("color", "normal") if name in mesh.attributes)
    some_edges = positions[mesh.edge_points[:: 1 + mesh.edge_count // _SAMPLES]]
    lengths = np.linalg.norm(some_edges[:, 0] - some_edges[:, 1], axis=1)
    extremes = [f(axis) for axis in positions.T for f in (np.argmin, np.argmax) if len(axis)]
    return Drawable(
        centre,
        radius,
        positions.take(buffers.row_points, axis=0),
        {name: values for name, values in buffers.attributes.items() if name != "position"},
        buffers.triangles,
        mesh.edge_points,
        where(~mesh.topology.used_points | measure.straight_points(mesh)),
        float(np.median(lengths)) if len(lengths) else 1.0,
        mesh.positions[[*extremes, *range(0, mesh.point_count, 1 + mesh.point_count // _SAMPLES)]],
    )


def _with_base_colors(mesh: Mesh) -> Mesh:
    """Multiply `color` by the base colour of each face's material, as glTF does."""
    names, codes = face_materials(mesh)
    materials = [material_named(mesh, name) for name in names]
    if not any(materials):
        return mesh
    painted = mesh.attributes.get("color")
    plain = (1, 1, 1) if painted else _CLAY
    colors = np.array([item.base_color if item else plain for item in materials], np.float32)[codes]
    if painted is None:
        return mesh.with_attribute("color", "face", colors)
    tints = convert(mesh, painted.values[:, :3], painted.domain, "corner")
    return mesh.with_attribute("color", "corner", tints * colors[mesh.topology.corner_faces])
