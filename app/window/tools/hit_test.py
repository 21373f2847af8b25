"""Hit tests: which elements of a mesh lie under the pointer, or in a box. Free of Qt."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from app.window.tools.projection import Pixel, Projection, nearest_on_segments
from geomcore import Mesh
from geomcore.mesh.attributes import Domain
from geomcore.mesh.domain_conversion import convert
from geomcore.numeric.arrays import flags_at, indices, where
from geomcore.query import measure
from geomcore.query.bvh import TriangleBVH
from geomcore.query.edge_loops import edge_loops, edge_rings
from geomcore.runtime.array_types import Array, Flags, Ints

#: How many pixels from a point or an edge the pointer may be.
HIT_RADIUS = 16
_BATCH = 256


class HitTester:
    """Hit tests on one mesh. Its BVH is built on first use, which is slow on a large mesh.

    Faces are found by ray casting, and points and edges by their distance on the screen. An element
    that a face occludes is skipped, unless `xray` is set.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self._projected: tuple[Projection, Array] | None = None
        self._middles: tuple[Projection, Array] | None = None

    @cached_property
    def _bvh(self) -> TriangleBVH:
        return TriangleBVH(self.mesh)

    @cached_property
    def _face_centres(self) -> Array:
        return measure.centres(self.mesh, "face")

    @cached_property
    def _extent(self) -> float:
        low, high = measure.bounds(self.mesh)
        return float(np.linalg.norm(high - low)) or 1.0

    def at(self, projection: Projection, pixel: Pixel, domain: Domain, xray: bool = False) -> Ints:
        """The element under the pointer, as an array of one index or none."""
        if domain == "point":
            return self._nearest(
                projection, pixel, self.mesh.positions, self._pixels(projection), xray
            )
        if domain == "edge":
            return self._edge_at(projection, pixel, xray)
        if xray:  # Only its centre tells a hidden face from those in front of it.
            centres = measure.centres(self.mesh, "face")
            if len(
                found := self._nearest(projection, pixel, centres, projection.pixels(centres), xray)
            ):
                return found
        start, direction = projection.ray(pixel)
        if projection.parallel and self.mesh.point_count:
            start = start + direction * ((self.mesh.positions[0] - start) @ direction)
            start = start - direction * 2 * self._extent
        faces = self._bvh.ray_cast(start[None], direction[None]).faces
        return faces[faces >= 0]

    def within(
        self, projection: Projection, a: Pixel, b: Pixel, domain: Domain, xray: bool = False
    ) -> Ints:
        """The points, the whole edges, or the faces whose centres are in a box from `a` to `b`."""
        return self.inside(projection, partial(in_box, a, b), domain, xray)

    def inside(
        self, projection: Projection, covers: Callable[[Array], Flags], domain: Domain, xray: bool
    ) -> Ints:
        """As `within`, for any shape. `covers` flags the pixels that are in it."""
        inside = covers((self._face_pixels if domain == "face" else self._pixels)(projection))
        if domain == "edge":
            inside = inside[self.mesh.edge_points[:, 0]] & inside[self.mesh.edge_points[:, 1]]
        found = where(inside)
        if xray:
            return found
        if domain == "edge":
            positions = self.mesh.positions[self.mesh.edge_points[found]].mean(axis=1)
        else:
            positions = (self._face_centres if domain == "face" else self.mesh.positions)[found]
        occluders = self.occluders(projection, positions)
        # The centre of a bent face may lie just under the face itself.
        return np.asarray(found[(occluders < 0) | ((occluders == found) & (domain == "face"))])

    def edges_near(self, projection: Projection, pixels: Array, radius: float, xray: bool) -> Ints:
        """The edges that pass within a radius of any of some pixels, and are in sight there."""
        ends, points = self._pixels(projection), self.mesh.edge_points
        beyond = np.hstack([ends < pixels.min(axis=0) - radius, ends > pixels.max(axis=0) + radius])
        outcodes = np.ascontiguousarray(beyond).view(np.uint32).ravel()
        near = where(outcodes[points[:, 0]] & outcodes[points[:, 1]] == 0)
        found = [indices(0)]
        for pixel in pixels:
            gaps, fractions = nearest_on_segments(
                ends[points[near, 0]], ends[points[near, 1]], pixel
            )
            touched = gaps <= radius
            edges, near = near[touched], near[~touched]
            if not xray:
                a, b = self.mesh.positions[points[edges].T]
                places = _along_edges(projection, a, b, fractions[touched])
                edges = edges[self.occluders(projection, places) < 0]
            found.append(edges)
        return np.concatenate(found)

    def loop_at(
        self, projection: Projection, pixel: Pixel, domain: Domain, xray: bool = False
    ) -> Ints:
        """The edge loop through the edge under the pointer; for faces, the loop across it.

        No loop runs through a face that is not a quad, so that is taken alone.
        """
        mesh, edges = self.mesh, self._edge_at(projection, pixel, xray)
        faces = self.at(projection, pixel, "face", xray) if domain == "face" else indices(0)
        if len(faces) and mesh.topology.face_sizes[faces[0]] != 4:
            return faces
        if len(faces) and not len(edges):
            start, stop = mesh.face_offsets[faces[0] : faces[0] + 2]
            sides = mesh.topology.corner_edges[start:stop]
            tails, heads = self._pixels(projection)[mesh.edge_points[sides].T]
            distances, _ = nearest_on_segments(tails, heads, pixel)
            edges = sides[np.argsort(distances)[:1]]
        seeds = flags_at(edges, mesh.edge_count)
        if domain == "face":
            loop = where(_faces_along(mesh, edge_rings(mesh, seeds)))
            return loop if len(loop) else faces
        return where(convert(mesh, edge_loops(mesh, seeds), "edge", domain))

    def _pixels(self, projection: Projection) -> Array:
        if self._projected is None or self._projected[0] != projection:
            self._projected = projection, projection.pixels(self.mesh.positions)
        return self._projected[1]

    def _face_pixels(self, projection: Projection) -> Array:
        if self._middles is None or self._middles[0] != projection:
            self._middles = projection, projection.pixels(self._face_centres)
        return self._middles[1]

    def occluders(self, projection: Projection, positions: Array) -> Ints:
        """The face that hides each position from the eye, or -1."""
        if not len(positions):
            return indices(0)
        to_eye = projection.towards_eye(positions)
        lengths = np.linalg.norm(to_eye, axis=1)
        # Start clear of the faces that the position itself is on.
        starts = positions + to_eye * (1e-5 * self._extent / np.maximum(lengths, 1e-300))[:, None]
        return self._bvh.ray_cast(starts, to_eye, np.inf if projection.parallel else lengths).faces

    def _nearest(
        self, projection: Projection, pixel: Pixel, positions: Array, pixels: Array, xray: bool
    ) -> Ints:
        near = where(np.abs(pixels[:, 0] - pixel[0]) <= HIT_RADIUS)
        distances = np.linalg.norm(pixels[near] - pixel, axis=1)
        return self._nearest_visible(projection, near, distances, positions[near], xray)

    def _edge_at(self, projection: Projection, pixel: Pixel, xray: bool) -> Ints:
        # Outcodes: an edge with both ends beyond one side of the pointer's square cannot cross it.
        offsets = self._pixels(projection) - pixel
        outcodes = np.zeros(len(offsets), np.uint8)
        for bit, beyond in enumerate((*(offsets > HIT_RADIUS).T, *(offsets < -HIT_RADIUS).T)):
            outcodes |= beyond.view(np.uint8) << bit
        outcodes[np.isnan(offsets[:, 0])] = 16
        points = self.mesh.edge_points
        near = where(outcodes[points[:, 0]] & outcodes[points[:, 1]] == 0)
        a, b = self.mesh.positions[points[near].T]
        if not projection.parallel:
            a, b = _clip_to_front(projection, a, b), _clip_to_front(projection, b, a)
        distances, fractions = nearest_on_segments(
            projection.pixels(a), projection.pixels(b), pixel
        )
        places = _along_edges(projection, a, b, fractions)
        return self._nearest_visible(projection, near, distances, places, xray)

    def _nearest_visible(
        self, projection: Projection, found: Ints, distances: Array, positions: Array, xray: bool
    ) -> Ints:
        """The visible candidate nearest the pointer, within the hit radius; ties go by depth."""
        close = where(distances <= HIT_RADIUS)
        order = close[np.lexsort((projection.depths(positions[close]), distances[close].round(3)))]
        for start in range(0, len(order), _BATCH):
            batch = order[start : start + _BATCH]
            if len(
                seen := batch if xray else batch[self.occluders(projection, positions[batch]) < 0]
            ):
                return found[seen[:1]]
        return indices(0)


def in_box(a: Pixel, b: Pixel, pixels: Array) -> Flags:
    between = (pixels >= np.minimum(a, b)) & (pixels <= np.maximum(a, b))
    return np.asarray(between[:, 0] & between[:, 1])


def _along_edges(projection: Projection, a: Array, b: Array, fractions: Array) -> Array:
    """Where to test the visibility of edges, at fractions of their lengths on the screen."""
    # Stay short of the ends, which can show even if the edge is behind the model.
    fractions = np.clip(fractions, 0.02, 0.98)
    if not projection.parallel:  # Perspective correction.
        first, second = projection.depths(a), projection.depths(b)
        fractions = fractions * first / (fractions * first + (1 - fractions) * second)
    return np.asarray(a + (b - a) * fractions[:, None])


def _clip_to_front(projection: Projection, ends: Array, others: Array) -> Array:
    """Move each end that is behind the eye along its edge, to just in front of the eye."""
    here, there = projection.depths(ends), projection.depths(others)
    behind = (here <= 0) & (there > 0)
    fractions = (1e-3 * there - here) / np.where(behind, there - here, 1)
    return np.where(behind[:, None], ends + (others - ends) * fractions[:, None], ends)


def _faces_along(mesh: Mesh, rings: Flags) -> Flags:
    """The quads that use any of the flagged edges."""
    topology = mesh.topology
    touched = flags_at(topology.corner_faces[rings[topology.corner_edges]], mesh.face_count)
    return np.asarray(touched & (topology.face_sizes == 4))


def extend_pick(mesh: Mesh, elements: Ints, domain: Domain, *, rings: bool) -> Ints:
    """Grow a pick along the edge loops or rings through it; faces grow along face loops."""
    picked = flags_at(elements, mesh.count(domain))
    edges = convert(mesh, picked, domain, "edge")
    if domain != "face":
        reached = (edge_rings if rings else edge_loops)(mesh, edges)
        return where(picked | convert(mesh, reached, "edge", domain))
    # Two neighbours say which way a loop of faces runs. A lone face has a loop each way.
    topology = mesh.topology
    sides = topology.corner_edges[picked[topology.corner_faces]]
    shared = np.bincount(sides, minlength=mesh.edge_count) > 1
    return where(picked | _faces_along(mesh, edge_rings(mesh, shared if shared.any() else edges)))


def points_of(mesh: Mesh, domain: Domain, element: int) -> Ints:
    """The points of one face or edge, or the point itself."""
    if domain == "face":
        return mesh.corner_points[mesh.face_offsets[element] : mesh.face_offsets[element + 1]]
    return np.asarray(mesh.edge_points[element] if domain == "edge" else [element], np.int32)
