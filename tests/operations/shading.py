"""What shading needs of a mesh, stored as attributes."""

import numpy as np

from geomcore.query import measure
from geomcore.query.tangents import corner_tangents


def store_tangents(mesh, seed):
    uvs = np.random.default_rng(seed).random((mesh.point_count, 2))[mesh.corner_points]
    tangents = corner_tangents(mesh, uvs, measure.normals(mesh, "corner"))
    return mesh.with_attribute("tangent_sum", "mesh", [tangents.sum(axis=0, dtype=float).round(3)])


KEEP_MANIFOLD = []
OPERATIONS = [store_tangents]
