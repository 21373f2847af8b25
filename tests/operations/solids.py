"""Booleans, cuts, and the operations on loops."""

import numpy as np

from geomcore import MeshloomError
from geomcore.ops.arrange.mirror import mirror_mesh
from geomcore.ops.boolean.bisect import bisect_mesh
from geomcore.ops.boolean.boolean import combine_solids
from geomcore.ops.boolean.convex_hull import convex_hull
from geomcore.ops.deform.transform import transform_points
from geomcore.ops.edit.bridge import bridge_loops
from geomcore.ops.edit.loop_cut import cut_loops
from geomcore.ops.remesh.dual import dual_mesh
from geomcore.ops.remesh.tris_to_quads import pair_triangles
from geomcore.ops.repair.fill_holes import fill_holes
from geomcore.query import measure
from tests.shapes import box, some


def _plane(mesh, seed):
    """Through a point along an axis, which meets many special cases; or else anywhere."""
    random = np.random.default_rng(seed)
    if seed % 2 and mesh.point_count:
        return tuple(random.choice(mesh.positions)), tuple(random.choice(np.eye(3)))
    return tuple(measure.centres(mesh, "mesh")[0] + 0.01), tuple(random.normal(size=3))


def carve(mesh, seed):
    tool = transform_points(box(), _plane(mesh, seed)[0], rotate=(seed % 4 * 20, 0, 0))
    try:
        return combine_solids(mesh, tool, ("union", "difference", "intersection")[seed % 3]).mesh
    except MeshloomError as error:
        if not str(error).startswith("input 'a'"):
            raise
        return mesh


def wrap(mesh, _):
    try:
        return convex_hull(mesh).mesh
    except MeshloomError:
        return mesh


def halve(mesh, seed):
    keep = ("below", "above", "both")[seed % 3]
    return bisect_mesh(mesh, *_plane(mesh, seed), keep, cap=seed % 5 > 0).mesh


def reflect(mesh, seed):
    return mirror_mesh(mesh, *_plane(mesh, seed), trim=seed % 3 > 0).mesh


def fill(mesh, seed):
    return fill_holes(mesh, some(mesh.edge_count, seed)).mesh


def tunnel(mesh, seed):
    domain = ("edge", "face")[seed % 2]
    chosen = some(mesh.count(domain), seed, 0.3)
    return bridge_loops(mesh, chosen, domain, segments=1 + seed % 3, curve=seed % 5 / 4).mesh


def add_loops(mesh, seed):
    return cut_loops(mesh, some(mesh.edge_count, seed, 0.15), 1 + seed % 2, seed % 3 / 4).mesh


def swap(mesh, seed):
    return dual_mesh(mesh, keep_borders=seed % 2 == 0)


def to_quads(mesh, seed):
    return pair_triangles(mesh, some(mesh.face_count, seed, 0.9), 90, 80).mesh


KEEP_MANIFOLD = [fill, tunnel, add_loops, to_quads]
OPERATIONS = [carve, wrap, halve, reflect, swap, *KEEP_MANIFOLD]
