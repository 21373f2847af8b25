"""Write plain meshes as glTF meshes: a primitive for each material, for curves and for points."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from geomcore.io.common.hierarchy import Piece
from geomcore.io.common.scenes import SceneExport, loose_points
from geomcore.io.common.tints import Tint
from geomcore.io.gltf._builder import INDICES, VERTICES, Builder, Json
from geomcore.io.gltf._primitives import LINES, POINTS, TRIANGLES
from geomcore.io.gltf._write_materials import MaterialUse, MaterialWriter
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.domain_conversion import convert
from geomcore.numeric.arrays import indices, offsets_of, rows_of
from geomcore.numeric.grouping import split_by_value
from geomcore.query.tangents import corner_tangents
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint
from geomcore.scene.colors import to_linear
from geomcore.scene.materials import face_materials, uv_name, uv_sets
from geomcore.scene.parts import label_codes

#: A primitive's JSON without its material, and that material.
_Primitive = tuple[Json, MaterialUse]


class MeshWriter:
    """Stores each mesh's arrays once. Its tinted variants share them."""

    def __init__(self, builder: Builder, export: SceneExport) -> None:
        self._builder, self._export = builder, export
        self._materials = MaterialWriter(builder, export)
        # Both know a mesh by its `id`, so the caller must keep it alive.
        self._primitives: dict[tuple[int, bool], dict[str, list[_Primitive]]] = {}
        self._indices: dict[tuple[object, ...], int] = {}

    def index(self, pieces: Sequence[Piece], name: str, tint: Tint) -> int:
        """The index of the glTF mesh that holds some pieces, with a tint on its materials."""
        key = tint, *((id(piece.mesh), piece.part) for piece in pieces)
        if key not in self._indices:
            primitives = []
            for piece in pieces:
                for entry, use in self._primitives_of(piece):
                    material = self._materials.index(use, tint)
                    primitives.append(entry if material is None else entry | {"material": material})
            entry = {"name": name, "primitives": primitives}
            self._indices[key] = self._builder.add("meshes", entry)
        return self._indices[key]

    def _primitives_of(self, piece: Piece) -> list[_Primitive]:
        """All parts of a mesh are stored at once, which is far quicker than one by one."""
        by_part = piece.part is not None
        if (key := (id(piece.mesh), by_part)) not in self._primitives:
            self._primitives[key] = {}
            for part, primitive in self._split(piece.mesh, by_part):
                checkpoint()
                self._primitives[key].setdefault(part, []).append(primitive)
        return self._primitives[key][piece.part or ""]

    def _split(self, mesh: Mesh, by_part: bool) -> Iterator[tuple[str, _Primitive]]:
        """Each primitive, with the name of its part."""
        export = self._export
        columns = {"POSITION": Attribute("point", export.positions(mesh))}
        attributes = export.attributes(mesh)
        # glTF numbers its UV sets from 0, without gaps.
        uvs = {n: values for n, values in uv_sets(mesh).items() if uv_name(n) in attributes}
        for place, (number, values) in enumerate(uvs.items()):
            del attributes[uv_name(number)]
            flipped = export.checked_float32(values * (1, -1) + (0, 1), repr(uv_name(number)))
            columns[f"TEXCOORD_{place}"] = Attribute("corner", flipped)
        if normal := attributes.pop("normal", None):
            columns["NORMAL"] = Attribute("corner", normal.values.astype("<f4"))
        columns |= custom_columns(attributes, "COLOR_0", export)

        if mesh.face_count:
            yield from self._faces(mesh, by_part, columns, uvs)
        on_points = {key: item.values for key, item in columns.items() if item.domain == "point"}
        if (curves := mesh.topology.curves).curve_count:
            # Each curve has vertices of its own, so that readers can tell where it ends.
            offsets, points = curves.opened()
            order = curves.in_order(np.diff(offsets), curves.closed).points
            rows = {"point": points, "curve": rows_of(offsets)}
            columns |= custom_columns(export.curve_attributes(mesh), "COLOR_0", export)
            own = {k: c.values[rows[c.domain]] for k, c in columns.items() if c.domain in rows}
            segments = order[curves.segments()[:, None] + (0, 1)]
            yield "", (self._primitive(LINES, own, slice(None), segments), MaterialUse())
        if (loose := np.flatnonzero(loose_points(mesh))).size:
            yield "", (self._primitive(POINTS, on_points, loose), MaterialUse())

    def _faces(
        self, mesh: Mesh, by_part: bool, columns: dict[str, Attribute], uvs: dict[int, Array]
    ) -> Iterator[tuple[str, _Primitive]]:
        """A triangle primitive for each pair of part and material.

        glTF has only vertex attributes, so a point is split wherever its corners differ.
        """
        names, codes = face_materials(mesh)
        labels = mesh.attributes.get("part") if by_part else None
        parts, part_codes = label_codes(labels, mesh.face_count)
        pairs, face_groups = np.unique(
            part_codes.astype(np.int64) * len(names) + codes, return_inverse=True
        )
        uses = [MaterialUse(names[code], tuple(uvs)) for code in (pairs % len(names)).tolist()]
        corner_groups = face_groups.astype(np.int32)[mesh.topology.corner_faces]
        on_corners = {
            key: convert(mesh, item.values, item.domain, "corner")
            for key, item in columns.items()
            if item.domain in ("corner", "face")
        }
        tangent_sets = [self._materials.tangent_set(use) for use in uses]
        for number in uvs:
            if any(wanted := [found == number for found in tangent_sets]):
                owners = np.zeros(mesh.point_count, np.int32)
                owners[mesh.corner_points] = part_codes[mesh.topology.corner_faces]
                # They are found with V up. The bitangent then points up the image, as glTF wants.
                tangents = corner_tangents(mesh, uvs[number], on_corners["NORMAL"], owners)
                others = on_corners.get("TANGENT", np.float32(0))
                chosen = np.array(wanted)[corner_groups, None]
                on_corners["TANGENT"] = np.where(chosen, tangents, others)

        vertices, firsts = split_by_value(
            mesh.corner_points, mesh.point_count, corner_groups, *on_corners.values()
        )
        # Sort vertices and triangles by primitive, so that each one is a slice.
        order = np.flatnonzero(firsts >= 0)
        order = order[np.argsort(corner_groups[firsts[order]], kind="stable")]
        ranks, corners = np.empty(len(firsts), np.int32), firsts[order]
        ranks[order] = indices(len(order))
        values = {
            key: item.values.take(mesh.corner_points[corners], axis=0)
            for key, item in columns.items()
            if item.domain == "point"
        }
        values |= {key: rows.take(corners, axis=0) for key, rows in on_corners.items()}
        without_tangents = {key: rows for key, rows in values.items() if key != "TANGENT"}
        triangles = triangle_corners(mesh)
        groups = corner_groups[triangles[:, 0]]
        triangles = ranks[vertices][triangles[np.argsort(groups, kind="stable")]]
        starts = offsets_of(np.bincount(corner_groups[corners]))
        rows = offsets_of(np.bincount(groups))
        for group, use in enumerate(uses):
            own = triangles[rows[group] : rows[group + 1]] - starts[group]
            given = without_tangents if tangent_sets[group] is None else values
            entry = self._primitive(TRIANGLES, given, slice(*starts[group : group + 2]), own)
            yield parts[pairs[group] // len(names)], (entry, use)

    def _primitive(
        self, mode: int, columns: dict[str, Array], rows: Array | slice, order: Array | None = None
    ) -> Json:
        accessor = self._builder.accessor
        attributes = {
            key: accessor(values[rows], VERTICES, bounded=key == "POSITION")
            for key, values in columns.items()
        }
        primitive: Json = {"attributes": attributes, "mode": mode}
        if order is not None:
            # The largest value of each type is reserved.
            dtype = "<u2" if order.max() < 0xFFFF else "<u4"
            primitive["indices"] = accessor(order.ravel().astype(dtype), INDICES)
        return primitive


def custom_columns(
    attributes: Mapping[str, Attribute], color_key: str, export: SceneExport
) -> dict[str, Attribute]:
    """Attributes as float32, by their names in glTF: `wear` is `_WEAR`. `color` is made linear.

    Those that cannot be stored so are left out with a warning.
    """
    columns = {}
    for name, item in attributes.items():
        values = item.values
        if name == "color":
            key, values = color_key, to_linear(values)
        else:
            key = "_" + (name.upper() if name.isascii() and name.islower() else name)
            inexact = values.dtype.kind == "i" and (values.astype(np.float32) != values).any()
            taken = key in columns or key == color_key
            if item.labels is not None or item.domain == "mesh" or taken or inexact:
                export.leave_out(name)
                continue
        columns[key] = Attribute(item.domain, export.checked_float32(values, f"{name!r}"))
    return columns
