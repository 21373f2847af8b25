"""Material files, buffers and images: how they are read, and how they are found."""

import psutil
import pytest
from PIL import Image

from geomcore import MeshloomError, read_mesh, write_mesh
from geomcore.errors import collect_warnings
from geomcore.io.files import local_file
from geomcore.io.output import exporting
from geomcore.io.references import referenced_files
from geomcore.scene.materials import material_named
from tests import shapes

FACES = "v 0 0 0\nv 1 0 0\nv 0 1 0\nusemtl oak\nf 1 2 3\nusemtl tin\nf 3 2 1\n"


@pytest.fixture
def read(tmp_path):
    Image.new("RGB", (1, 1)).save(tmp_path / "old oak.png")

    def read(line, **libraries):
        for name, text in libraries.items():
            (tmp_path / f"{name}.mtl").write_text(text)
        (tmp_path / "hut.obj").write_text(f"{line}\n{FACES}")
        with collect_warnings() as warnings:
            return read_mesh(tmp_path / "hut.obj"), warnings

    return read


def test_kd_is_linear(read, tmp_path):
    mesh, _ = read("mtllib a.mtl", a="newmtl oak\nKd 0.214041 0 1\nnewmtl tin")
    assert material_named(mesh, "oak").base_color == pytest.approx((0.5, 0, 1), abs=1e-6)
    write_mesh(mesh, tmp_path / "b.obj")
    assert "Kd 0.214041 0 1\n" in (tmp_path / "b.mtl").read_text()


@pytest.mark.parametrize(
    ("options", "place"),
    [
        ("", (1, 1)),
        ("-blendu off -mm 0 1 -clamp on -imfchan r", (1, 1)),
        ("-s 1 1 1 -o 0 0 0 -bm 0.2", (1, 1)),
        ("-s 2 3", (2, 3)),
        ("-o -.5", (0.5, 1)),
    ],
)
def test_the_options_of_a_map(read, tmp_path, options, place):
    mesh, warnings = read("mtllib a.mtl", a=f"newmtl tin\nnewmtl oak\nmap_Kd {options} old oak.png")
    assert material_named(mesh, "oak").image == str(tmp_path / "old oak.png")
    assert material_named(mesh, "oak").base_color_map.uv_matrix() @ (1, 1, 1) == pytest.approx(
        place
    )
    assert not warnings


@pytest.mark.parametrize(
    "line", ["mtllib a.mtl b.mtl", "mtllib a.mtl\nmtllib B.MTL", 'mtllib "a.mtl" "b.mtl"']
)
def test_several_libraries_of_which_the_first_wins(read, line):
    mesh, warnings = read(line, a="newmtl oak\nPm 0.25", b="newmtl oak\nPm 1\nnewmtl tin\nPm 0.5")
    assert [material_named(mesh, name).metallic for name in ("oak", "tin")] == [0.25, 0.5]
    assert not warnings


@pytest.mark.parametrize(
    "name",
    ["https://example.invalid/a", "file:///a", "//server/a", "\\\\server\\a", "data:,a", "a\0"],
)
def test_only_local_paths_are_followed(tmp_path, name):
    with pytest.raises(MeshloomError, match="is not a local file"):
        local_file(tmp_path / "hut.obj", name)


@pytest.mark.parametrize("name", ["maps\\oak.png", "MAPS/Oak.PNG", "C:\\art\\maps\\oak.png"])
def test_a_path_from_another_machine_is_found(tmp_path, name):
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps/oak.png").touch()
    assert local_file(tmp_path / "hut.obj", name).samefile(tmp_path / "maps/oak.png")


def test_the_files_that_a_file_leads_to(read, tmp_path):
    def names(file):
        return {path.name for path in referenced_files(tmp_path / file)}

    mesh, _ = read("mtllib a.mtl gone.mtl", a="newmtl oak\nmap_Kd -s 1 1 old oak.png")
    assert names("hut.obj") == {"a.mtl", "gone.mtl", "hut.mtl", "old oak.png"}
    with collect_warnings():
        write_mesh(mesh.with_attribute("uv", "corner", [[0.0, 1.0]] * 6), tmp_path / "b.ply")
    assert names("b.ply") == {"b_texture1.png"}
    write_mesh(shapes.box(), tmp_path / "c d.gltf")
    assert names("c d.gltf") == {"c d.bin"}


def test_companions_are_not_held_open_together(tmp_path):
    def open_files():
        return len(psutil.Process().open_files())

    with exporting(tmp_path / "a.obj", "y", "text") as output:
        before = open_files()
        names = [output.write_beside(f"_{number}.png", [b"a", b"b"]) for number in range(5)]
        assert open_files() == before
        assert not (tmp_path / names[0]).exists()
    assert [(tmp_path / name).read_bytes() for name in names] == [b"ab"] * 5
