"""Attributes on curves stay with their curves, through every node and onto the faces they make."""

import numpy as np
import pytest

from geomcore import Mesh, MeshloomError
from geomcore.curves.fill import fill_curves
from geomcore.curves.lathe import lathe_curves
from geomcore.curves.loft import loft_curves
from geomcore.curves.offset import offset_curves
from geomcore.curves.sweep import sweep_curves
from geomcore.mesh.curve_attributes import curve_attributes, values_on
from geomcore.mesh.domain_conversion import convert
from geomcore.mesh.join import join_meshes
from geomcore.ops.arrange.separate import separate
from geomcore.ops.attributes.set_color import paint
from geomcore.ops.attributes.store_attribute import store_values
from geomcore.ops.edit.delete import delete
from geomcore.ops.repair.weld import weld_points
from geomcore.query import measure
from geomcore.scene.credits import Credits
from geomcore.scene.instances import join_models
from geomcore.scene.materials import Material, assign_material, material_attributes, with_records
from geomcore.scene.parts import Part
from geomcore.scene.tables import (
    credits_of,
    material_table,
    part_sizes,
    part_tree,
    with_credits,
    with_part_table,
)
from nodes import Expr, Link
from nodes.declare import sockets
from nodes.declare.registry import NODE_TYPES
from nodes.evaluation.evaluator import Evaluator
from tests import oracle, shapes
from tests.nodes.library.test_every_node import folder, setting, takes_mesh, with_node  # noqa: F401
from tests.wiring import field_values

RED, GREEN, BLUE = np.eye(3).tolist()


def curves_of(*rows):
    """Curves on points of their own, numbered from 1 in `id`. A row may end where it began."""
    meshes = []
    for row in rows:
        closed = tuple(row[0]) == tuple(row[-1])
        count = len(row) - closed
        points = Mesh.from_faces(row[:count], [])
        meshes.append(points.with_curves([[*range(count), *[0] * closed]]))
    return join_meshes(meshes).with_attribute("id", "curve", np.arange(len(rows)) + 1)


def square(half, x=0, y=0):
    ring = [(-1, 1), (1, 1), (1, -1), (-1, -1), (-1, 1)]
    return [(x + half * a, y, half * b) for a, b in ring]


def upright(row):
    return [(x, z, y) for x, y, z in row]


def values(mesh, name="id"):
    return mesh.attribute(name).decoded().tolist()


def fork():
    """Two curves that share point 0, with lengths 4 and 3, and a loose point."""
    points = Mesh.from_faces([(0, 0, 0), (4, 0, 0), (0, 1, 0), (0, 3, 0), (9, 9, 9)], [])
    return points.with_curves([[0, 1], [0, 2, 3]]).with_attribute("id", "curve", [1, 2])


WITH_MESHES = [n for n, d in NODE_TYPES.items() if takes_mesh(d) and "mesh" in d.outputs]


@pytest.mark.parametrize("name", WITH_MESHES)
def test_every_node_keeps_values_on_the_right_curves(name, folder):  # noqa: F811
    """Each curve's points say which curve they began on, and the curve must agree."""
    line = [(x, 0.3, 0.2) for x in (-2, -1, 0, 0.1, 1, 2)]
    curves = curves_of(square(1, y=-3), line, square(2, y=3), [(0, 5, 0), (1, 5, 0), (1, 5, 1)])
    curves = curves.with_attribute(
        "owner", "point", convert(curves, np.arange(4) + 1, "curve", "point")
    )
    curves = curves.with_attribute("label", "curve", ["1", "2", "3", "4"])
    declared = NODE_TYPES[name]
    graph = with_node(setting(folder), "it", declared)
    if name == "remesh":
        graph = graph.with_input("it", "edge_length", 1)
    choices = [
        {key: choice}
        for key, (socket, _) in declared.inputs.items()
        if isinstance(socket, sockets.Choice) and name not in ("set_material", "export_mesh")
        for choice in socket.choices
    ]
    variants = [{}, *choices]
    if "selection" in declared.inputs:
        variants += [inputs | {"selection": Expr("index % 5 == 1")} for inputs in variants]
    outputs = [key for key, s in declared.outputs.items() if isinstance(s, sockets.Geometry)]
    for mesh in (curves, join_meshes([shapes.box(), curves])):
        for inputs, output in ((i, o) for i in variants for o in outputs):
            variant = graph.with_output(Link("it", output))
            for key, value in inputs.items():
                variant = variant.with_input("it", key, value)
            outcome = Evaluator().run(variant, {"mesh": mesh})
            if outcome.error:
                assert "internal error" not in str(outcome.error), inputs
                continue
            result = outcome.mesh
            oracle.assert_sound(result)
            if result.curve_count and "owner" in result.attributes:
                owners = values(result, "owner")
                assert [{owners[p] for p in c} for c in result.curves()] == [
                    {number} for number in values(result)
                ], inputs
                assert values(result, "label") == [str(n or "") for n in values(result)]


def test_conversion_goes_through_the_points():
    mesh = fork()
    assert convert(mesh, np.array([2.0, 4.0]), "curve", "point").tolist() == [3, 2, 4, 4, 0]
    assert convert(mesh, np.arange(5.0), "point", "curve") == pytest.approx([1 / 2, 5 / 3])
    assert convert(mesh, np.arange(5) < 3, "point", "curve").tolist() == [True, False]
    box = shapes.box()
    box = box.with_curves([box.faces()[2]])
    assert np.flatnonzero(convert(box, np.array([True]), "curve", "face")).tolist() == [2]
    assert convert(box, np.array([True]), "curve", "edge").sum() == 4
    with pytest.raises(MeshloomError, match="curve domain cannot be read on the instance"):
        convert(mesh, np.zeros(2), "curve", "instance")


def test_measures_buffers_and_problems():
    mesh = curves_of(square(1, x=5), [(0, 0, 0), (0.1, 0.2, 0.3), (0.3, 0.6, 0.9)])
    assert measure.centres(mesh, "curve")[0].tolist() == [5, 0, 0]
    assert measure.normals(mesh, "curve").tolist() == [[0, 1, 0], [0, 0, 0]]
    assert mesh.draw_buffers().attributes["id"].tolist() == [1] * 4 + [2] * 3
    (problem,) = mesh.with_attribute("w", "curve", [np.nan, 0]).problems()
    assert str(problem) == "1 curve where 'w' is not finite: curve 0 near (5, 0, 0)"


def test_fields_on_curves_that_share_a_point():
    assert field_values(fork(), "curve", "along_curve", "length").tolist() == [4, 3]
    assert field_values(fork(), "curve", "along_curve", "curve").tolist() == [0, 1]
    assert field_values(fork(), "curve", "valence").tolist() == [2, 3]
    found = field_values(fork(), "curve", "value", value=Expr("position.x + index + 10 * id"))
    assert found.tolist() == [12, 21]
    inside = field_values(fork(), "curve", "select_box", "selection", centre=(2, 0, 0))
    assert inside.tolist() == [True, False]


def test_with_curves_keeps_the_values_of_unchanged_curves():
    mesh = fork().with_attribute("color", "curve", [RED, BLUE]).with_curves([[1, 4], [0, 2, 3]])
    assert values(mesh) == [0, 2]
    assert values(mesh, "color") == [[1, 1, 1], BLUE]


def test_the_editor_cuts_curves_and_sets_their_values():
    mesh = curves_of([(0, 0, 0), (1, 0, 0)], [(x, 1, 0) for x in range(5)])
    with mesh.edit() as editor:
        editor.add_attribute("w", "curve", 0.5)
        editor.set_value("w", 1, 2.0)
        editor.delete_point(0)
        editor.delete_point(4)
    assert (values(editor.mesh), values(editor.mesh, "w")) == ([2, 2], [2, 2])


def test_deleting_and_separating_curves_keeps_shared_and_loose_points():
    first = np.array([True, False])
    rest = delete(fork(), first, "curve")
    assert (rest.curves(), values(rest), rest.point_count) == ([[0, 1, 2]], [2], 4)
    taken, other = separate(fork(), first, "curve")
    assert (taken.curves(), values(taken), taken.point_count) == ([[0, 1]], [1], 2)
    assert other == rest


def test_a_welded_curve_takes_after_its_earliest_piece():
    a, b, c = [(2, 0, 0), (1, 0, 0)], [(0, 5, 0), (1, 5, 0)], [(0, 0, 0), (1, 0, 0)]
    assert sorted(values(weld_points(curves_of(a, b, c), 0.01).mesh)) == [1, 2]


def test_an_offset_that_loses_and_merges_curves():
    mesh = curves_of(square(0.1, x=-9), square(3), square(1))
    shrunk = offset_curves(mesh, -0.5)
    lengths = dict(zip(values(shrunk), measure.curve_lengths(shrunk), strict=True))
    assert lengths == pytest.approx({2: 20, 3: 12})


@pytest.mark.parametrize("order", [1, -1])
def test_colours_on_curves_and_on_faces_are_both_kept(order):
    lines = curves_of(square(1, y=3), square(1, y=4))
    colors, sides = np.array([RED, GREEN]), np.linspace(0, 1, 18).reshape(6, 3)
    box = paint(shapes.box(), True, "face", sides)
    joined = join_meshes([box, paint(lines, True, "curve", colors)][::order])
    painted = join_meshes([shapes.box(), lines])
    stored = painted
    for domain, rows in [("face", sides), ("curve", colors)][::order]:
        painted = paint(painted, True, domain, rows)
        stored = store_values(stored, "color", domain, rows)
    for mesh in (joined, painted, stored, join_meshes([joined, Mesh.empty()])):
        assert mesh.attribute("color") == box.attribute("color")
        assert values_on(mesh, "color", "curve").values.tolist() == [RED, GREEN]
        on_points = field_values(mesh, "point", "attribute", name="color")
        assert on_points[mesh.positions[:, 1] == 4].tolist() == [GREEN] * 4
        tubes = sweep_curves(mesh, scale=0.1, sides=3).mesh
        assert values(tubes, "color") == [RED] * 12 + [GREEN] * 12
    more = join_meshes([joined, paint(lines, True, "curve", BLUE), lines])
    found = curve_attributes(more)["color"].values.tolist()
    assert found == [RED, GREEN, BLUE, BLUE, [1, 1, 1], [1, 1, 1]]


def test_colours_on_curves_and_on_points_meet_on_the_points():
    mesh = paint(paint(fork(), True, "point", RED), np.array([True, False]), "curve", BLUE)
    assert values(mesh, "color") == [BLUE, BLUE, RED, RED, RED]
    box = shapes.box()
    box = paint(box.with_curves([box.faces()[0]]), True, "point", RED)
    box = paint(box, True, "curve", BLUE)
    assert values(box, "color") == [RED] * 24
    assert values_on(box, "color", "curve").values.tolist() == [BLUE]


def test_a_material_on_curves_is_not_taken_for_that_of_faces():
    mesh = join_meshes([shapes.box(), fork()]).with_attribute("material", "curve", ["a", "b"])
    assert material_table(mesh) == {}
    mesh = assign_material(mesh, True, "oak", Material())
    assert values(mesh, "material") == ["oak"] * 6
    assert curve_attributes(mesh)["material"].decoded().tolist() == ["a", "b"]


def test_sweep_gives_sides_and_caps_the_values_of_both_inputs():
    dot = [(0, 0, 0), (0, 0, 0), (0, 0, 0)]
    paths = curves_of([(0, 0, 0), (9, 0, 0)], [(0, 0, 0), (0, 0, 9)]).with_positions(
        [*dot[:2], (0, 0, 0), (0, 0, 9)]
    )
    paths = join_meshes([paths, curves_of([(0, 50, 0), (0, 50, 9)])])
    paths = paths.with_attribute("part", "curve", ["dot", "low", "high"])
    paths = with_records(paths, material_attributes("a", Material(metallic=1)))
    profile = curves_of(square(1, x=-3), square(0.5, x=3), square(1, x=3))
    profile = profile.with_attribute("material", "curve", ["a", "hole", "b"])
    profile = with_records(profile, material_attributes("a", Material(roughness=0)))
    mesh = sweep_curves(with_credits(paths, Credits("P")), with_credits(profile, Credits("Q"))).mesh
    x, y, z = measure.centres(mesh, "face").T
    assert values(mesh, "part") == np.where(y > 25, "high", "low").tolist()
    assert values(mesh) == np.where(y > 25, 1, 2).tolist()
    names = np.array(values(mesh, "material"))
    left = np.sign(x[names == "a"][0])
    bore = np.isclose(z, 4.5) & (np.hypot(np.abs(x) - 3, y - 50 * (y > 25)) < 0.6)
    assert (names == np.where(np.sign(x) == left, "a", np.where(bore, "hole", "b"))).all()
    assert material_table(mesh) == {"a": Material(roughness=0)}
    assert part_sizes(mesh).keys() == {"low", "high"}
    assert credits_of(mesh).copyright == "P\nQ"


def test_filled_faces_take_after_the_outline_round_them():
    hole = [(x, 0, z) for x, z in [(0, 0), (1, 0), (1, 1), (0.5, 1.5), (0, 1), (-0.5, 0.5), (0, 0)]]
    mesh = curves_of([(0, 0, 0), (1, 0, 0)], hole, square(3), square(1, 10), square(1, 11.5))
    filled = fill_curves(mesh).mesh
    assert values(filled) == np.where(measure.centres(filled, "face")[:, 0] < 5, 3, 4).tolist()


def test_lathe_and_loft():
    cone = [(0, 5, 0), (1, 5, 0), (0, 6, 0)]
    mesh = curves_of([(1, 9, 0), (1, 10, 0)], upright(square(1, x=3)), cone)
    turned = lathe_curves(mesh, angle=90, segments=3).mesh
    heights = measure.centres(turned, "face")[:, 1]
    assert values(turned) == np.select([heights > 8, heights > 4], [1, 3], 2).tolist()
    lofted = loft_curves(curves_of(*(square(1, y=y) for y in range(3)))).mesh
    assert values(lofted) == (measure.centres(lofted, "face")[:, 1] // 1 + 1).tolist()


@pytest.mark.parametrize("beside", [Mesh.empty, shapes.box])
def test_a_join_renames_the_materials_and_parts_of_curves(beside):
    def wire(metallic):
        mesh = curves_of([(0, 0, 0), (1, 0, 0)])
        for name in ("material", "part"):
            mesh = mesh.with_attribute(name, "curve", "wire")
            mesh = join_meshes([mesh, beside().with_attribute(name, "face", "")])
        mesh = with_records(mesh, material_attributes("wire", Material(metallic=metallic)))
        return with_part_table(mesh, {"wire": Part(data=str(metallic))})

    tubes = sweep_curves(join_models([wire(0), wire(1)]), sides=3, caps=False).mesh
    assert values(tubes, "material") == values(tubes, "part") == ["wire"] * 3 + ["wire_2"] * 3
    assert material_table(tubes) == {"wire": Material(), "wire_2": Material(metallic=1)}
    assert part_tree(tubes) == {"wire": Part(data="0"), "wire_2": Part(data="1")}
