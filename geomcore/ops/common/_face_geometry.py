"""The arrays that a kernel needs to work in the plane of each face."""

from __future__ import annotations

from typing import NamedTuple

from geomcore.runtime.array_types import FloatRows, Ints


class FaceGeometry(NamedTuple):
    positions: FloatRows
    face_offsets: Ints
    corner_points: Ints
    face_normals: FloatRows
