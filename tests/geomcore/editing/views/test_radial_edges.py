from tests import shapes


def test_any_number_of_faces_on_an_edge():
    view = shapes.fin().radial_edges
    edge = view.edge_between(1, 0)
    assert (view.edge_points(edge), view.edge_faces(edge)) == ([0, 1], [0, 1, 2])
    assert view.radial_cycle(edge) == [2, 3, 6]
    assert [view.edge_points(e) for e in view.point_edges(0)] == [[0, 2], [0, 1], [0, 3], [0, 4]]
    assert view.face_edges(1)[0] == view.edge(3) == edge
    assert view.edge_between(2, 3) is None
    assert shapes.fin().half_edges.pair(3) is None


def test_asking_changes_nothing():
    for make, answer in ((shapes.octahedron, True), (shapes.tetrahedron, False)):
        view = make().radial_edges
        assert {view.can_flip(e) for e in view.edges()} == {answer}
        assert {view.can_collapse(e) for e in view.edges()} == {answer}
        assert [view.face_points(face) for face in view.faces()] == make().faces()


def test_a_flip_between_quads_keeps_its_id():
    mesh = shapes.flat(
        [(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1)], [[0, 1, 4, 5], [1, 2, 3, 4]]
    )
    with mesh.edit() as e:
        edge = e.radial_edges.edge_between(1, 4)
        e.flip_edge(edge)
        assert e.radial_edges.edge_points(edge) == [2, 5]
    assert e.mesh.faces() == [[0, 1, 2, 5], [5, 2, 3, 4]]
