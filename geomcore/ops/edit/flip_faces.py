"""Flip faces: reverse their winding, and so their normals."""

from __future__ import annotations

import numpy as np

from geomcore.mesh import Mesh
from geomcore.mesh.winding import reverse_winding
from geomcore.numeric.arrays import each
from geomcore.runtime.array_types import Selection


def flip_faces(mesh: Mesh, selection: Selection = True) -> Mesh:
    """Reverse the winding of the selected faces, and negate their stored normals."""
    flipped = reverse_winding(mesh, selection)
    if normal := flipped.attributes.get("normal"):
        turned = np.repeat(each(selection, mesh.face_count), mesh.topology.face_sizes)
        values = np.where(turned[:, None], -normal.values, normal.values)
        return flipped.with_attribute("normal", "corner", values)
    return flipped
