"""Classify points as inside, on the boundary or outside of a mesh's solid, faces or curves."""

from __future__ import annotations

import numpy as np

from geomcore.errors import MeshloomError, counted
from geomcore.exact._bvh_kernels import count_windings
from geomcore.exact._ray_grid import windings_by_grid
from geomcore.exact.point_location import places_from_flags
from geomcore.mesh import Mesh
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import indices
from geomcore.query.bvh import TriangleBVH
from geomcore.runtime.array_types import Array, Flags

NO_CURVES = "the mesh has no curves; Edges To Curves makes them from edges"
#: Fewer points than this do not repay a grid.
_MANY_POINTS = 4096


def classify_points(target: Mesh, points: Array, tolerance: float, against: str = "auto") -> Array:
    """The `Place` of each point, where `against` is `solid`, `faces`, `curves` or `auto`.

    Inside a solid, the winding number is not zero. Inside faces or curves means on them, and their
    boundary is the boundary edges or the free ends.
    """
    topology = target.topology
    open_edges = topology.edge_uses & 1 == 1
    if against == "auto":
        if not target.face_count and not target.curve_count:
            raise MeshloomError("the target has no faces or curves")
        against = "curves" if not target.face_count else "faces" if open_edges.any() else "solid"
    # Rounding alone must not put a point off a slanted face.
    tolerance = max(tolerance, 1e-12 * np.abs(target.positions).max(initial=0))
    if against == "curves":
        if not target.curve_count:
            raise MeshloomError(NO_CURVES.replace("mesh", "target"))
        curves = topology.curves
        starts = curves.segments()
        links = np.c_[curves.points[starts], curves.points[starts + 1]]
        near = _near_segments(target, links, points, np.ones(len(points), np.bool_), tolerance)
        ends = np.flatnonzero(np.bincount(links.ravel()) == 1)
        return places_from_flags(
            near, _near_segments(target, np.c_[ends, ends], points, near, tolerance)
        )
    if not target.face_count:
        raise MeshloomError("the target has no faces")
    if against == "solid" and open_edges.any():
        edges = counted(int(open_edges.sum()), "open edge")
        raise MeshloomError(f"the target is no solid: it has {edges}; try Weld or Fill Holes")
    many = against == "solid" and len(points) >= _MANY_POINTS
    if many and (by_grid := windings_by_grid(target, points, tolerance)):
        return places_from_flags(by_grid[0] != 0, by_grid[1])
    bvh = TriangleBVH(target)
    near = bvh.locate(points, tolerance)[0] >= 0
    if against == "faces":
        borders = target.edge_points[topology.edge_uses == 1]
        return places_from_flags(near, _near_segments(target, borders, points, near, tolerance))
    windings = np.zeros(len(points), np.int32)
    count_windings.spread(len(points), bvh.tree, points, windings)
    return places_from_flags(windings != 0, near)


def segment_bvh(positions: Array, links: Array) -> TriangleBVH:
    """A BVH over segments, given as pairs of points. Each is a triangle without area."""
    topology = Topology(len(positions), 3 * indices(len(links) + 1), links[:, [0, 1, 1]].ravel())
    return TriangleBVH(Mesh(positions, topology))


def _near_segments(
    mesh: Mesh, links: Array, points: Array, asked: Flags, tolerance: float
) -> Flags:
    """Which of the asked points are on a segment."""
    near = np.zeros(len(points), np.bool_)
    if len(links) and asked.any():
        found, _ = segment_bvh(mesh.positions, links).locate(points[asked], tolerance)
        near[asked] = found >= 0
    return near
