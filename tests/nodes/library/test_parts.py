"""The Parts nodes, and the part table through Transform, Separate and For Each."""

import json

import numpy as np
import pytest

from geomcore import MeshloomError
from geomcore.ops.deform.transform import rotation
from geomcore.scene.instances import Instanced, join_models, outer_groups, realised
from geomcore.scene.materials import Material, assign_material, used_materials
from geomcore.scene.tables import part_sizes, part_tree
from nodes import Expr, Link
from nodes.evaluation.evaluator import Evaluator
from tests import shapes
from tests.nodes.library.test_instance_domain import (  # noqa: F401
    ODD,
    ON_COPIES,
    _never_real,
    matrices,
    never_real,
    on_copies,
    outcome,
    row,
    run,
)
from tests.wiring import chain, field_values, from_parameter


def block(name, place, **inputs):
    """A unit cube that is a part, with its pivot at its centre."""
    return run(
        shapes.box(), ("set_part", {"name": name, **inputs}), ("transform", {"translate": place})
    )


@pytest.fixture(scope="module")
def car():
    """car > body > (wheel_l > valve, wheel_r)"""
    parts = block("body", (0, 2, 0)), block("wheel_l", (-3, 1, 0), data='{"mass": 9}')
    return run(
        join_models([*parts, block("wheel_r", (3, 1, 0))]),
        ("set_parent", {"name": "wheel*", "parent": "body"}),
        ("set_parent", {"parent": "car"}),
        ("set_part", {"selection": False, "name": "valve", "parent": "wheel_l", "empty": True}),
    )


def pivots(mesh):
    return {name: part.matrix[:, 3].round(9).tolist() for name, part in part_tree(mesh).items()}


def parents(mesh):
    return {name: part.parent for name, part in part_tree(mesh).items()}


def selecting(name):
    return from_parameter().with_node("some", "select_part", name=name), Link("some", "selection")


def test_the_tree_is_as_it_was_built(car):
    wheels = {"wheel_l": "body", "wheel_r": "body"}
    assert parents(car) == {"car": "", "body": "car", "valve": "wheel_l", **wheels}
    assert pivots(car)["wheel_r"] == [3, 1, 0]
    assert json.loads(part_tree(car)["wheel_l"].data) == {"mass": 9}
    assert parents(run(car, ("set_parent", {"name": "wheel_r"})))["wheel_r"] == ""


def test_naming_again_keeps_the_record_and_no_name_takes_faces_out(car):
    result = run(car, ("set_part", {"name": "wheel_l", "selection": Expr("index == 0")}))
    assert part_tree(result) == part_tree(car)
    assert part_sizes(result)["wheel_l"].faces == 7
    assert part_sizes(run(car, ("set_part", {"name": ""}))) == {"": (18, 0)}


@pytest.mark.parametrize(
    ("text", "data"), [("[1]", [1]), ('a "b"', {"text": 'a "b"'}), ("[old] x", {"text": "[old] x"})]
)
def test_user_data_is_json_or_text(text, data):
    assert json.loads(part_tree(block("a", 0, data=text))["a"].data) == data


@pytest.mark.parametrize(
    ("kind", "inputs", "message"),
    [
        ("set_parent", {"name": "body", "parent": "valve"}, "beneath itself"),
        ("set_parent", {"name": "body", "parent": "body"}, "beneath itself"),
        ("set_part", {"name": "car", "parent": "wheel_l"}, "beneath itself"),
        ("set_parent", {"name": "bodi", "parent": "car"}, "did you mean 'body'"),
        ("set_pivot", {"name": "body, valv"}, "did you mean 'valve'"),
        ("set_part", {"data": "{mass: 1}"}, "not valid JSON"),
        ("set_part", {"data": '{"a": NaN}'}, "not valid JSON"),
        ("set_part", {"name": "a\nb"}, "printable"),
    ],
)
def test_refusals(car, kind, inputs, message):
    with pytest.raises(MeshloomError, match=message):
        run(car, (kind, inputs))


@pytest.mark.parametrize(
    ("kind", "inputs", "message"),
    [
        ("set_part", {"selection": False}, "nothing is selected"),
        ("set_part", {"selection": ODD, "parent": "bodi"}, "did you mean 'body'"),
        ("set_parent", {"name": "valve", "parent": "bodyy"}, "did you mean 'body'"),
        ("set_pivot", {"name": "valve"}, "is empty"),
    ],
)
def test_warnings(car, kind, inputs, message):
    (warning,) = outcome(car, (kind, inputs))[1]
    assert message in warning


def test_pivots_are_placed_on_the_bounds_of_a_part_with_all_beneath_it(car):
    result = run(car, ("set_pivot", {"name": "wheel*, body", "at": "base"}), ("set_pivot", {}))
    based = {"body": [0, 0.5, 0], "wheel_l": [-3, 0.5, 0], "wheel_r": [3, 0.5, 0]}
    assert pivots(result) == pivots(car) | based | {"car": [0, 1.5, 0]}
    assert np.array_equal(result.positions, car.positions)


@pytest.mark.parametrize(("keep", "degrees"), [(True, 50), (False, 20)])
def test_a_typed_pivot_turns_the_axes(keep, degrees):
    typed = {"at": "position", "position": (1, 2, 3), "rotate": (0, 20, 0), "keep_axes": keep}
    result = run(block("a", 0), ("transform", {"rotate": (0, 30, 0)}), ("set_pivot", typed))
    wanted = np.column_stack([rotation((0, degrees, 0)), (1, 2, 3)])
    assert np.allclose(part_tree(result)["a"].matrix, wanted)


@never_real
def test_a_model_without_one_root_gets_one_for_its_pivot():
    result = run(join_models([row(), block("a", (0, 4, 0))]), ("set_pivot", {"at": "base"}))
    assert parents(result) == {"model": "", "a": "model"}
    assert pivots(result)["model"] == [3, -0.5, 0]


@never_real
def test_the_pivot_of_copies_of_a_model_with_parts(car):
    result = run(row(2, car), ("set_pivot", {}))
    assert pivots(result) == {"model": [1, 1.5, 0]}
    assert part_tree(outer_groups(result)[0].mesh) == part_tree(car)


@pytest.mark.parametrize(
    ("name", "beneath", "blocks"),
    [
        ("car", True, 3),
        ("body", False, 1),
        ("wheel_?", True, 2),
        ("body, *_r", False, 2),
        ("", True, 0),
    ],
)
def test_select_part(car, name, beneath, blocks):
    for domain, size in ("face", 6), ("point", 8):
        flags = field_values(car, domain, "select_part", "selection", name=name, beneath=beneath)
        assert flags.sum() == blocks * size


def test_select_part_takes_odd_names_as_they_are_and_warns_of_unknown_ones():
    mesh = block("Wheel [L], 2", 0)
    for name in "Wheel [L], 2", "Wheel [L]*":
        assert field_values(mesh, "face", "select_part", "selection", name=name).all()
    graph, some = selecting("Wheel [R]")
    assert "did you mean" in outcome(mesh, ("delete", {"selection": some}), graph=graph)[1][0]


@never_real
def test_copies_are_named_selected_and_moved_with_their_pivots():
    graph, some = selecting("odd")
    result = run(
        row(),
        ("set_part", {"name": "even"}),
        ("set_part", ON_COPIES | {"name": "odd", "selection": ODD}),
        ("set_part", {"name": "tip", "parent": "odd", "selection": False, "empty": True}),
        ("set_parent", {"parent": "all"}),
        ("set_pivot", {"name": "odd, even"}),
        ("transform", ON_COPIES | {"selection": some, "translate": (0, 1, 0)}),
        graph=graph,
    )
    assert matrices(result)[:, 1, 3].tolist() == [0, 1, 0, 1]
    wanted = {"even": [2, 0, 0], "odd": [4, 1, 0], "tip": [0, 1, 0], "all": [0, 0, 0]}
    assert pivots(result) == wanted
    apart = run(result, ("transform", ON_COPIES | {"translate": Expr("[0, 0, max(index, 2)]")}))
    assert pivots(apart) == wanted | {"even": [2, 0, 2]}
    whole = run(result, ("transform", ON_COPIES | {"translate": (0, 0, 1)}))
    assert pivots(whole) == {name: [x, y, 1] for name, (x, y, _) in wanted.items()}


def test_a_frame_follows_a_copy_that_is_scaled_along_its_own_axes():
    mesh = run(row(1), ("set_part", {}), ("transform", {"rotate": (10, 20, 30), "translate": 1}))
    values = {"rotate": (0, 40, 0), "scale": (1, 2, 3), "pivot": (1, 0, 0), "translate": 2}
    result = run(mesh, ("transform", ON_COPIES | values | {"local": True}))
    assert np.allclose(part_tree(result)["part"].matrix, matrices(result)[0])


def test_naming_faces_realises_only_copies_that_it_splits():
    whole = run(row(), ("set_part", {"selection": Expr("position.x > 3")}))
    assert on_copies(whole, "part").tolist() == ["", "", "part", "part"]
    split = run(row(), ("set_part", {"selection": Expr("normal.y > 0.5")}))
    assert not isinstance(split, Instanced)
    assert part_sizes(split)["part"] == (4, 0)


@never_real
def test_parts_within_a_prototype_are_edited_there(car):
    steps = (
        ("set_pivot", {"name": "wheel_r", "at": "base"}),
        ("set_parent", {"name": "valve", "parent": "body"}),
    )
    prototype = outer_groups(run(row(2, car), *steps))[0].mesh
    assert (pivots(prototype)["wheel_r"], parents(prototype)["valve"]) == ([3, 0.5, 0], "body")


def test_a_parent_outside_the_prototype_realises_it(car):
    mesh = join_models([row(2, car), block("road", 0)])
    assert parents(run(mesh, ("set_parent", {"name": "car", "parent": "road"})))["car"] == "road"


@pytest.mark.parametrize("kind", ["separate", "route"])
def test_a_wheel_is_separated_moved_and_joined_again(car, kind):
    graph, some = selecting("wheel_l")
    taken = Link("n0", "mesh" if kind == "separate" else "chosen")
    result = run(
        car,
        (kind, {"selection": some, **({"domain": "face"} if kind == "separate" else {})}),
        ("transform", {"mesh": taken, "translate": (0, 0, 5)}),
        ("join", {"mesh_2": Link("n0", "rest")}),
        graph=graph,
    )
    assert parents(result) == parents(car)
    assert pivots(result) == pivots(car) | {"wheel_l": [-3, 1, 5], "valve": [0, 0, 5]}
    assert part_tree(result)["wheel_l"].data == part_tree(car)["wheel_l"].data


def test_half_a_part_keeps_its_record_and_rejoins_the_other_half(car):
    halve = "separate", {"selection": Expr("index < 3")}
    half = run(car, halve)
    assert parents(half) == {"car": "", "body": "car"}
    assert pivots(half)["body"] == [0, 2, 0]
    moved = "transform", {"translate": (0, 0, 5)}
    whole = run(car, halve, moved, ("join", {"mesh_2": Link("n0", "rest")}))
    assert (parents(whole), pivots(whole)) == (parents(car), pivots(car))


def test_points_that_name_a_part_leave_the_faces_in_theirs(car):
    both = join_models([car, run(car, ("scatter", {}))])
    assert part_sizes(both) == part_sizes(car)


def test_curves_along_edges_keep_the_part_and_material_for_a_sweep(car):
    painted = assign_material(car, np.arange(18) < 6, "paint", Material())
    frame = run(painted, ("edges_to_curves", {}), ("sweep", {}))
    assert (parents(frame), pivots(frame)) == (parents(car), pivots(car))
    assert used_materials(frame) == {"paint": frame.face_count // 3}


def for_each(mesh, pieces, kind, **inputs):
    inner = chain(("it", kind, inputs), graph=from_parameter().with_parameter("piece", "int"))
    each = ("for_each", {"group": "inner", "pieces": pieces})
    return run(mesh, each, graph=from_parameter().with_group("inner", inner))


@pytest.mark.parametrize("pieces", ["face", "island"])
def test_pieces_that_move_do_not_multiply_parts(car, pieces):
    result = for_each(car, pieces, "transform", translate=Expr("piece"))
    assert part_tree(result) == part_tree(car)


def test_a_pivot_that_is_set_on_a_piece_keeps_its_parent_and_data(car):
    result = for_each(car, "island", "set_pivot", at="base")
    assert parents(result) == parents(car)
    assert part_tree(result)["wheel_l"].data
    assert pivots(result)["wheel_l"] == [-3, 0.5, 0]


@never_real
def test_parts_as_pieces_take_their_pivots_along(car):
    mesh = join_models([car, run(row(), ("set_part", {"name": "posts"})), shapes.elbow()])
    result = for_each(mesh, "part", "transform", translate=Expr("[0, 0, piece]"))
    assert parents(result) == parents(mesh)
    depths = {name: z for name, (_, _, z) in pivots(result).items()}
    assert depths == {"car": 0, "body": 0, "wheel_l": 1, "valve": 1, "wheel_r": 2, "posts": 3}
    assert (result.curve_count, result.count("instance")) == (1, 4)


@pytest.mark.parametrize(
    ("kind", "sockets"),
    [
        ("copy_to_points", ("points", "mesh", "mesh_2")),
        ("fit_to_tiles", ("mesh", "module", "module_2")),
    ],
)
def test_variants_keep_their_materials_and_parts_apart(kind, sockets):
    variants = [
        assign_material(block("a", 0, data=str(n)), True, "m", Material(roughness=n))
        for n in (0, 1)
    ]
    meshes, graph = dict(zip(sockets, [shapes.box(), *variants], strict=True)), from_parameter()
    for name in sockets:
        graph = graph.with_parameter(name, "mesh").with_node(name, "parameter", name=name)
    inputs = {name: Link(name) for name in sockets} | {"variant": Expr("index")}
    result = realised(Evaluator().run(chain(("it", kind, inputs), graph=graph), meshes).mesh)
    assert [*used_materials(result)] == ["m", "m_2"]
    assert {n: json.loads(p.data)["text"] for n, p in part_tree(result).items()} == {
        "a": "0",
        "a_2": "1",
    }
