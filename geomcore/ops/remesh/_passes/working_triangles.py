"""The triangle mesh that the passes change. Triangle `t` has corners `3t` to `3t + 2`."""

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

#: A triangle of less quality than this has no reliable normal.
DEGENERATE = 1e-9


@dataclass(frozen=True)
class WorkingTriangles:
    """Bare triangles, with their links back to the source: the mesh that they started as."""

    #: Positions and triangles, without attributes.
    mesh: Mesh
    #: The feature curve that each point may slide along, or `FREE` or `PINNED`.
    point_feature_curves: Ints
    #: For each corner, a source triangle that is near it, with no feature curve in between.
    source_triangles: Ints
    #: For each corner, the source edge that its half-edge came from, or -1.
    side_sources: Ints
    #: The feature curve of each edge *of the source*, or `FREE`.
    source_edge_curves: Ints

    def edge_sources(self) -> Ints:
        """The source edge that each edge came from, or -1."""
        return gather(self.side_sources, self.mesh.topology.edge_corner)

    def features(self) -> Flags:
        """Which edges are feature edges."""
        return np.asarray(gather(self.source_edge_curves, self.edge_sources(), FREE) != FREE)

    def moved(self, positions: FloatRows) -> WorkingTriangles:
        return replace(self, mesh=Mesh(positions, self.mesh.topology))


@inlined
def normal_and_quality(a: Triple, b: Triple, c: Triple) -> tuple[Triple, float]:
    """A triangle's unit normal, and its quality: 1 if it is equilateral, 0 if it has no area."""
    ab, ac, bc = minus(b, a), minus(c, a), minus(c, b)
    x, y, z = cross(ab, ac)
    size = math.sqrt(x * x + y * y + z * z)
    if size == 0:
        return (0.0, 0.0, 0.0), 0.0
    quality = math.sqrt(12.0) * size / (dot(ab, ab) + dot(ac, ac) + dot(bc, bc))
    return (x / size, y / size, z / size), quality
