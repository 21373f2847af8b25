import json
import subprocess
from itertools import product

import numpy as np
import pytest
import trimesh

from geomcore import Mesh, MeshloomError, read_mesh, write_mesh
from geomcore.errors import collect_warnings
from geomcore.io.images import image_bytes, read_pixels
from geomcore.ops.create import primitives
from geomcore.query import measure
from geomcore.scene.instances import InstanceGroup, from_groups, instance_count
from geomcore.scene.materials import Material, Texture, assign_material, material_named
from tests import shapes
from tests.geomcore.io import scene_samples as samples
from tools.prepare import VALIDATOR

VALIDATE = """
const fs = require("fs"), path = require("path"), [home, ...files] = process.argv.slice(1);
const read = file => new Uint8Array(fs.readFileSync(file));
Promise.all(files.map(file => require(home).validateBytes(read(file), {
    externalResourceFunction: async uri => read(path.join(file, "..", decodeURIComponent(uri))),
}))).then(reports => console.log(JSON.stringify(reports.map(report => report.issues.messages))));
"""


def round_trip(mesh, path):
    write_mesh(mesh, path)
    return read_mesh(path)


def test_the_khronos_validator_finds_no_errors_or_warnings(tmp_path):
    assert VALIDATOR.exists(), "run `make dev` to install the validator"
    box, panel = shapes.box(), samples.panel(tmp_path)
    meshes = [make() for make in shapes.ALL] + [shapes.decorated(make()) for make in shapes.ALL]
    meshes += [
        panel,
        panel.without_attributes("uv"),
        samples.panel(tmp_path, "wood.tga"),
        samples.panel(tmp_path, "wood.jpg"),
        samples.wires(),
        samples.copies(panel, samples.LINEAR_MAPS.values()),
        box.with_positions(np.zeros((8, 3))),
        box.with_attribute("normal", "corner", np.zeros((24, 3))),
        box.with_attribute("color", "face", np.tile((7, -1, 0.5), (6, 1))),
        assign_material(box, True, "wild", Material((2, -1, 0), 7, -3, Texture("missing.png"))),
        Mesh.from_faces(np.eye(3), [[0, 0, 1]]),
        Mesh.from_faces(np.eye(3), []),
        primitives.grid(1, 1, 255, 255),  # 65,536 vertices
    ]
    wild = Texture(str(samples.picture(tmp_path / "a.png")), 0, (np.nan, 1), np.inf, mag_filter=3)
    wild = Material(normal_map=wild, normal_scale=np.nan, alpha_mode="mask", alpha_cutoff=-1)
    meshes += [samples.lacquered(tmp_path), assign_material(panel, True, "wild", wild)]
    scenes = [samples.furnished(), samples.lacquered(tmp_path).without_attributes("uv_2")]
    scenes += [samples.coloured(each) for each in (samples.furnished(), panel, samples.wires())]
    with collect_warnings():
        paths = [
            write_mesh(mesh, tmp_path / f"{index} é#%{suffix}", gpu_instancing=gpu)[0]
            for index, (mesh, gpu) in enumerate(
                [*product(meshes + scenes, [False]), *product(scenes, [True])]
            )
            for suffix in (".glb", ".gltf")
        ]
    run = subprocess.run(["node", "-e", VALIDATE, VALIDATOR, *paths], capture_output=True)
    assert run.returncode == 0, run.stderr
    reports = zip(paths, json.loads(run.stdout), strict=True)
    assert not [(path.name, m) for path, found in reports for m in found if m["severity"] < 2]


@pytest.mark.parametrize("suffix", [".glb", ".gltf"])
def test_trimesh_finds_the_area_uvs_and_materials(tmp_path, suffix):
    [path, *_] = write_mesh(samples.panel(tmp_path), tmp_path / f"panel{suffix}")
    areas = {}
    for piece in trimesh.load(path, process=False).geometry.values():
        material = piece.visual.material
        areas[material.name] = areas.get(material.name, 0) + piece.area
        assert piece.visual.uv == pytest.approx(piece.vertices[:, ::2] / 2 + 0.5)
        if material.name == "wood":
            assert material.baseColorTexture.getpixel((0, 0)) == (255, 0, 0)
        else:
            assert material.baseColorFactor.tolist() == [round(255 * samples.MID_GREY), 0, 255, 255]
            assert (material.roughnessFactor, material.metallicFactor) == (0.25, 1)
    assert areas == pytest.approx({"wood": 3, samples.ODD_NAME: 1})


@pytest.mark.parametrize("name", samples.LINEAR_MAPS)
def test_copies_share_a_mesh_and_land_in_the_right_place(tmp_path, name):
    mesh = samples.copies(shapes.prism(), [samples.LINEAR_MAPS[name]] * 2)
    back = round_trip(mesh, tmp_path / "copies.glb")
    assert mesh._realised is None
    assert instance_count(back) == 2
    assert samples.same_points(back.positions, mesh.positions)
    scene = trimesh.load(tmp_path / "copies.glb")
    [source] = scene.geometry.values()
    placed = [scene.graph[node][0] for node in scene.graph.nodes_geometry]
    points = np.vstack([trimesh.transform_points(source.vertices, matrix) for matrix in placed])
    assert samples.same_points(points, mesh.positions)


def test_an_embedded_image_survives_another_export(tmp_path):
    back = round_trip(samples.panel(tmp_path), tmp_path / "a.glb")
    original = (tmp_path / "wood é.png").read_bytes()
    (tmp_path / "wood é.png").unlink()
    image = material_named(round_trip(back, tmp_path / "b.gltf"), "wood").image
    assert image_bytes(image) == original
    assert read_pixels(image)[0][0, 0].tolist() == [0, 0, 255, 255]
    write_mesh(shapes.box(), tmp_path / "b.gltf")
    with pytest.raises(MeshloomError, match="no longer in this file"):
        image_bytes(image)


def test_names_colours_and_attributes_come_back(tmp_path):
    back = round_trip(samples.panel(tmp_path), tmp_path / "a.glb")
    assert back.point_count == 8 + 4  # Parts are not welded to each other.
    assert sorted(back.attribute("part").decoded()) == [samples.ODD_NAME] * 2 + ["lid"] * 6
    assert back.attribute("color").values == pytest.approx(np.full((12, 4), 0.5))
    assert back.attribute("height").values == pytest.approx(back.positions[:, 0])
    assert material_named(back, samples.ODD_NAME).base_color == pytest.approx((0.5, 0, 1))


def test_curves_and_loose_points_come_back(tmp_path):
    mesh = samples.wires()
    back = round_trip(mesh, tmp_path / "a.glb")
    assert back.curves() == mesh.curves()
    assert np.array_equal(back.positions[8:], mesh.positions[8:])


@pytest.mark.parametrize("seed", range(12))
def test_random_triangles_come_back(tmp_path, seed):
    random = np.random.default_rng(seed)
    faces = [random.permutation(12)[:3] for _ in range(20)]
    mesh = Mesh.from_faces(random.normal(size=(12, 3)).astype("f4"), faces)
    mesh = mesh.with_attribute("uv", "corner", random.random((60, 2)))
    mesh = mesh.with_attribute("color", "corner", random.random((60, 3)))
    back = round_trip(mesh, tmp_path / f"a{['.glb', '.gltf'][seed % 2]}")
    assert back.point_count == 12
    assert np.array_equal(back.positions[back.corner_points], mesh.positions[mesh.corner_points])
    for name in ("uv", "color"):
        assert back.attribute(name).values == pytest.approx(mesh.attribute(name).values, abs=1e-6)
    assert back.attribute("normal").values == pytest.approx(
        measure.normals(mesh, "corner"), abs=1e-6
    )


@pytest.mark.parametrize("suffix", [".glb", ".gltf", ".usda", ".usdc", ".usdz"])
@pytest.mark.filterwarnings("ignore:.*kept only as displayColor")
def test_the_bytes_are_the_same_in_any_folder(tmp_path, suffix):
    results = []
    for folder in (tmp_path / "one", tmp_path / "another"):
        folder.mkdir()
        panel = samples.panel(folder)
        mesh = from_groups(
            [
                InstanceGroup(panel),
                InstanceGroup(samples.copies(panel, samples.LINEAR_MAPS.values())),
            ]
        )
        results.append([path.read_bytes() for path in write_mesh(mesh, folder / f"a{suffix}")])
    assert results[0] == results[1]


def test_what_is_left_out_is_named(tmp_path):
    with collect_warnings() as warnings:
        write_mesh(shapes.decorated(shapes.box()), tmp_path / "a.glb")
    assert [w.partition("attributes ")[2] for w in warnings] == ["'edge_id', 'sharp', 'title'"]


def test_a_position_beyond_single_precision_is_refused(tmp_path):
    with pytest.raises(MeshloomError, match="too large for glTF"):
        write_mesh(shapes.box(), tmp_path / "a.gltf", scale=1e60)
    assert not list(tmp_path.iterdir())
