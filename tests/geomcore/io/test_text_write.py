import errno
import os

import pytest

from geomcore import MeshloomError, write_mesh
from geomcore.ops.create.primitives import grid


def test_a_disk_fault_that_is_reported_once_midway_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "sheet.obj"
    path.write_text("old")
    faults = [OSError(errno.EIO, "Input/output error")]

    def fsync(_):
        if faults:
            raise faults.pop()

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(MeshloomError, match="cannot be written: Input/output error"):
        write_mesh(grid(columns=200, rows=200), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
