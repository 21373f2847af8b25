"""Parse PLY into tables: the header, and a column of values for each property of each element.

Text is first parsed into one array of numbers, and then read by the same code as binary data. So a
`place` is a byte offset in a binary file, and an index into that array in a text file.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from geomcore.errors import MeshloomError, counted, warn
from geomcore.io.common.text_read import BLANKS, decode_name, error_at, read_numbers
from geomcore.io.files import as_utf8
from geomcore.numeric.arrays import offsets_of, repeated
from geomcore.runtime.array_types import Array, Bytes, Floats, IntRows, IntRowsOut
from geomcore.runtime.kernel import kernel
from geomcore.runtime.limits import check_size

#: The types of the specification, by NumPy's code.
TYPE_NAMES = {
    "i1": "char",
    "u1": "uchar",
    "i2": "short",
    "u2": "ushort",
    "i4": "int",
    "u4": "uint",
    "f4": "float",
    "f8": "double",
}
_TYPES = {name: code for code, name in TYPE_NAMES.items()}
_TYPES |= {np.dtype(code).name: code for code in (*TYPE_NAMES, "i8", "u8", "f2")} | {"bool": "u1"}
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_LINE = re.compile(rb"([^\r\n]*)(\r\n|\r|\n|$)")


class Property(NamedTuple):
    """A property as the header declares it. Types are NumPy's codes, such as "f4"."""

    name: str
    code: str
    #: The type of a list's length; empty for a single value.
    count_code: str = ""


class Column(NamedTuple):
    """A property's values in all rows. Lists are concatenated."""

    code: str
    values: Array
    #: The length of each row's list; None for single values.
    sizes: Array | None


@dataclass
class Element:
    """An element, such as `vertex` or `face`. `Body` fills in its `columns` and `starts`."""

    name: str
    count: int
    properties: list[Property] = field(default_factory=list)
    columns: dict[str, Column] = field(default_factory=dict)
    #: Where each row starts in the body.
    starts: Array = field(default_factory=lambda: np.empty(0, np.int64))


class Header(NamedTuple):
    #: NumPy's sign for the byte order; empty for text.
    order: str
    elements: list[Element]
    comments: list[str]
    #: The whole file, and the place after its header.
    data: bytes
    end: int


def read_header(data: bytes, path: Path) -> Header:
    data = as_utf8(data, path)
    if not re.match(rb"\s*ply\s", data, re.IGNORECASE):
        raise MeshloomError(f"{path}, line 1: a PLY file starts with 'ply'")
    order, first_ending = None, b""
    elements: list[Element] = []
    comments = []
    for line in _LINE.finditer(data):
        text = decode_name(line[1])
        keyword, *words = text.split() or [""]
        keyword, first_ending = keyword.lower(), first_ending or line[2]
        if keyword == "end_header" and order is not None:
            # Where lines end in CR alone, a line feed after the header is already data.
            end = line.end() - (first_ending == b"\r" and line[2] == b"\r\n")
            return Header(order, elements, comments, data, end)
        if keyword == "format" and words and words[0].lower() in _ORDERS:
            order = _ORDERS[words[0].lower()]
        elif keyword == "element" and len(words) == 2 and re.fullmatch("[0-9]{1,18}", words[1]):
            elements.append(Element(words[0].lower(), int(words[1])))
        elif keyword == "property" and elements and (found := _property(words)):
            elements[-1].properties.append(found)
        elif keyword in ("format", "element", "property", "end_header"):
            problem = "no format is given" if keyword == "end_header" else "this is not valid PLY"
            raise error_at(path, data, line.start(), f"{problem}: {text[:60]!r}")
        elif re.match(r"[-+.\d]|.*[\0-\x08]", text) and keyword != "comment":
            raise error_at(path, data, line.start(), "the data begins before 'end_header'")
        else:  # Some programs write remarks without "comment".
            comments.append(text[7:].strip() if keyword == "comment" else text)
    raise error_at(path, data, len(data.rstrip()), "the file is cut off inside its header")


def _property(words: list[str]) -> Property | None:
    kinds = [_TYPES.get(word.lower(), "") for word in words]
    if len(words) > 3 and words[0].lower() == "list" and kinds[2] and kinds[1][:1] in ("i", "u"):
        return Property(" ".join(words[3:]), kinds[2], kinds[1])
    return Property(" ".join(words[1:]), kinds[0]) if len(words) > 1 and kinds[0] else None


def _place_in_rows(first: int, width: int, size: int, length: int, item: int) -> int:
    return first + item // length * width + item % length * size


class Body:
    """Reads the data after a header into the header's elements, on construction."""

    def __init__(self, header: Header, path: Path) -> None:
        self._header, self._path = header, path
        self._text = None if header.order else read_numbers(header.data + b"\n", header.end, path)
        self._end = len(self._text.values) if self._text else len(header.data)
        at = 0 if self._text else header.end
        for element in header.elements:
            self._drop_absent_list(element, at)
            if element.properties:
                at = self._read(element, at)
        if at < self._end and (self._text or header.data[at:].strip(BLANKS)):
            raise self.error(at, "the file holds more than its header declares")

    def error(self, place: int, problem: str) -> MeshloomError:
        if self._text:
            return self._text.error(place, problem)
        return MeshloomError(f"{self._path}, byte {place}: {problem}")

    def _drop_absent_list(self, element: Element, start: int) -> None:
        """In text, drop a last list property that `vertex` declares but no vertex has.

        Point clouds that were cut from a mesh by hand often keep the faces' property.
        """
        if not self._text or len(element.properties) < 2 or not element.count:
            return
        *plain, last = element.properties
        if last.count_code and not any(item.count_code for item in plain):
            lines = self._text.offsets[np.searchsorted(self._text.offsets, start) :]
            widths = np.diff(lines[: element.count + 1])
            if element.name == "vertex" and len(widths) and (widths == len(plain)).all():
                warn(f"{self._path}: the header declares {last.name!r}, but no vertex has it")
                element.properties = plain

    def _size(self, code: str) -> int:
        return 0 if not code else 1 if self._text else int(code[1])

    def _view(self, code: str) -> Array:
        """An array whose item `i` is the value of a type that starts at place `i`."""
        if self._text:
            return self._text.values
        count = max(self._end - self._size(code) + 1, 0)
        return np.ndarray(count, self._header.order + code, self._header.data, strides=(1,))

    def _read(self, element: Element, start: int) -> int:
        """Fill in the columns of an element that begins at `start`. Returns the place after it."""
        # For each list: the size of the plain values before it, of its length, and of one item.
        layout, gap = [], 0
        for _, code, count_code in element.properties:
            if count_code:
                layout.append((gap, self._size(count_code), self._size(code)))
            gap = 0 if count_code else gap + self._size(code)
        lists = np.array(layout, np.int32).reshape(-1, 3)
        fixed = gap + int(lists[:, :2].sum())
        if element.count * fixed > self._end - start:
            raise self._cut_off(element)
        sizes = self._list_sizes(element, start, lists, gap)
        if element.count and not (len(lists) and sizes.strides[0]):
            width = fixed + int(sizes[0] @ lists[:, 2].astype(np.int64))
            return self._read_equal_rows(element, start, width, sizes)
        widths = fixed + sizes @ lists[:, 2].astype(np.int64)
        element.starts = at = start + np.cumsum(widths) - widths
        self._check_lines(element, start + int(widths.sum()))

        lengths = iter(sizes.T)
        for name, code, count_code in element.properties:
            self._check_new(element, name, start)
            size = self._size(code)
            if count_code:
                counts, at = next(lengths), at + self._size(count_code)
                check_size(0, int(counts.sum()))
                offsets = offsets_of(counts).astype(np.int64)
                places = repeated(at - size * offsets[:-1], counts) + size * np.arange(offsets[-1])
                at = at + size * counts.astype(np.int64)
            else:
                counts, places, at = None, at, at + size
            values = self._checked(name, code, self._view(code)[places], places.item)
            element.columns[name] = Column(code, values, counts)
        return start + int(widths.sum())

    def _read_equal_rows(self, element: Element, start: int, width: int, sizes: Array) -> int:
        """`_read` where all rows have one layout, so that strides can find each property."""
        stop = start + width * element.count
        element.starts = np.arange(start, stop, width)
        self._check_lines(element, stop)
        at, lengths = start, iter(sizes.T)
        for name, code, count_code in element.properties:
            self._check_new(element, name, start)
            counts, size = next(lengths) if count_code else None, self._size(code)
            at, length = at + self._size(count_code), 1 if counts is None else int(counts[0])
            check_size(0, 0 if counts is None else length * element.count)
            view = self._view(code)[at:]
            steps = width * view.strides[0], size * view.strides[0]
            table = as_strided(view, (element.count, length), steps, writeable=False)
            place_of = partial(_place_in_rows, at, width, size, length)
            element.columns[name] = Column(
                code, self._checked(name, code, table.flatten(), place_of), counts
            )
            at += size * length
        return stop

    def _check_new(self, element: Element, name: str, start: int) -> None:
        if name in element.columns:
            raise self.error(start, f"{element.name!r} has the property {name!r} twice")

    def _checked(
        self, name: str, code: str, values: Array, place_of: Callable[[int], int]
    ) -> Array:
        """Finite values, in this machine's byte order."""
        values = values.astype(values.dtype.newbyteorder("="), copy=False)
        if code[0] == "f" and not (finite := np.isfinite(values)).all():
            raise self.error(place_of(int(finite.argmin())), f"{name!r} is not a finite number")
        return values

    def _same_sizes(self, element: Element, start: int) -> list[int]:
        """The lists' lengths if all rows have the same, which spares a `_walk`; else empty."""
        at, found = start, []
        for _, code, count_code in element.properties:
            size = 1
            if count_code:
                view = self._view(count_code)[at:]
                if not len(view) or not 0 <= view[0] < 2**31:
                    return []
                size = int(view[0])
                found.append((view, size))
            at += self._size(count_code) + size * self._size(code)
        width, count = at - start, element.count
        if start + width * count > self._end:
            return []
        same = all((view[::width][:count] == size).all() for view, size in found)
        return [size for _, size in found] if same else []

    def _list_sizes(self, element: Element, start: int, lists: Array, tail: int) -> Array:
        count = element.count
        if not len(lists) or not count:
            return np.zeros((count, len(lists)), np.int32)
        if first := self._same_sizes(element, start):
            return np.broadcast_to(np.array(first, np.int32), (count, len(lists)))
        sizes = np.zeros((count, len(lists)), np.int32)
        data = np.frombuffer(b"" if self._text else self._header.data, np.uint8)
        numbers = self._text.values if self._text else np.empty(0)
        big = self._header.order == ">"
        row, length = _walk(data[start:], numbers[start:], big, lists, tail, sizes)
        place = start + length
        if row < count:
            widths = tail + lists[:, :2].sum() + sizes[:row] @ lists[:, 2].astype(np.int64)
            element.starts = start + np.cumsum(widths) - widths
            self._check_lines(element, place)
            problem = f"{element.name} {row:,} has a list that the file cannot hold"
            raise self.error(place, f"{problem}; it may be cut off")
        return sizes

    def _check_lines(self, element: Element, end: int) -> None:
        """In text, check that each row ends at the end of a line, or later ones are misread."""
        if self._text and len(element.starts):
            ends, lines = np.append(element.starts[1:], end), self._text.offsets
            if (off := lines.take(np.searchsorted(lines, ends), mode="clip") != ends).any():
                problem = f"the {element.name} has more or fewer numbers than the header declares"
                raise self.error(element.starts[off.argmax()], problem)

    def _cut_off(self, element: Element) -> MeshloomError:
        promised = f"{counted(element.count, 'row')} of {element.name!r}"
        problem = f"the header promises {promised}, more than the file holds; it may be cut off"
        return self.error(self._end, problem)


@kernel(cost=0.15)
def _walk(
    data: Bytes,
    numbers: Floats,
    big_endian: bool,
    lists: IntRows,
    tail: int,
    sizes: IntRowsOut,
) -> tuple[int, int]:
    """Walk the rows in `data` (binary) or `numbers` (text), storing each list's length in `sizes`.

    `lists` is the layout from `Body._read`, and `tail` the size of what follows the last list.
    Returns the number of complete rows, and the place after them.
    """
    at, end = 0, len(data) + len(numbers)
    for row in range(len(sizes)):
        start = at
        for column in range(len(lists)):
            at += lists[column, 0]
            width = lists[column, 1]
            if at + width > end:
                return row, start
            size = 0.0
            if len(numbers):
                size = numbers[at]
            else:
                for byte in range(width):
                    size = 256 * size + data[at + (byte if big_endian else width - 1 - byte)]
            if not 0 <= size <= min(end, 0x7FFFFFFF) or size != int(size):
                return row, start
            sizes[row, column] = int(size)
            at += width + int(size) * lists[column, 2]
        at += tail
        if at > end:
            return row, start
    return len(sizes), at
