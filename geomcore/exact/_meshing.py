"""Tessellate a patch of a plane, a cylinder or a sphere, within a border whose points are given.

1. Lay a regular grid over a curved surface, less the points that crowd the border. A plane needs no
   grid.
2. Make the constrained Delaunay triangulation of the border and the grid, on the surface itself. It
   starts from a *frame* of outer points or, on a sphere, from an octahedron.
3. Keep the triangles inside the border, by the even-odd rule.
4. Merge pairs of coplanar triangles, which makes the grid's cells quads again. A plane with one
   border loop becomes a single polygon.

The border's points are neither moved nor added to, so neighbouring patches meet without gaps. Its
segments are called *links*, since `segments` is the resolution of the grid.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.exact.analytic import Cylinder, Plane, Sphere, Surface, unit_or
from geomcore.exact.edges import wrap
from geomcore.exact.point_location import format_point
from geomcore.numeric.arrays import flags_at, indices, offsets_of, renumbered, rows_of, where
from geomcore.numeric.chains import cycles, successors
from geomcore.numeric.grouping import components, group_sums
from geomcore.numeric.vectors import dots, lengths, unit
from geomcore.query.delaunay import WIDEST, triangulate
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import check_size

_USUAL_SEGMENTS = 32
_OCTANTS = np.array(
    [[0, 1, 2], [1, 3, 2], [3, 4, 2], [4, 0, 2], [1, 0, 5], [3, 1, 5], [4, 3, 5], [0, 4, 5]]
)


class PatchMesh(NamedTuple):
    """A patch's faces and their corners' UVs. The border's points come first, as given."""

    positions: Array
    sizes: Array
    corner_points: Array
    uv: Array


class _Layout(NamedTuple):
    """The border, the grid and the frame, as `triangulate` takes them."""

    points: Array
    #: 0 on a plane, the girth in grid cells on a cylinder, and -1 on a sphere.
    period: float
    #: The first triangles, which cover all the points.
    initial: Array
    #: The grid's points, in space.
    grid: Array


def mesh_within_border(
    surface: Surface, border: Array, links: Array, segments: int = 0, *, flip: bool = False
) -> PatchMesh:
    """Mesh the surface within `links`: pairs of border points, which form closed loops.

    The grid has `segments` columns, or for 0 as many as suit the border. A sphere's patch is left
    of the first link.
    """
    columns, phase = _grid_columns(surface, border, links, segments)
    if isinstance(surface, Plane):
        layout = _on_plane(surface, border)
    elif isinstance(surface, Cylinder):
        layout = _on_cylinder(surface, border, links, columns, phase)
    else:
        layout = _on_sphere(surface, border, links, max(columns, 6), phase)
    positions = np.concatenate([border, layout.grid])
    tails, pairs, fixed = _triangulate_layout(layout, links, positions)
    heads = tails.reshape(-1, 3)[:, [1, 2, 0]].ravel()

    # Two-colour the triangles. Each has two states, in and out. A border edge connects opposite
    # states of its triangles, and any other edge connects equal ones.
    count, sides = len(tails) // 3, np.flatnonzero(pairs >= 0)
    here, there = 2 * (sides // 3), 2 * (pairs[sides] // 3) + fixed[sides]
    states, _ = components(2 * count, np.r_[here, here ^ 1], np.r_[there, there ^ 1])
    inside = states[::2] == states[0]
    if isinstance(surface, Sphere):
        if len(links):
            inside = (
                inside == inside[np.argmax((tails == links[0, 0]) & (heads == links[0, 1])) // 3]
            )
    else:
        framed = inside[np.flatnonzero(tails >= len(positions)) // 3]
        if framed.any() != framed.all():
            raise MeshloomError("the patch is endless: a loop round a cylinder needs a second")
        inside = inside != framed[0]

    kept = np.repeat(inside, 3)
    on_border = kept & fixed
    if (
        isinstance(surface, Plane)
        and (outline := _single_loop(tails[on_border], heads[on_border])) is not None
    ):
        sizes, corners = np.array([len(outline)]), outline
    else:
        sizes, corners = _merge_into_quads(
            positions, tails, heads, np.where(fixed, -1, pairs), kept
        )
    used = flags_at(corners, len(positions))
    used[: len(border)] = True
    positions, corners = positions[used], renumbered(used)[corners]
    uv = _uv(surface, positions, sizes, corners, phase)
    if flip:
        return PatchMesh(positions, sizes[::-1], corners[::-1], uv[::-1] * (-1, 1) + (1, 0))
    return PatchMesh(positions, sizes, corners, uv)


def _grid_columns(
    surface: Surface, border: Array, links: Array, segments: int
) -> tuple[int, float]:
    """The grid's number of columns, and the angle (phase) at which the first stands.

    They line up with the links that run round the axis at a constant height.
    """
    local, angles = surface._local(border), surface._angles(border)
    steps = np.abs(wrap(angles[links[:, 1]] - angles[links[:, 0]], math.tau))
    rises = np.abs(local[links[:, 1], 2] - local[links[:, 0], 2])
    level = np.flatnonzero((steps > 1e-6) & (rises < 1e-5 * steps * surface.radius))
    if len(level) < 3:
        return segments or _USUAL_SEGMENTS, 0.0
    usual = level[np.argsort(steps[level], kind="stable")[len(level) // 2]]
    columns = segments or min(max(round(math.tau / steps[usual]), 3), 256)
    return columns, float(wrap(angles[links[usual, 0]], math.tau / columns))


def _on_plane(plane: Plane, border: Array) -> _Layout:
    flat = (border - border[0]) @ plane._frame[:2].T
    frame = [(-4, -4), (4, -4), (4, 4), (-4, 4)]
    flat = np.concatenate([flat / (np.abs(flat).max() or 1), frame])
    initial = len(border) + np.array([[0, 1, 2], [0, 2, 3]])
    return _Layout(np.c_[flat, np.ones(len(flat))], 0, initial, np.empty((0, 3)))


def _on_cylinder(
    cylinder: Cylinder, border: Array, links: Array, columns: int, phase: float
) -> _Layout:
    heights, step = cylinder._local(border)[:, 2], math.tau / columns
    low, height = heights.min(), float(np.ptp(heights)) or cylinder.radius
    rows = max(2, round(min(height / (step * cylinder.radius), columns)))
    check_size(columns * (rows + 3), 6 * columns * (rows + 3))
    flat = np.c_[(cylinder._angles(border) - phase) / step, (heights - low) / height * rows]
    starts, moves = flat[links[:, 0]], flat[links[:, 1]] - flat[links[:, 0]]
    moves[:, 0] = wrap(moves[:, 0], columns)
    _check_steps(np.abs(moves[:, 0]) > WIDEST * columns, border, links)
    owners, shares = _sample_links(lengths(moves))
    x, y = np.rint(starts[owners] + shares * moves[owners]).astype(int).T
    free = np.ones((rows + 3, columns), np.bool_)
    free[y + 1, x % columns] = False
    y, x = np.nonzero(free)
    grid = cylinder.centre + cylinder.radius * cylinder._radials(phase + x * step)
    grid += (low + (y - 1) * height / rows)[:, None] * cylinder.axis

    around = indices(8)
    frame = np.c_[np.tile(around + 0.37, 2) * columns / 8, np.repeat([-3, rows + 3], 8)]
    flat = np.concatenate([flat, np.c_[x, y - 1], frame])
    after = (around + 1) % 8
    initial = np.c_[around, after, after + 8, around, after + 8, around + 8].reshape(-1, 3)
    return _Layout(np.c_[flat, np.ones(len(flat))], columns, initial + len(flat) - 16, grid)


def _on_sphere(sphere: Sphere, border: Array, links: Array, columns: int, phase: float) -> _Layout:
    rows, step = 2 * math.ceil(columns / 4), math.tau / columns
    check_size(columns * rows, 6 * columns * rows)
    directions = sphere.normal(border)
    starts, ends = directions[links[:, 0]], directions[links[:, 1]]
    _check_steps(dots(starts, ends) < math.cos(WIDEST * math.tau), border, links)
    owners, shares = _sample_links(4 * lengths(ends - starts) / step)
    trail = unit(starts[owners] * (1 - shares) + ends[owners] * shares) @ sphere._frame.T
    x = np.rint((np.arctan2(trail[:, 1], trail[:, 0]) - phase) / step).astype(int)
    y = np.rint(np.arccos(np.clip(trail[:, 2], -1, 1)) / math.pi * rows).astype(int)
    free = np.ones((rows + 1, columns), np.bool_)
    free[y, x % columns] = False
    for pole in (0, rows):
        free[pole] = (indices(columns) == 0) & free[pole].all()
    y, x = np.nonzero(free)
    drop = (y * math.pi / rows)[:, None]
    grid = np.sin(drop) * sphere._radials(phase + x * step) + np.cos(drop) * sphere.axis
    if len(links):
        grid = _with_rings(grid, trail @ sphere._frame, columns, phase)
    points = np.concatenate([directions, grid])

    # A sphere has no outside for a frame, so six of its own points make the first triangles.
    for turn in range(64):
        frame = Plane((0, 0, 0), np.sin(np.array([1.0, 2.3, 3.7]) * (turn + 1)))._frame
        initial = np.argmax(np.r_[frame, -frame] @ points.T, axis=1)[_OCTANTS]
        if np.linalg.det(points[initial]).min() > 1e-3:
            return _Layout(points, -1, initial, sphere.centre + sphere.radius * grid)
    raise MeshloomError("the border leaves too few points on the sphere; raise the segments")


def _with_rings(grid: Array, trail: Array, columns: int, phase: float) -> Array:
    """Put rings within a border that is too small for the grid, so that a shallow dome bulges."""
    middle = unit_or(trail.mean(axis=0), trail[0])
    gaps = lengths(trail - middle)
    if gaps.max() > min(3 * math.tau / columns, 0.7) or gaps.min() < 0.1 * gaps.max():
        return grid
    radials = Plane((0, 0, 0), middle)._radials(phase + indices(columns) * math.tau / columns)
    rings = [unit(middle + radials * gaps.min() * share) for share in (0.25, 0.5, 0.75)]
    return np.concatenate([grid[lengths(grid - middle) > gaps.min()], [middle], *rings])


def _check_steps(long: Array, border: Array, links: Array) -> None:
    """Refuse links that go so far round that their direction is in doubt."""
    if long.any():
        start = format_point(border[links[long.argmax(), 0]])
        raise MeshloomError(f"the border goes half way round in one step from {start}; add points")


def _sample_links(cells: Array) -> tuple[Array, Array]:
    """Samples along links that are `cells` grid cells long: each one's link and fraction."""
    counts = np.ceil(4 * cells).astype(int) + 2
    offsets = offsets_of(counts)
    owners = rows_of(offsets)
    return owners, ((indices(len(owners)) - offsets[owners]) / (counts[owners] - 1))[:, None]


def _triangulate_layout(
    layout: _Layout, links: Array, positions: Array
) -> tuple[Array, Array, Array]:
    """For each half-edge: its start point, its opposite or -1, and whether it is on the border."""
    first = layout.initial.ravel().tolist()
    sides = list(zip(first, layout.initial[:, [1, 2, 0]].ravel().tolist(), strict=True))
    # Coarse to fine, so that each point causes few flips and is near the one before.
    order = where(~flags_at(layout.initial.ravel(), len(layout.points)))
    rounds = np.log2(np.random.default_rng(0).random(len(order)) + 1e-12) // 2
    order = order[np.argsort(rounds, kind="stable")]
    tails, pairs = np.zeros((2, len(first) + 6 * len(order)), np.int32)
    tails[: len(first)] = first
    pairs[: len(first)] = [sides.index((b, a)) if (b, a) in sides else -1 for a, b in sides]
    fixed = np.zeros(len(tails), np.bool_)
    if (stuck := triangulate(layout.points, layout.period, order, links, tails, pairs, fixed)) >= 0:
        raise MeshloomError(
            f"the border crosses or touches itself near {format_point(positions[stuck])}"
        )
    return tails, pairs, fixed


def _single_loop(tails: Array, heads: Array) -> Array | None:
    """The points of a border in order, if it is one simple loop."""
    if not np.array_equal(np.sort(tails), indices(len(tails))):
        return None
    offsets, points = cycles(heads[np.argsort(tails)])
    return points if len(offsets) == 2 else None


def _merge_into_quads(
    positions: Array, tails: Array, heads: Array, pairs: Array, kept: Array
) -> tuple[Array, Array]:
    """Face sizes and corners. Two triangles in one plane join if they share their longest side."""
    triangles = np.flatnonzero(kept[::3])
    sides = 3 * triangles[:, None] + indices(3)
    arms = positions[heads[sides]] - positions[tails[sides]]
    longest = np.full(len(tails) // 3, -2)
    longest[triangles] = 3 * triangles + lengths(arms).argmax(axis=1)
    normals = np.zeros((len(longest), 3))
    normals[triangles] = unit_or(np.cross(arms[:, 0], arms[:, 1]), np.zeros(3))
    own = longest[triangles]
    pair = pairs[own]
    joins = (longest[pair // 3] == pair) & (lengths(normals[triangles] - normals[pair // 3]) < 1e-6)
    following = successors(3 * indices(len(longest) + 1))
    rings = np.c_[heads[own], heads[following[own]], tails[own], heads[following[pair]]]
    first = ~joins | (own < pair)
    sizes = 3 + joins[first]
    return sizes, rings[first][indices(4) < sizes[:, None]]


def _uv(surface: Surface, positions: Array, sizes: Array, corners: Array, phase: float) -> Array:
    """A plane keeps its proportions. Otherwise U goes once round, and V along the axis."""
    local = surface._local(positions)[corners]
    if isinstance(surface, Plane):
        flat = local[:, :2] - local[:, :2].min(axis=0)
        return np.asarray(flat / (flat.max() or 1))
    across = np.hypot(local[:, 0], local[:, 1])
    if isinstance(surface, Sphere):
        v = np.arctan2(across, -local[:, 2]) / math.pi
    else:
        v = (local[:, 2] - local[:, 2].min()) / (np.ptp(local[:, 2]) or 1)
    # Corners stay on their face's side of the seam, and one at a pole takes its face's middle.
    faces = rows_of(offsets_of(sizes))
    sums = group_sums(faces, len(sizes), local)
    middles = ((np.arctan2(sums[:, 1], sums[:, 0]) - phase) / math.tau % 1)[faces]
    own = (np.arctan2(local[:, 1], local[:, 0]) - phase) / math.tau
    return np.asarray(np.c_[middles + wrap(own - middles, 1) * (across > 1e-9 * surface.radius), v])
