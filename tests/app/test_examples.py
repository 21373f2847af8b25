import pytest

from app.examples import FIRST_EXAMPLE, all_examples, thumbnail
from geomcore.errors import collect_warnings
from geomcore.query.measure import signed_volumes
from geomcore.scene.instances import instance_groups
from nodes import Integer, Number, Toggle, Vector, evaluate, load_graph, save_graph
from nodes.evaluation.evaluator import Evaluator
from tests import oracle


@pytest.mark.parametrize("path", all_examples(), ids=lambda path: path.stem)
def test_an_example_is_described_placed_and_saved_in_its_own_form(path, tmp_path):
    graph = load_graph(path)
    assert graph.description
    assert thumbnail(path).is_file()
    assert graph.positions.keys() == graph.nodes.keys()
    assert {key.kind for key in graph.marks} >= {"frame", "note"}
    assert graph.parameters
    assert all(parameter.socket.help for parameter in graph.parameters.values())
    save_graph(graph, tmp_path / path.name)
    assert (tmp_path / path.name).read_bytes() == path.read_bytes()


def settings_of(graph):
    """The defaults, and then each parameter at each of its ends."""
    yield {}
    for name, parameter in graph.parameters.items():
        socket = parameter.socket
        if type(socket) in (Number, Integer, Vector):
            assert None not in (socket.min, socket.max), name
            yield from ({name: socket.min}, {name: socket.max})
        elif isinstance(socket, Toggle):
            yield {name: not parameter.default}


@pytest.mark.parametrize("path", all_examples(), ids=lambda path: path.stem)
def test_an_example_is_closed_and_gives_no_warning_at_any_end(path):
    graph, evaluator = load_graph(path), Evaluator(1 << 28)
    for setting in settings_of(graph):
        with collect_warnings() as warnings:
            model = evaluator.run(graph, setting).result()
        assert not warnings, setting
        assert model.face_count
        for mesh, _, _ in instance_groups(model):
            assert [problem.message for problem in mesh.problems()] == [], setting
            assert (mesh.topology.edge_uses == 2).all(), setting
            assert signed_volumes(mesh).sum() > 0, setting


def test_the_first_example_uses_the_four_basic_nodes():
    used = {node.type for node in load_graph(FIRST_EXAMPLE).nodes.values()}
    assert used >= {"create_face", "split_edge", "collapse_edge", "extrude"}


@pytest.mark.parametrize("sides", [4, 7, 24])
def test_the_watchtower_is_solid_and_has_every_part_at_any_size(sides):
    mesh = evaluate(load_graph(FIRST_EXAMPLE), {"sides": sides, "height": 5, "roof": 1})
    assert oracle.is_solid(mesh)
    # Eight rings of three bays a side and a floor; 6 more faces for each merlon and 4 for each
    # opening; 10 for the pennant.
    assert mesh.face_count == 8 * 3 * sides + 1 + (6 + 4) * sides + 10
