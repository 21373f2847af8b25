"""What a brush reaches, stored as an attribute."""

import numpy as np

from geomcore.query import measure
from geomcore.query.brush_reach import PlaneGrid, SurfaceWalk


def store_brush_reach(mesh, seed):
    if not mesh.face_count:
        return mesh
    under = np.random.default_rng(seed).integers(mesh.face_count, size=2).astype(np.int32)
    path, segments = measure.centres(mesh, "face")[under], np.array([[0, 1]], np.int32)
    nearness = np.zeros(mesh.point_count)
    grid = PlaneGrid(mesh.positions[:, :2], np.arange(mesh.point_count))
    for points, distances in (
        SurfaceWalk(mesh).reach(path, under, segments, np.eye(3))[0],
        grid.reach(path[:, :2], segments, np.eye(2)),
    ):
        nearness[points] += 1 - distances
    return mesh.with_attribute("brush_sum", "mesh", [nearness.sum().round(3)])


KEEP_MANIFOLD = []
OPERATIONS = [store_brush_reach]
