import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st

from geomcore import Mesh, MeshloomError, MeshloomWarning, read_mesh, write_mesh
from geomcore.errors import collect_warnings
from geomcore.runtime.kernel import forced
from tests import oracle, shapes

CLEAN = """\
v 0 0 0
v 1 0 0
v 1 1 0
v 0 1 0
v 2 0.5 0
vt 0 0
vt 1 0
vt 0.5 1
usemtl Tür
f 1/1 2/2 3/3 4/1
f 2/1 5/2 3/3
"""


@pytest.fixture
def read(tmp_path):
    def read(data, name="model.obj"):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return read_mesh(tmp_path / name)

    return read


@pytest.fixture
def round_trip(tmp_path):
    def round_trip(mesh):
        write_mesh(mesh, tmp_path / "out.obj")
        return read_mesh(tmp_path / "out.obj")

    return round_trip


def test_polygons_and_seams_stay(read):
    mesh = read(CLEAN)
    assert mesh.faces() == [[0, 1, 2, 3], [1, 4, 2]]
    assert mesh.attribute("uv").values[[1, 4]].tolist() == [[1, 0], [0, 0]]
    assert mesh.attribute("material").decoded().tolist() == ["Tür", "Tür"]


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" ", "\t "),
        CLEAN.rstrip(),
        CLEAN.replace(" 3/3", " \\\n3/3"),
        CLEAN.replace("v 1 0 0", "  v +1. .0 0e0 1 # a point"),
        CLEAN.replace("2/1 5/2 3/3", "-4/-3 -1/-2 -3/-1"),
    ],
    ids=range(12),
)
def test_other_spellings_read_the_same(read, data):
    assert read(data, "Modèle 1.OBJ") == read(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("v 1 1 0", "v 1 1", "line 3: .*cut off"),
        ("v 1 1 0", "v 1 nan 0", "line 3: 'nan' is not a finite number"),
        ("v 1 1 0", "v 1 1e999 0", "line 3: '1e999' is not a finite number"),
        ("0.5 0", "0,5 0", "line 5: '0,5' has a decimal comma"),
        ("5/2", "6/2", "line 11: the face uses point 6, but the file has 5 points"),
        ("5/2", "5/4", "line 11: the face uses UV 4"),
        ("5/2", "0/2", "line 11: '0/2' refers to nothing"),
        ("5/2", "99999999999999999999999", "line 11: .*refers to nothing"),
        ("5/2 3/3", "5/2", "line 11: .*fewer than 3"),
        (CLEAN, "", "empty"),
        (CLEAN, "<html>", "line 1: '<html>' is not an OBJ statement"),
    ],
)
def test_damage_is_named_with_its_line(read, old, new, message):
    with pytest.raises(MeshloomError, match=f"model.obj.*{message}"):
        read(CLEAN.replace(old, new))


def test_nothing_is_dropped_silently(read, round_trip):
    with pytest.warns(MeshloomWarning, match="left out 1 point element"):
        read(CLEAN + "p 1 2\n")
    with pytest.warns(MeshloomWarning, match="no place for the attribute 'weight'"):
        round_trip(shapes.box().with_attribute("weight", "point", 1.0))


def test_round_trip(any_mesh, round_trip):
    random = np.random.default_rng(0).random
    mesh = any_mesh
    if mesh.face_count:
        mesh = mesh.with_attribute("uv", "corner", random((mesh.corner_count, 2)))
        mesh = mesh.with_attribute("normal", "corner", random((mesh.corner_count, 3)))
        mesh = mesh.with_attribute("color", "point", random((mesh.point_count, 3)))
        mesh = mesh.with_attribute(
            "part", "face", [f"part #{f // 2}" for f in range(mesh.face_count)]
        )
    assert round_trip(mesh) == mesh


@pytest.mark.parametrize("mode", ["interpreted", "compiled"])
def test_every_number_is_written_and_read_exactly(mode, round_trip, tmp_path):
    rng = np.random.default_rng(1)
    values = rng.normal(size=(1500, 3)) * 10.0 ** rng.integers(-40, 40, (1500, 1))
    values[:300] = rng.normal(size=(300, 3)).round(3)
    with forced(mode):
        assert np.array_equal(round_trip(Mesh.from_faces(values, [])).positions, values)
    assert np.array_equal(np.loadtxt(tmp_path / "out.obj", usecols=(1, 2, 3)), values)


def test_a_name_cannot_become_geometry(round_trip):
    mesh = round_trip(shapes.triangle().with_attribute("material", "face", "a\nv 9 9 9\\"))
    assert oracle.counts(mesh) == (3, 3, 1)


def test_an_outside_reader_agrees(tmp_path):
    write_mesh(shapes.primitives.box((1, 2, 3)), tmp_path / "box.obj")
    other = trimesh.load_mesh(tmp_path / "box.obj", process=False)
    assert (other.volume, other.area) == pytest.approx((6, 22))
    assert len(other.visual.uv) == 14


@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.text("0123-./\\ \nvfe#\0", max_size=5))
def test_a_mutated_file_gives_a_mesh_or_a_clean_error(tmp_path_factory, place, cut, text):
    path = tmp_path_factory.getbasetemp() / "mutated.obj"
    path.write_bytes((CLEAN[:place] + text + CLEAN[place + cut :]).encode())
    try:
        with collect_warnings():
            mesh = read_mesh(path)
    except MeshloomError as error:
        message = str(error)
    else:
        message = str(path)
        assert mesh.corner_points.max(initial=-1) < mesh.point_count
    assert message.startswith(str(path))
