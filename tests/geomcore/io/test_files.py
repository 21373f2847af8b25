import pytest

from geomcore import Mesh, MeshloomError, read_mesh, write_mesh
from geomcore.io.files import atomic_write
from geomcore.io.output import exporting


def write(path, fail=False):
    with atomic_write(path) as stream:
        stream.write(b"new")
        if fail:
            raise OSError(28, "No space left on device")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "a").write_bytes(b"old")
    with pytest.raises(MeshloomError, match="No space left"):
        write(tmp_path / "a", fail=True)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a": b"old"}


def test_follows_a_link_and_keeps_permissions(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    write(tmp_path / "link")
    assert (tmp_path / "real").read_bytes() == b"new"
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o600


def test_makes_missing_folders(tmp_path):
    write(tmp_path / "a" / "b" / "c")
    assert (tmp_path / "a" / "b" / "c").read_bytes() == b"new"


def test_a_folder_is_neither_read_nor_replaced(tmp_path):
    (tmp_path / "a.obj").mkdir()
    for action in (write, read_mesh):
        with pytest.raises(MeshloomError, match="folder"):
            action(tmp_path / "a.obj")


def test_companions_appear_with_their_file_or_not_at_all(tmp_path):
    def export(fail):
        with exporting(tmp_path / "a.obj", "y", "binary") as output:
            output.write_beside(".mtl", [b"beside"])
            if fail:
                raise MeshloomError("no")

    with pytest.raises(MeshloomError):
        export(fail=True)
    assert not list(tmp_path.iterdir())
    export(fail=False)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.mtl", "a.obj"]


def test_up_axis_and_scale(tmp_path):
    mesh, path = Mesh.from_faces([[1, 2, 3], [0, 1, 0], [0, 0, 1]], [[0, 1, 2]]), tmp_path / "a.obj"
    write_mesh(mesh, path, up="z", scale=100)
    assert read_mesh(path).positions.tolist() == [[100, -300, 200], [0, 0, 100], [0, -100, 0]]
    assert read_mesh(path, up="z", scale=0.01) == mesh


@pytest.mark.parametrize("option", [{"up": "x"}, {"scale": 0}, {"encoding": "ascii"}])
def test_a_wrong_option_is_named(tmp_path, option):
    with pytest.raises(MeshloomError, match=f"{next(iter(option))} must be"):
        write_mesh(Mesh.empty(), tmp_path / "a.obj", **option)
