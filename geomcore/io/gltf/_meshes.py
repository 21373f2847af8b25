"""Read the meshes that a glTF file's nodes use: as prototypes, or placed and joined."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from geomcore.io.common.scenes import loose_points
from geomcore.io.gltf._accessors import Accessors
from geomcore.io.gltf._materials import Materials
from geomcore.io.gltf._nodes import MeshUse, is_moved
from geomcore.io.gltf._passthrough import leave_out_rest
from geomcore.io.gltf._primitives import label_all_faces, read_primitive, weld_points
from geomcore.io.gltf._tints import untinted
from geomcore.io.gltf.document import Document, JsonObject
from geomcore.mesh import Mesh
from geomcore.mesh.join import join_meshes
from geomcore.numeric.arrays import indices
from geomcore.runtime.array_types import Array
from geomcore.runtime.cancel import checkpoint
from geomcore.runtime.limits import check_size
from geomcore.scene.instances import InstanceGroup, from_groups, plain_meshes, realised


class Meshes:
    """Reads each *source* once: a mesh, or all the meshes that differ from it only by a tint."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self.accessors, self._materials = Accessors(document), Materials(document)
        self._uses: dict[int, MeshUse] = {}
        self._sources: list[tuple[JsonObject, list[JsonObject]]] = []
        #: By the text of its primitives, the first source that has them.
        self._alike: dict[str, int] = {}
        self._tinted: set[int] = set()
        self._prototypes: dict[tuple[int, str], Mesh] = {}
        self._points = self._corners = 0

    def use_of(self, node: JsonObject) -> MeshUse:
        """What a node's `mesh` stands for."""
        if (index := node.integer("mesh")) not in self._uses:
            item = self._document.follow(node, "mesh", "meshes")
            leave_out_rest(self._document, item, "meshes")
            primitives, tint = untinted(self._document, item)
            new = len(self._sources)
            source = self._alike.setdefault(_signature(primitives), new)
            if tint:
                self._tinted.add(source)
            if source == new or source not in self._tinted:
                source = new
                self._sources.append((item, primitives))
            self._uses[index] = MeshUse(source, item.name, tint)
        return self._uses[index]

    def add_source(self, model: Mesh, top: JsonObject) -> int:
        """Make a source of a finished prototype, which was read from the nodes from `top` down."""
        self._prototypes[len(self._sources), ""] = model
        self._sources.append((top, []))
        return len(self._sources) - 1

    def prototype(self, source: int, label: str, matrices: Array) -> Mesh:
        """A source as the prototype of copies at `matrices`, with `label` as its faces' part."""
        if (source, "") not in self._prototypes:
            welded = weld_points(self._read(source))
            self._prototypes[source, ""] = self._materials.add_definitions(welded)
        if (source, label) not in self._prototypes:
            mesh = self._counted(self._prototypes[source, ""])
            self._prototypes[source, label] = _in_part(mesh, label)
        self._check_reach(source, self._prototypes[source, label], matrices)
        return self._prototypes[source, label]

    def joined(self, placed: Iterable[tuple[int, Array, str]]) -> Mesh:
        """One mesh of sources, each given with its matrix and its part, and welded by itself."""
        pieces = []
        for source, matrix, part in placed:
            mesh = self._read(source)
            self._check_reach(source, mesh, matrix)
            if part and (mesh.curve_count or loose_points(mesh).any()):
                self._document.left_out.add("the parts of points and lines")
            if is_moved(matrix):
                mesh = realised(from_groups([InstanceGroup(mesh, matrix[None])]))
            pieces.append(_in_part(mesh, part))
        owners = indices(len(pieces)).repeat([piece.point_count for piece in pieces])
        # Definitions come last, or the join would look for each material in each piece.
        return self._materials.add_definitions(weld_points(join_meshes(pieces), owners))

    def _read(self, source: int) -> Mesh:
        pieces = []
        for item in self._sources[source][1]:
            checkpoint()
            leave_out_rest(self._document, item, "primitives")
            material = self._materials.name_of(item)
            pieces.append(self._counted(read_primitive(self.accessors, item, material)))
        return join_meshes(pieces)

    def _counted(self, mesh: Mesh) -> Mesh:
        """Add a mesh to the size so far: a small file can use one accessor any number of times."""
        self._points += mesh.point_count
        self._corners += mesh.corner_count
        check_size(self._points, self._corners)
        return mesh

    def _check_reach(self, source: int, mesh: Mesh, matrices: Array) -> None:
        reach = max(np.abs(each.positions).max(initial=1) for each in plain_meshes(mesh))
        if not np.abs(matrices).max(initial=0) * reach < 1e100:
            self._sources[source][0].fail("its transform makes numbers that are too large")


def _signature(primitives: list[JsonObject]) -> str:
    """Text that is the same for primitives that use the same accessors and materials."""
    keys = "attributes", "indices", "material", "mode"
    return repr([[item.fields.get(key) for key in keys] for item in primitives])


def _in_part(mesh: Mesh, name: str) -> Mesh:
    if not (name and mesh.face_count):
        return mesh
    attributes = {**mesh.attributes, "part": label_all_faces(name, mesh.face_count)}
    return Mesh(mesh.positions, mesh.topology, attributes)
