"""Every node in the registry, on awkward meshes and with extreme values."""

import pickle
import random

import numpy as np
import pytest
from PIL import Image

from geomcore import write_mesh
from geomcore.mesh.join import join_meshes
from nodes import Expr, Graph, Link
from nodes.declare import sockets
from nodes.declare.registry import NODE_TYPES
from nodes.document.scope import Scope
from nodes.evaluation.evaluator import Evaluator
from tests import oracle, shapes
from tests.wiring import chain, from_parameter

#: Nodes that have no reason to hand on their input's attributes.
FRESH = {"fit_to_tiles", "convex_hull", "remove_attribute"}
#: Nodes that may open a closed surface, or make it non-manifold. Any other must not.
OPENING = {
    "create_face",
    "delete",
    "extrude_edges",
    "flip_faces",
    "for_each",
    "rip_edges",
    "separate",
    "weld",
}

FILES = {"import_mesh": "a.obj", "export_mesh": "b.obj", "import_svg": "a.svg", "text": ""}

EXTREMES = [0, 1, -1, 1e-12, 1e12, -1e12, 1e300]
THIRDS = Expr("index % 3 == 0")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    write_mesh(shapes.box(), folder / "a.obj")
    Image.new("RGB", (2, 2), "red").save(folder / "a.png")
    (folder / "a.svg").write_text('<svg><circle r="1"/></svg>')
    return folder


@pytest.fixture(autouse=True)
def _modest_limits(monkeypatch):
    monkeypatch.setenv("MESHLOOM_MAX_ELEMENTS", "50000")


def with_node(graph, node_id, declared):
    """Add a node that works on the graph's output. Its other outputs are stored on the result."""
    inputs, source = {}, graph.output
    for name, (socket, _) in declared.inputs.items():
        if isinstance(socket, sockets.Geometry):
            other = Link("ring" if name in ("profile", "curve") else "other")
            inputs[name] = source if socket.when or name in ("mesh", "a") else other
        elif isinstance(socket, sockets.FilePath):
            inputs[name] = FILES.get(declared.name, "a.png")
        elif isinstance(socket, sockets.GroupName):
            inputs |= {name: "same", "mesh": source}
        elif isinstance(socket, sockets.ParameterName):
            inputs[name] = "mesh"
        elif socket.starter is not None:
            inputs[name] = socket.starter
    graph = graph.with_node(node_id, declared.name, **inputs)
    outputs = Scope(graph).declared(node_id).outputs
    graph = graph.with_output(Link(node_id) if "mesh" in outputs else source)
    for name, socket in outputs.items():
        if not isinstance(socket, sockets.Geometry):
            domain = "instance" if socket.per == "instance" else "face"
            store = {"name": f"{node_id} {name}", "value": Link(node_id, name), "domain": domain}
            graph = chain((f"{node_id} {name}", "store_attribute", store), graph=graph)
    return graph


def setting(folder):
    graph = from_parameter().with_group("same", from_parameter()).with_node("cube", "box", size=0.8)
    graph = graph.with_node(
        "other", "transform", mesh=Link("cube"), translate=0.31, rotate=(10, 20, 30)
    )
    graph = graph.with_node("disc", "polygon", radius=0.2, sides=4)
    graph = graph.with_node("ring", "edges_to_curves", mesh=Link("disc"))
    return Graph(**vars(graph) | {"folder": folder})


def outcome_of(graph, mesh, keeps_attributes):
    """The result, which must be sound, or None after a plain error on the node."""
    mesh = shapes.decorated(mesh)
    before = pickle.dumps(mesh)
    outcome = Evaluator().run(graph, {"mesh": mesh})
    assert pickle.dumps(mesh) == before
    if outcome.error:
        assert "internal error" not in str(outcome.error)
        assert "node 'it" in str(outcome.error)
        return None
    oracle.assert_sound(outcome.mesh)
    if keeps_attributes and outcome.mesh.face_count and mesh.face_count:
        assert outcome.mesh.attributes.keys() >= mesh.attributes.keys()
    return outcome.mesh


def takes_mesh(declared):
    return any(isinstance(socket, sockets.Geometry) for socket, _ in declared.inputs.values())


def variations(declared):
    """Each input in turn, at each of its extremes."""
    for name, (socket, _) in declared.inputs.items():
        if isinstance(socket, sockets.Number):
            values = [
                *EXTREMES,
                *(end for end in (socket.min, socket.max) if end is not None and end < 100),
            ]
        elif isinstance(socket, sockets.Choice):
            values = socket.choices
        elif isinstance(socket, sockets.Toggle):
            values = [True, False]
        elif isinstance(socket, sockets.Value):
            values = [1e300, [1, 2], "text", True]
        elif type(socket) is sockets.Text:
            values = ["", "position", "uv", ".x", "<b>\n"]
        else:
            values = []
        for value in [*values, *([Expr("index % 2")] if socket.per else [])]:
            yield name, value


@pytest.mark.parametrize("name", NODE_TYPES)
def test_any_mesh_gives_a_sound_result_or_a_plain_error(name, folder):
    declared = NODE_TYPES[name]
    graph = with_node(setting(folder), "it", declared)
    keeps = takes_mesh(declared) and name not in FRESH
    scaled = [shapes.box().with_positions(shapes.box().positions * scale) for scale in (1e-9, 1e9)]
    selections = [False, THIRDS] if "selection" in declared.inputs else []
    worked = False
    for mesh in (
        [*(make() for make in shapes.ALL + shapes.CURVED), *scaled]
        if takes_mesh(declared) or declared.is_field
        else [shapes.box()]
    ):
        for variant in [graph, *(graph.with_input("it", "selection", s) for s in selections)]:
            worked |= outcome_of(variant, mesh, keeps) is not None
    assert worked


@pytest.mark.parametrize("name", NODE_TYPES)
def test_any_value_gives_a_sound_result_or_a_plain_error(name, folder):
    declared = NODE_TYPES[name]
    graph = with_node(setting(folder), "it", declared)
    meshes = [shapes.box(), shapes.ell()]
    if declared.category in ("Curves", "Surfaces") or "curve" in name:
        meshes += [shapes.elbow(), shapes.outline_with_hole()]
    for input_name, value in variations(declared):
        for mesh in meshes if takes_mesh(declared) else meshes[:1]:
            try:
                outcome_of(
                    graph.with_input("it", input_name, value),
                    mesh,
                    takes_mesh(declared) and name not in FRESH,
                )
            except AssertionError as error:
                raise AssertionError(f"{input_name} = {value!r} on {mesh}") from error


ON_COPIES = [
    n
    for n, d in NODE_TYPES.items()
    if d.category == "Parts"
    or ("domain" in d.inputs and "instance" in d.inputs["domain"].socket.choices)
]


@pytest.mark.parametrize("name", ON_COPIES)
def test_any_value_on_instances_gives_a_sound_result_or_a_plain_error(name, folder):
    declared = NODE_TYPES[name]
    graph = chain(
        ("door", "set_part", {"name": "door", "selection": THIRDS}),
        ("row", "array", {"scale": (-1, 0, 2), "rotate": 20}),
        ("first", "set_part", {"domain": "instance", "selection": THIRDS}),
        ("both", "join", {"mesh_2": Link("other")}),
        graph=setting(folder),
    )
    graph = with_node(graph, "it", declared)
    if "domain" in declared.inputs:
        graph = graph.with_input("it", "domain", "instance")
    for variant in [graph, *([graph.with_input("it", "local", True)] * (name == "transform"))]:
        assert outcome_of(variant, shapes.box(), False) is not None
        for input_name, value in variations(declared):
            outcome_of(variant.with_input("it", input_name, value), shapes.box(), False)


EDITING = [
    n
    for n, d in NODE_TYPES.items()
    if "selection" in d.inputs and "mesh" in d.outputs and d.category not in ("Curves", "Instances")
]


@pytest.mark.parametrize("name", EDITING)
def test_an_empty_selection_changes_no_face(name, folder, any_mesh):
    graph = with_node(setting(folder), "it", NODE_TYPES[name]).with_input("it", "selection", False)
    result = outcome_of(
        graph.with_output(Link("it", "rest" if name == "separate" else "mesh")), any_mesh, True
    )
    assert result.faces() == any_mesh.faces()
    assert np.array_equal(result.positions, any_mesh.positions)


#: Nodes that use curves up, apart from those of the categories that exist to do so.
CURVE_TAKING = {"convex_hull", "delete", "separate"}
CURVE_KEEPING = [
    n
    for n, d in NODE_TYPES.items()
    if takes_mesh(d) and "mesh" in d.outputs and n not in CURVE_TAKING
    if d.category not in ("Curves", "Surfaces", "Instances")
]


@pytest.mark.parametrize("name", CURVE_KEEPING)
def test_curves_are_kept_or_their_loss_is_reported(name, folder):
    declared = NODE_TYPES[name]
    graph = with_node(setting(folder), "it", declared).with_output(Link("it"))
    choices = [
        (input_name, choice)
        for input_name, (socket, _) in declared.inputs.items()
        if isinstance(socket, sockets.Choice)
        for choice in socket.choices
        if (name, choice) not in {("bisect", "above"), ("for_each", "point")}
    ]
    low = shapes.elbow().with_positions(shapes.elbow().positions - (0, 3, 0))
    mesh = shapes.decorated(join_meshes([shapes.box(), low]))
    for variant in [graph, *(graph.with_input("it", *choice) for choice in choices)]:
        outcome = Evaluator().run(variant, {"mesh": mesh})
        if not outcome.error and "curve" not in " ".join(outcome.reports["it"].warnings):
            oracle.assert_sound(outcome.mesh)
            ends = {(curve[0], curve[-1]) for curve in outcome.mesh.curves()}
            ids = outcome.mesh.attributes.get("point_id")
            assert ends
            assert name in FRESH or (9, 12) in {tuple(ids.values[[*pair]]) for pair in ends}


CLOSING = [
    n for n, d in NODE_TYPES.items() if takes_mesh(d) and "mesh" in d.outputs and n not in OPENING
]


@pytest.mark.parametrize("seed", range(len(CLOSING) * 3))
def test_closed_stays_closed_through_random_chains(seed, folder):
    rng = random.Random(seed)
    mesh = rng.choice(shapes.SOLIDS)()
    names = rng.sample(CLOSING, 2)
    names.insert(seed // len(CLOSING), CLOSING[seed % len(CLOSING)])
    for name in names:
        graph = with_node(setting(folder), "it", NODE_TYPES[name])
        # Struts take the place of their faces, which leaves a gap among any others.
        if "selection" in NODE_TYPES[name].inputs and name != "wireframe" and rng.random() < 0.7:
            graph = graph.with_node("some", "select_random", seed=seed)
            graph = graph.with_input("it", "selection", Link("some", "selection"))
        result = outcome_of(graph.with_output(Link("it")), mesh, name not in FRESH)
        mesh = mesh if result is None else result
        assert oracle.border_count(mesh) == 0, names
        assert oracle.is_oriented(mesh), names
        if mesh.face_count > 1500:
            break
