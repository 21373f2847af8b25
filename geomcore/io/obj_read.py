"""Read Wavefront OBJ: points, polygons, UVs, normals, point colours, material and part names."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

import numpy as np

from geomcore.arrays import Array, Bytes, FloatRows, FloatRowsOut, IntRowsOut, IntsOut, offsets_of
from geomcore.attributes import Attribute
from geomcore.errors import MeshloomError, counted, warn
from geomcore.io.decimals import powers_of_ten, take_float, take_int
from geomcore.io.files import as_utf8, line_at
from geomcore.kernel import kernel, new_floats, subroutine
from geomcore.limits import check_size
from geomcore.lineage import gather
from geomcore.mesh import Mesh
from geomcore.topology import Topology

_LF, _CR, _SPACE, _HASH, _SLASH, _BACKSLASH, _V, _T, _N, _F, _S = b"\n\r #/\\vtnfs"

# Slots of the scanner's counts. The first three match the columns of a corner's references.
_POINTS, _UVS, _NORMALS, _COLORS, _FACES, _CORNERS, _OTHERS = range(7)
_NOUNS = ("point", "UV", "normal")

_FINE, _NOT_A_NUMBER, _WRONG_COUNT, _BAD_CORNER, _BAD_INDEX, _SHORT_FACE = range(6)

_WORD = re.compile(rb"[^\x00-\x20]*")
_STATEMENT = re.compile(rb"([^\x00-\x20]*)((?:\\[ \t]*(?:\r\n?|\n)|[^\r\n])*)")
_CONTINUATION = re.compile(rb"[ \t]*\\[ \t]*(?:\r\n?|\n)[ \t]*")
_LEFT_OUT = {"l": "line", "p": "point element", "curv": "free-form curve", "surf": "surface"}
#: Statements that only steer a renderer, or that belong to one of the elements above.
_SETTINGS = frozenset(
    "bevel bmat c_interp con cstype ctech curv2 d_interp deg end hole lod maplib mg parm scrv "  # noqa: SIM905
    "shadow_obj sp stech step trace_obj trim usemap vp".split()
)


def read_obj(data: bytes, path: Path) -> Mesh:
    data = as_utf8(data, path)
    if not data or data.isspace():
        raise MeshloomError(f"{path}: the file is empty")
    data += b"\n"
    text = np.frombuffer(data, np.uint8)

    # Upper bounds spare a counting pass. Memory that is never written costs nothing.
    lines = data.count(b"\n") + data.count(b"\r")
    points, colors, uvs, normals = (np.empty((lines, width)) for width in (3, 3, 2, 3))
    sizes, face_places = np.empty(lines, np.int32), np.empty((lines, 1))
    references = np.empty((np.count_nonzero(text <= _SPACE), 3), np.int32)
    others, counts = np.empty((lines, 2)), np.zeros(7, np.int32)
    tables = points, colors, uvs, normals, sizes, face_places, references, others
    fault, place = _scan(text, powers_of_ten(), *tables, counts)
    if fault:
        raise MeshloomError(f"{path}, line {line_at(data, place)}: {_explain(fault, data, place)}")
    check_size(int(counts[_POINTS]), int(counts[_CORNERS]))

    offsets, references = offsets_of(sizes[: counts[_FACES]]), references[: counts[_CORNERS]]
    for column, noun in enumerate(_NOUNS):
        if (stray := np.flatnonzero(references[:, column] >= counts[column])).size:
            face = np.searchsorted(offsets, stray[0], side="right") - 1
            raise MeshloomError(
                f"{path}, line {line_at(data, int(face_places[face, 0]))}: the face uses {noun} "
                f"{references[stray[0], column] + 1:,}, but the file has "
                f"{counted(int(counts[column]), noun)}"
            )

    attributes = _read_statements(data, path, others[: counts[_OTHERS]], counts)
    for name, column, table in (("uv", _UVS, uvs), ("normal", _NORMALS, normals)):
        if (references[:, column] >= 0).any():
            values = gather(_singles(table[: counts[column]]), references[:, column])
            attributes[name] = Attribute("corner", values)
    if counts[_COLORS]:
        colors[counts[_COLORS] : counts[_POINTS]] = 1
        attributes["color"] = Attribute("point", _singles(colors[: counts[_POINTS]]))
    topology = Topology(counts[_POINTS], offsets, references[:, _POINTS])
    return Mesh(points[: counts[_POINTS]].copy(), topology, attributes)


def _singles(values: Array) -> Array:
    largest = np.finfo(np.float32).max
    return np.asarray(values.clip(-largest, largest), np.float32)


def _explain(fault: int, data: bytes, place: int) -> str:
    match = _WORD.match(data, place, place + 40)
    word = match[0].decode(errors="replace") if match else ""
    if fault == _NOT_A_NUMBER and re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", word):
        return f"{word!r} has a decimal comma; OBJ numbers need a point"
    return {
        _NOT_A_NUMBER: f"{word!r} is not a finite number",
        _WRONG_COUNT: f"{word!r} has too few or too many numbers; the file may be cut off",
        _BAD_CORNER: f"{word!r} is not a face corner such as 7, 7/2, 7//3 or 7/2/3",
        _BAD_INDEX: f"{word!r} refers to nothing: indices count from 1, or back from -1",
        _SHORT_FACE: "the face has fewer than 3 corners; the file may be cut off",
    }[fault]


def _read_statements(data: bytes, path: Path, others: Array, counts: Array) -> dict[str, Attribute]:
    """Handle the rare lines, which the scanner left: names, and what a mesh cannot hold."""
    names: dict[str, dict[int, str]] = {"material": {}, "part": {}}
    skipped: dict[str, list[int]] = {}
    objects = data.startswith(b"o ") or b"\no " in data or b"\ro " in data
    for place, face in others.astype(np.int64).tolist():
        match = _STATEMENT.match(data, place)
        assert match
        keyword = match[1].decode(errors="replace")
        if keyword == "usemtl":
            names["material"][face] = _name(match[2])
        elif keyword == ("o" if objects else "g"):
            names["part"][face] = _name(match[2])
        elif keyword not in _SETTINGS and keyword not in ("g", "o"):
            skipped.setdefault(keyword, []).append(place)

    unknown = [keyword for keyword in skipped if keyword not in (*_LEFT_OUT, "mtllib")]
    if unknown:
        where = f"{path}, line {line_at(data, skipped[unknown[0]][0])}"
        problem = f"{where}: {unknown[0][:20]!r} is not an OBJ statement"
        if not counts[_POINTS]:
            raise MeshloomError(f"{problem}, and the file has no points")
        warn(f"{problem}; skipped {counted(sum(len(skipped[k]) for k in unknown), 'such line')}")
    for keyword, noun in _LEFT_OUT.items():
        if keyword in skipped:
            warn(f"{path}: left out {counted(len(skipped[keyword]), noun)}; only faces are read")
    if "mtllib" in skipped and any(names["material"].values()):
        warn(f"{path}: material names are kept, but the .mtl file is not read")
    return {
        name: _runs(starts, int(counts[_FACES]))
        for name, starts in names.items()
        if any(starts.values())
    }


def _name(raw: bytes) -> str:
    raw = _CONTINUATION.sub(b" ", raw).strip(bytes(range(33)))
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return codecs.decode(raw, "cp1252", errors="replace")


def _runs(starts: dict[int, str], face_count: int) -> Attribute:
    """A text attribute whose value changes at the given faces."""
    codes = {"": 0}
    runs = [0, *(codes.setdefault(name, len(codes)) for name in starts.values())]
    lengths = np.diff([0, *starts, face_count])
    return Attribute("face", np.repeat(np.array(runs, np.int32), lengths), tuple(codes))


@subroutine
def _skip_blanks(text: Bytes, at: int) -> int:
    """Pass spaces and continued lines, as far as a word or the end of the line."""
    while True:
        byte = text[at]
        if byte == _BACKSLASH:
            ahead = at + 1
            while text[ahead] <= _SPACE and text[ahead] != _LF and text[ahead] != _CR:
                ahead += 1
            if text[ahead] == _CR and text[ahead + 1] == _LF:
                ahead += 1
            if text[ahead] > _SPACE:
                return at
            if ahead + 1 == len(text):
                return ahead
            at = ahead
        elif byte > _SPACE or byte in (_LF, _CR):
            return at
        at += 1


@subroutine
def _ends_line(byte: int) -> bool:
    return byte in (_LF, _CR, _HASH)


@subroutine
def _ends_word(byte: int) -> bool:
    return byte <= _SPACE or byte in (_HASH, _BACKSLASH)


@subroutine
def _scan_corner(text: Bytes, at: int, references: IntRowsOut, counts: IntsOut) -> tuple[int, int]:
    """Read `v/vt/vn` as indices from 0, with -1 for a missing one. Returns a fault and a place."""
    start, corner = at, counts[_CORNERS]
    references[corner, _UVS] = references[corner, _NORMALS] = -1
    for column in range(3):
        index, after = take_int(text, at)
        if after > at:
            index = index - 1 if index >= 0 else counts[column] + index
            if not 0 <= index < 0x7FFFFFFF:
                return _BAD_INDEX, start
            references[corner, column] = index
        elif column == _POINTS:
            return _BAD_CORNER, start
        if _ends_word(text[after]):
            counts[_CORNERS] += 1
            return _FINE, after
        if text[after] != _SLASH:
            break
        at = after + 1
    return _BAD_CORNER, start


@kernel(cost=0.5)
def _scan(
    text: Bytes,
    powers: FloatRows,
    points: FloatRowsOut,
    colors: FloatRowsOut,
    uvs: FloatRowsOut,
    normals: FloatRowsOut,
    sizes: IntsOut,
    face_places: FloatRowsOut,
    references: IntRowsOut,
    others: FloatRowsOut,
    counts: IntsOut,
) -> tuple[int, int]:
    """Fill the tables from text that ends in a line feed. Returns a fault and its place.

    Places are stored as floats, because a file may be longer than an int32 can count.
    """
    numbers = new_floats(8)
    at = 0
    while at < len(text):
        start = at = _skip_blanks(text, at)
        first = text[at]
        second = 0 if _ends_line(first) or _ends_word(text[at + 1]) else text[at + 1]
        if first == _V and (not second or (second in (_T, _N) and _ends_word(text[at + 2]))):
            count, at = 0, _skip_blanks(text, at + (2 if second else 1))
            while not _ends_line(text[at]):
                value, after = take_float(text, at, powers)
                if after == at or not _ends_word(text[after]) or not abs(value) < np.inf:
                    return _NOT_A_NUMBER, at
                numbers[min(count, 7)] = value
                count, at = count + 1, _skip_blanks(text, after)
            if count < (1 if second == _T else 3) or count > 7 or (count == 5 and not second):
                return _WRONG_COUNT, start
            slot = _UVS if second == _T else _NORMALS if second == _N else _POINTS
            row = counts[slot]
            counts[slot] += 1
            if slot == _UVS:
                uvs[row, 0], uvs[row, 1] = numbers[0], numbers[1] if count > 1 else 0.0
            elif slot == _NORMALS:
                for axis in range(3):
                    normals[row, axis] = numbers[axis]
            else:
                for axis in range(3):
                    points[row, axis] = numbers[axis]
                    if count >= 6:  # Points since the last coloured one are white.
                        for plain in range(counts[_COLORS], row):
                            colors[plain, axis] = 1.0
                        colors[row, axis] = numbers[3 + axis]
                if count >= 6:
                    counts[_COLORS] = row + 1
        elif first == _F and not second:
            count, at = 0, _skip_blanks(text, at + 1)
            while not _ends_line(text[at]):
                fault, at = _scan_corner(text, at, references, counts)
                if fault:
                    return fault, at
                count, at = count + 1, _skip_blanks(text, at)
            if count < 3:
                return _SHORT_FACE, start
            sizes[counts[_FACES]], face_places[counts[_FACES], 0] = count, start
            counts[_FACES] += 1
        elif not _ends_line(first):
            if first != _S or second:
                others[counts[_OTHERS], 0], others[counts[_OTHERS], 1] = start, counts[_FACES]
                counts[_OTHERS] += 1
            while text[at] != _LF and text[at] != _CR:
                at = _skip_blanks(text, at + 1)
        while text[at] != _LF and text[at] != _CR:
            at += 1
        at += 1
    return _FINE, 0
