"""The triangle mesh that the passes change. Triangle `t` has corners `3t` to `3t + 2`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import frozen
from geomcore.numeric.vec3 import Triple, cross, dot, minus
from geomcore.ops.remesh._passes.feature_curves import FREE
from geomcore.runtime.array_types import Flags, FlagsOut, FloatRows, Ints, IntsOut
from geomcore.runtime.kernel import inlined, kernel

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
        return self._edges[0]

    def features(self) -> Flags:
        """Which edges are feature edges."""
        return self._edges[1]

    @cached_property
    def _edges(self) -> tuple[Ints, Flags]:
        sides = self.mesh.topology.edge_corner
        found = np.empty(len(sides), np.int32), np.empty(len(sides), np.bool_)
        _trace_edges.spread(len(sides), sides, self.side_sources, self.source_edge_curves, *found)
        return frozen(found[0]), frozen(found[1])

    def moved(self, positions: FloatRows) -> WorkingTriangles:
        return replace(self, mesh=Mesh(positions, self.mesh.topology))


@kernel(cost=0.3)
def _trace_edges(
    start: int,
    stop: int,
    edge_corner: Ints,
    side_sources: Ints,
    source_edge_curves: Ints,
    sources: IntsOut,
    features: FlagsOut,
) -> None:
    for edge in range(start, stop):
        source = sources[edge] = side_sources[edge_corner[edge]]
        features[edge] = source >= 0 and source_edge_curves[source] != FREE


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
