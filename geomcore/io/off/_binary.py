"""Read binary OFF, by describing its rows of 32-bit values to the PLY table reader."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geomcore.errors import MeshloomError
from geomcore.io.common.assembly import check_point_indices
from geomcore.io.ply.elements import Body, Element, Header, Property
from geomcore.numeric.arrays import offsets_of, rows_of
from geomcore.runtime.array_types import Array, Ints

_REST_OF_LINE = re.compile(rb"[^\n]*\n?")


class Tables(NamedTuple):
    """The contents of a text or binary OFF file, before they become a mesh."""

    #: The letters before "OFF" in the first word.
    letters: str
    axes: int
    #: All the numbers of each vertex, as a row.
    vertices: Array
    #: The faces, in CSR form.
    offsets: Ints
    points: Ints
    #: A face's colour is `color_widths[f]` of these, from `color_places[f]` on.
    numbers: Array
    color_places: Array
    color_widths: Array
    #: Makes an error at a vertex's place in the file, from its index and a message.
    error: Callable[[int, str], MeshloomError]


def read_binary_tables(data: bytes, place: int, letters: str, path: Path) -> Tables:
    """Parse a binary file. `place` is the byte offset after the word BINARY.

    Geomview writes big-endian values and a colour, perhaps empty, after each face. Other programs
    write little-endian ones, or no colours. The byte order that gives the smaller counts is taken,
    and the faces are tried with colours, then without.
    """
    line = _REST_OF_LINE.match(data, place)
    assert line
    count = 3 + ("n" in letters)
    start = line.end() + 4 * count
    if start > len(data):
        raise MeshloomError(f"{path}, byte {len(data)}: the file is cut off inside its header")
    counts = {order: np.frombuffer(data, f"{order}u4", count, line.end()) for order in "><"}
    order = min(counts, key=lambda order: int(counts[order][:-1].sum()))
    axes, point_count, face_count = [3, *counts[order][:-1].tolist()][-3:]
    if axes not in (2, 3):
        raise MeshloomError(f"{path}, byte {line.end()}: only 2 or 3 dimensions are read")
    width = axes + ("4" in letters) + 3 * ("N" in letters) + 4 * ("C" in letters)
    width += 2 * ("ST" in letters)

    def read(*lists: Property) -> Tables:
        columns = [Property(f"value {column + 1}", "f4") for column in range(width)]
        vertex, face = (
            Element("vertex", point_count, columns),
            Element("face", face_count, [*lists]),
        )
        body = Body(Header(order, [vertex, face], [], data, start), path)
        _, values, sizes = face.columns["points"]
        _, colors, widths = face.columns.get("color", ("", np.empty(0), None))
        assert sizes is not None
        widths = np.zeros_like(sizes) if widths is None else widths
        if (widths > 4).any():
            raise body.error(face.starts[widths.argmax()], "a colour has more than 4 numbers")
        offsets = offsets_of(sizes)
        points = check_point_indices(
            values,
            point_count,
            lambda at, text: body.error(face.starts[rows_of(offsets)[at]], text),
        )
        table = np.column_stack([column.values for column in vertex.columns.values()])
        return Tables(
            letters,
            axes,
            table.astype(np.float64),
            offsets,
            points,
            colors.astype(np.float64),
            offsets_of(widths)[:-1],
            widths,
            lambda row, text: body.error(vertex.starts[row], text),
        )

    points = Property("points", "i4", "i4")
    try:
        return read(points, Property("color", "f4", "i4"))
    except MeshloomError:
        with suppress(MeshloomError):
            # Geomview's empty colours would pass for faces without points.
            if np.diff((plain := read(points)).offsets).all():
                return plain
        raise
