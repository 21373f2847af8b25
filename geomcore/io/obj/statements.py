"""The OBJ statements that the scanning kernel skips: `o`, `g`, `usemtl`, `mtllib` and polypaint."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np

from geomcore.errors import MeshloomError, counted, warn
from geomcore.io.common.assembly import attribute_from_runs, to_float32
from geomcore.io.common.text_read import decode_name
from geomcore.io.files import as_utf8, line_at
from geomcore.io.obj.mtl import library_paths, read_materials
from geomcore.mesh.attributes import Attribute
from geomcore.runtime.array_types import Array

_REST = rb"((?:[^\r\n\\]++|\\[ \t]*(?:\r\n?|\n)|\\)*+)"
_STATEMENT = re.compile(rb"[^\x00-\x20]*" + _REST)
_KEYWORD_AND_REST = re.compile(rb"([^\x00-\x20]*)(.*)", re.DOTALL)
_CONTINUATION = re.compile(rb"(?<![ \t])[ \t]*\\[ \t]*(?:\r\n?|\n)[ \t]*")
_PAINT = re.compile(rb"#MRGB[ \t]+([0-9a-fA-F]{8,})")
_LEFT_OUT = {"p": "point element", "curv": "free-form curve", "surf": "free-form surface"}
#: Statements skipped without a warning: render settings, and details of the elements above.
_SETTINGS = frozenset(
    "bevel bmat c_interp con cstype ctech curv2 d_interp deg end hole lod maplib mg parm scrv "  # noqa: SIM905
    "shadow_obj sp stech step trace_obj trim usemap vp".split()
)


def read_statements(
    data: bytes, path: Path, places: Array, point_count: int, face_count: int
) -> dict[str, Attribute]:
    """The `part`, `group` and material attributes. Warns of unsupported statements.

    `places` has a row for each statement: its byte offset, and the number of faces before it.
    Objects become parts; in a file without objects, groups do.
    """
    names: dict[str, dict[int, str]] = {"usemtl": {}, "o": {}, "g": {}}
    libraries, skipped = [], dict[str, list[int]]()
    split = lru_cache(maxsize=4096)(_split)  # Some files repeat a name before every face.
    for place, face in zip(*places.astype(np.int64).T.tolist(), strict=True):
        match = _STATEMENT.match(data, place)
        assert match
        keyword, text = split(match[0])
        if keyword in names:  # "(null)" is Blender's word for no material.
            names[keyword][face] = "" if text == "(null)" else text
        elif keyword == "mtllib":
            libraries.append(text)
        elif keyword not in _SETTINGS:
            skipped.setdefault(keyword, []).append(place)
    _report(data, path, skipped, point_count)

    used = {
        keyword: attribute_from_runs(starts, face_count)
        for keyword, starts in names.items()
        if any(name for face, name in starts.items() if face < face_count)
    }
    attributes = {}
    if part := used.get("o") or used.get("g"):
        attributes["part"] = part
        group = used.get("g", part)
        if group.labels != part.labels or not np.array_equal(group.values, part.values):
            attributes["group"] = group
    wanted: list[str] = []
    if material := used.get("usemtl"):
        assert material.labels
        attributes["material"] = material
        wanted = [material.labels[code] for code in np.unique(material.values).tolist() if code]
    return attributes | read_materials(path, libraries, wanted)


def _split(statement: bytes) -> tuple[str, str]:
    match = _KEYWORD_AND_REST.match(_CONTINUATION.sub(b" ", statement))
    assert match
    return decode_name(match[1]), decode_name(match[2])


def _report(data: bytes, path: Path, skipped: dict[str, list[int]], point_count: int) -> None:
    if unknown := [keyword for keyword in skipped if keyword not in _LEFT_OUT]:
        where = f"{path}, line {line_at(data, skipped[unknown[0]][0])}"
        problem = f"{where}: {unknown[0][:20]!r} is not an OBJ statement"
        if not point_count:
            raise MeshloomError(f"{problem}, and the file has no points")
        warn(f"{problem}; skipped {counted(sum(len(skipped[k]) for k in unknown), 'such line')}")
    for keyword, noun in _LEFT_OUT.items():
        if keyword in skipped:
            count = counted(len(skipped[keyword]), noun)
            warn(f"{path}: left out {count}; only points, faces and lines are read")


def read_polypaint(data: bytes, path: Path, point_count: int) -> Array | None:
    """ZBrush's point colours, if any: `#MRGB` comments with a mask, R, G and B for each point."""
    # Most files have comments only at the top, and one byte is far quicker to look for.
    end = data.find(b"\n", data.rfind(b"#") + 1)
    digits = b"".join(_PAINT.findall(data, 0, end))
    if not digits:
        return None
    if len(digits) != 8 * point_count:
        warn(f"{path}: left out the polypaint, which is not for {counted(point_count, 'point')}")
        return None
    values = np.frombuffer(bytes.fromhex(digits.decode()), np.uint8).reshape(-1, 4)
    return to_float32(values[:, 1:] / 255)


def obj_references(data: bytes, path: Path) -> list[Path]:
    """The material libraries that a file names, and the fallback that shares its stem."""
    found = []
    for match in re.finditer(rb"mtllib(?=[ \t\\])" + _REST, as_utf8(data, path)):
        with suppress(MeshloomError):
            found += library_paths(path, _split(match[0])[1])
    return [*found, path.with_suffix(".mtl")] if found else []
