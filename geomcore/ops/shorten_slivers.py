"""Cut long, thin triangles short where they pass another surface, before a boolean.

manifold3d compares every two triangles whose boxes meet. The box of a sliver that lies askew holds
much of the other surface, so a fan against a dense mesh would cost the product of their sizes.
"""

from __future__ import annotations

import numpy as np

from geomcore import measure
from geomcore.arrays import Flags, FlagsOut, FloatRows, IntRows, Ints, flags_at
from geomcore.kernel import inlined, kernel, new_ints
from geomcore.measure import Triple, cross, dot, offset
from geomcore.ops.drafting.draft import Draft, triangle_mesh
from geomcore.ops.drafting.features import FREE
from geomcore.ops.drafting.split import split_pass
from geomcore.ops.manifolds import Triangles
from geomcore.spatial import STACK_SIZE, Surface

#: Fewer slivers than this cost little as they are.
_MANY = 2000
#: A sliver's box has this many times its area.
_BAGGY = 100
#: Slivers are left this many times as long as the other surface's edges.
_REACH = 8


def shortened_slivers(own: Triangles, other: Triangles) -> Triangles:
    """The same surface. Each piece has the label of its triangle."""
    if min(len(own.points), len(other.points)) < _MANY or (baggy := _baggy(own)).sum() < _MANY:
        return own
    obstacle = triangle_mesh(other.positions, other.points.ravel())
    limit = _REACH * np.median(measure.edge_lengths(obstacle))
    children, _, boxes, _ = Surface(obstacle).tree
    mesh = triangle_mesh(own.positions, own.points.ravel())
    unlined = np.full(mesh.point_count, FREE, np.int32)
    draft = Draft(mesh, unlined, own.labels.repeat(3), mesh.corner_points * 0 - 1, unlined[:0])
    while True:
        _keep_touching.spread(len(baggy), own.positions, own.points, children, boxes, baggy)
        long = flags_at(mesh.topology.corner_edges[baggy.repeat(3)], mesh.edge_count)
        lengths = measure.edge_lengths(mesh) * long
        if np.count_nonzero(lengths > limit) < _MANY:
            return own
        # The longest go first, or their neighbours' new diagonals would be cut again and again.
        draft = split_pass(draft, lengths > max(limit, np.sort(lengths)[-_MANY] / 2))
        mesh = draft.mesh
        own = Triangles(mesh.positions, mesh.corner_points.reshape(-1, 3), draft.homes[::3])
        baggy = _baggy(own)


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
    """Leave those triangles flagged whose box meets that of a leaf of a `Surface`."""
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
