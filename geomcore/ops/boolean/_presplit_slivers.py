"""Split long, thin triangles where they pass the other surface, to speed up a boolean.

manifold3d compares every two triangles whose bounding boxes meet. The box of a diagonal sliver `/`
holds many triangles `o` of the other surface, so a fan against a dense mesh would cost the product
of their sizes. The boxes of its halves hold fewer:

    +-------+            +---+
    | o   / |        o   | / |
    |   /   |   ->   +---+---+
    | /   o |        | / |   o
    +-------+        +---+

1. Flag the slivers: triangles whose box is far larger than they are.
2. Keep those whose box meets a leaf of the other surface's BVH.
3. Halve their long edges (`_bisect_edges`), and repeat until few are left.

The surface keeps its shape, and `_rebuild_polygons` merges the pieces again.
"""

from __future__ import annotations

import numpy as np

from geomcore.mesh.triangle_list import triangle_mesh
from geomcore.numeric.vec3 import Triple, cross, dot, offset
from geomcore.numeric.vectors import lengths, unit
from geomcore.ops.boolean._bisect_edges import EdgeBisector
from geomcore.ops.boolean._manifold3d import Triangles
from geomcore.query.bvh import STACK_SIZE, TriangleBVH
from geomcore.runtime.array_types import Array, Flags, FlagsOut, FloatRows, IntRows, Ints
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import inlined, kernel

#: Fewer slivers than this cost little as they are.
_MIN_SLIVERS = 2000
#: A triangle is a sliver if its box's surface area is over `4 * _SLIVER_RATIO` times its own.
_SLIVER_RATIO = 100
#: Edges are halved down to this many times the median edge of the other surface.
_LIMIT_IN_EDGES = 8
#: If both surfaces have slivers, down to this many times the slivers' median width instead.
_LIMIT_IN_WIDTHS = 64
#: Splitting is given up at this many pieces near the other surface for each input triangle.
_MOST_PIECES = 4
#: It is also given up if the surfaces are coplanar in more planes than this.
_MOST_PLANES = 6


def presplit_slivers(a: Triangles, b: Triangles) -> tuple[Triangles, Triangles]:
    """Both surfaces with their slivers split. Each piece has the label of its triangle."""
    if min(len(a.points), len(b.points)) < _MIN_SLIVERS:
        return a, b
    of_a, of_b = (surface.points[_find_slivers(surface)] for surface in (a, b))
    in_a, in_b = len(of_a) >= _MIN_SLIVERS, len(of_b) >= _MIN_SLIVERS
    if in_a and in_b:
        return _split_both(a, b, a.positions[of_a], b.positions[of_b])
    return _split_near(a, b) if in_a else a, _split_near(b, a) if in_b else b


def _split_near(own: Triangles, other: Triangles) -> Triangles:
    """Split the slivers of `own` that are near `other`."""
    limit = _LIMIT_IN_EDGES * float(np.median(_side_lengths(other.positions[other.points])))
    bisector, obstacle = EdgeBisector(own), _build_bvh(other)
    while _halve_long_edges(
        bisector, _filter_touching(bisector.pieces, _find_slivers(bisector.pieces), obstacle), limit
    ):
        pass
    return bisector.pieces


def _shared_planes(slivers: Array, other: Triangles, tolerance: float) -> list[Array]:
    """Planes, each a normal and its offset, in which a sample of the slivers lies on `other`."""
    samples = slivers[:: len(slivers) // _MIN_SLIVERS]
    samples = samples[_build_bvh(other).locate(samples.mean(axis=1), tolerance)[0] >= 0]
    planes: list[Array] = []
    while len(samples) and len(planes) <= _MOST_PLANES:
        normals = np.cross(samples[:, 1] - samples[:, 0], samples[:, 2] - samples[:, 0])
        largest = lengths(normals).argmax()
        normal = unit(normals)[largest]
        planes.append(np.append(normal, samples[largest, 0] @ normal))
        samples = samples[np.abs(samples @ normal - planes[-1][3]).max(axis=1) > tolerance]
    return planes


def _off_planes(surface: Triangles, planes: list[Array], tolerance: float) -> Flags:
    off = np.ones(len(surface.points), np.bool_)
    for plane in planes:
        away = np.abs(surface.positions @ plane[:3] - plane[3]) > tolerance
        off &= away[surface.points].any(axis=1)
    return off


def _split_both(
    a: Triangles, b: Triangles, a_slivers: Array, b_slivers: Array
) -> tuple[Triangles, Triangles]:
    """Split both surfaces in turn, so that the boxes close in on where they cross.

    Slivers in a shared plane stay whole: they all cross, and splitting would only add crossings.
    """
    tolerance = 1e-9 * float(np.abs(a.positions).max())
    if len(planes := _shared_planes(a_slivers, b, tolerance)) > _MOST_PLANES:
        return a, b
    widths = (np.median(_side_lengths(s).min(axis=1)) for s in (a_slivers, b_slivers))
    limit = _LIMIT_IN_WIDTHS * float(max(widths))
    bisectors, near, busy = (EdgeBisector(a), EdgeBisector(b)), b, limit > 0
    while busy:
        busy = False
        for bisector in bisectors:
            own = bisector.pieces
            touching = _filter_touching(own, np.ones(len(own.points), np.bool_), _build_bvh(near))
            if np.count_nonzero(touching) > _MOST_PIECES * (len(a.points) + len(b.points)):
                return a, b
            if not touching.any():
                return bisectors[0].pieces, bisectors[1].pieces
            near = Triangles(own.positions, own.points[touching], own.labels[touching])
            busy |= _halve_long_edges(
                bisector, touching & _find_slivers(own) & _off_planes(own, planes, tolerance), limit
            )
    return bisectors[0].pieces, bisectors[1].pieces


def _halve_long_edges(bisector: EdgeBisector, pieces: Flags, limit: float) -> bool:
    """Halve these pieces' edges that are longer than `limit`, if enough are. True if it did."""
    long = bisector.lengths_along(pieces) > limit
    if worthwhile := bool(np.count_nonzero(long) >= _MIN_SLIVERS):
        bisector.halve(long)
    return worthwhile


def _side_lengths(corners: Array) -> FloatRows:
    """The lengths of the sides of triangles, given as (n, 3, 3) positions."""
    return lengths(corners - np.roll(corners, 1, axis=1))


def _build_bvh(surface: Triangles) -> TriangleBVH:
    return TriangleBVH(triangle_mesh(surface.positions, surface.points.ravel()))


def _filter_touching(own: Triangles, flags: Flags, obstacle: TriangleBVH) -> Flags:
    """Clear, in place, the flags of the triangles that are not near the obstacle."""
    children, _, boxes, _ = obstacle.tree
    _keep_touching.spread(len(flags), own.positions, own.points, children, boxes, flags)
    return flags


def _find_slivers(surface: Triangles) -> Flags:
    slivers = np.empty(len(surface.points), np.bool_)
    _flag_slivers.spread(len(slivers), surface.positions, surface.points, _SLIVER_RATIO, slivers)
    return slivers


@inlined
def _extent(positions: FloatRows, points: IntRows, triangle: int, axis: int) -> Triple:
    """The least and the greatest coordinate, and their difference."""
    a, b = positions[points[triangle, 0], axis], positions[points[triangle, 1], axis]
    c = positions[points[triangle, 2], axis]
    return min(a, b, c), max(a, b, c), max(a, b, c) - min(a, b, c)


@kernel(cost=4)
def _flag_slivers(
    start: int, stop: int, positions: FloatRows, points: IntRows, ratio: float, slivers: FlagsOut
) -> None:
    for triangle in range(start, stop):
        a, b, c = points[triangle, 0], points[triangle, 1], points[triangle, 2]
        normal = cross(offset(positions, a, b), offset(positions, a, c))
        x = _extent(positions, points, triangle, 0)[2]
        y = _extent(positions, points, triangle, 1)[2]
        z = _extent(positions, points, triangle, 2)[2]
        room = (x * y + y * z + z * x) / ratio
        slivers[triangle] = room * room > dot(normal, normal)


@kernel(cost=30)
def _keep_touching(
    start: int,
    stop: int,
    positions: FloatRows,
    points: IntRows,
    children: Ints,
    boxes: FloatRows,
    flags: FlagsOut,
) -> None:
    """Clear the flag of each triangle whose bounding box meets no leaf of a `TriangleBVH`."""
    stack = new_ints(STACK_SIZE, 0)
    for triangle in range(start, stop):
        stack[0], waiting, flags[triangle] = 0, int(flags[triangle]), False
        while waiting and not flags[triangle]:
            waiting -= 1
            node, meets = stack[waiting], True
            for axis in range(3):
                low, high, _ = _extent(positions, points, triangle, axis)
                meets = meets and low <= boxes[node, axis + 3] and boxes[node, axis] <= high
            if meets and children[node]:
                stack[waiting], stack[waiting + 1] = children[node], children[node] + 1
                waiting += 2
            else:
                flags[triangle] = meets
