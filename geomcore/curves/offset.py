"""Offset curves sideways within their planes, with mitred or round joins.

1. Find each curve's plane. Flat closed curves in one plane are offset together, as outlines and
   holes of one region.
2. Make the *raw offset*: each point moves along the bisector of its corner. On the outside of a
   turn it may become several points, for a round join or a squared-off mitre::

    +--------      .-------
    |             /
    |   o----    |   o-----      o is the original corner
    |   |        |   |
      mitre        round

3. Keep the raw offset if no segment has reversed and, where the curves are flat, nothing crosses.
4. Otherwise use polygon clipping, which makes new points. Closed curves are offset as a region. An
   open curve gets its *stroke*, the outline of all that is within the distance, and keeps one side
   of that. With `both_sides`, the whole stroke is the result.

A clipped point takes its attributes and its height from the nearest point of the original curves.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geomcore.curves import _polygon_clipping as clipping
from geomcore.curves._polygon_clipping import MITRE_LIMIT, Joins
from geomcore.curves._replace_curves import enumerate_rows, replace_curves, without_duplicates
from geomcore.errors import MeshloomError, counted, warn
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import indices, offsets_of, take_rows
from geomcore.numeric.grouping import group_by, group_means, group_sums
from geomcore.numeric.vec3 import Triple
from geomcore.numeric.vectors import directions_or
from geomcore.query.bvh import TriangleBVH
from geomcore.query.curve_frames import Paths, require_paths, upright_normals
from geomcore.runtime.array_types import Array, FloatRows
from geomcore.runtime.cancel import checkpoint
from geomcore.runtime.limits import check_size

CORNERS = ("mitre", "round")

#: manifold3d keeps a fixed number of decimals, so outlines are scaled to this size for it.
_WORKING_SIZE = 1e4


class _NewCurves(NamedTuple):
    """Curves in the form that `replace_curves` takes."""

    sizes: Array
    closed: Array
    places: Array
    shares: Array
    positions: Array


def offset_curves(
    mesh: Mesh,
    distance: float,
    corners: str = "mitre",
    segments: int = 8,
    *,
    both_sides: bool = False,
    normal: Triple = (0, 0, 0),
) -> Mesh:
    """Grow the areas within closed curves, and move open curves to their right.

    Closed curves in one plane are outlines and holes of one area, whichever way they run.
    `both_sides` gives the outline of all that is within the distance of the curves.
    """
    paths = without_duplicates(require_paths(mesh))
    if distance == 0:
        return mesh
    if abs(distance) > 1e30:
        raise MeshloomError("'distance' is too large")
    check_size(len(paths.points) + 4 * segments, 0)
    normals, flat = _planes(paths, normal)
    joins, results, lost = Joins(corners == "round", segments), [], 0
    for curves in _groups(paths, normals, flat & (paths.closed | both_sides)):
        checkpoint()
        offsets, places = take_rows(paths.offsets, curves)
        group = Paths(offsets, paths.closed[curves], places, paths.positions[places])
        made = _offset_in_plane(
            group, normals[curves[0]], flat[curves[0]], distance, joins, both_sides
        )
        results.append(made._replace(places=places[made.places]))
        lost += 0 if len(made.sizes) else len(curves)
    if lost:
        warn(f"nothing is left of {counted(lost, 'curve')} at this distance")
    return replace_curves(mesh, paths, *map(np.concatenate, zip(*results, strict=True)))


def _planes(paths: Paths, normal: Triple) -> tuple[FloatRows, Array]:
    """The normal of each curve's plane, and whether the curve lies flat in it."""
    count, sizes = len(paths.closed), np.where(paths.lengths > 0, paths.lengths, 1)
    arms = paths.positions - group_means(paths.curves, count, paths.positions)[paths.curves]
    arms /= sizes[paths.curves, None]

    def flat_across(normals: Array) -> Array:
        heights = np.abs((arms * normals[paths.curves]).sum(axis=1))
        return np.asarray(np.maximum.reduceat(heights, paths.firsts) < 1e-6)

    if any(normal):
        normals = np.tile(directions_or(normal), (count, 1))
        return normals, flat_across(normals)
    spreads = group_sums(paths.curves, count, (arms[:, :, None] * arms[:, None]).reshape(-1, 9))
    extents, axes = np.linalg.eigh(spreads.reshape(-1, 3, 3))
    straight = extents[:, 1] <= 1e-13 * extents[:, 2]
    normals = np.where(straight[:, None], upright_normals(axes[:, :, 2]), axes[:, :, 0])
    normals[~(flat_across(normals) | paths.closed)] = (0, 1, 0)
    normals[np.abs(normals) < 1e-9] = 0
    x, y, z = np.sign(normals).T
    normals *= np.sign(4 * y + 2 * z + x)[:, None]
    return normals, flat_across(normals)


def _groups(paths: Paths, normals: FloatRows, interacting: Array) -> Iterator[Array]:
    """The `interacting` curves of each plane, and each other curve alone, in order of the first."""
    heights = (paths.positions[paths.firsts] * normals).sum(axis=1)
    size = np.ptp(paths.positions, axis=0).max() or 1
    # The odd shift keeps round numbers away from where the keys change.
    planes = np.floor(np.column_stack([normals, heights / size]) * 1e5 + 0.4321)
    keys = np.column_stack([planes, np.where(interacting, -1, indices(len(normals)))])
    _, firsts, groups = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    offsets, members = group_by(groups.ravel().astype(np.int32), len(firsts))
    return (members[offsets[i] : offsets[i + 1]] for i in np.argsort(firsts))


def _offset_in_plane(
    group: Paths, normal: Array, flat: bool, distance: float, joins: Joins, both_sides: bool
) -> _NewCurves:
    """Offset one of the `_groups`, in 2D coordinates of about `_WORKING_SIZE`."""
    across = upright_normals(normal[None])[0]
    axes = np.array([across, np.cross(normal, across), normal])
    scale = _WORKING_SIZE / (np.ptp(group.positions, axis=0).max() + abs(distance))
    origin, distance = group.positions[0], distance * scale
    local = (group.positions - origin) @ axes.T * scale
    planar = Paths(group.offsets, group.closed, group.points, local * (1, 1, 0))
    outlines = np.split(local[:, :2], planar.offsets[1:-1])

    if both_sides:
        ends = joins.segments if joins.round else 0
        curves = [(loop, True) for loop in _stroke(planar, abs(distance), joins, ends)]
    else:
        closed = bool(planar.closed[0])
        ways = clipping.orientations(outlines) if closed else np.ones(1)
        raw = _raw_offset(planar, ways * distance, joins)
        rows = np.split(raw.points, offsets_of(raw.sizes)[1:-1])
        if closed:
            outlines, rows = (clipping.oriented(loops, ways) for loops in (outlines, rows))
        if raw.forwards and (not flat or clipping.is_clear(rows, outlines, closed)):
            shifts = (raw.points - local[raw.places, :2]) / scale @ axes[:2]
            positions = group.positions[raw.places] + shifts
            return _NewCurves(
                raw.sizes, planar.closed, raw.places, np.zeros(len(shifts)), positions
            )
        if closed:
            curves = [(loop, True) for loop in clipping.offset_region(outlines, distance, joins)]
        else:
            curves = _one_side(planar, raw, distance, joins)

    points = np.vstack([np.empty((0, 2)), *(points for points, _ in curves)])
    places, shares, _ = _nearest(planar, points)
    heights = local[places, 2] * (1 - shares) + local[planar.following[places], 2] * shares
    return _NewCurves(
        np.array([len(points) for points, _ in curves], np.int32),
        np.array([closed for _, closed in curves], np.bool_),
        places,
        shares,
        np.column_stack([points, heights]) / scale @ axes + origin,
    )


class _RawOffset(NamedTuple):
    """Curves whose points have each moved on their own. An outer corner may become several."""

    sizes: Array
    places: Array
    points: Array
    #: Whether every step still goes the way that it did.
    forwards: bool
    #: For each place: the offset vectors of the steps that arrive and leave, and whether the
    #: offset is on the outside of the turn.
    before: Array
    after: Array
    outer: Array

    def band(self, planar: Paths) -> tuple[Array, list[Array]]:
        """What lies between old and new: a quad for each step, a wedge for each outer corner."""
        here, starts = planar.positions[:, :2], np.flatnonzero(planar.steps > 0)
        a, b, out = here[starts], here[planar.following[starts]], self.after[starts]
        fans = np.split(self.points, offsets_of(np.bincount(self.places))[1:-1])
        wedges = [
            np.vstack([here[i], here[i] + self.before[i], fans[i], here[i] + self.after[i]])
            for i in np.flatnonzero(self.outer)
        ]
        return np.stack([a, a + out, b + out, b], axis=1), wedges


def _raw_offset(planar: Paths, distances: Array, joins: Joins) -> _RawOffset:
    """Move each curve to its right by its own distance. Directions are complex numbers here."""
    distances = distances[planar.curves]
    arriving, leaving = (way[:, 0] + 1j * way[:, 1] for way in (planar.arriving, planar.leaving))
    before, after = -1j * arriving * distances, -1j * leaving * distances
    turns = np.angle(leaving / arriving)
    turns = np.where(np.abs(turns) > np.pi - 1e-7, np.pi * np.sign(distances), turns)
    outer = turns * np.sign(distances) > 1e-12
    if joins.round:
        steps = np.ceil(np.abs(turns) * 2 / np.pi * joins.segments - 1e-6)
        counts = np.where(outer & (steps > 1), steps + 1, 1)
    else:
        counts = np.where(outer & (np.cos(turns / 2) < 1 / MITRE_LIMIT), 2, 1)
    check_size(int(counts.sum()), 0)
    places, numbers = enumerate_rows(counts.astype(np.int32))
    turn, count = turns[places], counts[places]
    # A mitre, or each of the two points of a squared corner, stands off by the secant.
    angles, reach = turn * (numbers + 0.5) / count, 1 / np.cos(turn / count / 2)
    if joins.round:
        angles = np.where(count > 1, turn * numbers / np.maximum(count - 1, 1), angles)
        reach = np.where(outer[places], 1, reach)
    points = planar.positions[places, :2] + _xy(before[places] * np.exp(1j * angles) * reach)

    offsets = offsets_of(counts.astype(np.int32))
    starts = np.flatnonzero(planar.following != indices(len(turns)))
    runs = points[offsets[planar.following[starts]]] - points[offsets[starts + 1] - 1]
    forwards = bool(((runs * planar.leaving[starts, :2]).sum(axis=1) > 1e-6).all())
    sizes = np.bincount(planar.curves[places])
    return _RawOffset(sizes, places, points, forwards, _xy(before), _xy(after), outer)


def _stroke(planar: Paths, reach: float, joins: Joins, end_segments: int) -> list[Array]:
    """The outline of all that is within reach. Ends without segments are flat."""
    sides = [
        _raw_offset(planar, np.full(len(planar.closed), way * reach), joins) for way in (1, -1)
    ]
    pieces = [piece for side in sides for kind in side.band(planar) for piece in kind]
    if end_segments:
        ends = np.append(planar.firsts[~planar.closed], planar.lasts[~planar.closed])
        pieces += clipping.discs(planar.positions[ends, :2], reach, end_segments)
    return clipping.union(pieces)


def _one_side(
    planar: Paths, raw: _RawOffset, distance: float, joins: Joins
) -> list[tuple[Array, bool]]:
    """The stretches of an open curve's stroke that lie on the side that it moved to."""
    if not planar.lengths[0]:
        return []
    quads, wedges = raw.band(planar)
    far_sides = [*quads[:, 1:3], *(wedge[1:] for wedge in wedges)]
    loops = _stroke(planar, abs(distance), joins, 16)
    if not loops:
        return []
    loops = clipping.oriented(loops, np.full(len(loops), distance))
    middles = np.vstack([(loop + np.roll(loop, -1, axis=0)) / 2 for loop in loops])
    points = np.vstack(far_sides)
    offsets = offsets_of(np.array([len(side) for side in far_sides]))
    open_ = np.zeros(len(far_sides), np.bool_)
    far_paths = Paths(offsets, open_, indices(len(points)), np.pad(points, ((0, 0), (0, 1))))
    kept = _nearest(far_paths, middles)[2] < 10 * clipping.GRAIN
    flags = np.split(kept, np.cumsum([len(loop) for loop in loops])[:-1])
    return [c for pair in zip(loops, flags, strict=True) for c in clipping.kept_runs(*pair)]


def _nearest(planar: Paths, points: Array) -> tuple[Array, Array, Array]:
    """The nearest point of the curves to each point: its place, fraction along and distance."""
    count, here = len(planar.points), planar.positions
    # An upright triangle stands on each segment, so that a BVH can find it.
    triangles = np.stack([indices(count), planar.following, indices(count) + count], axis=1)
    fence = Mesh.from_faces(np.vstack([here, here + np.array([0, 0, _WORKING_SIZE])]), triangles)
    hits = TriangleBVH(fence).nearest(np.pad(points, ((0, 0), (0, 1))))
    steps = planar.steps[hits.faces]
    along = np.linalg.norm(hits.positions - here[hits.faces], axis=1)
    return hits.faces, np.minimum(along / np.where(steps > 0, steps, 1), 1), hits.distances


def _xy(numbers: Array) -> FloatRows:
    return np.stack([numbers.real, numbers.imag], axis=1)
