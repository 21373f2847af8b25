import pytest

from geomcore import MeshloomError, read_mesh
from geomcore.io.files import replacing


def write(path, fail=False):
    with replacing(path) as stream:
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
