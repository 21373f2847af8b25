"""The input of a remeshing: closest points on it, and attribute transfer from it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, blend_values, transfer_attributes
from geomcore.mesh.triangle_list import next_corner
from geomcore.numeric.arrays import gather, indices, where
from geomcore.numeric.grouping import first_members
from geomcore.numeric.heaps import drop_least, push
from geomcore.numeric.triangle_queries import nearest_on_segment, nearest_on_triangle
from geomcore.numeric.vec3 import Triple, minus, row
from geomcore.numeric.vectors import barycentric
from geomcore.ops.common.history_places import in_one_region
from geomcore.ops.common.refit_normals import refit_normals
from geomcore.ops.remesh._passes.feature_curves import FREE, PINNED, number_feature_curves
from geomcore.ops.remesh._passes.working_triangles import WorkingTriangles
from geomcore.query import measure
from geomcore.query.seams import fans_between, seam_edges
from geomcore.runtime.array_types import Array, Flags, FloatRows, FloatRowsOut, Ints, IntsOut
from geomcore.runtime.intrinsics import new_floats, new_ints
from geomcore.runtime.kernel import kernel, subroutine

#: A search gets past bumps by going on through triangles up to twice as far as the closest yet.
_DETOUR_SQUARED = 4.0
#: How many times its own size a triangle's places are continued beyond it, at most.
_FARTHEST = 8.0


class _Triangles(NamedTuple):
    """The source, as a search walks over it."""

    positions: FloatRows
    corner_points: Ints
    corner_pairs: Ints
    #: The feature curve of each half-edge, or `FREE`.
    side_curves: Ints


class SourceSurface:
    """The triangle mesh that the passes start from, divided into patches by feature curves."""

    def __init__(self, mesh: Mesh, features: Flags, corner_degrees: float = 180) -> None:
        self.mesh = mesh
        self._edge_curves, self._point_feature_curves = number_feature_curves(
            mesh, features, corner_degrees
        )
        self._side_curves = self._edge_curves[mesh.topology.corner_edges]

    def working_triangles(self) -> WorkingTriangles:
        """The source's own triangles, ready for the first pass."""
        topology = self.mesh.topology
        return WorkingTriangles(
            Mesh(self.mesh.positions, topology),
            self._point_feature_curves,
            topology.corner_faces,
            topology.corner_edges,
            self._edge_curves,
        )

    def project(self, triangles: WorkingTriangles) -> WorkingTriangles:
        """Move each point to the closest place on its own feature curve or patch of the source."""
        fans, points, places = self._locate_fans(triangles)
        positions = triangles.mesh.positions.copy()
        firsts = first_members(points, len(positions))
        moving = where((firsts >= 0) & (triangles.point_feature_curves != PINNED))
        at_points = places._replace(sources=self.mesh.corner_points[places.sources])
        positions[moving] = blend_values(self.mesh.positions, at_points)[firsts[moving]]
        return replace(
            triangles.moved(positions), source_triangles=(places.sources[::3] // 3)[fans]
        )

    def finish(self, triangles: WorkingTriangles) -> Mesh:
        """Make the result: the triangles, with the source's attributes at the closest places."""
        old, new = self.mesh, triangles.mesh
        if new.topology is old.topology and np.array_equal(new.positions, old.positions):
            return old
        fans, points, places = self._locate_fans(triangles)
        main_corners = places.sources[::3]

        firsts = first_members(points, new.point_count)
        used = where(firsts >= 0)
        main_points = np.empty(new.point_count, np.int32)
        main_points[used] = old.corner_points[main_corners[firsts[used]]]
        main_points[firsts < 0] = where(~old.topology.used_points)
        at_points = Blend(
            used, places.offsets, old.corner_points[places.sources], places.weights, firsts[used]
        )

        @cache
        def faces() -> Ints:
            starts, curves = main_corners[fans[::3]] // 3, np.full(new.face_count, FREE)
            return self._closest_places(measure.centres(new, "face"), starts, curves)[0]

        at_corners = places._replace(targets=indices(new.corner_count), rows=fans)

        named_by = cache(lambda: self._closest_faces(new, faces(), main_corners[fans] // 3))

        def history() -> Sources:
            return Sources(main_corners[fans], self._within_regions(new, named_by(), at_corners))

        result = transfer_attributes(
            old,
            new.face_offsets,
            new.corner_points,
            points=Sources(main_points, at_points),
            faces=lambda: Sources(faces(), history=named_by),
            corners=Sources(main_corners[fans], at_corners, history=history),
            edges=triangles.side_sources,
            positions=new.positions,
        )
        return self._with_normals(result, triangles)

    def _closest_faces(self, new: Mesh, found: Ints, at_corners: Ints) -> Ints:
        """Search again, from each corner, for the faces whose corners lie in several regions.

        One search can stop in the wrong region, beside the end of a seam.
        """
        old, found = self.mesh, found.copy()
        agree = in_one_region(old, found.repeat(3), at_corners).reshape(-1, 3).all(axis=1)
        mixed = np.flatnonzero(~agree)
        centres = new.positions[new.corner_points.reshape(-1, 3)[mixed]].mean(axis=1).repeat(3, 0)
        starts = at_corners.reshape(-1, 3)[mixed].ravel()
        tried, weights = self._closest_places(centres, starts, np.full(len(starts), FREE))
        corners = old.positions[old.corner_points.reshape(-1, 3)[tried]]
        misses = np.linalg.norm((corners * weights[..., None]).sum(axis=1) - centres, axis=1)
        found[mixed] = tried[3 * indices(len(mixed)) + misses.reshape(-1, 3).argmin(axis=1)]
        return found

    def _within_regions(self, new: Mesh, faces: Ints, blend: Blend) -> Blend:
        """A blend in which a corner that lies beyond its face's region continues that region."""
        assert blend.rows is not None
        old, rows, owners = self.mesh, blend.rows.copy(), faces.repeat(3)
        beyond = where(~in_one_region(old, owners, blend.sources[3 * rows] // 3))
        corners = 3 * owners[beyond, None] + indices(3)
        a, b, c = (old.positions[old.corner_points[column]] for column in corners.T)
        shares = barycentric(b - a, c - a, new.positions[new.corner_points[beyond]] - a)
        shares = shares.clip(-_FARTHEST, _FARTHEST)
        rows[beyond] = len(blend.offsets) - 1 + indices(len(beyond))
        return Blend(
            blend.targets,
            3 * indices(len(blend.offsets) + len(beyond)),
            np.append(blend.sources, corners),
            np.append(blend.weights, np.column_stack([1 - shares.sum(axis=1), shares])),
            rows,
        )

    def _with_normals(self, result: Mesh, triangles: WorkingTriangles) -> Mesh:
        if "normal" not in result.attributes:
            return result
        hard = seam_edges(self.mesh, self.mesh.attributes["normal"].values)
        if hard.mean() >= 0.5:  # Flat shading, which is what automatic normals give.
            return result.with_attribute("normal", "corner", np.zeros((result.corner_count, 3)))
        return refit_normals(result, hard=gather(hard, triangles.edge_sources()))

    def _locate_fans(self, triangles: WorkingTriangles) -> tuple[Ints, Ints, Blend]:
        """Find the closest place on the source for each fan of corners between feature edges.

        Returns each corner's fan, each fan's point, and for each fan a blend of three source
        corners by barycentric weights. The heaviest corner comes first. The order depends only on
        weights and points, so both sides of a feature curve blend to the same bits wherever it is
        no seam.
        """
        fans, count = fans_between(triangles.mesh, triangles.features())
        leaders = first_members(fans, count)
        points = triangles.mesh.corner_points[leaders]
        found, weights = self._closest_places(
            triangles.mesh.positions[points],
            triangles.source_triangles[leaders],
            triangles.point_feature_curves[points],
        )
        corners = 3 * found[:, None] + indices(3)
        order = np.lexsort((self.mesh.corner_points[corners], -weights))
        sources = np.take_along_axis(corners, order, axis=1).ravel()
        shares = np.take_along_axis(weights, order, axis=1).ravel()
        return fans, points, Blend(indices(count), 3 * indices(count + 1), sources, shares)

    def _closest_places(
        self, queries: FloatRows, starts: Array, curves: Array
    ) -> tuple[Ints, FloatRows]:
        """Each query's closest triangle and barycentric weights, searching from `starts`."""
        mesh, found, weights = self.mesh, starts.astype(np.int32), np.zeros((len(queries), 3))
        surface = _Triangles(
            mesh.positions, mesh.corner_points, mesh.topology.corner_pairs, self._side_curves
        )
        _search.spread(len(queries), surface, queries, curves, found, weights)
        return found, weights


@subroutine
def _closest_on_triangle(
    positions: FloatRows, points: Ints, triangle: int, query: Triple
) -> tuple[float, Triple]:
    return nearest_on_triangle(
        minus(row(positions, points[3 * triangle]), query),
        minus(row(positions, points[3 * triangle + 1]), query),
        minus(row(positions, points[3 * triangle + 2]), query),
    )


@subroutine
def _closest_on_side(
    positions: FloatRows, points: Ints, side: int, query: Triple
) -> tuple[float, Triple]:
    """The squared distance to a half-edge, and the barycentric weights in its triangle.

    It is measured from the lower point, so that the triangles on an edge agree to the last bit.
    """
    low, high = (
        (side, next_corner(side))
        if points[side] < points[next_corner(side)]
        else (next_corner(side), side)
    )
    squared, share = nearest_on_segment(
        minus(row(positions, points[low]), query), minus(row(positions, points[high]), query)
    )
    start, end = (1 - share, share) if low == side else (share, 1 - share)
    return squared, ((start, end, 0.0), (0.0, start, end), (end, 0.0, start))[side % 3]


@kernel(cost=30)
def _search(
    start: int,
    stop: int,
    surface: _Triangles,
    queries: FloatRows,
    curves: Ints,
    found: IntsOut,
    weights: FloatRowsOut,
) -> None:
    """Best-first search for closest points, from the triangle in `found`, within its patch.

    Unlike a BVH of the whole mesh, this cannot jump a seam or to the far side of a thin wall. A
    query with a feature curve in `curves` accepts only places on that curve.
    """
    positions, points, pairs, side_curves = surface
    count = len(points) // 3
    keys, waiting, seen_by = new_floats(count), new_ints(count, 0), new_ints(count, -1)
    for index in range(start, stop):
        query, best = row(queries, index), math.inf
        best_shares = (1.0, 0.0, 0.0)
        keys[0], waiting[0], seen_by[found[index]] = 0.0, found[index], index
        size = 1
        while size and keys[0] < _DETOUR_SQUARED * best:
            triangle = waiting[0]
            size -= 1
            drop_least(keys, waiting, size)
            if curves[index] < 0:
                squared, shares = _closest_on_triangle(positions, points, triangle, query)
                if squared < best:
                    best, best_shares, found[index] = squared, shares, triangle
            for side in range(3 * triangle, 3 * triangle + 3):
                beyond = pairs[side] // 3
                if side_curves[side] == FREE:
                    if seen_by[beyond] != index:
                        seen_by[beyond] = index
                        squared, _ = _closest_on_triangle(positions, points, beyond, query)
                        push(keys, waiting, size, squared, beyond)
                        size += 1
                elif side_curves[side] == curves[index]:
                    squared, shares = _closest_on_side(positions, points, side, query)
                    if squared < best:
                        best, best_shares, found[index] = squared, shares, triangle
        weights[index, 0], weights[index, 1], weights[index, 2] = best_shares
