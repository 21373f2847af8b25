"""Write glTF: a node for each part, and in its mesh a primitive for each material."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from geomcore.errors import warn
from geomcore.io.common.scenes import SceneExport, decompose_transforms, face_parts, loose_points
from geomcore.io.gltf._builder import INDICES, VERTICES, Builder
from geomcore.io.gltf._primitives import LINES, POINTS, TRIANGLES
from geomcore.io.output import Output
from geomcore.mesh import Mesh
from geomcore.mesh.attributes import Attribute
from geomcore.mesh.domain_conversion import convert
from geomcore.numeric.arrays import indices, offsets_of
from geomcore.numeric.grouping import split_by_value
from geomcore.query.tessellate import triangle_corners
from geomcore.runtime.array_types import Array
from geomcore.scene.colors import to_linear
from geomcore.scene.instances import instance_groups
from geomcore.scene.materials import face_materials

#: Past this many nodes, the parts of a prototype are merged, to give one node for each instance.
_MOST_NODES = 500_000

Primitive = dict[str, Any]


def write_gltf(mesh: Mesh, output: Output) -> None:
    _Writer(mesh, output).builder.write_text(output)


def write_glb(mesh: Mesh, output: Output) -> None:
    _Writer(mesh, output).builder.write_binary(output)


class _Writer:
    """Fills `builder` with a model. The instances of a prototype share its glTF meshes."""

    def __init__(self, model: Mesh, output: Output) -> None:
        self.builder = Builder()
        self._export = SceneExport(model, output.path, "glTF")
        self._materials: dict[tuple[str, bool], int] = {}
        self._textures: dict[bytes, int] = {}
        roots: list[int] = []
        for mesh, matrices, _ in instance_groups(model):
            parts = self._parts(mesh)
            if matrices is not None and len(parts) > 1 and len(parts) * len(matrices) > _MOST_NODES:
                warn(f"{output.path}: there are too many instances to keep their part names")
                parts = {"": [primitive for part in parts.values() for primitive in part]}
            nodes = [
                {
                    "name": name,
                    "mesh": self.builder.add("meshes", {"name": name, "primitives": part}),
                }
                for name, part in parts.items()
            ]
            if matrices is None:
                roots += [self.builder.add("nodes", node) for node in nodes]
            else:
                roots.append(
                    self.builder.add(
                        "nodes", {"children": [*self._add_instance_nodes(nodes, matrices)]}
                    )
                )
        self.builder.add("scenes", {"nodes": roots})
        self._export.report()

    def _add_instance_nodes(self, nodes: list[dict[str, Any]], matrices: Array) -> Iterator[int]:
        """Add `nodes` at each matrix, and yield the indices of the top ones.

        A sheared matrix takes two levels of nodes, since one holds only a TRS transform.
        """
        add = self.builder.add
        self._export.checked_float32(matrices, "an instance's transform")
        for translation, rotation, scale, pre_rotation, sheared in zip(
            *(column.tolist() for column in decompose_transforms(matrices)), strict=True
        ):
            transform = {"translation": translation, "rotation": rotation, "scale": scale}
            if sheared:
                children = [add("nodes", {**node, "rotation": pre_rotation}) for node in nodes]
                yield add("nodes", {**transform, "children": children})
            else:
                yield from (add("nodes", node | transform) for node in nodes)

    def _parts(self, mesh: Mesh) -> dict[str, list[Primitive]]:
        """Each part's primitives. Curves and loose points go to the unnamed part."""
        columns = {"POSITION": Attribute("point", self._export.positions(mesh))}
        for name, item in self._export.attributes(mesh).items():
            values = item.values
            if name == "color":
                key, values = "COLOR_0", to_linear(values)
            elif name == "uv":
                key, values = "TEXCOORD_0", values * (1, -1) + (0, 1)
            elif name == "normal":
                key = "NORMAL"
            else:
                key = "_" + (name.upper() if name.isascii() and name.islower() else name)
                inexact = values.dtype.kind == "i" and (values.astype(np.float32) != values).any()
                if item.labels is not None or item.domain == "mesh" or key in columns or inexact:
                    self._export.leave_out(name)
                    continue
            columns[key] = Attribute(item.domain, self._export.checked_float32(values, f"{name!r}"))

        parts: dict[str, list[Primitive]] = {}
        for name, primitive in self._faces(mesh, columns) if mesh.face_count else ():
            parts.setdefault(name, []).append(primitive)
        on_points = {key: item.values for key, item in columns.items() if item.domain == "point"}
        if (curves := mesh.topology.curves).curve_count:
            # Each curve has vertices of its own, so that readers can tell where it ends.
            offsets, points = curves.opened()
            order = curves.in_order(np.diff(offsets), curves.closed).points
            segments = order[curves.segments()[:, None] + (0, 1)]
            parts.setdefault("", []).append(self._primitive(LINES, on_points, points, segments))
        if (loose := np.flatnonzero(loose_points(mesh))).size:
            parts.setdefault("", []).append(self._primitive(POINTS, on_points, loose))
        return parts

    def _faces(self, mesh: Mesh, columns: dict[str, Attribute]) -> Iterator[tuple[str, Primitive]]:
        """A triangle primitive for each pair of part and material, with the part's name.

        glTF has only vertex attributes, so a point is split wherever its corners differ.
        """
        (parts, part_codes), (materials, material_codes) = face_parts(mesh), face_materials(mesh)
        pairs, face_groups = np.unique(
            part_codes.astype(np.int64) * len(materials) + material_codes, return_inverse=True
        )
        corner_groups = face_groups.astype(np.int32)[mesh.topology.corner_faces]
        on_corners = {
            key: convert(mesh, item.values, item.domain, "corner")
            for key, item in columns.items()
            if item.domain != "point"
        }
        vertices, firsts = split_by_value(
            mesh.corner_points, mesh.point_count, corner_groups, *on_corners.values()
        )
        # Sort vertices and triangles by primitive, so that each one is a slice.
        order = np.flatnonzero(firsts >= 0)
        order = order[np.argsort(corner_groups[firsts[order]], kind="stable")]
        ranks, corners = np.empty(len(firsts), np.int32), firsts[order]
        ranks[order] = indices(len(order))
        values = {
            key: on_corners[key].take(corners, axis=0)
            if key in on_corners
            else item.values.take(mesh.corner_points[corners], axis=0)
            for key, item in columns.items()
        }
        triangles = triangle_corners(mesh)
        groups = corner_groups[triangles[:, 0]]
        triangles = ranks[vertices][triangles[np.argsort(groups, kind="stable")]]
        starts = offsets_of(np.bincount(corner_groups[corners]))
        rows = offsets_of(np.bincount(groups))
        for group, pair in enumerate(pairs.tolist()):
            own = triangles[rows[group] : rows[group + 1]] - starts[group]
            primitive = self._primitive(TRIANGLES, values, slice(*starts[group : group + 2]), own)
            part, material = divmod(pair, len(materials))
            if materials[material]:
                primitive["material"] = self._material(materials[material], "TEXCOORD_0" in values)
            yield parts[part], primitive

    def _primitive(
        self, mode: int, columns: dict[str, Array], rows: Array | slice, order: Array | None = None
    ) -> Primitive:
        accessor = self.builder.accessor
        attributes = {
            key: accessor(values[rows], VERTICES, bounded=key == "POSITION")
            for key, values in columns.items()
        }
        primitive: Primitive = {"attributes": attributes, "mode": mode}
        if order is not None:
            # The largest value of each type is reserved.
            dtype = "<u2" if order.max() < 0xFFFF else "<u4"
            primitive["indices"] = accessor(order.ravel().astype(dtype), INDICES)
        return primitive

    def _material(self, name: str, has_uvs: bool) -> int:
        material = self._export.material(name, [0] if has_uvs else [])
        image = material.base_color_map and self._export.image(material.base_color_map)
        key = name, image is not None
        if key not in self._materials:
            model: dict[str, Any] = {
                "baseColorFactor": [*material.base_color, 1],
                "metallicFactor": material.metallic,
                "roughnessFactor": material.roughness,
            }
            if image:
                model["baseColorTexture"] = {"index": self._texture(*image)}
            entry = {"name": name, "pbrMetallicRoughness": model, "doubleSided": True}
            self._materials[key] = self.builder.add("materials", entry)
        return self._materials[key]

    def _texture(self, data: bytes, extension: str) -> int:
        if data not in self._textures:
            kind = "image/png" if extension == ".png" else "image/jpeg"
            image = self.builder.add(
                "images", {"bufferView": self.builder.view(data), "mimeType": kind}
            )
            self._textures[data] = self.builder.add("textures", {"source": image})
        return self._textures[data]
