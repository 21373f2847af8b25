import pytest

from app.examples import FIRST_EXAMPLE, all_examples, thumbnail
from nodes import evaluate, load_graph, save_graph
from tests import oracle


@pytest.mark.parametrize("path", all_examples(), ids=lambda path: path.stem)
def test_an_example_is_described_placed_and_saved_in_its_own_form(path, tmp_path):
    graph = load_graph(path)
    assert graph.description
    assert thumbnail(path).is_file()
    assert not evaluate(graph).problems()
    assert graph.positions.keys() == graph.nodes.keys()
    save_graph(graph, tmp_path / path.name)
    assert (tmp_path / path.name).read_bytes() == path.read_bytes()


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
