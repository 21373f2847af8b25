"""Triangles in the making. Corners `3t`, `3t + 1` and `3t + 2` belong to triangle `t`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import gather
from geomcore.numeric.vec3 import Triple, cross, dot, minus
from geomcore.ops.remesh._passes.feature_curves import FREE
from geomcore.runtime.array_types import Flags, FloatRows, Ints
from geomcore.runtime.kernel import inlined

#: A triangle of less quality than this has no normal to speak of.
DEGENERATE = 1e-9


@dataclass(frozen=True)
class WorkingTriangles:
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

    def moved(self, positions: FloatRows) -> WorkingTriangles:
        return replace(self, mesh=Mesh(positions, self.mesh.topology))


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
