"""Box, grid, line and polygon primitives. Those with faces have UVs within the unit square."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import flags_at, frozen, indices, offsets_of, where
from geomcore.numeric.columns import weave_windows
from geomcore.numeric.vec3 import Triple
from geomcore.numeric.vectors import cos_sin
from geomcore.runtime.array_types import Array, Flags
from geomcore.runtime.limits import check_size
from geomcore.runtime.parallel import in_chunks

#: For each corner of a cell, the rows and columns from the cell's first lattice point.
Steps = tuple[tuple[int, int], ...]
#: Rows of cells that have the same corners.
Band = tuple[range, Steps]

#: The tiles of the sides +X, -X, +Y, -Y, +Z and -Z, in a cross-shaped net of four tiles by three.
_BOX_TILES = ((2, 1), (0, 1), (1, 2), (1, 0), (1, 1), (3, 1))


class Sided(NamedTuple):
    """A primitive with its top, bottom and side faces flagged."""

    mesh: Mesh
    top: Flags
    bottom: Flags
    side: Flags


def assemble(positions: Array, faces: Array, corner_uvs: Array) -> Mesh:
    """A mesh from a table of faces that all have the same number of corners."""
    offsets = np.arange(0, faces.size + 1, faces.shape[1], dtype=np.int32)
    uv = Attribute("corner", corner_uvs.reshape(-1, 2).astype(np.float32, copy=False))
    return Mesh(positions, Topology(len(positions), offsets, faces.ravel()), {"uv": uv})


def box(size: Triple = (1, 1, 1)) -> Mesh:
    """A box of 6 quads around the origin."""
    return divided_box(size).mesh


def divided_box(size: Triple = (1, 1, 1), divisions: Triple = (1, 1, 1)) -> Sided:
    """A box with a number of quads along each axis. Points run along X, then Y, then Z."""
    x, y, z = (max(round(count), 1) for count in divisions)
    quad_count = 2 * (x * y + y * z + z * x)
    check_size(quad_count + 2, 4 * quad_count)
    shares, faces, uvs = _plain_box() if quad_count == 6 else _unit_box(x, y, z)
    mesh = assemble(shares * [abs(length) for length in size], faces, uvs)
    top, bottom = 2 * y * z, 2 * y * z + z * x
    tops = flags_at(slice(top, bottom), quad_count)
    bottoms = flags_at(slice(bottom, bottom + z * x), quad_count)
    return Sided(mesh, tops, bottoms, tops == bottoms)


@cache
def _plain_box() -> tuple[Array, ...]:
    return tuple(map(frozen, _unit_box(1, 1, 1)))


def _unit_box(x: int, y: int, z: int) -> tuple[Array, ...]:
    """The positions, quads and UVs of a box of size 1."""
    # The first and the last layer along Z have all their points, and the others only a rim.
    rim = np.ones((y + 1, x + 1), np.bool_)
    rim[1:-1, 1:-1] = False
    plane, around = indices(rim.size), where(rim)
    sizes = np.array([len(plane), *[len(around)] * (z - 1), len(plane)])
    layers, cells = offsets_of(sizes), np.concatenate([plane, *[around] * (z - 1), plane])
    positions = np.empty((len(cells), 3))
    positions[:, 0], positions[:, 1] = (cells % (x + 1) - x / 2) / x, (cells // (x + 1) - y / 2) / y
    positions[:, 2] = ((np.arange(z + 1) - z / 2) / z).repeat(sizes)

    def wall(line: Array) -> Array:
        """The points in each layer, on a line along its rim."""
        table: Array = layers[:-1, None] + around.searchsorted(line)
        table[0], table[-1] = line, layers[-2] + line
        return table

    front, faces, uvs = plane.reshape(rim.shape), [], []
    # Each side's points, from the lower left as it is seen from outside.
    sides = (
        *(wall(front[:, -1])[::-1].T, wall(front[:, 0]).T),
        *(wall(front[-1])[::-1], wall(front[0])),
        *(front + layers[-2], front[:, ::-1]),
    )
    for points, (u, v) in zip(sides, _BOX_TILES, strict=True):
        rows, columns = len(points) - 1, points.shape[1] - 1
        firsts = np.arange(points.size).reshape(points.shape)[:-1, :-1, None]
        corners = np.add(firsts, (0, 1, columns + 2, columns + 1)).ravel()
        us, vs = (np.arange(columns + 1) / columns + u) / 4, (np.arange(rows + 1) / rows + v) / 4
        faces.append(points.take(corners))
        uvs.append(lattice_uvs(us, vs).take(corners))
    quads = np.concatenate(faces, dtype=np.int32).reshape(-1, 4)
    return positions, quads, np.concatenate(uvs).view(np.float32)


def box_sides(divisions: Triple) -> dict[str, tuple[slice, tuple[float, float, float, float]]]:
    """The faces of each side of a `divided_box`, and the corner and size of its tile of UVs."""
    x, y, z = (max(round(count), 1) for count in divisions)
    sides, start = {}, 0
    names, counts = ("+X", "-X", "+Y", "-Y", "+Z", "-Z"), (y * z, y * z, z * x, z * x, x * y, x * y)
    for name, count, (u, v) in zip(names, counts, _BOX_TILES, strict=True):
        sides[name] = slice(start, start := start + count), (u / 4, v / 4, 0.25, 0.25)
    return sides


def line(start: Triple = (0, 0, 0), end: Triple = (1, 0, 0), count: int = 2) -> Mesh:
    """Evenly spaced loose points. A single one lies at the start."""
    check_size(count, 0)
    shares = np.linspace(0, 1, count)[:, None]
    positions = np.where(np.equal(start, end), start, (1 - shares) * start + shares * end)
    return Mesh.from_faces(positions, [])


def grid(width: float = 1, depth: float = 1, columns: int = 1, rows: int = 1) -> Mesh:
    """A sheet of quads in XZ that faces +Y. Points and faces run along X, then along Z."""
    check_size((columns + 1) * (rows + 1), 4 * columns * rows)
    positions, row = np.empty((rows + 1, columns + 1, 3)), np.zeros((columns + 1, 3))
    # Counting from the middle keeps the sheet exactly symmetric.
    row[:, 0] = (np.arange(columns + 1) - columns / 2) / columns * width
    depths = ((np.arange(rows + 1) - rows / 2) / rows * depth)[:, None]

    def place(some: slice) -> None:
        positions[some] = row
        positions[some, :, 2] = depths[some]

    by_rows(rows + 1, columns + 1, place)
    uvs = lattice_uvs(evenly(0, 1, columns), evenly(1, 0, rows))
    points = indices((rows + 1) * (columns + 1)).reshape(rows + 1, -1)
    bands = [(range(rows), ((1, 0), (1, 1), (0, 1), (0, 0)))]
    faces = lattice_corners(points, bands).reshape(-1, 4)
    return assemble(positions.reshape(-1, 3), faces, lattice_corners(uvs, bands).view(np.float32))


def evenly(start: float, end: float, steps: int) -> Array:
    """`np.linspace(start, end, steps + 1)`, without its overhead."""
    values = np.arange(steps + 1) * ((end - start) / steps) + start
    values[-1] = end
    return values


def by_rows(rows: int, columns: int, work: Callable[[slice], None]) -> None:
    """Share the rows of a table among threads, in slices that fit the cache."""
    in_chunks(rows * columns, lambda a, b: work(slice(-(-a // columns), -(-b // columns))))


def lattice_uvs(us: Array, vs: Array) -> Array:
    """A 2D table of UVs, with a row of `us` for each of `vs`.

    Each pair of float32 is packed into one int64, which is quick to copy.
    """
    across, down = np.zeros((len(us), 2), np.float32), np.zeros((len(vs), 2), np.float32)
    across[:, 0], down[:, 1] = us, vs
    return down.view(np.int64) | across.view(np.int64).T


def lattice_corners(lattice: Array, bands: Sequence[Band]) -> Array:
    """The values of a 2D table at the corners of its cells, as one array, band after band."""
    columns = lattice.shape[1] - 1
    sizes = [len(rows) * columns * len(steps) for rows, steps in bands]
    corners, start = np.empty(sum(sizes), lattice.dtype), 0

    def fill(cells: Array, table: Array, steps: Steps, some: slice) -> None:
        weave_windows(table[some.start :], steps, cells[some])

    for size, (rows, steps) in zip(sizes, bands, strict=True):
        if size:
            cells = corners[start : start + size].reshape(len(rows), columns, len(steps))
            by_rows(len(rows), columns, partial(fill, cells, lattice[rows.start :], steps))
        start += size
    return corners


def polygon(radius: float = 1, sides: int = 6) -> Mesh:
    """One regular face in XZ that faces +Y, with its first point on +X."""
    check_size(sides, sides)
    positions, uvs = np.zeros((sides, 3)), np.empty((sides, 2), np.float32)

    def place(start: int, stop: int) -> None:
        some, (cosines, sines) = slice(start, stop), cos_sin(np.arange(start, stop) * 360 / sides)
        positions[some, 0], positions[some, 2] = cosines * radius + 0.0, 0.0 - sines * radius
        uvs[some, 0], uvs[some, 1] = cosines / 2 + 0.5, sines / 2 + 0.5

    in_chunks(sides, place)
    return assemble(positions, indices(sides)[None], uvs)
