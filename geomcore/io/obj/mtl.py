"""Find and read the material libraries (MTL files) of an OBJ file.

A fault in a library is only a warning, since the geometry is unaffected.
"""

from __future__ import annotations

import re
from pathlib import Path

from geomcore.errors import MeshloomError, warn
from geomcore.io.common.textures import ImageLoader, local_files
from geomcore.io.files import local_file, read_bytes
from geomcore.io.obj._mtl_material import MAP_KEYWORDS, Definition
from geomcore.io.obj._mtl_statements import Statements, parse_definitions, parse_map
from geomcore.mesh.attributes import Attribute
from geomcore.scene.materials import material_attributes


def library_paths(path: Path, text: str) -> list[Path]:
    """The files that a `mtllib` line names. Spaces may separate names, or be inside one."""
    if '"' in text:
        names = [quoted or bare for quoted, bare in re.findall(r'"([^"]+)"|([^\s"]+)', text)]
    else:
        names = re.split(r"(?i)(?<=\.mtl)\s+(?!#)", text)
        names = [re.sub(r"(?i)(?<=\.mtl)\s+#.*", "", name) for name in names]
    found = []
    for name in filter(None, names):
        whole, words = local_file(path, name), local_files(path, name.split())
        found += words if not _exists(whole) and words and all(map(_exists, words)) else [whole]
    return found


def _exists(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def read_materials(path: Path, libraries: list[str], names: list[str]) -> dict[str, Attribute]:
    """The attributes that define the named materials, from the OBJ file's `mtllib` lines."""
    defined: dict[str, tuple[Path, Statements, bool]] = {}
    complete = bool(libraries)
    files: list[Path] = []
    for text in dict.fromkeys(libraries):
        try:
            files += library_paths(path, text)
        except MeshloomError as error:
            complete = False
            warn(str(error))
    namesake = path.with_suffix(".mtl")
    if files and not any(map(_exists, files)) and _exists(namesake):  # Both files were renamed.
        warn(f"{files[0]}: there is no such file; read {namesake.name} instead")
        files = [namesake]
    for file in dict.fromkeys(files):
        try:
            data = read_bytes(file)
            for name, statements in parse_definitions(data, file).items():
                defined.setdefault(name, (file, statements, b"Blender" in data[:40]))
        except MeshloomError as error:
            complete = False
            warn(f"{error}; its materials keep only their names")
    if complete and (missing := [name for name in names if name not in defined]):
        more = f" and {len(missing) - 5:,} more" if len(missing) > 5 else ""
        warn(f"{path}: no material file defines {', '.join(map(repr, missing[:5]))}{more}")

    lost: dict[str, None] = {}
    images, materials = ImageLoader(), {}
    for name in (name for name in names if name in defined):
        file, statements, from_blender = defined[name]
        if material := Definition(file, statements, images, lost).material(from_blender):
            materials[name] = material
    if lost:
        warn(f"{path}: left out the material settings {', '.join(lost)}")
    attributes = images.attributes(materials.values())
    for name, material in materials.items():
        attributes |= material_attributes(name, material)
    return attributes


def mtl_references(data: bytes, path: Path) -> list[Path]:
    """The paths of a library's images."""
    statements = (each for item in parse_definitions(data, path).values() for each in item.items())
    maps = (text for keyword, (_, text) in statements if keyword.startswith(MAP_KEYWORDS))
    return local_files(path, (parse_map(text).file for text in maps))
