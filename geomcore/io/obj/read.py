"""Read Wavefront OBJ: points, polygons, lines, UVs, normals and point colours."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from geomcore.errors import counted, warn
from geomcore.io.common.assembly import singles, unit_colors
from geomcore.io.common.decimals import powers_of_ten, take_float, take_int
from geomcore.io.common.text_read import count_up_to, error_at, not_a_number, text_of, word_at
from geomcore.io.files import line_at
from geomcore.io.obj.statements import polypaint, read_statements
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.polylines import NO_CURVES, Polylines
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import gather, offsets_of, rows_of
from geomcore.numeric.grouping import split_by_value
from geomcore.query.measure import fan_normals
from geomcore.runtime.array_types import Array, Bytes, FloatRows, FloatRowsOut, IntRowsOut, IntsOut
from geomcore.runtime.intrinsics import new_floats
from geomcore.runtime.kernel import inlined, kernel
from geomcore.runtime.limits import check_size

_LF, _CR, _SPACE, _HASH, _SLASH, _BACKSLASH, _V, _T, _N, _F, _L, _S, _O = b"\n\r #/\\vtnflso"

# Slots of the scanner's counts. The first three match the columns of a corner's references.
# A row is a face or a line; a line's size is stored negative.
_POINTS, _UVS, _NORMALS, _COLORS, _ROWS, _LINES, _CORNERS, _OTHERS, _EDGES, _ALPHAS = range(10)
_NOUNS = ("point", "UV", "normal")

_FINE, _NOT_A_NUMBER, _WRONG_COUNT, _BAD_CORNER, _BAD_INDEX, _SHORT_FACE, _SHORT_LINE = range(7)


def read_obj(data: bytes, path: Path) -> Mesh:
    data = text_of(data, path)
    text = np.frombuffer(data, np.uint8)

    # Upper bounds spare a counting pass. Memory that is never written costs nothing.
    lines, words = count_up_to(text, _CR), count_up_to(text, _SPACE)
    points, colors, uvs, normals = (np.empty((lines, width)) for width in (3, 3, 2, 3))
    sizes, face_places = np.empty(lines, np.int32), np.empty((lines, 2))
    references = np.empty((words, 3), np.int32)
    others, counts = np.empty((lines, 2)), np.zeros(10, np.int32)
    tables = points, colors, uvs, normals, sizes, face_places, references, others
    fault, place = _scan(text, powers_of_ten(), *tables, counts)
    if fault:
        raise error_at(path, data, place, _explain(fault, word_at(data, place)))
    point_count = int(counts[_POINTS])
    check_size(point_count, int(counts[_CORNERS]))

    sizes, references = sizes[: counts[_ROWS]], references[: counts[_CORNERS]]
    smoothing = face_places[: len(sizes), 1]
    for column, noun in enumerate(_NOUNS):
        if (stray := np.flatnonzero(references[:, column] >= counts[column])).size:
            row = rows_of(offsets_of(abs(sizes)))[stray[0]]
            problem = (
                f"the {'face' if sizes[row] > 0 else 'line'} uses {noun} "
                f"{references[stray[0], column] + 1:,}, but the file has "
                f"{counted(int(counts[column]), noun)}"
            )
            place = int(face_places[row, 0])
            if column == _POINTS or counts[column]:
                raise error_at(path, data, place, problem)
            # Some programs leave out a table, but not its indices.
            warn(f"{path}, line {line_at(data, place)}: {problem}; read without them")
            references[:, column] = -1
    if counts[_EDGES]:
        warn(f"{path}: read {counted(int(counts[_EDGES]), 'face')} of 2 points as curves")
    if counts[_ALPHAS]:
        warn(f"{path}: left out the seventh number of {counted(int(counts[_ALPHAS]), 'point')}")
    curves = NO_CURVES
    if counts[_LINES]:
        in_line = np.repeat(sizes < 0, abs(sizes))
        curves = Polylines.of(offsets_of(-sizes[sizes < 0]), references[in_line, _POINTS])
        sizes, smoothing, references = sizes[sizes > 0], smoothing[sizes > 0], references[~in_line]

    attributes = read_statements(data, path, others[: counts[_OTHERS]], point_count, len(sizes))
    for name, column, table in (("uv", _UVS, uvs), ("normal", _NORMALS, normals)):
        if (references[:, column] >= 0).any():
            values = gather(singles(table[: counts[column]]), references[:, column])
            attributes[name] = Attribute("corner", values)
    if counts[_COLORS]:
        colors[counts[_COLORS] : point_count] = -np.inf
        attributes["color"] = Attribute("point", _point_colors(colors[:point_count]))
    elif (painted := polypaint(data, path, point_count)) is not None:
        attributes["color"] = Attribute("point", painted)
    topology = Topology(point_count, offsets_of(sizes), references[:, _POINTS], curves)
    mesh = Mesh(points[:point_count].copy(), topology, attributes)
    return _smoothed(mesh, smoothing.repeat(sizes)) if smoothing.any() else mesh


def _smoothed(mesh: Mesh, groups: Array) -> Mesh:
    """Corners of one point and smoothing group share a normal, unless the file gave them one."""
    stored = mesh.attributes.get("normal")
    given = stored.values if stored else np.zeros((mesh.corner_count, 3), np.float32)
    wanted = (groups != 0) & ~given.any(axis=1)
    if not wanted.any():
        return mesh
    fans, firsts = split_by_value(mesh.corner_points, mesh.point_count, groups)
    with np.errstate(all="ignore"):
        shared = np.nan_to_num(fan_normals(mesh, fans, len(firsts))).astype(np.float32)
    return mesh.with_attribute("normal", "corner", np.where(wanted[:, None], shared[fans], given))


def _point_colors(values: Array) -> Array:
    """A point without a colour, which has an infinite one here, is white."""
    colors, given = np.ones(values.shape, np.float32), np.isfinite(values[:, 0])
    colors[given] = unit_colors(values[given])
    return colors


def _explain(fault: int, word: str) -> str:
    return {
        _NOT_A_NUMBER: not_a_number(word),
        _WRONG_COUNT: f"{word!r} has too few or too many numbers; the file may be cut off",
        _BAD_CORNER: f"{word!r} is not a face corner such as 7, 7/2, 7//3 or 7/2/3",
        _BAD_INDEX: f"{word!r} refers to nothing: indices count from 1, or back from -1",
        _SHORT_FACE: "the face has fewer than 3 corners; the file may be cut off",
        _SHORT_LINE: "the line has fewer than 2 points; the file may be cut off",
    }[fault]


@inlined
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


@inlined
def _ends_line(byte: int) -> bool:
    return byte in (_LF, _CR, _HASH)


@inlined
def _ends_word(byte: int) -> bool:
    return byte <= _SPACE or byte in (_HASH, _BACKSLASH)


@inlined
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

    Places are stored as floats, because a file may be longer than an int32 can count. Beside each
    face's place is its smoothing group.
    """
    numbers = new_floats(8)
    at = smoothing = 0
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
                    if count >= 6:
                        for plain in range(counts[_COLORS], row):
                            colors[plain, axis] = -np.inf
                        colors[row, axis] = numbers[3 + axis]
                if count >= 6:
                    counts[_COLORS] = row + 1
                    counts[_ALPHAS] += count == 7 and numbers[6] != 1 and numbers[6] != 255
        elif first in (_F, _L) and not second:
            count, at = 0, _skip_blanks(text, at + 1)
            while not _ends_line(text[at]):
                fault, at = _scan_corner(text, at, references, counts)
                if fault:
                    return fault, at
                count, at = count + 1, _skip_blanks(text, at)
            # Old programs write an edge as a face. If only the last face is one, it was cut short.
            is_edge = first == _F and count == 2
            if count < 2 or (is_edge and at >= len(text) - (1 if counts[_EDGES] else 3)):
                return _SHORT_FACE if first == _F else _SHORT_LINE, start
            is_line = first == _L or is_edge
            sizes[counts[_ROWS]] = -count if is_line else count
            face_places[counts[_ROWS], 0], face_places[counts[_ROWS], 1] = start, smoothing
            counts[_ROWS] += 1
            counts[_LINES] += is_line
            counts[_EDGES] += is_edge
        elif first == _S and not second:
            at = _skip_blanks(text, at + 1)
            is_on = text[at] | 32 == _O and text[at + 1] | 32 == _N
            smoothing = 1 if is_on else take_int(text, at)[0]
        elif not _ends_line(first):
            others[counts[_OTHERS], 0] = start
            others[counts[_OTHERS], 1] = counts[_ROWS] - counts[_LINES]
            counts[_OTHERS] += 1
            while text[at] != _LF and text[at] != _CR:
                at = _skip_blanks(text, at + 1)
        while text[at] != _LF and text[at] != _CR:
            at += 1
        at += 1
    return _FINE, 0
