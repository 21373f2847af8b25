"""Find the files that a mesh file depends on: material libraries, layers, buffers and images."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from geomcore.errors import MeshloomError, collect_warnings
from geomcore.io import load_function
from geomcore.io.files import read_bytes

#: By extension, a function from a file's bytes and path to the paths that it names.
_FINDERS: dict[str, str] = {
    ".glb": "gltf.document:gltf_references",
    ".gltf": "gltf.document:gltf_references",
    ".obj": "obj.statements:obj_references",
    ".mtl": "obj.mtl:mtl_references",
    ".ply": "ply.read:ply_references",
    **dict.fromkeys((".usd", ".usda", ".usdc", ".usdz"), "usd.read:usd_references"),
}


def referenced_files(path: Path) -> list[Path]:
    """Every file that reading `path` may look for, missing or not. A damaged file names none."""
    found, seen = [path], {path}
    for file in found:
        if finder := _FINDERS.get(file.suffix.lower()):
            with suppress(OSError, ValueError):
                status = file.stat()
                named = _named_in(file, finder, (status.st_size, status.st_mtime_ns, status.st_ino))
                found += [other for other in named if other not in seen]
                seen.update(named)
    return found[1:]


@lru_cache(maxsize=256)
def _named_in(path: Path, finder: str, _state: object) -> tuple[Path, ...]:
    """The paths that one file names. `_state` invalidates the cache when the file changes."""
    with suppress(MeshloomError), collect_warnings():
        return tuple(dict.fromkeys(load_function(finder)(read_bytes(path), path)))
    return ()
