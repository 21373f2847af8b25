"""Reading glTF's materials, images, node tree and shared meshes."""

import json
import math
import random
from contextlib import suppress

import numpy as np
import pytest

from geomcore import MeshloomError, read_mesh, write_mesh
from geomcore.errors import collect_warnings
from geomcore.io.gltf.read import read_gltf
from geomcore.io.images import image_bytes
from geomcore.mesh.attributes import Attribute
from geomcore.scene.credits import Credits
from geomcore.scene.instances import InstanceGroup, from_groups, outer_groups
from geomcore.scene.materials import Material, Texture
from geomcore.scene.tables import credits_of, image_table, material_table, part_sizes, part_tree
from tests.geomcore.io.scene_samples import MID_GREY
from tests.geomcore.io.test_gltf_read import SQUARE, File, picture, slots

CAMERA = {"type": "perspective", "perspective": {"yfov": 1, "znear": 0.1}}
LIGHT = {"type": "point", "intensity": 3}


def scene(*nodes, meshes=1):
    """A file with these nodes, and that many meshes of the same square."""
    file = File()
    inner = {child for node in nodes for child in node.get("children", [])}
    file.update(nodes=list(nodes), meshes=[{"primitives": [file.primitive]} for _ in range(meshes)])
    file["scenes"] = [{"nodes": [n for n in range(len(nodes)) if n not in inner]}]
    return file


def dressed(file):
    """Give a file's square a material that has everything."""
    for number in range(6):
        file.add("textures", source=file.image(picture(seed=number)))
    file["textures"][1]["sampler"] = file.add(
        "samplers", wrapS=33071, wrapT=33648, magFilter=9728, minFilter=9987
    )
    moved = {"KHR_texture_transform": {"offset": [0.5, 0], "rotation": 1, "scale": [2, 3]}}
    coat = {"index": 5, "texCoord": 1, "scale": 4, "extensions": moved}
    file.attribute("TEXCOORD_0", [[0, 0.25]] * 4)
    file.attribute("TEXCOORD_1", [[1, 0.5]] * 4)
    file.attribute("COLOR_0", [[MID_GREY, 0, 1, 0.25]] * 4)
    file["extensionsUsed"] = ["KHR_materials_clearcoat", "KHR_materials_emissive_strength"]
    file.primitive["material"] = file.add(
        "materials",
        name="all",
        pbrMetallicRoughness={
            "baseColorFactor": [1, 0, 1, 0.25],
            "metallicFactor": 0.75,
            "baseColorTexture": {"index": 0},
            "metallicRoughnessTexture": {"index": 1},
        },
        normalTexture={"index": 2, "scale": 2, "extensions": moved},
        occlusionTexture={"index": 3, "strength": 0.5, "texCoord": 1},
        emissiveTexture={"index": 4},
        emissiveFactor=[MID_GREY, 0, 0],
        alphaMode="MASK",
        alphaCutoff=0.125,
        extras={"id": 7},
        extensions={
            "KHR_materials_emissive_strength": {"emissiveStrength": 5},
            "KHR_materials_clearcoat": {"clearcoatFactor": 1, "clearcoatNormalTexture": coat},
        },
    )
    return file


def read_with_warnings(file, folder):
    with collect_warnings() as warnings:
        return file.read(folder), "\n".join(warnings)


def test_the_whole_material_is_kept(tmp_path):
    mesh, warnings = read_with_warnings(dressed(File()), tmp_path)
    material, held = material_table(mesh)["all"], image_table(mesh)
    (tmp_path / "a.GLTF").unlink()
    images = [texture.image for texture in material.textures()]
    assert [image_bytes(image, held) for image in images] == [picture(seed=n) for n in range(6)]
    assert material.emissive == pytest.approx((0.5, 0, 0))
    coat = {"clearcoatFactor": 1, "clearcoatNormalTexture": {"index": 0, "scale": 4}}
    assert json.loads(material.passthrough) == {
        "extensions": {"KHR_materials_clearcoat": coat},
        "extras": {"id": 7},
    }
    assert material._replace(emissive=(), passthrough="") == Material(
        base_color=(1, 0, 1),
        roughness=1,
        metallic=0.75,
        base_color_map=Texture(images[0]),
        metallic_roughness_map=Texture(
            images[1], wrap=("clamp", "mirror"), mag_filter=9728, min_filter=9987
        ),
        normal_map=Texture(images[2], 0, (0.5, 0), 1, (2, 3)),
        normal_scale=2,
        occlusion_map=Texture(images[3], 1),
        occlusion_strength=0.5,
        emissive=(),
        emissive_strength=5,
        emissive_map=Texture(images[4]),
        alpha=0.25,
        alpha_mode="mask",
        alpha_cutoff=0.125,
        double_sided=False,
        passthrough_maps=(Texture(images[5], 1, (0.5, 0), 1, (2, 3)),),
    )
    assert mesh.attribute("material/all/image").text == images[0]
    assert [mesh.attribute(uv).values[0].tolist() for uv in ("uv", "uv_1")] == [[0, 0.75], [1, 0.5]]
    assert mesh.attribute("color").values[0] == pytest.approx([0.5, 0, 1, 0.25])
    assert not warnings


def test_a_bare_file_gains_nothing(tmp_path):
    assert not File().read(tmp_path).attributes


def test_specular_glossiness_becomes_a_dielectric(tmp_path):
    file, name = File(), "KHR_materials_pbrSpecularGlossiness"
    glossy = {"diffuseFactor": [0, 1, 0, 1], "glossinessFactor": 0.75}
    file.primitive["material"] = file.add("materials", name="a", extensions={name: glossy})
    mesh, warnings = read_with_warnings(file, tmp_path)
    assert material_table(mesh) == {"a": Material((0, 1, 0), 0.25, 0, double_sided=False)}
    assert name in warnings


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "WEBP"])
@pytest.mark.parametrize("cut", [False, True])
def test_an_image_beside_the_file_is_held_unless_damaged(tmp_path, kind, cut):
    file, data = dressed(File()), picture(kind, 9)
    (tmp_path / "i").write_bytes(data[:-200] if cut else data)
    file["images"][0] = {"uri": "i"}
    if kind == "WEBP":
        file["textures"][0] = {"extensions": {"EXT_texture_webp": {"source": 0}}}
    mesh, warnings = read_with_warnings(file, tmp_path)
    (tmp_path / "i").unlink()
    assert ("the picture cannot be read" in warnings, mesh.face_count) == (cut, 2)
    assert cut or image_bytes(str(tmp_path / "i"), image_table(mesh)) == data


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda f: f["images"][5].update(uri="data:,no"), "images[5]: this is not a picture"),
        (lambda f: f["images"][2].update(uri=None, bufferView=99), "bufferViews[99]"),
        (lambda f: f["textures"].pop(), "textures[5] is asked for"),
        (lambda f: f["textures"][0].clear(), "not PNG, JPEG or WebP"),
        (lambda f: f["samplers"][0].update(wrapS=1), "unknown wrapS"),
        (lambda f: f["materials"][0].update(extras=[math.nan]), "not finite"),
        (lambda f: f.node.update(extras=json.loads("[" * 99 + "]" * 99)), "too deeply"),
        (lambda f: f.node.update(camera=0), "the camera or light is left out"),
        (lambda f: f.node.update(extensions={"MSFT_lod": {"ids": [0]}}), "left out: MSFT_lod"),
    ],
)
def test_damaged_trimmings_are_only_warnings(tmp_path, damage, message):
    damage(file := dressed(File()))
    mesh, warnings = read_with_warnings(file, tmp_path)
    assert (message in warnings, mesh.face_count) == (True, 2)


def house():
    lamp = {"KHR_lights_punctual": {"light": 0}, "X_own": {"a": 1}, "X_shared": {"entry": 0}}
    file = scene(
        {"name": "house", "translation": [5, 0, 0], "scale": [2, 2, 2], "children": [1, 3, 4]},
        {"translation": [0, 1, 0], "children": [2]},
        {"name": "door", "mesh": 0, "translation": [1, 0, 2], "extras": {"locked": True}},
        {"name": "socket", "translation": [0, 2, 0]},
        {"camera": 0, "extensions": lamp},
    )
    file["extensions"] = {"KHR_lights_punctual": {"lights": [LIGHT]}, "X_shared": {"entries": [1]}}
    file["cameras"] = [CAMERA]
    file["asset"].update(copyright="© Someone", extras={"licence": "CC0"})
    return file


def test_nodes_become_parts(tmp_path):
    mesh, warnings = read_with_warnings(house(), tmp_path)
    tree = part_tree(mesh)
    assert {n: (p.parent, p.matrix[:, 3].tolist(), p.locator) for n, p in tree.items()} == {
        "house": ("", [5, 0, 0], False),
        "door": ("house", [7, 2, 4], False),
        "socket": ("house", [5, 4, 0], True),
        "node_4": ("house", [5, 0, 0], True),
    }
    assert mesh.positions.tolist() == (2 * np.array(SQUARE) + (7, 2, 4)).tolist()
    assert json.loads(tree["door"].data) == {"locked": True}
    passed = {"camera": CAMERA, "light": LIGHT, "extensions": {"X_own": {"a": 1}}}
    assert json.loads(tree["node_4"].passthrough) == passed
    assert credits_of(mesh) == Credits("© Someone", '{"licence": "CC0"}')
    assert warnings.endswith("left out: X_shared")


def test_names_are_made_unique_and_objects_stay_apart(tmp_path):
    names = ["", "a", "a", "a_2", "", "node_4", "b"]
    file = scene(*({"name": name, "mesh": n} for n, name in enumerate(names)), meshes=7)
    file["meshes"][0]["name"] = "b"
    mesh = file.read(tmp_path)
    assert [*part_tree(mesh)] == ["b_2", "a", "a_3", "a_2", "node_4_2", "node_4", "b"]
    assert mesh.point_count == 4 * 7


def test_a_nameless_stretch_is_not_folded_into_a_shear(tmp_path):
    turned = {"name": "a", "mesh": 0, "rotation": [0, 0, 0.6, 0.8]}
    tree = part_tree(scene({"scale": [3, 1, 1], "children": [1]}, turned).read(tmp_path))
    assert tree["a"].parent == "node_0"


def test_a_shared_mesh_is_one_prototype_with_a_part_for_each_copy(tmp_path):
    wheels = [{"name": name, "mesh": 0, "translation": [x, 0, 0]} for x, name in enumerate("ab")]
    mesh = scene(*wheels, {"name": "car", "children": [0, 1]}).read(tmp_path)
    (group,) = outer_groups(mesh)
    assert "part" not in group.mesh.attributes
    assert group.attributes["part"].decoded().tolist() == ["a", "b"]
    assert (part_tree(mesh)["b"].parent, part_tree(mesh)["b"].frame[3]) == ("car", 1)


@pytest.mark.parametrize("name", ["", "leaf"])
def test_plain_copies_have_no_records(tmp_path, name):
    leaves = [{"name": name, "mesh": 0, "translation": [x, 0, 0]} for x in range(3000)]
    file = scene(*leaves, {"name": "tree", "children": [*range(3000)], "translation": [0, 1, 0]})
    file["meshes"][0]["name"] = "blade"
    mesh = file.read(tmp_path)
    (group,) = outer_groups(mesh)
    assert ([*part_tree(mesh)], part_sizes(mesh)) == (["tree"], {"tree": (0, 3000)})
    assert set(group.mesh.attribute("part").decoded()) == {name or "blade"}
    assert group.matrices[:, :, 3].tolist() == [[x, 1, 0] for x in range(3000)]


def listing(file, node):
    columns = {
        "TRANSLATION": file.accessor([[0, 0, 0], [0, 0, 7]]),
        "_COLOR_0": file.accessor([[MID_GREY, 0, 0], [0, 1, 0]]),
        "_AGE": file.accessor([3, 4], "u2"),
    }
    node["extensions"] = {"EXT_mesh_gpu_instancing": {"attributes": columns}}
    return file


def test_listed_copies_keep_their_attributes(tmp_path):
    file = File()
    file.node.update(name="row", scale=[2, 2, 2])
    (group,) = outer_groups(listing(file, file.node).read(tmp_path))
    assert group.matrices[:, 2, 3].tolist() == [0, 14]
    assert group.attributes["color"].values == pytest.approx(np.array([[0.5, 0, 0], [0, 1, 0]]))
    assert group.attributes["age"].values.tolist() == [3, 4]
    assert group.attributes["part"].decoded().tolist() == ["row", "row"]


def tinted():
    file = scene(*({"mesh": n, "translation": [n, 0, 0]} for n in range(3)), meshes=3)
    file.add("materials", name="brick", pbrMetallicRoughness={"baseColorFactor": [0.5, 1, 1, 1]})
    for red in (MID_GREY, 0):
        model = {"baseColorFactor": [0.5 * red, 1, 1, 1]}
        note = {"meshloom_tint": {"of": 0, "color": [red, 1, 1]}}
        file.add("materials", pbrMetallicRoughness=model, extras=note)
    for number, mesh in enumerate(file["meshes"]):
        mesh["primitives"] = [file.primitive | {"material": number}]
    return file


def test_tinted_meshes_are_one_prototype(tmp_path):
    mesh = tinted().read(tmp_path)
    (group,) = outer_groups(mesh)
    assert group.attributes["color"].values[:, 0] == pytest.approx([1, 0.5, 0])
    assert [*material_table(mesh)] == ["brick"]


def test_a_tint_that_another_program_changed_is_a_material(tmp_path):
    file = tinted()
    file["materials"][2]["pbrMetallicRoughness"]["baseColorFactor"] = [0, 0, 1, 1]
    material = material_table(file.read(tmp_path))["material_2"]
    assert (material.base_color, material.passthrough) == ((0, 0, 1), "")


def mutations(text, seed, count):
    chance = random.Random(seed)
    values = [None, True, -1, 0, 1, 2, 3, 2**40, 10**400, 0.5, 1e200, math.nan, "", "\ud800\0"]
    values += [[], [0], [[]], {}, {"index": 0}, {"aTexture": {"index": 1}}, [0, 0, 0], [1e99] * 3]
    for _ in range(count):
        tree = json.loads(text)
        owner, key = chance.choice(list(slots(tree)))
        owner[key] = chance.choice(values)
        yield json.dumps(tree).encode()


def mutation_samples():
    file = dressed(house())
    return [file, tinted(), listing(file := tinted(), file["nodes"][1])]


@pytest.mark.parametrize("seed", range(3))
def test_mutated_scenes_give_a_model_that_can_be_written_or_an_error(tmp_path, seed):
    for data in mutations(json.dumps(mutation_samples()[seed]), seed, 50):
        with collect_warnings(), suppress(MeshloomError):
            write_mesh(read_gltf(data, tmp_path / "a.gltf"), tmp_path / "b.glb")


def shifts(*offsets):
    return np.array([np.column_stack([np.eye(3), offset]) for offset in offsets])


def written_and_read(model, folder, **options):
    write_mesh(model, folder / "b.glb", **options)
    return read_mesh(folder / "b.glb")


def test_a_prototype_with_parts_comes_back_as_one(tmp_path):
    prototype = read_with_warnings(house(), tmp_path)[0]
    matrices, colors = shifts([0, 0, 9], [0, 9, 0]), np.array([[1, 0, 0], [0, 0, 1]], "f4")
    model = from_groups(
        [InstanceGroup(prototype, matrices, {"color": Attribute("instance", colors)})]
    )
    back = written_and_read(model, tmp_path)
    (group,) = outer_groups(back)
    assert (group.matrices == matrices).all()
    assert group.attributes["color"].values == pytest.approx(colors)
    assert (part_tree(back), part_tree(group.mesh)) == ({}, part_tree(prototype))
    assert back.positions == pytest.approx(model.positions)


def test_copies_within_copies_come_back_nested(tmp_path):
    row = from_groups(
        [InstanceGroup(File().read(tmp_path), shifts([0, 0, 0], [2, 0, 0], [4, 0, 0]))]
    )
    model = from_groups([InstanceGroup(row, shifts([0, 0, 0], [0, 2, 0]))])
    back = written_and_read(model, tmp_path)
    assert (back.count("instance"), outer_groups(back)[0].mesh.count("instance")) == (2, 3)
    assert back.positions == pytest.approx(model.positions)


@pytest.mark.parametrize("gpu_instancing", [False, True])
@pytest.mark.parametrize("part", ["", "tree"])
@pytest.mark.parametrize("data", [None, {"a": 1}])
def test_copies_keep_both_part_names(tmp_path, gpu_instancing, part, data):
    leaf = scene({"name": "leaf", "mesh": 0, "extras": data}).read(tmp_path)
    model = from_groups([InstanceGroup(leaf, shifts([0, 0, 9], [0, 9, 0]))])
    model = model.with_attribute("part", "instance", part)
    with collect_warnings() as warnings:
        back = written_and_read(model, tmp_path, gpu_instancing=gpu_instancing)
    (group,) = outer_groups(back)
    assert (part_sizes(back), [*part_tree(group.mesh)]) == ({part: (0, 2)}, ["leaf"])
    assert warnings or part_tree(group.mesh) == part_tree(leaf)


def test_a_model_beside_one_copy_of_itself_keeps_its_parts(tmp_path):
    pair = scene({"name": "a", "mesh": 0}, {"name": "b", "mesh": 0}).read(tmp_path)
    model = from_groups([InstanceGroup(pair), InstanceGroup(pair, shifts([0, 0, 9]))])
    back = written_and_read(model, tmp_path)
    assert part_sizes(back) == {"a": (0, 1), "b": (0, 1), "": (0, 1)}
