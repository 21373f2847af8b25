"""Find the point, edge or face under the pointer that a move snaps to. Free of Qt."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.window.tools.projection import Pixel, Projection, direction_of, nearest_on_segments
from geomcore import Mesh
from geomcore.mesh.domain_conversion import convert
from geomcore.numeric.arrays import where
from geomcore.ops.common.submesh import keep_faces
from geomcore.query import measure
from geomcore.query.bvh import TriangleBVH
from geomcore.runtime.array_types import Array, Flags

#: From how many pixels away a point or an edge attracts the pointer.
_REACH = 24
#: The sine of the flattest angle at which a constraint is still followed until it meets a target.
_GRAZING = 0.05


class Target(NamedTuple):
    """A place to snap to."""

    position: Array
    #: The direction of the edge that it is on, or the normal of the face.
    along: Array | None = None
    normal: Array | None = None


class Snapper:
    """Snapping on the part of a mesh that stands still. What moves neither attracts nor hides."""

    def __init__(self, mesh: Mesh, moving: Flags) -> None:
        self._mesh, self._still = mesh, ~moving

    @cached_property
    def _surface(self) -> Mesh:
        return keep_faces(self._mesh, convert(self._mesh, self._still, "point", "face"))

    @cached_property
    def _bvh(self) -> TriangleBVH:
        return TriangleBVH(self._surface)

    @cached_property
    def _extent(self) -> float:
        return float(np.linalg.norm(np.ptp(self._mesh.positions, axis=0))) or 1.0

    def at(self, projection: Projection, pixel: Pixel, domain: str, xray: bool) -> Target | None:
        if not self._still.any():
            return None
        if domain == "face":
            return self._on_face(projection, pixel)
        positions, pixels = self._mesh.positions, projection.pixels(self._mesh.positions)
        if domain == "point":
            distances = np.linalg.norm(pixels - pixel, axis=1)
            near = where(self._still & (distances <= _REACH))
            places, ways = positions[near], None
        else:
            ends = self._mesh.edge_points[self._still[self._mesh.edge_points].all(axis=1)]
            distances, fractions = nearest_on_segments(
                pixels[ends[:, 0]], pixels[ends[:, 1]], pixel
            )
            near = where(distances <= _REACH)
            (a, b), share = positions[ends[near].T], fractions[near]
            if not projection.parallel:  # Perspective correction.
                first, second = projection.depths(a), projection.depths(b)
                share = share * first / (share * first + (1 - share) * second)
            places, ways = a + (b - a) * share[:, None], b - a
        order = np.lexsort((projection.depths(places), distances[near].round(3)))
        if len(order) and not xray:
            order = order[self._visible(projection, places[order])]
        if not len(order):
            return None
        return Target(places[order[0]], None if ways is None else direction_of(ways[order[0]]))

    def _on_face(self, projection: Projection, pixel: Pixel) -> Target | None:
        start, way = projection.ray(pixel)
        if projection.parallel:
            start = start + way * ((self._mesh.positions[0] - start) @ way - 2 * self._extent)
        hits = self._bvh.ray_cast(start[None], way[None])
        if (face := hits.faces[0]) < 0:
            return None
        return Target(hits.positions[0], normal=measure.face_normals(self._surface)[face])

    def _visible(self, projection: Projection, places: Array) -> Flags:
        to_eye = projection.towards_eye(places)
        lengths = np.linalg.norm(to_eye, axis=1)
        starts = places + to_eye * (1e-5 * self._extent / lengths)[:, None]
        limit = np.inf if projection.parallel else lengths
        return np.asarray(self._bvh.ray_cast(starts, to_eye, limit).faces < 0)


def move_to(target: Target, sources: Array, ways: Array) -> Array:
    """The move that brings the nearest of `sources` to a target, or as near as it may go.

    The rows of `ways` are the one, two or three perpendicular directions that it may take. A
    constrained move ends where it meets the target's face or edge, or else level with the target.
    """
    gaps = target.position - sources
    gap = gaps[np.einsum("ij,ij->i", gaps, gaps).argmin()]
    along, normal = target.along, target.normal
    if len(ways) == 1 and along is not None:  # To the plane of the edge that faces the axis.
        normal = ways[0] - along * (ways[0] @ along)
    if len(ways) == 1 and normal is not None and abs(ways[0] @ normal) > _GRAZING:
        return np.asarray(ways[0] * (gap @ normal) / (ways[0] @ normal))
    if len(ways) == 2 and along is not None:
        across = np.cross(*ways)
        if abs(along @ across) > _GRAZING:
            gap = gap - along * (gap @ across) / (along @ across)
    return np.asarray(ways @ gap @ ways)
