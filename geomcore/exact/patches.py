"""Patches: trimmed surfaces, bounded by loops of edges in 3D."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from copy import copy
from itertools import combinations, product

import numpy as np
from numpy.typing import ArrayLike

from geomcore.errors import MeshloomError
from geomcore.exact.analytic import Circle, Cylinder, Plane, Sphere, Surface, unit_or
from geomcore.exact.edges import Edge, intersect_edges, intersect_surface, plane_crossings, split_at
from geomcore.exact.point_location import (
    PRECISION,
    Place,
    as_points,
    format_point,
    places_from_flags,
)
from geomcore.numeric.vectors import dots, lengths
from geomcore.runtime.array_types import Array

#: `intersects` tries this many curves across a patch, besides those that the borders call for.
_PROBES = 16


class Patch:
    """The region of a surface within loops of edges. The loops themselves do not belong to it.

    A loop is a closed edge, or a list of edges in which each meets the next; they are turned round
    as needed. Loops may come in any order, and one within another is a hole. On a sphere, the patch
    is to the left of the first edge, seen from outside; with no loop it is the whole sphere.
    `flip` makes the patch face against its surface.
    """

    def __init__(self, surface: Surface, *loops: Edge | Sequence[Edge], flip: bool = False) -> None:
        if not isinstance(surface, Plane | Cylinder | Sphere):
            raise MeshloomError(f"a patch lies on a Plane, Cylinder or Sphere, not on {surface!r}")
        given = [list(loop) if isinstance(loop, Sequence) else [loop] for loop in loops]
        if not all(loop and all(isinstance(edge, Edge) for edge in loop) for loop in given):
            raise MeshloomError("each loop must be an Edge or a list of them")
        if not given and not isinstance(surface, Sphere):
            raise MeshloomError("a patch needs a border, unless it is a whole sphere")
        self.surface, self.flip = surface, flip
        sizes = [edge._tolerance for loop in given for edge in loop]
        self._tolerance: float = max([PRECISION * surface.radius, *sizes])
        self.loops = tuple(self._connect_loop(loop, number) for number, loop in enumerate(given))
        self._edges = [edge for loop in self.loops for edge in loop]
        self._check_apart()
        if isinstance(surface, Cylinder):
            below = surface.centre - surface.axis * (self._reach(surface.centre) + surface.radius)
            if self._encloses(surface.project(below)):
                raise MeshloomError("the patch is endless: a loop round a cylinder needs a second")

    def normal(self, points: ArrayLike) -> Array:
        """The unit direction that the patch faces, at the nearest point on its surface."""
        return self.surface.normal(points) * (-1 if self.flip else 1)

    def classify(self, points: ArrayLike, tolerance: float | None = None) -> Array:
        """The `Place` of each point. One that is off the surface is outside."""
        points, reach = as_points(points), self._tolerance if tolerance is None else tolerance
        result = np.full(points.shape[:-1], Place.OUTSIDE, np.int8)
        near = self.surface.distance(points) <= reach
        points = points[near]
        boundary = np.zeros(len(points), np.bool_)
        for edge in self._edges:
            boundary |= edge.distance(points) <= reach
        result[near] = places_from_flags(self._encloses(self.surface.project(points)), boundary)
        return result

    def split(self, edge: Edge) -> list[Edge]:
        """Cut an edge wherever it crosses or touches the patch or its border.

        An edge that runs within the surface is cut only at the border.
        """
        return split_at(edge, self._contacts(edge), max(self._tolerance, edge._tolerance))

    def intersects(self, other: Patch) -> bool:
        """Whether a point is inside both patches. Meeting at a border does not count."""
        ranks: list[type] = [Cylinder, Plane, Sphere]
        a, b = sorted([self, other], key=lambda patch: ranks.index(type(patch.surface)))
        tolerance = 8 * max(a._tolerance, b._tolerance)
        tried: list[Array] = []
        for probe in a._probes(b):
            stops = intersect_surface(probe, b.surface, tolerance)
            if b.surface.distance(probe._at(np.linspace(0, 1, 7))).max() <= tolerance:
                stops = np.concatenate([a._contacts(probe), b._contacts(probe)])
            fractions = np.sort(np.concatenate([[0, 1], probe._fractions(stops)]))
            tried += [stops, probe._at((fractions[1:] + fractions[:-1]) / 2)]
        found = [patch.classify(np.concatenate(tried), tolerance) for patch in (a, b)]
        return bool(np.any(np.maximum(*found) == Place.INSIDE))

    def _connect_loop(self, edges: list[Edge], number: int) -> tuple[Edge, ...]:
        """A loop's edges head to tail, each ending exactly where the next starts."""
        chain: list[Edge] = []
        for place, edge in enumerate(edges):
            name = f"edge {place} of loop {number}"
            gap = self.surface.distance(edge._at(np.linspace(0, 1, 7))).max()
            if gap > self._tolerance:
                raise MeshloomError(f"{name} strays {gap:.3g} from the surface")
            reached = chain[-1].end if chain else edge.start
            if place == 1 and self._apart(reached, edge.start) and self._apart(reached, edge.end):
                chain[0] = chain[0].reversed()
                reached = chain[0].end
            if self._apart(reached, edge.start) and self._apart(reached, edge.end):
                raise MeshloomError(f"{name} does not meet the edge before it")
            chain.append(edge.reversed() if self._apart(reached, edge.start) else edge)
        if self._apart(chain[-1].end, chain[0].start):
            ends = f"{format_point(chain[0].start)} and {format_point(chain[-1].end)}"
            raise MeshloomError(f"loop {number} is open between {ends}")
        for place, edge in enumerate(chain):
            chain[place] = copy(edge)
            chain[place].end = chain[(place + 1) % len(chain)].start
        return tuple(chain)

    def _apart(self, a: Array, b: Array) -> bool:
        return bool(lengths(a - b) > self._tolerance)

    def _check_apart(self) -> None:
        """Edges may meet only where both end."""
        middles = [edge._at(np.array(0.5)) for edge in self._edges]
        for (a, here), (b, there) in combinations(zip(self._edges, middles, strict=True), 2):
            if math.dist(here, there) > (a.length + b.length) / 2 + self._tolerance:
                continue
            doubled = [here] if b.distance(here) <= self._tolerance else []
            for point in [*intersect_edges(a, b, self._tolerance), *doubled]:
                if any(edge.classify(point, 1e3 * self._tolerance) < 0 for edge in (a, b)):
                    raise MeshloomError(
                        f"the border crosses or touches itself at {format_point(point)}"
                    )

    def _reach(self, point: Array) -> float:
        """A distance from a point that the whole patch is within."""
        spans = [float(lengths(edge.start - point)) + edge.length for edge in self._edges]
        return max(spans, default=0.0) + 2 * self.surface.radius

    def _encloses(self, points: Array) -> Array:
        """Whether points on the surface are in the patch, by the even-odd rule.

        Counts the border's crossings on a path to infinity or, on a sphere, to a point just inside
        the first edge.
        """
        surface = self.surface
        inside = np.full(points.shape[:-1], isinstance(surface, Sphere))
        if not self._edges:
            return inside
        # The path lies in a plane through the point, and in front of the planes in `limits`.
        if isinstance(surface, Plane):
            normals, limits = surface._frame[1], [(points, surface._frame[0])]
        elif isinstance(surface, Cylinder):
            outward = surface.normal(points)
            normals = np.cross(surface.axis, outward)
            limits = [(points, surface.axis), (surface.centre, outward)]
        else:
            first = self._edges[0]
            middle = first._at(np.array(0.5))
            left = np.cross(surface.normal(middle), first.tangent(middle))
            known = surface.normal(middle + left * 100 * self._tolerance)
            outward = surface.normal(points)
            normals = np.cross(outward, known)
            any_way = unit_or(np.cross(left, known), left)
            normals = unit_or(normals * (lengths(normals) > 1e-12)[..., None], any_way)
            ways = np.cross(normals, outward), np.cross(known, normals)
            limits = [(surface.centre, way) for way in ways]
        for edge in self._edges:
            for passes, where in plane_crossings(edge, points, normals):
                ahead = [dots(where - origin, way) > 0 for origin, way in limits]
                inside ^= passes & np.all(ahead, axis=0)
        return inside

    def _contacts(self, edge: Edge) -> Array:
        """The points at which an edge meets the patch or its border."""
        tolerance = max(self._tolerance, edge._tolerance)
        through = intersect_surface(edge, self.surface, tolerance)
        at_border = [intersect_edges(edge, border, tolerance) for border in self._edges]
        return np.concatenate([*at_border, through[self.classify(through, tolerance) < 0]])

    def _probes(self, other: Patch) -> Iterator[Edge]:
        """Lines or circles across the surface, on which `intersects` looks for a shared point.

        They pass through and between the points at which an intersection with `other` can end.
        """
        surface, tolerance = self.surface, max(self._tolerance, other._tolerance)
        marks = [other.surface.centre[None], other.surface.project(surface.centre)[None]]
        for a, b in ((self, other), (other, self)):
            marks += [intersect_surface(edge, b.surface, tolerance) for edge in a._edges]
            marks += [edge._at(np.array([0, 0.5])) for edge in a._edges]
        marks += [intersect_edges(a, b, tolerance) for a, b in product(self._edges, other._edges)]
        if (skew := np.cross(surface.axis, other.surface.axis)).any():
            marks.append(surface.centre + np.array([skew, -skew]))
        points = np.concatenate(marks)
        if isinstance(surface, Plane):
            centre = self._edges[0].start
            reach = self._reach(centre)
            along, across = np.array([[0.8, 0.6], [-0.6, 0.8]]) @ surface._frame[:2] * reach
            for step in _probe_steps((points - centre) @ across / reach**2, -1, 1):
                yield Edge.between(centre + step * across - along, centre + step * across + along)
        elif isinstance(surface, Cylinder):
            along = surface.axis * self._reach(surface.centre)
            for radial in surface._radials(
                _probe_steps(surface._angles(points), -math.pi, math.pi)
            ):
                middle = surface.centre + surface.radius * radial
                yield Edge.between(middle - along, middle + along)
        else:
            ring = Circle(surface.centre, surface.normal(other.surface.centre), surface.radius)
            for radial in ring._radials(_probe_steps(ring._angles(points) % math.pi, 0, math.pi)):
                yield Edge(Circle(surface.centre, np.cross(ring.axis, radial), surface.radius))

    def __repr__(self) -> str:
        return f"<Patch of {self.surface!r}>"


def _probe_steps(marks: Array, low: float, high: float) -> Array:
    """The marks within a range, some even steps, and the middles between all those."""
    stops = np.concatenate([np.clip(marks, low, high), np.linspace(low, high, _PROBES // 2 + 1)])
    stops = np.unique(stops.round(13))
    return np.concatenate([(stops[1:] + stops[:-1]) / 2, stops])
