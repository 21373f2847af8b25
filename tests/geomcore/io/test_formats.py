"""What holds for OBJ, PLY, STL and OFF alike."""

import numpy as np
import pytest
import trimesh
from PIL import Image

from geomcore import MeshloomError, read_mesh, write_mesh
from geomcore.errors import collect_warnings
from geomcore.runtime.kernel import forced
from geomcore.scene.materials import Material, Texture, assign_material, material_named
from tests import oracle, shapes

KINDS = ["obj text", "off text", "stl text", "stl binary", "ply text", "ply binary"]
KINDS.append("ply big_endian")


def written(mesh, folder, kind):
    suffix, encoding = kind.split()
    with collect_warnings() as warnings:
        write_mesh(mesh, folder / f"a b.{suffix}", encoding=encoding)
    return folder / f"a b.{suffix}", warnings


@pytest.mark.parametrize("kind", KINDS)
def test_round_trip(any_mesh, kind, tmp_path):
    back = read_mesh(written(any_mesh, tmp_path, kind)[0])
    if "stl" in kind:
        assert back.face_count == any_mesh.corner_count - 2 * any_mesh.face_count
    else:
        assert back.faces() == any_mesh.faces()
        assert np.array_equal(back.positions, any_mesh.positions)


@pytest.mark.parametrize("kind", KINDS)
def test_an_outside_reader_agrees(kind, tmp_path):
    path, _ = written(shapes.primitives.box((1, 2, 3)), tmp_path, kind)
    other = trimesh.load_mesh(path, process=False)
    assert (other.volume, other.area) == pytest.approx((6, 22))
    assert oracle.is_solid(read_mesh(path))


@pytest.mark.parametrize("kind", KINDS[4:])
def test_ply_keeps_attributes_and_curves(kind, tmp_path):
    mesh = shapes.decorated(shapes.prism()).with_curves([[0, 4, 2]])
    path, warnings = written(mesh, tmp_path, kind)
    assert read_mesh(path) == mesh.without_attributes("edge_id", "sharp", "title")
    assert "'edge_id', 'sharp', 'title'" in warnings[0]


def test_obj_carries_its_materials_and_curves(tmp_path):
    Image.new("RGB", (2, 2), "red").save(tmp_path / "oak.png")
    oak = Material((0.1, 0.2, 0.3), 0.25, 1.0, Texture(str(tmp_path / "oak.png")))
    mesh = assign_material(shapes.box(), True, "old oak", oak).with_curves([[0, 7]])
    back = read_mesh(written(mesh, tmp_path / "out", "obj text")[0])
    copy = tmp_path / "out" / "a b_texture1.png"
    color, *rest = material_named(back, "old oak")[:4]
    assert (color, rest) == (pytest.approx(oak.base_color), [0.25, 1.0, Texture(str(copy))])
    assert back.curves() == [[0, 7]]


@pytest.mark.parametrize("kind", KINDS)
def test_a_mutated_file_gives_a_mesh_or_a_clean_error(kind, tmp_path):
    path, _ = written(shapes.decorated(shapes.prism()).with_curves([[0, 4]]), tmp_path, kind)
    data, rng = path.read_bytes(), np.random.default_rng(0)
    pieces = [b"", b"-1", b"9" * 12, b" ", b"\n", b"\xff\xff", b"\0", b"1e300", b".5", b"#"]
    for _ in range(200):
        at, cut = rng.integers(len(data)), rng.choice([0, 1, 2, 9, len(data)])
        path.write_bytes(data[:at] + pieces[rng.integers(len(pieces))] + data[at + cut :])
        with forced("interpreted"), collect_warnings():
            try:
                mesh, message = read_mesh(path), str(path)
                assert mesh.corner_points.max(initial=-1) < mesh.point_count
                assert np.isfinite(mesh.positions).all()
            except MeshloomError as error:
                message = str(error)
        assert message.startswith(str(path))
