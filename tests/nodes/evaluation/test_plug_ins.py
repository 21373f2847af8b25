"""Nodes as a plug-in writes them, with nothing but the public interface of version 1."""

import numpy as np
import pytest

from geomcore import Mesh, MeshloomWarning
from geomcore.scene.credits import Credits
from geomcore.scene.images import image_attributes
from geomcore.scene.materials import Material, Texture, assign_material, with_records
from geomcore.scene.tables import credits_of, image_table, material_table, part_tree, with_credits
from nodes import evaluate, node
from nodes.declare.registry import NODE_TYPES
from nodes.evaluation.evaluator import Evaluator
from tests.geomcore.scene.test_merging import crate
from tests.wiring import chain, from_parameter

GLASS = Material(normal_map=Texture("held.png"), alpha=0.5, alpha_mode="blend")


def model():
    mesh = assign_material(crate(), np.arange(6) < 3, "glass", GLASS)
    return with_credits(with_records(mesh, image_attributes("held.png", b"bytes")), Credits("A"))


def through(change):
    @node("Deform")
    def plug_in(mesh: Mesh) -> Mesh:
        return change(mesh)

    try:
        return evaluate(chain(("it", "plug_in", {}), graph=from_parameter()), {"mesh": model()})
    finally:
        del NODE_TYPES.declared["plug_in"]


def edit(mesh):
    with mesh.edit() as e:
        pass
    return e.mesh


def rebuild(mesh):
    return Mesh.from_faces(mesh.positions * 2, mesh.faces())


def rebuild_with_attributes(mesh):
    result = rebuild(mesh)
    for name, item in mesh.attributes.items():
        result = result.with_attribute(name, item.domain, item.decoded())
    return result


@pytest.mark.parametrize(
    "change", [lambda m: m.with_positions(m.positions * 2), edit, rebuild, rebuild_with_attributes]
)
def test_a_plug_in_keeps_materials_and_parts(change):
    result = through(change)
    assert (material_table(result), part_tree(result)) == ({"glass": GLASS}, part_tree(model()))
    assert (image_table(result)["held.png"].tobytes(), credits_of(result)[0]) == (b"bytes", "A")
    for name in ("material", "part", "uv"):
        assert result.attribute(name) == model().attribute(name)


def test_other_faces_take_the_nearest_with_a_warning():
    def halve(mesh):
        halves = [half for a, b, c, d in mesh.faces() for half in ([a, b, c], [a, c, d])]
        return Mesh.from_faces(mesh.positions, halves)

    with pytest.warns(MeshloomWarning, match="material and part of the nearest"):
        result = through(halve)
    for name in ("material", "part"):
        assert (
            result.attribute(name).decoded() == model().attribute(name).decoded().repeat(2)
        ).all()


def test_what_a_plug_in_removes_stays_removed():
    assert "material" not in through(lambda mesh: mesh.without_attributes("material")).attributes


def test_a_node_reports_the_instances_that_it_realised():
    steps = ("box", "box", {}), ("row", "array", {"count": 5}), ("moved", "transform", {})
    reports = Evaluator().run(chain(*steps, ("poked", "poke", {}), ("flat", "poke", {}))).reports
    assert {key: r.realised for key, r in reports.items() if r.realised} == {"poked": 5}
