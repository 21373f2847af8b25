"""Edges (line segments and circular arcs), and their intersections with surfaces and each other."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from geomcore.errors import MeshloomError
from geomcore.exact.analytic import (
    Circle,
    Curve,
    Line,
    Plane,
    Sphere,
    Surface,
    implicit_value,
    intersect_line,
)
from geomcore.exact.point_location import (
    PRECISION,
    as_point,
    as_points,
    format_point,
    places_from_flags,
)
from geomcore.numeric.vectors import dots, lengths
from geomcore.runtime.array_types import Array, Floats
from geomcore.runtime.limits import check_size


class Edge:
    """The piece of a curve from `start` to `end`, which must both lie on it.

    On a circle it runs the circle's way, and goes all the way round if `end` is left out or is
    `start`. Such an edge has no boundary, and needs no `start` either.
    """

    def __init__(
        self, curve: Curve, start: ArrayLike | None = None, end: ArrayLike | None = None
    ) -> None:
        if not isinstance(curve, Line | Circle):
            raise MeshloomError(f"an edge lies on a Line or a Circle, not on {curve!r}")
        if isinstance(curve, Line) and (start is None or end is None):
            raise MeshloomError("an edge on a line needs a start and an end")
        self.curve = curve
        self.start = as_point(curve.project(curve.centre) if start is None else start, "the start")
        self.end = self.start if end is None else as_point(end, "the end")
        chord = float(lengths(self.end - self.start))
        self._tolerance = PRECISION * max(chord, curve.radius, 1e-3 * np.abs(self.start).max())
        for noun, point in (("start", self.start), ("end", self.end)):
            if (gap := curve.distance(point)) > self._tolerance:
                raise MeshloomError(
                    f"the {noun} {format_point(point)} lies {gap:.3g} off the curve"
                )
        self.closed = bool(chord <= self._tolerance)
        self.length = chord
        if isinstance(curve, Circle):
            self._first = float(curve._angles(self.start))
            turn = float(curve._angles(self.end) - self._first) % math.tau
            self._turn = math.tau if self.closed else turn
            self.length = self._turn * curve.radius
        elif self.closed:
            raise MeshloomError(f"the edge starts and ends at {format_point(self.start)}")

    @classmethod
    def between(cls, start: ArrayLike, end: ArrayLike) -> Edge:
        """The straight edge from one point to another."""
        first, last = as_point(start, "the start"), as_point(end, "the end")
        return cls(Line(first, last - first if (last != first).any() else (1, 0, 0)), first, last)

    def reversed(self) -> Edge:
        """The same edge, run the other way."""
        curve = self.curve
        if isinstance(curve, Circle):
            return Edge(Circle(curve.centre, -curve.axis, curve.radius), self.end, self.start)
        return Edge(curve, self.end, self.start)

    def project(self, points: ArrayLike) -> Array:
        """The nearest point on the edge."""
        return self._at(self._fractions(as_points(points)))

    def distance(self, points: ArrayLike) -> Array:
        """How far the nearest point is."""
        return lengths(self.project(points) - as_points(points))

    def tangent(self, points: ArrayLike) -> Array:
        """The unit direction from start to end, at the nearest point."""
        tangents = self.curve.tangent(self.project(points))
        backward = isinstance(self.curve, Line) and (self.end - self.start) @ self.curve.axis < 0
        return -tangents if backward else tangents

    def classify(self, points: ArrayLike, tolerance: float | None = None) -> Array:
        """The `Place` of each point: inside is along the edge, and its ends are its boundary."""
        points, reach = as_points(points), self._tolerance if tolerance is None else tolerance
        to_ends = np.minimum(lengths(points - self.start), lengths(points - self.end))
        return places_from_flags(
            self.distance(points) <= reach, (to_ends <= reach) & (not self.closed)
        )

    def sample(self, segments: int = 32) -> Array:
        """Points from start to end, where a whole circle would have `segments` steps."""
        if not isinstance(segments, int | np.integer) or segments < 3:
            raise MeshloomError(f"segments must be a whole number of 3 or more, not {segments!r}")
        check_size(int(segments), 0)
        steps = 1
        if isinstance(self.curve, Circle):
            # Two steps keep an arc apart from a straight edge between the same points.
            steps = max(2, math.ceil(segments * self._turn / math.tau - 1e-6))
        points = self._at(np.linspace(0, 1, steps + 1))
        points[0], points[-1] = self.start, self.end
        return points

    def _at(self, fractions: Array) -> Array:
        """The points at fractions of the way from start to end."""
        if isinstance(self.curve, Line):
            return np.asarray(self.start + fractions[..., None] * (self.end - self.start))
        radials = self.curve._radials(self._first + fractions * self._turn)
        return np.asarray(self.curve.centre + self.curve.radius * radials)

    def _fractions(self, points: Array) -> Array:
        """The fraction of the way from start to end at which the nearest point lies."""
        if isinstance(self.curve, Line):
            fractions = dots(points - self.start, self.end - self.start) / self.length**2
        else:
            from_middle = self.curve._angles(points) - self._first - self._turn / 2
            fractions = 0.5 + wrap(from_middle, math.tau) / self._turn
        return np.asarray(np.clip(fractions, 0, 1))

    def __repr__(self) -> str:
        return (
            f"<Edge from {format_point(self.start)} to {format_point(self.end)} on {self.curve!r}>"
        )


def wrap(values: Array, period: float) -> Array:
    """Wrap values into the range from `-period / 2` to `period / 2`."""
    return np.asarray(values - period * np.rint(values / period))


def intersect_surface(edge: Edge, surface: Surface, tolerance: float) -> Array:
    """The points where an edge crosses or grazes a surface. One that lies in it has none."""
    if surface.distance(edge._at(np.linspace(0, 1, 7))).max() <= tolerance:
        return np.empty((0, 3))
    curve = edge.curve
    if isinstance(curve, Line):
        low, middle, high = implicit_value(surface, edge._at(np.array([0, 0.5, 1])))
        bend = 2 * (low + high - 2 * middle)
        bent = bend > 0 and not isinstance(surface, Plane)
        turning = edge._at(np.clip([0.5 - (high - low) / (2 * bend)] if bent else [], 0, 1))
        fractions = np.array(intersect_line(surface, edge.start, edge.end - edge.start))
        roots = edge._at(np.clip(fractions[~np.isnan(fractions)], 0, 1))
    else:
        # Round a circle, the implicit value is a Fourier series that ends with twice the angle.
        ring = curve.centre + curve.radius * curve._radials(np.arange(5) * math.tau / 5)
        orders = np.arange(2, -3, -1)
        terms = np.fft.fft(implicit_value(surface, ring))[orders]
        terms[np.abs(terms) < 1e-12 * np.abs(terms).max()] = 0
        turning, roots = (
            edge.project(curve.centre + curve.radius * curve._radials(np.angle(np.roots(series))))
            for series in (terms * orders, terms)
        )
    # Rounding turns a graze into two crossings or none, but leaves the turning point in place.
    grazes, roots = (found[surface.distance(found) <= tolerance] for found in (turning, roots))
    for graze in grazes:
        halfway = edge.project((roots + graze) / 2)
        roots = roots[surface.distance(halfway) > tolerance]
    return np.concatenate([grazes, roots])


def intersect_edges(edge: Edge, other: Edge, tolerance: float) -> Array:
    """The points where two edges meet. Of a stretch that they share, only the other's ends."""
    curve = other.curve
    # The other's curve is the intersection of these two surfaces.
    carriers: list[Surface] = (
        [Plane(curve.centre, curve.axis), Sphere(curve.centre, curve.radius)]
        if isinstance(curve, Circle)
        else [Plane(curve.centre, across) for across in curve._frame[:2]]
    )
    ends = np.array([other.start, other.end])[: 0 if other.closed else 2]
    found = np.concatenate(
        [ends, *(intersect_surface(edge, carrier, tolerance) for carrier in carriers)]
    )
    return np.asarray(found[np.maximum(edge.distance(found), other.distance(found)) <= tolerance])


def split_at(edge: Edge, points: Array, tolerance: float) -> list[Edge]:
    """The pieces of an edge between points on it, in order."""
    stops: list[Floats] = [] if edge.closed else [edge.start, edge.end]
    for point in edge.project(points):
        if all(lengths(point - stop) > 4 * tolerance for stop in stops):
            stops.append(point)
    stops.sort(key=lambda stop: float(edge._fractions(stop)))
    if edge.closed:
        stops += stops[:1]
    return [Edge(edge.curve, start, end) for start, end in pairwise(stops)] or [edge]


def plane_crossings(edge: Edge, origins: Array, normals: Array) -> list[tuple[Array, Array]]:
    """Where an edge passes through many planes: pairs of whether it does, and at what point.

    An end that lies in a plane counts as behind it, so a chain of edges is never counted twice.
    """
    first, last = dots(edge.start - origins, normals), dots(edge.end - origins, normals)
    curve = edge.curve
    if isinstance(curve, Line):
        fractions = first / np.where(first == last, 1, first - last)
        return [((first > 0) != (last > 0), edge._at(fractions))]
    x, y = (curve.radius * dots(normals, across) for across in curve._frame[:2])
    middle, swing, peak = dots(curve.centre - origins, normals), np.hypot(x, y), np.arctan2(y, x)
    half = np.arccos(np.clip(-middle / np.where(swing > 0, swing, 1), -1, 1))
    # Between its highest and lowest places, the arc passes through at most once.
    turn = (peak - edge._first) % math.pi
    heights = [
        np.where(at < edge._turn, middle + swing * np.cos(edge._first + at - peak), last)
        for at in (turn, turn + math.pi)
    ]
    return [
        (
            (before > 0) != (after > 0),
            curve.centre + curve.radius * curve._radials(peak + np.where(before > 0, half, -half)),
        )
        for before, after in pairwise([first, *heights, last])
    ]
