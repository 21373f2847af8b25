"""Set Material and Use Material."""

import os

import numpy as np
import pytest
from PIL import Image

from geomcore.scene.images import image_attributes
from geomcore.scene.instances import InstanceGroup, from_groups
from geomcore.scene.materials import Material, Texture, assign_material, with_records
from geomcore.scene.tables import image_table, material_table
from nodes import Expr, Graph, Link
from nodes.evaluation.evaluator import Evaluator
from tests import shapes
from tests.wiring import chain, from_parameter

IMAGES = {
    "image": "base_color_map",
    "emissive_image": "emissive_map",
    "metallic_roughness_image": "metallic_roughness_map",
    "normal_image": "normal_map",
    "occlusion_image": "occlusion_map",
}


def run(folder, evaluator=None, **inputs):
    """The material that Set Material gives a box, and its warnings."""
    graph = chain(("box", "box", {}), ("it", "set_material", inputs), graph=Graph(folder=folder))
    outcome = (evaluator or Evaluator()).run(graph)
    assert outcome.mesh.face_count == 6
    return material_table(outcome.mesh)["material"], [*outcome.reports["it"].warnings]


def test_the_defaults_store_nothing_new(tmp_path):
    Image.new("RGBA", (1, 1)).save(tmp_path / "a.png")
    plain = Material(base_color_map=Texture(str(tmp_path / "a.png")))
    assert run(tmp_path, image="a.png") == (plain, [])


def test_every_factor_arrives(tmp_path):
    given = {
        "alpha": 0.3,
        "alpha_mode": "mask",
        "alpha_cutoff": 0.2,
        "double_sided": False,
        "emissive": (1, 0.5, 0),
        "emissive_strength": 4,
        "normal_scale": 2,
        "occlusion_strength": 0.6,
    }
    assert run(tmp_path, **given) == (Material(**given), [])


def test_nothing_is_silently_without_effect(tmp_path):
    Image.new("RGB", (1, 1), (0, 50, 255)).save(tmp_path / "a.png")
    assert run(tmp_path, alpha=0.5)[0].alpha_mode == "blend"
    assert "does nothing" in run(tmp_path, alpha=0.5, alpha_mode="opaque")[1][0]
    assert run(tmp_path, emissive_image="a.png")[0].emissive == (1, 1, 1)
    assert "'metallic' is 0" in run(tmp_path, metallic_roughness_image="a.png")[1][0]
    assert run(tmp_path, metallic_roughness_image="a.png", metallic=1)[1] == []


def test_uvs_are_tiled_then_turned_then_moved(tmp_path):
    placed = {"tiling": (2, 3, 0), "rotation": 30, "offset": (0.1, 0.2, 0)}
    material, _ = run(tmp_path, image="a.png", uv_set=1, wrap="clamp", filter="nearest", **placed)
    texture = material.base_color_map
    expected = (2 * 0.4 + 3 * 0.7j) * np.exp(1j * np.pi / 6) + 0.1 + 0.2j
    assert texture.uv_matrix() @ (0.4, 0.7, 1) == pytest.approx([expected.real, expected.imag])
    assert (texture.uv_set, texture.wrap, texture.mag_filter) == (1, ("clamp", "clamp"), 0x2600)


@pytest.mark.parametrize("name", IMAGES)
def test_a_missing_or_damaged_image_warns_until_it_is_mended(tmp_path, name):
    evaluator, path = Evaluator(), tmp_path / "a.png"
    assert run(tmp_path, evaluator, **{name: "a.png"})[1] == [f"{path}: there is no such file"]
    path.write_bytes(b"junk")
    assert "not a picture" in run(tmp_path, evaluator, **{name: "a.png"})[1][0]
    Image.new("RGB", (1, 1)).save(path)
    os.utime(path, ns=(1, 1))
    material, warnings = run(tmp_path, evaluator, **{name: "a.png"})
    assert (getattr(material, IMAGES[name]), warnings) == (Texture(str(path)), [])


OAK = Material(roughness=0.9, normal_map=Texture("gone.png"))


def model():
    """Two copies of a pine box, and two of an oak one that holds its image."""
    pine = assign_material(shapes.box(), True, "pine", Material())
    oak = assign_material(shapes.box(), True, "oak", OAK)
    oak = with_records(oak, image_attributes("gone.png", b"bytes"))
    twice = np.tile(np.eye(3, 4), (2, 1, 1))
    return from_groups([InstanceGroup(pine, twice), InstanceGroup(oak, twice)])


def use(**inputs):
    graph = from_parameter().with_node("box", "box")
    return Evaluator().run(chain(("it", "use_material", inputs), graph=graph), {"mesh": model()})


def test_a_material_of_one_prototype_is_used_on_another():
    mesh = use(name="oak", selection=Expr("material == 'pine'")).mesh
    assert mesh.count("instance") == 4
    assert material_table(mesh) == {"oak": OAK}


def test_a_material_from_another_mesh_brings_its_images():
    mesh = use(name="oak", mesh=Link("box"), source=Link("in")).mesh
    assert material_table(mesh) == {"oak": OAK}
    assert image_table(mesh)["gone.png"].tobytes() == b"bytes"


def test_an_unknown_name_is_refused_and_an_empty_one_clears():
    assert "there is no material 'oaks'; did you mean 'oak'?" in str(use(name="oaks").error)
    assert material_table(use(name="").mesh) == {}
