"""Which elements of a mesh lie under the pointer, or in a box. Free of Qt."""

from __future__ import annotations

from functools import cached_property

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
REACH = 16
_BATCH = 256


class HitTester:
    """Builds its search tree on first use, which is slow on a large mesh."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self._projected: tuple[Projection, Array] | None = None

    @cached_property
    def _surface(self) -> TriangleBVH:
        return TriangleBVH(self.mesh)

    @cached_property
    def _extent(self) -> float:
        low, high = measure.bounds(self.mesh)
        return float(np.linalg.norm(high - low)) or 1.0

    def at(self, view: Projection, pixel: Pixel, domain: Domain, xray: bool = False) -> Ints:
        """The element under the pointer, or none."""
        if domain == "point":
            return self._nearest(view, pixel, self.mesh.positions, self._pixels(view), xray)
        if domain == "edge":
            return self._edge_at(view, pixel, xray)
        if xray:  # Only its middle tells a hidden face from those in front of it.
            middles = measure.centres(self.mesh, "face")
            if len(found := self._nearest(view, pixel, middles, view.pixels(middles), xray)):
                return found
        start, direction = view.ray(pixel)
        if view.parallel and self.mesh.point_count:
            start = start + direction * ((self.mesh.positions[0] - start) @ direction)
            start = start - direction * 2 * self._extent
        faces = self._surface.ray_cast(start[None], direction[None]).faces
        return faces[faces >= 0]

    def within(
        self, view: Projection, a: Pixel, b: Pixel, domain: Domain, xray: bool = False
    ) -> Ints:
        """The points, the whole edges, or the faces whose middles are in a box."""
        places = measure.centres(self.mesh, domain)
        pixels = view.pixels(places) if domain == "face" else self._pixels(view)
        between = (pixels >= np.minimum(a, b)) & (pixels <= np.maximum(a, b))
        inside = between[:, 0] & between[:, 1]
        if domain == "edge":
            inside = inside[self.mesh.edge_points[:, 0]] & inside[self.mesh.edge_points[:, 1]]
        found = where(inside)
        if xray:
            return found
        blockers = self._blockers(view, places[found])
        # The middle of a bent face may lie just under the face itself.
        return np.asarray(found[(blockers < 0) | ((blockers == found) & (domain == "face"))])

    def loop_at(self, view: Projection, pixel: Pixel, domain: Domain, xray: bool = False) -> Ints:
        """The loop along the edge under the pointer; of faces, the one that crosses that edge."""
        mesh, edges = self.mesh, self._edge_at(view, pixel, xray)
        if domain == "face" and not len(edges) and len(faces := self.at(view, pixel, "face", xray)):
            start, stop = mesh.face_offsets[faces[0] : faces[0] + 2]
            sides = mesh.topology.corner_edges[start:stop]
            tails, heads = self._pixels(view)[mesh.edge_points[sides].T]
            gaps, _ = nearest_on_segments(tails, heads, pixel)
            edges = sides[np.argsort(gaps)[:1]]
        seeds = flags_at(edges, mesh.edge_count)
        if domain == "face":
            return where(_faces_along(mesh, edge_rings(mesh, seeds)))
        return where(convert(mesh, edge_loops(mesh, seeds), "edge", domain))

    def _pixels(self, view: Projection) -> Array:
        if self._projected is None or self._projected[0] != view:
            self._projected = view, view.pixels(self.mesh.positions)
        return self._projected[1]

    def _blockers(self, view: Projection, places: Array) -> Ints:
        """The face that hides each place, or -1."""
        if not len(places):
            return indices(0)
        ways = view.towards_eye(places)
        lengths = np.linalg.norm(ways, axis=1)
        # Start clear of the faces that the place itself is on.
        starts = places + ways * (1e-5 * self._extent / np.maximum(lengths, 1e-300))[:, None]
        return self._surface.ray_cast(starts, ways, np.inf if view.parallel else lengths).faces

    def _nearest(
        self, view: Projection, pixel: Pixel, places: Array, pixels: Array, xray: bool
    ) -> Ints:
        near = where(np.abs(pixels[:, 0] - pixel[0]) <= REACH)
        gaps = np.linalg.norm(pixels[near] - pixel, axis=1)
        return self._first_seen(view, near, gaps, places[near], xray)

    def _edge_at(self, view: Projection, pixel: Pixel, xray: bool) -> Ints:
        # An edge with both ends beyond one side of the pointer's square cannot cross it.
        offsets = self._pixels(view) - pixel
        sides = np.zeros(len(offsets), np.uint8)
        for bit, beyond in enumerate((*(offsets > REACH).T, *(offsets < -REACH).T)):
            sides |= beyond.view(np.uint8) << bit
        sides[np.isnan(offsets[:, 0])] = 16
        points = self.mesh.edge_points
        near = where(sides[points[:, 0]] & sides[points[:, 1]] == 0)
        a, b = self.mesh.positions[points[near].T]
        if not view.parallel:
            a, b = _in_front(view, a, b), _in_front(view, b, a)
        gaps, shares = nearest_on_segments(view.pixels(a), view.pixels(b), pixel)
        # An edge's very end shows even where the edge runs away behind the model.
        shares = np.clip(shares, 0.02, 0.98)
        if not view.parallel:
            first, second = view.depths(a), view.depths(b)
            shares = shares * first / (shares * first + (1 - shares) * second)
        return self._first_seen(view, near, gaps, a + (b - a) * shares[:, None], xray)

    def _first_seen(
        self, view: Projection, found: Ints, gaps: Array, places: Array, xray: bool
    ) -> Ints:
        close = where(gaps <= REACH)
        order = close[np.lexsort((view.depths(places[close]), gaps[close].round(3)))]
        for start in range(0, len(order), _BATCH):
            batch = order[start : start + _BATCH]
            if len(seen := batch if xray else batch[self._blockers(view, places[batch]) < 0]):
                return found[seen[:1]]
        return indices(0)


def _in_front(view: Projection, ends: Array, others: Array) -> Array:
    """Draw in the ends of edges that pass behind the eye."""
    here, there = view.depths(ends), view.depths(others)
    behind = (here <= 0) & (there > 0)
    shares = (1e-3 * there - here) / np.where(behind, there - here, 1)
    return np.where(behind[:, None], ends + (others - ends) * shares[:, None], ends)


def _faces_along(mesh: Mesh, rings: Flags) -> Flags:
    topology = mesh.topology
    touched = flags_at(topology.corner_faces[rings[topology.corner_edges]], mesh.face_count)
    return np.asarray(touched & (topology.face_sizes == 4))


def converted(mesh: Mesh, elements: Ints, source: Domain, target: Domain) -> Flags:
    """A pick as flags on another domain."""
    return convert(mesh, flags_at(elements, mesh.count(source)), source, target)


def extended(mesh: Mesh, elements: Ints, domain: Domain, *, rings: bool) -> Ints:
    """A pick with the loops or the rings that run through it."""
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
    if domain == "face":
        return mesh.corner_points[mesh.face_offsets[element] : mesh.face_offsets[element + 1]]
    return np.asarray(mesh.edge_points[element] if domain == "edge" else [element], np.int32)
