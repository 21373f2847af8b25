"""Write Wavefront OBJ. Every number reads back unchanged."""

from __future__ import annotations

import re
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np

from geomcore.arrays import Array, Bytes, BytesOut, FloatRows, Ints, SingleRowsOut, renumbered
from geomcore.attributes import Attribute
from geomcore.errors import MeshloomError, warn
from geomcore.grouping import split_by_value
from geomcore.io.decimals import FLOAT_WIDTH, powers_of_ten, put_float, put_int
from geomcore.io.output import Output
from geomcore.kernel import kernel
from geomcore.materials import material_named, used_materials, without_material_properties
from geomcore.measure import normals
from geomcore.mesh import Mesh, visible_attributes

_LF, _SPACE, _SLASH, _F = b"\n /f"
_ROWS_AT_A_TIME = 1 << 16
_NO_ROWS = np.empty(0, np.int32)


def write_obj(mesh: Mesh, output: Output) -> None:
    stream, path = output.stream, output.path
    attributes = visible_attributes(without_material_properties(mesh))
    stream.write(b"# Meshloom\n")

    points = mesh.positions
    color = attributes.get("color")
    if color and color.domain == "point" and color.values.shape[1] == 3:
        points = np.hstack([points, attributes.pop("color").values])
    _write_rows(stream, path, "v", points, single_from=3)

    uv_rows = normal_rows = _NO_ROWS
    if uv := attributes.pop("uv", None):
        uv_rows = _write_shared(stream, path, "vt", mesh, uv.values)
    if normal := attributes.pop("normal", None):
        unset = ~normal.values.any(axis=1, keepdims=True)
        values = np.where(unset, normals(mesh, "corner"), normal.values).astype(np.float32)
        normal_rows = _write_shared(stream, path, "vn", mesh, values)

    names = {
        keyword: attributes.pop(name)
        for keyword, name in (("o", "part"), ("usemtl", "material"))
        if name in attributes and attributes[name].domain == "face"
        if attributes[name].values.dtype.kind == "i" and attributes[name].values.ndim == 1
    }
    _write_faces(stream, mesh, uv_rows, normal_rows, names)
    if any(material_named(mesh, name) for name in used_materials(mesh)):
        warn(f"{path}: only the materials' names are kept, not their colours or other settings")
    if attributes:
        warn(f"{path}: OBJ has no place for the attributes {', '.join(map(repr, attributes))}")


def _write_shared(stream: BinaryIO, path: Path, keyword: str, mesh: Mesh, values: Array) -> Ints:
    """Write a corner value once for each point that has it. Returns each corner's row."""
    groups, firsts = split_by_value(mesh.corner_points, mesh.point_count, values)
    used = firsts >= 0
    _write_rows(stream, path, keyword, values.take(firsts[used], axis=0), single_from=0)
    return renumbered(used)[groups]


def _write_rows(stream: BinaryIO, path: Path, keyword: str, rows: Array, single_from: int) -> None:
    if not np.isfinite(rows).all():
        raise MeshloomError(f"{path}: cannot be written: a {keyword!r} value is not finite")
    rows = rows.astype(np.float64, copy=False)
    line_width = len(keyword) + 1 + rows.shape[1] * (FLOAT_WIDTH + 1)
    out = np.empty((min(len(rows), _ROWS_AT_A_TIME), line_width), np.uint8).ravel()
    prefix, scratch = np.frombuffer(keyword.encode(), np.uint8), np.empty((1, 1), np.float32)
    for start in range(0, len(rows), _ROWS_AT_A_TIME):
        chunk = rows[start : start + _ROWS_AT_A_TIME]
        size = _format_rows(prefix, chunk, single_from, scratch, scratch[:0], powers_of_ten(), out)
        stream.write(out[:size].data)


def _write_faces(
    stream: BinaryIO, mesh: Mesh, uv_rows: Ints, normal_rows: Ints, names: dict[str, Attribute]
) -> None:
    offsets = mesh.face_offsets
    changes = {
        keyword: np.diff(item.values, prepend=-1 if item.labels is None else 0) != 0
        for keyword, item in names.items()
    }
    cuts = {*range(0, mesh.face_count, _ROWS_AT_A_TIME), mesh.face_count}
    cuts.update(face for flags in changes.values() for face in np.flatnonzero(flags).tolist())
    for start, stop in pairwise(sorted(cuts)):
        for keyword, item in names.items():
            if changes[keyword][start]:
                stream.write(_statement(keyword, item, start))
        corners = slice(offsets[start], offsets[stop])
        out = np.empty(34 * int(offsets[stop] - offsets[start]), np.uint8)
        columns = mesh.corner_points[corners], uv_rows[corners], normal_rows[corners]
        stream.write(out[: _format_faces(offsets[start : stop + 1], *columns, out)].data)


def _statement(keyword: str, attribute: Attribute, face: int) -> bytes:
    value = attribute.values[face]
    name = str(value) if attribute.labels is None else attribute.labels[value]
    # A line break or a trailing backslash in a name would make it part of the geometry.
    name = re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]|\\(?=\s*$)", "_", name)
    return f"{keyword} {name}".rstrip().encode(errors="replace") + b"\n"


@kernel(cost=0.15)
def _format_rows(
    prefix: Bytes,
    rows: FloatRows,
    single_from: int,
    single: SingleRowsOut,
    double: SingleRowsOut,
    powers: FloatRows,
    out: BytesOut,
) -> int:
    at = 0
    for row in range(len(rows)):
        for byte in prefix:
            out[at] = byte
            at += 1
        for column in range(rows.shape[1]):
            out[at] = _SPACE
            scratch = single if column >= single_from else double
            at = put_float(out, at + 1, rows[row, column], scratch, powers)
        out[at] = _LF
        at += 1
    return at


@kernel(cost=0.08)
def _format_faces(offsets: Ints, points: Ints, uvs: Ints, normals: Ints, out: BytesOut) -> int:
    at = 0
    for face in range(len(offsets) - 1):
        out[at] = _F
        at += 1
        for corner in range(offsets[face] - offsets[0], offsets[face + 1] - offsets[0]):
            out[at] = _SPACE
            at = put_int(out, at + 1, points[corner] + 1)
            if len(uvs) or len(normals):
                out[at] = _SLASH
                at = put_int(out, at + 1, uvs[corner] + 1) if len(uvs) else at + 1
            if len(normals):
                out[at] = _SLASH
                at = put_int(out, at + 1, normals[corner] + 1)
        out[at] = _LF
        at += 1
    return at
