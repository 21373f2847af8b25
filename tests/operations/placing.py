"""Copies of meshes, and tiles, noted on the mesh."""

from geomcore.building.splits import split_evenly
from geomcore.building.tags import select_by_direction
from geomcore.curves.primitives import line
from geomcore.ops.arrange.instancing import linear_array, radial_array
from geomcore.ops.arrange.instancing_on_curves import array_along
from geomcore.ops.create.primitives import polygon


def place_copies(mesh, seed):
    row = linear_array(polygon(1, 3), 2, (2, 0, 0), rotate=(10, 20, seed % 90))
    ring = radial_array(row, 2, radius=3, rise=0.5)
    copies = array_along(ring, line((0, 0, 0), (1, 2, 3), 2), 2, twist=30)
    return mesh.with_attribute("copies", "mesh", [copies.positions.sum().round(9)])


def tile_a_floor(mesh, seed):
    floor = polygon(1, 3 + seed % 5)
    tiled = split_evenly(floor, select_by_direction(floor, "up"), "across", 0.7).mesh
    return mesh.with_attribute("tiles", "mesh", [tiled.corner_points.sum()])


KEEP_MANIFOLD = []
OPERATIONS = [place_copies, tile_a_floor]
