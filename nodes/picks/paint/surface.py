"""Find strokes on a mesh as it is now, and lay one over another.

A stroke that lies flat in one chart is a function of that chart, so nothing that moves points can
change it. Any other follows its anchors, and is measured in space.
"""

from __future__ import annotations

import weakref
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.history import is_history
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import flags_at, gather, indices, take_rows, where
from geomcore.query.brush_reach import PlaneGrid, Reach, SurfaceWalk
from geomcore.query.bvh import TriangleBVH
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import Array
from nodes.picks._entries import Finder
from nodes.picks.paint.strokes import Anchor, Brush, Painting, Stroke, parse_stroke
from nodes.picks.regions import History
from nodes.picks.shapes import Grade
from nodes.picks.stored import AXES, Entry
from nodes.picks.value import Site

#: Takes places on `AXES` to three dimensions, in which bands and patches do not overlap.
_FLATTEN = np.array(
    [(1, 0, 0), (0, 1, 0), (0.21, 0.13, 1), (0.62, -0.41, 0.37), (-0.3, 0.7, 0.5), (0.5, 0.5, -0.6)]
)
#: How far apart in those the pieces of a region are put, and how far off a region a place may be.
_PIECE_GAP, _MOST_OFF = 16.0, 0.02
#: How many times a segment that lies on no region is cut, to look for the surface under it.
_MOST_CUTS = 2000
#: In radii: how far off a position may be, and still count as in its place.
_EXACT = 0.01


class Footprint(NamedTuple):
    """What one stroke does to a mesh."""

    points: Array
    #: The share of each point's value that it replaces.
    coverage: Array
    value: tuple[float, ...]
    #: Why it may not be where it was meant. Empty if it is.
    doubt: str = ""


class Region:
    """The faces that one entry names, with what finds places in them."""

    def __init__(self, history: History, pieces: Array, faces: Array) -> None:
        self._history, self._pieces, self.faces = history, pieces, faces
        self._grids: dict[int, PlaneGrid | None] = {}
        #: Whether it is in doubt, and whether it is so unless it lies where it did.
        self.doubtful = self.check_place = False

    def grid(self, piece: int) -> PlaneGrid | None:
        """The points of a piece, in its chart."""
        if piece not in self._grids:
            mesh = self._history.mesh
            corners = take_rows(mesh.face_offsets, self.faces[self._pieces[self.faces] == piece])[1]
            points = gather(mesh.corner_points, corners)
            places = corner_places(self._history, corners, "uv")
            kept = np.zeros(mesh.point_count, np.int32)
            kept[points] = indices(len(points))
            # A point's corners have one place, except at a seam.
            others = gather(kept, points)
            same = gather(places, others) == places
            rows = where((others == indices(len(points))) | ~(same[:, 0] & same[:, 1]))
            grid = PlaneGrid(places[rows].astype(float), points[rows]) if len(rows) else None
            self._grids[piece] = grid
        return self._grids[piece]

    @cached_property
    def _charted(self) -> tuple[TriangleBVH, Array]:
        """The region's triangles laid out by their places, and the mesh's corner at each corner."""
        mesh = self._history.mesh
        triangles, owners = triangle_corners(mesh), mesh.topology.corner_faces
        inside = flags_at(self.faces, mesh.face_count)[owners[triangles[:, 0]]]
        corners = triangles[inside].ravel()
        axes = [axis for axis in AXES if self._history.has_axis(axis)] or ["u"]
        places = corner_places(self._history, corners, axes) @ _FLATTEN[[*map(AXES.index, axes)]]
        places[:, 2] += _PIECE_GAP * self._pieces[owners[corners]]
        count = len(corners)
        soup = Mesh(places, Topology(count, 3 * indices(count // 3 + 1), indices(count)))
        return TriangleBVH(soup), corners

    def locate(self, anchors: Sequence[Anchor]) -> tuple[Array, Array]:
        """The position of each anchor, and its face or -1."""
        if not len(self.faces):
            return np.zeros((len(anchors), 3)), np.full(len(anchors), -1)
        places = np.array([each.place @ _FLATTEN[: len(each.place)] for each in anchors])
        places[:, 2] += [_PIECE_GAP * each.piece for each in anchors]
        (bvh, corners), mesh = self._charted, self._history.mesh
        found, weights = bvh.locate(places, _MOST_OFF)
        corners = corners[bvh.triangles[found]]
        positions = np.einsum("ij,ijk->ik", weights, mesh.positions[mesh.corner_points[corners]])
        return positions, np.where(found < 0, -1, mesh.topology.corner_faces[corners[:, 0]])


def corner_places(history: History, corners: Array, axes: Sequence[str]) -> Array:
    faces = gather(history.mesh.topology.corner_faces, corners)
    return np.stack([history.coordinates(axis, faces, corners) for axis in axes], axis=1)


class Surface:
    """A mesh with history, and what has been worked out on it so far."""

    def __init__(self, mesh: Mesh, site: Site) -> None:
        self.mesh, self.history = mesh, History(mesh, "face", site)
        #: The piece of each face. An anchor holds that, or each face of a file would need an entry.
        self.pieces = np.zeros(mesh.face_count, np.int32)
        for counter in [each for each in self.history.numbers if each.key[1] == "number"]:
            self.pieces = np.maximum(self.pieces, self.history.numbers.pop(counter))
        self._regions: dict[str, Region] = {}
        self._footprints: dict[str, Footprint] = {}
        self._named = Painting()

    @cached_property
    def bvh(self) -> TriangleBVH:
        return TriangleBVH(self.mesh)

    @cached_property
    def walk(self) -> SurfaceWalk:
        return SurfaceWalk(self.mesh)

    def region(self, entry: Entry, nodes: Mapping[str, str]) -> Region:
        key = repr((entry, [nodes.get(each) for each in entry.references()]))
        if key not in self._regions:
            finder = Finder(self.history, nodes)
            match, *rivals = finder.find(entry)
            region = Region(self.history, self.pieces, indices(0) if rivals else match.elements)
            region.doubtful = finder.guessed or match.grade > Grade.FITS
            region.check_place = match.check_place
            self._regions[key] = region
        return self._regions[key]

    def footprints(self, painting: Painting) -> list[Footprint]:
        """Those of all strokes. Only the strokes that the last call lacked are worked out."""
        before = self._named
        same = painting.regions[: len(before.regions)] == before.regions
        known = self._footprints if same and before.nodes.items() <= painting.nodes.items() else {}
        regions = [self.region(entry, painting.nodes) for entry in painting.regions]
        found = {
            line: known.get(line) or self._footprint(parse_stroke(line), regions, painting)
            for line in painting.lines
        }
        # Two nodes in a row share a surface, and should not undo each other's work.
        self._footprints = known | found if len(known) < 2 * len(found) + 256 else found
        self._named = painting
        return [found[line] for line in painting.lines]

    def _footprint(self, stroke: Stroke, regions: list[Region], painting: Painting) -> Footprint:
        brush, path, segments = stroke.brush, stroke.path, segments_of(stroke.runs)
        grid = regions[path[0].region].grid(path[0].piece) if stroke.metric else None
        used = sorted({anchor.region for anchor in path} - {-1})
        doubts = [f"{painting.regions[n].name} has changed" for n in used if regions[n].doubtful]
        unsure = [n for n in used if regions[n].check_place]
        if unsure or not grid:
            anchors = [*path, *stroke.gauge]
            was = np.array([anchor.position for anchor in anchors])
            now, faces = locate(anchors, regions)
            held = faces >= 0
            if unsure and np.abs(now - was)[held].max(initial=0) > brush.radius / 2:
                doubts.append(f"{painting.regions[unsure[0]].name} has changed")
        if grid:
            places = np.array([anchor.place[:2] for anchor in path])
            reach = grid.reach(places, segments, chart_shape(stroke.metric) / brush.radius)
        else:
            lost = [a.region for a, found in zip(path, held, strict=False) if not found]
            doubts[:0] = [
                f"the place on {painting.regions[n].name} is gone" for n in lost if n >= 0
            ]
            carried = None if lost else self._reach_by_corners(stroke, regions, now[: len(path)])
            reach = carried or self._reach_in_space(brush, was, now, faces, segments)
        fade = np.minimum((1 - reach.distances) / max(brush.softness, 1e-12), 1)
        coverage = (brush.strength * fade * fade * (3 - 2 * fade)).astype(np.float32)
        return Footprint(reach.points, coverage, brush.value, doubts[0] if doubts else "")

    def _reach_by_corners(self, stroke: Stroke, regions: list[Region], near: Array) -> Reach | None:
        """The reach, if the faces under a stroke have only been divided and moved as one body.

        `near` is where the places of its path lead now.
        """
        if not stroke.corners:
            return None
        now, faces = locate(stroke.corners, regions)
        if (faces < 0).any():
            return None
        was, radius = np.array([each.position for each in stroke.corners]), stroke.brush.radius
        stretch = _stretch(was, now, radius)
        shift = now.mean(axis=0) - stretch @ was.mean(axis=0)
        path = np.array([each.position for each in stroke.path]) @ stretch.T + shift
        tolerance = _EXACT * radius * np.linalg.norm(stretch, 2)
        if np.abs(was @ stretch.T + shift - now).max() > tolerance:
            return None
        # The nudge keeps a place on a sharp edge to the side that it was painted on.
        _, gaps, under = self.bvh.nearest(path + 1e-3 * (near - path))
        own = np.concatenate([regions[n].faces for n in {each.region for each in stroke.path}])
        if gaps.max() > tolerance or not np.isin(under, own).all():
            return None
        shape = np.linalg.inv(stretch) / radius
        return self.walk.reach(path, under, segments_of(stroke.runs), shape)[0]

    def _reach_in_space(
        self, brush: Brush, was: Array, now: Array, faces: Array, segments: Array
    ) -> Reach:
        """Anchors that have no face go with the others, and paint whatever surface is in reach."""
        held = faces >= 0
        stretch = _stretch(was[held], now[held], brush.radius)
        if not held.all():
            shifts = (was[held].mean(axis=0), now[held].mean(axis=0)) if held.any() else (0, 0)
            now[~held] = (was[~held] - shifts[0]) @ stretch.T + shifts[1]
            radius = brush.radius * float(np.linalg.norm(stretch, 2))
            now, faces, segments = self._seek_surface(now, faces, segments, radius)
        shape = np.linalg.inv(stretch) / brush.radius
        return self.walk.reach(now, faces, segments, shape)[0]

    def _seek_surface(
        self, path: Array, faces: Array, segments: Array, radius: float
    ) -> tuple[Array, Array, Array]:
        """Cut the segments that lack a face into short ones, and keep those near the surface."""
        loose = (faces[segments] < 0).any(axis=1)
        if not loose.any():
            return path, faces, segments
        runs = [
            np.linspace(a, b, int(min(np.linalg.norm(b - a) / radius, _MOST_CUTS)) + 2)
            for a, b in path[segments[loose]]
        ]
        cuts, short = np.concatenate(runs), segments_of(runs)
        _, distances, nearest = self.bvh.nearest(cuts)
        lengths = np.linalg.norm(cuts[short[:, 0]] - cuts[short[:, 1]], axis=1)
        near = distances[short].sum(axis=1) - lengths < 2 * radius
        segments = np.concatenate([segments[~loose], short[near] + len(path)])
        return np.concatenate([path, cuts]), np.append(faces, nearest), segments


def locate(anchors: Sequence[Anchor], regions: Sequence[Region]) -> tuple[Array, Array]:
    """As `Region.locate`, for anchors of any regions or of none."""
    positions, faces = np.zeros((len(anchors), 3)), np.full(len(anchors), -1, np.int32)
    for number in {anchor.region for anchor in anchors} - {-1}:
        rows = [row for row, anchor in enumerate(anchors) if anchor.region == number]
        positions[rows], faces[rows] = regions[number].locate([anchors[row] for row in rows])
    return positions, faces


def segments_of(runs: Sequence[Sequence[object] | Array]) -> Array:
    """Pairs of rows of the whole path. A run of one point is a segment without length."""
    pairs: list[tuple[int, int]] = []
    start = 0
    for run in runs:
        stop = start + len(run)
        pairs += [(row, row + 1) for row in range(start, stop - 1)] or [(start, start)]
        start = stop
    return np.array(pairs, np.int32)


def chart_shape(metric: Sequence[float]) -> Array:
    return np.array([metric[:2], (0, metric[2])])


def _stretch(was: Array, now: Array, radius: float) -> Array:
    """The linear map that has moved some positions. If none has, the nearest turn and scale."""
    if len(was) < 2:
        return np.eye(3)
    was, now = was - was.mean(axis=0), now - now.mean(axis=0)
    before, after = (np.linalg.norm(np.diff(each, axis=0), axis=1) for each in (was, now))
    if not (apart := before > radius / 20).any():
        return np.eye(3)
    scale = max(float(np.median(after[apart] / before[apart])), 1e-9)
    left, _, right = np.linalg.svd(now.T @ was)
    similar = scale * left @ right
    # Directions in which the positions do not spread keep the turn and the scale.
    spread = np.linalg.norm(was, 2)
    fitted = similar + (np.linalg.pinv(was, 0.05 * radius / spread) @ (now - was @ similar.T)).T
    # A bent quad may now fold the other way, so even a plain resizing leaves some error.
    error, other = (np.abs(was @ each.T - now).max() for each in (fitted, similar))
    exact = error < min(0.1 * radius * scale, other / 5)
    return np.asarray(fitted if exact and np.linalg.cond(fitted) < 100 else similar)


#: By the identity of a mesh's positions, for as long as those live.
_surfaces: dict[int, Surface] = {}


def surface_of(mesh: Mesh, site: Site) -> Surface:
    """The `Surface` of a mesh, which later calls share while its shape and history are the same."""
    key, old = id(mesh.positions), _surfaces.get(id(mesh.positions))
    history = {name: item for name, item in mesh.attributes.items() if is_history(name)}
    if old is None:
        weakref.finalize(mesh.positions, _surfaces.pop, key, None)
    elif (
        old.mesh.topology is mesh.topology
        and old.history.site == site
        and old.mesh.attributes.keys() == history.keys()
        and all(old.mesh.attributes[name] is item for name, item in history.items())
    ):
        return old
    # The copy lets the positions die with their mesh.
    surface = _surfaces[key] = Surface(Mesh(mesh.positions.copy(), mesh.topology, history), site)
    return surface


def layer(footprints: Sequence[Footprint], count: int, width: int) -> tuple[Array, Array]:
    """For each point: the share of its old value that is kept, and the paint that is added."""
    kept, added = np.ones(count), np.zeros((width, count))
    for points, coverage, value, _ in footprints:
        rest = 1 - coverage.astype(float)
        kept[points] = kept.take(points) * rest + (0 if value else coverage)
        for channel, amount in zip(added, _as_wide(value, width), strict=True):
            channel[points] = channel.take(points) * rest + coverage * np.float64(amount)
    return kept, added.T


def _as_wide(value: tuple[float, ...], width: int) -> tuple[float, ...]:
    """A weight as a grey, or a colour as its mean."""
    return value if len(value) == width else (sum(value) / max(len(value), 1),) * width
