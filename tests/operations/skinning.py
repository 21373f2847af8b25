"""Faces from curves, noted on the mesh."""

from geomcore.curves.fill import fill_curves
from tests.outlines import curves, ring, square


def fill_a_plate(mesh, seed):
    plate = fill_curves(curves(square(4), ring(1, 3 + seed % 5))).mesh
    return mesh.with_attribute("plate", "mesh", [plate.face_offsets.sum()])


KEEP_MANIFOLD = []
OPERATIONS = [fill_a_plate]
