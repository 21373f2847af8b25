"""Box, grid, line and polygon primitives. Those with faces have UVs within the unit square."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import indices
from geomcore.numeric.vec3 import Triple
from geomcore.numeric.vectors import cos_sin
from geomcore.runtime.array_types import Array, Flags
from geomcore.runtime.limits import check_size
from geomcore.runtime.parallel import in_chunks

#: For each corner of a cell, the rows and columns from the cell's first lattice point.
Steps = tuple[tuple[int, int], ...]
#: Rows of cells that have the same corners.
Band = tuple[range, Steps]

# Point i of a box has the bits of i as its x, y and z. Each face starts at the lower left of its
# tile in a cross-shaped net of four tiles by three.
_BOX_FACES = {
    (5, 1, 3, 7): (2, 1),  # +X
    (0, 4, 6, 2): (0, 1),  # -X
    (6, 7, 3, 2): (1, 2),  # +Y
    (0, 1, 5, 4): (1, 0),  # -Y
    (4, 5, 7, 6): (1, 1),  # +Z
    (1, 0, 2, 3): (3, 1),  # -Z
}
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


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
    counts, strides = np.array([x, y, z]), np.array([1, x + 1, (x + 1) * (y + 1)])
    places, uvs = [], []
    for loop, tile in _BOX_FACES.items():
        origin, right, _, above = (np.array(loop)[:, None] >> np.arange(3)) & 1
        steps = np.array([right - origin, above - origin])
        columns, rows = np.abs(steps) @ counts
        cells = np.indices((rows, columns))[::-1].reshape(2, -1).T[:, None] + _SQUARE
        places.append((origin * counts) @ strides + cells @ (steps @ strides))
        uvs.append((cells / (columns, rows) + tile) / 4)
    lattice, faces = np.unique(np.concatenate(places), return_inverse=True)
    positions = (lattice[:, None] // strides % (counts + 1) - counts / 2) / counts * np.abs(size)
    sides = np.repeat(np.arange(6), [len(side) for side in places])
    mesh = assemble(positions, faces.reshape(-1, 4), np.concatenate(uvs))
    return Sided(mesh, sides == 2, sides == 3, (sides < 2) | (sides > 3))


def box_sides(divisions: Triple) -> dict[str, tuple[slice, tuple[float, float, float, float]]]:
    """The faces of each side of a `divided_box`, and the corner and size of its tile of UVs."""
    x, y, z = (max(round(count), 1) for count in divisions)
    sides, start = {}, 0
    names, counts = ("+X", "-X", "+Y", "-Y", "+Z", "-Z"), (y * z, y * z, z * x, z * x, x * y, x * y)
    for name, count, (u, v) in zip(names, counts, _BOX_FACES.values(), strict=True):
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
    positions = np.zeros((rows + 1, columns + 1, 3))
    # Counting from the middle keeps the sheet exactly symmetric.
    positions[..., 0] = (np.arange(columns + 1) - columns / 2) / columns * width
    positions[..., 2] = ((np.arange(rows + 1) - rows / 2) / rows * depth)[:, None]
    uvs = lattice_uvs(np.linspace(0, 1, columns + 1), np.linspace(1, 0, rows + 1))
    points = indices((rows + 1) * (columns + 1)).reshape(rows + 1, -1)
    bands = [(range(rows), ((1, 0), (1, 1), (0, 1), (0, 0)))]
    faces = lattice_corners(points, bands).reshape(-1, 4)
    return assemble(positions.reshape(-1, 3), faces, lattice_corners(uvs, bands).view(np.float32))


def lattice_uvs(us: Array, vs: Array) -> Array:
    """A 2D table of UVs, with a row of `us` for each of `vs`.

    Each pair of float32 is packed into one int64, which is quick to copy.
    """
    uvs = np.empty((len(vs), len(us), 2), np.float32)
    uvs[..., 0], uvs[..., 1] = us.astype(np.float32), vs.astype(np.float32)[:, None]
    return uvs.view(np.int64)[..., 0]


def lattice_corners(lattice: Array, bands: Sequence[Band]) -> Array:
    """The values of a 2D table at the corners of its cells, as one array, band after band."""
    columns = lattice.shape[1] - 1
    ends = np.cumsum([len(rows) * columns * len(steps) for rows, steps in bands])
    corners = np.empty(ends[-1], lattice.dtype)

    def fill(band: Array, rows: range, steps: Steps, start: int, stop: int) -> None:
        first, last = -(-start // columns), -(-stop // columns)  # Rows that begin in these cells.
        cells = band.reshape(len(rows), columns, len(steps))[first:last]
        for corner, (up, across) in enumerate(steps):
            low = rows.start + first + up
            cells[..., corner] = lattice[low : low + len(cells), across : across + columns]

    for band, (rows, steps) in zip(np.split(corners, ends[:-1]), bands, strict=True):
        in_chunks(len(rows) * columns, partial(fill, band, rows, steps))
    return corners


def polygon(radius: float = 1, sides: int = 6) -> Mesh:
    """One regular face in XZ that faces +Y, with its first point on +X."""
    check_size(sides, sides)
    cosines, sines = cos_sin(np.arange(sides) * 360 / sides)
    positions = np.stack([cosines, np.zeros(sides), -sines], axis=1) * radius + 0.0
    return assemble(positions, indices(sides)[None], np.stack([cosines, sines], axis=1) / 2 + 0.5)
