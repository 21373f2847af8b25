"""Read OFF. The first word, `[ST][C][N][4][n]OFF`, says what each vertex has.

ST is a UV, C a colour, N a normal and 4 a homogeneous coordinate. With n, the number of dimensions
comes before the counts.
"""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from geomcore.errors import counted, warn
from geomcore.io.common.assembly import (
    check_point_indices,
    normalise_colors,
    split_faces_and_lines,
    to_float32,
)
from geomcore.io.common.text_read import Numbers, error_at, prepare_text, read_numbers, word_at
from geomcore.io.off._binary import Tables, read_binary_tables
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import offsets_of, rows_of
from geomcore.runtime.array_types import Array
from geomcore.runtime.limits import check_size

_HEADER = re.compile(rb"(?:[\x00-\x20]|#[^\r\n]*)*+(?:((?:ST|[CN4n])*+)(?i:OFF)([ \t]+BINARY)?)?")


def read_off(data: bytes, path: Path) -> Mesh:
    header = _HEADER.match(data)
    if header and header[2]:
        tables = read_binary_tables(data, header.end(), (header[1] or b"").decode(), path)
    else:
        tables = _read_text_tables(prepare_text(data, path), path)
    positions, extras = _vertices(tables, path)
    offsets, points = tables.offsets, tables.points
    faces, corners, curves = split_faces_and_lines(offsets, points, path)
    sizes = np.diff(offsets)[faces]
    topology = Topology(len(positions), offsets_of(sizes), points[corners], curves)

    attributes = {}
    for name, values in extras.items():
        if name != "color" and topology.face_count:
            attributes[name] = Attribute("corner", values[topology.corner_points])
        else:
            attributes[name if name == "color" else f"point_{name}"] = Attribute("point", values)
    places, widths = tables.color_places[faces], tables.color_widths[faces]
    if (colors := _face_colors(tables.numbers, places, widths, path)) is not None:
        attributes["face_color" if "color" in attributes else "color"] = Attribute("face", colors)
    return Mesh(positions, topology, attributes)


def _read_text_tables(data: bytes, path: Path) -> Tables:
    header = _HEADER.match(data)
    assert header
    if header[1] is None and not data[header.end() : header.end() + 1].isdigit():
        problem = f"an OFF file starts with 'OFF', not {word_at(data, header.end())!r}"
        raise error_at(path, data, header.end(), problem)
    letters = (header[1] or b"").decode()
    numbers = read_numbers(data, header.end(), path)
    axes, point_count, face_count, start = _counts(numbers, letters)
    table = _vertex_table(numbers, start, point_count, axes, letters)

    # From here on, each line is a face.
    lines = numbers.offsets[np.searchsorted(numbers.offsets, start + table.size) :]
    listed = np.diff(lines[face_count:])
    if len(listed) and len(listed) == numbers.values[start - 1] and (listed == 2).all():
        lines = lines[: face_count + 1]  # Some programs go on to list the faces' edges.
    if len(lines) - 1 != face_count:
        raise numbers.error(
            lines[min(face_count, len(lines) - 1)],
            f"the header promises {counted(face_count, 'face')}, but the file has "
            f"{len(lines) - 1:,}{'; it may be cut off' * (len(lines) <= face_count)}",
        )
    sizes = numbers.values[lines[:-1]]
    spare = np.diff(lines) - 1 - sizes
    if (bad := (sizes < 0) | ~np.isin(spare, range(5))).any():
        problem = "the face does not have as many points as it says; the file may be cut off"
        raise numbers.error(lines[bad.argmax()], problem)
    check_size(point_count, int(sizes.sum()))
    sizes = sizes.astype(np.int32)
    offsets = offsets_of(sizes)
    places = (lines[:-1] + 1 - offsets[:-1])[rows_of(offsets)] + np.arange(offsets[-1])
    points = check_point_indices(
        numbers.values[places], point_count, lambda at, text: numbers.error(places[at], text)
    )
    colors = numbers.values, lines[:-1] + 1 + sizes, spare
    return Tables(
        letters,
        axes,
        table,
        offsets,
        points,
        *colors,
        lambda vertex, text: numbers.error(start + vertex * table.shape[1], text),
    )


def _counts(numbers: Numbers, letters: str) -> tuple[int, int, int, int]:
    """The numbers of axes, points and faces, and the index in `values` of the first vertex."""
    values, first = numbers.values, int("n" in letters)
    counts = values[: first + 2]
    if len(counts) < first + 2 or (counts < 0).any() or (counts % 1).any():
        raise numbers.error(0, "the counts of points and faces are missing")
    if first and values[0] not in (2, 3):
        raise numbers.error(0, f"the points have {values[0]:g} dimensions; only 2 or 3 are read")
    # The count of edges means nothing, and some programs leave it out.
    start = first + (2 if first + 2 in numbers.offsets[:4] else 3)
    if counts[first:].max() > len(values):
        problem = "the header promises more points or faces than the file holds; it may be cut off"
        raise numbers.error(first, problem)
    return int(values[0]) if first else 3, int(counts[-2]), int(counts[-1]), start


def _vertex_table(numbers: Numbers, start: int, count: int, axes: int, letters: str) -> Array:
    least = axes + ("4" in letters) + 3 * ("N" in letters) + 2 * ("ST" in letters)
    lines = np.append(start, numbers.offsets[numbers.offsets > start][:count])
    widths = np.diff(lines)
    width = int(np.median(widths)) if len(widths) else least
    if not least <= width <= least + 4:  # Line breaks are free among vertices.
        width = least + 4 * ("C" in letters)
        if start + count * width not in numbers.offsets:
            raise numbers.error(start, f"each vertex should have {width} numbers")
    elif (widths != width).any():
        line = (widths != width).argmax()
        problem = f"the vertex has {counted(widths[line], 'number')}, where others have {width}"
        raise numbers.error(lines[line], f"{problem}; the file may be cut off")
    elif len(widths) < count:
        problem = f"the file is cut off after {len(widths):,} of {counted(count, 'point')}"
        raise numbers.error(len(numbers.values), problem)
    return numbers.values[start : start + count * width].reshape(count, width)


def _vertices(tables: Tables, path: Path) -> tuple[Array, dict[str, Array]]:
    letters, axes, table = tables.letters, tables.axes, tables.vertices
    positions, rest = np.zeros((len(table), 3)), table[:, axes:]
    positions[:, :axes] = table[:, :axes]
    if "4" in letters:
        with np.errstate(all="ignore"):
            positions, rest = positions / rest[:, :1], rest[:, 1:]
        if (bad := ~np.isfinite(positions).all(axis=1)).any():
            raise tables.error(int(bad.argmax()), "the point is infinite")
    extras = {}
    if "N" in letters:
        extras["normal"], rest = to_float32(rest[:, :3]), rest[:, 3:]
    if "ST" in letters:
        extras["uv"], rest = to_float32(rest[:, -2:]), rest[:, :-2]
    if rest.shape[1] >= 3 and ("C" in letters or (rest >= 0).all()):
        extras["color"] = _without_opaque_alpha(normalise_colors(rest))
    elif rest.size:
        warn(f"{path}: left out {counted(rest.shape[1], 'extra number')} on each vertex")
    return positions, extras


def _face_colors(numbers: Array, places: Array, widths: Array, path: Path) -> Array | None:
    if indexed := np.count_nonzero((widths > 0) & (widths < 3)):
        warn(f"{path}: left out the colour map index of {counted(int(indexed), 'face')}")
    if not (widths >= 3).any():
        return None
    colors = np.ones((len(places), 4), np.float32)
    for width in (3, 4):
        given = numbers[places[widths == width, None] + np.arange(width)]
        colors[widths == width, :width] = normalise_colors(given)
    return _without_opaque_alpha(colors)


def _without_opaque_alpha(colors: Array) -> Array:
    return colors[:, :3].copy() if (colors[:, 3:] == 1).all() else colors
