"""The primitives, extrusions, deformers and looks, wired up as a user would."""

import numpy as np
import pytest
from PIL import Image

from geomcore.scene.materials import material_named, used_materials
from nodes import Expr, Graph, Link, evaluate
from tests import oracle


def chain(*steps, folder=None):
    graph, previous = Graph(folder=folder) if folder else Graph(), {}
    for kind, inputs in steps:
        graph = graph.with_node(kind, kind, **previous, **inputs)
        previous = {"mesh": Link(kind)}
    return evaluate(graph.with_output(previous["mesh"]))


@pytest.mark.parametrize("kind", ["box", "uv_sphere", "icosphere", "cylinder", "cone", "torus"])
def test_each_primitive_is_a_solid_with_uvs(kind):
    mesh = chain((kind, {}))
    assert oracle.is_solid(mesh)
    assert "uv" in mesh.attributes


def test_selections_pass_from_node_to_node():
    mesh = chain(
        ("box", {"divisions": 2}),
        ("extrude", {"selection": Link("box", "top"), "distance": 3, "divisions": 2}),
        ("set_position", {"selection": Link("extrude", "top"), "offset": [0, 1, 0]}),
        ("set_color", {"selection": Link("extrude", "side"), "color": Expr("abs(normal)")}),
    )
    assert oracle.volume(mesh) == pytest.approx(5)
    assert np.count_nonzero(mesh.attribute("color").values[:, 1] == 0) == 16


def test_displace_follows_the_normals_by_default():
    mesh = chain(("box", {}), ("displace", {"distance": 3**0.5}))
    assert oracle.volume(mesh) == pytest.approx(27)


def test_an_image_is_found_beside_the_graph(tmp_path):
    steps = ("box", {}), ("set_material", {"name": "oak", "image": "oak.png"})
    Image.new("RGB", (1, 1)).save(tmp_path / "oak.png")
    mesh = chain(*steps, folder=tmp_path)
    assert used_materials(mesh) == {"oak": 6}
    assert material_named(mesh, "oak").image == str(tmp_path / "oak.png")
