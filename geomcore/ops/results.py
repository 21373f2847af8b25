"""Return types that pair a mesh with flags for the elements that an operation created."""

from __future__ import annotations

from typing import NamedTuple

from geomcore.mesh import Mesh
from geomcore.runtime.array_types import Flags


class NewPoints(NamedTuple):
    mesh: Mesh
    new_points: Flags


class NewEdges(NamedTuple):
    mesh: Mesh
    new_edges: Flags


class NewFaces(NamedTuple):
    mesh: Mesh
    new_faces: Flags
