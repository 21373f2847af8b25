"""Insets, bevels, shells and struts."""

from geomcore.ops.bevel import bevel_edges, bevel_points
from geomcore.ops.offset.inset import inset_faces
from geomcore.ops.offset.solidify import solidify
from geomcore.ops.offset.wireframe import wireframe
from tests.shapes import some


def _few(count, seed):
    """A selection that stays small, so that a chain of bevels does too."""
    return some(count, seed, min(0.5, 8 / max(count, 1)))


def inset(mesh, seed):
    chosen, depth = some(mesh.face_count, seed, 0.6), seed % 3 / 10
    return inset_faces(mesh, chosen, 0.1, depth, individual=seed % 2 == 0, clamp=seed % 5 > 0).mesh


def bevel(mesh, seed):
    return bevel_edges(mesh, _few(mesh.edge_count, seed), 0.1, 1 + seed % 3).mesh


def blunt(mesh, seed):
    return bevel_points(mesh, _few(mesh.point_count, seed), 0.1, 1 + seed % 3).mesh


def thicken(mesh, seed):
    return solidify(mesh, 0.1, seed % 3 - 1).mesh


def struts(mesh, seed):
    return wireframe(mesh, some(mesh.face_count, seed, 0.2)).mesh


KEEP_MANIFOLD = [inset, bevel, blunt, thicken]
OPERATIONS = [struts, *KEEP_MANIFOLD]
