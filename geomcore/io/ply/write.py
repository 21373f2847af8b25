"""Write PLY, as text or in either byte order.

The programs that read PLY agree only on values for each vertex, so points are split where their
corners differ. Comments that start with "meshloom" let `read_ply` undo that, and restore types:

    comment meshloom seams              `meshloom_point` is the point of each vertex
    comment meshloom corner wear        the vertex property `wear` belongs to corners
    comment meshloom flag top           `top` is true or false
    comment meshloom label part=door    the next name in the list that `part` indexes
"""

from __future__ import annotations

from typing import NamedTuple
from urllib.parse import quote

import numpy as np

from geomcore.io.common.losses import (
    color_bytes,
    explicit_normals,
    exported_attributes,
    report_losses,
)
from geomcore.io.common.text_write import check_finite, write_counted_faces, write_rows
from geomcore.io.common.textures import ImageCopier
from geomcore.io.output import Output
from geomcore.io.ply.elements import TYPE_NAMES
from geomcore.io.ply.read import SEAM_PROPERTY
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute, blank_value
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import as_rows, gather, indices
from geomcore.numeric.grouping import split_by_value
from geomcore.runtime.array_types import Array, Ints
from geomcore.runtime.parallel import in_chunks
from geomcore.scene.instances import realised
from geomcore.scene.materials import face_materials, material_named, used_materials

_FORMATS = {"text": "ascii", "binary": "binary_little_endian", "big_endian": "binary_big_endian"}
_ROWS_IN_CACHE = 1 << 14
_CHANNELS = ("red", "green", "blue", "alpha")
_SPELLINGS = {"normal": ("nx", "ny", "nz"), "uv": ("s", "t")}


class _Table(NamedTuple):
    """An element's properties, by name."""

    columns: dict[str, Array]

    def add(self, names: tuple[str, ...], values: Array) -> bool:
        """Add a property for each column. Adds none, and returns False, if a name is taken."""
        free = self.columns.keys().isdisjoint(names)
        if free:
            self.columns.update(zip(names, as_rows(values).T, strict=False))
        return free

    def declared(self) -> list[str]:
        return [f"property {TYPE_NAMES[v.dtype.str[1:]]} {n}" for n, v in self.columns.items()]

    def as_bytes(self, count: int, order: str) -> Array:
        fields = [(name, order + values.dtype.str[1:]) for name, values in self.columns.items()]
        records = np.empty(count, fields)

        def fill(start: int, stop: int) -> None:
            for name, values in self.columns.items():
                records[name][start:stop] = values[start:stop]

        in_chunks(count, fill, _ROWS_IN_CACHE)
        return np.ndarray((count, records.itemsize), np.uint8, records)


def write_ply(mesh: Mesh, output: Output) -> None:
    mesh = realised(mesh)
    attributes = exported_attributes(mesh)
    if normal := attributes.get("normal"):
        attributes["normal"] = explicit_normals(mesh, normal)
    corner_rows, row_points, row_corners = _split_at_seams(mesh, attributes)

    def on_vertices(values: Array) -> Array:
        return values if len(row_points) == len(values) else gather(values, row_points)

    vertex, face, edge, comments = _Table({}), _Table({}), _Table({}), ["Meshloom"]
    vertex.add(("x", "y", "z"), on_vertices(_narrowed(mesh.positions, output)))
    _add_textures(mesh, face, comments, output)

    # Reserved attributes go first, so that they get the names that other programs look for.
    for name in sorted(attributes, key=lambda name: name not in ("normal", "uv", "color")):
        item = attributes[name]
        if item.domain in ("edge", "curve", "mesh"):
            continue
        check_finite(output, f"a value of {name!r}", item.values)
        values, table = item.values, face if item.domain == "face" else vertex
        if item.domain == "point":
            values = on_vertices(values)
        elif item.domain == "corner":
            values = gather(values, row_corners, blank_value(name))
        if _add(table, name, item, values, output):
            comments += _meshloom_comments(name, attributes.pop(name))
    if len(row_points) > mesh.point_count and vertex.add((SEAM_PROPERTY,), row_points):
        comments.append("meshloom seams")
    curves = mesh.topology.curves
    segments = curves.segments()
    edge.add(("vertex1", "vertex2"), curves.points[np.column_stack([segments, segments + 1])])

    count_code = "u1" if np.diff(mesh.face_offsets).max(initial=0) < 256 else "i4"
    lines = ["ply", f"format {_FORMATS[output.encoding]} 1.0"]
    lines += [f"comment {comment}" for comment in comments]
    lines += [f"element vertex {len(row_points)}", *vertex.declared()]
    if mesh.face_count:
        lines.append(f"element face {mesh.face_count}")
        lines += [f"property list {TYPE_NAMES[count_code]} int vertex_indices", *face.declared()]
    if len(segments):
        lines += [f"element edge {len(segments)}", *edge.declared()]
    output.stream.write("\n".join([*lines, "end_header\n"]).encode(errors="replace"))

    topology = Topology(len(row_points), mesh.face_offsets, corner_rows)
    if output.encoding == "text":
        write_rows(output, [*vertex.columns.values()])
        write_counted_faces(output, topology, [*face.columns.values()])
        write_rows(output, [*edge.columns.values()])
    else:
        order = "<" if output.encoding == "binary" else ">"
        output.stream.write(vertex.as_bytes(len(row_points), order).ravel().data)
        output.stream.write(_face_bytes(topology, face, order, count_code).data)
        output.stream.write(edge.as_bytes(len(segments), order).ravel().data)
    report_losses(mesh, output, "PLY", attributes, materials=True)


def _split_at_seams(mesh: Mesh, attributes: dict[str, Attribute]) -> tuple[Ints, Ints, Ints]:
    """Split points into vertices where their corners' values differ.

    Returns each corner's vertex, each vertex's point, and a corner of each vertex (empty if there
    are no corner attributes). Vertex `i` is point `i`, and the extra vertices follow.
    """
    points = indices(mesh.point_count)
    values = [item.values for item in attributes.values() if item.domain == "corner"]
    if not values:
        return mesh.corner_points, points, points[:0]
    rows, corners = split_by_value(mesh.corner_points, mesh.point_count, *values)
    return rows, np.append(points, mesh.corner_points[corners[mesh.point_count :]]), corners


def _narrowed(positions: Array, output: Output) -> Array:
    """The positions as float32, if the file is binary and that loses nothing."""
    with np.errstate(over="ignore"):
        first = positions[:_ROWS_IN_CACHE]  # These nearly always settle it.
        if output.encoding == "text" or (first.astype(np.float32) != first).any():
            return positions
        narrow = positions.astype(np.float32)
    return narrow if (narrow == positions).all() else positions


def _add(table: _Table, name: str, item: Attribute, values: Array, output: Output) -> bool:
    """Add an attribute under its usual names, or else its own. False if those are taken."""
    width, usual = as_rows(values).shape[1], name.removeprefix(f"{item.domain}_")
    is_color = usual == "color" and values.dtype == np.float32 and width in (3, 4)
    if is_color and "red" not in table.columns:
        return table.add(_CHANNELS[:width], color_bytes(output, values))
    names = _SPELLINGS.get(usual, ()) if item.domain != "face" else ()
    if len(names) == width and values.dtype.kind == "f" and table.add(names, values):
        return True
    values = values.astype(np.uint8) if values.dtype == bool else values
    if values.ndim == 1 or width == 1:
        return table.add((quote(name, safe=""),), values)
    endings = "xyzw"[:width] if width <= 4 else range(width)
    return table.add(tuple(f"{quote(name, safe='')}_{ending}" for ending in endings), values)


def _meshloom_comments(name: str, item: Attribute) -> list[str]:
    word = quote(name, safe="")
    notes = [
        f"label {word}={quote(label, safe='', errors='replace')}" for label in item.labels or ()
    ]
    notes += [f"corner {word}"] * (item.domain == "corner" and name not in _SPELLINGS)
    notes += [f"flag {word}"] * (item.values.dtype == bool)
    return [f"meshloom {note}" for note in notes]


def _add_textures(mesh: Mesh, face: _Table, comments: list[str], output: Output) -> None:
    """Copy images by MeshLab's convention: comments name them, and `texnumber` picks one."""
    materials = {name: material_named(mesh, name) for name in used_materials(mesh)}
    images = {name: item.image for name, item in materials.items() if item}
    copier = ImageCopier(mesh, output)
    copies = {image: name for image in images.values() if image and (name := copier.copy(image))}
    if not copies:
        return
    comments += [f"TextureFile {name}" for name in copies.values()]
    places = {image: place for place, image in enumerate(copies)}
    names, codes = face_materials(mesh)
    numbers = np.array([places.get(images.get(name, ""), -1) for name in names], np.int32)[codes]
    if numbers.any():
        face.add(("texnumber",), numbers)


def _face_bytes(topology: Topology, face: _Table, order: str, count_code: str) -> Array:
    """The binary face element: each face's size, its vertices, then its other properties."""
    count, sizes = topology.face_count, np.diff(topology.face_offsets)
    head = sizes.astype(order + count_code).view(np.uint8).reshape(count, int(count_code[1]))
    tail = face.as_bytes(count, order) if face.columns else head[:, :0]
    if count and sizes.min() == sizes.max():
        lists = topology.corner_points.astype(order + "i4", copy=False).view(np.uint8)
        return np.hstack([head, lists.reshape(count, -1), tail]).ravel()
    widths = head.shape[1] + tail.shape[1] + 4 * sizes.astype(np.int64)
    ends = np.cumsum(widths)[:, None]
    out, listed = np.empty(widths.sum(), np.uint8), np.ones(widths.sum(), bool)
    for rows, starts in ((head, ends - widths[:, None]), (tail, ends - tail.shape[1])):
        places = starts + np.arange(rows.shape[1])
        out[places], listed[places] = rows, False
    out[listed] = topology.corner_points.astype(order + "i4").view(np.uint8)
    return out
