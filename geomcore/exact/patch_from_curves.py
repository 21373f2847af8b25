"""Mesh a patch of a plane, a cylinder or a sphere whose border is a mesh's curves."""

from __future__ import annotations

import numpy as np

from geomcore.curves.surface_builder import with_values_of_curves
from geomcore.errors import MeshloomError, warn
from geomcore.exact._meshing import mesh_within_border
from geomcore.exact.analytic import Plane, Surface
from geomcore.exact.classify import NO_CURVES, segment_bvh
from geomcore.exact.point_location import format_point
from geomcore.mesh import Mesh, polylines
from geomcore.mesh.attribute_transfer import transfer_attributes
from geomcore.mesh.curve_attributes import without_curve_attributes
from geomcore.numeric.arrays import flags_at, indices, offsets_of
from geomcore.ops.repair.weld import find_weld_leaders
from geomcore.ops.results import NewPoints
from geomcore.runtime.array_types import Array

#: Points of the border are one if they are within this fraction of its size.
_JOIN = 1e-6


def span_curves(
    mesh: Mesh, surface: Surface, segments: int = 0, *, flip: bool = False, other_side: bool = False
) -> NewPoints:
    """Mesh a surface within the curves, whose points stay exactly where they are.

    A plane is moved and tilted to fit them, and keeps only the side that it faces. The points that
    are added take their attributes from the nearest of the border's, and the faces from the
    first curve.
    """
    sources, links = _border(mesh)
    border = mesh.positions[sources]
    if isinstance(surface, Plane):
        surface = _fit_plane(border, surface.axis)
    gaps = surface.distance(border)
    if gaps.max() > 0.01 * (surface.radius or np.ptp(border, axis=0).max()):
        name = type(surface).__name__.lower()
        worst = format_point(border[gaps.argmax()])
        warn(f"the border lies {gaps.max():.3g} off the {name} at {worst}; Project puts it there")
    meshed = mesh_within_border(
        surface, border, links[:, ::-1] if other_side else links, segments, flip=flip
    )
    inner = meshed.positions[len(border) :]
    nearest = np.zeros(len(inner), np.int32)
    if len(inner) and any(item.domain == "point" for item in mesh.attributes.values()):
        dots = np.c_[indices(len(border)), indices(len(border))]
        nearest = segment_bvh(border, dots).nearest(inner).faces
    result = transfer_attributes(
        without_curve_attributes(mesh),
        offsets_of(meshed.sizes),
        meshed.corner_points,
        points=np.r_[sources, sources[nearest]],
        faces=np.full(len(meshed.sizes), -1),
        corners=np.full(len(meshed.corner_points), -1),
        positions=meshed.positions,
        curves=polylines.NO_CURVES,
    )
    result = with_values_of_curves(result, [(mesh, lambda: np.zeros(len(meshed.sizes), np.int32))])
    new_points = flags_at(slice(len(border), None), result.point_count)
    return NewPoints(result.with_attribute("uv", "corner", meshed.uv), new_points)


def _border(mesh: Mesh) -> tuple[Array, Array]:
    """The points that the curves use, and their segments as pairs of those. They must connect."""
    if not mesh.curve_count:
        raise MeshloomError(NO_CURVES)
    curves = mesh.topology.curves
    path = mesh.positions[curves.points]
    reach = _JOIN * float(np.ptp(path, axis=0).max())
    starts, same = curves.segments(), find_weld_leaders(path, reach)
    links = np.c_[same[starts], same[starts + 1]]
    used, links = np.unique(links[links[:, 0] != links[:, 1]], return_inverse=True)
    if len(loose := np.flatnonzero(np.bincount(links.ravel()) % 2)):
        where = format_point(path[used[loose[0]]])
        raise MeshloomError(
            f"the border does not connect: a curve ends at {where} and none goes on"
        )
    if len(used) < 3:
        raise MeshloomError("the border needs at least 3 different points")
    return curves.points[used], links.reshape(-1, 2)


def _fit_plane(border: Array, facing: Array) -> Plane:
    """The least-squares plane, turned to `facing`. Edge on to that, it faces +X, +Y or +Z."""
    centre = border.mean(axis=0)
    normal = np.linalg.svd(border - centre, full_matrices=False)[2][2]
    lean = normal @ facing
    if abs(lean) < 1e-9:
        lean = normal[np.abs(normal).round(9).argmax()]
    return Plane(centre, normal if lean > 0 else -normal)
