import numpy as np

from geomcore import Mesh
from tests import oracle, shapes


def test_the_worked_example():
    topology = shapes.two_triangles().topology
    assert topology.corner_edges.tolist() == [0, 1, 2, 1, 3, 4]
    assert topology.edge_points.tolist() == [[0, 1], [1, 2], [0, 2], [1, 3], [2, 3]]
    assert topology.corner_pairs.tolist() == [-1, 3, -1, 1, -1, -1]


def test_edges_agree_with_a_plain_count(any_mesh):
    topology = any_mesh.topology
    found = dict(
        zip(map(frozenset, topology.edge_points.tolist()), topology.edge_uses, strict=True)
    )
    assert found == oracle.edge_uses(any_mesh)


def test_radial_cycles_hold_every_side_of_their_edge(any_mesh):
    topology = any_mesh.topology
    sides = [set(side) for face in any_mesh.faces() for side in oracle.sides(face)]
    for edge, ends in enumerate(topology.edge_points.tolist()):
        assert topology.edge_corners.row(edge) == [i for i, s in enumerate(sides) if s == set(ends)]


def test_finds_non_manifold_points():
    assert shapes.bow_tie().topology.non_manifold_points.nonzero()[0].tolist() == [0]
    assert shapes.fin().topology.non_manifold_points.nonzero()[0].tolist() == [0, 1]
    assert not shapes.moebius().topology.non_manifold_points.any()


def test_a_hub_has_each_of_its_edges_once_in_whatever_order_its_faces_come():
    spokes = 200
    faces = [[0, 1 + i, 1 + (i + 1) % spokes] for i in np.random.default_rng(1).permutation(spokes)]
    mesh = Mesh.from_faces(np.zeros((spokes + 1, 3)), faces)
    sides = [tuple(sorted((face[i], face[(i + 1) % 3]))) for face in faces for i in range(3)]
    edges = list(dict.fromkeys(sides))
    assert list(map(tuple, mesh.edge_points.tolist())) == edges
    assert mesh.topology.corner_edges.tolist() == list(map(edges.index, sides))
