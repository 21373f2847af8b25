import math

import numpy as np
import pytest
from PIL import Image

from geomcore import MeshloomWarning
from geomcore.mesh.join import join_meshes
from geomcore.ops.extrude.faces import extrude_faces
from nodes import Expr, Graph, Link, NodeError, evaluate
from tests import oracle, shapes
from tests.wiring import chain, field_values, from_parameter


def test_readings():
    box = shapes.primitives.box((1, 2, 3))
    assert np.array_equal(field_values(box, "point", "position"), box.positions)
    assert field_values(box, "face", "normal")[2].tolist() == [0, 1, 0]
    assert field_values(box, "face", "index").tolist() == [*range(6)]
    assert field_values(box, "face", "index", "count").tolist() == [6] * 6
    assert field_values(box, "face", "face_area").tolist() == [6, 6, 3, 3, 2, 2]
    assert field_values(box, "point", "face_area") == pytest.approx(11 / 3)
    assert sorted(field_values(box, "edge", "edge_length")) == [1] * 4 + [2] * 4 + [3] * 4
    assert [set(field_values(box, d, "valence")) for d in ("point", "edge", "face")] == [
        {3},
        {2},
        {4},
    ]


def test_edge_angles_tell_a_valley_from_a_ridge():
    solid = extrude_faces(shapes.ell()).mesh
    assert sorted(field_values(solid, "edge", "edge_angle", "signed")) == pytest.approx(
        [-90] + [90] * 17
    )
    assert not field_values(shapes.sheet(), "edge", "edge_angle").any()


def test_borders_and_islands():
    counts = [
        field_values(shapes.sheet(), d, "border", "selection").sum()
        for d in ("point", "edge", "face")
    ]
    assert counts == [12, 12, 8]
    islands = join_meshes([shapes.bow_tie(), shapes.with_loose_point()])
    assert field_values(islands, "face", "island").tolist() == [0, 0, 2]
    assert set(field_values(islands, "face", "island", "count")) == {3}


def test_attributes_are_stored_changed_in_part_read_and_removed():
    graph = chain(
        ("a", "store_attribute", {"name": "kind", "value": "wall", "domain": "face"}),
        (
            "b",
            "store_attribute",
            {"name": "kind", "value": "roof", "domain": "face", "selection": Expr("normal.y > 0")},
        ),
        ("c", "store_attribute", {"name": "tag", "value": Expr("index / 3"), "whole": True}),
        ("d", "remove_attribute", {"name": "uv"}),
        graph=from_parameter(),
    )
    kinds = field_values(shapes.box(), "face", "attribute", graph=graph, name="kind")
    assert kinds.tolist() == ["wall", "wall", "roof", "wall", "wall", "wall"]
    mesh = evaluate(graph, {"mesh": shapes.box()})
    assert list(mesh.attributes) == ["kind", "tag"]
    assert mesh.attribute("tag").values.tolist() == [0, 0, 1, 1, 1, 2, 2, 2]


def test_statistics_are_plain_values():
    graph = chain(("base", "box", {"size": [1, 2, 3]})).with_node("area", "face_area")
    graph = graph.with_node(
        "sums", "statistics", mesh=Link("base"), value=Link("area", "value"), domain="face"
    )
    areas = [6, 6, 3, 3, 2, 2]
    expected = {"count": 6, "minimum": 2, "maximum": 6, "sum": 22, "mean": 22 / 6, "median": 3}
    expected["deviation"] = math.sqrt(sum((a - 22 / 6) ** 2 for a in areas) / 6)
    for name, value in expected.items():
        cube = graph.with_node("cube", "box", size=Link("sums", name)).with_output(Link("cube"))
        assert oracle.volume(evaluate(cube)) == pytest.approx(value**3)
    with pytest.warns(MeshloomWarning, match="no element is selected"):
        evaluate(cube.with_input("sums", "selection", False))


@pytest.mark.parametrize(
    ("node_type", "inputs", "output", "expected"),
    [
        ("math", {"operation": "power", "a": 2, "b": 5}, "value", 32),
        ("math", {"operation": "modulo", "a": -1, "b": 3}, "value", 2),
        ("math", {"operation": "snap", "a": 1.3, "b": 0.5}, "value", 1.5),
        ("math", {"operation": "sine", "a": 30}, "value", 0.5),
        ("math", {"operation": "angle", "a": 1, "b": -1}, "value", 135),
        ("vector_math", {"operation": "cross", "a": [1, 0, 0], "b": [0, 2, 0]}, "value", [0, 0, 2]),
        (
            "vector_math",
            {"operation": "reflect", "a": [1, -1, 0], "b": [0, 5, 0]},
            "value",
            [1, 1, 0],
        ),
        ("vector_math", {"operation": "subtract", "a": [4, 5, 1], "b": 1}, "length", 5),
        ("vector_math", {"a": [1, 2, 3], "b": [4, 5, 6]}, "dot", 32),
        ("combine_xyz", {"x": 1, "z": Expr("index + 3")}, "value", [1, 0, 3]),
        ("separate_xyz", {"value": [1, 2, 3]}, "y", 2),
        ("compare", {"operation": "equal", "a": 0.1 + 0.2, "b": 0.3}, "selection", True),
        ("compare", {"operation": "greater", "a": 0.1 + 0.2, "b": 0.3}, "selection", False),
        ("mix", {"a": [0, 0, 4], "b": 8, "factor": 0.25}, "value", [2, 2, 5]),
        (
            "map_range",
            {"value": 3, "from_min": 2, "from_max": 6, "to_min": 10, "to_max": 0},
            "value",
            7.5,
        ),
        ("map_range", {"value": 3}, "value", 1),
        ("map_range", {"value": 3, "clamp": False}, "value", 3),
        ("ramp", {"value": 0.75, "stops": [[1, 0], [0, 0], [0.5, 4]]}, "value", 2),
        ("ramp", {"value": -5, "stops": [[0, 1, 0, 0], [1, 0, 0, 1]]}, "value", [1, 0, 0]),
        ("ramp", {"value": 0.25, "blend": "smooth"}, "value", 5 / 32),
        ("ramp", {"value": 0.99, "blend": "constant"}, "value", 0),
    ],
)
def test_maths(node_type, inputs, output, expected):
    result = field_values(shapes.triangle(), "face", node_type, output, **inputs)
    assert result.tolist() == [pytest.approx(expected)]


@pytest.mark.parametrize(
    ("node_type", "inputs", "target", "message"),
    [
        ("math", {"a": -1}, "sides", "'flat': input 'sides' must be at least 3, not 0"),
        ("math", {"operation": "divide", "b": 0}, "sides", "'it': divide has no finite result"),
        ("index", {}, "sides", "'flat': input 'sides' must be one value"),
        ("position", {}, "sides", "is a vector, but"),
        ("ramp", {"stops": [[0, 1], [1, 1, 1]]}, "sides", "'it': input 'stops' must be a list of"),
    ],
)
def test_a_bad_value_on_a_wire_names_its_node(node_type, inputs, target, message):
    graph = (
        Graph()
        .with_node("it", node_type, **inputs)
        .with_node("flat", "polygon", **{target: Link("it", "value")})
    )
    with pytest.raises(NodeError, match=message):
        evaluate(graph)


def test_a_field_that_fails_later_names_both_nodes():
    with pytest.raises(
        NodeError, match=r"'store'.*node 'it': divide has no finite result at element 2"
    ):
        field_values(shapes.box(), "face", "math", operation="divide", b=Expr("index - 2"))


def test_random_values_stay_in_range_and_follow_their_id():
    values = field_values(
        shapes.torus(20, 20), "point", "random", minimum=2, maximum=4, id=Expr("index // 2")
    )
    assert np.array_equal(values[::2], values[1::2])
    assert 2 <= values.min() < 2.1 < 3.9 < values.max() < 4
    graph = Graph().with_node("dice", "random", id=7, minimum=1, maximum=2)
    assert (
        1
        <= oracle.volume(evaluate(graph.with_node("cube", "box", size=Link("dice", "vector"))))
        < 8
    )


def test_an_image_is_sampled_upright_and_blended(tmp_path):
    Image.fromarray(
        np.array([[[255, 0, 0], [0, 255, 0]], [[0, 0, 255], [0, 0, 0]]], np.uint8)
    ).save(tmp_path / "a.png")
    Image.fromarray(np.array([[1, 65535]], np.uint16)).save(tmp_path / "deep.png")
    (tmp_path / "bad.png").write_bytes((tmp_path / "a.png").read_bytes()[:45])

    def sampled(name, uv, output="color", **inputs):
        return field_values(
            shapes.triangle(), "face", "sample_image", output, path=tmp_path / name, uv=uv, **inputs
        )[0]

    assert sampled("a.png", [0, 0]).tolist() == [0, 0, 1]
    assert sampled("a.png", [0.5, 0.75]).tolist() == [0.5, 0.5, 0]
    assert sampled("a.png", [1, 0.75], outside="repeat").tolist() == [0.5, 0.5, 0]
    assert sampled("deep.png", [0, 0], "value") == pytest.approx(1 / 65535)
    with pytest.raises(NodeError, match=r"bad\.png"):
        sampled("bad.png", [0, 0])


def test_distances_and_rays_to_another_mesh():
    points = shapes.Mesh.from_faces([(0, 3, 0), (3.5, 4.5, 0)], [])
    graph = from_parameter().with_node("cube", "box")

    def probe(node_type, output):
        return field_values(points, "point", node_type, output, graph, target=Link("cube")).tolist()

    assert probe("distance_to_mesh", "distance") == [2.5, 5]
    assert probe("distance_to_mesh", "position") == [[0, 0.5, 0], [0.5, 0.5, 0]]
    assert probe("ray_cast", "hit") == [True, False]
    assert probe("ray_cast", "distance") == [2.5, 0]
    assert probe("ray_cast", "normal") == [[0, 1, 0], [0, 0, 0]]
