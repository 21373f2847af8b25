"""Write Wavefront OBJ. Every number reads back unchanged."""

from __future__ import annotations

import numpy as np

from geomcore.io.common.decimals import put_int
from geomcore.io.common.losses import (
    explicit_normals,
    exported_attributes,
    report_losses,
    values_at_points,
)
from geomcore.io.common.text_write import (
    ROWS_AT_A_TIME,
    encode_name,
    pack_texts,
    put_text,
    write_chunks,
    write_rows,
)
from geomcore.io.obj._mtl_write import write_library
from geomcore.io.output import Output
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.numeric.arrays import gather, renumbered
from geomcore.numeric.grouping import split_by_value
from geomcore.runtime.array_types import Array, Bytes, BytesOut, IntRows, Ints
from geomcore.runtime.kernel import kernel
from geomcore.scene.instances import realised
from geomcore.scene.tables import credits_of

_LF, _SPACE, _SLASH, _F, _L = b"\n /fl"
_NO_ROWS = np.empty(0, np.int32)


def write_obj(mesh: Mesh, output: Output) -> None:
    mesh = realised(mesh)
    attributes = exported_attributes(mesh)
    output.stream.write(b"# Meshloom\n")
    for line in credits_of(mesh).copyright.splitlines():
        output.stream.write(b"# " + encode_name(line).rstrip(b"\\") + b"\n")
    library, others = write_library(mesh, output)
    if library:
        output.stream.write(f"mtllib {library}\n".encode())

    columns = [mesh.positions]
    if color := attributes.pop("color", None):
        if (values := values_at_points(mesh, "color", color)) is None:
            others.append(f"'color' on {color.domain}s that differs around a point")
        else:
            columns.append(values[:, :3])
            others += ["the alpha of 'color'"] if (values[:, 3:] != 1).any() else []
    write_rows(output, columns, "v" + " {} {} {}" * len(columns) + "\n")

    uv_rows = normal_rows = _NO_ROWS
    if uv := attributes.pop("uv", None):
        uv_rows = _write_shared(output, "vt {} {}\n", mesh, uv.values)
    if normal := attributes.pop("normal", None):
        values = explicit_normals(mesh, normal).values
        normal_rows = _write_shared(output, "vn {} {} {}\n", mesh, values)

    names: dict[bytes, Attribute] = {}
    for keyword, name in ((b"o", "part"), (b"g", "group"), (b"usemtl", "material")):
        item = attributes.get(name)
        named = item and item.domain == "face" and item.values.dtype.kind == "i"
        # Without objects, groups would be read as parts.
        if named and attributes[name].values.ndim == 1 and (keyword != b"g" or names):
            names[keyword] = attributes.pop(name)
    faces = mesh.face_offsets, mesh.corner_points
    _write_elements(output, _F, *faces, uv_rows, normal_rows, names)
    _write_elements(output, _L, *mesh.topology.curves, _NO_ROWS, _NO_ROWS, {})
    report_losses(mesh, output, "OBJ", attributes, copyright=False, others=others)


def _write_shared(output: Output, template: str, mesh: Mesh, values: Array) -> Ints:
    """Write a corner value once for each point that has it. Returns each corner's row."""
    groups, firsts = split_by_value(mesh.corner_points, mesh.point_count, values)
    if not (used := firsts >= 0).all():
        groups, firsts = renumbered(used)[groups], firsts[used]
    write_rows(output, [gather(values, firsts)], template)
    return groups


def _write_elements(
    output: Output,
    letter: int,
    offsets: Ints,
    points: Ints,
    uv_rows: Ints,
    normal_rows: Ints,
    names: dict[bytes, Attribute],
) -> None:
    """Write `f` or `l` statements, as `letter` says. `uv_rows` and `normal_rows` may be empty."""
    count = len(offsets) - 1
    lines, heads = _statements(names, count)
    texts, text_offsets = pack_texts(lines)

    def lines_from(start: int) -> Bytes:
        ends = offsets[start : start + ROWS_AT_A_TIME + 1]
        corners, chosen = slice(ends[0], ends[-1]), heads[start : start + ROWS_AT_A_TIME]
        room = 35 * int(ends[-1] - ends[0]) + np.diff(text_offsets)[chosen].sum()
        out = np.empty(room, np.uint8)
        columns = points[corners], uv_rows[corners], normal_rows[corners]
        return out[: _format_elements(letter, ends, *columns, chosen, texts, text_offsets, out)]

    write_chunks(output, lines_from, range(0, count, ROWS_AT_A_TIME))


def _statements(names: dict[bytes, Attribute], count: int) -> tuple[list[bytes], IntRows]:
    """The `o`, `g` and `usemtl` lines, and the indices of those to write before each face.

    The indices have a column for each keyword. Line 0 is empty, for a face that needs none.
    """
    lines, heads = [b""], np.zeros((count, len(names)), np.int32)
    for column, (keyword, item) in enumerate(names.items()):
        changes = (
            np.diff(item.values, prepend=item.values[0] - 1 if item.labels is None else 0) != 0
        )
        if column:  # Some programs forget the group and material at each new object.
            changes |= (heads[:, 0] > 0) & (item.values != 0)
        values, codes = np.unique(item.values[changes], return_inverse=True)
        heads[changes, column] = len(lines) + codes
        for value in values.tolist():
            name = encode_name(str(value) if item.labels is None else item.labels[value])
            lines.append((keyword + b" " + name).rstrip() + b"\n")
    return lines, heads


@kernel(cost=0.08)
def _format_elements(
    letter: int,
    offsets: Ints,
    points: Ints,
    uvs: Ints,
    normals: Ints,
    heads: IntRows,
    texts: Bytes,
    text_offsets: Ints,
    out: BytesOut,
) -> int:
    """Format faces or lines, each after the statements in `heads`. Returns the bytes used."""
    at = 0
    for face in range(len(offsets) - 1):
        for column in range(heads.shape[1]):
            at = put_text(out, at, texts, text_offsets, heads[face, column])
        out[at] = letter
        at += 1
        for corner in range(offsets[face] - offsets[0], offsets[face + 1] - offsets[0]):
            out[at] = _SPACE
            first, at = at + 1, put_int(out, at + 1, points[corner] + 1)
            if len(uvs) and uvs[corner] == points[corner]:  # Usual, except at seams.
                out[at] = _SLASH
                for digit in range(at - first):
                    out[at + 1 + digit] = out[first + digit]
                at += 1 + at - first
            elif len(uvs) or len(normals):
                out[at] = _SLASH
                at = put_int(out, at + 1, uvs[corner] + 1) if len(uvs) else at + 1
            if len(normals):
                out[at] = _SLASH
                at = put_int(out, at + 1, normals[corner] + 1)
        out[at] = _LF
        at += 1
    return at
