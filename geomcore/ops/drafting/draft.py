"""Triangles in the making. Corners `3t`, `3t + 1` and `3t + 2` belong to triangle `t`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from geomcore.arrays import Array, Flags, FloatRows, Ints, indices
from geomcore.kernel import inlined
from geomcore.lineage import gather
from geomcore.measure import Triple, cross, dot
from geomcore.mesh import Mesh
from geomcore.ops.drafting.features import FREE
from geomcore.proximity import minus
from geomcore.topology import Topology

#: A triangle of less quality than this has no normal to speak of.
DEGENERATE = 1e-9


@dataclass(frozen=True)
class Draft:
    #: Positions and triangles, without attributes.
    mesh: Mesh
    #: The line that each point may slide along, or `FREE` or `PINNED`.
    point_lines: Ints
    #: For each corner, a triangle of the original that is near it, with no line in between.
    homes: Ints
    #: For each corner, the edge of the original that its side came from, or -1.
    side_sources: Ints
    #: The line of each edge *of the original*, or `FREE`.
    source_lines: Ints

    def edge_sources(self) -> Ints:
        return gather(self.side_sources, self.mesh.topology.edge_corner)

    def features(self) -> Flags:
        """The edges that lie on a line."""
        return np.asarray(gather(self.source_lines, self.edge_sources(), FREE) != FREE)

    def moved(self, positions: FloatRows) -> Draft:
        return replace(self, mesh=Mesh(positions, self.mesh.topology))


def triangle_mesh(positions: FloatRows, corner_points: Array) -> Mesh:
    offsets = 3 * indices(len(corner_points) // 3 + 1)
    return Mesh(positions, Topology(len(positions), offsets, corner_points))


@inlined
def after(corner: int) -> int:
    return corner - 2 if corner % 3 == 2 else corner + 1


@inlined
def before(corner: int) -> int:
    return corner + 2 if corner % 3 == 0 else corner - 1


@inlined
def shape_of(a: Triple, b: Triple, c: Triple) -> tuple[Triple, float]:
    """A triangle's unit normal, and its quality: 1 if it is equilateral, 0 if it has no area."""
    ab, ac, bc = minus(b, a), minus(c, a), minus(c, b)
    x, y, z = cross(ab, ac)
    size = math.sqrt(x * x + y * y + z * z)
    if size == 0:
        return (0.0, 0.0, 0.0), 0.0
    quality = math.sqrt(12.0) * size / (dot(ab, ab) + dot(ac, ac) + dot(bc, bc))
    return (x / size, y / size, z / size), quality
