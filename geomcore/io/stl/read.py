"""Read STL, text or binary. Coincident corners are welded, and facet normals are ignored."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from geomcore.errors import MeshloomError, counted, warn
from geomcore.io.common.assembly import attribute_from_runs
from geomcore.io.common.decimals import parse_float, powers_of_ten
from geomcore.io.common.text_read import (
    BLANKS,
    decode_name,
    error_at,
    not_a_number,
    prepare_text,
    word_at,
)
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import offsets_of
from geomcore.numeric.grouping import split_by_value
from geomcore.runtime.array_types import Array, Bytes, FloatRows, FloatRowsOut, IntsOut
from geomcore.runtime.kernel import kernel, subroutine
from geomcore.runtime.limits import check_size

FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("extra", "<u2")])
_HEADER_SIZE = 84

_LF, _CR, _SPACE = b"\n\r "
_SOLID, _FACET, _NORMAL, _OUTER, _LOOP, _VERTEX, _END, _ENDLOOP, _ENDFACET, _ENDSOLID = (
    int.from_bytes(word)
    for word in b"solid facet normal outer loop vertex end endloop endfacet endsolid".split()
)
_FINE, _NOT_A_NUMBER, _OUT_OF_PLACE, _SHORT_FACET, _CUT_OFF = range(5)
_REST_OF_LINE = re.compile(rb"[^\r\n]*")


def read_stl(data: bytes, path: Path) -> Mesh:
    if _is_text(data):
        corners, sizes, attributes = _read_text(prepare_text(data, path), path)
    else:
        corners, attributes = _read_binary(data, path)
        sizes = np.full(len(corners) // 3, 3, np.int32)
    check_size(0, len(corners))
    if not len(corners):
        return Mesh.empty()
    points, firsts = split_by_value(np.zeros(len(corners), np.int32), 1, corners)
    positions = corners.take(firsts, axis=0).astype(np.float64)
    return Mesh(positions, Topology(len(firsts), offsets_of(sizes), points), attributes)


def _is_text(data: bytes) -> bool:
    """Whether a file is text. The first word proves nothing: many binary files start "solid"."""
    if len(data) == _HEADER_SIZE + FACET.itemsize * int.from_bytes(data[80:84], "little"):
        return False
    start = data[:1024].rstrip(b"\0\x1a")
    wide = start[:2] in (b"\xff\xfe", b"\xfe\xff") or start[:4] == b"\0\0\xfe\xff"
    if wide or re.match(rb"\0?(?:[\t-~]\0){5}", start):
        return b"solid" in start.replace(b"\0", b"").lower()
    if len(data) < _HEADER_SIZE:
        return b"\0" not in data
    # The count of facets in a binary file has a control code for its highest byte.
    return data[83] >= 9 and (b"\0" not in start or b"vertex" in start.lower())


def _read_binary(data: bytes, path: Path) -> tuple[Array, dict[str, Attribute]]:
    if len(data) < _HEADER_SIZE:
        raise MeshloomError(f"{path}, byte {len(data)}: the file is cut off inside its header")
    count = int.from_bytes(data[80:84], "little")
    held, spare = divmod(len(data) - _HEADER_SIZE, FACET.itemsize)
    rest = data[_HEADER_SIZE + count * FACET.itemsize :].strip(BLANKS)
    if not count and rest and not spare:  # A program that streams cannot go back to count.
        warn(f"{path}: the header counts no triangles; read the {held:,} that the file holds")
        count = held
    elif count > held or (count < held and rest):
        raise MeshloomError(
            f"{path}, byte {_HEADER_SIZE + min(count, held) * FACET.itemsize}: the header promises "
            f"{counted(count, 'triangle')}, but the file holds {held:,}"
            + "; it may be cut off"
            * (count > held)
        )
    elif rest:
        warn(f"{path}: left out {counted(spare, 'byte')} after the last triangle")
    facets = np.frombuffer(data, FACET, count, _HEADER_SIZE)
    corners = facets["corners"].reshape(-1, 3)
    if not (finite := np.isfinite(corners)).all():
        facet, number = divmod(int(finite.argmin()), 9)
        place = _HEADER_SIZE + facet * FACET.itemsize + 12 + 4 * number
        raise MeshloomError(f"{path}, byte {place}: a coordinate is not a finite number")
    return corners, _colors(data[:80], facets["extra"])


def _colors(header: bytes, extra: Array) -> dict[str, Attribute]:
    """Face colours from the facets' two attribute bytes, in either 15-bit convention."""
    flagged, base = extra >= 0x8000, header.partition(b"COLOR=")[2][:3]
    if len(base) == 3:  # Materialise Magics: red is lowest, and the flag means "as the header".
        own, shifts = ~flagged & extra.any(), [0, 5, 10]
    elif flagged.any():  # VisCAM and SolidView: blue is lowest, and the flag means "coloured".
        own, shifts, base = flagged, [10, 5, 0], b"\xff\xff\xff"
    else:
        return {}
    channels = (extra[:, None] >> np.array(shifts, np.uint16)) & 31
    colors = np.where(own[:, None], channels / 31, np.frombuffer(base, np.uint8) / 255)
    return {"color": Attribute("face", colors.astype(np.float32))}


def _read_text(data: bytes, path: Path) -> tuple[Array, Array, dict[str, Attribute]]:
    # No vertex is shorter than "vertex 0 0 0 ", and no solid than "solid\n".
    corners, sizes = np.empty((len(data) // 13 + 1, 3)), np.empty(len(data) // 39 + 1, np.int32)
    solids, counts = np.empty((len(data) // 6 + 1, 2)), np.zeros(3, np.int32)
    text = np.frombuffer(data, np.uint8)
    fault, place = _scan(text, powers_of_ten(), corners, sizes, solids, counts)
    if fault:
        word = word_at(data, place)
        if fault == _CUT_OFF or not word:
            place, fault = len(data.rstrip(BLANKS)), _CUT_OFF
        problems = {
            _NOT_A_NUMBER: not_a_number(word),
            _OUT_OF_PLACE: f"{word!r} does not belong here in an STL file",
            _SHORT_FACET: "the facet has fewer than 3 vertices",
            _CUT_OFF: "the file ends without 'endsolid'; it may be cut off",
        }
        raise error_at(path, data, place, problems[fault])
    names = {}
    for place, face in solids[: counts[2]].astype(np.int64).tolist():
        line = _REST_OF_LINE.match(data, place)
        names[face] = decode_name(line[0]) if line else ""
    parts = {"part": attribute_from_runs(names, int(counts[1]))} if any(names.values()) else {}
    return corners[: counts[0]], sizes[: counts[1]], parts


@subroutine
def _next_word(text: Bytes, at: int) -> int:
    while at < len(text) - 1 and text[at] <= _SPACE:
        at += 1
    return at


@subroutine
def _take_word(text: Bytes, at: int, code: int) -> tuple[int, int]:
    """Append a word's letters, in lower case, to the integer `code`, a byte for each.

    Returns the code, or -1 if the word is too long, and the offset after the word.
    """
    while text[at] > _SPACE:
        code = code * 256 + (text[at] | 32) if 0 <= code < 1 << 55 else -1
        at += 1
    return code, at


@kernel(cost=0.3)
def _scan(
    text: Bytes,
    powers: FloatRows,
    corners: FloatRowsOut,
    sizes: IntsOut,
    solids: FloatRowsOut,
    counts: IntsOut,
) -> tuple[int, int]:
    """Parse text STL. Returns a fault code and its byte offset.

    `counts` gets the numbers of corners, facets and solids. A row of `solids` is the byte offset of
    a solid's name, and its first facet.
    """
    in_solid = in_facet = False
    size = unread = 0
    at = _next_word(text, 0)
    while at < len(text) - 1:
        start = at
        word, at = _take_word(text, at, 0)
        if word == _END:
            word, at = _take_word(text, _next_word(text, at), word)
        if word == _VERTEX and in_facet:
            for axis in range(3):
                start = _next_word(text, at)
                value, at = parse_float(text, start, powers)
                if at == start or text[at] > _SPACE or not abs(value) < np.inf:
                    return _NOT_A_NUMBER, start
                corners[counts[0], axis] = value
            counts[0] += 1
            size, unread = size + 1, 0
        elif word == _FACET and in_solid and not in_facet:
            in_facet, size = True, 0
        elif word == _ENDFACET and in_facet:
            if size < 3:
                return _SHORT_FACET, start
            sizes[counts[1]], in_facet = size, False
            counts[1] += 1
        elif word in (_NORMAL, _OUTER, _LOOP, _ENDLOOP) and in_facet:
            unread = 3 if word == _NORMAL else 0
        elif unread:  # A sliver's normal is often "nan" or "-1.#IND", and it is not needed.
            unread -= 1
        elif word in (_SOLID, _ENDSOLID) and not in_facet:
            in_solid = word == _SOLID
            if in_solid:
                solids[counts[2], 0], solids[counts[2], 1] = at, counts[1]
                counts[2] += 1
            while text[at] != _LF and text[at] != _CR:
                at += 1
        else:
            return _OUT_OF_PLACE, start
        at = _next_word(text, at)
    return _CUT_OFF if in_solid or not counts[2] else _FINE, at
