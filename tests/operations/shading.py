"""What shading needs of a mesh, stored as attributes."""

import numpy as np

from geomcore.ops.attributes.set_normals import with_refitted_normals
from geomcore.query import measure
from geomcore.query.tangents import corner_tangents


def store_tangents(mesh, seed):
    uvs = np.random.default_rng(seed).random((mesh.point_count, 2))[mesh.corner_points]
    tangents = corner_tangents(mesh, uvs, measure.normals(mesh, "corner"))
    return mesh.with_attribute("tangent_sum", "mesh", [tangents.sum(axis=0, dtype=float).round(3)])


def shear_with_normals(mesh, seed):
    before = mesh.with_attribute("normal", "corner", measure.normals(mesh, "corner"))
    shear = np.eye(3) + np.eye(3, k=1) * (seed % 5) / 4
    return with_refitted_normals(before.with_positions(mesh.positions @ shear), before)


KEEP_MANIFOLD = []
OPERATIONS = [store_tangents, shear_with_normals]
