"""Tweaks collect in one Edit node, which does what a chain of Transforms would."""

import json

import numpy as np
import pytest

from geomcore import MeshloomError
from geomcore.ops.deform.slide import slide_rails
from geomcore.ops.deform.transform import rotation
from nodes import Expr, Graph, Link, evaluate, load_graph, save_graph
from nodes.edits import wiring
from nodes.edits.append import append_node
from nodes.edits.follow import following_inputs
from nodes.edits.layout import ports_of
from nodes.edits.names import rename_node
from nodes.edits.tweaks import Tweak, add_tweak, axes_of, tweaks_of, with_tweak, without_tweak
from nodes.evaluation import steps
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.probes.picking import pickable
from tests.wiring import chain

CAN = chain(("can", "cylinder", {"segments": 8, "rings": 4}), ("turn", "twist", {"angle": 0}))
TURNED = chain(("can", "cylinder", {"segments": 8, "rings": 4}), ("turn", "transform", {}))
TURNED = TURNED.with_input("turn", "translate", Expr("0"))
TOWER = chain(("box", "box", {}), ("up", "extrude", {"selection": Expr("normal.y > 0.9")}))
UP = Tweak((0, 0.5, 0))


def picked(graph, points):
    """A pick of the output's points, given as numbers or by a rule, and the rest of its tweak."""
    source = pickable(Evaluator(), graph, graph.output)
    places = source.model.positions
    flags = points(*places.T) if callable(points) else np.isin(np.arange(len(places)), points)
    rest = following_inputs(source, "point", flags)
    del rest["follow"]
    return source.pick("point", np.flatnonzero(flags)), rest


def tweaked(graph, points, tweak, **more):
    pick, rest = picked(graph, points)
    return add_tweak(graph, graph.output, pick, tweak._replace(**rest), **more)[0]


def places(graph):
    return evaluate(graph).positions


def test_an_edit_node_gives_what_a_chain_of_transforms_does_whatever_changes_before(tmp_path):
    edit = row = TURNED
    for points, values in [
        (lambda x, y, z: y > 0.9, {"translate": [0.2, 0.5, 0]}),
        (lambda x, y, z: y > 0.9, {"rotate": [0, 10, 20], "scale": [0.5, 1, 2]}),
        (lambda x, y, z: abs(y) < 0.1, {"scale": [2, 2, 2], "pivot": [0.1, 0, 0]}),
    ]:
        edit, (pick, rest) = tweaked(edit, points, Tweak(**values)), picked(row, points)
        inputs = {"selection": pick, "follow": True} | rest | values
        row = append_node(row, row.output, "transform", inputs)[0]
    assert [*edit.nodes] == ["can", "turn", "edit_1"]
    save_graph(rename_node(edit, "can", "tin"), path := tmp_path / "a.mloom")
    lines = [line for line in path.read_text().splitlines() if "rest_axes" in line]
    assert json.loads(lines[0].rstrip(",")).keys() == {"translate", "rest_axes"}
    assert len(lines) == 3
    edit = rename_node(load_graph(path), "tin", "can")
    for change in [("turn", "rotate", [30, 0, 100]), ("can", "segments", 12), ("can", "rings", 8)]:
        edit, row = edit.with_input(*change), row.with_input(*change)
        assert places(edit) == pytest.approx(places(row))


def test_a_change_to_the_last_tweak_redoes_no_other(monkeypatch):
    graph = CAN
    for point in range(12):
        graph = tweaked(graph, [point], UP._replace(symmetry="x" if point == 1 else ""))
    assert ports_of(graph)["edit_1"].inputs == {"mesh": "mesh"}
    evaluator, calls, compute = Evaluator(2**24), [], steps.compute
    before = evaluator.run(graph, watch="edit_1")
    monkeypatch.setattr(steps, "compute", lambda *given: calls.append(1) or compute(*given))
    last = tweaks_of(graph.nodes["edit_1"])[-1]
    graph = with_tweak(graph, "edit_1", -1, last._replace(translate=(1, 0.5, 0)))
    after = evaluator.run(graph, watch="edit_1")
    assert not calls
    moved = after.mesh.positions - before.mesh.positions
    assert moved == pytest.approx(np.outer(np.arange(len(moved)) == 11, (1, 0, 0)))
    assert np.flatnonzero(after.watched.selection) == [11]
    assert after.reports["edit_1"].warnings == before.reports["edit_1"].warnings
    graph = graph.with_input("can", "radius", 2)
    assert evaluator.run(graph).mesh == Evaluator().run(graph).mesh


@pytest.mark.parametrize("turn", [[0, 0, 0], [0, 90, 0], [20, 30, 40]])
def test_a_move_after_a_move_is_merged_exactly(turn):
    once = tweaked(TURNED, [9], Tweak((0.4, 0.3, 0))).with_input("turn", "rotate", turn)
    axes = axes_of(pickable(Evaluator(), once, Link("turn")), once.nodes["transform_1"])
    merged = tweaked(once, [9], Tweak((0, 0, 1)), last_axes=axes)
    assert [*merged.nodes] == [*once.nodes]
    for graph in (merged, tweaked(once, [9], Tweak((0, 0, 1)))):
        assert (places(graph) - places(once))[9] == pytest.approx((0, 0, 1), abs=1e-4)


def test_tweaks_share_a_wire_and_a_cut_one_moves_nothing():
    graph = TOWER
    for tweak in [UP, Tweak(scale=(2, 2, 2))] * 3:
        graph = add_tweak(graph, graph.output, Link("up", "top"), tweak)[0]
    assert [*ports_of(graph)["edit_1"].inputs] == ["mesh", "selection"]
    assert places(graph).max(axis=0) == pytest.approx((4, places(TOWER)[:, 1].max() + 1.5, 4))
    assert places(wiring.toggle_bypass(graph, ["edit_1"])) == pytest.approx(places(TOWER))
    cut = Evaluator().run(graph.with_input("edit_1", "selection", None))
    assert cut.mesh.positions == pytest.approx(places(TOWER))
    assert "tweak 1: input 'selection' is not set" in cut.reports["edit_1"].warnings[0]


def test_a_later_selection_warns_of_a_deleted_source_and_a_removed_tweak_leaves_a_harmless_gap():
    graph = tweaked(tweaked(TOWER, [0], Tweak((0, -1, 0))), [1], Tweak((0, -2, 0)))
    graph = add_tweak(graph, graph.output, Link("up", "top"), UP)[0]
    graph = without_tweak(graph, "edit_1", 1)
    assert graph.nodes["edit_1"].inputs.keys() == {"mesh", "selection", "selection_3", "tweaks"}
    assert (places(graph) - places(TOWER))[:, 1].sum() == pytest.approx(1)
    healed = wiring.delete_and_reconnect(graph, ["up"])
    assert healed.nodes["edit_1"].inputs["selection_3"]["pick"]["names"] == ["up.top"]
    assert "tweak 2: " in Evaluator().run(healed).reports["edit_1"].warnings[-1]


def test_a_transform_stays_if_it_is_driven_or_offered_and_copies_stay_copies():
    assert [*tweaked(TURNED, [0], UP).nodes] == ["can", "turn", "transform_1"]
    once = tweaked(CAN, [0], UP)
    assert len(tweaked(once.with_output(once.output, "early"), [1], UP).nodes) == 4
    graph = chain(("box", "box", {}), ("row", "array", {"count": 3}))
    for copy in range(3):
        pick = pickable(Evaluator(), graph, graph.output).pick("instance", [copy])
        graph = add_tweak(graph, graph.output, pick, Tweak((0, copy + 1, 0)))[0]
    assert len(graph.nodes) == 3
    assert evaluate(graph).groups[0].matrices[:, 1, 3].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("tweaks", "message"),
    [
        ("up", "must be a list of tweaks"),
        ([{}, 3], "tweak 2: it must be an object"),
        ([{"translat": 1}], "did you mean 'translate'"),
        ([{"radius": -1}], "'radius' must be at least 0"),
        ([{"side": [1]}], "'side' must be 4 numbers"),
        ([{"selection": "mesh"}], "must name an input"),
        ([{"scale": 1e300, "radius": 1}] * 2, "tweak 2"),
    ],
)
def test_damaged_tweaks_are_an_error(tweaks, message):
    graph = chain(("box", "box", {}), ("edit", "edit", {"selection": True, "tweaks": tweaks}))
    with pytest.raises(MeshloomError, match=message):
        evaluate(graph)


@pytest.mark.parametrize("turn", [[180, 0, 0], [0, 0, 90], [40, 160, -110]])
@pytest.mark.parametrize("mirror", [1, -1])
@pytest.mark.parametrize("rule", [lambda x, y, z: y == 0, lambda x, y, z: (y == 0) & (x > 0.9)])
def test_a_slide_keeps_its_side_when_the_model_turns_and_is_divided_anew(turn, mirror, rule):
    mesh = evaluate(TURNED)
    side = slide_rails(mesh, rule(*mesh.positions.T), (0, 1, 0, 0)).side
    graph = tweaked(TURNED, rule, Tweak(slide=0.5, side=side))
    graph = graph.with_input("turn", "rotate", turn).with_input("turn", "scale", [1, mirror, 1])
    graph = graph.with_input("can", "segments", 16).with_input("can", "rings", 8)
    moved = places(graph) - places(graph.with_output(Link("turn")))
    moved = moved[moved.any(axis=1)]
    assert len(moved) in (1, 16)
    assert np.allclose(moved, rotation(turn) @ (0, 0.125 * mirror, 0))


def test_an_empty_edit_node_collects_too():
    graph = Graph().with_node("box", "box").with_node("edit", "edit", mesh=Link("box"))
    graph = tweaked(graph.with_output(Link("edit")), [0], UP)
    assert len(tweaks_of(graph.nodes["edit"])) == 1


@pytest.mark.parametrize("inputs", [{}, {"follow": True}, {"selection": True}])
def test_a_transform_that_is_no_tweak_stays_a_transform(inputs):
    graph = chain(("box", "box", {}), ("place", "transform", {"translate": [1, 0, 0], **inputs}))
    after = tweaked(graph, [0], UP)
    assert after.nodes["place"] == graph.nodes["place"]
    assert (places(after) - places(graph)).sum(axis=0) == pytest.approx(UP.translate)
