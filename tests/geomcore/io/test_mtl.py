import shutil

import numpy as np
import pytest
from PIL import Image

from geomcore import read_mesh, write_mesh
from geomcore.errors import collect_warnings
from geomcore.io.images import image_bytes, read_pixels
from geomcore.ops.create.primitives import box
from geomcore.scene.credits import Credits
from geomcore.scene.materials import Material, Texture, assign_material
from geomcore.scene.tables import image_table, material_table, with_credits
from tests.geomcore.scene.test_merging import crate

PICTURES = {
    "leaf.png": ("RGBA", (10, 200, 30, 100)),
    "bark.jpg": ("RGB", (90, 60, 30)),
    "grey.png": ("L", 64),
    "light.png": ("L", 200),
    "normals.png": ("RGB", (128, 128, 255)),
}


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "in").mkdir()
    for size, (name, (mode, color)) in enumerate(PICTURES.items(), 2):
        Image.new(mode, (size, 2), color).save(folder / name)
    (folder / "damaged.png").write_bytes(b"\x89PNG")
    return folder


def read(folder, statements, header=""):
    (folder / "a.mtl").write_text(f"{header}\nnewmtl m\n{statements}\n")
    (folder / "a.obj").write_text("mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 0 1 0\nusemtl m\nf 1 2 3\n")
    with collect_warnings() as warnings:
        mesh = read_mesh(folder / "a.obj")
    return mesh, material_table(mesh).get("m"), warnings


def pixel(mesh, texture):
    return read_pixels(texture.image, image_table(mesh))[0][0, 0].tolist()


def test_images_are_held_when_their_files_have_gone(folder, tmp_path):
    original = (folder / "bark.jpg").read_bytes()
    mesh, *_ = read(folder, "map_Kd bark.jpg")
    shutil.rmtree(folder)
    write_mesh(mesh, tmp_path / "b.obj")
    assert (tmp_path / "b_texture1.jpg").read_bytes() == original


@pytest.mark.parametrize(
    ("header", "statements"),
    [
        ("", "map_Pr grey.png\nmap_Pm light.png"),
        ("# Blender 5.3 MTL File", "map_Ns grey.png\nmap_refl light.png"),
    ],
)
def test_grey_maps_become_green_and_blue(folder, header, statements):
    mesh, material, warnings = read(folder, f"Pr 0.2\n{statements}", header)
    assert (material.roughness, material.metallic, warnings) == (1, 1, [])
    assert pixel(mesh, material.metallic_roughness_map)[1:3] == [64, 200]


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("map_Kd leaf.png\nmap_d leaf.png", [10, 200, 30, 100]),
        ("map_Kd normals.png\nmap_d grey.png", [128, 128, 255, 64]),
        ("map_d leaf.png", [255, 255, 255, 100]),
    ],
)
def test_an_opacity_map_becomes_the_base_colours_alpha(folder, statements, expected):
    mesh, material, _ = read(folder, statements)
    assert (material.alpha_mode, pixel(mesh, material.base_color_map)) == ("blend", expected)


@pytest.mark.parametrize(
    ("statements", "alpha"), [("d 0.25", 0.25), ("Tr 0.25", 0.75), ("d 1\nTr 1", 1), ("Tr 1", 1)]
)
def test_dissolve(folder, statements, alpha):
    material = read(folder, f"Pm 0\n{statements}")[1]
    assert (material.alpha, material.alpha_mode) == (alpha, "opaque" if alpha == 1 else "blend")


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("bump grey.png", "'bump' of heights"),
        ("map_Ns grey.png", "'map_ns'"),
        ("map_Pr damaged.png", "damaged.png"),
        ("norm gone.png", "gone.png"),
    ],
)
def test_a_map_that_cannot_be_used_is_a_warning(folder, statement, said):
    _, material, (warning,) = read(folder, f"Pm 1\n{statement}")
    assert (material, said in warning) == (Material(metallic=1), True)


def test_all_that_mtl_holds_comes_back(folder, tmp_path):
    leaf = Texture(str(folder / "leaf.png"), 0, (0.25, 0.5), 0, (2, 3), ("clamp", "clamp"))
    material = Material(
        roughness=0.5,
        metallic=1.0,
        base_color_map=leaf,
        metallic_roughness_map=Texture(leaf.image),
        normal_map=Texture(str(folder / "normals.png")),
        normal_scale=0.5,
        emissive=(1, 0, 0),
        emissive_strength=4,
        emissive_map=Texture(str(folder / "bark.jpg")),
        alpha=0.75,
        alpha_mode="blend",
    )
    write_mesh(assign_material(box(), True, "m", material), tmp_path / "b.obj")
    back = material_table(mesh := read_mesh(tmp_path / "b.obj"))["m"]
    for name in ("base_color_map", "normal_map", "emissive_map"):
        old, new = getattr(material, name), getattr(back, name)
        assert (new[1:], image_bytes(new.image)) == (old[1:], image_bytes(old.image))
    for name in ("normal_scale", "emissive", "emissive_strength", "alpha", "alpha_mode"):
        assert getattr(back, name) == getattr(material, name)
    assert back.roughness * np.array(pixel(mesh, back.metallic_roughness_map)[1]) == 200 * 0.5


def test_what_mtl_cannot_hold_is_named(folder, tmp_path):
    grey = Texture(str(folder / "grey.png"))
    material = Material(
        base_color_map=grey._replace(rotation=1),
        normal_map=grey._replace(uv_set=1),
        occlusion_map=grey,
        alpha_mode="mask",
        double_sided=False,
    )
    with collect_warnings() as warnings:
        write_mesh(assign_material(box(), True, "m", material), tmp_path / "b.obj")
    for loss in ("occlusion", "cutoffs", "single-sided", "rotations", "further UV sets"):
        assert loss in warnings[0]


@pytest.mark.parametrize("suffix", [".obj", ".ply", ".stl", ".off"])
def test_formats_without_a_tree_say_so(tmp_path, suffix):
    with collect_warnings() as warnings:
        write_mesh(with_credits(crate(), Credits("CC0 by A\\")), path := tmp_path / f"a{suffix}")
    assert "the parts' pivots, hierarchy, user data" in warnings[0]
    assert ("credits" in warnings[0]) != (b"CC0 by A" in path.read_bytes())
    assert read_mesh(path).point_count == 8
