"""What the extrusions of faces and of edges share: rails that points climb, and quads between."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geomcore.arrays import Array, FloatRows, Ints, SingleRowsOut
from geomcore.errors import MeshloomError
from geomcore.grouping import group_means
from geomcore.kernel import kernel
from geomcore.measure import dot, offset
from geomcore.mesh import Mesh
from geomcore.ops.fresh_faces import with_fresh_corners
from geomcore.ops.vectors import turned


class Shaping(NamedTuple):
    """How groups of rails draw together and turn."""

    #: The group of each rail. The other arrays have a row for each group.
    groups: Ints
    centres: Array
    axes: Array
    tapers: Array
    twists: Array


class Rails(NamedTuple):
    """The paths of the extruded points."""

    #: The point that each starts from.
    bases: Ints
    offsets: Array
    shaping: Shaping | None


def rail_positions(mesh: Mesh, rails: Rails, stepped: Ints, steps: int) -> tuple[Array, Array]:
    """The end of every rail; and `steps` places on the way up each of the `stepped` ones."""
    shares = np.arange(1, steps + 1)[:, None] / (steps + 1)
    with np.errstate(all="ignore"):
        ends = _along(mesh, rails, slice(None), np.ones((1, 1)))
        return ends, _along(mesh, rails, stepped, shares) if steps else ends[:0]


def _along(mesh: Mesh, rails: Rails, chosen: Ints | slice, shares: Array) -> Array:
    places = rails.offsets[chosen, None] * shares
    places += mesh.positions.take(rails.bases[chosen], axis=0)[:, None]
    if (shaping := rails.shaping) is not None:
        groups = shaping.groups[chosen, None]
        drifts = group_means(shaping.groups, len(shaping.centres), rails.offsets)
        centres = shaping.centres[groups] + drifts[groups] * shares
        arms = turned(places - centres, shaping.axes[groups], shaping.twists[groups] * shares.T)
        places = centres + arms * (1 + (shaping.tapers[groups, None] - 1) * shares)
    if not np.isfinite(places).all():
        raise MeshloomError("the distance or the taper is too large")
    return np.asarray(places.reshape(-1, 3))


class Walls(NamedTuple):
    """A column of quads on each of some edges, which run from one old corner to another."""

    starts: Ints
    ends: Ints
    divisions: int

    @property
    def corner_count(self) -> int:
        return 4 * len(self.starts) * self.divisions

    def corner_points(self, start_rails: Array, end_rails: Array) -> Array:
        """The quads between two tables that list each wall's points from foot to top."""
        sides = start_rails[:, :-1], end_rails[:, :-1], end_rails[:, 1:], start_rails[:, 1:]
        return np.stack(sides, axis=2).ravel()

    def face_sources(self, mesh: Mesh) -> Array:
        return mesh.topology.corner_faces[self.starts].repeat(self.divisions)

    def corner_sources(self) -> Array:
        quads = np.stack([self.starts, self.ends, self.ends, self.starts], axis=1)
        return np.tile(quads, self.divisions).ravel()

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

        return with_fresh_corners(result, slice(first_corner, None), lay_out)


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
        # Adding 0.0 widens to float64, as the interpreter does; Numba's `float` does not.
        du, dv = uvs[lowest + 1, 0] + 0.0, uvs[lowest + 1, 1] + 0.0
        du, dv = du - uvs[lowest, 0], dv - uvs[lowest, 1]
        for first in range(lowest, lowest + 4 * divisions, 4):
            rung = offset(positions, wall_points[first], wall_points[first + 1])
            spans = math.sqrt(dot(rung, rung) * length)
            for foot, top in ((first + 1, first + 2), (first, first + 3)):
                for axis in range(2):
                    if first > lowest:
                        uvs[foot, axis] = uvs[top - 4, axis]
                    uvs[top, axis] = uvs[foot, axis]
                rise = offset(positions, wall_points[foot], wall_points[top])
                if length > 0 and dot(rise, rise) < 1e24 * length:
                    along = dot(rise, rung) / spans if 0 < spans < math.inf else 0.0
                    up = math.sqrt(max(dot(rise, rise) / length - along * along, 0.0))
                    uvs[top, 0] += along * du - up * dv
                    uvs[top, 1] += along * dv + up * du
