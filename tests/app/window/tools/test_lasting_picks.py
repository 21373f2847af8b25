"""A pick made in the viewport still means the same place after the graph changes ahead of it."""

import numpy as np
import pytest

from geomcore.query import measure
from nodes import Graph, Link, evaluate, load_graph
from tests.app.window.drivers.tool_driver import ToolDriver

#: For each mode's key, where to click on a unit box, and the node that E adds.
PLACES = {
    "3": ((0, 0.5, 0), "extrude_1"),
    "2": ((0, 0.5, 0.5), "extrude_edges_1"),
    "1": ((0.5, 0.5, 0.5), "extrude_points_1"),
}
#: A box, with a subdivide and a join at hand to wire in.
GRAPH = (
    Graph()
    .with_node("box", "box")
    .with_node("round", "subdivide", mesh=Link("box"))
    .with_node("other", "box")
    .with_node("aside", "transform", mesh=Link("other"), translate=[-4, 0, 0])
    .with_node("both", "join", mesh=Link("aside"), mesh_2=Link("box"))
    .with_output(Link("box"))
)


def start(artist, mode):
    place, node_id = PLACES[mode]
    user = ToolDriver(artist, Graph().with_node("box", "box"))
    user.key(mode)
    user.pick(place)
    user.enter("E 0.5")
    user.canvas.frame()
    return user, node_id, np.array(place) != 0


def rewire(user, node_id, source):
    """Bring in the spare nodes, and drag a wire from one of them."""
    graph = user.graph
    for key, node in GRAPH.nodes.items():
        if key not in graph.nodes:
            graph = graph.with_node(key, node.type, **node.inputs)
    places = {"round": (190, 130), "other": (-380, 0), "aside": (-190, 0), "both": (0, 130)}
    places |= {"box": (0, 0), node_id: (400, 0)}
    user.window.session.apply(graph.with_positions(places), "Add")
    user.canvas.frame()
    user.wire(source, node_id)
    assert user.inputs(node_id)["mesh"] == Link(source)


@pytest.mark.parametrize("mode", PLACES)
def test_the_same_place_still_rises(artist, mode, tmp_path):
    user, node_id, axes = start(artist, mode)

    def check(cuts, size):
        user.select(node_id)
        mesh, outcome = user.wait(), user.window.result.outcome
        taken = outcome.watched
        assert taken.selection.sum() == cuts ** (int(mode) - 1)
        places = measure.centres(taken.mesh, taken.domain)[taken.selection] / size
        # They lie as far along the picked axes as along any.
        assert np.allclose(places[:, axes], np.abs(places).max(axis=1, keepdims=True))
        assert mesh.point_count > taken.mesh.point_count
        assert not outcome.reports[node_id].warnings
        user.window.session.save(tmp_path / "saved.mloom")
        assert evaluate(load_graph(tmp_path / "saved.mloom")) == mesh

    user.select("box")
    user.type("size", "3")
    check(1, (3, 1, 1))
    user.select("box")
    for axis in range(3):
        user.type("divisions", "3", axis)
    check(3, (3, 1, 1))
    rewire(user, node_id, "round")
    check(6, (3, 1, 1))
    rewire(user, node_id, "both")
    check(3, (3, 1, 1))


def test_a_doubtful_match_warns_on_its_node(artist):
    user, node_id, _ = start(artist, "1")
    graph = user.graph.with_node("ring", "torus").with_input(node_id, "mesh", Link("ring"))
    user.window.session.apply(graph, "Swap")
    user.wait()
    assert "pick again" in user.window.result.outcome.reports[node_id].warnings[0]
    assert "pick again" in user.scene.nodes[node_id].toolTip()
