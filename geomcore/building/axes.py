"""A local frame for each face (across, up and normal), and the face's extent along an axis."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.mesh import Mesh
from geomcore.numeric.arrays import offsets_of, rows_of, take_rows, where
from geomcore.numeric.vectors import unit
from geomcore.query import measure
from geomcore.runtime.array_types import Array, FloatRows, Floats

#: A face is level if the sine of its tilt is less than this.
LEVEL = 1e-4


class Axes(NamedTuple):
    """Right-handed unit vectors for each face; zero for one without area."""

    across: FloatRows
    up: FloatRows
    normal: FloatRows


def face_axes(mesh: Mesh) -> Axes:
    """Across is level and runs to the right, seen from the front; up is the steepest way up.

    On a level face, across runs along or square to the longest side, whichever is nearer to +X.
    """
    normal = measure.face_normals(mesh)
    across = np.stack([normal[:, 2], np.zeros(len(normal)), -normal[:, 0]], axis=1)
    level = where((np.hypot(normal[:, 0], normal[:, 2]) < LEVEL) & (normal[:, 1] != 0))
    if len(level):
        offsets, corners = take_rows(mesh.face_offsets, level)
        ends = mesh.corner_points[mesh.topology.corner_next[corners]]
        x, _, z = (mesh.positions[ends] - mesh.positions[mesh.corner_points[corners]]).T
        angles = (np.arctan2(z, x) + np.pi / 4 + 1e-6) % (np.pi / 2) - np.pi / 4 - 1e-6
        # Among equal sides, the one nearest to an axis wins.
        scores = np.hypot(x, z) * (1 + 1e-5 * np.cos(angles - 0.01))
        best = scores == np.maximum.reduceat(scores, offsets[:-1])[rows_of(offsets)]
        angles = angles[best][offsets_of(best)[offsets[:-1]]]
        directions = np.stack([np.cos(angles), np.zeros(len(level)), np.sin(angles)], axis=1)
        across[level] = np.cross(np.cross(normal[level], directions), normal[level])
    across = unit(across)
    return Axes(across, np.cross(normal, across), normal)


def corner_heights(mesh: Mesh, directions: Array) -> Floats:
    """How far each corner lies from its face's first, along the face's direction."""
    faces = mesh.topology.corner_faces
    arms = mesh.positions.take(mesh.corner_points, axis=0)
    arms -= arms.take(mesh.face_offsets[:-1].take(faces), axis=0)
    return np.asarray(np.einsum("ij,ij->i", arms, directions.take(faces, axis=0)))


def extents(mesh: Mesh, directions: Array) -> tuple[Floats, Floats]:
    """For each face, the least of its `corner_heights` and the distance to the greatest."""
    heights, starts = corner_heights(mesh, directions), mesh.face_offsets[:-1]
    lows = np.minimum.reduceat(heights, starts)
    return lows, np.maximum.reduceat(heights, starts) - lows
