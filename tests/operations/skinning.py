"""Faces from curves, noted on the mesh."""

import numpy as np

from geomcore.building.roof import raise_roofs
from geomcore.curves.fill import fill_curves
from geomcore.curves.loft import loft_curves
from geomcore.ops.create.primitives import polygon
from tests.outlines import curves, ring, square


def fill_a_plate(mesh, seed):
    plate = fill_curves(curves(square(4), ring(1, 3 + seed % 5))).mesh
    return mesh.with_attribute("plate", "mesh", [plate.face_offsets.sum()])


def loft_two_rings(mesh, seed):
    tube = loft_curves(curves(square(4), ring(1, 3 + seed % 5) + np.array([0, 1, 0]))).mesh
    return mesh.with_attribute("tube", "mesh", [tube.positions[-1, 0]])


def roof_a_plan(mesh, seed):
    roofed = raise_roofs(polygon(2, 3 + seed % 5)).mesh
    return mesh.with_attribute("roof", "mesh", [roofed.positions[:, 1].max().round(9)])


KEEP_MANIFOLD = []
OPERATIONS = [fill_a_plate, loft_two_rings, roof_a_plan]
