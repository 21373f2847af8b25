"""The rarer forms of OBJ, PLY, STL and OFF, written out by hand."""

import struct
import subprocess
import sys

import numpy as np
import pytest

from geomcore import MeshloomError, read_mesh
from geomcore.errors import collect_warnings

SQUARE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
POINTS = "".join(f"{x} {y} {z}\n" for x, y, z in SQUARE)
#: Two faces at a right angle along the Y axis. They face +Z and +X.
FOLD = "v 0 0 0\nv 0 1 0\nv 1 0 0\nv 0 0 1\n{}\nf 1 3 2\n{}\nf 1 2 4\n"
XYZ = "ply\nformat ascii 1.0\nelement vertex 4\n" + "".join(f"property float {a}\n" for a in "xyz")


@pytest.fixture
def read(tmp_path):
    def read(suffix, data, warning=None):
        path = tmp_path / f"a.{suffix}"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        with collect_warnings() as warnings:
            mesh = read_mesh(path)
        assert [warning in text for text in warnings] == ([True] if warning else [])
        return mesh

    return read


def values(mesh, name):
    return mesh.attribute(name).values


@pytest.mark.parametrize(
    ("first", "second", "normal"),
    [
        ("s 1", "", [0.5**0.5, 0, 0.5**0.5]),
        ("s on", "s 1 # again", [0.5**0.5, 0, 0.5**0.5]),
        ("s 1", "s 2", [0, 0, 1]),
        ("s 1", "s off", [0, 0, 1]),
    ],
)
def test_obj_smoothing_groups_become_normals(read, first, second, normal):
    assert values(read("obj", FOLD.format(first, second)), "normal")[0] == pytest.approx(normal)


def test_obj_smoothing_yields_to_normals_and_can_be_off(read):
    assert "normal" not in read("obj", FOLD.format("s off", "s 0")).attributes
    given = FOLD.format("vn 0 1 0\ns 1", "").replace("f 1 3 2", "f 1//1 3//1 2//1")
    assert values(read("obj", given), "normal")[:3].tolist() == [[0, 1, 0]] * 3


def test_obj_faces_of_two_points_are_curves(read):
    mesh = read("obj", FOLD.format("", "f 3// 4//"), "1 face of 2 points")
    assert (mesh.face_count, mesh.curves()) == (2, [[2, 3]])


def test_obj_indices_into_a_table_that_was_left_out(read):
    mesh = read("obj", FOLD.format("", "f 1/1 2/2 3/3"), "line 7: the face uses UV 1")
    assert (mesh.face_count, list(mesh.attributes)) == (3, [])


def test_obj_alpha_is_not_dropped_silently(read):
    mesh = read("obj", "v 0 0 0 1 0 0 0.5\nv 1 0 0 0 1 0 1\n", "seventh number of 1 point")
    assert values(mesh, "color").tolist() == [[1, 0, 0], [0, 1, 0]]


def test_zbrush_polypaint(read):
    painted = FOLD.format("#MRGB ffff0000ff00ff00", "#MRGB 000000ffff333333")
    expected = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.2, 0.2, 0.2]]
    assert np.allclose(values(read("obj", painted), "color"), expected)
    assert not read("obj", FOLD.format("#MRGB ffff0000", ""), "polypaint").attributes


def test_ply_strips_alternate_and_restart(read):
    header = XYZ + "element tristrips 1\nproperty list int int vertex_indices\nend_header\n"
    mesh = read("ply", header + POINTS + "9 0 1 3 2 -1 2 2 1 0\n")
    assert mesh.faces() == [[0, 1, 3], [3, 1, 2], [1, 2, 0]]


def test_ply_with_a_list_that_no_vertex_has(read):
    text = XYZ + "property list uchar int vertex_indices\nend_header\n" + POINTS
    assert read("ply", text, "no vertex has it").positions.tolist() == SQUARE


def test_ply_flags_and_empty_files(read):
    text = XYZ + "property bool wet\nend_header\n" + POINTS.replace("\n", " 1\n")
    assert values(read("ply", text), "wet").tolist() == [1] * 4
    assert not read("ply", "ply\nformat ascii 1.0\nelement vertex 0\nend_header\n").point_count


@pytest.mark.parametrize(
    ("header", "extras", "colors"),
    [
        (b"VisCAM", (0x8000 | 31 << 10, 0), [[1, 0, 0], [1, 1, 1]]),
        (b"COLOR=\0\xff\0\xff", (31, 0x8000), [[1, 0, 0], [0, 1, 0]]),
        (b"COLOR=\0\xff\0\xff", (0, 0), [[0, 1, 0], [0, 1, 0]]),
    ],
)
def test_stl_facet_colours(read, header, extras, colors):
    facets = (struct.pack("<12fH", 0, 0, 1, *np.ravel(SQUARE[:3]), extra) for extra in extras)
    mesh = read("stl", header.ljust(80) + struct.pack("<I", 2) + b"".join(facets))
    assert values(mesh, "color").tolist() == colors


def test_a_text_stl_that_stops_between_facets_is_cut_off(read):
    corners = "".join(f"vertex {x} {y} {z}\n" for x, y, z in SQUARE[:3])
    with pytest.raises(MeshloomError, match="line 8: the file ends without 'endsolid'"):
        read("stl", f"solid\nfacet normal 0 0 1\nouter loop\n{corners}endloop\nendfacet\n")


@pytest.mark.parametrize(
    "text",
    [
        f"4 1 0\n{POINTS}4 0 1 2 3",
        f"OFF4 1 0\n{POINTS}4 0 1 2 3",
        f"# a square\nOFF\n4 1\n{POINTS}4 0 1 2 3 # the face",
        f"OFF\n4 1 4\n{POINTS}4 0 1 2 3\n0 1\n1 2\n2 3\n3 0\n",
        "4OFF\n4 1 0\n0 0 0 2\n2 0 0 2\n3 3 0 3\n0 1 0 1\n4 0 1 2 3",
        "nOFF\n2\n4 1 0\n0 0\n1 0\n1 1\n0 1\n4 0 1 2 3",
    ],
    ids=range(6),
)
def test_off_headers(read, text):
    mesh = read("off", text)
    assert (mesh.positions.tolist(), mesh.faces()) == (SQUARE, [[0, 1, 2, 3]])


def test_off_vertices_have_normal_then_colour_then_uv(read):
    rows = POINTS.replace("\n", " 0 0 1 255 0 51 255 0.25 0.75\n")
    mesh = read("off", f"STCNOFF\n4 1 0\n{rows}4 0 1 2 3")
    found = [values(mesh, name)[0].tolist() for name in ("normal", "color", "uv")]
    assert found == [[0, 0, 1], pytest.approx([1, 0, 0.2]), [0.25, 0.75]]


def binary_off(order, *tails):
    faces = (struct.pack(f"{order}4i", 3, 0, n + 1, n + 2) + tail for n, tail in enumerate(tails))
    return (
        b"OFF BINARY\n" + struct.pack(f"{order}3i12f", 4, 2, 0, *np.ravel(SQUARE)) + b"".join(faces)
    )


def test_binary_off(read):
    geomview = binary_off(">", struct.pack(">i3f", 3, 1, 0, 0.5), bytes(4))
    assert values(read("off", geomview), "color").tolist() == [[1, 0, 0.5], [1, 1, 1]]
    for data in (geomview, binary_off(">", bytes(4), bytes(4)), binary_off("<", b"", b"")):
        mesh = read("off", data)
        assert (mesh.positions.tolist(), mesh.faces()) == (SQUARE, [[0, 1, 2], [0, 2, 3]])
        for length in range(10, len(data)):
            with pytest.raises(MeshloomError, match=r"a\.off, byte \d+"):
                read("off", data[:length])


def test_small_files_import_no_numba(tmp_path):
    script = """
import sys, geomcore
from geomcore.io import READABLE
mesh = geomcore.read_mesh(sys.argv[1])
for suffix in READABLE:
    for encoding in ("text", "binary"):
        geomcore.write_mesh(mesh, sys.argv[1] + suffix, encoding=encoding)
        geomcore.read_mesh(sys.argv[1] + suffix)
sys.exit("numba" in sys.modules)
"""
    (tmp_path / "a.obj").write_text(FOLD.format("s 1", ""))
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.obj"], check=True)
