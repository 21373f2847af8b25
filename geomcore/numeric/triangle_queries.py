"""The closest point on a segment or triangle, and ray-triangle intersection. For kernels.

The vertices `a`, `b` and `c` are relative to the query point, or to the ray's origin. Such a
relative position is called an *arm*.
"""

from __future__ import annotations

import math

from geomcore.numeric.vec3 import Triple, cross, dot, minus
from geomcore.runtime.kernel import inlined, subroutine


@subroutine
def nearest_on_segment(a: Triple, b: Triple) -> tuple[float, float]:
    """The squared distance to a segment, and the closest point's parameter: 0 at `a`, 1 at `b`."""
    along = minus(b, a)
    squared_length, projection = dot(along, along), -dot(a, along)
    if projection <= 0 or squared_length == 0:
        return dot(a, a), 0.0
    if projection >= squared_length:
        return dot(b, b), 1.0
    share = projection / squared_length
    gap = (a[0] + share * along[0], a[1] + share * along[1], a[2] + share * along[2])
    return dot(gap, gap), share


@subroutine
def nearest_on_triangle(a: Triple, b: Triple, c: Triple) -> tuple[float, Triple]:
    """The squared distance to a triangle, and the barycentric coordinates of the closest point."""
    ab, ac = minus(b, a), minus(c, a)
    normal = cross(ab, ac)
    size = dot(normal, normal)
    u = v = w = -1.0  # A triangle without area is only its three sides.
    if size > 1e-20 * dot(ab, ab) * dot(ac, ac):
        v, w = dot(cross(ac, a), normal) / size, dot(cross(a, ab), normal) / size
        u = 1 - v - w
        if u > 0 and v > 0 and w > 0:
            height = dot(a, normal)
            return height / size * height, (u, v, w)
    best, weights = math.inf, (1.0, 0.0, 0.0)
    if w <= 0:
        best, share = nearest_on_segment(a, b)
        weights = (1 - share, share, 0.0)
    if u <= 0:
        squared, share = nearest_on_segment(b, c)
        if squared < best:
            best, weights = squared, (0.0, 1 - share, share)
    if v <= 0:
        squared, share = nearest_on_segment(c, a)
        if squared < best:
            best, weights = squared, (share, 0.0, 1 - share)
    return best, weights


@inlined
def _to_ray_space(arm: Triple, direction: Triple, axis: int) -> Triple:
    """Shear an arm so that the ray becomes the Z axis."""
    (x, y, z), (dx, dy, dz) = arm, direction
    if axis == 0:
        x, y, z, dx, dy, dz = y, z, x, dy, dz, dx
    elif axis == 1:
        x, y, z, dx, dy, dz = z, x, y, dz, dx, dy
    depth = z / dz
    return x - depth * dx, y - depth * dy, depth


@subroutine
def ray_to_triangle(a: Triple, b: Triple, c: Triple, direction: Triple, axis: int) -> float:
    """The distance along a ray to a triangle, front or back; infinity for a miss.

    `direction` has length 1, and `axis` is its largest component. Two triangles compute exactly
    opposite values for the edge that they share, so no ray passes between them (Woop, Benthin and
    Wald, "Watertight Ray/Triangle Intersection", 2013).
    """
    ax, ay, az = _to_ray_space(a, direction, axis)
    bx, by, bz = _to_ray_space(b, direction, axis)
    cx, cy, cz = _to_ray_space(c, direction, axis)
    # Seen edge on, a triangle far to one side could otherwise be hit by rounding alone.
    if min(ax, bx, cx) > 0 or max(ax, bx, cx) < 0 or min(ay, by, cy) > 0 or max(ay, by, cy) < 0:
        return math.inf
    u, v, w = bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx
    if (min(u, v, w) < 0 and max(u, v, w) > 0) or u + v + w == 0:
        return math.inf
    distance = (u * az + v * bz + w * cz) / (u + v + w)
    if distance >= -1e-12 * max(abs(az), abs(bz), abs(cz)):
        return max(distance, 0.0)
    return math.inf
