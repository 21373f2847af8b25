"""Spheres, cones and tori round the Y axis. Each has UVs within the unit square."""

from __future__ import annotations

from functools import cache

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import flags_at, frozen, gather, indices
from geomcore.numeric.vectors import cos_sin, unit
from geomcore.ops.create.primitives import (
    Band,
    Sided,
    assemble,
    by_rows,
    evenly,
    lattice_corners,
    lattice_uvs,
)
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import check_size

CAPS = ("polygon", "fan", "none")
#: Where the pieces of a cone with caps lie in the UV square: a corner, a width and a height.
CAPPED_UVS = {
    "side": (0.0, 0.0, 1.0, 0.5),
    "bottom": (0.01, 0.51, 0.48, 0.48),
    "top": (0.51, 0.51, 0.48, 0.48),
}
_NEXT, _QUARTERS = np.array([1, 2, 0]), np.array([0, 3, 5, 3, 1, 4, 5, 4, 2, 3, 4, 5])


def uv_sphere(radius: float = 1, segments: int = 32, rings: int = 16) -> Sided:
    """A globe. Its `top` and `bottom` are the triangles at the poles."""
    check_size(segments * (rings - 1) + 2, segments * (4 * rings - 2))
    cosines, sines = cos_sin(np.arange(rings + 1) * 180 / rings)
    mesh = _revolve(sines * radius, -cosines * radius, segments, poles=(True, True))
    count = mesh.face_count
    top, bottom = flags_at(slice(-segments, None), count), flags_at(slice(segments), count)
    return Sided(mesh, top, bottom, top == bottom)


def torus(
    radius: float = 1, tube_radius: float = 0.25, segments: int = 32, sides: int = 12
) -> Sided:
    """A ring. Its `top` and `bottom` are halves, and so is `side`: the one away from the hole."""
    check_size(segments * sides, 4 * segments * sides)
    # The seam lies in the hole, where it shows least.
    cosines, sines = cos_sin(np.arange(sides + 1) * 360 / sides)
    mesh = _revolve(radius - cosines * tube_radius, -sines * tube_radius, segments, closed=True)
    above = 2 * indices(sides) + 1 - sides
    halves = above > 0, above < 0, 2 * np.abs(above) < sides
    return Sided(mesh, *(rows.repeat(segments) for rows in halves))


def cone(
    radius: float = 1,
    top_radius: float = 0,
    height: float = 2,
    segments: int = 32,
    rings: int = 1,
    caps: str = "polygon",
) -> Sided:
    """A cone or cylinder. The side's faces come first, then the bottom's, then the top's.

    If there are caps, the side has the lower half of the UV square, and they share the upper.
    """
    check_size(segments * (rings + 1) + 2, segments * (4 * rings + 6))
    poles = radius == 0 < top_radius, top_radius == 0 < radius
    heights = (np.arange(rings + 1) - rings / 2) / rings * height
    radii, v_end = evenly(radius, top_radius, rings), 1.0 if caps == "none" else 0.5
    side = _revolve(radii, heights, segments, poles=poles, v_end=v_end)
    positions, uvs = [side.positions], [side.attribute("uv").values]
    offsets: list[Array] = [side.face_offsets]
    points: list[Array] = [side.corner_points]
    ends = [side.face_count]
    circle = np.array(cos_sin(np.arange(segments) * 360 / segments)).T
    for sign, pole, first in ((-1, poles[0], 0), (1, poles[1], side.point_count - segments)):
        if pole or caps == "none":
            ends.append(ends[-1])
            continue
        ring = sign * indices(segments) % segments
        loops, disc = (first + ring)[None], (circle[ring] * (1, sign))[None]
        if caps == "fan":
            loops, disc = _fan(loops[0], sum(map(len, positions))), _fan(disc[0], 0)
            positions.append(np.array([[0, sign * height / 2 + 0.0, 0]]))
        offsets.append(offsets[-1][-1] + loops.shape[1] * (indices(len(loops)) + 1))
        points.append(loops.ravel())
        uvs.append((disc.reshape(-1, 2) * 0.24 + (0.5 + sign / 4, 0.75)).astype(np.float32))
        ends.append(ends[-1] + len(loops))
    parts = positions, offsets, points, uvs
    mesh = _from_arrays(*(np.concatenate(part) if len(part) > 1 else part[0] for part in parts))
    spans = slice(ends[1], None), slice(*ends[:2]), slice(ends[0])
    return Sided(mesh, *(flags_at(span, ends[2]) for span in spans))


def icosphere(radius: float = 1, levels: int = 2) -> Mesh:
    """An icosahedron with a point at each pole, whose triangles are quartered `levels` times."""
    check_size(10 * 4**levels + 2, 60 * 4**levels)
    positions, faces, uvs = _icosahedron()
    # Each pair of UVs is one complex number, which is quick to copy.
    uvs = uvs.view(np.complex128)[..., 0]
    for _ in range(levels):
        topology = Topology(len(positions), 3 * indices(len(faces) + 1), faces.ravel())
        middles = len(positions) + topology.corner_edges.reshape(-1, 3)
        lows, highs = (gather(positions, ends) for ends in topology.edge_points.T)
        positions = np.concatenate([positions, unit(lows + highs)])
        faces, uvs = _quartered(faces, middles), _quartered(uvs, (uvs + uvs.take(_NEXT, 1)) * 0.5)
    return assemble(positions * radius, faces, uvs.view(np.float64))


def _quartered(corners: Array, middles: Array) -> Array:
    """Four triangles for each, from the values at its corners and in the middles of its sides."""
    return np.concatenate([corners, middles], axis=1).take(_QUARTERS, 1).reshape(-1, 3)


@cache
def _icosahedron() -> tuple[Array, Array, Array]:
    """Positions, triangles, and the UVs of a net of equilateral triangles."""
    # Points 0 to 9 zigzag round the equator, the even ones below it.
    cosines, sines = cos_sin(np.arange(10) * 36.0)
    belt = np.stack([2 * cosines, np.tile([-1, 1], 5), -2 * sines], axis=1) / np.sqrt(5)
    positions = np.concatenate([belt, [(0, -1, 0), (0, 1, 0)]])
    # One fifth of the net, as columns and rows of a lattice. Rows 0 and 3 are the poles.
    fifth_columns = np.array([[0, 1, 2], [0, 2, 1], [1, 2, 3], [1, 3, 2]])
    fifth_rows = np.array([[1, 0, 1], [1, 1, 2], [2, 1, 2], [2, 2, 3]])
    columns = np.concatenate([fifth_columns + 2 * fifth for fifth in range(5)])
    rows = np.tile(fifth_rows, (5, 1))
    faces = np.select([rows == 0, rows == 3], [10, 11], columns % 10)
    uvs = np.stack([columns, rows * np.sqrt(3)], axis=2) / 11
    return frozen(positions), frozen(faces.astype(np.int32)), frozen(uvs)


def _fan(ring: Array, centre: int) -> Array:
    return np.stack([ring, np.roll(ring, -1, axis=0), np.full_like(ring, centre)], axis=1)


def _revolve(
    radii: Array,
    heights: Array,
    segments: int,
    *,
    poles: tuple[bool, bool] = (False, False),
    closed: bool = False,
    v_end: float = 1.0,
) -> Mesh:
    """A surface of revolution about Y, from a profile that runs upward.

    `poles` makes its first or last ring a single point. `closed` joins the last ring to the first.
    The UVs reach from 0 up to `v_end`.
    """
    cosines, sines = cos_sin(np.arange(segments) * 360 / segments)
    rows = len(radii) - 1
    # The rings from `low` up to `high` have points of their own.
    low, high = int(poles[0]), rows + 1 - (poles[1] or closed)
    positions = np.empty((low + (high - low) * segments + poles[1], 3))
    rings = positions[low : len(positions) - poles[1]].reshape(-1, 3 * segments)
    circle = np.zeros(3 * segments)
    circle[::3], circle[2::3] = cosines, -sines

    def place(some: slice) -> None:
        np.multiply(radii[low:high, None][some], circle, out=rings[some])
        rings[some, 1::3] = heights[low:high, None][some]
        rings[some] += 0.0  # This turns -0.0 into 0.0.

    by_rows(len(rings), segments, place)
    firsts = low + (indices(rows + 1) - low) * segments
    points = firsts[:, None] + indices(segments + 1) % segments
    if closed:
        points[-1] = points[0]
    uvs = lattice_uvs(evenly(0, 1, segments), evenly(0, v_end, rows))
    for pole, end, point in ((poles[0], 0, 0), (poles[1], -1, len(positions) - 1)):
        if pole:
            positions[point], points[end] = (radii[end] + 0.0, heights[end] + 0.0, 0), point
            # At a pole, two corners of each quad become one that lies midway between them.
            uvs[end].view(np.float32)[:-2:2] = (np.arange(segments) + 0.5) / segments

    quads_end = rows - poles[1]
    bands: list[Band] = [
        (range(low), ((0, 0), (1, 1), (1, 0))),
        (range(low, quads_end), ((0, 0), (0, 1), (1, 1), (1, 0))),
        (range(quads_end, rows), ((0, 0), (0, 1), (1, 0))),
    ]
    first_quad, last_quad = 3 * low * segments, (4 * quads_end - low) * segments
    offsets = np.concatenate(
        [
            np.arange(0, first_quad, 3, dtype=np.int32),
            np.arange(first_quad, last_quad, 4, dtype=np.int32),
            np.arange(last_quad, last_quad + 3 * poles[1] * segments + 1, 3, dtype=np.int32),
        ]
    )
    corner_uvs = lattice_corners(uvs, bands).view(np.float32).reshape(-1, 2)
    return _from_arrays(positions, offsets, lattice_corners(points, bands), corner_uvs)


def _from_arrays(positions: Array, offsets: Array, corner_points: Array, uvs: Array) -> Mesh:
    topology = Topology(len(positions), offsets, corner_points)
    return Mesh(positions, topology, {"uv": Attribute("corner", uvs)})
