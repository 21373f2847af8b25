"""An extrusion's side faces: quads between the *base edges*, which stay, and their moved copies.

1. Each extruded point follows a path from its *base point* (`PointPaths`). The path is straight
   unless it is tapered or twisted (`TaperTwist`). `extruded_positions` places points along it.
2. The points along one path form a column (`PointColumns`): base, `divisions - 1` middles, top.
3. `SideFaces` joins the columns at the two ends of each base edge with `divisions` quads, and
   gives the sources of their attributes: the base edge's face, and its two corners.
4. The quads are unfolded from the base edge into the UV plane, so a texture continues up them.

One base edge with two divisions. The numbers are the side faces' corners, in order::

       top  +-----------+
            | 7       6 |
            | 4       5 |
    middle  +-----------+
            | 3       2 |
            | 0       1 |
      base  +---------->+
          start        end

Extruding faces, extruding edges and inset all use this.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.history import with_across
from geomcore.numeric.arrays import gather, indices
from geomcore.numeric.grouping import group_means
from geomcore.numeric.vec3 import dot, offset
from geomcore.numeric.vectors import rotate_vectors
from geomcore.ops.common.history_places import heading_places
from geomcore.ops.common.new_face_attributes import with_new_face_attributes
from geomcore.runtime.array_types import (
    Array,
    FlagsOut,
    FloatRows,
    FloatRowsOut,
    Ints,
    IntsOut,
    SingleRowsOut,
)
from geomcore.runtime.kernel import kernel, subroutine

_Pair = tuple[float, float]

#: The reciprocal of a smaller squared length could overflow.
_SHORTEST_SQUARED = 1e-300


class TaperTwist(NamedTuple):
    """How groups of paths are scaled about a centre and turned about an axis as they go."""

    #: The group of each path. The other arrays have a row for each group.
    groups: Ints
    centres: Array
    axes: Array
    #: The scale, and the turn in degrees, at the end of the paths.
    tapers: Array
    twists: Array


class PointPaths(NamedTuple):
    """The paths of the extruded points."""

    #: The point that each starts from.
    base_points: Ints
    #: The displacement from its start to its end, before any taper and twist.
    offsets: Array
    taper_twist: TaperTwist | None
    #: The row of `offsets` that each takes, if many take the same.
    rows: Ints | None = None


class PointColumns(NamedTuple):
    """The point indices along paths, from base to top."""

    base_points: Ints
    #: The first of the points between, which are consecutive. Not read if there is one division.
    first_middles: Array
    top_points: Ints


def extruded_positions(
    mesh: Mesh, paths: PointPaths, top_points: Ints, divided: Ints, steps: int
) -> Array:
    """The mesh's positions, with each path's end stored at its top point, which may be a new one.

    After those come `steps` evenly spaced positions along each of the `divided` paths. Raises
    `MeshloomError` if a position overflows.
    """
    first_step = max(mesh.point_count, int(top_points.max(initial=0)) + 1)
    positions = np.empty((first_step + len(divided) * steps, 3))
    positions[: mesh.point_count] = mesh.positions
    overflow = np.zeros(1, np.bool_)
    with np.errstate(all="ignore"):
        if paths.taper_twist is None:
            rows = indices(len(top_points)) if paths.rows is None else paths.rows
            moves = paths.base_points, paths.offsets, rows
            _slide_points.spread(
                len(top_points), mesh.positions, *moves, top_points, positions, overflow
            )
        else:
            positions[top_points] = shaped = _positions_along(
                mesh, paths, slice(None), np.ones((1, 1))
            )
            overflow[0] = not np.isfinite(shaped).all()
        if steps:
            fractions = np.arange(1, steps + 1)[:, None] / (steps + 1)
            positions[first_step:] = _positions_along(mesh, paths, divided, fractions)
    if overflow[0] or not np.isfinite(positions[first_step:]).all():
        raise MeshloomError("the distance or the taper is too large")
    return positions


@kernel(cost=1)
def _slide_points(
    start: int,
    stop: int,
    positions: FloatRows,
    base_points: Ints,
    offsets: FloatRows,
    rows: Ints,
    top_points: Ints,
    out: FloatRowsOut,
    overflow: FlagsOut,
) -> None:
    """Place the ends of straight paths."""
    for path in range(start, stop):
        base, row, top = base_points[path], rows[path], top_points[path]
        for axis in range(3):
            out[top, axis] = place = positions[base, axis] + offsets[row, axis]
            if not math.isfinite(place):
                overflow[0] = True


def _positions_along(
    mesh: Mesh, paths: PointPaths, chosen: Ints | slice, fractions: Array
) -> Array:
    """The positions at each of the `fractions` of the way along each chosen path."""
    places = paths.offsets[chosen if paths.rows is None else paths.rows[chosen], None] * fractions
    places += gather(mesh.positions, paths.base_points[chosen])[:, None]
    if (taper_twist := paths.taper_twist) is not None:
        groups = taper_twist.groups[chosen, None]
        offsets = paths.offsets if paths.rows is None else gather(paths.offsets, paths.rows)
        drifts = group_means(taper_twist.groups, len(taper_twist.centres), offsets)
        centres = taper_twist.centres[groups] + drifts[groups] * fractions
        arms = rotate_vectors(
            places - centres, taper_twist.axes[groups], taper_twist.twists[groups] * fractions.T
        )
        places = centres + arms * (1 + (taper_twist.tapers[groups, None] - 1) * fractions)
    return np.asarray(places.reshape(-1, 3))


class SideFaces(NamedTuple):
    """A stack of quads on each of some base edges."""

    #: The old corners at which each base edge starts and ends.
    starts: Ints
    ends: Ints
    #: The number of quads on each base edge.
    divisions: int
    #: Whether both sides of an edge may be base edges, which history must then tell apart.
    two_sided: bool = False

    @property
    def corner_count(self) -> int:
        return 4 * len(self.starts) * self.divisions

    def face_offsets(self, first_corner: int) -> Ints:
        """The offset at which each quad ends, if the first starts at `first_corner`."""
        return np.arange(first_corner + 4, first_corner + self.corner_count + 1, 4, dtype=np.int32)

    def fill_points(self, columns: PointColumns, out: Ints) -> None:
        """Write the quads' corner points to `out`. `starts` and `ends` index the `columns`."""
        _join_columns.spread(len(self.starts), *self[:3], *columns, out)

    def face_sources(self, mesh: Mesh) -> Array:
        """The source face of each quad: that of its base edge."""
        faces = gather(mesh.topology.corner_faces, self.starts)
        return faces.repeat(self.divisions) if self.divisions > 1 else faces

    def corner_sources(self, mesh: Mesh, later: Array | tuple[()] = ()) -> Ints:
        """The source corners of the mesh's own corners, then the quads', then any `later` ones."""
        first, stop = mesh.corner_count, mesh.corner_count + self.corner_count
        sources = np.empty(stop + len(later), np.int32)
        sources[:first], sources[stop:] = indices(first), later
        _repeat_base_corners.spread(len(self.starts), *self[:3], sources[first:stop])
        return sources

    def edge_sources(self, edges: Array) -> Array:
        """A source edge for each corner: `edges` at the base and the top, and -1 elsewhere."""
        sources = np.full((len(edges), 4 * self.divisions), -1, np.int32)
        sources[:, 0] = sources[:, -2] = edges
        return sources.ravel()

    def with_across(self, result: Mesh, first_corner: int) -> Mesh:
        """Record how far up each corner of the quads lies. See `geomcore.mesh.history`."""

        def heights() -> Array:
            rows = (indices(self.divisions)[:, None] + np.array([0, 0, 1, 1])) / self.divisions
            return np.tile(rows.ravel().astype(np.float32), len(self.starts))

        def sides() -> Array:
            places = heading_places(result, self.starts, self.ends)
            return places.repeat(self.divisions, axis=0).ravel()

        corners = slice(first_corner, first_corner + self.corner_count)
        result = with_across(result, corners, sides) if self.two_sided else result
        return with_across(result, corners, heights)

    def with_uvs_and_normals(self, result: Mesh, first_corner: int) -> Mesh:
        """Unfold the quads' UVs, and make normals automatic from `first_corner` on."""

        def lay_out(uvs: Array) -> Array:
            points = result.corner_points[first_corner:]
            _unfold_uvs.spread(len(self.starts), result.positions, points, self.divisions, uvs)
            return uvs

        result = with_new_face_attributes(result, slice(first_corner, None), lay_out)
        return self.with_across(result, first_corner)


@kernel(cost=0.3)
def _join_columns(
    start: int,
    stop: int,
    starts: Ints,
    ends: Ints,
    divisions: int,
    base_points: Ints,
    first_middles: Ints,
    top_points: Ints,
    out: IntsOut,
) -> None:
    for edge in range(start, stop):
        a, b, first = starts[edge], ends[edge], 4 * edge * divisions
        out[first], out[first + 1] = base_points[a], base_points[b]
        for step in range(divisions - 1):
            out[first + 2] = out[first + 5] = first_middles[b] + step
            out[first + 3] = out[first + 4] = first_middles[a] + step
            first += 4
        out[first + 2], out[first + 3] = top_points[b], top_points[a]


@kernel(cost=0.2)
def _repeat_base_corners(
    start: int, stop: int, starts: Ints, ends: Ints, divisions: int, out: IntsOut
) -> None:
    for edge in range(start, stop):
        for quad in range(edge * divisions, (edge + 1) * divisions):
            out[4 * quad] = out[4 * quad + 3] = starts[edge]
            out[4 * quad + 1] = out[4 * quad + 2] = ends[edge]


@kernel(cost=1)
def _unfold_uvs(
    start: int,
    stop: int,
    positions: FloatRows,
    quad_points: Ints,
    divisions: int,
    uvs: SingleRowsOut,
) -> None:
    """Lay each stack of quads flat from its base edge, at that edge's texel density."""
    for edge in range(start, stop):
        lowest = 4 * edge * divisions
        base = offset(positions, quad_points[lowest], quad_points[lowest + 1])
        length = dot(base, base)
        if not length > _SHORTEST_SQUARED:  # The quads keep the UVs of their base edge.
            continue
        # Adding 0.0 widens to float64, as the interpreter does; Numba's `float` does not.
        left = uvs[lowest, 0] + 0.0, uvs[lowest, 1] + 0.0
        right = uvs[lowest + 1, 0] + 0.0, uvs[lowest + 1, 1] + 0.0
        across, rung, scale = (right[0] - left[0], right[1] - left[1]), base, 1 / length
        rung_scale = scale
        for first in range(lowest, lowest + 4 * divisions, 4):
            a, b = quad_points[first], quad_points[first + 1]
            if first > lowest:
                rung = offset(positions, a, b)
                spans = math.sqrt(dot(rung, rung) * length)
                rung_scale = 1 / spans if spans > 0 else 0.0
                uvs[first, 0], uvs[first, 1] = left
                uvs[first + 1, 0], uvs[first + 1, 1] = right
            rise = offset(positions, b, quad_points[first + 2])
            right = _step_uv(right, across, dot(rise, rise) * scale, dot(rise, rung) * rung_scale)
            rise = offset(positions, a, quad_points[first + 3])
            left = _step_uv(left, across, dot(rise, rise) * scale, dot(rise, rung) * rung_scale)
            uvs[first + 2, 0], uvs[first + 2, 1] = right
            uvs[first + 3, 0], uvs[first + 3, 1] = left


@subroutine
def _step_uv(uv: _Pair, across: _Pair, square: float, along: float) -> _Pair:
    """The UV at the top of a quad's rising edge, given the UV at its bottom.

    `across` is the base edge in UV space. `square` is the rising edge's squared length and `along`
    its component along the quad's bottom edge, both in units of the base edge's length.
    """
    if not (square < 1e24 and abs(along) < 1e24):
        return uv
    up = math.sqrt(max(square - along * along, 0.0))
    return uv[0] + along * across[0] - up * across[1], uv[1] + along * across[1] + up * across[0]
