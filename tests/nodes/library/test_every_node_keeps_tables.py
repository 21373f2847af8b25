"""Every node that takes and gives a mesh keeps its parts, materials, images and credits."""

import numpy as np
import pytest

from geomcore import Mesh
from geomcore.mesh.join import join_meshes
from geomcore.ops.edit.delete import delete
from geomcore.scene.credits import Credits
from geomcore.scene.images import image_attributes
from geomcore.scene.instances import InstanceGroup, from_groups, realised
from geomcore.scene.materials import Material, Texture, assign_material, with_records
from geomcore.scene.parts import Part
from geomcore.scene.tables import (
    credits_of,
    image_table,
    material_table,
    part_table,
    part_tree,
    with_credits,
    with_part_table,
)
from nodes import Expr, Link, evaluate
from nodes.declare import sockets
from nodes.declare.registry import NODE_TYPES
from nodes.evaluation.evaluator import Evaluator
from tests import shapes
from tests.nodes.library.test_every_node import folder, setting, takes_mesh, with_node  # noqa: F401
from tests.wiring import chain, from_parameter

#: Nodes that make no faces from their input, and what they give instead.
FACELESS = {"scatter": "points", "edges_to_curves": "curves"}
#: Nodes that give curves for curves. The faces that are swept along those are checked.
CURVE_EDITING = {n for n, d in NODE_TYPES.items() if d.category == "Curves"} | {"cut_curves"}
#: Inputs that make a node do its work, or that spare what it is its job to change.
INPUTS = {
    "create_face": {"points": [0, 1], "positions": [(0, 3, 0)]},
    "lathe": {"centre": (3, 0, 0), "axis": (0, 0, 1), "angle": 90, "segments": 2},
    "remesh": {"edge_length": 0.6, "iterations": 1},
    "remove_part": {"name": "hook"},
    "set_material": {"selection": False},
    "set_part": {"name": "door", "selection": Expr('part == "door"'), "empty": False},
    "set_pivot": {"name": "door"},
    "use_material": {"name": "oak", "selection": Expr('material == "oak"')},
}
#: Nodes that move whole parts or copies of them, and so their pivots.
MOVING = {"array", "array_along_curve", "copy_to_points", "set_pivot", "transform"}

IMAGE = "gone.glb#image-0123456789abcdef"
MATERIALS = {
    "oak": Material(normal_map=Texture(IMAGE, wrap=("clamp", "mirror")), alpha_mode="mask"),
    "tin": Material(metallic=1, emissive_map=Texture(IMAGE), double_sided=False),
}
FRAME = np.array([[0.0, 0, 1, 1], [0, 1, 0, 2], [-1, 0, 0, 3]])
PARTS = {
    "house": Part(data='{"floors": 2}'),
    "door": Part("house", data='{"locked": true}').with_matrix(FRAME),
    "lid": Part("house").with_matrix(2 * FRAME),
    "hook": Part("house", locator=True).with_matrix(3 * FRAME),
}
CREDITS = Credits("(c) Someone", '{"licence": "CC0"}')

SURFACES, CURVES = ("box", "cups", "sheet", "triangles", "copy"), ("outline", "outlines")

NODES = [
    name
    for name, declared in NODE_TYPES.items()
    if (takes_mesh(declared) and "mesh" in declared.outputs) or declared.group_input
]


def dressed(mesh):
    """Every face is the oak door or the tin lid."""
    lid = np.arange(mesh.face_count) % 3 == 2
    mesh = mesh.with_attribute("part", "face", np.where(lid, "lid", "door"))
    mesh = assign_material(mesh, ~lid, "oak", MATERIALS["oak"])
    mesh = assign_material(mesh, lid, "tin", MATERIALS["tin"])
    mesh = with_records(mesh, image_attributes(IMAGE, b"pixels"))
    return with_credits(with_part_table(mesh, PARTS), CREDITS)


def dressed_curves(mesh):
    """Every curve is the oak door."""
    tables = {
        n: item for n, item in dressed(shapes.box()).attributes.items() if item.domain == "mesh"
    }
    mesh = mesh.with_attribute("part", "curve", "door").with_attribute("material", "curve", "oak")
    return with_records(mesh, tables)


def after(mesh, kind, **inputs):
    return evaluate(chain(("it", kind, inputs), graph=from_parameter()), {"mesh": mesh})


@pytest.fixture(scope="module")
def sources():
    box = shapes.box()
    cup = delete(box, np.arange(6) == 0, "face")
    cups = join_meshes([cup, after(cup, "transform", scale=-1, translate=3)])
    outlines = join_meshes(
        [shapes.outline(), after(shapes.outline(), "transform", translate=(0, 2, 0))]
    )
    return {
        "box": dressed(box),
        "sheet": dressed(shapes.sheet()),
        "cups": dressed(cups),
        "triangles": dressed(shapes.two_triangles()),
        "copy": from_groups([InstanceGroup(dressed(box), np.eye(3, 4)[None])]),
        "outlines": dressed_curves(outlines),
        "outline": dressed_curves(shapes.outline()),
    }


def variants_of(name, graph):
    """The node with each of its choices, toggles and selections changed in turn."""
    graph = with_node(graph, "it", NODE_TYPES[name]).with_output(Link("it"))
    for key, value in INPUTS.get(name, {}).items():
        graph = graph.with_input("it", key, value)
    yield "as it comes", graph
    for key, (socket, default) in NODE_TYPES[name].inputs.items():
        values = []
        if isinstance(socket, sockets.Choice):
            values = [choice for choice in socket.choices if choice != default]
        elif isinstance(socket, sockets.Select):
            # Separate leaves the record of a part that it splits with the rest.
            values = [Expr('part == "lid"' if name == "separate" else "index % 3 == 0")]
        elif isinstance(socket, sockets.Toggle):
            values = [not default]
        for value in () if key in INPUTS.get(name, ()) else values:
            yield f"{key} = {value}", graph.with_input("it", key, value)


def check(name, result):
    assert credits_of(result) == CREDITS
    if not result.face_count:
        return
    names = (result.attribute(key).decoded().tolist() for key in ("part", "material"))
    pairs = set(zip(*names, strict=True))
    assert pairs <= {("door", "oak"), ("lid", "tin")}
    assert material_table(result) == {material: MATERIALS[material] for _, material in pairs}
    assert image_table(result)[IMAGE].tobytes() == b"pixels"
    above = set() if name == "separate" else {"house", "hook"}
    above -= {"hook"} if name == "remove_part" else set()
    assert part_tree(result).keys() >= above | {part for part, _ in pairs}
    for key in part_tree(result):
        part = part_table(result)[key]._replace(borrowed=False)
        assert (part._replace(frame=PARTS[key].frame) if name in MOVING else part) == PARTS[key]


@pytest.mark.parametrize("name", NODES)
def test_every_face_has_the_part_and_material_of_a_source(name, folder, sources):  # noqa: F811
    # A second mesh is dressed too, and a second curve is plain.
    graph = setting(folder).with_parameter("second", "mesh")
    graph = graph.without_nodes(["other"]).with_node("other", "parameter", name="second")
    second = dressed(after(shapes.box(), "transform", translate=0.31, rotate=(10, 20, 30)))
    on_curves = NODE_TYPES[name].category in ("Curves", "Surfaces")
    faces = 0
    for label, variant in variants_of(name, graph):
        surfaces = SURFACES if label == "as it comes" else SURFACES[:2]
        for shape in [*surfaces, *(CURVES if on_curves or name == "convex_hull" else ())]:
            outcome = Evaluator().run(variant, {"mesh": sources[shape], "second": second})
            assert "internal error" not in str(outcome.error)
            if outcome.error or not outcome.mesh.point_count:
                continue
            result = realised(outcome.mesh)
            if name in CURVE_EDITING - FACELESS.keys() and result.curve_count:
                result = after(result, "sweep")
            faces += result.face_count
            try:
                check(name, result)
            except AssertionError as error:
                raise AssertionError(f"{label}, on the {shape}") from error
    assert bool(faces) == (name not in FACELESS)


def test_a_hull_over_faces_and_loose_points_has_their_material(sources):
    tip = Mesh.from_faces([(0, 3, 0)], [])
    check("convex_hull", after(join_meshes([tip, sources["box"]]), "convex_hull"))
