"""Faces from curves, noted on the mesh."""

import numpy as np

from geomcore.building.roof import raise_roofs
from geomcore.curves.fill import fill_curves
from geomcore.curves.fillet import fillet_curves
from geomcore.curves.lathe import lathe_curves
from geomcore.curves.loft import loft_curves
from geomcore.curves.primitives import line, spline
from geomcore.curves.resampling import resample_by_count, reverse_curves
from geomcore.curves.sweep import sweep_curves
from geomcore.exact import Sphere
from geomcore.exact.projection import project_points
from geomcore.ops.create.primitives import polygon
from tests.outlines import curves, ring, square


def fill_a_plate(mesh, seed):
    plate = fill_curves(curves(square(4), ring(1, 3 + seed % 5))).mesh
    return mesh.with_attribute("plate", "mesh", [plate.face_offsets.sum()])


def loft_two_rings(mesh, seed):
    tube = loft_curves(curves(square(4), ring(1, 3 + seed % 5) + np.array([0, 1, 0]))).mesh
    return mesh.with_attribute("tube", "mesh", [tube.positions[-1, 0]])


def sweep_a_rail(mesh, seed):
    path = fillet_curves(
        spline([(0, 0, 0), (1, 0, 0), (1, 1, seed % 3)], True, 1), True, 0.2, 2
    ).mesh
    rail = sweep_curves(reverse_curves(resample_by_count(path, 7)), scale=0.1, sides=3).mesh
    return mesh.with_attribute("rail", "mesh", [rail.positions.sum().round(9)])


def lathe_a_bead(mesh, seed):
    bead = lathe_curves(line((0, 1, 0), (1, 0, 0), 3), segments=3 + seed % 5).mesh
    bead = project_points(bead, Sphere((0, 0, 0), 2), 0.5)
    return mesh.with_attribute("bead", "mesh", [bead.positions[:, 1].sum().round(9)])


def roof_a_plan(mesh, seed):
    roofed = raise_roofs(polygon(2, 3 + seed % 5)).mesh
    return mesh.with_attribute("roof", "mesh", [roofed.positions[:, 1].max().round(9)])


KEEP_MANIFOLD = []
OPERATIONS = [fill_a_plate, loft_two_rings, sweep_a_rail, lathe_a_bead, roof_a_plan]
