"""Exact shapes measured against any mesh, with the results stored on it."""

from geomcore.exact import Circle, Edge, Patch, Sphere, mesh_patches
from geomcore.exact._ray_grid import windings_by_grid
from geomcore.exact.classify import classify_points
from geomcore.exact.cutting import cut_curves
from geomcore.mesh import Mesh


def against_a_dome(mesh, seed):
    dome = Patch(Sphere((0, 0, 0), 1), Edge(Circle((0, 0, 0), (seed, 1, 0), 1)))
    ball = mesh_patches([dome, Patch(dome.surface, dome.loops[0][0].reversed())], 6)
    line = Mesh.from_faces([(0, 0, 0), (3, 2, 1)], []).with_curves([[0, 1]])
    cuts = cut_curves(line, mesh if mesh.face_count else ball, 1e-6).mesh.curve_count
    places = classify_points(ball, mesh.positions, 1e-6)
    if by_grid := windings_by_grid(ball, mesh.positions, 1e-6):
        places = places + 9 * by_grid[0] + 27 * by_grid[1].astype(int)
    return mesh.with_attribute("exact", "point", places.astype(int) + 3 * cuts)


KEEP_MANIFOLD = []
OPERATIONS = [against_a_dome]
