"""What the extrusions of faces and of edges share: rails that points climb, and quads between."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import gather, indices
from geomcore.numeric.grouping import group_means
from geomcore.numeric.vec3 import dot, offset
from geomcore.numeric.vectors import turned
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

#: One over anything smaller could overflow.
_SHORTEST_SQUARED = 1e-300


class TaperTwist(NamedTuple):
    """How groups of rails draw together and turn."""

    #: The group of each rail. The other arrays have a row for each group.
    groups: Ints
    centres: Array
    axes: Array
    tapers: Array
    twists: Array


class PointPaths(NamedTuple):
    """The paths of the extruded points."""

    #: The point that each starts from.
    bases: Ints
    offsets: Array
    shaping: TaperTwist | None
    #: The row of `offsets` that each takes, if many take the same.
    rows: Ints | None = None


class PointColumns(NamedTuple):
    """Rows of points from a foot to a top."""

    feet: Ints
    #: The first of the points between, which are numbered in a row. Read only if there are any.
    middles: Array
    tops: Ints


def extruded_positions(
    mesh: Mesh, rails: PointPaths, tops: Ints, stepped: Ints, steps: int
) -> Array:
    """The mesh's positions, with each rail's end at the point in `tops`, which may be a new one.

    After those come `steps` places on the way up each of the `stepped` rails.
    """
    first_step = max(mesh.point_count, int(tops.max(initial=0)) + 1)
    positions = np.empty((first_step + len(stepped) * steps, 3))
    positions[: mesh.point_count] = mesh.positions
    overflow = np.zeros(1, np.bool_)
    with np.errstate(all="ignore"):
        if rails.shaping is None:
            rows = indices(len(tops)) if rails.rows is None else rails.rows
            moves = rails.bases, rails.offsets, rows
            _slide_points.spread(len(tops), mesh.positions, *moves, tops, positions, overflow)
        else:
            positions[tops] = shaped = _along(mesh, rails, slice(None), np.ones((1, 1)))
            overflow[0] = not np.isfinite(shaped).all()
        if steps:
            shares = np.arange(1, steps + 1)[:, None] / (steps + 1)
            positions[first_step:] = _along(mesh, rails, stepped, shares)
    if overflow[0] or not np.isfinite(positions[first_step:]).all():
        raise MeshloomError("the distance or the taper is too large")
    return positions


@kernel(cost=1)
def _slide_points(
    start: int,
    stop: int,
    positions: FloatRows,
    bases: Ints,
    offsets: FloatRows,
    rows: Ints,
    tops: Ints,
    out: FloatRowsOut,
    overflow: FlagsOut,
) -> None:
    for rail in range(start, stop):
        base, row, top = bases[rail], rows[rail], tops[rail]
        for axis in range(3):
            out[top, axis] = place = positions[base, axis] + offsets[row, axis]
            if not math.isfinite(place):
                overflow[0] = True


def _along(mesh: Mesh, rails: PointPaths, chosen: Ints | slice, shares: Array) -> Array:
    places = rails.offsets[chosen if rails.rows is None else rails.rows[chosen], None] * shares
    places += gather(mesh.positions, rails.bases[chosen])[:, None]
    if (shaping := rails.shaping) is not None:
        groups = shaping.groups[chosen, None]
        offsets = rails.offsets if rails.rows is None else gather(rails.offsets, rails.rows)
        drifts = group_means(shaping.groups, len(shaping.centres), offsets)
        centres = shaping.centres[groups] + drifts[groups] * shares
        arms = turned(places - centres, shaping.axes[groups], shaping.twists[groups] * shares.T)
        places = centres + arms * (1 + (shaping.tapers[groups, None] - 1) * shares)
    return np.asarray(places.reshape(-1, 3))


class SideFaces(NamedTuple):
    """A column of quads on each of some edges, which run from one old corner to another."""

    starts: Ints
    ends: Ints
    divisions: int

    @property
    def corner_count(self) -> int:
        return 4 * len(self.starts) * self.divisions

    def face_offsets(self, first_corner: int) -> Ints:
        """Where each quad ends."""
        return np.arange(first_corner + 4, first_corner + self.corner_count + 1, 4, dtype=np.int32)

    def fill_points(self, climbs: PointColumns, out: Ints) -> None:
        """Write the quads' points. `climbs` has a row for each start and end."""
        _join_climbs.spread(len(self.starts), *self, *climbs, out)

    def face_sources(self, mesh: Mesh) -> Array:
        faces = gather(mesh.topology.corner_faces, self.starts)
        return faces.repeat(self.divisions) if self.divisions > 1 else faces

    def corner_sources(self, mesh: Mesh, later: Array | tuple[()] = ()) -> Ints:
        """For the mesh's own corners, then the walls', then any `later` ones."""
        first, stop = mesh.corner_count, mesh.corner_count + self.corner_count
        sources = np.empty(stop + len(later), np.int32)
        sources[:first], sources[stop:] = indices(first), later
        _repeat_feet.spread(len(self.starts), *self, sources[first:stop])
        return sources

    def edge_sources(self, edges: Array) -> Array:
        """Each wall's foot and top come from its edge."""
        sources = np.full((len(edges), 4 * self.divisions), -1, np.int32)
        sources[:, 0] = sources[:, -2] = edges
        return sources.ravel()

    def unfolded(self, result: Mesh, first_corner: int) -> Mesh:
        """Give the walls UVs, and automatic normals to them and to the faces after them."""

        def lay_out(uvs: Array) -> Array:
            points = result.corner_points[first_corner:]
            _unfold_walls.spread(len(self.starts), result.positions, points, self.divisions, uvs)
            return uvs

        return with_new_face_attributes(result, slice(first_corner, None), lay_out)


@kernel(cost=0.3)
def _join_climbs(
    start: int,
    stop: int,
    starts: Ints,
    ends: Ints,
    divisions: int,
    feet: Ints,
    middles: Ints,
    tops: Ints,
    out: IntsOut,
) -> None:
    for wall in range(start, stop):
        a, b, first = starts[wall], ends[wall], 4 * wall * divisions
        out[first], out[first + 1] = feet[a], feet[b]
        for step in range(divisions - 1):
            out[first + 2] = out[first + 5] = middles[b] + step
            out[first + 3] = out[first + 4] = middles[a] + step
            first += 4
        out[first + 2], out[first + 3] = tops[b], tops[a]


@kernel(cost=0.2)
def _repeat_feet(
    start: int, stop: int, starts: Ints, ends: Ints, divisions: int, out: IntsOut
) -> None:
    for wall in range(start, stop):
        for quad in range(wall * divisions, (wall + 1) * divisions):
            out[4 * quad] = out[4 * quad + 3] = starts[wall]
            out[4 * quad + 1] = out[4 * quad + 2] = ends[wall]


@kernel(cost=1)
def _unfold_walls(
    start: int,
    stop: int,
    positions: FloatRows,
    wall_points: Ints,
    divisions: int,
    uvs: SingleRowsOut,
) -> None:
    """Lay each wall flat from its base edge, at the texture density that the edge has."""
    for wall in range(start, stop):
        lowest = 4 * wall * divisions
        base = offset(positions, wall_points[lowest], wall_points[lowest + 1])
        length = dot(base, base)
        if not length > _SHORTEST_SQUARED:  # The wall keeps the values of its foot.
            continue
        # Adding 0.0 widens to float64, as the interpreter does; Numba's `float` does not.
        left = uvs[lowest, 0] + 0.0, uvs[lowest, 1] + 0.0
        right = uvs[lowest + 1, 0] + 0.0, uvs[lowest + 1, 1] + 0.0
        across, rung, scale = (right[0] - left[0], right[1] - left[1]), base, 1 / length
        rung_scale = scale
        for first in range(lowest, lowest + 4 * divisions, 4):
            a, b = wall_points[first], wall_points[first + 1]
            if first > lowest:
                rung = offset(positions, a, b)
                spans = math.sqrt(dot(rung, rung) * length)
                rung_scale = 1 / spans if spans > 0 else 0.0
                uvs[first, 0], uvs[first, 1] = left
                uvs[first + 1, 0], uvs[first + 1, 1] = right
            rise = offset(positions, b, wall_points[first + 2])
            right = _risen(right, across, dot(rise, rise) * scale, dot(rise, rung) * rung_scale)
            rise = offset(positions, a, wall_points[first + 3])
            left = _risen(left, across, dot(rise, rise) * scale, dot(rise, rung) * rung_scale)
            uvs[first + 2, 0], uvs[first + 2, 1] = right
            uvs[first + 3, 0], uvs[first + 3, 1] = left


@subroutine
def _risen(uv: _Pair, across: _Pair, square: float, along: float) -> _Pair:
    """Step from a UV, given the step's length squared and its part `across`, in base edges."""
    if not (square < 1e24 and abs(along) < 1e24):
        return uv
    up = math.sqrt(max(square - along * along, 0.0))
    return uv[0] + along * across[0] - up * across[1], uv[1] + along * across[1] + up * across[0]
