"""The surface that a draft started as: finding places on it, and taking its attributes."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Blend, Sources, mixed, transfer_attributes
from geomcore.mesh.triangle_list import next_corner
from geomcore.numeric.arrays import gather, indices, where
from geomcore.numeric.grouping import first_members
from geomcore.numeric.heaps import drop_least, push
from geomcore.numeric.triangle_queries import nearest_on_segment, nearest_on_triangle
from geomcore.numeric.vec3 import Triple, minus, row
from geomcore.ops.common.refit_normals import refit_normals
from geomcore.ops.remesh._passes.feature_curves import FREE, PINNED, number_lines
from geomcore.ops.remesh._passes.working_triangles import WorkingTriangles
from geomcore.query import measure
from geomcore.query.seams import fans_between, seam_edges
from geomcore.runtime.array_types import Array, Flags, FloatRows, FloatRowsOut, Ints, IntsOut
from geomcore.runtime.intrinsics import new_floats, new_ints
from geomcore.runtime.kernel import kernel, subroutine

#: A search gets past bumps by going on through triangles up to twice as far as its best.
_DETOUR_SQUARED = 4.0


class Original:
    """A mesh of triangles, divided by the lines of its feature edges."""

    def __init__(self, mesh: Mesh, features: Flags, corner_degrees: float = 180) -> None:
        self.mesh = mesh
        self._edge_lines, self._point_lines = number_lines(mesh, features, corner_degrees)
        self._side_lines = self._edge_lines[mesh.topology.corner_edges]

    def draft(self) -> WorkingTriangles:
        topology = self.mesh.topology
        return WorkingTriangles(
            Mesh(self.mesh.positions, topology),
            self._point_lines,
            topology.corner_faces,
            topology.corner_edges,
            self._edge_lines,
        )

    def project(self, draft: WorkingTriangles) -> WorkingTriangles:
        """Move each point to the nearest place on its own line or part of the surface."""
        fans, points, places = self._places(draft)
        positions = draft.mesh.positions.copy()
        firsts = first_members(points, len(positions))
        moving = where((firsts >= 0) & (draft.point_lines != PINNED))
        at_points = places._replace(sources=self.mesh.corner_points[places.sources])
        positions[moving] = mixed(self.mesh.positions, at_points)[firsts[moving]]
        return replace(draft.moved(positions), homes=(places.sources[::3] // 3)[fans])

    def finish(self, draft: WorkingTriangles) -> Mesh:
        """Give a draft the attributes that the original has at the same places."""
        old, new = self.mesh, draft.mesh
        if new.topology is old.topology and np.array_equal(new.positions, old.positions):
            return old
        fans, points, places = self._places(draft)
        main_corners = places.sources[::3]

        firsts = first_members(points, new.point_count)
        used = where(firsts >= 0)
        main_points = np.empty(new.point_count, np.int32)
        main_points[used] = old.corner_points[main_corners[firsts[used]]]
        main_points[firsts < 0] = where(~old.topology.used_points)
        at_points = Blend(
            used, places.offsets, old.corner_points[places.sources], places.weights, firsts[used]
        )

        def faces() -> Ints:
            homes, lines = main_corners[fans[::3]] // 3, np.full(new.face_count, FREE)
            return self._search(measure.centres(new, "face"), homes, lines)[0]

        at_corners = places._replace(targets=indices(new.corner_count), rows=fans)
        result = transfer_attributes(
            old,
            new.face_offsets,
            new.corner_points,
            points=Sources(main_points, at_points),
            faces=faces,
            corners=Sources(main_corners[fans], at_corners),
            edges=draft.side_sources,
            positions=new.positions,
        )
        return self._with_normals(result, draft)

    def _with_normals(self, result: Mesh, draft: WorkingTriangles) -> Mesh:
        if "normal" not in result.attributes:
            return result
        hard = seam_edges(self.mesh, self.mesh.attributes["normal"].values)
        if hard.mean() >= 0.5:  # Flat shading, which is what automatic normals give.
            return result.with_attribute("normal", "corner", np.zeros((result.corner_count, 3)))
        return refit_normals(result, hard=gather(hard, draft.edge_sources()))

    def _places(self, draft: WorkingTriangles) -> tuple[Ints, Ints, Blend]:
        """Each corner's fan, each fan's point, and the old corners that each fan lies between.

        The heaviest corner comes first. The order depends only on weights and points, so both
        sides of a line blend to the same bits wherever it is no seam.
        """
        fans, count = fans_between(draft.mesh, draft.features())
        leaders = first_members(fans, count)
        points = draft.mesh.corner_points[leaders]
        triangles, weights = self._search(
            draft.mesh.positions[points], draft.homes[leaders], draft.point_lines[points]
        )
        corners = 3 * triangles[:, None] + indices(3)
        order = np.lexsort((self.mesh.corner_points[corners], -weights))
        sources = np.take_along_axis(corners, order, axis=1).ravel()
        shares = np.take_along_axis(weights, order, axis=1).ravel()
        return fans, points, Blend(indices(count), 3 * indices(count + 1), sources, shares)

    def _search(self, queries: FloatRows, homes: Array, lines: Array) -> tuple[Ints, FloatRows]:
        mesh, found, weights = self.mesh, homes.astype(np.int32), np.zeros((len(queries), 3))
        surface = mesh.positions, mesh.corner_points, mesh.topology.corner_pairs, self._side_lines
        _search.spread(len(queries), *surface, queries, lines, found, weights)
        return found, weights


@subroutine
def _to_triangle(
    positions: FloatRows, points: Ints, triangle: int, query: Triple
) -> tuple[float, Triple]:
    return nearest_on_triangle(
        minus(row(positions, points[3 * triangle]), query),
        minus(row(positions, points[3 * triangle + 1]), query),
        minus(row(positions, points[3 * triangle + 2]), query),
    )


@subroutine
def _to_side(positions: FloatRows, points: Ints, side: int, query: Triple) -> tuple[float, Triple]:
    """Measured from the lower point, so that the triangles on an edge agree to the last bit."""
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
    positions: FloatRows,
    points: Ints,
    pairs: Ints,
    side_lines: Ints,
    queries: FloatRows,
    lines: Ints,
    found: IntsOut,
    weights: FloatRowsOut,
) -> None:
    """Spread out from the triangle in `found`, nearest first and never across a line.

    Unlike a search of the whole mesh, this cannot jump a seam or to the far side of a thin wall.
    A query with a line accepts only places on that line.
    """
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
            if lines[index] < 0:
                squared, shares = _to_triangle(positions, points, triangle, query)
                if squared < best:
                    best, best_shares, found[index] = squared, shares, triangle
            for side in range(3 * triangle, 3 * triangle + 3):
                beyond = pairs[side] // 3
                if side_lines[side] == FREE:
                    if seen_by[beyond] != index:
                        seen_by[beyond] = index
                        squared, _ = _to_triangle(positions, points, beyond, query)
                        push(keys, waiting, size, squared, beyond)
                        size += 1
                elif side_lines[side] == lines[index]:
                    squared, shares = _to_side(positions, points, side, query)
                    if squared < best:
                        best, best_shares, found[index] = squared, shares, triangle
        weights[index, 0], weights[index, 1], weights[index, 2] = best_shares
