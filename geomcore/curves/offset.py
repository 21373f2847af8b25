"""Move curves sideways within their planes.

Each point first moves on its own. Only where that makes a curve run backwards or cross another
does manifold3d work out the outline, which then has new points.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geomcore.curves import untangle
from geomcore.curves.redraw import counted_off, redrawn, without_stalls
from geomcore.curves.untangle import MITRE_LIMIT, Joins
from geomcore.errors import MeshloomError, counted, warn
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import indices, offsets_of, take_rows
from geomcore.numeric.grouping import group_by, group_means, group_sums
from geomcore.numeric.vec3 import Triple
from geomcore.numeric.vectors import directions_or
from geomcore.query.bvh import TriangleBVH
from geomcore.query.curve_frames import Paths, needed_paths, upright_normals
from geomcore.runtime.array_types import Array, FloatRows
from geomcore.runtime.cancel import checkpoint
from geomcore.runtime.limits import check_size

CORNERS = ("mitre", "round")

#: manifold3d keeps a fixed number of decimals, so outlines are scaled to this size for it.
_WORKING_SIZE = 1e4


class _Drawn(NamedTuple):
    """Curves in the form that `redrawn` takes."""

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
    paths = without_stalls(needed_paths(mesh))
    if distance == 0:
        return mesh
    if abs(distance) > 1e30:
        raise MeshloomError("'distance' is too large")
    check_size(len(paths.points) + 4 * segments, 0)
    normals, flat = _planes(paths, normal)
    joins, drawn, lost = Joins(corners == "round", segments), [], 0
    for curves in _groups(paths, normals, flat & (paths.closed | both_sides)):
        checkpoint()
        offsets, places = take_rows(paths.offsets, curves)
        group = Paths(offsets, paths.closed[curves], places, paths.positions[places])
        made = _in_plane(group, normals[curves[0]], flat[curves[0]], distance, joins, both_sides)
        drawn.append(made._replace(places=places[made.places]))
        lost += 0 if len(made.sizes) else len(curves)
    if lost:
        warn(f"nothing is left of {counted(lost, 'curve')} at this distance")
    return redrawn(mesh, paths, *map(np.concatenate, zip(*drawn, strict=True)))


def _planes(paths: Paths, normal: Triple) -> tuple[FloatRows, Array]:
    """The side that each curve is seen from, and whether it is flat from there."""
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


def _groups(paths: Paths, normals: FloatRows, sociable: Array) -> Iterator[Array]:
    """The sociable curves of each plane, and each other curve alone, in the order of the first."""
    heights = (paths.positions[paths.firsts] * normals).sum(axis=1)
    size = np.ptp(paths.positions, axis=0).max() or 1
    # The odd shift keeps round numbers away from where the keys change.
    planes = np.floor(np.column_stack([normals, heights / size]) * 1e5 + 0.4321)
    keys = np.column_stack([planes, np.where(sociable, -1, indices(len(normals)))])
    _, firsts, groups = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    offsets, members = group_by(groups.ravel().astype(np.int32), len(firsts))
    return (members[offsets[i] : offsets[i + 1]] for i in np.argsort(firsts))


def _in_plane(
    group: Paths, normal: Array, flat: bool, distance: float, joins: Joins, both_sides: bool
) -> _Drawn:
    across = upright_normals(normal[None])[0]
    axes = np.array([across, np.cross(normal, across), normal])
    scale = _WORKING_SIZE / (np.ptp(group.positions, axis=0).max() + abs(distance))
    origin, distance = group.positions[0], distance * scale
    local = (group.positions - origin) @ axes.T * scale
    plan = Paths(group.offsets, group.closed, group.points, local * (1, 1, 0))
    outlines = np.split(local[:, :2], plan.offsets[1:-1])

    if both_sides:
        ends = joins.segments if joins.round else 0
        curves = [(loop, True) for loop in _stroke(plan, abs(distance), joins, ends)]
    else:
        closed = bool(plan.closed[0])
        ways = untangle.windings(outlines) if closed else np.ones(1)
        moved = _moved(plan, ways * distance, joins)
        rows = np.split(moved.points, offsets_of(moved.sizes)[1:-1])
        if closed:
            outlines, rows = (untangle.wound(loops, ways) for loops in (outlines, rows))
        if moved.forwards and (not flat or untangle.is_clear(rows, outlines, closed)):
            shifts = (moved.points - local[moved.places, :2]) / scale @ axes[:2]
            positions = group.positions[moved.places] + shifts
            return _Drawn(moved.sizes, plan.closed, moved.places, np.zeros(len(shifts)), positions)
        if closed:
            curves = [(loop, True) for loop in untangle.grown(outlines, distance, joins)]
        else:
            curves = _one_side(plan, moved, distance, joins)

    points = np.vstack([np.empty((0, 2)), *(points for points, _ in curves)])
    places, shares, _ = _nearest(plan, points)
    heights = local[places, 2] * (1 - shares) + local[plan.following[places], 2] * shares
    return _Drawn(
        np.array([len(points) for points, _ in curves], np.int32),
        np.array([closed for _, closed in curves], np.bool_),
        places,
        shares,
        np.column_stack([points, heights]) / scale @ axes + origin,
    )


class _Moved(NamedTuple):
    """Curves whose points have each moved on their own. An outer corner may become several."""

    sizes: Array
    places: Array
    points: Array
    #: Whether every step still goes the way that it did.
    forwards: bool
    #: For each place: the way out from the step that arrives, and from the step that leaves.
    before: Array
    after: Array
    outer: Array

    def band(self, plan: Paths) -> tuple[Array, list[Array]]:
        """What lies between old and new: a quad for each step, a wedge for each outer corner."""
        here, starts = plan.positions[:, :2], np.flatnonzero(plan.steps > 0)
        a, b, out = here[starts], here[plan.following[starts]], self.after[starts]
        fans = np.split(self.points, offsets_of(np.bincount(self.places))[1:-1])
        wedges = [
            np.vstack([here[i], here[i] + self.before[i], fans[i], here[i] + self.after[i]])
            for i in np.flatnonzero(self.outer)
        ]
        return np.stack([a, a + out, b + out, b], axis=1), wedges


def _moved(plan: Paths, distances: Array, joins: Joins) -> _Moved:
    distances = distances[plan.curves]
    arriving, leaving = (way[:, 0] + 1j * way[:, 1] for way in (plan.arriving, plan.leaving))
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
    places, numbers = counted_off(counts.astype(np.int32))
    turn, count = turns[places], counts[places]
    # A mitre, or each of the two points of a squared corner, stands off by the secant.
    angles, reach = turn * (numbers + 0.5) / count, 1 / np.cos(turn / count / 2)
    if joins.round:
        angles = np.where(count > 1, turn * numbers / np.maximum(count - 1, 1), angles)
        reach = np.where(outer[places], 1, reach)
    points = plan.positions[places, :2] + _rows(before[places] * np.exp(1j * angles) * reach)

    offsets = offsets_of(counts.astype(np.int32))
    starts = np.flatnonzero(plan.following != indices(len(turns)))
    runs = points[offsets[plan.following[starts]]] - points[offsets[starts + 1] - 1]
    forwards = bool(((runs * plan.leaving[starts, :2]).sum(axis=1) > 1e-6).all())
    sizes = np.bincount(plan.curves[places])
    return _Moved(sizes, places, points, forwards, _rows(before), _rows(after), outer)


def _stroke(plan: Paths, reach: float, joins: Joins, end_segments: int) -> list[Array]:
    """The outline of all that is within reach. Ends without segments are flat."""
    sides = [_moved(plan, np.full(len(plan.closed), way * reach), joins) for way in (1, -1)]
    pieces = [piece for side in sides for kind in side.band(plan) for piece in kind]
    if end_segments:
        ends = np.append(plan.firsts[~plan.closed], plan.lasts[~plan.closed])
        pieces += untangle.discs(plan.positions[ends, :2], reach, end_segments)
    return untangle.union(pieces)


def _one_side(
    plan: Paths, moved: _Moved, distance: float, joins: Joins
) -> list[tuple[Array, bool]]:
    """The parts of the outline of an open curve's stroke that lie on the side that it moved to."""
    if not plan.lengths[0]:
        return []
    quads, wedges = moved.band(plan)
    rims = [*quads[:, 1:3], *(wedge[1:] for wedge in wedges)]
    loops = _stroke(plan, abs(distance), joins, 16)
    if not loops:
        return []
    loops = untangle.wound(loops, np.full(len(loops), distance))
    middles = np.vstack([(loop + np.roll(loop, -1, axis=0)) / 2 for loop in loops])
    points, offsets = np.vstack(rims), offsets_of(np.array([len(rim) for rim in rims]))
    open_ = np.zeros(len(rims), np.bool_)
    rim = Paths(offsets, open_, indices(len(points)), np.pad(points, ((0, 0), (0, 1))))
    kept = _nearest(rim, middles)[2] < 10 * untangle.GRAIN
    flags = np.split(kept, np.cumsum([len(loop) for loop in loops])[:-1])
    return [c for pair in zip(loops, flags, strict=True) for c in untangle.stretches(*pair)]


def _nearest(plan: Paths, points: Array) -> tuple[Array, Array, Array]:
    """Where the curves come nearest to each point, as places and shares, and how near."""
    count, here = len(plan.points), plan.positions
    triangles = np.stack([indices(count), plan.following, indices(count) + count], axis=1)
    fence = Mesh.from_faces(np.vstack([here, here + np.array([0, 0, _WORKING_SIZE])]), triangles)
    hits = TriangleBVH(fence).nearest(np.pad(points, ((0, 0), (0, 1))))
    steps = plan.steps[hits.faces]
    along = np.linalg.norm(hits.positions - here[hits.faces], axis=1)
    return hits.faces, np.minimum(along / np.where(steps > 0, steps, 1), 1), hits.distances


def _rows(numbers: Array) -> FloatRows:
    return np.stack([numbers.real, numbers.imag], axis=1)
