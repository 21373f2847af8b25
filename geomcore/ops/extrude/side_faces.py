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
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.mesh.attribute_transfer import Appended
from geomcore.mesh.attributes import Attribute, is_uv_set
from geomcore.mesh.history import with_across
from geomcore.numeric.arrays import gather, indices
from geomcore.numeric.grouping import group_means
from geomcore.numeric.vec3 import Triple, cosine_and_sine, cross, dot, minus, offset, row
from geomcore.ops.common.history_places import heading_places
from geomcore.runtime.array_types import (
    Array,
    FlagsOut,
    FloatRows,
    FloatRowsOut,
    Ints,
    IntsOut,
    SingleRows,
    SingleRowsOut,
)
from geomcore.runtime.kernel import kernel, subroutine

_Pair = tuple[float, float]

#: The reciprocal of a smaller squared length could overflow.
_SHORTEST_SQUARED = 1e-300


class TaperTwist(NamedTuple):
    """How groups of paths are scaled about a centre and turned about an axis as they go."""

    #: The group of each path.
    groups: Ints
    #: A row for each group: its centre, its unit axis, and the scale and the turn in degrees at
    #: the end of its paths.
    shapes: FloatRows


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
    last = top_points.item(top_points.argmax()) if len(top_points) else 0
    first_step = max(mesh.point_count, last + 1)
    positions = np.empty((first_step + len(divided) * steps, 3))
    positions[: mesh.point_count] = mesh.positions
    rows = indices(len(top_points)) if paths.rows is None else paths.rows
    moves, overflow = (mesh.positions, paths.base_points, paths.offsets, rows), np.zeros(1, bool)
    if paths.taper_twist is None:
        _slide_points.spread(len(top_points), *moves, top_points, positions, overflow)
    if paths.taper_twist is not None or steps:
        groups, shapes = paths.taper_twist or (indices(0), np.empty((0, 8)))
        offsets = paths.offsets if paths.rows is None else gather(paths.offsets, paths.rows)
        drifts = group_means(groups, len(shapes), offsets)
        along = _Along(*moves, groups, shapes, drifts)

        def place(chosen: Ints, targets: Array, levels: range) -> None:
            span = levels.start, levels.stop, steps + 1
            _shape_points.spread(len(chosen), along, chosen, targets, *span, positions, overflow)

        if len(groups):
            place(indices(len(top_points)), top_points, range(steps + 1, steps + 2))
        if steps:
            place(divided, first_step + steps * indices(len(divided)), range(1, steps + 1))
    if overflow[0]:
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
        base, move, top = base_points[path], rows[path], top_points[path]
        for axis in range(3):
            out[top, axis] = place = positions[base, axis] + offsets[move, axis]
            if not math.isfinite(place):
                overflow[0] = True


class _Along(NamedTuple):
    """`PointPaths` and their `TaperTwist`, whose arrays are empty if there is none."""

    positions: FloatRows
    base_points: Ints
    offsets: FloatRows
    rows: Ints
    groups: Ints
    shapes: FloatRows
    #: The mean offset of each group, which its centre follows.
    drifts: FloatRows


@kernel(cost=4)
def _shape_points(
    start: int,
    stop: int,
    paths: _Along,
    chosen: Ints,
    targets: Ints,
    first_level: int,
    stop_level: int,
    divisions: int,
    out: FloatRowsOut,
    overflow: FlagsOut,
) -> None:
    """Place points `level / divisions` of the way along each chosen path, from its target on."""
    positions, base_points, offsets, rows, groups, shapes, drifts = paths
    for item in range(start, stop):
        path = chosen[item]
        base, move = row(positions, base_points[path]), row(offsets, rows[path])
        for level in range(first_level, stop_level):
            share = level / divisions
            place = _moved(base, move, share)
            if len(groups):
                group = groups[path]
                centre = _moved(row(shapes, group), row(drifts, group), share)
                arm = minus(place, centre)
                if shapes[group, 7] != 0:
                    axis = shapes[group, 3], shapes[group, 4], shapes[group, 5]
                    arm = _turned(arm, axis, shapes[group, 7] * share)
                place = _moved(centre, arm, 1 + (shapes[group, 6] - 1) * share)
            for column in range(3):
                out[targets[item] + level - first_level, column] = place[column]
                if not math.isfinite(place[column]):
                    overflow[0] = True


@subroutine
def _moved(place: Triple, move: Triple, share: float) -> Triple:
    return place[0] + move[0] * share, place[1] + move[1] * share, place[2] + move[2] * share


@subroutine
def _turned(arm: Triple, axis: Triple, degrees: float) -> Triple:
    """Rodrigues' formula."""
    cosine, sine = cosine_and_sine(degrees)
    flat = _moved((arm[0] * cosine, arm[1] * cosine, arm[2] * cosine), cross(axis, arm), sine)
    return _moved(flat, axis, dot(arm, axis) * (1 - cosine))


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

    def appended_corners(self, later: Array | tuple[()] = ()) -> Appended:
        """The source corners of the quads, then any `later` ones."""
        count = self.corner_count
        sources = np.empty(count + len(later), np.int32)
        sources[count:] = later
        _repeat_base_corners.spread(len(self.starts), *self[:3], sources)
        return Appended(sources)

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

    def with_uvs_and_normals(
        self, mesh: Mesh, transfer: Callable[[Mesh], Mesh], later: Array | None = None
    ) -> Mesh:
        """`transfer(mesh)`, with unfolded UVs on the quads and automatic normals on all new faces.

        The corners after the quads take the UVs of the old corners `later`.
        """
        own = [n for n, item in mesh.attributes.items() if n == "normal" or is_uv_set(n, item)]
        result, first = transfer(mesh.without_attributes(*own)), mesh.corner_count
        attributes = {**mesh.attributes, **result.attributes}
        for name in own:
            old = attributes[name].values
            values = np.empty((result.corner_count, old.shape[1]), old.dtype)
            values[:first] = old
            if name == "normal":
                values[first:] = 0
            else:
                single = old.dtype == np.float32
                uvs = values[first:] if single else np.empty((len(values) - first, 2), np.float32)
                quads = result.positions, result.corner_points[first:], *self[:3]
                _unfold_uvs.spread(len(self.starts), *quads, old, uvs)
                if later is not None and len(later):
                    uvs[self.corner_count :] = gather(old, later)
                values[first:] = uvs
            attributes[name] = Attribute("corner", values)
        return self.with_across(Mesh(result.positions, result.topology, attributes), first)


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
    starts: Ints,
    ends: Ints,
    divisions: int,
    old_uvs: SingleRows,
    uvs: SingleRowsOut,
) -> None:
    """Lay each stack of quads flat from its base edge, at that edge's texel density."""
    for edge in range(start, stop):
        lowest = 4 * edge * divisions
        base = offset(positions, quad_points[lowest], quad_points[lowest + 1])
        length = dot(base, base)
        # Adding 0.0 widens to float64, as the interpreter does; Numba's `float` does not.
        left = old_uvs[starts[edge], 0] + 0.0, old_uvs[starts[edge], 1] + 0.0
        right = old_uvs[ends[edge], 0] + 0.0, old_uvs[ends[edge], 1] + 0.0
        if not length > _SHORTEST_SQUARED:  # The quads take the UVs of their base edge.
            for corner in range(lowest, lowest + 4 * divisions):
                uvs[corner, 0], uvs[corner, 1] = right if 0 < corner % 4 < 3 else left
            continue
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
