"""Meshes made from nothing. Each has UVs within the unit square."""

from __future__ import annotations

import numpy as np

from geomcore.arrays import Array, indices
from geomcore.attributes import Attribute
from geomcore.limits import check_size
from geomcore.mesh import Mesh
from geomcore.topology import Topology

Vector = tuple[float, float, float]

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


def _assemble(positions: Array, faces: Array, corner_uvs: Array) -> Mesh:
    offsets = indices(len(faces) + 1) * faces.shape[1]
    uv = Attribute("corner", corner_uvs.reshape(-1, 2).astype(np.float32, copy=False))
    return Mesh(positions, Topology(len(positions), offsets, faces.ravel()), {"uv": uv})


def box(size: Vector = (1, 1, 1)) -> Mesh:
    """A box of 6 quads around the origin."""
    bits = (np.arange(8)[:, None] >> np.arange(3)) & 1
    tiles = np.array(list(_BOX_FACES.values()))
    return _assemble(
        (bits - 0.5) * np.abs(size), np.array(list(_BOX_FACES)), (tiles[:, None] + _SQUARE) / 4
    )


def grid(width: float = 1, depth: float = 1, columns: int = 1, rows: int = 1) -> Mesh:
    """A sheet of quads in XZ that faces +Y. Points and faces run along X, then along Z."""
    check_size((columns + 1) * (rows + 1), 4 * columns * rows)
    positions = np.zeros((rows + 1, columns + 1, 3))
    # Counting from the middle keeps the sheet exactly symmetric.
    positions[..., 0] = (np.arange(columns + 1) - columns / 2) / columns * width
    positions[..., 2] = ((np.arange(rows + 1) - rows / 2) / rows * depth)[:, None]
    uvs = np.empty((rows + 1, columns + 1, 2), np.float32)
    uvs[..., 0] = np.linspace(0, 1, columns + 1)
    uvs[..., 1] = np.linspace(1, 0, rows + 1)[:, None]

    points = indices((rows + 1) * (columns + 1)).reshape(rows + 1, columns + 1)
    faces = np.stack([points[1:, :-1], points[1:, 1:], points[:-1, 1:], points[:-1, :-1]], axis=-1)
    faces = faces.reshape(-1, 4)
    return _assemble(positions.reshape(-1, 3), faces, uvs.reshape(-1, 2).take(faces, axis=0))


def polygon(radius: float = 1, sides: int = 6) -> Mesh:
    """One regular face in XZ that faces +Y, with its first point on +X."""
    check_size(sides, sides)
    cosines, sines = cos_sin(np.arange(sides) * 360 / sides)
    positions = np.stack([cosines, np.zeros(sides), -sines], axis=1) * radius + 0.0
    return _assemble(positions, indices(sides)[None], np.stack([cosines, sines], axis=1) / 2 + 0.5)


def cos_sin(degrees: Array) -> tuple[Array, Array]:
    """Cosines and sines that are exactly 0 or 1 at right angles."""
    degrees = np.mod(degrees, 360)
    angles, square = np.radians(degrees), degrees % 90 == 0
    cosines, sines = np.cos(angles), np.sin(angles)
    return np.where(square, np.rint(cosines), cosines), np.where(square, np.rint(sines), sines)
