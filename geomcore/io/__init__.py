"""Reading and writing files: `read_mesh` and `write_mesh` choose a format by its extension.

- `obj`, `gltf`, `usd`, `ply`, `stl`, `off`: a package for each mesh format, listed in `FORMATS`.
- `common`: what those packages share.
- `files`: reading, text encodings and atomic writes. `output`: the files of one export.
- `references`: the other files that a mesh file depends on.
- `remote_files`: redirecting paths to local copies of another machine's files.
- `images`, `svg`, `fonts`: loading images, and drawings and text as curves.

May import any other package of geomcore. No other imports it, except geomcore's root.
"""

from __future__ import annotations

import math
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, get_args

from geomcore.errors import MeshloomError
from geomcore.io.files import read_bytes
from geomcore.io.output import Encoding, Up, exporting
from geomcore.mesh import Mesh


class Format(NamedTuple):
    """A mesh format. Its functions are named "module:function" and imported on first use."""

    title: str
    #: Takes the file's bytes and its path, and returns a mesh.
    reader: str
    #: Takes a mesh and an `Output`.
    writer: str
    #: Whether its files say which axis is up. Its reader then also takes `up`, and turns the mesh.
    states_up: bool = False


FORMATS = {
    ".obj": Format("Wavefront OBJ", "obj.read:read_obj", "obj.write:write_obj"),
    ".glb": Format("glTF binary", "gltf.read:read_gltf", "gltf.write:write_glb"),
    ".gltf": Format("glTF", "gltf.read:read_gltf", "gltf.write:write_gltf"),
    ".usd": Format("USD", "usd.read:read_usd", "usd.write:write_usdc", True),
    ".usda": Format("USD text", "usd.read:read_usd", "usd.write:write_usda", True),
    ".usdc": Format("USD binary", "usd.read:read_usd", "usd.write:write_usdc", True),
    ".usdz": Format("USD package", "usd.read:read_usd", "usd.write:write_usdz", True),
    ".ply": Format("Stanford PLY", "ply.read:read_ply", "ply.write:write_ply"),
    ".stl": Format("STL", "stl.read:read_stl", "stl.write:write_stl"),
    ".off": Format("OFF", "off.read:read_off", "off.write:write_off"),
}
READABLE = list(FORMATS)


def format_of(path: Path) -> Format:
    """The format for a path's extension. Raises `MeshloomError` if there is none."""
    if found := FORMATS.get(path.suffix.lower()):
        return found
    problem = f"{path.suffix} is not a mesh format" if path.suffix else "there is no extension"
    raise MeshloomError(f"{path}: {problem} that Meshloom knows; use {', '.join(FORMATS)}")


def read_mesh(path: str | PathLike[str], *, up: Up = "y", scale: float = 1.0) -> Mesh:
    """Read a mesh file, keeping its polygons, its points and their order.

    `up` is the file's up axis, which becomes Y, and `scale` multiplies its lengths. Raises
    `MeshloomError`, naming the file and the line or offset, if the file is missing or damaged.

    A USD file arrives in metres, and is turned once if it says that Z is up, or `up` does.
    """
    path = Path(path)
    kind = format_of(path)
    _check_options(up, scale)
    if not (data := read_bytes(path)):
        raise MeshloomError(f"{path}: the file is empty")
    read = load_function(kind.reader)
    if kind.states_up:
        return _rotate_and_scale(read(data, path, up), 0, scale)
    return _rotate_and_scale(read(data, path), -90 * (up == "z"), scale)


def write_mesh(
    mesh: Mesh,
    path: str | PathLike[str],
    *,
    up: Up = "y",
    scale: float = 1.0,
    encoding: Encoding = "binary",
    gpu_instancing: bool = False,
) -> list[Path]:
    """Write a mesh file. The target is replaced whole or, on an error, left as it was.

    `up` is the file's up axis, `scale` multiplies lengths, and `encoding` applies to PLY and STL.
    With `gpu_instancing`, glTF lists copies and their attributes in EXT_mesh_gpu_instancing.
    Returns the file's path, and those of any material, buffer and image files beside it.
    """
    path = Path(path)
    write = load_function(format_of(path).writer)
    _check_options(up, scale, encoding)
    with exporting(path, up, encoding, gpu_instancing) as output:
        write(_rotate_and_scale(mesh, 90 * (up == "z"), scale), output)
    return output.paths


def load_function(name: str) -> Any:
    """Import a function named as "module:function", relative to this package."""
    module, _, function = name.partition(":")
    return getattr(import_module(f"{__name__}.{module}"), function)


def _check_options(up: str, scale: float, encoding: str = "binary") -> None:
    for name, value, known in (
        ("up", up, get_args(Up)),
        ("encoding", encoding, get_args(Encoding)),
    ):
        if value not in known:
            raise MeshloomError(f"{name} must be {' or '.join(map(repr, known))}, not {value!r}")
    if not 0 < scale < math.inf:
        raise MeshloomError(f"scale must be a number above 0, not {scale!r}")


def _rotate_and_scale(mesh: Mesh, degrees: float, scale: float) -> Mesh:
    if not degrees and scale == 1:
        return mesh
    from geomcore.io.common.space import change_space

    return change_space(mesh, degrees, scale)
