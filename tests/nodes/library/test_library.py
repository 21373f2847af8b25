import re
from pathlib import Path

import pytest

from nodes import Graph, Link, evaluate
from nodes.declare.registry import NODE_TYPES
from nodes.reference import as_markdown


@pytest.mark.parametrize("name", NODE_TYPES)
def test_every_node_explains_itself(name):
    declared = NODE_TYPES[name]
    assert re.fullmatch(r"[A-Z].*\.", declared.summary)
    assert all(item.socket.help for item in declared.inputs.values())


def test_the_reference_page_is_current():
    page = Path(__file__).parents[3] / "docs" / "nodes.md"
    assert page.read_text(encoding="utf-8") == as_markdown(), "run: make docs"


def test_join_takes_any_number_of_meshes_in_order():
    graph = Graph().with_node("all", "join")
    for sides, name in enumerate(["mesh", "mesh_2", "mesh_10"], 3):
        graph = graph.with_node(name, "polygon", sides=sides).with_input("all", name, Link(name))
    assert list(map(len, evaluate(graph).faces())) == [3, 4, 5]
