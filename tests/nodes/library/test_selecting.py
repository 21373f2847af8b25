import numpy as np
import pytest

from geomcore import MeshloomWarning
from geomcore.mesh.join import join_meshes
from geomcore.ops.extrude.faces import extrude_faces
from nodes import Expr, Link, NodeError, evaluate
from tests import oracle, shapes
from tests.wiring import chain, field_values, from_parameter

SHEET = shapes.primitives.grid(5, 5, 5, 5)
MIDDLE = Expr("index == 12")


def picked(mesh, domain, node_type, **inputs):
    return np.flatnonzero(field_values(mesh, domain, node_type, "selection", **inputs)).tolist()


def test_by_direction_box_angle_and_material():
    assert picked(shapes.box(), "face", "select_direction", direction=[0, 0, -3], angle=0) == [5]
    assert picked(shapes.box(), "face", "select_direction", angle=90) == [0, 1, 2, 4, 5]
    assert picked(SHEET, "face", "select_box", centre=[2, 0, 0], size=[1, 0, 2]) == [9, 14, 19]
    solid = extrude_faces(shapes.ell()).mesh
    assert [
        len(picked(solid, "edge", "select_angle", bend=b)) for b in ("either", "ridge", "valley")
    ] == [18, 17, 1]
    assert picked(shapes.decorated(shapes.box()), "face", "select_material", name="m1") == [1, 4]
    with pytest.warns(MeshloomWarning, match="no face has the material 'oak'"):
        assert picked(shapes.box(), "face", "select_material", name="oak") == []


def test_a_random_share_only_grows():
    mesh = shapes.torus(40, 40)
    few, more = (set(picked(mesh, "face", "select_random", share=share)) for share in (0.2, 0.5))
    assert few < more
    assert (len(few), len(more)) == pytest.approx((320, 800), abs=60)
    assert set(picked(mesh, "face", "select_random", share=0.2, seed=1)) != few


@pytest.mark.parametrize(
    ("ranges", "expected"),
    [
        ("0-5, 9", [0, 1, 2, 3, 4, 5, 9]),
        ("1 \u2013 7:3;23-", [1, 4, 7, 23, 24]),
        ("2..3 3", [2, 3]),
        ("", []),
    ],
)
def test_typed_ranges(ranges, expected):
    assert picked(SHEET, "face", "select_range", ranges=ranges) == expected


def test_wrong_ranges():
    with pytest.warns(MeshloomWarning, match="past the last face"):
        assert picked(SHEET, "face", "select_range", ranges="24-999999999999") == [24]
    for text in ("5-3", "one", "-1", "0-4:0"):
        with pytest.raises(NodeError, match=f"'it'.*'{text}'"):
            picked(SHEET, "face", "select_range", ranges=text)


def test_loops_and_rings():
    torus, seed = shapes.torus(7, 4), Expr("index == 0")
    assert len(picked(torus, "edge", "select_loop", selection=seed)) == 7
    assert len(picked(torus, "edge", "select_ring", selection=seed)) == 4
    assert len(picked(torus, "point", "select_ring", selection=seed)) == 8


def test_grow_shrink_and_linked():
    assert picked(SHEET, "face", "select_grow", selection=MIDDLE) == [
        6,
        7,
        8,
        11,
        12,
        13,
        16,
        17,
        18,
    ]
    assert picked(SHEET, "point", "select_grow", selection=Expr("index == 0"), steps=2) == [
        0,
        1,
        2,
        6,
        7,
        12,
    ]
    assert len(picked(SHEET, "edge", "select_grow", selection=MIDDLE, steps=10**12)) == 60
    assert picked(SHEET, "face", "select_shrink", selection=Expr("index < 15")) == list(range(10))
    assert picked(join_meshes([shapes.box()] * 3), "face", "select_linked", selection=MIDDLE) == [
        *range(12, 18)
    ]


@pytest.mark.parametrize(
    ("operation", "expected"),
    [("and", [1]), ("or", [0, 1, 2]), ("not", [2, 3, 4, 5]), ("but_not", [0]), ("either", [0, 2])],
)
def test_logic(operation, expected):
    inputs = {"operation": operation, "a": Expr("index < 2"), "b": Expr("index in [1, 2]")}
    assert picked(shapes.box(), "face", "combine_selections", **inputs) == expected


@pytest.mark.parametrize(
    ("source", "selection", "target", "counts"),
    [
        ("face", "index in [0, 1]", "edge", (7, 1, 6)),
        ("face", "index in [6, 7, 11, 12]", "point", (9, 1, 8)),
        ("point", "index in [7, 8, 13, 14]", "face", (9, 1, 8)),
        ("point", "index in [7, 8]", "edge", (7, 1, 6)),
    ],
)
def test_conversion_by_any_all_and_some(source, selection, target, counts):
    inputs = {"selection": Expr(selection), "source": source, "target": target}
    found = [
        picked(SHEET, target, "convert_selection", rule=r, **inputs) for r in ("any", "all", "some")
    ]
    assert tuple(map(len, found)) == counts


def test_a_nodes_selection_passes_through_field_nodes():
    graph = chain(
        ("up", "extrude", {"selection": MIDDLE}), ("move", "transform", {}), graph=from_parameter()
    )
    graph = graph.with_node("east", "select_direction", direction=[1, 0, 0])
    graph = graph.with_node(
        "both", "combine_selections", a=Link("up", "side"), b=Link("east", "selection")
    )
    graph = chain(("part", "separate", {"selection": Link("both", "selection")}), graph=graph)
    assert evaluate(graph, {"mesh": SHEET}).positions[:, 0].tolist() == [0.5] * 4
    rest = evaluate(graph.with_output(Link("part", "rest")), {"mesh": SHEET})
    assert oracle.area(rest) == 25 + 3
    assert list(rest.attributes) == ["uv"]
