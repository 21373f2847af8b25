"""Materials, parts and copies in written glTF, as read by code that shares nothing with ours."""

import json
import struct

import numpy as np
import pytest
from trimesh.transformations import quaternion_matrix

from geomcore import read_mesh, write_mesh
from geomcore.errors import collect_warnings
from geomcore.io.gltf import _write_nodes
from geomcore.ops.arrange.instancing import linear_array
from geomcore.ops.create.primitives import box
from geomcore.scene.instances import instance_count, realised
from geomcore.scene.materials import Material, Texture, assign_material, material_named
from geomcore.scene.parts import Part
from geomcore.scene.tables import with_part_table
from tests.geomcore.io import scene_samples as samples

INSTANCING = "EXT_mesh_gpu_instancing"


def linear(srgb):
    srgb = np.asarray(srgb, float)
    return np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)


def trs(translation=(0, 0, 0), rotation=(0, 0, 0, 1), scale=(1, 1, 1), **_):
    matrix = quaternion_matrix(np.roll(rotation, 1)) * (*scale, 1)
    matrix[:3, 3] = translation
    return matrix


class Glb(dict):
    """A model as it is written, with the `warnings` that gave."""

    def __init__(self, model, folder, **options):
        with collect_warnings() as warnings:
            [self.path] = write_mesh(model, folder / "a.glb", **options)
        data = self.path.read_bytes()
        end = 20 + struct.unpack_from("<I", data, 12)[0]
        super().__init__(json.loads(data[20:end]))
        self.buffer, self.warnings = data[end + 8 :], "\n".join(warnings)

    def view(self, item):
        view = self["bufferViews"][item["bufferView"]]
        return self.buffer[view["byteOffset"] :][: view["byteLength"]]

    def rows(self, index):
        item = self["accessors"][index]
        dtype = {5123: "u2", 5125: "u4", 5126: "f4"}[item["componentType"]]
        return np.frombuffer(self.view(item), dtype).reshape(item["count"], -1)

    def walk(self):
        """Each node, its parent's name and its matrix in the world."""
        waiting = [(index, None, np.eye(4)) for index in self["scenes"][0]["nodes"]]
        for index, parent, above in waiting:
            world = above @ trs(**(node := self["nodes"][index]))
            yield node, parent, world
            waiting += [(child, node.get("name"), world) for child in node.get("children", ())]

    def copies(self, node):
        """The matrix and colour of each time that a node's mesh is drawn."""
        listed = node.get("extensions", {}).get(INSTANCING, {"attributes": {}})["attributes"]
        columns = {key.lower(): self.rows(index) for key, index in listed.items()}
        for row in range(len(columns.get("scale", [1]))):
            own = {key: values[row] for key, values in columns.items()}
            yield trs(**own), own.get("_color_0", 1)

    def drawn(self):
        """For each triangle: its centre, its area vector, and its linear colour."""
        found = []
        for node, _, world in self.walk():
            for item in self["meshes"][node["mesh"]]["primitives"] if "mesh" in node else ():
                points = self.rows(item["attributes"]["POSITION"])[self.rows(item["indices"])[:, 0]]
                color = np.ones(3)
                if "material" in item:
                    model = self["materials"][item["material"]]["pbrMetallicRoughness"]
                    color *= model["baseColorFactor"][:3]
                for local, tint in self.copies(node):
                    matrix = world @ local
                    corners = (points @ matrix[:3, :3].T + matrix[:3, 3]).reshape(-1, 3, 3)
                    areas = np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1))
                    areas *= np.sign(np.linalg.det(world))
                    colors = np.tile(color * tint, (len(corners), 1))
                    found.append(np.hstack([corners.mean(axis=1), areas, colors]))
        return np.vstack(found)


def assert_looks_like(file, model):
    """For a model of parallelograms, each of which is two consecutive triangles."""
    mesh = realised(model)
    points = mesh.corner_points.reshape(-1, 4)
    corners = mesh.positions[points]
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    names = mesh.attribute("material").decoded()
    colors = linear([material_named(mesh, n).base_color if n else (1, 1, 1) for n in names])
    colors *= linear(mesh.attribute("color").values[points[:, 0]])
    wanted = np.hstack([corners.mean(axis=1), areas, colors])
    found = file.drawn().reshape(-1, 2, 9).mean(axis=1)
    assert len(found) == len(wanted)
    assert samples.same_points(found, wanted)


def test_every_map_and_factor_is_written(tmp_path):
    file = Glb(samples.lacquered(tmp_path), tmp_path)
    [material] = file["materials"]
    model = material.pop("pbrMetallicRoughness")
    assert model.pop("baseColorFactor") == pytest.approx([1, samples.MID_GREY, 0, 0.5])
    assert material.pop("emissiveFactor") == pytest.approx([samples.MID_GREY, 0, 1])
    coat = material["extensions"]["KHR_materials_clearcoat"]
    textures = {
        key: file["textures"][info.pop("index")]
        for key, info in (model | material | coat).items()
        if key.endswith("Texture")
    }
    moved = {"KHR_texture_transform": {"offset": [0.25, 0.5], "rotation": 0.3, "scale": [2, 3]}}
    turned = {"KHR_texture_transform": {"rotation": 1}}
    assert model == {
        "metallicFactor": 0.75,
        "roughnessFactor": 0.25,
        "baseColorTexture": {"extensions": moved},
        "metallicRoughnessTexture": {},
    }
    assert coat["clearcoatNormalTexture"] == {"scale": 0.5, "texCoord": 1, "extensions": turned}
    assert material.pop("extensions")["KHR_materials_emissive_strength"] == {"emissiveStrength": 4}
    assert material == {
        "name": "lacquer",
        "normalTexture": {"scale": 2, "texCoord": 1},
        "occlusionTexture": {"strength": 0.5, "texCoord": 1},
        "emissiveTexture": {},
        "alphaMode": "MASK",
        "alphaCutoff": 0.25,
        "extras": {"a": 1},
    }
    sampler = file["samplers"][textures["baseColorTexture"]["sampler"]]
    assert sampler == {"wrapS": 33071, "wrapT": 33648, "magFilter": 9728, "minFilter": 9987}
    for end, texture in (
        ("png", textures["occlusionTexture"]),
        ("jpg", textures["clearcoatNormalTexture"]),
        ("webp", textures["emissiveTexture"]["extensions"]["EXT_texture_webp"]),
    ):
        assert (
            file.view(file["images"][texture["source"]]) == (tmp_path / f"map.{end}").read_bytes()
        )
    assert len(file["images"]) == 4  # The WebP has a PNG fallback.
    assert not file.warnings


def test_uv_sets_are_renumbered_and_tangents_follow_the_normal_maps(tmp_path):
    file = Glb(samples.lacquered(tmp_path), tmp_path)
    [item] = file["meshes"][0]["primitives"]
    columns = {key: file.rows(index) for key, index in item["attributes"].items()}
    x, _, z = columns["POSITION"].T / 2 + 0.5
    assert columns["TEXCOORD_0"] == pytest.approx(np.column_stack([x, 1 - z]))
    assert columns["TEXCOORD_1"] == pytest.approx(np.column_stack([z, 1 - x]))
    # In the second set, the image's right is +Z and its top is +X, which is cross(+Y, +Z).
    assert columns["TANGENT"] == pytest.approx(np.tile((0, 0, 1, 1), (4, 1)))


def test_a_missing_image_of_an_extension_is_a_warning(tmp_path):
    model = samples.lacquered(tmp_path)
    (tmp_path / "map.jpg").unlink()
    file = Glb(model, tmp_path)
    assert file["materials"][0]["extensions"]["KHR_materials_clearcoat"] == {"clearcoatFactor": 1}
    assert "map.jpg" in file.warnings
    assert "TANGENT" not in file["meshes"][0]["primitives"][0]["attributes"]


def test_only_primitives_with_a_normal_map_have_tangents(tmp_path):
    bumpy = Material(normal_map=Texture(str(samples.picture(tmp_path / "a.png"))))
    file = Glb(assign_material(box(), np.arange(6) < 2, "bumpy", bumpy), tmp_path)
    found = [
        ("material" in p, "TANGENT" in p["attributes"]) for p in file["meshes"][0]["primitives"]
    ]
    assert sorted(found) == [(False, False), (True, True)]


@pytest.mark.parametrize("gpu", [False, True])
def test_parts_keep_their_tree_pivots_and_data(tmp_path, gpu):
    file = Glb(samples.furnished(), tmp_path, gpu_instancing=gpu)
    named = {node["name"]: (node, *rest) for node, *rest in file.walk() if "name" in node}
    assert {name: parent for name, (_, parent, _) in named.items()} == {
        "room": None, "table": "room", "stool": "room", "shelf": "room", "lamp": "stool"
    }  # fmt: skip
    for name, (_, _, world) in named.items():
        assert world[:3] == pytest.approx(samples.FRAMES[name], abs=1e-9)
    assert named["room"][0]["extras"] == {"floor": 2}
    assert gpu or ("mesh" in named["stool"][0] and len(file["nodes"]) == 5 + 2)
    lamp, lights = named["lamp"][0], file["extensions"]["KHR_lights_punctual"]["lights"]
    assert file["cameras"][lamp["camera"]] == samples.CAMERA
    assert lights[lamp["extensions"]["KHR_lights_punctual"]["light"]] == samples.LIGHT
    assert lamp["extensions"]["ACME_switch"] == {"on": 1}
    assert "ACME_switch" in file["extensionsUsed"]
    assert (file["asset"]["copyright"], file["asset"]["extras"]) == ("© Ann", {"licence": "CC0"})
    assert_looks_like(file, samples.furnished())
    assert not file.warnings


def test_a_long_chain_of_parts_and_bad_user_data_are_written(tmp_path):
    table = {f"p{i}": Part(f"p{i - 1}") for i in range(1500)}
    table["a"], table["b"] = (
        Part("p1499", data="{"),
        Part("a", data="[NaN, 1e999, 2]", locator=True),
    )
    file = Glb(with_part_table(box(), table), tmp_path)
    assert [node for node, *_ in file.walk()][-1] == {"name": "b", "extras": [None, None, 2]}
    assert "'a' is left out" in file.warnings
    assert "'b' is left out" in file.warnings


def test_a_prototypes_parts_are_written_beneath_each_copy(tmp_path):
    model = samples.coloured(samples.furnished())
    file = Glb(model, tmp_path)
    assert model._realised is None
    lamps = [world[:3, 3] for node, _, world in file.walk() if node.get("name") == "lamp"]
    assert samples.same_points(lamps, model.groups[0].matrices @ (0, 9, 0, 1))
    assert len({p["attributes"]["POSITION"] for m in file["meshes"] for p in m["primitives"]}) == 3
    assert_looks_like(file, model)
    assert file.warnings.endswith(
        "'age', 'kind' of copies are left out; --gpu-instancing keeps those that are numbers"
    )


@pytest.mark.parametrize("gpu", [False, True])
def test_flattening_keeps_the_look_and_warns(tmp_path, monkeypatch, gpu):
    monkeypatch.setattr(_write_nodes, "_SPARE_NODES", 0)
    model = samples.coloured(samples.furnished())
    file = Glb(model, tmp_path, gpu_instancing=gpu)
    assert_looks_like(file, model)
    assert "one level" in file.warnings
    assert "parts within copies are merged" in file.warnings


def test_gpu_instancing_lists_attributes_and_sheared_copies_become_nodes(tmp_path):
    model = samples.coloured(assign_material(box(), True, "red", Material((1, 0.5, 0.5))))
    file = Glb(model, tmp_path, gpu_instancing=True)
    lists = [n["extensions"][INSTANCING]["attributes"] for n in file["nodes"] if "extensions" in n]
    assert [file.rows(each["_AGE"]).ravel().tolist() for each in lists] == [[0, 1], [2]]
    assert len(file["nodes"]) == 2 + 2 * 2
    assert file["extensionsRequired"] == [INSTANCING]
    assert_looks_like(file, model)
    assert "of sheared copies" in file.warnings
    assert file.warnings.endswith("no place for the attributes 'kind'")


@pytest.mark.parametrize("gpu", [False, True])
def test_coloured_copies_come_back(tmp_path, gpu):
    colors = np.random.default_rng(0).random((9, 4))
    brick = assign_material(box(), np.arange(6) < 3, "red", Material((1, 0.5, 0.5)))
    model = linear_array(brick, 9, (2, 0, 0)).with_attribute("color", "instance", colors)
    file = Glb(model, tmp_path, gpu_instancing=gpu)
    for item in file["meshes"][0]["primitives"]:  # Without a material, it would be metal.
        assert file["materials"][item["material"]]["pbrMetallicRoughness"]["metallicFactor"] == 0
    back = read_mesh(file.path)
    [group] = back.groups
    assert instance_count(back) == 9
    assert group.attributes["color"].values == pytest.approx(colors, abs=1e-6)
    assert set(group.mesh.attribute("material").decoded()) == {"", "red"}


def test_too_many_colours_are_rounded_to_a_palette(tmp_path):
    colors = np.random.default_rng(0).random((4200, 3))
    model = linear_array(box(), len(colors), (2, 0, 0)).with_attribute("color", "instance", colors)
    file = Glb(model, tmp_path)
    assert len(file["materials"]) <= 4096
    assert "palette" in file.warnings
    assert "--gpu-instancing" in file.warnings
    used = [file["meshes"][node["mesh"]]["primitives"][0]["material"] for node in file["nodes"]]
    found = np.array([file["materials"][i]["extras"]["meshloom_tint"]["color"] for i in used])
    assert (linear(colors - 1 / 30) <= found).all()
    assert (found <= linear(colors + 1 / 30)).all()


def test_the_numbers_of_curves_go_to_their_vertices(tmp_path):
    model = samples.wires().with_attribute("width", "curve", [0.5, 2])
    file = Glb(model.with_attribute("label", "curve", ["a", "b"]), tmp_path)
    faces, lines, points = (p["attributes"] for p in file["meshes"][0]["primitives"])
    assert file.rows(lines["_WIDTH"]).ravel().tolist() == [0.5] * 3 + [2] * 3
    assert "_WIDTH" not in faces | points
    assert file.warnings.endswith("'label'")
