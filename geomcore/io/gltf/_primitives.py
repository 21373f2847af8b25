"""Turn glTF primitives into meshes, and weld the vertices that glTF splits at seams."""

from __future__ import annotations

import re

import numpy as np

from geomcore.io.common.scenes import RESERVED, loose_points
from geomcore.io.gltf._accessors import Accessors, check_indices
from geomcore.io.gltf.document import DRACO, JsonObject, compression_message
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import HIDDEN, Attribute, blank_value
from geomcore.mesh.polylines import NO_CURVES, Polylines
from geomcore.mesh.topology import Topology
from geomcore.numeric.arrays import flags_at, indices, offsets_of, renumbered
from geomcore.numeric.grouping import split_by_value
from geomcore.numeric.vectors import unit
from geomcore.runtime.array_types import Array
from geomcore.scene.colors import to_srgb
from geomcore.scene.materials import uv_name

POINTS, LINES, LINE_LOOP, LINE_STRIP, TRIANGLES, TRIANGLE_STRIP, TRIANGLE_FAN = range(7)
_UV_SET = re.compile(r"TEXCOORD_(0|[1-9][0-9]{0,2})")


def read_primitive(accessors: Accessors, item: JsonObject, material: str) -> Mesh:
    """A mesh with one point for each vertex that the primitive uses."""
    document = accessors.document
    columns, mode = item.child("attributes"), item.integer("mode", TRIANGLES)
    if mode > TRIANGLE_FAN:
        item.fail(f"there is no mode {mode}")
    if "targets" in item:
        document.left_out.add("morph targets")
    if "POSITION" not in columns:
        document.left_out.add("primitives without positions")
        return Mesh.empty()
    if item.extension(DRACO).fields and "bufferView" not in document.follow(
        columns, "POSITION", "accessors"
    ):
        item.fail(compression_message(DRACO))
    positions = accessors.rows(columns, "POSITION", 3)
    order = accessors.rows(item, "indices", 1)[:, 0] if "indices" in item else None
    if order is not None:
        check_indices(item, order, len(positions))
    offsets, order = _elements(item, mode, order, positions)
    used, order = _compact(order, len(positions))

    def column(key: str, *widths: int) -> Array:
        rows = accessors.rows(columns, key, *widths)
        if len(rows) != len(positions):
            columns.fail(f"{key} has {len(rows):,} values for {len(positions):,} positions")
        return np.asarray(rows[used])

    has_faces = mode >= TRIANGLES
    attributes = {}
    for key in columns.fields:
        if key == "COLOR_0":
            attributes["color"] = Attribute("point", to_srgb(column(key, 3, 4)).astype(np.float32))
        elif key == "NORMAL" and has_faces:
            normals = unit(column(key, 3).astype(np.float64)).astype(np.float32)
            attributes["normal"] = Attribute("corner", normals[order])
        elif (uv_set := _UV_SET.fullmatch(key)) and has_faces:
            uvs = column(key, 2).astype(np.float64) * (1, -1) + (0, 1)
            attributes[uv_name(int(uv_set[1]))] = Attribute("corner", uvs.astype("f4")[order])
        elif accessors.is_custom(columns, key):
            name, values = custom_attribute(key, column(key, 1, 2, 3, 4))
            shadowed = name.startswith("uv_") and f"TEXCOORD_{name[3:]}" in columns
            attributes[key if shadowed else name] = Attribute("point", values)
        elif key == "TANGENT":
            # Those that Meshloom wrote are the ones that it derives from the normals and UVs.
            if not document.is_own:
                document.left_out.add("tangents (MikkTSpace's are used)")
        elif key != "POSITION":
            document.left_out.add(key if has_faces else f"{key} of points and lines")
    if has_faces:
        topology = Topology(len(used), offsets, order)
        if material:
            attributes["material"] = label_all_faces(material, topology.face_count)
    else:
        curves = NO_CURVES if mode == POINTS else Polylines.of(offsets, order)
        topology = Topology(len(used), indices(1), indices(0), curves)
        if material:
            document.left_out.add("materials of points and lines")
    return Mesh(positions[used].astype(np.float64), topology, attributes)


def label_all_faces(name: str, face_count: int) -> Attribute:
    """A text attribute that has the same value on every face."""
    return Attribute("face", np.ones(face_count, np.int32), ("", name))


def custom_attribute(key: str, rows: Array) -> tuple[str, Array]:
    """A custom attribute's name and values. `_WEAR` becomes `wear`, unless that is reserved."""
    whole = rows.dtype.kind != "f" and rows.max(initial=0) < 2**31
    values = (rows[:, 0] if rows.shape[1] == 1 else rows).astype(np.int32 if whole else np.float32)
    name = key[1:].lower() if key.isupper() else key[1:]
    plain = name and name not in RESERVED and not name.startswith((HIDDEN, "material/"))
    return (name if plain else key).encode(errors="replace").decode(), values


def _elements(
    item: JsonObject, mode: int, given: Array | None, positions: Array
) -> tuple[Array, Array]:
    """A primitive's triangles or curves in CSR form: offsets, and vertex indices."""
    order = indices(len(positions)) if given is None else given.astype(np.int32)
    size = 3 if mode >= TRIANGLES else 2 if mode else 1
    if 0 < len(order) < size or (mode in (LINES, TRIANGLES) and len(order) % size):
        noun = "triangles" if size == 3 else "lines"
        item.fail(f"{len(order):,} vertices do not make whole {noun}")
    if mode == POINTS or not len(order):
        return indices(1), order
    if mode == LINES:
        # A segment that starts where the last one ended goes on with its curve.
        pairs = order.reshape(-1, 2)
        ends = positions[pairs] if given is None else pairs[..., None]
        starts = np.append(True, (ends[1:, 0] != ends[:-1, 1]).any(axis=1))
        kept = np.column_stack([starts, np.ones_like(starts)])
        return offsets_of(np.bincount(np.cumsum(starts) - 1) + 1), pairs[kept]
    if mode in (LINE_LOOP, LINE_STRIP):
        order = np.append(order, order[0]) if mode == LINE_LOOP else order
        return np.array([0, len(order)]), order
    if mode != TRIANGLES:
        i = indices(len(order) - 2)
        strip = mode == TRIANGLE_STRIP
        rows = order[
            np.stack((i, i + 1 + i % 2, i + 2 - i % 2) if strip else (i + 1, i + 2, 0 * i), 1)
        ]
        # Drop degenerate triangles, which only join one strip to the next.
        order = rows[(rows != np.roll(rows, 1, axis=1)).all(axis=1)].ravel()
    return 3 * indices(len(order) // 3 + 1), order


def _compact(order: Array, count: int) -> tuple[Array, Array]:
    """The vertices in use, and `order` renumbered to index them."""
    if len(order) * 16 < count:  # Thousands of primitives may share one long accessor.
        return np.unique(order, return_inverse=True)
    used = flags_at(order, count)
    return np.flatnonzero(used), renumbered(used)[order]


def weld_points(mesh: Mesh, owners: Array | None = None) -> Mesh:
    """Merge the points of faces and curves that have exactly the same position, and owner if given.

    A point attribute that differs among merged points becomes a corner attribute. If curves or
    loose points, which have no corners, have values of it too, the points that differ stay apart.
    """
    count = mesh.point_count
    if not count:
        return mesh
    loose = loose_points(mesh)
    cornerless = loose | flags_at(mesh.topology.curves.points, count)
    keys = [mesh.positions, np.where(loose, indices(count), np.int32(-1))]
    keys += [] if owners is None else [owners]
    keys += [
        item.values
        for name, item in mesh.attributes.items()
        if item.domain == "point" and (item.values[cornerless] != blank_value(name)).any()
    ]
    groups, firsts = split_by_value(np.zeros(count, np.int32), 1, *keys)
    attributes = dict(mesh.attributes)
    for name, item in mesh.attributes.items():
        if item.domain == "point":
            kept = item.values[firsts]
            attributes[name] = (
                Attribute("point", kept)
                if np.array_equal(kept[groups], item.values)
                else Attribute("corner", item.values[mesh.corner_points])
            )
    curves = mesh.topology.curves.renumbered(groups)[0]
    topology = Topology(len(firsts), mesh.face_offsets, groups[mesh.corner_points], curves)
    return Mesh(mesh.positions[firsts], topology, attributes)
