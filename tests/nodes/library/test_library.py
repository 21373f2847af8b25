import re
from pathlib import Path

import pytest

from geomcore import write_mesh
from nodes import Expr, Graph, Link, evaluate
from nodes.graph.evaluator import Evaluator
from nodes.graph.reference import as_markdown
from nodes.graph.registry import NODE_TYPES
from tests import oracle

EDITING = [name for name, declared in NODE_TYPES.items() if "selection" in declared.inputs]


@pytest.mark.parametrize("name", NODE_TYPES)
def test_every_node_explains_itself(name):
    declared = NODE_TYPES[name]
    assert re.fullmatch(r"[A-Z].*\.", declared.summary)
    assert all(item.socket.help for item in declared.inputs.values())


def test_the_reference_page_is_current():
    page = Path(__file__).parents[3] / "docs" / "nodes.md"
    assert page.read_text(encoding="utf-8") == as_markdown(), "run: make docs"


@pytest.mark.parametrize("name", EDITING)
def test_every_editing_node_takes_any_mesh_and_any_selection(name, any_mesh, tmp_path):
    write_mesh(any_mesh, tmp_path / "in.obj")
    graph = Graph(folder=tmp_path).with_node("in", "import_mesh", path="in.obj")
    graph = graph.with_node("it", name, mesh=Link("in")).with_output(Link("it"))
    for selection in (True, Expr("index % 3 == 0"), Expr("normal.y > 0.5")):
        outcome = Evaluator().run(graph.with_input("it", "selection", selection))
        assert outcome.error is None
        oracle.assert_sound(outcome.mesh)
    assert evaluate(graph.with_input("it", "selection", False)) == any_mesh


def test_join_takes_any_number_of_meshes_in_order():
    graph = Graph().with_node("all", "join")
    for sides, name in enumerate(["mesh", "mesh_2", "mesh_10"], 3):
        graph = graph.with_node(name, "polygon", sides=sides).with_input("all", name, Link(name))
    assert list(map(len, evaluate(graph).faces())) == [3, 4, 5]
