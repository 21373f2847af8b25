import pytest

from geomcore import MeshloomError
from nodes import Graph, Link


@pytest.fixture
def chain():
    graph = Graph().with_node("a", "box").with_node("b", "extrude", mesh=Link("a"))
    return graph.with_node("c", "transform", mesh=Link("b")).with_output(Link("c"))


def test_an_edit_leaves_the_original_alone(chain):
    assert chain.with_input("b", "distance", 3).nodes["b"].inputs["distance"] == 3
    assert "distance" not in chain.nodes["b"].inputs


def test_a_cycle_is_refused(chain):
    with pytest.raises(MeshloomError, match="cycle"):
        chain.with_input("b", "mesh", Link("c"))


def test_removing_a_node_removes_its_links_and_hands_the_output_back(chain):
    assert chain.without_nodes(["b"]).nodes["c"].inputs == {}
    assert chain.without_nodes(["b", "c"]).output == Link("a")
    assert chain.without_nodes("abc") == Graph()
