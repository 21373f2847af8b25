"""Meshes of triangles only, where corners `3t`, `3t + 1` and `3t + 2` belong to triangle `t`."""

from __future__ import annotations

from geomcore.mesh.mesh import Mesh
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import indices
from geomcore.runtime.array_types import Array, FloatRows
from geomcore.runtime.kernel import inlined


def triangle_mesh(positions: FloatRows, corner_points: Array) -> Mesh:
    """A mesh without attributes from a flat array of point indices, three to a face. Unchecked."""
    offsets = 3 * indices(len(corner_points) // 3 + 1)
    return Mesh(positions, Topology(len(positions), offsets, corner_points))


@inlined
def next_corner(corner: int) -> int:
    return corner - 2 if corner % 3 == 2 else corner + 1


@inlined
def previous_corner(corner: int) -> int:
    return corner + 2 if corner % 3 == 0 else corner - 1
