import pytest

from geomcore import MeshloomWarning
from geomcore.errors import collect_warnings
from geomcore.ops.edit.flip_edge import flip_edges
from tests import oracle, shapes


def test_takes_the_other_diagonal_with_its_values():
    mesh = shapes.decorated(shapes.two_triangles())
    result, new_edges = flip_edges(mesh, shapes.edges_between(mesh, (1, 2)))
    assert oracle.cycles(result.faces()) == [(0, 1, 3), (0, 3, 2)]
    assert result.edge_points[new_edges].tolist() == [[0, 3]]
    ids = dict(
        zip(
            map(tuple, result.edge_points.tolist()), result.attribute("edge_id").values, strict=True
        )
    )
    assert ids == {(0, 1): 1, (0, 3): 2, (0, 2): 3, (1, 3): 4, (2, 3): 5}
    oracle.assert_places_follow(result)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (shapes.tetrahedron, "double an edge"),
        (shapes.fin, "exactly two"),
        (shapes.moebius, "same way"),
    ],
)
def test_skips(make, reason):
    with pytest.warns(MeshloomWarning, match=reason):
        assert flip_edges(make(), shapes.edges_between(make(), (0, 1))).mesh == make()


def test_many_flips_are_the_single_ones_in_order(manifold):
    with collect_warnings():
        result = flip_edges(manifold).mesh
    with manifold.edit() as e:
        for edge in range(manifold.edge_count):
            if e.radial_edges.can_flip(edge):
                e.flip_edge(edge)
    assert e.mesh.faces() == result.faces()
