import base64
import io
import json
import math
import random
from contextlib import suppress

import numpy as np
import pytest
from PIL import Image

from geomcore import MeshloomError, read_mesh, write_mesh
from geomcore.errors import collect_warnings
from geomcore.io.gltf.read import read_gltf
from geomcore.io.references import referenced_files
from geomcore.query import measure
from geomcore.scene.instances import InstanceGroup, from_groups, instance_count
from geomcore.scene.materials import Material, Texture, material_named
from tests.geomcore.io import scene_samples as samples

SQUARE = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]]
CODES = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "u4": 5125, "f4": 5126}


def picture(kind="PNG", seed=0):
    stream = io.BytesIO()
    pixels = np.random.default_rng(seed).integers(0, 256, (32, 32, 3), np.uint8)
    Image.fromarray(pixels).save(stream, kind)
    return stream.getvalue()


class File(dict):
    """A glTF file made by hand: at first, a square as a triangle strip."""

    def __init__(self, mode=5, points=SQUARE):
        self.primitive, self.node = {"attributes": {}, "mode": mode}, {"mesh": 0}
        self.update(asset={"version": "2.0"}, nodes=[self.node], scenes=[{"nodes": [0]}])
        self["meshes"] = [{"primitives": [self.primitive]}]
        self.attribute("POSITION", points)

    def add(self, table, **entry):
        self.setdefault(table, []).append(entry)
        return len(self[table]) - 1

    def view(self, rows, dtype, **more):
        data = np.array(rows, dtype).tobytes()
        uri = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
        buffer = self.add("buffers", uri=uri, byteLength=len(data))
        return self.add("bufferViews", buffer=buffer, byteLength=len(data), **more)

    def accessor(self, rows, dtype="f4", **more):
        kind = "SCALAR" if np.ndim(rows) == 1 else f"VEC{len(rows[0])}"
        more |= {"bufferView": self.view(rows, dtype), "componentType": CODES[dtype]}
        return self.add("accessors", count=len(rows), type=kind, **more)

    def attribute(self, name, *args, **more):
        self.primitive["attributes"][name] = self.accessor(*args, **more)

    def image(self, data):
        return self.add("images", uri="data:image/png;base64," + base64.b64encode(data).decode())

    def read(self, folder, encoding="utf-8"):
        (folder / "a.GLTF").write_text(json.dumps(self), encoding)
        return read_mesh(folder / "a.GLTF")


@pytest.mark.parametrize(
    ("mode", "faces", "curves"),
    [
        (0, [], []),
        (1, [], [[0, 1], [2, 3]]),
        (2, [], [[0, 1, 2, 3, 0]]),
        (3, [], [[0, 1, 2, 3]]),
        (5, [[0, 1, 2], [1, 3, 2]], []),
        (6, [[1, 2, 0], [2, 3, 0]], []),
    ],
)
def test_primitive_modes(tmp_path, mode, faces, curves):
    mesh = File(mode).read(tmp_path)
    assert (mesh.positions.tolist(), mesh.faces(), mesh.curves()) == (SQUARE, faces, curves)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_other_encodings(tmp_path, encoding):
    assert File().read(tmp_path, encoding) == File().read(tmp_path)


def test_welding_keeps_seams_on_corners(tmp_path):
    file = File(4, np.take(SQUARE, [0, 1, 2, 1, 3, 2], axis=0))
    file.attribute("COLOR_0", [[samples.MID_GREY] * 3] * 3 + [[1, 1, 1]] * 3)
    mesh = file.read(tmp_path)
    assert mesh.point_count == 4
    assert mesh.attribute("color").values[:, 0] == pytest.approx([0.5] * 3 + [1] * 3)


def test_nested_and_mirrored_transforms(tmp_path):
    file = File()
    file.attribute("NORMAL", [[0, 0, 1]] * 4)
    file.node.update(name="leaf", scale=[-2, 1, 1], rotation=[0, 0, 0.5**0.5, 0.5**0.5])
    shift = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 10, 20, 30, 1]
    file["scenes"] = [{"nodes": [file.add("nodes", children=[0], matrix=shift)]}]
    mesh = file.read(tmp_path)
    assert mesh.positions == pytest.approx(
        np.array([(10 - y, 20 - 2 * x, 30) for x, y, _ in SQUARE])
    )
    assert measure.face_normals(mesh)[:, 2] == pytest.approx([1, 1])
    assert mesh.attribute("normal").values[:, 2] == pytest.approx([1] * 6)
    assert set(mesh.attribute("part").decoded()) == {"leaf"}


def packed():
    """Interleaved, quantised, sparse and instanced, with a texture transform."""
    file = File()
    file["extensionsRequired"] = ["KHR_mesh_quantization", "KHR_texture_transform"]
    rows = [[32767 * x, -32768 * y, 0, 0, x, y] for x, y, _ in SQUARE]
    shared = {"bufferView": file.view(rows, "i2", byteStride=12), "componentType": 5122, "count": 4}
    sparse = {
        "count": 1,
        "indices": {"bufferView": file.view([3], "u1"), "componentType": 5121},
        "values": {"bufferView": file.view([32767] * 3, "i2")},
    }
    file.primitive["attributes"] = {
        "POSITION": file.add("accessors", **shared, type="VEC3", normalized=True, sparse=sparse),
        "TEXCOORD_1": file.add("accessors", **shared, type="VEC2", byteOffset=8),
    }
    file.primitive["indices"] = file.accessor([0, 1, 2, 3], "u1")
    moved = {"offset": [0, 1], "rotation": math.pi / 2, "scale": [0.5, 0.25], "texCoord": 1}
    use = {"index": file.add("textures", source=0), "extensions": {"KHR_texture_transform": moved}}
    file.image(picture())
    file.primitive["material"] = file.add(
        "materials", pbrMetallicRoughness={"baseColorTexture": use}
    )
    moves = {"TRANSLATION": file.accessor([[0, 0, 0], [0, 0, 7]])}
    file.node["extensions"] = {"EXT_mesh_gpu_instancing": {"attributes": moves}}
    return file


def test_packed_accessors_and_extensions(tmp_path):
    mesh = packed().read(tmp_path)
    assert instance_count(mesh) == 2
    assert mesh.positions[4:].tolist() == [[0, 0, 7], [1, 0, 7], [0, -1, 7], [1, 1, 8]]
    # A quarter turn and this offset put the image's lower left corner first, with U going up.
    texture, uvs = material_named(mesh, "material_0").base_color_map, mesh.attribute("uv_1").values
    assert (texture.uv_set, uvs[:3].tolist()) == (1, [[0, 1], [1, 1], [0, 0]])
    places = np.column_stack([uvs[:3], np.ones(3)]) @ texture.uv_matrix().T
    assert places == pytest.approx(np.array([[0, 0], [0, 0.5], [0.25, 0]]))


def test_files_beside_it_are_found_and_followed(tmp_path):
    file = File()
    (tmp_path / "é b.bin").write_bytes(np.array(SQUARE, "f4").tobytes())
    file["buffers"][0]["uri"] = "%C3%A9%20b.bin"
    use = {"index": file.add("textures", source=file.add("images", uri="gone é.png"))}
    file.primitive["material"] = file.add(
        "materials", pbrMetallicRoughness={"baseColorTexture": use}
    )
    with collect_warnings() as warnings:
        mesh = file.read(tmp_path)
    assert warnings == [f"{tmp_path / 'gone é.png'}: there is no such file"]
    assert material_named(mesh, "material_0") == Material(
        (1, 1, 1), 1, 1, Texture(str(tmp_path / "gone é.png")), double_sided=False
    )
    assert referenced_files(tmp_path / "a.GLTF") == [tmp_path / "é b.bin", tmp_path / "gone é.png"]


def test_materials_of_one_name_stay_apart(tmp_path):
    file = File()
    file["meshes"][0]["primitives"] = [
        file.primitive | {"material": file.add("materials", name="a", pbrMetallicRoughness=model)}
        for model in ({}, {"metallicFactor": 0})
    ]
    assert file.read(tmp_path).attribute("material").decoded().tolist() == ["a", "a", "a.2", "a.2"]


def test_what_is_left_out_is_named(tmp_path):
    file = File()
    file.update(skins=[{}], animations=[{}], materials=[{}], cameras=[{}], extras={"a": 1})
    file.primitive.update(targets=[{}], extras=[1], extensions={"KHR_materials_variants": {}})
    file["meshes"][0]["extras"] = file["scenes"][0]["extras"] = {"a": 1}
    file.add("scenes", nodes=[file.add("nodes")])
    file.attribute("TANGENT", [[1, 0, 0, 1]] * 4)
    file.node["name"] = "wired"
    file["meshes"][0]["primitives"].append({"attributes": {"POSITION": 0}, "mode": 1})
    with collect_warnings() as warnings:
        file.read(tmp_path)
    assert warnings[0].partition("left out: ")[2].split(", ") == [
        "KHR_materials_variants",
        "animations",
        "cameras that are not in the scene",
        "materials that are not used",
        "morph targets",
        "nodes that are not in the scene",
        "other scenes",
        "skins",
        "tangents (MikkTSpace's are used)",
        *(f"the extras of {x}" for x in ("meshes", "primitives", "the file", "the scene")),
        "the parts of points and lines",
    ]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda f: f.node.update(children=[0]), r"nodes\[0\].*cycle"),
        (lambda f: f.node.update(scale=[math.nan, 1, 1]), "not a finite number"),
        (lambda f: f.node.update(mesh=1), r"meshes\[1\] is asked for"),
        (lambda f: f.update(extensionsRequired=["KHR_draco_mesh_compression"]), "Draco"),
        (lambda f: f.update(extensionsRequired=["EXT_meshopt_compression"]), "meshopt"),
        (lambda f: f.update(asset={"version": "1.0"}), "only glTF 2"),
        (lambda f: f["accessors"][0].update(count=10**12), "end at byte"),
        (lambda f: f["accessors"][0].update(count=10**8, bufferView=None), "more than the file"),
        (lambda f: f["buffers"][0].update(byteLength=49), "cut off after 48"),
        (lambda f: f["buffers"][0].update(uri="https://example.invalid/a"), "not a local file"),
        (lambda f: f.primitive.update(indices=f.accessor([0, 1, 4], "u4")), "index 4 is out"),
        (lambda f: f.primitive.update(mode=4), "whole triangles"),
        (lambda f: f.attribute("POSITION", [[0, math.inf, 0]] * 3), "value 0 is not finite"),
        (lambda f: f.attribute("NORMAL", [[0, 1, 0]]), "1 values for 4 positions"),
    ],
)
def test_damage_is_named(tmp_path, damage, message):
    damage(file := File())
    with pytest.raises(MeshloomError, match=rf"a\.GLTF: .*{message}"):
        file.read(tmp_path)


def mesh_or_error(data, path):
    with collect_warnings(), suppress(MeshloomError):
        mesh = read_gltf(data, path)
        assert np.isfinite(mesh.positions).all()
        assert (mesh.corner_points < mesh.point_count).all()


def slots(value):
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        if isinstance(inner, dict | list):
            yield from slots(inner)


def rich_sample(folder, suffix):
    copies = samples.copies(samples.wires(), [samples.LINEAR_MAPS["sheared"]] * 2)
    mesh = from_groups([InstanceGroup(samples.panel(folder)), InstanceGroup(copies)])
    return write_mesh(mesh, folder / f"rich{suffix}")[0]


@pytest.mark.parametrize("seed", range(4))
def test_mutated_json_gives_a_mesh_or_an_error(tmp_path, seed):
    path, chance = rich_sample(tmp_path, ".gltf"), random.Random(seed)
    text = json.dumps(packed()) if seed % 2 else path.read_text()
    values = [None, True, -1, 0, 1, 2, 3, 5125, 2**40, 10**400, 0.5, 1e200, math.nan]
    values += ["", "VEC2", "\ud800\0", "x" * 300, [], [0], [[]], {}]
    for _ in range(200):
        tree = json.loads(text)
        owner, key = chance.choice(list(slots(tree)))
        owner[key] = chance.choice(values)
        mesh_or_error(json.dumps(tree).encode(), path)


@pytest.mark.parametrize("seed", range(2))
def test_mutated_bytes_give_a_mesh_or_an_error(tmp_path, seed):
    path, chance = rich_sample(tmp_path, ".glb"), random.Random(seed)
    original = path.read_bytes()
    for _ in range(150):
        data = bytearray(original)
        data[chance.randrange(chance.choice([24, len(data), len(data)]))] = chance.randrange(256)
        mesh_or_error(bytes(data), path)
        with pytest.raises(MeshloomError):
            read_gltf(original[: chance.randrange(len(original))], path)
