"""Read and write MTL, the material libraries of OBJ files.

A fault in a library that is read is only a warning, since the geometry is unaffected.
"""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from geomcore.errors import MeshloomError, warn
from geomcore.io.common.text_read import decode_name
from geomcore.io.common.text_write import encode_name
from geomcore.io.common.textures import copy_images, find_image, local_files, write_referenced_file
from geomcore.io.files import as_utf8, local_file, read_bytes
from geomcore.io.output import Output
from geomcore.mesh import Mesh
from geomcore.scene.colors import to_linear, to_srgb
from geomcore.scene.materials import Material, Texture, material_named, used_materials

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_OPTION = re.compile(
    rf"-(?:([ost])((?:\s+{_NUMBER}(?=\s)){{1,3}})|mm(?:\s+{_NUMBER}(?=\s)){{1,2}}"
    r"|(?:blend[uv]|bm|boost|cc|clamp|colorspace|imfchan|texres|type)\s+\S+)\s+"
)
_MAPS = ("map_", "bump", "disp", "decal", "norm", "refl")
#: Settings that a material cannot hold, and the value at which they do nothing.
_NEUTRAL = {"d": 1.0, "tr": 0.0, "ke": 0.0}

#: By keyword in lower case, a statement's line and the rest of its text.
_Statements = dict[str, tuple[int, str]]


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


def read_materials(path: Path, libraries: list[str], names: list[str]) -> dict[str, Material]:
    """The named materials, from the `mtllib` lines of the OBJ file at `path`."""
    defined: dict[str, tuple[Path, _Statements]] = {}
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
            for name, statements in _parse_definitions(read_bytes(file), file).items():
                defined.setdefault(name, (file, statements))
        except MeshloomError as error:
            complete = False
            warn(f"{error}; its materials keep only their names")
    if complete and (missing := [name for name in names if name not in defined]):
        more = f" and {len(missing) - 5:,} more" if len(missing) > 5 else ""
        warn(f"{path}: no material file defines {', '.join(map(repr, missing[:5]))}{more}")

    lost: dict[str, None] = {}
    found = {name: _material(*defined[name], lost) for name in names if name in defined}
    if lost:
        warn(f"{path}: left out the material settings {', '.join(lost)}")
    for fields in found.values():
        if "image" in fields:
            fields["base_color_map"] = Texture(image) if (image := fields.pop("image")) else None
    return {name: Material(**fields) for name, fields in found.items() if fields}


def mtl_references(data: bytes, path: Path) -> list[Path]:
    """The paths of a library's diffuse textures (`map_Kd`)."""
    maps = (
        item["map_kd"][1] for item in _parse_definitions(data, path).values() if "map_kd" in item
    )
    return local_files(path, (_parse_texture_map(text)[0] for text in maps))


def _parse_definitions(data: bytes, path: Path) -> dict[str, _Statements]:
    found: dict[str, _Statements] = {}
    current: _Statements = {}
    continued: list[str] = []
    for number, raw in enumerate([*as_utf8(data, path).splitlines(), b""], 1):
        line = decode_name(raw)
        if line.endswith("\\") and not line.startswith("#"):
            continued.append(line[:-1].rstrip())
            continue
        keyword, text, *_ = [*" ".join([*continued, line]).strip().split(None, 1), "", ""]
        continued = []
        if keyword.lower() == "newmtl":
            current = {}
            found.setdefault(text, current)
        elif text:
            current[keyword.lower()] = number, text
    return found


def _parse_texture_map(text: str) -> tuple[str, bool]:
    """The file of a texture statement, and whether its options move or scale the texture."""
    at, moved = 0, False
    while option := _OPTION.match(text, at):
        if option[1]:
            moved |= any(value != (option[1] == "s") for value in _numbers(option[2])[:2])
        at = option.end()
    return text[at:].strip('"'), moved


def _numbers(text: str) -> list[float]:
    """Parse a statement's numbers, allowing decimal commas. Empty unless all are finite numbers."""
    words = text.partition("#")[0].split()
    if not all(re.fullmatch(_NUMBER, word) for word in words):
        return []
    values = [float(word.replace(",", ".")) for word in words]
    return values if all(map(math.isfinite, values)) else []


def _material(path: Path, statements: _Statements, lost: dict[str, None]) -> dict[str, Any]:
    """The `Material` fields that a definition sets. Unsupported settings are added to `lost`."""

    def numbers(keyword: str, *counts: int) -> list[float]:
        if keyword not in statements:
            return []
        line, text = statements[keyword]
        if len(values := _numbers(text)) in counts:
            return [max(value, 0.0) for value in values]
        warn(f"{path}, line {line}: left out {keyword.title()}: cannot read {text[:40]!r}")
        return []

    fields: dict[str, Any] = {}
    if color := numbers("kd", 1, 3, 4):
        fields["base_color"] = tuple(to_srgb(np.array((color * 3)[:3])).tolist())
    if roughness := numbers("pr", 1):
        fields["roughness"] = min(roughness[0], 1.0)
    elif exponent := numbers("ns", 1):
        fields["roughness"] = 1 - math.sqrt(min(exponent[0] / 1000, 1))
    if metallic := numbers("pm", 1):
        fields["metallic"] = min(metallic[0], 1.0)
    if "map_kd" in statements:
        name, moved = _parse_texture_map(statements["map_kd"][1])
        if image := find_image(path, name):
            fields["image"] = image
            if not any(color[:3]):  # Maya writes black where a texture takes the colour's place.
                fields["base_color"] = (1.0, 1.0, 1.0)
        if moved:
            lost["map_Kd's offset and scale"] = None
    for keyword, (_, text) in statements.items():
        active = keyword in _NEUTRAL and set(_numbers(text)) - {_NEUTRAL[keyword]}
        if active or (keyword.startswith(_MAPS) and keyword != "map_kd"):
            lost[repr(keyword[:20])] = None
    return fields


def write_library(mesh: Mesh, output: Output) -> str:
    """Write the materials beside an OBJ. Returns the file's name; empty if none is needed."""
    materials = {name: material_named(mesh, name) for name in used_materials(mesh)}
    if not any(materials.values()):
        return ""
    copies = copy_images(output, (item.image for item in materials.values() if item))
    lines = ["# Meshloom"]
    for name, material in materials.items():
        lines += ["", f"newmtl {encode_name(name).decode()}"]
        if material is None:
            continue
        color, roughness, metallic, image = *material[:3], material.image
        if not all(map(math.isfinite, (*color, roughness, metallic))):
            raise MeshloomError(f"{output.path}: cannot be written: {name!r} is not finite")
        red, green, blue = to_linear(np.array(color)).tolist()
        lines += [f"Kd {red:.9g} {green:.9g} {blue:.9g}", "Ks 0.5 0.5 0.5"]
        lines += [f"Ns {1000 * (1 - min(max(roughness, 0), 1)) ** 2:.6g}", "illum 2"]
        lines += [f"Pr {roughness!r}", f"Pm {metallic!r}"]
        lines += [f"map_Kd {copies[image]}"] if image in copies else []
    return write_referenced_file(output, ".mtl", "\n".join([*lines, ""]).encode())
