"""Describe a path on a mesh by that mesh's history, as a stroke."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import take_rows
from geomcore.query.brush_reach import Reach
from geomcore.runtime.array_types import Array
from nodes.picks._wording import Wording
from nodes.picks.paint.strokes import Anchor, Brush, Painting, Stroke, format_stroke
from nodes.picks.paint.surface import (
    Region,
    Surface,
    chart_shape,
    corner_places,
    locate,
    segments_of,
)
from nodes.picks.stored import AXES, Entry
from nodes.picks.value import Site

#: In radii: how far a thinned path may stray, and how long a segment in space may be.
_STRAY, _LONGEST = 0.04, 2.0
#: How many faces a chart's metric is fitted to.
_SAMPLES = 2000
#: A stroke that reaches fewer points is also checked between them, to this share of its radius.
_FEW_POINTS, _MOST_DISTORTION = 40, 0.06
#: The most corners that a stroke holds, and the drift of a place, in radii, that calls for them.
_MOST_CORNERS, _MOST_DRIFT = 32, 0.02


class Recorded(NamedTuple):
    painting: Painting
    #: How many points the new stroke reaches.
    reached: int


class Recorder:
    """Adds strokes to paintings of one mesh, which has all its history."""

    def __init__(self, mesh: Mesh, site: Site) -> None:
        if not mesh.face_count:
            raise MeshloomError("there are no faces to paint on")
        self.surface = Surface(mesh, site)
        self._wording = Wording(self.surface.history, tags=False)
        self._entries: dict[tuple[int, ...], tuple[Entry, dict[str, str]] | None] = {}

    def add(self, painting: Painting, brush: Brush, runs: Sequence[Array]) -> Recorded:
        """The painting with one more stroke, through some unbroken runs of positions."""
        surface, radius = self.surface, brush.radius
        runs = [np.asarray(run, float) for run in runs]
        thinned = [run[_thin(run, _STRAY * radius, math.inf)] for run in runs]
        runs = [run[_thin(run, _STRAY * radius, _LONGEST * radius)] for run in runs]
        path, _, under = surface.bvh.nearest(np.concatenate(runs))
        reach, faces = surface.walk.reach(path, under, segments_of(runs), np.eye(3) / radius)
        flat = self._flat_stroke(painting, brush, thinned, reach, faces)
        stroke, named = flat or self._stroke_in_space(painting, brush, runs, faces)
        named = named._replace(lines=(*painting.lines, format_stroke(stroke)))
        return Recorded(named, len(reach.points))

    def _flat_stroke(
        self, painting: Painting, brush: Brush, runs: list[Array], reach: Reach, faces: Array
    ) -> tuple[Stroke, Painting] | None:
        """The stroke in one chart, if it reaches there what it does on the surface."""
        surface = self.surface
        history, mesh = surface.history, surface.mesh
        sheets = self._wording.of_faces, surface.pieces, *history.numbers.values()
        if any(np.ptp(values[faces]) for values in sheets):
            return None
        corners = take_rows(mesh.face_offsets, faces[:: len(faces) // _SAMPLES + 1])[1]
        ends = mesh.topology.corner_next[corners]
        pairs = np.tile(corners, 2), np.append(ends, mesh.topology.corner_next[ends])
        steps = np.subtract(*(corner_places(history, each, "uv").astype(float) for each in pairs))
        sides = np.subtract(*(mesh.positions[mesh.corner_points[each]] for each in pairs))
        if not (metric := _fit_metric(steps, np.linalg.norm(sides, axis=1))):
            return None
        path, painting = self._anchors(painting, np.concatenate(runs), brush.radius)
        charts = {(anchor.region, anchor.piece) for anchor in path}
        if len(charts) > 1 or path[0].region < 0 or any(len(each.place) > 2 for each in path):
            return None
        region = surface.region(painting.regions[path[0].region], painting.nodes)
        if not (grid := region.grid(path[0].piece)):
            return None
        places, segments = np.array([each.place for each in path]), segments_of(runs)
        flat = grid.reach(places, segments, chart_shape(metric) / brush.radius)
        for a, b in ((flat, reach), (reach, flat)):
            if not np.isin(a.points[a.distances < 0.7], b.points).all():
                return None
        # On a mesh too coarse to tell by points, a seam shows in the lengths of the segments.
        lengths = np.linalg.norm(np.diff(places[segments], axis=1) @ chart_shape(metric).T, axis=2)
        real = np.linalg.norm(np.diff(np.concatenate(runs)[segments], axis=1), axis=2)
        if (lengths > 2 * real + brush.radius).any() or self._meets_a_seam(faces):
            return None
        if len(reach.points) < _FEW_POINTS and self._distorts(metric, runs, brush.radius):
            return None
        # A path over hills is straighter in the chart.
        thinned = []
        for run in _split(path, runs):
            line = np.array([each.place for each in run]) @ chart_shape(metric).T
            thinned.append(tuple(run[row] for row in _thin(line, _STRAY * brush.radius, math.inf)))
        return Stroke(brush, tuple(thinned), metric), painting

    def _distorts(self, metric: Sequence[float], runs: list[Array], radius: float) -> bool:
        """Whether lengths round a path differ in the chart, which a finer mesh would show."""
        bvh, path = self.surface.bvh, np.concatenate(runs)
        arms = np.array([*product((0, -1, 1), repeat=3)], float)
        arms[1:] *= radius / np.linalg.norm(arms[1:], axis=1, keepdims=True)
        found, weights = bvh.locate((path[:, None] + arms).reshape(-1, 3))
        places = corner_places(self.surface.history, bvh.triangles[found].ravel(), "uv")
        places = np.einsum("ij,ijk->ik", weights, places.reshape(-1, 3, 2)) @ chart_shape(metric).T
        stars = (
            each.reshape(len(path), len(arms), -1)
            for each in (places, bvh.positions_at(found, weights))
        )
        flat, real = (np.linalg.norm(star - star[:, :1], axis=2) for star in stars)
        return bool(np.abs(flat - real).max() > _MOST_DISTORTION * radius)

    def _meets_a_seam(self, faces: Array) -> bool:
        mesh = self.surface.mesh
        corners = take_rows(mesh.face_offsets, faces)[1]
        corners = corners[np.argsort(mesh.corner_points[corners])]
        jumps = np.abs(np.diff(corner_places(self.surface.history, corners, "uv"), axis=0))
        return bool((jumps[np.diff(mesh.corner_points[corners]) == 0] > 0.25).any())

    def _stroke_in_space(
        self, painting: Painting, brush: Brush, runs: list[Array], faces: Array
    ) -> tuple[Stroke, Painting]:
        mesh, path = self.surface.mesh, np.concatenate(runs)
        offsets, corners = take_rows(mesh.face_offsets, faces[:: len(faces) // _SAMPLES + 1])
        positions, sizes = mesh.positions[mesh.corner_points[corners]], np.diff(offsets)
        middles = np.add.reduceat(positions, offsets[:-1]) / sizes[:, None]
        options = 0.8 * positions + 0.2 * middles.repeat(sizes, axis=0)
        # Three that span the most with the path's start, and a fourth to tell a bend by.
        arms, gauge = options - path[0], []
        for _ in range(3):
            gauge.append(int(np.linalg.norm(arms, axis=1).argmax()))
            arm = arms[gauge[-1]]
            arms = arms - np.outer(arms @ arm, arm) / max(arm @ arm, 1e-300)
        gaps = np.linalg.norm(options[:, None] - [*options[gauge], path[0]], axis=2).min(axis=1)
        beside = options[[*dict.fromkeys([*gauge, int(gaps.argmax())])]]
        places = np.concatenate([path, beside, self._coarse_corners(path, brush.radius)])
        anchors, painting = self._anchors(painting, places, brush.radius)
        stop = len(path) + len(beside)
        held = tuple(each for each in anchors[len(path) : stop] if each.region >= 0)
        return Stroke(brush, _split(anchors, runs), (), held, tuple(anchors[stop:])), painting

    def _coarse_corners(self, path: Array, radius: float) -> Array:
        """The corners of the faces under a path, if places in those depend on how they are cut."""
        mesh, faces = self.surface.mesh, np.unique(self.surface.bvh.nearest(path)[2])
        offsets, corners = take_rows(mesh.face_offsets, faces)
        points, sizes = mesh.corner_points[corners], np.diff(offsets)
        # The middle of a quad is off that of its diagonal by a quarter of this.
        a, b, c, d = (mesh.positions[points[offsets[:-1][sizes == 4] + n]] for n in range(4))
        skew = np.linalg.norm(a - b + c - d, axis=1).max(initial=0)
        points = np.unique(points)
        needed = skew / 4 > _MOST_DRIFT * radius and len(points) <= _MOST_CORNERS
        return np.asarray(mesh.positions[points if needed else points[:0]])

    def _anchors(
        self, painting: Painting, positions: Array, radius: float
    ) -> tuple[list[Anchor], Painting]:
        """Anchors at some positions, and the painting with any regions that are new to it."""
        surface, bvh = self.surface, self.surface.bvh
        found, weights = bvh.locate(positions)
        corners, positions = bvh.triangles[found], bvh.positions_at(found, weights)
        faces = surface.mesh.topology.corner_faces[corners[:, 0]]
        places = corner_places(surface.history, corners.ravel(), AXES).reshape(len(faces), 3, -1)
        places = np.einsum("ij,ijk->ik", weights, places).round(6)
        rounded = positions.round(3 - math.floor(math.log10(radius))).tolist()
        entries, nodes, anchors = [*painting.regions], {**painting.nodes}, []
        for face, position, place in zip(faces.tolist(), rounded, places, strict=True):
            anchors.append(Anchor(tuple(position)))
            if named := self._entry(face):
                entries += [named[0]] * (named[0] not in entries)
                nodes = named[1] | nodes
                own = (*place[:2].tolist(), *np.trim_zeros(place[2:], "b").tolist())
                piece = int(surface.pieces[face])
                anchors[-1] = Anchor(tuple(position), entries.index(named[0]), piece, own)
        regions: list[Region] = [surface.region(entry, nodes) for entry in entries]
        # Where a chart overlaps itself, a place may lead elsewhere. The position must do there.
        now, faces = locate(anchors, regions)
        astray = (faces < 0) | (np.linalg.norm(now - positions, axis=1) > 0.1 * radius)
        anchors = [Anchor(a.position) if bad else a for a, bad in zip(anchors, astray, strict=True)]
        return anchors, painting._replace(regions=tuple(entries), nodes=nodes)

    def _entry(self, face: int) -> tuple[Entry, dict[str, str]] | None:
        """The entry for a face's region on its copy, with the types of the nodes that it names."""
        wording = self._wording
        region = int(wording.of_faces[face])
        key = region, *(int(values[face]) for values in wording.history.numbers.values())
        if key not in self._entries and region >= 0:
            others = [number for number in range(len(wording.regions)) if number != region]
            entry = next(wording.name_regions([region], others))
            copy = wording.name_copies(np.array([face]), wording.faces([region]), placed=True)[0]
            entry = entry._replace(numbers=copy.numbers, checks=copy.checks)
            self._entries[key] = entry, wording.types(entry.references())
        return self._entries.get(key)


def _split(anchors: Sequence[Anchor], runs: Sequence[Array]) -> tuple[tuple[Anchor, ...], ...]:
    stops = np.cumsum([len(run) for run in runs]).tolist()
    return tuple(tuple(anchors[a:b]) for a, b in zip([0, *stops], stops, strict=False))


def _fit_metric(steps: Array, lengths: Array) -> tuple[float, ...]:
    """The `Stroke.metric` by which steps in a chart have these lengths. Empty if none fits."""
    (u, v), lengths = steps[lengths > 0].T, lengths[lengths > 0]
    terms = np.stack([u * u, 2 * u * v, v * v], axis=1) / lengths[:, None] ** 2
    (e, f, g), *_ = np.linalg.lstsq(terms, np.ones(len(terms)))
    if not (e > 0 and e * g - f * f > 1e-6 * e * g > 0):
        return ()
    low, high = np.quantile(np.sqrt(terms @ (e, f, g)), (0.05, 0.95))
    metric = math.sqrt(e), f / math.sqrt(e), math.sqrt(g - f * f / e)
    digits = 5 - math.floor(math.log10(min(metric[::2])))
    return tuple(round(float(x), digits) for x in metric) if low > 0.7 and high < 1.3 else ()


def _thin(path: Array, tolerance: float, longest: float) -> list[int]:
    """The rows that Douglas and Peucker's method keeps, and more where a segment is too long."""
    kept, spans = {0, len(path) - 1}, [(0, len(path) - 1)]
    while spans:
        a, b = spans.pop()
        if b - a > 1:
            step, arms = path[b] - path[a], path[a + 1 : b] - path[a]
            shares = (arms @ step / max(step @ step, 1e-300)).clip(0, 1)
            gaps = np.linalg.norm(arms - shares[:, None] * step, axis=1)
            if (strays := gaps.max() > tolerance) or np.linalg.norm(step) > longest:
                kept.add(middle := a + 1 + int(gaps.argmax()) if strays else (a + b) // 2)
                spans += (a, middle), (middle, b)
    return sorted(kept)
