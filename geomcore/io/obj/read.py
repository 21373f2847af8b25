"""Read Wavefront OBJ: points, polygons, lines, UVs, normals and point colours.

1. One pass of the kernel `_scan` parses the `v`, `vt`, `vn`, `f`, `l` and `s` statements into
   arrays, and records where any others are.
2. Indices are checked against the final counts, and lines are separated from faces.
3. `read_statements` parses the other statements, for parts, groups and materials.
4. UVs and normals are gathered onto corners, and smoothing groups fill in missing normals.
"""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from geomcore.errors import counted, warn
from geomcore.io.common.assembly import normalise_colors, to_float32
from geomcore.io.common.decimals import parse_float, parse_int, powers_of_ten
from geomcore.io.common.text_read import (
    count_bytes_up_to,
    error_at,
    not_a_number,
    prepare_text,
    word_at,
)
from geomcore.io.files import line_at
from geomcore.io.obj.statements import read_polypaint, read_statements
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

# Indices into the scanner's `counts`. The first three are also the columns of `references`.
# _COLORS: the points up to the last one that has a colour. _ROWS: faces and lines together.
# _OTHERS: statements left to `read_statements`. _EDGES: faces of two points, read as lines.
# _ALPHAS: points with an alpha that is not opaque.
_POINTS, _UVS, _NORMALS, _COLORS, _ROWS, _LINES, _CORNERS, _OTHERS, _EDGES, _ALPHAS = range(10)
_NOUNS = ("point", "UV", "normal")

_FINE, _NOT_A_NUMBER, _WRONG_COUNT, _BAD_CORNER, _BAD_INDEX, _SHORT_FACE, _SHORT_LINE = range(7)


class _VertexData(NamedTuple):
    """The scanner's output for `v`, `vt` and `vn` statements, a row for each."""

    points: FloatRowsOut
    #: -inf for a point without a colour.
    colors: FloatRowsOut
    uvs: FloatRowsOut
    normals: FloatRowsOut


class _Elements(NamedTuple):
    """The scanner's output for `f` and `l` statements: faces and lines, in the file's order."""

    #: Each element's number of corners; negative for a line.
    sizes: IntsOut
    #: Each element's byte offset and smoothing group.
    places: FloatRowsOut
    #: Each corner's point, UV and normal, from 0; -1 where it has none.
    references: IntRowsOut


def read_obj(data: bytes, path: Path) -> Mesh:
    data = prepare_text(data, path)
    text = np.frombuffer(data, np.uint8)

    # Upper bounds spare a counting pass. Memory that is never written costs nothing.
    lines, words = count_bytes_up_to(text, _CR), count_bytes_up_to(text, _SPACE)
    points, colors, uvs, normals = (np.empty((lines, width)) for width in (3, 3, 2, 3))
    sizes, face_places = np.empty(lines, np.int32), np.empty((lines, 2))
    references = np.empty((words, 3), np.int32)
    others, counts = np.empty((lines, 2)), np.zeros(10, np.int32)
    vertex_data = _VertexData(points, colors, uvs, normals)
    elements = _Elements(sizes, face_places, references)
    fault, place = _scan(text, powers_of_ten(), vertex_data, elements, others, counts)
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
            values = gather(to_float32(table[: counts[column]]), references[:, column])
            attributes[name] = Attribute("corner", values)
    if counts[_COLORS]:
        colors[counts[_COLORS] : point_count] = -np.inf
        attributes["color"] = Attribute("point", _point_colors(colors[:point_count]))
    elif (painted := read_polypaint(data, path, point_count)) is not None:
        attributes["color"] = Attribute("point", painted)
    topology = Topology(point_count, offsets_of(sizes), references[:, _POINTS], curves)
    mesh = Mesh(points[:point_count].copy(), topology, attributes)
    return _apply_smoothing_groups(mesh, smoothing.repeat(sizes)) if smoothing.any() else mesh


def _apply_smoothing_groups(mesh: Mesh, groups: Array) -> Mesh:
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
    """Normalise the scanned colours. A point without one, marked by -inf, becomes white."""
    colors, given = np.ones(values.shape, np.float32), np.isfinite(values[:, 0])
    colors[given] = normalise_colors(values[given])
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
    """Skip spaces and backslash continuations, up to a word or the end of the line."""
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
    """Parse `v/vt/vn` into the next row of `references`. Returns a fault code and an offset."""
    start, corner = at, counts[_CORNERS]
    references[corner, _UVS] = references[corner, _NORMALS] = -1
    for column in range(3):
        index, after = parse_int(text, at)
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
    vertex_data: _VertexData,
    elements: _Elements,
    others: FloatRowsOut,
    counts: IntsOut,
) -> tuple[int, int]:
    """Parse text that ends in a line feed. Returns a fault code and its byte offset.

    Each unparsed statement gets a row in `others`: its byte offset and the number of faces before
    it. Offsets are stored as floats, because a file may be longer than an int32 can count.
    """
    points, colors, uvs, normals = vertex_data
    sizes, face_places, references = elements
    numbers = new_floats(8)
    at = smoothing = 0
    while at < len(text):
        start = at = _skip_blanks(text, at)
        first = text[at]
        second = 0 if _ends_line(first) or _ends_word(text[at + 1]) else text[at + 1]
        if first == _V and (not second or (second in (_T, _N) and _ends_word(text[at + 2]))):
            count, at = 0, _skip_blanks(text, at + (2 if second else 1))
            while not _ends_line(text[at]):
                value, after = parse_float(text, at, powers)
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
            smoothing = 1 if is_on else parse_int(text, at)[0]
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
