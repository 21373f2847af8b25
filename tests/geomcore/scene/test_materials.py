import numpy as np
import pytest

from geomcore import MeshloomError, write_mesh
from geomcore.errors import collect_warnings
from geomcore.mesh.join import join_meshes
from geomcore.ops.extrude.faces import extrude_faces
from geomcore.scene.materials import (
    Material,
    Texture,
    assign_material,
    material_named,
    used_materials,
)
from tests import shapes

OAK = Material((0.5, 0.3, 0.1), 0.9, 0.0, Texture("/wood/oak.png"))
GOLD = Material((1.0, 0.8, 0.2), 0.1, 1.0)


def test_materials_survive_an_edit_and_a_join():
    oak = assign_material(shapes.box(), np.arange(6) == 2, "old oak", OAK)
    gold = assign_material(shapes.triangle(), True, "gold", GOLD)
    mesh = join_meshes([extrude_faces(oak, np.arange(6) == 2).mesh, shapes.ell(), gold])
    assert used_materials(mesh) == {"old oak": 5, "gold": 1}
    assert (material_named(mesh, "old oak"), material_named(mesh, "gold")) == (OAK, GOLD)


def test_a_name_has_one_whole_definition():
    gold, oak = (assign_material(shapes.ell(), True, "a", material) for material in (GOLD, OAK))
    assert material_named(join_meshes([gold, oak]), "a") == GOLD
    assert material_named(assign_material(oak, True, "a", GOLD), "a") == GOLD


def test_numbered_materials_become_names():
    numbered = shapes.two_triangles().with_attribute("material", "face", [7, 3])
    mesh = assign_material(numbered, np.array([False, True]), "gold", GOLD)
    assert mesh.attribute("material").decoded().tolist() == ["7", "gold"]
    assert material_named(mesh, "7") is None


def test_a_property_of_the_wrong_kind_is_ignored():
    mesh = assign_material(shapes.ell(), True, "a", GOLD)
    mesh = mesh.with_attribute("material/a/base_color", "mesh", "red")
    assert material_named(mesh, "a") == GOLD._replace(base_color=Material().base_color)


@pytest.mark.parametrize("name", ["", " ", "two\nlines"])
def test_a_material_needs_a_name(name):
    with pytest.raises(MeshloomError, match="needs a name"):
        assign_material(shapes.ell(), True, name, GOLD)


def test_a_format_without_materials_says_so_once(tmp_path):
    mesh = assign_material(shapes.box(), True, "oak", OAK)
    mesh = assign_material(mesh, np.arange(6) == 0, "gold", GOLD)
    with collect_warnings() as warnings:
        write_mesh(mesh, tmp_path / "box.stl")
    assert ["the settings of 2 materials" in warning for warning in warnings] == [True]
