"""Paths between spots of a surface, which follow its section with a plane from face to face."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geomcore.mesh import Mesh
from geomcore.query.surface.spots import FlatFace, Spot, encloses, face_boxes
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint

#: A plane that misses a point by less than this share of its shortest edge goes through it.
_THROUGH = 1e-3
#: A guide nearer than this share of a leg's length to its straight line gives it no plane.
STRAIGHT = 1e-4


class Chord(NamedTuple):
    """A straight piece of a path, within one face or along its outline."""

    start: Spot
    end: Spot
    face: int


class Leg(NamedTuple):
    """The part of a path between two spots. A `guide` is a third that it passes on its way."""

    start: Spot
    end: Spot
    guide: Spot | None = None


class Section:
    """Where a plane meets a mesh, worked out face by face. `stops` are spots that lie in it."""

    def __init__(
        self, mesh: Mesh, origin: ArrayLike, normal: Array, stops: Sequence[Spot] = ()
    ) -> None:
        self._mesh, self._origin = mesh, np.asarray(origin)
        self._normal = normal / np.linalg.norm(normal)
        self._stops = [*dict.fromkeys(stops)]
        self._heights = {stop.element: 0.0 for stop in stops if stop.domain == "point"}
        for stop in stops:  # The ends of a stop's edge count as they are, however near.
            for point in mesh.edge_points[stop.element].tolist() if stop.domain == "edge" else ():
                a, b = mesh.positions[mesh.edge_points[stop.element]]
                if abs((b - a) @ self._normal) > _THROUGH * math.dist(a, b):
                    self._heights.setdefault(point, self._exact_height(point))
        self._chords: dict[int, list[Chord]] = {}

    def _exact_height(self, point: int) -> float:
        return float((self._mesh.positions[point] - self._origin) @ self._normal)

    def _height(self, point: int) -> float:
        if point not in self._heights:
            mesh, topology = self._mesh, self._mesh.topology
            corners = topology.point_corners.row(point)
            beside = np.append(topology.corner_next[corners], topology.corner_prev[corners])
            arms = mesh.positions[mesh.corner_points[beside]] - mesh.positions[point]
            height, shortest = self._exact_height(point), np.linalg.norm(arms, axis=1).min()
            self._heights[point] = height if abs(height) > _THROUGH * shortest else 0.0
        return self._heights[point]

    def faces(self) -> Array:
        """All faces that the plane may meet. This alone reads the whole mesh."""
        mesh = self._mesh
        heights = (mesh.positions - self._origin) @ self._normal
        lows, highs = face_boxes(mesh, heights[mesh.corner_points])
        margins = 2 * _THROUGH * (highs - lows)
        return np.flatnonzero((lows <= margins) & (highs >= -margins))

    def chords(self, face: int) -> list[Chord]:
        if face not in self._chords:
            checkpoint()
            self._chords[face] = [Chord(a, b, face) for a, b in self._pairs(face) if a != b]
        return self._chords[face]

    def _pairs(self, face: int) -> Iterator[tuple[Spot, Spot]]:
        mesh, flat = self._mesh, FlatFace(self._mesh, face)
        points, edges = flat.points.tolist(), mesh.topology.corner_edges[flat.corners].tolist()
        spots = [stop for stop in self._stops if stop[:2] == ("face", face)]
        along = set()
        for a, b, edge in zip(points, [*points[1:], points[0]], edges, strict=True):
            low, high = self._height(min(a, b)), self._height(max(a, b))
            stops = [stop for stop in self._stops if stop[:2] == ("edge", edge)]
            if not self._height(a):
                spots.append(Spot.at_point(mesh, a))
            if not (low or high):
                stops.sort(key=lambda stop: stop.factor(mesh), reverse=a > b)
                run = [Spot.at_point(mesh, a), *stops, Spot.at_point(mesh, b)]
                along |= {frozenset(pair) for pair in pairwise(run)}
                yield from pairwise(run)
            elif low * high < 0 and not stops:
                stops = [Spot.on_edge(mesh, edge, low / (low - high))]
            spots += stops
        direction = np.cross(flat.normal, self._normal)
        if np.linalg.norm(direction) < 1e-6:  # The face lies in the plane.
            return
        spots = sorted(dict.fromkeys(spots), key=lambda spot: float(direction @ spot.position))
        for first, second in pairwise(spots):
            middle = flat.flatten(np.add(first.position, second.position) / 2)
            if frozenset((first, second)) not in along and encloses(flat.outline, middle):
                yield first, second

    def route(self, start: Spot, end: Spot) -> list[Chord] | None:
        """The shortest way along the section between two of its stops, by A*, if there is one."""
        reached: dict[Spot, Chord | None] = {}
        heap: list[tuple[float, float, Spot, Chord | None]] = [(0, 0, start, None)]
        while heap and end not in reached:
            _, length, spot, last = heapq.heappop(heap)
            if spot in reached:
                continue
            reached[spot] = last
            for face in spot.faces(self._mesh):
                for a, b, _ in self.chords(face):
                    if spot in (a, b) and (other := b if a == spot else a) not in reached:
                        far = length + math.dist(a.position, b.position)
                        estimate = far + math.dist(other.position, end.position)
                        heapq.heappush(heap, (estimate, far, other, Chord(spot, other, face)))
        if end not in reached:
            return None
        chords = []
        while chord := reached[end]:
            chords.append(chord)
            end = chord.start
        return chords[::-1]


def trace(mesh: Mesh, leg: Leg) -> list[Chord] | None:
    """The chords of a leg, or None if the surface has no way between its ends.

    It runs in the plane through its three spots or, without a guide, in that which stands upright
    on the surface at its ends. A straight leg carries on beyond a hole or a notch.
    """
    start, end, guide = leg
    line = np.subtract(end.position, start.position)
    if not (length := float(np.linalg.norm(line))):
        return []
    line /= length
    if guide and off_line(start, end, guide) > STRAIGHT * length:
        normal = np.cross(line, np.subtract(guide.position, start.position))
        section = Section(mesh, start.position, normal, (start, end, guide))
        first, second = section.route(start, guide), section.route(guide, end)
        if first is None or second is None:
            return None
        if guide.domain == "face" and first and second:  # It makes no point of its own.
            return [*first[:-1], first[-1]._replace(end=second[0].end), *second[1:]]
        return first + second
    shared = sorted({*start.faces(mesh)} & {*end.faces(mesh)})
    flats = [FlatFace(mesh, face) for face in shared]
    a, b = (sum(FlatFace(mesh, f).normal for f in spot.faces(mesh)) for spot in (start, end))
    a, b = (np.divide(up, np.linalg.norm(up) or 1) for up in (a, b))
    ups = (*(flat.normal for flat in flats[:1]), a + b, a, b, *np.eye(3))
    normal = next(n for up in ups if np.linalg.norm(n := np.cross(line, up)) > 1e-3)
    section = Section(mesh, start.position, normal, (start, end))
    if (chords := section.route(start, end)) is not None:
        return chords
    if flat := next((flat for flat in flats if not flat.width), None):
        return [Chord(start, end, flat.face)]

    def is_between(spot: Spot) -> bool:
        share = np.subtract(spot.position, start.position) @ line / length
        return bool(-1e-9 <= share <= 1 + 1e-9 and off_line(start, end, spot) <= _THROUGH * length)

    every = (chord for face in section.faces().tolist() for chord in section.chords(face))
    return [chord for chord in every if is_between(chord.start) and is_between(chord.end)] or None


def off_line(start: Spot, end: Spot, spot: Spot) -> float:
    """A spot's distance from the straight line through two others."""
    line, arm = (np.subtract(each.position, start.position) for each in (end, spot))
    return float(np.linalg.norm(np.cross(line, arm)) / (np.linalg.norm(line) or 1))


def legs_along(mesh: Mesh, run: Sequence[Spot]) -> list[Leg]:
    """As few legs as `trace` needs to pass through all the spots of a run of chords."""
    start, end = run[0], run[-1]
    if len(run) == 2:
        return [Leg(start, end)]
    length = math.dist(start.position, end.position)
    guide = max(run[1:-1], key=lambda spot: off_line(start, end, spot))
    leg = Leg(start, end, guide if off_line(start, end, guide) > 10 * STRAIGHT * length else None)
    chords = trace(mesh, leg) or []
    if len(chords) == len(run) - 1 and all(
        chord.end[:2] == spot[:2] and math.dist(chord.end.position, spot.position) <= 1e-3 * length
        for chord, spot in zip(chords, run[1:], strict=True)
    ):
        return [leg]
    middle = len(run) // 2
    return legs_along(mesh, run[: middle + 1]) + legs_along(mesh, run[middle:])
