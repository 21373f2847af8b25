"""Make the winding of faces consistent, so that their normals point outward."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geomcore.errors import counted, warn
from geomcore.mesh import Mesh
from geomcore.numeric.arrays import gather, where
from geomcore.numeric.grouping import group_means, group_sums
from geomcore.numeric.vectors import lengths
from geomcore.ops.edit.flip_faces import flip_faces
from geomcore.query import measure
from geomcore.query.orientation import orientation
from geomcore.runtime.array_types import Flags


class Oriented(NamedTuple):
    mesh: Mesh
    flipped: Flags


def orient_faces(mesh: Mesh, *, inward: bool = False) -> Oriented:
    """Flip faces until neighbours agree, and each island that encloses a volume faces outward.

    An open sheet follows the larger share of its area. A non-orientable island is left as it is,
    with a warning.
    """
    islands, turned, one_sided = orientation(mesh)
    count = int(islands.max(initial=-1)) + 1
    signs = np.where(turned, -1.0, 1.0)
    vectors = measure.area_vectors(mesh) * signs[:, None]
    areas = lengths(vectors)
    centres = measure.centres(mesh, "face")
    arms = centres - gather(group_means(islands, count, centres), islands)
    volumes = np.bincount(islands, np.einsum("ij,ij->i", arms, vectors), count)
    totals = np.bincount(islands, areas, count)
    # The area vectors of a closed surface cancel out. Those of a half sphere leave half its area.
    encloses = lengths(group_sums(islands, count, vectors)) < 0.25 * totals
    encloses &= np.abs(volumes) > 1e-9 * totals**1.5
    backwards = np.where(encloses, volumes, np.bincount(islands, signs * areas, count)) < 0
    flipped = (turned ^ backwards[islands] ^ inward) & ~one_sided
    if one_sided.any():
        warn(
            f"left {counted(len(np.unique(islands[one_sided])), 'part')} unchanged: like a Möbius "
            f"strip, it has only one side (see face {where(one_sided)[0]})"
        )
    return Oriented(flip_faces(mesh, flipped) if flipped.any() else mesh, flipped)
