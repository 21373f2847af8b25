"""A patch whose border is a mesh's curves."""

from __future__ import annotations

import numpy as np

from geomcore.errors import MeshloomError, warn
from geomcore.exact.classify import NO_CURVES, segment_surface
from geomcore.exact.meshing import span_border
from geomcore.exact.places import spelled
from geomcore.exact.shapes import Plane, Surface
from geomcore.mesh import Mesh, polylines
from geomcore.mesh.attribute_transfer import transfer_attributes
from geomcore.numeric.arrays import flags_at, indices, offsets_of
from geomcore.ops.repair.weld import close_leaders
from geomcore.ops.results import NewPoints
from geomcore.runtime.array_types import Array

#: Points of the border are one if they are within this share of its size.
_JOIN = 1e-6


def span_curves(
    mesh: Mesh, surface: Surface, segments: int = 0, *, flip: bool = False, other_side: bool = False
) -> NewPoints:
    """Mesh a surface within the curves, whose points stay exactly where they are.

    A plane is moved and tilted to fit them, and keeps only the side that it faces. The points that
    are added take their values from the nearest of the border's.
    """
    sources, links = _border(mesh)
    border = mesh.positions[sources]
    if isinstance(surface, Plane):
        surface = _fitted(border, surface.axis)
    gaps = surface.distance(border)
    if gaps.max() > 0.01 * (surface.radius or np.ptp(border, axis=0).max()):
        name = type(surface).__name__.lower()
        warn(
            f"the border lies {gaps.max():.3g} off the {name} at {spelled(border[gaps.argmax()])}; "
            "Project puts it there"
        )
    span = span_border(
        surface, border, links[:, ::-1] if other_side else links, segments, flip=flip
    )
    inner = span.positions[len(border) :]
    nearest = np.zeros(len(inner), np.int32)
    if len(inner) and any(item.domain == "point" for item in mesh.attributes.values()):
        dots = np.c_[indices(len(border)), indices(len(border))]
        nearest = segment_surface(border, dots).nearest(inner).faces
    result = transfer_attributes(
        mesh,
        offsets_of(span.sizes),
        span.corner_points,
        points=np.r_[sources, sources[nearest]],
        faces=np.full(len(span.sizes), -1),
        corners=np.full(len(span.corner_points), -1),
        positions=span.positions,
        curves=polylines.NO_CURVES,
    )
    new_points = flags_at(slice(len(border), None), result.point_count)
    return NewPoints(result.with_attribute("uv", "corner", span.uv), new_points)


def _border(mesh: Mesh) -> tuple[Array, Array]:
    """The points that the curves use, and their segments as pairs of those. They must connect."""
    if not mesh.curve_count:
        raise MeshloomError(NO_CURVES)
    curves = mesh.topology.curves
    path = mesh.positions[curves.points]
    reach = _JOIN * float(np.ptp(path, axis=0).max())
    starts, same = curves.segments(), close_leaders(path, reach)
    links = np.c_[same[starts], same[starts + 1]]
    used, links = np.unique(links[links[:, 0] != links[:, 1]], return_inverse=True)
    if len(loose := np.flatnonzero(np.bincount(links.ravel()) % 2)):
        where = spelled(path[used[loose[0]]])
        raise MeshloomError(
            f"the border does not connect: a curve ends at {where} and none goes on"
        )
    if len(used) < 3:
        raise MeshloomError("the border needs at least 3 different points")
    return curves.points[used], links.reshape(-1, 2)


def _fitted(border: Array, facing: Array) -> Plane:
    """The plane nearest to the points. Edge on to `facing`, it faces +X, +Y or +Z if it can."""
    centre = border.mean(axis=0)
    normal = np.linalg.svd(border - centre, full_matrices=False)[2][2]
    lean = normal @ facing
    if abs(lean) < 1e-9:
        lean = normal[np.abs(normal).round(9).argmax()]
    return Plane(centre, normal if lean > 0 else -normal)
