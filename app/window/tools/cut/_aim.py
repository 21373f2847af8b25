"""What the knife meets: the place under the pointer, and the cut under a line on the screen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from app.window.tools.hit_test import HitTester
from app.window.tools.projection import Pixel, Projection
from geomcore import Mesh
from geomcore.query import measure
from geomcore.query.surface.paths import Leg, Section, legs_along, trace
from geomcore.query.surface.spots import FlatFace, Spot, face_boxes
from geomcore.runtime.array_types import Array

#: How many pixels away a point or an edge draws the knife to itself.
_SNAP_RADIUS = 10


class Click(NamedTuple):
    """A place that the knife goes to, and what it cuts on its way from the click before."""

    position: Array
    #: None beside the model.
    spot: Spot | None
    #: The spots of each unbroken piece of that cut.
    runs: tuple[list[Spot], ...] = ()


class Sight(NamedTuple):
    """A mesh as it is seen."""

    tester: HitTester
    projection: Projection
    xray: bool

    def click(
        self, pixel: Pixel, last: Click | None, own: Sequence[Spot], *, snap: bool, middle: bool
    ) -> Click:
        """The click at a pixel. `own` are the spots of the cut so far, which it snaps to first."""
        spot = (self._snapped(pixel, own, middle) if snap else None) or self._on_face(pixel)
        if spot:
            position = np.array(spot.position)
        else:
            centre = np.mean(measure.bounds(self.tester.mesh), axis=0)
            beside = self.projection.on_plane(pixel, centre)
            position = np.add(*self.projection.ray(pixel)) if beside is None else beside
        click = Click(position, spot)
        return click._replace(runs=self._runs(last, click)) if last else click

    def _gap(self, spot: Spot, pixel: Pixel) -> float:
        return float(np.linalg.norm(self.projection.pixels(spot.position)[0] - pixel))

    def _snapped(self, pixel: Pixel, own: Sequence[Spot], middle: bool) -> Spot | None:
        tester, projection, mesh = self.tester, self.projection, self.tester.mesh
        if not middle:
            gaps = np.linalg.norm(projection.pixels([s.position for s in own]) - pixel, axis=1)
            near = [spot for spot, gap in zip(own, gaps, strict=True) if gap <= _SNAP_RADIUS]
            near = [spot for spot, seen in zip(near, self._seen(near), strict=True) if seen]
            points = tester.at(projection, pixel, "point", self.xray)
            near += [Spot.at_point(mesh, p) for p in points if mesh.topology.used_points[p]]
            best = min(near, key=lambda spot: self._gap(spot, pixel), default=None)
            if best and self._gap(best, pixel) <= _SNAP_RADIUS:
                return best
        for edge in tester.at(projection, pixel, "edge", self.xray):
            # Where the edge comes nearest to the line of sight.
            (a, b), (start, way) = mesh.positions[mesh.edge_points[edge]], projection.ray(pixel)
            arm, along = (v - way * (v @ way) for v in (start - a, b - a))
            spot = Spot.on_edge(mesh, edge, 0.5 if middle else arm @ along / (along @ along or 1))
            if middle or self._gap(spot, pixel) <= _SNAP_RADIUS:
                return spot
        return None

    def _on_face(self, pixel: Pixel) -> Spot | None:
        for face in self.tester.at(self.projection, pixel, "face").tolist():
            flat = FlatFace(self.tester.mesh, face)
            position = flat.positions.mean(axis=0)
            for _ in range(4):  # A bent face lies off its plane, so close in on it.
                there = self.projection.on_plane(pixel, position, flat.normal)
                spot = flat.spot(position if there is None else there)
                position = np.array(spot.position)
            return spot
        return None

    def _hiding(self, positions: Any) -> list[int]:
        positions = np.reshape(positions, (-1, 3))
        if self.xray:
            return [-1] * len(positions)
        return [*self.tester.occluders(self.projection, positions).tolist()]

    def _seen(self, spots: Sequence[Spot]) -> list[bool]:
        faces = zip(spots, self._hiding([spot.position for spot in spots]), strict=True)
        return [face < 0 or face in spot.faces(self.tester.mesh) for spot, face in faces]

    def _runs(self, first: Click, second: Click) -> tuple[list[Spot], ...]:
        """The cut under the line between two clicks: what is seen of it or, with X-Ray, all."""
        mesh, projection = self.tester.mesh, self.projection
        tail, head = projection.pixels([first.position, second.position])
        if not (length := np.linalg.norm(head - tail)) >= 1:  # No line, or one from behind the eye.
            way = trace(mesh, Leg(first.spot, second.spot)) if first.spot and second.spot else None
            return _chained([(c.start, c.end) for c in way or ()]) if np.isnan(length) else ()

        def shares(positions: Any) -> Array:
            return np.asarray((projection.pixels(positions) - tail) @ (head - tail) / length**2)

        eye = projection.towards_eye(first.position[None])[0]
        stops = [click.spot for click in (first, second) if click.spot]
        normal = np.cross(second.position - first.position, eye)
        section = Section(mesh, first.position, normal, stops)
        faces = section.faces()
        lows, highs = face_boxes(mesh, shares(mesh.positions)[mesh.corner_points])
        faces = faces[~((lows[faces] > 1.001) | (highs[faces] < -0.001))]
        chords = [chord for face in faces.tolist() for chord in section.chords(face)]
        spots = [spot for chord in chords for spot in (chord.start, chord.end)]
        ends = np.reshape([spot.position for spot in spots], (-1, 2, 3))
        spans, seen = shares(ends).reshape(-1, 2), np.reshape(self._seen(spots), (-1, 2))
        pairs = {
            (chord.start, chord.end)[:: 1 if span[0] <= span[1] else -1]: span.min()
            for chord, span, both, hiding in zip(
                chords, spans, seen, self._hiding(ends.mean(axis=1)), strict=True
            )
            if span.min() >= -1e-6 and span.max() <= 1 + 1e-6
            if both.all() and hiding in (-1, chord.face)
        }
        return _chained(sorted(pairs, key=pairs.__getitem__))


def _chained(pairs: Sequence[Sequence[Spot]]) -> tuple[list[Spot], ...]:
    """Join pairs of spots, which come in order along a line, end to start."""
    runs, by_end = [], dict[Spot, list[Spot]]()
    for start, end in pairs:
        if not (run := by_end.pop(start, None)):
            runs.append(run := [start])
        run.append(end)
        by_end[end] = run
    return tuple(runs)


def knife_path(mesh: Mesh, runs: Sequence[Sequence[Spot]]) -> tuple[list[Spot], str]:
    """The places and the `strokes` of the Knife node that cuts along some runs."""
    numbers: dict[Spot, int] = {}
    text, last = "", None
    for start, end, guide in (leg for run in runs for leg in legs_along(mesh, run)):
        if start != last:
            text += f", {numbers.setdefault(start, len(numbers))}"
        if guide:
            text += f" ({numbers.setdefault(guide, len(numbers))})"
        text += f" {numbers.setdefault(last := end, len(numbers))}"
    return [*numbers], text.removeprefix(", ")
