"""History through every node in the registry that gives a mesh, including any added later."""

import numpy as np
import pytest
from PIL import Image

from geomcore import write_mesh
from geomcore.mesh.history import NAME, is_history, on_points
from geomcore.scene.instances import realised
from nodes import Expr, Graph, Link
from nodes.declare import sockets
from nodes.declare.naming import NAMINGS
from nodes.declare.registry import NODE_TYPES
from nodes.evaluation.evaluator import Evaluator
from nodes.evaluation.probes.picking import pickable
from nodes.picks.stored import read_pick
from tests import shapes
from tests.nodes.library.test_every_node import FILES
from tests.wiring import chain, from_parameter

MESH_NODES = [n for n, d in NODE_TYPES.items() if not d.is_field and "mesh" in d.outputs]

#: What the nodes work on. The first that a node does something with is used.
SUBJECTS = {
    "solid": [("first", "box", {"divisions": (2, 2, 2)})],
    "sheet": [("first", "grid", {"columns": 3, "rows": 2})],
    "curve": [("first", "polygon", {"sides": 5}), ("line", "edges_to_curves", {})],
    "profile": [
        ("first", "arc", {}),
        ("aside", "transform", {"rotate": (90, 0, 0), "translate": (3, 0, 0)}),
    ],
    "rings": [("first", "circle", {}), ("stack", "array", {"offset": (0, 1, 0)})],
    "triangles": [("first", "box", {"divisions": (2, 2, 2)}), ("cut", "triangulate", {})],
    "cup": [
        ("first", "box", {"divisions": (2, 2, 2)}),
        ("open", "delete", {"domain": "face", "selection": Expr("abs(normal.y) > 0.9")}),
    ],
}
TOP, SOME = Expr("normal.y > 0.9"), Expr("index % 7 == 0")

#: A subject and inputs, for nodes that do little by default or have several ways of working.
CASES = {
    "bevel": [
        ("solid", {"segments": 3}),
        ("solid", {"segments": 2, "selection": SOME}),
        ("solid", {"domain": "point"}),
        ("sheet", {"domain": "point", "segments": 4}),
    ],
    "bisect": [
        ("solid", {"point": (0, 0.2, 0)}),
        ("solid", {"point": (0, 0.2, 0), "keep": "both"}),
    ],
    "boolean": [("solid", {}), ("solid", {"operation": "difference"})],
    "bridge": [
        (
            "solid",
            {
                "domain": "face",
                "selection": Expr("abs(normal.y) > 0.9 and position.x > 0"),
                "segments": 3,
            },
        )
    ],
    "collapse_edge": [("solid", {"selection": Expr("index == 5")})],
    "delete": [("solid", {"selection": Expr("index == 5")})],
    "dissolve": [
        ("solid", {"domain": "face", "selection": TOP}),
        ("solid", {"selection": Expr("index == 0")}),
    ],
    "extrude": [
        ("solid", {"selection": TOP, "divisions": 2}),
        ("sheet", {}),
        ("solid", {"individual": True}),
    ],
    "extrude_edges": [
        (
            "sheet",
            {"divisions": 2, "selection": Expr("max(abs(position.x), abs(position.z)) > 0.99")},
        )
    ],
    "extrude_points": [("solid", {"width": 0.1, "divisions": 2}), ("curve", {})],
    "fill_holes": [("cup", {})],
    "flip_edge": [
        (
            "triangles",
            {"selection": Expr("position.y > 0.49 and abs(position.x * position.z) == 0.0625")},
        )
    ],
    "inset": [("solid", {"selection": TOP}), ("solid", {"individual": True})],
    "knife": [("solid", {"path": [(-0.5, 0.5, -0.2), (0.1, 0.5, 0.2), (0.3, -0.5, 0.5)]})],
    "lathe": [("profile", {})],
    "loft": [("rings", {})],
    "loop_cut": [("solid", {"slide": 0.4})],
    "mirror": [
        ("solid", {"trim": True}),
        ("solid", {"point": (0.5, 0, 0)}),
        ("curve", {"point": (2, 0, 0)}),
    ],
    "remesh": [("solid", {"edge_length": 0.4})],
    "solidify": [("sheet", {})],
    "split_edge": [("solid", {"factor": 0.3})],
    "triangles_to_quads": [("triangles", {})],
    "wireframe": [("sheet", {})],
}

#: Nodes whose elements history cannot all tell apart, and why. Their picks keep numbers instead.
AMBIGUOUS = {
    "rip_edges": "both sides of a rip lie at the same place in the same region",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    write_mesh(shapes.box(), folder / "a.obj")
    Image.new("RGB", (2, 2), "red").save(folder / "a.png")
    (folder / "a.svg").write_text('<svg><circle r="1"/></svg>')
    return folder


def graph_of(name, subject, given, folder):
    """The node `it` on a subject, with other meshes for its other inputs."""
    graph = chain(*SUBJECTS[subject], ("sized", "transform", {}), graph=Graph(folder=folder))
    graph = graph.with_group("same", from_parameter())
    graph = graph.with_node("cube", "box", size=0.8).with_node(
        "disc", "polygon", radius=0.2, sides=4
    )
    graph = graph.with_node(
        "other", "transform", mesh=Link("cube"), translate=0.31, rotate=(10, 20, 30)
    )
    graph = graph.with_node("ring", "edges_to_curves", mesh=Link("disc"))
    inputs = {}
    for key, (socket, _) in NODE_TYPES[name].inputs.items():
        if isinstance(socket, sockets.Geometry):
            other = Link("ring" if key in ("profile", "curve") else "other")
            inputs[key] = Link("sized") if socket.when or key in ("mesh", "a") else other
        elif isinstance(socket, sockets.FilePath):
            inputs[key] = FILES.get(name, "a.png")
        elif isinstance(socket, sockets.GroupName):
            inputs |= {key: "same", "mesh": Link("sized")}
        elif socket.starter is not None:
            inputs[key] = socket.starter
    return graph.with_node("it", name, **inputs | given).with_output(Link("it"))


def graphs_of(name, folder):
    if name in CASES:
        return [graph_of(name, *case, folder) for case in CASES[name]]
    on_curves = NODE_TYPES[name].category in ("Curves", "Surfaces")
    for subject in ("curve", "solid", "sheet") if on_curves else SUBJECTS:
        outcome = Evaluator().run(graph := graph_of(name, subject, {}, folder))
        if not outcome.error and outcome.mesh.point_count:
            return [graph]
    pytest.fail(f"{name} gives nothing on any subject ({outcome.error}); add it to CASES")


def visible(mesh):
    mesh = realised(mesh)
    arrays = {
        "positions": mesh.positions,
        "faces": mesh.face_offsets,
        "corners": mesh.corner_points,
    }
    found = {name: (array.shape, array.tobytes()) for name, array in arrays.items()}
    for name, item in mesh.attributes.items():
        if not is_history(name):
            found["attribute", name] = item.domain, item.labels, item.values.tobytes()
    return found, mesh.curves()


def samples(count):
    return sorted({*np.linspace(0, count - 1, 3).astype(int).tolist()}) if count else []


def check_names(mesh):
    if mesh.face_count:
        assert mesh.attributes[NAME].values.all()
    if mesh.point_count and (mesh.curve_count or not mesh.face_count):
        assert mesh.attributes[on_points(NAME)].values[~mesh.topology.used_points].all()


def taken(on, pick):
    flags, doubt = on.resolve(pick)
    assert not doubt, pick
    return np.flatnonzero(flags).tolist()


def check_history(graph, *, ambiguous=False):
    evaluator = Evaluator()
    here = pickable(evaluator, graph, graph.output)
    mesh = realised(here.model)
    assert visible(mesh) == visible(Evaluator().run(graph).mesh)
    check_names(mesh)
    if ambiguous:
        return

    # Scaling by a power of two is exact, so a node that goes by shape alone decides as it did.
    larger = pickable(evaluator, graph.with_input("sized", "scale", (2, 2, 2)), graph.output)
    alike = realised(larger.model)
    same = alike.faces() == mesh.faces() and alike.point_count == mesh.point_count
    finer = chain(("finer", "subdivide", {"scheme": "linear"}), graph=graph)
    finer = pickable(evaluator, finer, finer.output)
    for domain in ("face", "edge", "point"):
        for element in samples(mesh.count(domain)):
            pick = here.pick(domain, [element])
            partial = read_pick(pick).partial
            assert not partial, (domain, element)
            # Without the stored numbers, only history can find it.
            pick = {"pick": {k: v for k, v in pick["pick"].items() if k not in ("mesh", "numbers")}}
            assert taken(here, pick) == [element]
            assert not same or taken(larger, pick) == [element]
            if mesh.face_count:
                expected = pieces_of(mesh, realised(finer.model), domain, element)
                assert taken(finer, pick) == expected, (domain, element, pick)


def pieces_of(mesh, finer, domain, element):
    """What an element has become in a linear subdivision, which keeps the points' numbers."""
    if domain == "point":
        return [element]
    if domain == "face":  # There is a quad for each corner.
        return [*range(*mesh.face_offsets[element : element + 2])]
    ends = mesh.edge_points[element]
    halves = finer.edge_points
    first, second = (halves[halves[:, 0] == end, 1] for end in ends)
    middle = np.intersect1d(first, second)
    return np.flatnonzero(np.isin(halves[:, 0], ends) & np.isin(halves[:, 1], middle)).tolist()


@pytest.mark.parametrize("name", MESH_NODES)
def test_history_is_invisible_complete_and_true(name, folder):
    for graph in graphs_of(name, folder):
        check_history(graph, ambiguous=name in AMBIGUOUS)


@pytest.mark.parametrize("name", CASES)
def test_history_is_invisible_on_a_mesh_without_uvs(name, folder):
    for graph in graphs_of(name, folder):
        bare = graph.with_node("bare", "remove_attribute", mesh=Link("sized"), name="uv")
        bare = bare.with_input("it", "a" if name == "boolean" else "mesh", Link("bare"))
        check_history(bare, ambiguous=True)


def test_a_node_that_does_not_declare_its_new_faces_fails(folder, monkeypatch):
    graph = graph_of("solidify", "sheet", {}, folder)
    monkeypatch.delitem(NAMINGS, NODE_TYPES["solidify"].function)
    with pytest.raises(AssertionError):
        check_history(graph)
