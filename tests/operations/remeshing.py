"""Subdividing, decimating, remeshing and smoothing, and the spatial queries."""

import numpy as np

from geomcore.ops.deform.shrinkwrap import METHODS, shrinkwrap_points
from geomcore.ops.deform.smooth import smooth_points
from geomcore.ops.remesh.decimate import decimate_faces
from geomcore.ops.remesh.isotropic import remesh_faces
from geomcore.ops.remesh.subdivide import SCHEMES, subdivide_faces
from geomcore.query import measure
from tests.shapes import octahedron, some


def subdivide(mesh, seed):
    levels = int(mesh.face_count < 100)  # Chains stay small.
    creases = some(mesh.edge_count, seed) * 0.2
    return subdivide_faces(mesh, levels, SCHEMES[(seed + 2) % 3], creases, pin_corners=seed % 2)


def decimate(mesh, seed):
    return decimate_faces(mesh, seed % 4 / 4)


def remesh(mesh, seed):
    length = np.sqrt(measure.face_areas(mesh).sum() / 8) + np.ptp(measure.bounds(mesh)) / 9
    return remesh_faces(mesh, length or 1, (180, 40)[seed % 2], 1).mesh


def smooth(mesh, seed):
    chosen = seed % 3 == 1 or some(mesh.point_count, seed, 0.7)
    return smooth_points(mesh, chosen, 2, keep_volume=seed % 2 == 1, pin_borders=seed % 4 == 0)


def shrinkwrap(mesh, seed):
    chosen = some(mesh.point_count, seed, 0.7)
    return shrinkwrap_points(mesh, octahedron(), chosen, METHODS[seed % 2], 0.1).mesh


KEEP_MANIFOLD = [subdivide, decimate, remesh, smooth, shrinkwrap]
OPERATIONS = KEEP_MANIFOLD
