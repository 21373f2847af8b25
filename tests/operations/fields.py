"""What fields are made of, stored as attributes."""

import numpy as np

from geomcore import features, noise
from geomcore.ops.pieces import separate
from tests.shapes import some


def store_fields(mesh, seed):
    values = [
        noise.fractal(mesh.positions, 2, 0.5, seed),
        *noise.cellular(mesh.positions, 1, seed),
        features.grown(mesh, some(mesh.point_count, seed, 0.2), "point", 1),
    ]
    return mesh.with_attribute("fields", "point", np.column_stack(values))


def take_some(mesh, seed):
    return separate(mesh, some(mesh.face_count, seed), "face")[1]


KEEP_MANIFOLD = []
OPERATIONS = [store_fields, take_some]
