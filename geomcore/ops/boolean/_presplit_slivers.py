"""Cut long, thin triangles short where they pass another surface, before a boolean.

manifold3d compares every two triangles whose boxes meet. The box of a sliver that lies askew holds
much of the other surface, so a fan against a dense mesh would cost the product of their sizes.
"""

from __future__ import annotations

import numpy as np

from geomcore.mesh.triangle_list import triangle_mesh
from geomcore.numeric.vec3 import Triple, cross, dot, offset
from geomcore.numeric.vectors import lengths, unit
from geomcore.ops.boolean._bisect_edges import CutEdges
from geomcore.ops.boolean._manifold3d import Triangles
from geomcore.query.bvh import STACK_SIZE, TriangleBVH
from geomcore.runtime.array_types import Array, Flags, FlagsOut, FloatRows, IntRows, Ints
from geomcore.runtime.intrinsics import new_ints
from geomcore.runtime.kernel import inlined, kernel

#: Fewer slivers than this cost little as they are.
_MANY = 2000
#: A sliver's box has this many times its area.
_BAGGY = 100
#: Slivers are left this many times as long as the other surface's edges.
_REACH = 8
#: Among other slivers, they are left this many times as long as those are wide.
_REACH_IN_WIDTHS = 64
#: With this many pieces near the other surface for each triangle, cutting is given up.
_CROWD = 4
#: So it is if the surfaces lie against each other in more planes than this.
_MOST_PLANES = 6


def shortened_slivers(a: Triangles, b: Triangles) -> tuple[Triangles, Triangles]:
    """The same surfaces. Each piece has the label of its triangle."""
    if min(len(a.points), len(b.points)) < _MANY:
        return a, b
    of_a, of_b = (surface.points[_baggy(surface)] for surface in (a, b))
    in_a, in_b = len(of_a) >= _MANY, len(of_b) >= _MANY
    if in_a and in_b:
        return _against_each_other(a, b, a.positions[of_a], b.positions[of_b])
    return _against(a, b) if in_a else a, _against(b, a) if in_b else b


def _against(own: Triangles, other: Triangles) -> Triangles:
    limit = _REACH * float(np.median(_side_lengths(other.positions[other.points])))
    cut, obstacle = CutEdges(own), _as_surface(other)
    while _halved(cut, _touching(cut.pieces, _baggy(cut.pieces), obstacle), limit):
        pass
    return cut.pieces


def _shared_planes(slivers: Array, other: Triangles, reach: float) -> list[Array]:
    """Some planes, as a normal and its offset, in which slivers lie against a surface."""
    samples = slivers[:: len(slivers) // _MANY]
    samples = samples[_as_surface(other).locate(samples.mean(axis=1), reach)[0] >= 0]
    planes: list[Array] = []
    while len(samples) and len(planes) <= _MOST_PLANES:
        normals = np.cross(samples[:, 1] - samples[:, 0], samples[:, 2] - samples[:, 0])
        largest = lengths(normals).argmax()
        normal = unit(normals)[largest]
        planes.append(np.append(normal, samples[largest, 0] @ normal))
        samples = samples[np.abs(samples @ normal - planes[-1][3]).max(axis=1) > reach]
    return planes


def _off_planes(surface: Triangles, planes: list[Array], reach: float) -> Flags:
    off = np.ones(len(surface.points), np.bool_)
    for plane in planes:
        away = np.abs(surface.positions @ plane[:3] - plane[3]) > reach
        off &= away[surface.points].any(axis=1)
    return off


def _against_each_other(
    a: Triangles, b: Triangles, a_slivers: Array, b_slivers: Array
) -> tuple[Triangles, Triangles]:
    """Each round cuts both, so that the boxes close in on where the surfaces cross.

    Slivers in a shared plane stay whole: they all cross, and cutting would only add crossings.
    """
    reach = 1e-9 * float(np.abs(a.positions).max())
    if len(planes := _shared_planes(a_slivers, b, reach)) > _MOST_PLANES:
        return a, b
    widths = (np.median(_side_lengths(s).min(axis=1)) for s in (a_slivers, b_slivers))
    limit = _REACH_IN_WIDTHS * float(max(widths))
    cuts, near, busy = (CutEdges(a), CutEdges(b)), b, limit > 0
    while busy:
        busy = False
        for cut in cuts:
            own = cut.pieces
            touching = _touching(own, np.ones(len(own.points), np.bool_), _as_surface(near))
            if np.count_nonzero(touching) > _CROWD * (len(a.points) + len(b.points)):
                return a, b
            if not touching.any():
                return cuts[0].pieces, cuts[1].pieces
            near = Triangles(own.positions, own.points[touching], own.labels[touching])
            busy |= _halved(cut, touching & _baggy(own) & _off_planes(own, planes, reach), limit)
    return cuts[0].pieces, cuts[1].pieces


def _halved(cut: CutEdges, pieces: Flags, limit: float) -> bool:
    long = cut.lengths_along(pieces) > limit
    if worthwhile := bool(np.count_nonzero(long) >= _MANY):
        cut.halve(long)
    return worthwhile


def _side_lengths(corners: Array) -> FloatRows:
    """Of triangles, given as (n, 3, 3) places."""
    return lengths(corners - np.roll(corners, 1, axis=1))


def _as_surface(surface: Triangles) -> TriangleBVH:
    return TriangleBVH(triangle_mesh(surface.positions, surface.points.ravel()))


def _touching(own: Triangles, flags: Flags, obstacle: TriangleBVH) -> Flags:
    children, _, boxes, _ = obstacle.tree
    _keep_touching.spread(len(flags), own.positions, own.points, children, boxes, flags)
    return flags


def _baggy(surface: Triangles) -> Flags:
    baggy = np.empty(len(surface.points), np.bool_)
    _flag_baggy.spread(len(baggy), surface.positions, surface.points, _BAGGY, baggy)
    return baggy


@inlined
def _extent(positions: FloatRows, points: IntRows, triangle: int, axis: int) -> Triple:
    """The least and the greatest coordinate, and their difference."""
    a, b = positions[points[triangle, 0], axis], positions[points[triangle, 1], axis]
    c = positions[points[triangle, 2], axis]
    return min(a, b, c), max(a, b, c), max(a, b, c) - min(a, b, c)


@kernel(cost=4)
def _flag_baggy(
    start: int, stop: int, positions: FloatRows, points: IntRows, ratio: float, baggy: FlagsOut
) -> None:
    for triangle in range(start, stop):
        a, b, c = points[triangle, 0], points[triangle, 1], points[triangle, 2]
        normal = cross(offset(positions, a, b), offset(positions, a, c))
        x = _extent(positions, points, triangle, 0)[2]
        y = _extent(positions, points, triangle, 1)[2]
        z = _extent(positions, points, triangle, 2)[2]
        room = (x * y + y * z + z * x) / ratio
        baggy[triangle] = room * room > dot(normal, normal)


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
    """Leave those triangles flagged whose box meets that of a leaf of a `TriangleBVH`."""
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
