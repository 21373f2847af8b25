"""Small meshes, most of them awkward."""

import math

import numpy as np

from geomcore import Mesh
from geomcore.ops.create import primitives


def flat(outline, faces=None):
    """Faces in the XY plane; by default, one through all the points."""
    return Mesh.from_faces([(x, y, 0) for x, y in outline], faces or [range(len(outline))])


def box():
    return primitives.box()


def sheet():
    return primitives.grid(3, 3, 3, 3)


def triangle():
    return flat([(0, 0), (1, 0), (0, 1)])


def two_triangles():
    return flat([(0, 0), (1, 0), (0, 1), (1, 1)], [[0, 1, 2], [2, 1, 3]])


def tetrahedron():
    points = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
    return Mesh.from_faces(points, [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]])


def octahedron():
    points = [(1, 0, 0), (0, 0, -1), (-1, 0, 0), (0, 0, 1), (0, 1, 0), (0, -1, 0)]
    upper = [[i, (i + 1) % 4, 4] for i in range(4)]
    return Mesh.from_faces(points, upper + [[b, a, 5] for a, b, _ in upper])


def prism():
    """Quads and two pentagons."""
    ring = [(math.cos(i * math.tau / 5), -math.sin(i * math.tau / 5)) for i in range(5)]
    points = [(x, y, z) for y in (0, 1) for x, z in ring]
    walls = [[i, (i + 1) % 5, (i + 1) % 5 + 5, i + 5] for i in range(5)]
    return Mesh.from_faces(points, [*walls, [4, 3, 2, 1, 0], [5, 6, 7, 8, 9]])


def torus(around=5, across=4):
    u, v = np.meshgrid(np.arange(around) / around, np.arange(across) / across, indexing="ij")
    u, v = u.ravel() * math.tau, v.ravel() * math.tau
    points = np.stack([(2 + np.cos(v)) * np.cos(u), np.sin(v), -(2 + np.cos(v)) * np.sin(u)], 1)
    steps = ((0, 0), (1, 0), (1, 1), (0, 1))
    faces = [
        [(i + di) % around * across + (j + dj) % across for di, dj in steps]
        for i in range(around)
        for j in range(across)
    ]
    return Mesh.from_faces(points, faces)


def ell():
    """One concave face of area 3."""
    return flat([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])


def keyhole():
    """A square of side 3 round a hole of side 1, as one face with a slit."""
    outline = [(0, 0), (3, 0), (3, 3), (0, 3), (1, 1), (1, 2), (2, 2), (2, 1)]
    return flat(outline, [[0, 1, 2, 3, 0, 4, 5, 6, 7, 4]])


def moebius():
    points = []
    for i in range(6):
        turn = i * math.tau / 6
        for side in (-0.5, 0.5):
            reach = 2 + side * math.cos(turn / 2)
            points.append(
                (reach * math.cos(turn), side * math.sin(turn / 2), reach * math.sin(turn))
            )
    faces = [[2 * i, 2 * i + 1, 2 * i + 3, 2 * i + 2] for i in range(5)]
    return Mesh.from_faces(points, [*faces, [10, 11, 0, 1]])


def fin():
    """Three triangles on the edge between points 0 and 1."""
    points = [(0, 0, 0), (0, 1, 0), (1, 0, 0), (-1, 0, 0), (0, 0, 1)]
    return Mesh.from_faces(points, [[0, 2, 1], [0, 1, 3], [0, 1, 4]])


def bow_tie():
    """Two triangles that share only point 0."""
    return flat([(0, 0), (1, -1), (1, 1), (-1, 1), (-1, -1)], [[0, 1, 2], [0, 3, 4]])


def with_loose_point():
    return flat([(5, 5), (0, 0), (1, 0), (1, 1), (0, 1)], [[1, 2, 3, 4]])


def sliver():
    """A face without area beside a real one."""
    return flat([(0, 0), (1, 0), (2, 0), (1, 1)], [[0, 1, 2], [0, 2, 3]])


def empty():
    return Mesh.empty()


def curve(points, closed=False):
    return Mesh.from_faces(points, []).with_curves([[*range(len(points)), *[0] * closed]])


def elbow():
    """An open curve of length 6 that leaves every plane."""
    return curve([(1, 0, 0), (2, 0, 0), (2, 2, 0), (2, 2, 3)])


def outline():
    """A square of side 2 on the ground, counter-clockwise from above."""
    return curve([(1, 0, 1), (1, 0, -1), (-1, 0, -1), (-1, 0, 1)], closed=True)


def outline_with_hole():
    points = outline().positions
    mesh = Mesh.from_faces([*points, *points / 2], [])
    return mesh.with_curves([[0, 1, 2, 3, 0], [4, 7, 6, 5, 4]])


def tangle():
    """Curves that share points, stall, double back, cross themselves or have no length."""
    points = [(0, 0, 0), (1, 0, 0), (1, 0, 0), (1, 0, 1), (0, 0, 1), (3, 3, 3), (3, 3, 3)]
    curves = [[0, 1, 2, 3], [0, 3, 0], [0, 3, 4, 1, 0], [5, 6], [4, 1, 4, 3]]
    return Mesh.from_faces(points, []).with_curves(curves)


def box_with_curves():
    """One curve along a box's edges, and one beside it."""
    mesh = Mesh.from_faces([*box().positions, (2, 0, 0), (3, 1, 0), (4, 0, 0)], box().faces())
    return mesh.with_curves([box().faces()[0][:3], [8, 9, 10]])


CURVED = [elbow, outline, outline_with_hole, tangle, box_with_curves]
SOLIDS = [box, tetrahedron, octahedron, prism, torus]
MANIFOLDS = [*SOLIDS, sheet, triangle, two_triangles, ell]
ALL = [*MANIFOLDS, keyhole, moebius, fin, bow_tie, with_loose_point, sliver, empty]


def decorated(mesh):
    """Add an attribute of each kind to each domain. `place` and `corner_place` hold positions."""
    mesh = mesh.with_attribute("place", "point", mesh.positions)
    mesh = mesh.with_attribute("corner_place", "corner", mesh.positions[mesh.corner_points])
    for domain in ("point", "edge", "corner", "face"):
        mesh = mesh.with_attribute(f"{domain}_id", domain, np.arange(mesh.count(domain)) + 1)
    names = np.array([f"m{face % 3}" for face in range(mesh.face_count)], str)
    mesh = mesh.with_attribute("material", "face", names)
    mesh = mesh.with_attribute("sharp", "edge", np.arange(mesh.edge_count) % 2 == 0)
    return mesh.with_attribute("title", "mesh", "sample")


def some(count, seed, share=0.4):
    """A seeded selection."""
    return np.random.default_rng(seed).random(count) < share


def edges_between(mesh, *pairs):
    """A selection of the edges between the given points."""
    wanted = {frozenset(pair) for pair in pairs}
    return np.array([frozenset(ends) in wanted for ends in mesh.edge_points.tolist()])
