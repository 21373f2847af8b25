"""Materials, parts and selections where they meet instances, curves and empty parts."""

import numpy as np
import pytest

from geomcore.io.common.hierarchy import scene_tree
from geomcore.ops.create.primitives import grid
from geomcore.scene.instances import Instanced, instance_count, join_models, realised
from geomcore.scene.materials import used_materials
from geomcore.scene.parts import Part
from geomcore.scene.tables import material_table, part_sizes, part_tree, with_part_table
from nodes import Expr, Link
from nodes.evaluation.evaluator import Evaluator
from tests import shapes
from tests.nodes.library.test_instance_domain import ON_COPIES, matrices, outcome, row, run
from tests.nodes.library.test_parts import block, car, parents, pivots, selecting  # noqa: F401
from tests.wiring import chain, from_parameter

SOME = Link("some", "selection")


def painted(name, mesh=None, **inputs):
    return run(mesh or shapes.box(), ("set_material", {"name": name, **inputs}))


def named(mesh, *names):
    """Copy `i` goes in the part `names[i]`."""
    for i, name in enumerate(names):
        inputs = {"name": name, "selection": Expr(f"index == {i}"), **ON_COPIES}
        mesh = run(mesh, ("set_part", inputs))
    return mesh


def orchard():
    tree = join_models([block("trunk", (0, 0, 0)), block("crown", (0, 1, 0))])
    trees = run(named(row(3, tree), "a", "b", "c"), ("set_parent", {"name": "a, c", "parent": "p"}))
    return join_models([block("ground", (0, -1, 0)), trees])


MODELS = {
    "orchard": orchard,
    "one nested": lambda: named(row(1, orchard()), "farm"),
    "nested": lambda: row(2, orchard()),
    "named and nested": lambda: named(row(2, orchard()), "farm", "other"),
    "against the order of the names": lambda: named(orchard(), "c", "b", "a"),
}


def assert_same(got, expected):
    got = realised(got)
    assert np.array_equal(got.positions, expected.positions)
    assert got.attributes.keys() == expected.attributes.keys()
    assert part_tree(got) == part_tree(expected)
    for name, item in expected.attributes.items():
        assert got.attribute(name).domain == item.domain
        assert np.array_equal(got.attribute(name).decoded(), item.decoded()), name


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", ["b", "p", "trunk", "crown_2", "crown*", "ground", "*"])
def test_select_part_on_copies_gives_what_it_does_on_their_faces(model, name):
    mesh, graph = MODELS[model](), selecting(name)[0]
    for step in ("set_material", {}), ("set_color", {"domain": "point"}):
        step[1]["selection"] = SOME
        got = run(mesh, step, graph=graph)
        assert_same(got, run(realised(mesh), step, graph=graph))
        if model in ("orchard", "one nested"):
            assert instance_count(got) == instance_count(mesh)


def test_select_part_reports_no_copies_as_made_real_and_warns_once():
    steps = ("it", "set_material", {"selection": SOME})
    result = Evaluator().run(chain(steps, graph=selecting("b, bb")[0]), {"mesh": orchard()})
    assert used_materials(realised(result.mesh)) == {"material": 12}
    assert not result.reports["it"].realised
    assert len(result.reports["it"].warnings) == 1


def test_select_material_and_attribute_keep_instances():
    mesh = join_models([row(2, painted("a")), row(3, painted("b")), row(1)])
    for kind, name, output, faces in (
        ("select_material", "a", "selection", {"b": 18, "c": 12}),
        ("select_material", "", "selection", {"a": 12, "b": 18, "c": 6}),
    ):
        graph = from_parameter().with_node("some", kind, name=name)
        step = ("set_material", {"name": "c", "selection": Link("some", output)})
        assert instance_count(result := run(mesh, step, graph=graph)) == 6
        assert used_materials(realised(result)) == faces
    graph = from_parameter().with_node("some", "attribute", name="material")
    step = ("store_attribute", {"name": "was", "domain": "face", "value": Link("some", "value")})
    assert instance_count(result := run(mesh, step, graph=graph)) == 6
    assert result.attribute("was").decoded().tolist() == ["a"] * 12 + ["b"] * 18 + [""] * 6


def test_a_materials_property_is_stored_without_realising_or_losing_the_others():
    mesh = join_models([row(2, painted("b")), row(2, painted("a", metallic=1, alpha=0.5))])
    inputs = {"domain": "mesh", "name": "material/a/roughness", "value": 0.125}
    result, before = run(mesh, ("store_attribute", inputs)), material_table(mesh)
    assert isinstance(result, Instanced)
    expected = before | {"a": before["a"]._replace(roughness=0.125)}
    assert material_table(result) == material_table(realised(result)) == expected


@pytest.mark.parametrize("copies", [False, True])
def test_curves_take_a_material_and_a_part_for_the_faces_made_from_them(copies):
    line = Evaluator().run(chain(("it", "line", {"count": 2})), {}).mesh
    lines = row(2, line) if copies else realised(row(2, line))
    result = run(
        lines,
        ("set_material", {"name": "copper", "metallic": 1}),
        ("set_part", {"name": "pipe", "data": "hot"}),
        ("set_material", {"name": "lead", "selection": Expr("index == 1")}),
        ("sweep", {"sides": 4}),
    )
    half = result.face_count // 2
    assert used_materials(result) == {"copper": half, "lead": half}
    assert material_table(result)["copper"].metallic == 1
    assert part_sizes(result) == {"pipe": (2 * half, 0)}
    assert part_tree(result)["pipe"].data == '{"text": "hot"}'
    cleared = run(painted("a", lines), ("use_material", {}), ("sweep", {}))
    assert not used_materials(cleared)
    mixed = join_models([lines, row(2)])
    assert_same(painted("a", mixed), painted("a", realised(mixed)))


def test_copies_take_a_part_that_was_stored_on_points_but_not_the_surfaces():
    ground = run(grid(), ("set_part", {"name": "ground"}))

    def rocks(*steps):
        graph = chain(
            ("p", "scatter", {"mode": "count", "count": 3}), *steps, graph=from_parameter()
        )
        points = graph.output
        graph = graph.with_node("rock", "box").with_node(
            "it", "copy_to_points", mesh=Link("rock"), points=points, inherit=True
        )
        return part_sizes(Evaluator().run(graph.with_output(Link("it")), {"mesh": ground}).mesh)

    assert rocks() == {"": (0, 3)}
    inputs = {"name": "part", "value": Expr('"big"'), "selection": Expr("index == 0")}
    assert rocks(("s", "store_attribute", inputs)) == {"": (0, 2), "big": (0, 1)}


def test_copies_inherit_selections_and_leave_those_of_a_joined_surface_alone():
    top = Link("box", "top")
    graph = from_parameter().with_node("box", "box").with_node("rock", "box")
    graph = graph.with_node(
        "c", "copy_to_points", mesh=Link("rock"), points=Link("box"), inherit=True
    )
    graph = graph.with_node("both", "join", mesh=Link("box"), mesh_2=Link("c"))

    def result(kind, mesh, **inputs):
        edited = graph.with_node("it", kind, mesh=Link(mesh), selection=top, **inputs)
        return Evaluator().run(edited.with_output(Link("it")), {"mesh": grid()}).mesh

    for mesh in "c", "both":
        assert matrices(result("delete", mesh, **ON_COPIES))[:, 1, 3].tolist() == [-0.5] * 4
    assert used_materials(realised(result("set_material", "c"))) == {"material": 24}
    assert used_materials(realised(result("set_material", "both"))) == {"material": 1}
    assert not [name for name in result("set_material", "c").attributes if "box" in name]


def test_deleting_a_part_takes_its_empty_parts(car):  # noqa: F811
    def left(name, **inputs):
        step = ("delete", {"selection": SOME, **inputs})
        return set(part_tree(run(car, step, graph=selecting(name)[0])))

    assert left("wheel_l") == left("wheel_l", domain="face") == {"car", "body", "wheel_r"}
    assert left("wheel_r") == {"car", "body", "wheel_l", "valve"}
    assert left("body") == set()


def test_selecting_only_an_empty_part_warns(car):  # noqa: F811
    _, warnings = outcome(car, ("transform", {"selection": SOME}), graph=selecting("valve")[0])
    assert len(warnings) == 1
    assert "Set Pivot" in warnings[0]


def test_a_removed_part_leaves_all_that_it_held_to_its_parent(car):  # noqa: F811
    for name in "valve", "":
        assert {*part_tree(car)} - {*part_tree(run(car, ("remove_part", {"name": name})))} == {
            "valve"
        }
    result = run(car, ("remove_part", {"name": "wheel_l, body"}))
    assert parents(result) == {"car": "", "valve": "car", "wheel_r": "car"}
    assert part_sizes(result) == {"car": (12, 0), "wheel_r": (6, 0)}
    assert pivots(result)["valve"] == pivots(car)["valve"]
    copies = run(named(row(2, car), "a", "b"), ("remove_part", {"name": "a, valve"}))
    assert part_sizes(copies) == {"": (0, 1), "b": (0, 1)}
    assert not [name for name in part_tree(realised(copies)) if "valve" in name]


def test_a_frame_that_is_sheared_against_its_parents_is_written_with_its_size():
    frame = np.array([[0.5, 0.2, 0, 1], [0, 0.5, 0, 2], [0, 0, 0.5, 3]])
    mesh = with_part_table(block("it", (0, 0, 0)), {"it": Part().with_matrix(frame)})
    linear = scene_tree(mesh).children[0].matrix[:, :3]
    assert np.linalg.det(linear) == pytest.approx(0.5**3)
    assert linear.T @ linear == pytest.approx(np.diag(np.diag(linear.T @ linear)))
