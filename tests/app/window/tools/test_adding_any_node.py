"""Planning a node for a pick, without a window."""

from itertools import combinations
from typing import Annotated, Any

import numpy as np
import pytest

from app.render.camera import Camera
from app.window.model.elements import Pick
from app.window.model.roles import cage_of
from app.window.tools.add import quick
from app.window.tools.add.planning import Spot, plan_addition
from app.window.tools.projection import Projection
from app.window.tools.tool_nodes import selection_outputs
from geomcore import Mesh, MeshloomError
from geomcore.errors import collect_warnings
from geomcore.query import measure
from geomcore.query.seams import seam_edges
from geomcore.scene.instances import realised
from nodes import Graph, Link, evaluate
from nodes.declare.registry import NODE_TYPES, node
from nodes.declare.sockets import Select
from nodes.document.graph import Expr, upstream_first
from nodes.document.scope import Scope
from nodes.edits.layout import WIDTH, place_unplaced_nodes, ports_of
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.probes.picking import pickable

VIEW = Projection(Camera(), (800, 600))
EVALUATOR = Evaluator()


def chain(*steps):
    graph, last = Graph(), {}
    for name, inputs in steps:
        graph = graph.with_node(name, name, **last, **inputs).with_output(Link(name))
        last = {"mesh": Link(name)}
    return place_unplaced_nodes(graph)


BOX = chain(("box", {}))
OPEN_BOX = chain(("box", {}), ("delete", {"selection": Link("box", "top"), "domain": "face"}))


def run(graph, link, selections=(), reports=None):
    return pickable(EVALUATOR, graph, link, selections=selections, reports=reports)


def spot(graph, domain="face", rule=lambda x, y, z: x > 99):
    """With the elements picked whose middles meet a rule."""
    edited = cage_of(graph, graph.output)
    model = run(graph, edited).model
    elements = np.flatnonzero(rule(*measure.centres(model, domain).T)).astype(np.int32)
    outputs = selection_outputs(Scope(graph), edited)
    return Spot(graph, edited, graph.output, Pick(model, domain, elements), run, None, outputs)


def top(x, y, z):
    return y > 0.49


def assert_apart(graph):
    ports = ports_of(graph)
    assert graph.positions.keys() == graph.nodes.keys()
    for a, b in combinations(sorted(graph.nodes, key=lambda key: graph.positions[key][1]), 2):
        (ax, ay), (bx, by) = graph.positions[a], graph.positions[b]
        assert abs(ax - bx) >= WIDTH or by >= ay + ports[a].height, (a, b)


def test_every_node_type_can_be_added_from_a_pick():
    ring = chain(("circle", {"segments": 8}))
    spots = [
        spot(chain(("box", {}), ("subdivide", {})), "face", top),
        spot(OPEN_BOX, "edge", top),
        spot(BOX, "point", lambda x, y, z: (y > 0) & (x == z)),
        spot(chain(("box", {"divisions": 3})), "face", lambda x, y, z: abs(x) + abs(z) < 0.01),
        spot(ring, "point", lambda x, y, z: x > 0),
        spot(chain(("spiral", {}), ("array", {}), ("realise", {})), "point", top),
    ]
    refused = {}
    for name, declared in NODE_TYPES.items():
        for each in spots:
            try:
                with collect_warnings():
                    added = plan_addition(each, name)
                    outcome = EVALUATOR.run(added.graph)
                if "inspector" not in added.note and outcome.error:
                    raise outcome.error
            except MeshloomError as error:
                refused[name] = str(error)
                continue
            refused.pop(name, None)
            break
        else:
            continue
        graph = added.graph
        assert_apart(graph)
        (node_id,) = [
            key
            for key in graph.nodes.keys() - each.graph.nodes.keys()
            if graph.nodes[key].type == name
        ]
        wired = node_id in upstream_first(graph, [graph.output.node])
        assert wired == ("mesh" in declared.outputs and not declared.group_input), name
        assert wired or added.note, name
        if "selection" in declared.inputs:
            assert isinstance(declared.inputs["selection"].socket, Select)
            assert name == "set_normals" or "selection" in graph.nodes[node_id].inputs, name
    assert refused == {}


def test_the_pick_is_held_on_a_domain_that_suits():
    edge = spot(BOX, "edge", lambda x, y, z: (y > 0) & (z > 0))
    assert evaluate(plan_addition(edge, "dissolve").graph).face_count == 5
    assert plan_addition(edge, "set_color").graph.nodes["set_color_1"].inputs["domain"] == "point"
    assert evaluate(plan_addition(edge, "delete").graph).face_count == 4
    with pytest.raises(MeshloomError, match="Poke works on faces, and the pick holds no whole"):
        plan_addition(edge, "poke")
    with pytest.raises(MeshloomError, match="Fill Holes would do nothing"):
        plan_addition(edge, "fill_holes", strict=True)
    assert evaluate(plan_addition(spot(BOX), "poke").graph).face_count == 24

    pulled = chain(("box", {}), ("extrude", {"selection": Link("box", "top")}))
    added = plan_addition(spot(pulled, "face", lambda x, y, z: y > 1.4), "poke")
    assert added.graph.nodes["poke_1"].inputs["selection"] == Link("extrude", "top")
    assert (added.made[0], added.made[1].tolist()) == ("point", [12])


def test_sources_start_or_join_and_modifiers_go_last():
    nothing = spot(BOX)._replace(graph=Graph(), edited=None, shown=None)
    assert evaluate(plan_addition(nothing, "box").graph).face_count == 6
    with pytest.raises(MeshloomError, match="Bevel needs a mesh"):
        plan_addition(nothing, "bevel")

    graph = quick.set_subdivision(2, spot(BOX)).graph
    graph = quick.set_subdivision(1, spot(graph)).graph
    graph = plan_addition(spot(graph, "face", top), "mirror", {"point": [1, 0, 0]}).graph
    added = plan_addition(spot(graph), "polygon")
    order = [added.graph.nodes[key].type for key in upstream_first(added.graph, ["subdivide_1"])]
    assert order[2:] == ["join", "mirror", "subdivide"]
    assert added.made[1].tolist() == [6]
    assert evaluate(added.graph).face_count == 2 * (
        6 * 4 + NODE_TYPES["polygon"].inputs["sides"].default
    )
    with pytest.raises(MeshloomError, match="come from a wire or an expression"):
        quick.set_subdivision(2, spot(graph.with_input("subdivide_1", "levels", Expr("1"))))


def test_a_plug_in_a_group_copies_and_a_second_material(monkeypatch):
    monkeypatch.setattr(NODE_TYPES, "declared", dict(NODE_TYPES.declared))

    @node("Mine", lifted=Select("What moved", per="point"))
    def lift(mesh: Mesh, which: Annotated[Any, Select("What to lift", per="point")] = True):
        return mesh.with_positions(mesh.positions + np.outer(which, [0, 1, 0])), which

    added = plan_addition(spot(BOX, "face", top), "lift")
    assert volume(added) == pytest.approx(2)
    assert (added.made[0], len(added.made[1])) == ("point", 4)

    grouped = plan_addition(spot(BOX.with_group("crate", BOX)), "group", {"group": "crate"})
    assert volume(grouped) == pytest.approx(2)

    row = chain(("box", {}), ("array", {"count": 3}))
    copy = Pick(run(row, row.output).model, "instance", np.array([1], np.int32))
    copies = spot(BOX)._replace(graph=row, edited=row.output, shown=row.output, pick=copy)
    assert volume(plan_addition(copies, "delete")) == pytest.approx(2)
    assert evaluate(plan_addition(copies, "triangulate").graph).face_count == 6 + 12 + 6

    first = plan_addition(spot(BOX, "face", top), "set_material").graph
    both = evaluate(plan_addition(spot(first, "face", lambda x, y, z: x > 0), "set_material").graph)
    assert {*both.attributes["material"].decoded()} == {"", "material", "material_2"}


def volume(addition):
    mesh = realised(evaluate(addition.graph))
    assert (mesh.topology.edge_uses == 2).all()
    return measure.signed_volumes(mesh).sum()


def test_fill_closes_a_border_makes_a_face_or_joins_points():
    one_edge = spot(OPEN_BOX, "edge", lambda x, y, z: (y > 0.4) & (x > 0))
    for picked in (spot(OPEN_BOX, "point", top), spot(OPEN_BOX, "edge", top), one_edge):
        assert volume(quick.fill(picked, VIEW)) == pytest.approx(1)
    half = quick.fill(spot(OPEN_BOX, "point", lambda x, y, z: (y > 0) & (x + z >= 0)), VIEW)
    assert measure.face_normals(evaluate(half.graph))[-1] == pytest.approx([0, 1, 0])
    facing = quick.fill(spot(OPEN_BOX, "edge", lambda x, y, z: (y > 0.4) & (x != 0)), VIEW)
    assert volume(facing) == pytest.approx(1)
    across = quick.fill(spot(BOX, "point", lambda x, y, z: (y > 0) & (x == z)), VIEW)
    assert evaluate(across.graph).face_count == 7
    for rule, reason in (
        (top, "have a face already"),
        (lambda x, y, z: (x == y) & (y == z), "would do nothing"),
        (lambda x, y, z: x + y + z > 1, "pick an open border"),
    ):
        with pytest.raises(MeshloomError, match=reason):
            quick.fill(spot(BOX, "point", rule), VIEW)


def test_merge_duplicate_and_bridge():
    assert volume(quick.merge(spot(BOX, "point", top))) == pytest.approx(1 / 3)
    copied = quick.duplicate(spot(BOX, "face", top))
    assert measure.centres(evaluate(copied.graph), "face")[copied.made[1]].tolist() == [[0, 0.5, 0]]
    assert copied.made[1].tolist() == [6]

    wall = chain(("box", {"divisions": [5, 5, 5]}))
    handle = spot(wall, "face", lambda x, y, z: (x > 0.49) & (abs(abs(y) - 0.2) + abs(z) < 0.01))
    assert volume(quick.bridge(handle)) > 1.005
    tunnel = spot(wall, "face", lambda x, y, z: abs(y) + abs(z) < 0.01)
    assert volume(quick.bridge(tunnel)) == pytest.approx(1 - 0.2**2)


@pytest.mark.parametrize(
    ("source", "rule"),
    [
        (("grid", {"columns": 6, "rows": 6}), lambda x, y, z: abs(x) < 1e-9),
        (("grid", {"columns": 6, "rows": 6}), lambda x, y, z: (abs(x) < 1e-9) & (z > 0)),
        (("uv_sphere", {}), lambda x, y, z: abs(y) < 1e-9),
    ],
)
def test_unwrap_cuts_marked_seams(source, rule):
    marked = spot(chain(source), "edge", rule)
    seam = {"name": "seam", "value": True, "domain": "edge"}
    graph = plan_addition(
        spot(plan_addition(marked, "store_attribute", seam).graph), "unwrap_uv"
    ).graph
    mesh = evaluate(graph)
    cut = seam_edges(mesh, mesh.attributes["uv"].values)
    assert len(marked.pick.elements) > 2
    assert cut[marked.pick.elements].all()
    if source[0] == "grid":  # It lies flat, so it needs no cut unless one is asked for.
        mesh = evaluate(graph.with_input("unwrap_uv_1", "seams", None))
        assert not seam_edges(mesh, mesh.attributes["uv"].values).any()
