"""For Each on a batch of all its pieces, held to running them one by one."""

from functools import cache
from itertools import cycle

import numpy as np
import pytest

from geomcore import Mesh, MeshloomError
from geomcore.errors import collect_warnings
from geomcore.mesh.join import join_meshes
from nodes import Expr, Graph, Link, evaluate
from nodes.declare.registry import NODE_TYPES
from nodes.declare.sockets import Choice, Integer, Number, Select, Toggle, Vector
from nodes.evaluation import graph_run
from nodes.library.flow import _batch, basic
from nodes.library.flow._piecewise import FIELD_NODES, NODES
from nodes.library.flow._primitives import LENGTHS
from tests import shapes
from tests.wiring import chain, from_parameter

ON_CURVES = {"along_curve", "fillet", "resample", "reverse_curves", "sweep", "trim"}
BODY = from_parameter().with_parameter("piece", "int")


def apart(*meshes):
    """Pieces of very different sizes, with attributes on every domain."""
    placed = []
    for i, mesh in enumerate(meshes):
        mesh = mesh.with_positions(mesh.positions * (1e-3, 1, 30)[i % 3] + (50 * i, i, 0))
        uvs = np.random.default_rng(i).random((mesh.corner_count, 2)) * (i + 1)
        mesh = mesh.with_attribute("uv", "corner", uvs)
        normals = np.tile([0, 0.6, 0.8], (mesh.corner_count, 1))
        placed.append(shapes.decorated(mesh.with_attribute("normal", "corner", normals)))
    return join_meshes(placed)


@cache
def samples(curves):
    if curves:
        kinds = ("rectangle", "line", "star")
        return [(apart(*(evaluate(Graph().with_node("a", kind)) for kind in kinds)), "curve")]
    return [
        (apart(shapes.box(), shapes.two_triangles(), shapes.prism(), shapes.ell()), "island"),
        (apart(shapes.two_triangles(), shapes.keyhole()), "face"),
        (apart(shapes.tetrahedron(), shapes.fin(), shapes.bow_tie()), "island"),
    ]


def loop(body, kind="island", graph=None, **inputs):
    step = "each", "for_each", {"group": "body", "pieces": kind, **inputs}
    return chain(step, graph=(graph or from_parameter()).with_group("body", body))


@pytest.fixture
def was_batched(monkeypatch):
    """Check that a graph gives the same either way, and say whether it ran as a batch."""
    results, run = [], _batch.run_batched
    monkeypatch.setattr(_batch, "run_batched", lambda *a: results.append(run(*a)) or results[-1])

    def outcome(graph, mesh, fewest):
        monkeypatch.setattr(basic, "_FEWEST_BATCHED", fewest)
        with collect_warnings() as warnings:
            try:
                return evaluate(graph, {"mesh": mesh}), warnings
            except MeshloomError as error:
                return Mesh.empty(), [str(error)]

    def check(graph, mesh):
        results.clear()
        (got, said), (wanted, expected) = outcome(graph, mesh, 2), outcome(graph, mesh, 10**9)
        assert (said, got.faces(), got.curves()) == (expected, wanted.faces(), wanted.curves())
        np.testing.assert_allclose(got.positions, wanted.positions, rtol=1e-9, atol=1e-9)
        assert got.attributes.keys() == wanted.attributes.keys()
        for name, item in wanted.attributes.items():
            own = got.attributes[name]
            assert (own.domain, own.values.dtype) == (item.domain, item.values.dtype), name
            if item.values.dtype.kind == "f":
                np.testing.assert_allclose(own.values, item.values, 1e-5, 1e-5, err_msg=name)
            else:
                assert own == item, name
        return any(results)

    return check


def settings_of(declared):
    """The defaults, and then each input changed; by piece, where it may be."""
    yield {}
    for name, (socket, default) in declared.inputs.items():
        if isinstance(socket, Select):
            yield {name: Expr("(index + piece) % 3 != 1")}
            yield {name: Expr("piece % 2 == 0")}
        elif isinstance(socket, Choice):
            yield from ({name: choice} for choice in socket.choices[:3] if choice != default)
        elif isinstance(socket, Toggle):
            yield {name: not default}
        elif isinstance(socket, Integer):
            yield {name: Expr("piece + 3") if socket.per else default + 1}
        elif isinstance(socket, Number) and socket.per:
            is_vector = isinstance(socket, Vector)
            yield {name: Expr("[piece / 9 + 0.1, 0.5, 0.2]" if is_vector else "piece / 9 + 0.1")}


def body_with(kind, settings, unread=()):
    """A group that runs one node, and stores its other outputs as attributes."""
    declared, body = NODE_TYPES[kind], BODY.with_node("box", "box")
    takes = [name for name, (socket, _) in declared.inputs.items() if socket.kind == "mesh"]
    meshes = {"mesh": Link("in"), "target": Link("box")}
    wires = {name: link for name, link in meshes.items() if name in takes}
    wires |= {"mesh_2": Link("box")} if declared.repeated else {}
    body = body.with_node("it", kind, **wires, **settings)
    body = body.with_output(Link("it")) if "mesh" in declared.outputs else body
    stored = [name for name, socket in declared.outputs.items() if socket.kind != "mesh"]
    stored = [name for name in stored if name not in unread]
    steps = [(n, "store_attribute", {"name": f"_{n}", "value": Link("it", n)}) for n in stored]
    return chain(*steps, graph=body)


@pytest.mark.parametrize("kind", sorted(NODES | FIELD_NODES))
def test_a_listed_node_treats_each_piece_alone(kind, was_batched):
    trials = zip(settings_of(NODE_TYPES[kind]), cycle(samples(kind in ON_CURVES)))
    batched = [
        was_batched(loop(body_with(kind, s, ["curve"]), how), mesh) for s, (mesh, how) in trials
    ]
    assert any(batched)


@pytest.mark.parametrize("kind", ["smooth", "bevel", "weld", "select_random", "island", "index"])
def test_a_node_that_looks_beyond_its_piece_runs_one_by_one(kind, was_batched):
    assert not was_batched(loop(body_with(kind, {})), samples(False)[0][0])


@pytest.mark.parametrize("kind", LENGTHS)
@pytest.mark.parametrize("least", [0, 0.3])
def test_a_primitive_has_the_lengths_of_each_piece(kind, least, was_batched):
    texts = {"size": "[piece + 1, 2, 3 - piece / 2]", "height": "5 - piece"}
    lengths = {name: Expr(texts.get(name, f"(3 - piece) / 4 + {least}")) for name in LENGTHS[kind]}
    assert was_batched(loop(body_with(kind, lengths)), samples(False)[0][0])


@pytest.mark.parametrize(("kind", "length"), [("box", "size"), ("cylinder", "height")])
def test_the_top_of_a_stretched_primitive_is_at_exactly_half_its_height(kind, length, was_batched):
    top = {"selection": Expr("position.y == (0.1 + piece / 7) / 2"), "domain": "point"}
    body = chain(("gone", "delete", top), graph=body_with(kind, {length: Expr("0.1 + piece / 7")}))
    assert was_batched(loop(body, "point"), shapes.torus())


def test_a_piece_with_nothing_selected_keeps_its_attributes_domain(was_batched):
    settings = {"name": "place", "domain": "face", "value": [1, 2, 3]}
    body = body_with("store_attribute", settings | {"selection": Expr("piece == 1")})
    assert not was_batched(loop(body), samples(False)[0][0])


def test_a_piece_with_nothing_selected_keeps_its_material(was_batched):
    again = "again", "set_material", {"selection": Expr("piece == 1"), "roughness": 0.1}
    body = chain(again, graph=body_with("set_material", {}))
    assert not was_batched(loop(body), samples(False)[0][0])


def test_curves_are_numbered_within_their_piece(was_batched):
    assert not was_batched(loop(body_with("along_curve", {}), "curve"), samples(True)[0][0])


def test_primitives_groups_loops_and_selection_outputs_are_batched(was_batched):
    step = chain(
        ("up", "extrude", {"selection": Expr("index == iteration"), "distance": Expr("lift")}),
        graph=from_parameter().with_parameter("iteration", "int").with_parameter("lift", "float"),
    )
    body = (
        BODY.with_group("step", step)
        .with_node("middle", "statistics", mesh=Link("in"))
        .with_node("chance", "random", id=Expr("piece"))
        .with_node("post", "cylinder", height=Expr("piece + 1"), segments=Expr("3 + piece"))
        .with_output(Link("post"))
    )
    moves = {"translate": Link("middle", "mean"), "rotate": Expr("[piece * 20, 10, 0]")}
    body = chain(
        ("moved", "transform", moves),
        ("grown", "repeat", {"group": "step", "lift": Link("chance", "value")}),
        ("both", "join", {"mesh_2": Link("in")}),
        graph=body,
    ).with_output(Link("post", "top"), "top")
    kept = "gone", "delete", {"selection": Link("each", "top"), "domain": "face"}
    assert was_batched(chain(kept, graph=loop(body)), samples(False)[0][0])


@pytest.mark.parametrize(("value", "batched"), [("position.x", True), ("index", False)])
def test_a_field_from_outside_is_computed_on_each_piece(value, batched, was_batched):
    step = "kept", "store_attribute", {"value": Expr("amount")}
    body = chain(step, graph=BODY.with_parameter("amount", "float"))
    assert was_batched(loop(body, "point", amount=Expr(value)), shapes.box()) == batched


def test_an_error_names_its_piece():
    body = chain(("up", "extrude", {"distance": Expr("1 / (piece - 11)")}), graph=BODY)
    grid = evaluate(Graph().with_node("a", "grid"))
    with pytest.raises(MeshloomError, match="piece 11: in group 'body', node 'up'"):
        evaluate(loop(body, "face"), {"mesh": grid})


def test_nodes_run_as_often_for_many_pieces_as_for_few(monkeypatch):
    ran, call = [], graph_run.call_node
    monkeypatch.setattr(graph_run, "call_node", lambda *a: ran.append(a[1].node_id) or call(*a))
    body = chain(("up", "extrude", {"distance": Expr("piece + 1")}), graph=BODY)
    grid = evaluate(Graph().with_node("a", "grid", columns=20, rows=20))
    result = evaluate(loop(body, "face"), {"mesh": grid})
    assert ran.count("up") == 2  # The first piece, and then the batch.
    assert result.positions[:, 1].reshape(400, 8).max(axis=1).tolist() == [*range(1, 401)]


def test_a_loop_runs_what_does_not_change_at_most_twice(monkeypatch):
    ran, call = [], graph_run.call_node
    monkeypatch.setattr(graph_run, "call_node", lambda *a: ran.append(a[1].node_id) or call(*a))
    body = chain(("more", "join", {"mesh_2": Link("box")}), graph=BODY.with_node("box", "box"))
    graph = Graph().with_group("body", body).with_node("a", "repeat", group="body", iterations=9)
    assert evaluate(graph).face_count == 9 * 6
    assert (ran.count("more"), ran.count("box")) == (9, 2)
