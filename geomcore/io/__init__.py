"""Mesh files. The extension picks the format."""

from __future__ import annotations

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import BinaryIO, NamedTuple

from geomcore.errors import MeshloomError
from geomcore.io.files import read_bytes, replacing
from geomcore.io.obj_read import read_obj
from geomcore.io.obj_write import write_obj
from geomcore.mesh import Mesh


class Format(NamedTuple):
    title: str
    read: Callable[[bytes, Path], Mesh]
    write: Callable[[Mesh, BinaryIO, Path], None]


FORMATS = {".obj": Format("Wavefront OBJ", read_obj, write_obj)}


def format_of(path: Path) -> Format:
    if found := FORMATS.get(path.suffix.lower()):
        return found
    problem = f"{path.suffix} is not a mesh format" if path.suffix else "there is no extension"
    raise MeshloomError(f"{path}: {problem} that Meshloom knows; use {', '.join(FORMATS)}")


def read_mesh(path: str | PathLike[str]) -> Mesh:
    """Read a mesh file, keeping its polygons, its points and their order.

    Raises `MeshloomError`, naming the file and the line, if the file is missing or damaged.
    """
    path = Path(path)
    return format_of(path).read(read_bytes(path), path)


def write_mesh(mesh: Mesh, path: str | PathLike[str]) -> None:
    """Write a mesh file. The target is replaced whole or, on an error, left as it was."""
    path = Path(path)
    write = format_of(path).write
    with replacing(path) as stream:
        write(mesh, stream, path)
