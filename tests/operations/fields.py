"""What fields are made of, stored as attributes."""

import numpy as np

from geomcore import Mesh
from geomcore.errors import collect_warnings
from geomcore.numeric import columns, noise, periodic
from geomcore.numeric.rotations import signed_scales
from geomcore.numeric.vectors import unit
from geomcore.ops.arrange.scatter import scatter_points
from geomcore.ops.arrange.separate import separate
from geomcore.ops.deform.deform import twist_points
from geomcore.ops.deform.folds import warn_of_folds
from geomcore.query import face_charts, measure, selection_queries
from geomcore.query.draw_buffers import normals_and_flips, relative_to_sphere
from geomcore.query.shortest_path import shortest_path
from geomcore.query.tessellate import triangle_corners
from geomcore.scene.instance_queries import InstanceBVH
from geomcore.scene.instances import Instanced, InstanceGroup
from tests.shapes import some


def store_fields(mesh, seed):
    values = [
        noise.fractal(mesh.positions, 2, 0.5, seed),
        *noise.cellular(mesh.positions, 1, seed),
        selection_queries.grow_flags(mesh, some(mesh.point_count, seed, 0.2), "point", 1),
    ]
    if mesh.point_count:
        values.append(shortest_path(mesh, "point", 0, some(mesh.point_count, seed, 0.1)))
    return mesh.with_attribute("fields", "point", np.column_stack(values))


def count_turned(mesh, seed):
    moved = mesh.with_positions(np.random.default_rng(seed).random((mesh.point_count, 3)))
    _, turned = normals_and_flips(moved, triangle_corners(mesh))
    local = relative_to_sphere(moved.positions, np.full(3, 0.5), 2.0)
    figures = [turned.sum(), measure.extremes(local.astype(float)).sum()]
    return mesh.with_attribute("turned", "mesh", [figures])


def count_scattered(mesh, seed):
    points = scatter_points(mesh, True, 1, 20, 0.1, seed) if mesh.face_count else mesh
    return mesh.with_attribute("scattered", "mesh", [points.positions.sum(axis=0)])


def read_charts(mesh, seed):
    faces = np.flatnonzero(some(mesh.face_count, seed))
    chart = mesh.positions[mesh.corner_points, :2].astype(np.float32)
    boxes = np.array([[-50, 50, -50, 50, seed % 2], [9, 10, 9, 10, 0.0]])
    figures = [
        face_charts.face_spans(mesh, chart, 1, faces).sum(),
        face_charts.sift_faces(mesh, chart, faces, boxes).sum(),
        face_charts.flag_corners(mesh, faces, mesh.corner_points, mesh.point_count).sum(),
    ]
    return mesh.with_attribute("charted", "mesh", [figures])


def cast_at_copies(mesh, seed):
    random = np.random.default_rng(seed)
    matrices = np.eye(3, 4) + random.normal(size=(9, 3, 4)) * [0, 0, 0, 1]
    copies = Instanced((InstanceGroup(Mesh(mesh.positions, mesh.topology), matrices),), {})
    directions = unit(random.normal(size=(6, 3)))
    found, _ = InstanceBVH(copies).ray_cast(-20 * directions, directions)
    return mesh.with_attribute("hit", "mesh", [found.sum()])


def sum_sines(mesh, seed):
    angles = np.linspace(-seed, mesh.point_count, periodic.LONG)
    sums = [periodic.sine(angles).sum(), periodic.cosine(angles).sum()]
    return mesh.with_attribute("sines", "mesh", [sums])


def sum_twisted(mesh, seed):
    cloud = Mesh.from_faces(np.random.default_rng(mesh.point_count).random((periodic.LONG, 3)), [])
    return mesh.with_attribute(
        "twisted", "mesh", [twist_points(cloud, True, 99 * seed).positions.sum(axis=0)]
    )


def sum_columns(mesh, seed):
    rows = np.random.default_rng(seed).random((periodic.LONG, 3))
    columns.copy_columns(rows, columns.unit_columns(rows))
    sums = [rows.sum()]
    for dtype in (np.int32, np.int64):
        table, cells = np.arange(65 * 65, dtype=dtype).reshape(65, 65), np.empty((64, 64, 4), dtype)
        columns.weave_windows(table, [(0, 0), (0, 1), (1, 1), (1, 0)], cells)
        sums.append(cells.sum())
    return mesh.with_attribute("columns", "mesh", [sums])


def count_folds(mesh, seed):
    moving = some(mesh.point_count, seed)[:, None]
    with collect_warnings() as said:
        warn_of_folds(mesh, mesh.with_positions(np.where(moving, -mesh.positions, mesh.positions)))
    return mesh.with_attribute("folds", "mesh", [len(said)])


def measure_edges(mesh, seed):
    chosen = some(mesh.point_count, seed, 0.2)
    figures = [
        np.abs(selection_queries.edge_angles(mesh)).sum(),
        measure.edge_lengths(mesh).sum(),
        selection_queries.islands(mesh)[1],
        selection_queries.grow_flags(mesh, chosen, "point", 9).sum(),
        signed_scales(np.random.default_rng(seed).normal(size=(4, 3, 4))).sum(),
    ]
    return mesh.with_attribute("measured", "mesh", [figures])


def take_some(mesh, seed):
    return separate(mesh, some(mesh.face_count, seed), "face")[1]


KEEP_MANIFOLD = []
OPERATIONS = [
    store_fields,
    count_turned,
    count_scattered,
    read_charts,
    cast_at_copies,
    sum_sines,
    sum_twisted,
    sum_columns,
    count_folds,
    measure_edges,
    take_some,
]
