"""Move a mesh's points onto an analytic shape."""

from __future__ import annotations

import numpy as np

from geomcore.exact.analytic import Cylinder, Line, Plane, Shape, Sphere
from geomcore.mesh import Mesh
from geomcore.numeric.vec3 import combined, cross, dot, minus, normalised, row
from geomcore.ops.attributes.set_normals import with_refitted_normals
from geomcore.runtime.array_types import Amount, FloatRows, FloatRowsOut, Floats
from geomcore.runtime.kernel import kernel


def project_points(mesh: Mesh, shape: Shape, shares: Amount) -> Mesh:
    """Move each point a share of the way to where `shape.project` puts it."""
    frame = np.array([shape.centre, shape._frame[0], shape.axis])
    kind = [isinstance(shape, kinds) for kinds in (Plane, Sphere, Line | Cylinder)]
    out = np.empty((mesh.point_count, 3))
    _move.spread(len(out), mesh.positions, np.ravel(shares), frame, shape.radius, *kind, out)
    return with_refitted_normals(Mesh(out, mesh.topology, mesh.attributes), mesh)


@kernel(cost=3)
def _move(
    start: int,
    stop: int,
    positions: FloatRows,
    shares: Floats,
    frame: FloatRows,
    radius: float,
    plane: bool,
    sphere: bool,
    long: bool,
    out: FloatRowsOut,
) -> None:
    centre, first, axis = row(frame, 0), row(frame, 1), row(frame, 2)
    second = cross(axis, first)
    for point in range(start, stop):
        here, share = row(positions, point), shares[min(point, len(shares) - 1)]
        arm = minus(here, centre)
        if plane:
            goal = combined(here, 1.0, axis, -dot(arm, axis))
        elif sphere:
            goal = combined(centre, 1.0, normalised(arm) if dot(arm, arm) > 0 else axis, radius)
        else:  # A line is a cylinder without a radius, and a circle is one without a length.
            across = combined(first, dot(arm, first), second, dot(arm, second))
            goal = combined(centre, 1.0, axis, dot(arm, axis) if long else 0.0)
            goal = combined(
                goal, 1.0, normalised(across) if dot(across, across) > 0 else first, radius
            )
        out[point, 0], out[point, 1], out[point, 2] = combined(here, 1 - share, goal, share)
