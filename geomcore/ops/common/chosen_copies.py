"""What the operations on the domain `instance` share."""

from __future__ import annotations

from geomcore.errors import warn
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import each
from geomcore.runtime.array_types import Array, Selection


def chosen_copies(mesh: Mesh, selection: Selection) -> Array:
    """A flag for each outermost copy. Warns of a mesh that has faces but no instances."""
    count = mesh.count("instance")
    if not count and mesh.face_count:
        warn("the domain is 'instance', but the mesh has no instances")
    return each(selection, count)
