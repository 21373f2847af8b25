"""What the readers of text formats share: decoding, error positions and a number scanner.

A `place` is a byte offset into the file's text.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.io.common.decimals import parse_float, powers_of_ten
from geomcore.io.files import as_utf8, line_at
from geomcore.runtime.array_types import Array, Bytes, FloatRows, FloatRowsOut, FloatsOut
from geomcore.runtime.kernel import kernel

_LF, _CR, _SPACE, _HASH = b"\n\r #"
_WORD = re.compile(rb"[^\x00-\x20]*")
#: Spaces and control codes, such as the padding that old programs end a file with.
BLANKS = bytes(range(33))


def prepare_text(data: bytes, path: Path) -> bytes:
    """A text file's bytes after `as_utf8`, with the final line feed that the scanners need.

    Raises `MeshloomError` if the file is blank.
    """
    data = as_utf8(data, path)
    if not data or data.isspace():
        raise MeshloomError(f"{path}: the file is empty")
    return data + b"\n"


def count_bytes_up_to(text: Bytes, highest: int) -> int:
    """Count the bytes that are at most `highest`, in chunks that fit the CPU's cache."""
    chunks = (text[start : start + (1 << 18)] for start in range(0, len(text), 1 << 18))
    return sum(int(np.count_nonzero(chunk <= highest)) for chunk in chunks)


def decode_name(raw: bytes) -> str:
    """Strip and decode a name: as UTF-8 if that is valid, and otherwise as Windows-1252."""
    raw = raw.strip(BLANKS)
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def word_at(data: bytes, place: int) -> str:
    """The word at a byte offset, cut to 40 bytes, for error messages."""
    match = _WORD.match(data, place, place + 40)
    return decode_name(match[0]) if match else ""


def not_a_number(word: str) -> str:
    """The message for a word that should have been a number."""
    if re.fullmatch(r"[-+]?[\d.]*,\d+([eE][-+]?\d+)?", word):
        return f"{word!r} has a decimal comma; the format needs a point"
    return f"{word!r} is not a finite number"


def error_at(path: Path, data: bytes, place: int, problem: str) -> MeshloomError:
    """An error that names the file and the line of a byte offset."""
    return MeshloomError(f"{path}, line {line_at(data, place)}: {problem}")


class Numbers(NamedTuple):
    """All the numbers in a text, outside its `#` comments, and the lines that they are on."""

    path: Path
    data: bytes
    values: Array
    #: CSR offsets into `values`, for each line that has any.
    offsets: Array
    #: The byte offset in `data` of the first number on each of those lines.
    places: Array

    def error(self, value: int, problem: str) -> MeshloomError:
        """An error on the line of `values[value]`, or on the last line if that is past the end."""
        line = np.searchsorted(self.offsets[:-1], value, side="right") - 1
        place = int(self.places[line]) if line >= 0 else len(self.data.rstrip())
        return error_at(self.path, self.data, place, problem)


def read_numbers(data: bytes, start: int, path: Path) -> Numbers:
    """Parse text that ends in a line feed, from `start` on. Raises at a word that is no number."""
    values = np.empty((len(data) - start) // 2 + 1)
    lines = np.empty((data.count(b"\n", start) + data.count(b"\r", start) + 1, 2))
    text = np.frombuffer(data, np.uint8)
    count, line_count, fault = _scan(text, start, powers_of_ten(), values, lines)
    if fault >= 0:
        raise error_at(path, data, fault, not_a_number(word_at(data, fault)))
    firsts, places = lines[:line_count].astype(np.int64).T
    return Numbers(path, data, values[:count], np.append(firsts, count), places)


@kernel(cost=0.4)
def _scan(
    text: Bytes, at: int, powers: FloatRows, values: FloatsOut, lines: FloatRowsOut
) -> tuple[int, int, int]:
    """Fill `values`, and `lines` with the first value's index and byte offset for each line.

    Returns the counts of values and lines, and the offset of a bad word or -1.
    """
    count = line_count = 0
    fresh = True
    while at < len(text):
        byte = text[at]
        if byte <= _SPACE:
            fresh = fresh or byte in (_LF, _CR)
            at += 1
        elif byte == _HASH:
            while text[at] != _LF and text[at] != _CR:
                at += 1
        else:
            value, after = parse_float(text, at, powers)
            if (text[after] > _SPACE and text[after] != _HASH) or not abs(value) < np.inf:
                return count, line_count, at
            if fresh:
                lines[line_count, 0], lines[line_count, 1] = count, at
                line_count, fresh = line_count + 1, False
            values[count] = value
            count, at = count + 1, after
    return count, line_count, -1
