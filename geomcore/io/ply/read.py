"""Read PLY: points, polygons, strips and edges, with every property as an attribute."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

import numpy as np

from geomcore.errors import MeshloomError, counted, warn
from geomcore.io.common.assembly import (
    chain_segments,
    check_point_indices,
    normalise_colors,
    split_faces_and_lines,
    to_float32,
)
from geomcore.io.common.textures import ImageLoader, local_files
from geomcore.io.ply.elements import Body, Column, Element, read_header
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import HIDDEN, Attribute, Domain, make_attribute
from geomcore.mesh.polylines import NO_CURVES, join_polylines
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import indices, offsets_of, rows_of, where
from geomcore.numeric.grouping import first_members
from geomcore.runtime.array_types import Array, Ints
from geomcore.runtime.limits import check_size
from geomcore.scene.materials import Material, Texture, material_attributes

#: The property that tells which point a vertex is, in a file that was split along its seams.
SEAM_PROPERTY = "meshloom_point"
_POINT_LISTS = ("vertex_indices", "vertex_index")
_UV_NAMES = ("s t", "u v", "texture_u texture_v", "texture_s texture_t")
_NORMAL_NAMES = ("nx ny nz", "normal_x normal_y normal_z")
_COLOR_NAMES = ("red green blue alpha", "diffuse_red diffuse_green diffuse_blue alpha", "r g b a")


def read_ply(data: bytes, path: Path) -> Mesh:
    header = read_header(data, path)
    body = Body(header, path)
    elements: dict[str, Element] = {}
    for element in header.elements:
        known = element.name in ("vertex", "face", "tristrips", "edge")
        if known and element.name not in elements and (element.columns or not element.count):
            elements[element.name] = element
        elif element.count:
            warn(f"{path}: left out {counted(element.count, 'row')} of {element.name!r}")
    vertex = elements.get("vertex", Element("vertex", 0))
    positions = _take(vertex.columns, "x y z")
    if positions is None and "vertex" in elements and not any(e.count for e in header.elements):
        return Mesh.empty()
    if positions is None:
        raise MeshloomError(f"{path}: the header declares no vertices with x, y and z")
    check_size(vertex.count, 0)
    notes = _MeshloomComments(header.comments)

    topology, found = _faces(elements, vertex.count, body, path)
    corner_rows, point_rows = topology.corner_points, indices(vertex.count)
    if notes.seams and (points := _seam_points(vertex, positions)) is not None:
        point_rows = point_rows[: points.max(initial=-1) + 1]
        curves = topology.curves._replace(points=points[topology.curves.points])
        topology = Topology(len(point_rows), topology.face_offsets, points[corner_rows], curves)

    on_vertices: list[tuple[str, Domain, Array]] = []
    for name, values in _named_values(vertex, "point", path):
        if topology.face_count and (name in ("uv", "normal") or name in notes.corners):
            on_vertices.append((name, "corner", values.take(corner_rows, axis=0)))
        else:
            on_vertices.append((name, "point", values[: len(point_rows)]))
    attributes: dict[str, Attribute] = {}
    on_corners = [item for item in found if item[1] == "corner"]
    for name, domain, values in on_corners + on_vertices + [f for f in found if f[1] == "face"]:
        _add(attributes, name, domain, values, notes)
    _add_textures(attributes, _texture_names(header.comments), topology.face_count, path)
    return Mesh(positions[: len(point_rows)].astype(np.float64), topology, attributes)


def ply_references(data: bytes, path: Path) -> list[Path]:
    """The paths of the images that the header's `TextureFile` comments name."""
    return local_files(path, _texture_names(read_header(data, path).comments))


class _MeshloomComments:
    """The header's "meshloom" comments, parsed. `geomcore.io.ply.write` lists them."""

    def __init__(self, comments: list[str]) -> None:
        self.seams = "meshloom seams" in comments
        self.corners: set[str] = set()
        self.flags: set[str] = set()
        self.labels: dict[str, list[str]] = {}
        for comment in comments:
            if match := re.fullmatch(r"meshloom (corner|flag|label) ([^\s=]+)=?(\S*)", comment):
                kind, name, label = map(unquote, match.groups())
                if kind == "label":
                    self.labels.setdefault(name, []).append(label)
                else:
                    (self.corners if kind == "corner" else self.flags).add(name)


def _take(columns: dict[str, Column], *spellings: str) -> Array | None:
    """Remove the first set of single-valued properties that is complete, and return its table."""
    names = {name.lower(): name for name, item in reversed(columns.items()) if item.sizes is None}
    for spelling in spellings:
        if all(word in names for word in spelling.split()):
            return np.column_stack([columns.pop(names[word]).values for word in spelling.split()])
    return None


def _seam_points(vertex: Element, positions: Array) -> Ints | None:
    """Each vertex's point, from `SEAM_PROPERTY`; None if that is missing or no longer fits.

    Another program may have moved or reordered the vertices since the file was written.
    """
    column = vertex.columns.get(SEAM_PROPERTY)
    if column is None or column.sizes is not None:
        return None
    points = column.values.clip(0, max(vertex.count - 1, 0)).astype(np.int32)
    count = points.max(initial=-1) + 1
    if (points[:count] != indices(count)).any() or (positions[points] != positions).any():
        return None
    del vertex.columns[SEAM_PROPERTY]
    return np.asarray(points)


def _point_lists(element: Element, point_count: int, body: Body) -> tuple[Ints, Ints]:
    lists = [name for name, column in element.columns.items() if column.sizes is not None]
    name = next((n for n in lists if n.lower() in _POINT_LISTS), lists[0] if lists else None)
    if name is None:
        raise body.error(element.starts[0], f"the {element.name} has no list of vertex indices")
    _, values, sizes = element.columns.pop(name)
    assert sizes is not None
    offsets = offsets_of(sizes)
    restarts = where(values == -1) if element.name == "tristrips" else indices(0)
    values[restarts] = 0
    points = check_point_indices(
        values, point_count, lambda at, text: body.error(element.starts[rows_of(offsets)[at]], text)
    )
    points[restarts] = -1
    return offsets, points


def _faces(
    elements: dict[str, Element], point_count: int, body: Body, path: Path
) -> tuple[Topology, list[tuple[str, Domain, Array]]]:
    """The topology from faces, strips and edges, and the values found on faces and corners."""
    face, strips, edge = (
        element if (element := elements.get(name)) and element.count else None
        for name in ("face", "tristrips", "edge")
    )
    sizes, points, curves = np.empty(0, np.int32), np.empty(0, np.int32), NO_CURVES
    found: list[tuple[str, Domain, Array]] = []
    if face:
        offsets, points = _point_lists(face, point_count, body)
        faces, corners, curves = split_faces_and_lines(offsets, points, path)
        sizes = np.diff(offsets)
        found += [(name, "corner", rows[corners]) for name, rows in _corner_values(face, sizes)]
        named = _named_values(face, "face", path)
        found += [(name, "face", rows[faces]) for name, rows in named]
        sizes, points = sizes[faces], points[corners]
    if strips:
        triangles = _triangulate_strips(*_point_lists(strips, point_count, body))
        sizes, points = np.append(sizes, np.full(len(triangles), 3)), np.append(points, triangles)
        for index, (name, domain, rows) in enumerate(found):
            count = len(triangles) * (3 if domain == "corner" else 1)
            blanks = np.full((count, *rows.shape[1:]), name == "color", rows.dtype)
            found[index] = name, domain, np.concatenate([rows, blanks])
    if edge and (pairs := _take(edge.columns, "vertex1 vertex2", "v1 v2")) is not None:
        starts = edge.starts
        ends = check_point_indices(
            pairs.ravel(), point_count, lambda at, text: body.error(starts[at // 2], text)
        )
        curves = join_polylines(
            [curves, chain_segments(ends.reshape(-1, 2))], np.zeros(2, np.int32)
        )
    for element in (strips, edge):
        if element and element.columns:
            names = ", ".join(map(repr, element.columns))
            warn(f"{path}: left out the {element.name} properties {names}")
    return Topology(point_count, offsets_of(sizes), points, curves), found


def _triangulate_strips(offsets: Ints, points: Ints) -> Array:
    """The triangles of strips. A -1 starts a new strip, and so does a row."""
    points = np.insert(points, offsets[:-1], -1)
    places = indices(len(points))
    steps = places - np.maximum.accumulate(np.where(points < 0, places, 0))
    last = where(steps >= 3)
    turned = steps[last] % 2 == 0
    a, b, c = points[last - 2 + turned], points[last - 1 - turned], points[last]
    return np.asarray(np.column_stack([a, b, c])[(a != b) & (b != c) & (a != c)])


def _corner_values(face: Element, sizes: Array) -> list[tuple[str, Array]]:
    """Remove and return the list properties that have a fixed number of values for each corner."""
    found = []
    for name, (code, values, lengths) in list(face.columns.items()):
        if lengths is None or not sizes.any():
            continue
        width = 2 if name == "texcoord" else int((lengths // np.maximum(sizes, 1)).max())
        given = lengths == width * sizes
        if width and (given | (lengths == 0)).all():  # A face without a texture has an empty list.
            del face.columns[name]
            rows = np.zeros((sizes.sum(), width), values.dtype)
            rows[given.repeat(sizes)] = values.reshape(-1, width)
            if name == "color" and width in (3, 4):
                found.append((name, _colors(rows, code)))
            elif len(values):
                rows = _typed(rows[:, 0] if width == 1 else rows, code)
                found.append(("uv" if name == "texcoord" else name, rows))
    return found


def _named_values(element: Element, domain: Domain, path: Path) -> list[tuple[str, Array]]:
    """Gather an element's properties into colours, normals, UVs, other vectors and numbers."""
    columns, found = element.columns, []
    for spelling in _COLOR_NAMES:
        code = next((c.code for n, c in columns.items() if n.lower() == spelling.split()[0]), "")
        if (colors := _take(columns, spelling, spelling.rpartition(" ")[0])) is not None:
            found.append(("color", _colors(colors, code)))
            break
    for name, spellings in (("normal", _NORMAL_NAMES), ("uv", _UV_NAMES)):
        if domain == "point" and (table := _take(columns, *spellings)) is not None:
            found.append((name, to_float32(table.astype(np.float64))))
    for name in list(columns):
        if name not in columns:
            continue
        code, values, sizes = columns[name]
        members = _vector_members(name, columns)
        if len(members) > 1:
            name, values = name[:-2], np.column_stack([columns[m].values for m in members])
        for member in members:
            del columns[member]
        if sizes is None:
            found.append((unquote(name), _typed(values, code)))
        elif len(values) and (sizes == sizes[0]).all():
            found.append((unquote(name), _typed(values.reshape(len(sizes), -1), code)))
        elif len(values):
            warn(f"{path}: left out the {element.name} property {name!r}: its lists vary in length")
    return found


def _vector_members(name: str, columns: dict[str, Column]) -> list[str]:
    """`flow_x`, `flow_y` and so on make a vector, and so do `flow_0`, `flow_1` and so on."""
    members: list[str] = []
    if len(name) > 2 and name[-2:] in ("_x", "_0"):
        for ending in "xyzw" if name[-1] == "x" else range(len(columns)):
            other = columns.get(f"{name[:-1]}{ending}")
            if other is None or other.sizes is not None or other.code != columns[name].code:
                break
            members.append(f"{name[:-1]}{ending}")
    return members or [name]


def _colors(values: Array, code: str) -> Array:
    if code[0] == "f":
        return normalise_colors(values.astype(np.float64))
    wide = code == "u2" and values.max(initial=0) > 255
    return to_float32(values / (65535 if wide else 255))


def _typed(values: Array, code: str) -> Array:
    """The narrowest type of attribute that keeps a property's values."""
    if code in ("f2", "f4"):
        return to_float32(values.astype(np.float64))
    wide = values.astype(np.float64)
    whole = code != "f8" and ((wide >= -(2**31)) & (wide < 2**31) & (wide == wide.round())).all()
    return values.astype(np.int32) if whole else wide


def _add(
    attributes: dict[str, Attribute],
    name: str,
    domain: Domain,
    values: Array,
    notes: _MeshloomComments,
) -> None:
    """Store values. A name that is taken or reserved gets the domain in front: `face_color`."""
    labels = tuple(notes.labels.get(name, ()))
    coded = values.dtype == np.int32 and values.ndim == 1 and labels[:1] == ("",)
    if not coded or ((values < 0) | (values >= len(labels))).any():
        labels = ()
    if name in notes.flags:
        values, labels = values != 0, ()
    while True:
        with suppress(MeshloomError):
            if name not in attributes and not name.startswith(HIDDEN):
                made = make_attribute(name, domain, values, len(values))
                text = labels and made.values.dtype == np.int32
                attributes[name] = Attribute(domain, made.values, labels) if text else made
                return
        name = f"{domain}_{name}"


def _texture_names(comments: list[str]) -> list[str]:
    matches = (re.fullmatch(r"(?i)texturefile\s+(.+)", comment) for comment in comments)
    return [match[1].strip('"') for match in matches if match]


def _add_textures(
    attributes: dict[str, Attribute], names: list[str], face_count: int, path: Path
) -> None:
    """Make materials by MeshLab's convention: comments name images, and `texnumber` picks one."""
    if not names or not face_count:
        return
    numbers = np.zeros(face_count, np.int32)
    item = attributes.get("texnumber")
    if item and item.domain == "face" and item.values.shape == numbers.shape:
        numbers = attributes.pop("texnumber").values.clip(-1, len(names)).astype(np.int32)
    numbers = np.where(numbers < len(names), numbers + 1, 0).astype(np.int32)
    loader = ImageLoader()
    images = ["", *(loader.load(path, name) for name in names)]
    material = attributes.get("material")
    if material is None or material.labels is None:
        labels = {"": 0}
        for number, name in enumerate(names, 1):
            label = PurePosixPath(name.replace("\\", "/")).stem or "texture"
            while label in labels:
                label += f" {number}"
            labels[label] = number
        material = attributes["material"] = Attribute("face", numbers, tuple(labels))
    assert material.labels
    firsts = first_members(material.values, len(material.labels)).tolist()
    for label, face in zip(material.labels, firsts, strict=True):
        if label and face >= 0 and (image := images[numbers[face]]):
            record = Material((1.0, 1.0, 1.0), base_color_map=Texture(image))
            attributes |= material_attributes(label, record) | loader.attributes([record])
